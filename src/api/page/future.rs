//! What is likely next for a few sequences.

use portent_core::forecast::timeline::{self, timeline};
use portent_core::model::Model;
use portent_core::question::{Query, QueryOptions, Sequences, Windows, examples};

use super::Options;
use crate::api::call::Context;
use crate::api::questions::{next, wording};
use crate::error::Result;
use crate::progress::Silent;
use crate::report::html::markup::{self, clipped, columns, paragraph, table};
use crate::report::html::{Axis, Chart, Series};
use crate::store::Store;

const SEQUENCES: usize = 3;
/// Types in a table or a chart.
const TYPES: usize = 6;

pub(super) fn section(store: &Store, model: &Model, options: &Options) -> Result<String> {
    let windows = Windows::new(model, options.horizon, None)?;
    let names = if options.sequences.is_empty() {
        examples(store, model, SEQUENCES)?
    } else {
        options.sequences.to_vec()
    };
    let mut body = paragraph(
        "Each table gives the very next event, and how long from now it would come. Each chart gives the chance that \
         an event of a type has come by then, next or later.",
    );
    for name in names {
        body += &sequence(store, model, options.model_name, name, &windows)?;
    }
    Ok(markup::section("What is likely next", &body))
}

fn sequence(
    store: &Store,
    model: &Model,
    model_name: &str,
    name: String,
    windows: &Windows,
) -> Result<String> {
    let context = Context { model, store: Some((store, model_name)), progress: &Silent };
    let next =
        context.ask_with(&next::QUESTION, &[("sequence", &[&name]), ("top", &[&TYPES.to_string()])])?;
    let options = QueryOptions { sequences: Sequences::Named(name), ..QueryOptions::default() };
    let query = Query::new(store, model, &options)?;
    let mut chart = Chart::new("", Axis::time("time from now", model.clock), Axis::share("chance by then"));
    let options = timeline::Options { top: TYPES, ..timeline::Options::default() };
    let (answered, _) = timeline(&query, &options, windows, &Silent, |curves| {
        let points = |chance: &[f64]| windows.ends().iter().copied().zip(chance.iter().copied()).collect();
        chart.series.extend(curves.iter().map(|curve| Series::new(curve.kind, points(curve.chance))));
    })?;
    let heading = clipped(&format!("For {}", wording::subject(&store.zone()?, &query, &answered)), 200);
    Ok(format!("<article><h3>{heading}</h3>{}</article>", columns(&(table(&next) + &chart.figure()))))
}
