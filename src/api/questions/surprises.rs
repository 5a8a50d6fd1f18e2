//! Surprising events, and overdue sequences.

use portent_core::event::{Clock, Log, Tail, TypeId};
use portent_core::model::Model;
use portent_core::predict::surprises::{self, Overdue, Search, Surprise};
use portent_core::query::Types;

use super::{Definition, Relation, shared};
use crate::api::call::Call;
use crate::api::parameters::Takes::{Flag, One};
use crate::api::parameters::{Group, Parameter};
use crate::error::Result;
use crate::progress::Progress;
use crate::report::Table;

pub(crate) static QUESTION: Definition = Definition {
    name: "surprises",
    summary: "Find the events that were least expected, or the sequences that have gone quiet",
    details: "Each event is judged on its past alone, by its type and by its wait. `surprise` is minus the \
        logarithm of the chance of anything so odd: 7 is one in a thousand, 14 one in a million.",
    examples: &["portent surprises --since 2025-06-01", "portent surprises --overdue --top 10"],
    parameters: &[Group::of(&[
        Parameter::new(
            "overdue",
            Flag,
            "List the sequences whose silence is longest against expectation instead",
        ),
        Parameter::new("top", One("N"), "How many rows; 0 lists all").default("20"),
        Parameter::new("sequence", One("ID"), "Look at this sequence alone [default: all]"),
        Parameter::new(
            "since",
            One("TIME"),
            "Look only at events from this time on, or at sequences that have one; 1h is an hour before the time asked at",
        ),
        Parameter::new(
            "at",
            One("TIME"),
            "Ask at this time or `now`, and see only the events up to it [default: the log's end]",
        ),
        shared::PREDICTOR,
    ])],
    relations: &[Relation {
        name: "surprises",
        parameters: &["sequence", "since", "at"],
        flags: &[],
        columns: |clock| event_table(clock, &[], |_| "", |_| ""),
    }],
    answer,
};

fn answer(call: &Call) -> Result<Table> {
    let at = call.time("at")?;
    let end = at.unwrap_or(call.log()?.summary()?.now);
    let search = Search {
        predictor: call.predictor(),
        sequence: call.text("sequence"),
        since: call.arguments.time_or_ago("since", call.model.clock, end)?,
        at,
        top: call.count("top")?,
    };
    let table = if call.arguments.has("overdue") { overdue } else { events };
    Ok(table(call.log()?, call.model, &search, call.progress)?
        .with_notes(call.context.staleness(search.predictor)?))
}

/// One row an event, the most surprising first.
pub(crate) fn events(
    log: &dyn Log,
    model: &Model,
    search: &Search,
    progress: &dyn Progress,
) -> Result<Table> {
    let rows = surprises::surprises(log, model, search, progress)?;
    let types = Types::new(log, model)?;
    let vocabulary = &model.vocabulary;
    let class_name =
        |class: Option<usize>| class.map_or(vocabulary.nothing(), |class| &vocabulary.names()[class]);
    Ok(event_table(model.clock, &rows, class_name, |kind| types.name(kind)))
}

fn event_table<'a>(
    clock: Clock,
    rows: &[Surprise],
    class_name: impl Fn(Option<usize>) -> &'a str,
    name: impl Fn(TypeId) -> &'a str,
) -> Table {
    Table::of(clock, rows)
        .text("sequence", |row| &*row.sequence)
        .time("time", |row| row.event.time)
        .text("type", |row| name(row.event.kind))
        .text("previous", |row| name(row.previous.kind))
        .detail()
        .text("reason", |row| row.reason.name())
        .heading("odd")
        .text("expected", |row| class_name(row.expected))
        .duration("wait", |row| clock.between(row.previous.time, row.event.time))
        .duration("expected_wait", |row| row.expected_wait)
        .heading("usual")
        .share("probability", |row| row.probability)
        .detail()
        .share("chance", |row| (-row.surprise).exp())
        .detail()
        .number("surprise", |row| row.surprise)
        .finish()
        .with_title("The least expected events")
}

/// One row a sequence, the most overdue first.
pub(crate) fn overdue(
    log: &dyn Log,
    model: &Model,
    search: &Search,
    progress: &dyn Progress,
) -> Result<Table> {
    let rows = surprises::overdue(log, model, search, progress)?;
    let types = Types::new(log, model)?;
    Ok(Table::of(model.clock, &rows)
        .text("sequence", |row: &Overdue| &row.sequence)
        .time("last_time", |row| row.last.time)
        .detail()
        .text("last_type", |row| types.name(row.last.kind))
        .heading("last event")
        .duration("silence", |row| row.silence)
        .heading("quiet for")
        .text("expected", |row| &model.vocabulary.names()[row.expected])
        .duration("expected_wait", |row| row.expected_wait)
        .heading("usually after")
        .share("chance", |row| (-row.surprise).exp().max(f64::MIN_POSITIVE))
        .number("surprise", |row| row.surprise)
        .detail()
        .finish()
        .with_title("The least expected silences, with the chance of one so long")
        .with_notes(endless(model).map(str::to_owned)))
}

/// The warning for a model that cannot tell a finished sequence from an overdue one.
pub(crate) fn endless(model: &Model) -> Option<&'static str> {
    (model.tail == Tail::Cut).then_some(
        "The model takes no sequence to be over, so finished ones count as overdue. To learn endings, run \
         «train fresh tail=open».",
    )
}
