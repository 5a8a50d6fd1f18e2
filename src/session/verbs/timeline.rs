//! What to expect over the future.

use portent_core::event::Clock;
use portent_core::forecast::timeline::{Curve, Options, timeline};
use portent_core::model::file::Needs;
use portent_core::question::{Query, QuerySummary, Windows};

use super::{shared, wording};
use crate::error::Result;
use crate::output::{Table, human};
use crate::session::parameters::{Group, many, one};
use crate::session::{Action, Call, Relation, Verb};

pub(crate) const QUESTION: Verb = Verb {
    name: "timeline",
    summary: "Say what to expect over the future, window by window",
    details: "Each type's expected count in each window, and its chance of having occurred by the window's end. \
        The chances are those of «outcome». With ‹paths›, both come from that many simulated futures \
        instead. A terminal shows one row a type; ‹type› and \
        the other formats show every window.",
    examples: &[
        "portent timeline --sequence case-17",
        "portent timeline --horizon 2w --every 1d --type escalated",
        "portent timeline --all --horizon 7d -o week.parquet",
    ],
    parameters: &[
        Group::of(&[
            one("horizon", "DURATION")
                .help("How far ahead to look [default: about the longest lag in the model's memory]"),
            one("every", "DURATION").help("Use even windows of this length [default: log-spaced windows]"),
            many("type", "TYPE").help("List only these types"),
            one("top", "N")
                .help("List only this many types a sequence, the most expected; 0 lists all")
                .default("0"),
        ]),
        shared::SAMPLING,
        shared::QUERY,
    ],
    relations: &[Relation {
        name: "timeline",
        parameters: &["sequence", "horizon", "every", "at"],
        flags: &[],
        columns: |clock| part(clock, false, &[]),
    }],
    action: Action::Ask(answer, Needs::Future),
};

fn answer(call: &Call) -> Result<Table> {
    let options = Options {
        types: call.arguments.texts("type").to_vec(),
        top: call.count("top")?,
        sampling: shared::sampling(call)?,
    };
    call.query(|query| table(call, query, &options))
}

/// A terminal shows this many types of a sequence, unless asked for more.
const SHOWN: usize = 12;
/// The most marks in a sparkline.
const MARKS: usize = 30;

/// One type in one window.
struct Row<'a> {
    curve: &'a Curve<'a>,
    window: usize,
    start: f64,
    end: f64,
}

/// Builds one row for each type and window. Unless types are named, a terminal shows one a type.
fn table(call: &Call, query: &Query, options: &Options) -> Result<(Table, QuerySummary)> {
    let clock = query.model.clock;
    let single = query.is_single();
    let windows =
        Windows::new(query.model, call.length("horizon", query)?, call.duration_from_now("every", query)?)?;
    let shown = if options.top == 0 { SHOWN } else { options.top };
    let mut table = part(clock, single, &[]);
    let mut overview = overview_part(clock, single, &windows, &[]);
    let (answered, capped) = timeline(query, options, &windows, call.progress, |curves| {
        let rows = curves.iter().flat_map(|curve| {
            windows.spans().enumerate().map(move |(window, (start, end))| Row { curve, window, start, end })
        });
        table.append(part(clock, single, &rows.collect::<Vec<_>>()));
        let leading: Vec<_> = curves.iter().filter(|curve| curve.rank < shown).collect();
        overview.append(overview_part(clock, single, &windows, &leading));
    })?;
    let mut title = format!(
        "The next {} for {}",
        human::duration(clock, windows.horizon()),
        wording::subject(&call.arguments.zone, query, &answered)
    );
    if options.types.is_empty() {
        let types = query.model.vocabulary.len();
        if types > shown {
            title += &format!(": the top {shown} of {types} types");
        }
        table = table.with_terminal_view(overview);
    }
    let warnings = wording::of_counts(query, options.sampling, capped, windows.horizon());
    Ok((table.with_title(title).with_warnings(warnings), answered))
}

fn part(clock: Clock, single: bool, rows: &[Row]) -> Table {
    Table::of(clock, rows)
        .text("sequence", |row| row.curve.sequence)
        .detail_if(single)
        .text("type", |row| row.curve.kind)
        .duration("start", |row| row.start)
        .duration("end", |row| row.end)
        .number("rate", |row| row.curve.expected[row.window] / (row.end - row.start))
        .detail()
        .number("expected", |row| row.curve.expected[row.window])
        .bar()
        .share("chance", |row| row.curve.chance[row.window])
        .heading("chance by then")
        .finish()
}

fn overview_part(clock: Clock, single: bool, windows: &Windows, curves: &[&Curve]) -> Table {
    let ends = windows.ends();
    let said = |window: usize| human::duration(clock, ends[window]);
    let shape = |counts: &[f64]| {
        let marks =
            counts.chunks(counts.len().div_ceil(MARKS)).map(|run| run.iter().sum::<f64>() / run.len() as f64);
        human::sparkline(&marks.collect::<Vec<_>>())
    };
    let mut table = Table::of(clock, curves)
        .text("sequence", |curve| curve.sequence)
        .detail_if(single)
        .text("type", |curve| curve.kind)
        .number("expected", |curve| curve.expected.iter().sum::<f64>())
        .text("when", |curve| shape(curve.expected))
        .heading(&format!("now to {}", said(ends.len() - 1)));
    let mut thirds = [1, 2, 3].map(|third| (third * ends.len()).div_ceil(3) - 1).to_vec();
    thirds.dedup();
    for (place, window) in thirds.into_iter().enumerate() {
        let heading = format!("{}by {}", if place == 0 { "chance " } else { "" }, said(window));
        table = table.share(&format!("chance_{window}"), move |curve| curve.chance[window]).heading(&heading);
    }
    table.finish()
}
