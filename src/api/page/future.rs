//! What is likely next for a few sequences, and what to expect of them all.

use portent_core::event::Tail;
use portent_core::model::Model;
use portent_core::predict::timeline::{self, timeline};
use portent_core::predict::total::total;
use portent_core::query::{Query, QueryOptions, Sequences, Windows, examples};

use super::Options;
use crate::api::call::Context;
use crate::api::questions::{next, wording};
use crate::error::Result;
use crate::progress::{Progress, Silent};
use crate::report::html::markup::{self, aside, clipped, columns, paragraph, table, titled};
use crate::report::html::{Axis, Chart, Series};
use crate::report::{Table, human};
use crate::store::Store;

const SEQUENCES: usize = 3;
/// Types in a table or a chart.
const TYPES: usize = 6;

pub(super) fn section(
    store: &Store,
    model: &Model,
    options: &Options,
    progress: &dyn Progress,
) -> Result<String> {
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
    body += &in_total(store, model, &windows, progress)?;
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
    let heading = clipped(&format!("For {}", wording::subject(&query, &answered)), 200);
    Ok(format!("<article><h3>{heading}</h3>{}</article>", columns(&(table(&next) + &chart.figure()))))
}

fn in_total(store: &Store, model: &Model, windows: &Windows, progress: &dyn Progress) -> Result<String> {
    let total = total(store, model, windows, progress)?;
    let names = model.vocabulary.names();
    let mut leading: Vec<(&String, &Vec<f64>)> = names.iter().zip(&total.expected_by).collect();
    let last = windows.ends().len() - 1;
    leading.sort_by(|a, b| b.1[last].total_cmp(&a.1[last]));
    leading.truncate(TYPES);
    let mut chart = Chart::new("", Axis::time("time from now", model.clock), Axis::linear("events by then"));
    for &(name, counts) in &leading {
        chart
            .series
            .push(Series::new(name, windows.ends().iter().copied().zip(counts.iter().copied()).collect()));
    }
    let horizon = human::duration(model.clock, windows.horizon());
    let counts = Table::of(model.clock, &leading)
        .text("type", |row| row.0)
        .number("expected", |row| row.1[last])
        .bar()
        .finish();
    let mut notes = "Sequences that have yet to begin are not counted.".to_owned();
    if model.tail == Tail::Cut {
        notes += " Each sequence's future is counted from its own last event.";
    }
    if total.sampled {
        notes += " Estimated from a sample of the sequences.";
    }
    let counts = titled(&counts.with_title(format!("All sequences together, over the next {horizon}")));
    Ok(format!(
        "<article>{}</article>",
        columns(&format!("<div>{counts}{}</div>{}", aside(&notes), chart.figure()))
    ))
}
