//! Sampled futures, as a log that `ingest` reads.

use portent_core::forecast::simulate::{Row, simulate};
use portent_core::model::file::Needs;
use portent_core::question::{Query, QuerySummary, Windows};

use super::{shared, wording};
use crate::error::Result;
use crate::output::{Table, human};
use crate::session::parameters::{Group, one};
use crate::session::{Action, Call, Verb};

pub(crate) const QUESTION: Verb = Verb {
    name: "simulate",
    summary: "Write sampled futures as an event log",
    details: "Each future, 10 unless ‹paths› says otherwise, is a sequence of its own, named like case-17#3. \
        «ingest» reads the result.",
    examples: &[
        "portent simulate --sequence case-17 --paths 3",
        "portent simulate --all --horizon 30d --paths 100 --seed 7 -o futures.parquet",
    ],
    parameters: &[
        Group::of(&[one("horizon", "DURATION")
            .help("How far ahead to go [default: about the longest lag in the model's memory]")]),
        shared::SAMPLING,
        shared::QUERY,
    ],
    relations: &[],
    action: Action::Ask(|call| call.query(|query| table(call, query)), Needs::NextEvent),
};

/// Builds one row for each event. Each path is a sequence of its own.
fn table(call: &Call, query: &Query) -> Result<(Table, QuerySummary)> {
    let (horizon, sampling) = (call.length("horizon", query)?, shared::sampling(call)?);
    let clock = query.model.clock;
    let horizon = Windows::horizon_of(query.model, horizon)?;
    let part = |rows: &[Row]| {
        Table::of(clock, rows)
            .text("sequence", |row| format!("{}#{}", row.origin, row.path))
            .time("time", |row| row.time)
            .text("type", |row| row.kind)
            .text("origin", |row| row.origin)
            .detail()
            .count("path", |row| row.path)
            .detail()
            .finish()
    };
    let mut table = part(&[]);
    let (answered, endings) =
        simulate(query, horizon, sampling, call.progress, |rows| table.append(part(rows)))?;
    let paths = human::counted(endings.paths, "sampled future");
    let horizon = human::duration(clock, horizon);
    let empty = (endings.empty > 0)
        .then(|| format!("Nothing happens within {horizon} in {} of {paths}.", human::count(endings.empty)));
    let subject = wording::subject(&call.arguments.zone, query, &answered);
    let table = table.with_title(format!("{paths} of the next {horizon} for {subject}")).with_notes(empty);
    Ok((table.with_warnings(wording::capped(endings.capped, sampling)), answered))
}
