//! The reward prediction error moves from a reward to its cue.

use portent_core::event::{Clock, Record, SliceLog, Time};
use portent_core::forecast::value::{Options, Reward, ValueFunction, trace};
use portent_core::model::credit::Mean;
use portent_core::question::{Query, QueryOptions};

use super::Demo;
use super::lab::{Lab, Learned, Trial};
use crate::error::Result;
use crate::output::Table;
use crate::output::html::{Axis, Chart, Series};
use crate::output::human::number;
use crate::progress::Silent;

const TRIAL: Trial = &[("cue", 0.0), ("reward", 1.0)];
const TRIALS: [usize; 9] = [2, 5, 10, 20, 40, 70, 100, 200, 400];
/// By then the reward is long overdue.
const HORIZON: f64 = 5.0;

/// The prediction error E at each moment, after some training.
struct Errors {
    trials: usize,
    cue: f64,
    reward: f64,
    omitted: f64,
}

/// The prediction error of the last step up to `now`: the last of these events, or the silence after it.
fn error(learned: &Learned, events: Trial, now: f64) -> Result<f64> {
    let record = |&(kind, time)| Record { sequence: "probe", time: Time::from_number(time), kind };
    let records: Vec<Record> = events.iter().map(record).collect();
    let history = SliceLog::new(Clock::Plain, &records, learned.model.vocabulary.types());
    let at = QueryOptions { at: Some(Time::from_number(now)), ..QueryOptions::default() };
    let query = Query::new(&history, &learned.model, &at)?;
    let options = Options {
        rewards: vec![("reward".to_owned(), Reward::Fixed(1.0))],
        horizon: Some(HORIZON),
        ..Options::default()
    };
    let mut last = None;
    trace(&query, &ValueFunction::new(&query, None, &options)?, 0, &Silent, |steps| {
        last = steps.last().and_then(|step| step.error)
    })?;
    Ok(last.unwrap_or_default())
}

pub(crate) fn reward(mean: Mean) -> Result<Demo> {
    let measure = |trials| {
        let learned = Lab { trials, ..Lab::new(mean) }.learn(&[TRIAL])?;
        let cue = error(&learned, &TRIAL[..1], 0.0)?;
        let reward = error(&learned, TRIAL, 1.0)?;
        Ok(Errors { trials, cue, reward, omitted: error(&learned, &TRIAL[..1], HORIZON)? })
    };
    let rows = TRIALS.into_iter().map(measure).collect::<Result<Vec<_>>>()?;
    let line = |name: &str, read: fn(&Errors) -> f64| {
        Series::new(name, rows.iter().map(|row| (row.trials as f64, read(row))).collect()).dotted()
    };
    let mut chart = Chart::new("prediction error E", Axis::log("trials learned"), Axis::linear("E"));
    chart.series = vec![
        line("at the cue", |row| row.cue),
        line("at the reward", |row| row.reward),
        line("reward left out", |row| row.omitted),
    ];
    let first = &rows[0];
    let last = &rows[rows.len() - 1];
    let story = format!(
        "A reward of 1 follows a cue. E is the reward received plus the change in expected reward. From {} trials to {}, \
         E goes from {} to {} at the cue and from {} to {} at the reward. With the reward left out it is then {}. The \
         shift is not whole because the paper's timeline of one certain event adds up to 1/κ₁, not 1.",
        first.trials,
        last.trials,
        number(first.cue),
        number(last.cue),
        number(first.reward),
        number(last.reward),
        number(last.omitted),
    );
    let table = Table::of(Clock::Plain, &rows)
        .count("trials", |row| row.trials)
        .number("error_at_cue", |row| row.cue)
        .heading("E at the cue")
        .number("error_at_reward", |row| row.reward)
        .heading("at the reward")
        .number("error_if_omitted", |row| row.omitted)
        .heading("reward left out")
        .finish();
    Ok(Demo { title: "Surprise moves from a reward to its cue", story, table, charts: vec![chart] })
}
