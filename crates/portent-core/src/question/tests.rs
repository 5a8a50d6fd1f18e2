//! The stream of origins, and that every question on it can be interrupted.

use std::sync::LazyLock;

use super::*;
use crate::calendar::Duration;
use crate::error::{Code, Error};
use crate::evaluate::{self, Test, backtest};
use crate::event::{Clock, Record, SliceLog};
use crate::forecast::{Asked, Sampling, outcome::outcome, totals::totals};
use crate::insight::{associations, drivers, surprises};
use crate::model::{Settings, Stage};
use crate::progress::{Progress, Silent};
use crate::random::splitmix64;

/// Thirty short sequences, and one of 3,000 events whose second alone is "paid". Time runs from 0 to 3,000.
fn log() -> SliceLog {
    let names: Vec<String> = (0..30).map(|sequence| sequence.to_string()).collect();
    let kind = |step: u64| if step == 1 { "paid" } else { ["a", "b"][splitmix64(step) as usize % 2] };
    let record =
        |sequence, step: u64| Record { sequence, time: Time::from_number(step as f64), kind: kind(step) };
    let long = (0..3000).map(|step| record("long", step));
    let short = (2..3000).step_by(9).map(|step| record(&names[step as usize / 100], step));
    SliceLog::new(Clock::Plain, &long.chain(short).collect::<Vec<_>>(), &[])
}

/// A model of [`log`] that has not learned its last third.
static MODEL: LazyLock<Model> = LazyLock::new(|| {
    backtest::earlier_model(&log(), &Settings::default(), 0.33, Stage::Survival, &[], &Silent).unwrap()
});

fn pasts(origins: Origins) -> Vec<(Time, String, Vec<Event>, Vec<Event>)> {
    let mut pasts = Vec::new();
    let past =
        |_: &mut _, own: &Origin| (own.now, own.sequence.clone(), own.earlier.clone(), own.events.clone());
    let take = |_: &[Origin], more| {
        pasts.extend(more);
        Ok(())
    };
    origins.with_limit(&Limit::Deadline(Duration::Fixed(5.0))).map(7, &Silent, past, take).unwrap();
    pasts
}

#[test]
fn origins_on_dates_are_those_of_each_date_alone() {
    let log = log();
    let dates = [-1.0, 0.0, 101.0, 101.5, 1500.0, 2999.0, 4000.0].map(Time::from_number);
    let options = |at| QueryOptions { sequences: Sequences::All, at, ..QueryOptions::default() };
    let mut together = pasts(Query::new(&log, &MODEL, &options(None)).unwrap().origins().on_dates(&dates));
    together.sort_by_key(|past| past.0);
    let apart = dates.map(|date| pasts(Query::new(&log, &MODEL, &options(Some(date))).unwrap().origins()));
    assert_eq!(apart.each_ref().map(Vec::len), [0, 1, 3, 3, 16, 31, 31]);
    assert!(together == apart.concat());
}

#[test]
fn a_deadline_is_met_by_an_event_that_the_predictor_no_longer_sees() {
    let log = log();
    let options = QueryOptions { sequences: Sequences::Named("long".to_owned()), ..QueryOptions::default() };
    let query = Query::new(&log, &MODEL, &options).unwrap();
    let status = |deadline| {
        let target = Target::First { types: vec!["paid".to_owned()], rivals: Vec::new() };
        let asked = Outcome { target, limit: Limit::Deadline(Duration::Fixed(deadline)) }
            .resolve(&query.types)
            .unwrap();
        outcome(&query, &Asked::Outcome(asked), &Silent).unwrap().0[0].estimate.status
    };
    assert_eq!([0.5, 1.0, 5000.0].map(status), [Status::Missed, Status::Met, Status::Met]);
}

struct Interrupted;

impl Progress for Interrupted {
    fn check_interrupt(&self) -> Result<()> {
        Err(Error::new(Code::Interrupted, "interrupted"))
    }
}

#[test]
fn every_question_stops_when_it_is_interrupted() {
    let (log, model, stop) = (&log(), &*MODEL, &Interrupted);
    let options = QueryOptions::default();
    let query = &Query::new(log, model, &options).unwrap();
    let asked = Outcome { target: Target::class(0), limit: Limit::Within(Duration::Fixed(10.0)) };
    let search = &surprises::Search::default();
    let windows = &Windows::whole(100.0);
    let horizon = evaluate::horizon::Options {
        horizon: 5.0,
        origins: Some(5),
        predictor: None,
        sampling: Sampling::default(),
    };
    let errors = [
        outcome(query, &Asked::Outcome(asked.clone()), stop).err(),
        totals(
            query,
            crate::forecast::totals::Options { classes: &[0], ..Default::default() },
            windows,
            stop,
        )
        .err(),
        drivers::drivers(query, &asked, stop).err(),
        associations::links(log, model, &associations::Selection::default(), stop).err(),
        surprises::surprises(log, model, search, stop).err(),
        surprises::overdue(log, model, search, stop).err(),
        surprises::bursts(log, &model.calendar, search, stop).err(),
        backtest::outcome::backtest(log, model, &asked, &options, stop).err(),
        backtest::totals::backtest(
            log,
            model,
            (&options, Default::default()),
            (evaluate::observed::Measure::Counts, &[0]),
            stop,
        )
        .err(),
        evaluate::horizon::evaluate(log, model, Test::Holdout, &horizon, stop).err(),
    ];
    assert_eq!(errors.map(|error| error.map(|error| error.code())), [Some(Code::Interrupted); 10]);
}

#[test]
fn a_stretch_of_a_long_sequence_is_not_taken_for_its_end() {
    let stretches = excerpts::read(&log(), &Model { events: 2 * excerpts::BUDGET, ..MODEL.clone() }).unwrap();
    assert!(stretches.iter().any(|own| own.events.len() > 1000));
    assert!(stretches.iter().all(|own| own.reaches_end == (own.events.len() < 1000)));
}
