//! What is likely next for a few sequences.

use portent_core::forecast::timeline::{self, timeline};
use portent_core::question::{Query, QueryOptions, Sequences, Windows, examples};

use super::notes;
use crate::error::Result;
use crate::output::html::markup::{self, clipped, columns, paragraph, table};
use crate::output::html::{Axis, Chart, Series};
use crate::session::Context;
use crate::session::parameters::Arguments;
use crate::session::verbs::{next, wording};
use crate::store::Store;

const SEQUENCES: usize = 3;
/// Types in a table or a chart.
const TYPES: usize = 6;

pub(super) fn section(store: &Store, context: Context, arguments: &Arguments) -> Result<String> {
    let model = context.model;
    let (now, horizon) = (store.log()?.now, arguments.duration("horizon", model.clock, &model.calendar)?);
    let windows = Windows::new(model, horizon.map(|own| model.calendar.length(now, own)), None)?;
    let names = match arguments.texts("sequence") {
        [] => examples(store, model, SEQUENCES)?,
        names => names.to_vec(),
    };
    for warning in wording::doubts(model, None, windows.horizon()) {
        context.progress.warn(warning);
    }
    let mut body = paragraph(
        "Each table gives the very next event, and how long from now it would come. Each chart gives the chance that \
         an event of a type has come by then, next or later.",
    );
    for name in names {
        body += &sequence(store, context, name, &windows)?;
    }
    Ok(markup::section("What is likely next", &body))
}

fn sequence(store: &Store, context: Context, name: String, windows: &Windows) -> Result<String> {
    let Context { model, progress, .. } = context;
    let next =
        context.ask_with(&next::QUESTION, &[("sequence", Some(&name)), ("top", Some(&TYPES.to_string()))])?;
    let options = QueryOptions { sequences: Sequences::Named(name), ..QueryOptions::default() };
    let query = Query::new(store, model, &options)?;
    let mut chart = Chart::new("", Axis::time("time from now", model.clock), Axis::share("chance by then"));
    let options = timeline::Options { top: TYPES, ..timeline::Options::default() };
    let (answered, capped) = timeline(&query, &options, windows, progress, |curves| {
        let points = |chance: &[f64]| windows.ends().iter().copied().zip(chance.iter().copied()).collect();
        chart.series.extend(curves.iter().map(|curve| Series::new(curve.kind, points(curve.chance))));
    })?;
    if let Some(warning) = wording::capped(capped, options.sampling) {
        progress.warn(warning);
    }
    let heading = clipped(&format!("For {}", wording::subject(&store.zone()?, &query, &answered)), 200);
    let body = columns(&(table(&next) + &chart.figure())) + &notes(&next, progress);
    Ok(format!("<article><h3>{heading}</h3>{body}</article>"))
}
