//! The report: one self-contained HTML page about a log and its future.

mod future;
mod glance;
mod graph;
mod links;
mod risks;
mod surprises;

use portent_core::model::Model;

use super::call::Context;
use crate::error::Result;
use crate::log::Clock;
use crate::progress::Progress;
use crate::report::html::markup::{aside, document};
use crate::report::human;
use crate::spelling::Spelling;
use crate::store::Store;

/// The heading of a page that is given none.
pub(crate) const TITLE: &str = "What comes next, and when";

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
    let future = future::section(store, model, options)?;
    let context = Context { model, store: Some((store, options.model_name)), progress };
    let notes = context.staleness(None)?;
    let body = [
        notes.iter().map(|note| aside(&Spelling::Flags.apply(note))).collect(),
        glance::tiles(store, model)?,
        risks::sections(store, context)?,
        glance::section(store, model, options.model_name, progress)?,
        future,
        links::section(store, model, progress)?,
        surprises::section(store, model, progress)?,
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
