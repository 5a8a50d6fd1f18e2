//! The report: one self-contained HTML page about a log and its future.

mod future;
mod glance;
mod graph;
mod links;

use portent_core::model::Model;
use portent_core::predict::surprises::Search;

use super::call::Context;
use super::questions::surprises;
use crate::error::Result;
use crate::log::Clock;
use crate::progress::Progress;
use crate::report::html::markup::{self, aside, document, paragraph, section};
use crate::report::human;
use crate::spelling::Spelling;
use crate::store::Store;

/// Of a larger log, about this many of the latest events are searched for surprises.
const SEARCHED: u64 = 200_000;
const SURPRISES: usize = 8;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Options<'a> {
    pub title: &'a str,
    pub model_name: &'a str,
    /// The sequences to show. Default: the latest few.
    pub sequences: &'a [String],
    /// Default: from the model.
    pub horizon: Option<f64>,
}

/// The whole report.
pub(crate) fn report(
    store: &Store,
    model: &Model,
    options: &Options,
    progress: &dyn Progress,
) -> Result<String> {
    // First, so that a mistyped sequence is refused before the long work.
    let future = future::section(store, model, options, progress)?;
    let notes = Context { model, store: Some((store, options.model_name)), progress }.staleness(None)?;
    let body = [
        notes.iter().map(|note| aside(&Spelling::Flags.apply(note))).collect(),
        glance::section(store, model, options.model_name, progress)?,
        future,
        links::section(store, model, progress)?,
        unexpected(store, model, progress)?,
    ];
    let log = store.log()?;
    let first = human::time(log.clock, log.first_time);
    let last = human::time(log.clock, log.last_time);
    let zone = if log.clock == Clock::Calendar { "UTC" } else { "on its own clock" };
    Ok(document(
        options.title,
        &format!("Learned from a log that runs from {first} to {last} {zone}"),
        &body.concat(),
    ))
}

fn unexpected(store: &Store, model: &Model, progress: &dyn Progress) -> Result<String> {
    let log = store.log()?;
    let clock = model.clock;
    let period = clock.between(log.first_time, log.last_time) * SEARCHED as f64 / log.events as f64;
    let since = (log.events > SEARCHED).then(|| clock.after(log.last_time, -period));
    let search = Search { since, top: SURPRISES, ..Search::default() };
    let events = surprises::events(store, model, &search, progress)?;
    let overdue = surprises::overdue(store, model, &search, progress)?;
    let body = [
        paragraph(
            "Each event was judged on its past alone. A surprise of 7 is a chance of one in a thousand, and 14 of one \
             in a million. Among thousands of sound events, a few will be that rare by luck.",
        ),
        since
            .map(|since| aside(&format!("Searched from {} on.", human::time(clock, since))))
            .unwrap_or_default(),
        markup::titled(&events),
        markup::titled(&overdue),
        surprises::endless(model).map(|note| aside(&Spelling::Flags.apply(note))).unwrap_or_default(),
    ];
    Ok(section("Surprises and silences", &body.concat()))
}
