//! What people act on: the open sequences at risk, and the load to come.

use portent_core::calendar::Duration;
use portent_core::event::Clock;
use portent_core::forecast::totals::{self, Periods, Row, Total};
use portent_core::question::{Query, QueryOptions};

use super::part;
use crate::error::Result;
use crate::output::html::markup::{self, aside, columns, paragraph};
use crate::output::html::{Axis, Chart, Series};
use crate::output::human;
use crate::session::verbs::headline::Headline;
use crate::session::verbs::{self, drivers, track};
use crate::session::{Context, saved};
use crate::store::Store;

const SEQUENCES: usize = 10;
const TYPES: usize = 8;
/// The types that get a chart, and the periods that one shows before now and after.
const CHARTS: usize = 2;
const BEFORE: usize = 16;
const AFTER: f64 = 4.0;

pub(super) fn sections(store: &Store, context: Context, questions: &[String]) -> Result<String> {
    if context.model.survival.is_none() {
        return Ok(aside("Outcomes and totals need the survival stage, which «train» adds."));
    }
    if !questions.is_empty() {
        let sections: Result<String> = questions.iter().map(|name| of_question(context, name)).collect();
        return Ok(sections? + &load(store, context)?);
    }
    let headline = Headline::choose(store, context)?;
    let risks = paragraph(&headline.guide) + &part(&headline.ask(context, SEQUENCES)?, context.progress);
    let drivers = headline.drivers(context, SEQUENCES)?;
    let drivers = drivers.map(|table| markup::section("What drives it", &part(&table, context.progress)));
    Ok(markup::section("What to watch", &risks) + &load(store, context)? + &drivers.unwrap_or_default())
}

/// A saved question's answer, what drives it, and its record.
fn of_question(context: Context, name: &str) -> Result<String> {
    let verb = verbs::named(&saved::find(context.questions()?, name)?.verb)?;
    let top = SEQUENCES.to_string();
    let options = [("question", Some(name)), ("name", Some(name)), ("top", Some(&top)), ("why", None)];
    let has_drivers = verb.name == "outcome";
    let mut body = String::new();
    for verb in [Some(verb), has_drivers.then_some(drivers::QUESTION), Some(track::QUESTION)].iter().flatten()
    {
        body += &part(&context.ask_with(verb, &options)?, context.progress);
    }
    Ok(markup::section(&format!("The question {name:?}"), &body))
}

fn load(store: &Store, context: Context) -> Result<String> {
    let model = context.model;
    let options = QueryOptions::default();
    let query = Query::new(store, model, &options)?;
    let span = model.clock.between(query.summary.start, query.summary.now);
    if span <= 0.0 {
        return Ok(String::new());
    }
    let period = totals::windows(model, query.summary.now, span, Periods::default())?.horizon();
    let [horizon, every] = [AFTER * period, period].map(|length| Some(Duration::Fixed(length)));
    let windows = totals::windows(model, query.summary.now, span, Periods { horizon, every })?;
    let classes: Vec<usize> =
        (0..model.vocabulary.len()).filter(|&class| !model.ends.censors(Some(class))).collect();
    let options = totals::Options { classes: &classes, ..Default::default() };
    let ahead = totals::totals(&query, options, &windows, context.progress)?;
    // The table shows only the first window, so that decides the order.
    let mut leading = ahead[0].leading(0);
    leading.sort_by(|a, b| b.rows[0].expected.total_cmp(&a.rows[0].expected));
    leading.truncate(TYPES);
    let chart = |total: &&Total| chart(model.clock, &model.vocabulary.names()[total.class], total);
    let table = verbs::totals::first_window(&query, &leading, &windows, &store.zone()?);
    let body = [
        paragraph(
            "Sequences that have yet to begin are counted too. Eight counts in ten should fall between low and high.",
        ),
        part(&table, context.progress),
        columns(&leading.iter().take(CHARTS).map(chart).collect::<String>()),
    ];
    Ok(markup::section("The load to come", &body.concat()))
}

/// One type's count in each period, past and to come.
fn chart(clock: Clock, name: &str, Total { rows, recent, .. }: &Total) -> String {
    let title = format!("{} in each {}", markup::clipped(name, 40), human::duration(clock, recent.period));
    let mut chart = Chart::new(title, Axis::linear("periods from now"), Axis::linear("events"));
    let latest = recent.counts.iter().take(BEFORE).enumerate();
    let past = latest.rev().map(|(ago, &count)| (-(ago as f64), count));
    // A window ahead may be longer than a past period.
    let ahead = |count: fn(&Row) -> f64| {
        rows.iter()
            .map(|row| (row.end / recent.period, count(row) * recent.period / (row.end - row.start)))
            .collect()
    };
    chart.series = vec![
        Series::new("came", past.collect()).dotted(),
        Series::new("expected", ahead(|row| row.expected)).dotted(),
        Series::new("low", ahead(|row| row.low)).dashed_if(true),
        Series::new("high", ahead(|row| row.high)).dashed_if(true),
    ];
    chart.figure()
}
