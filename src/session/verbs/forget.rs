//! Takes events back out of the store.

use jiff::tz::TimeZone;
use portent_core::event::Clock;
use portent_read::{Data, listed};

use super::status::holdings;
use crate::error::{Error, Message, Result, message};
use crate::output::Table;
use crate::output::human::counted;
use crate::session::parameters::{Group, Parameter, Takes, flag, many, one};
use crate::session::{Action, Request, Session, Verb};
use crate::store::{Forgotten, Selection};

pub(crate) const VERB: Verb = Verb {
    name: "forget",
    summary: "Take events back out of the store, leaving no trace of them in its log",
    details: "The events that meet all the conditions given are removed in one transaction, and the file is then \
        rewritten without them. It says which models learned from them; the next «train» of each starts again \
        without them. A source that still has the events brings them back if it is ingested again.",
    examples: &[
        "portent forget --source wrong.csv --dry-run",
        "portent forget --sequence customer-17",
        "portent forget --before 2020-01-01",
    ],
    parameters: &[Group::of(&[
        Parameter::new("source", Takes::Sources("NAME")).help(
            "The events of this file, folder or pattern, but for those that another source brought too",
        ),
        many("sequence", "ID").help("The events of this sequence"),
        one("after", "TIME")
            .help("The events later than this time, which is in the store's zone unless it gives one"),
        one("before", "TIME").help("The events earlier than this time"),
        flag("dry_run").help("Say what would be forgotten, but change nothing"),
    ])],
    relations: &[],
    action: Action::Write(forget),
};

fn forget(session: &Session, request: &Request) -> Result<Table> {
    let arguments = &request.arguments;
    if !["source", "sequence", "after", "before"].iter().any(|name| arguments.has(name)) {
        return Err(Error::usage("nothing says which events to forget")
            .with_fix("give ‹source›, ‹sequence›, ‹after› or ‹before›"));
    }
    let store = session.store()?;
    let clock = store.log()?.clock;
    let arguments = arguments.clone().in_zone(store.zone()?);
    let path = |source: &Data| source.path().map_or_else(|| source.name().into(), Into::into);
    let selection = Selection {
        sources: arguments.sources("source").iter().map(path).collect(),
        sequences: arguments.texts("sequence").to_vec(),
        after: arguments.time("after", clock)?,
        before: arguments.time("before", clock)?,
    };
    let is_dry_run = arguments.has("dry_run");
    Ok(table(&store.forget(&selection, is_dry_run, request.progress())?, &arguments.zone, is_dry_run))
}

/// Builds the one row that says what was forgotten.
fn table(result: &Forgotten, zone: &TimeZone, is_dry_run: bool) -> Table {
    let mut notes: Vec<Message> = Vec::new();
    if result.kept > 0 {
        let events = counted(result.kept, "event");
        notes.push(format!("Kept {events} that also came from {}.", listed(&result.kept_by)).into());
    }
    if !result.attributes.is_empty() {
        notes.push(format!("Attributes that the sequences lose: {}.", listed(&result.attributes)).into());
    }
    if !result.models.is_empty() {
        notes.push(message!(
            "Models that learned from these events: {models}. Each keeps what it learned, names of types and \
             categories included, until «train» starts it again without them.",
            models = listed(&result.models)
        ));
    }
    if result.has_dropped_as_of {
        notes.push("The time of the latest export goes too, so now is the time of the last event.".into());
    }
    let holds = match (is_dry_run, result.events) {
        (true, _) => "Nothing was forgotten. The store would hold",
        (false, 0) if result.attributes.is_empty() && !result.has_dropped_as_of => {
            "There was nothing to forget. The store holds"
        }
        (false, _) => "The store now holds",
    };
    notes.push(format!("{holds} {}.", holdings(result.log.as_ref(), zone)).into());
    Table::of(Clock::Plain, std::slice::from_ref(result))
        .count("events", |result| result.events)
        .count("sequences", |result| result.sequences)
        .count("types", |result| result.types)
        .count("kept", |result| result.kept)
        .detail_if(result.kept == 0)
        .optional_text("models", |result| (!result.models.is_empty()).then(|| result.models.join(", ")))
        .finish()
        .with_title(if is_dry_run { "Would be forgotten" } else { "Forgotten" })
        .with_notes(notes)
}
