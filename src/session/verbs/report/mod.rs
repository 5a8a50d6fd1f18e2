//! The report: one self-contained HTML page about a log and its future.

mod future;
mod glance;
mod graph;
mod links;
mod risks;
mod surprises;

use portent_core::event::Clock;

use crate::error::Result;
use crate::output::html::markup::{self, aside, document};
use crate::output::{Table, human};
use crate::progress::Progress;
use crate::session::parameters::{Arguments, Group, many, one};
use crate::session::relay::Kept;
use crate::session::{Action, Context, Request, Session, Verb};
use crate::store::Store;

pub(crate) const VERB: Verb = Verb {
    name: "report",
    summary: "Write one self-contained HTML page about the log and its future",
    details: "The page shows the log at a glance, how well the model does, what is likely next, what leads to what, \
        and the surprises. Any warnings stand at its top. It needs no network, and the store is only read.",
    examples: &[
        "portent report -o report.html",
        "portent report --question late -o late.html",
        "portent report --sequence case-17 --sequence case-4 --horizon 2w -o cases.html",
    ],
    parameters: &[Group::of(&[
        many("sequence", "ID").help(
            "Show this sequence's future; may be repeated [default: the three latest that are not over]",
        ),
        one("horizon", "DURATION")
            .help("How far the timelines reach [default: about the longest lag learned]"),
        many("question", "NAME").help("Lead with these saved questions, their reasons and their records"),
        one("title", "TEXT").help("The page's heading").default("What comes next, and when"),
    ])],
    relations: &[],
    action: Action::Read(report),
};

fn report(session: &Session, request: &Request) -> Result<Table> {
    let told = Kept::default();
    let progress = told.beside(request.progress());
    let (subtitle, body) = session.with_model(&progress, |store, context| {
        Ok((subtitle(store)?, body(store, &session.name, context, &request.arguments)?))
    })?;
    let title = request.arguments.text("title").unwrap_or_default();
    Ok(Table::words("").with_document(document(title, &subtitle, &(markup::warnings(&told.take()) + &body))))
}

fn subtitle(store: &Store) -> Result<String> {
    let log = store.log()?;
    let first = human::time(log.clock, log.first_time);
    let last = human::time(log.clock, log.last_time);
    let zone = if log.clock == Clock::Calendar { "UTC" } else { "on its own clock" };
    Ok(format!("Learned from a log that runs from {first} to {last} {zone}"))
}

/// The sections, for the model of this name. Their warnings go to the context's progress.
fn body(store: &Store, name: &str, context: Context, arguments: &Arguments) -> Result<String> {
    let Context { model, progress, .. } = context;
    if let Some(warning) = context.staleness(None)? {
        progress.tell(warning);
    }
    // This section is made first, so that a mistyped sequence is refused before the long work.
    let future = future::section(store, context, arguments)?;
    let sections = [
        glance::tiles(store, model)?,
        risks::sections(store, context, arguments.texts("question"))?,
        glance::section(store, model, name, progress)?,
        future,
        links::section(store, model, progress)?,
        surprises::section(store, context)?,
    ];
    Ok(sections.concat())
}

/// A table and its notes, or the sentence that says why it has no rows.
fn part(table: &Table, progress: &dyn Progress) -> String {
    let rows = match &table.title {
        Some(words) if table.terminal_view().columns.is_empty() => markup::paragraph(words),
        _ => markup::titled(table),
    };
    rows + &notes(table, progress)
}

/// A table's notes as small print. Its warnings are passed on, for the top of the page.
fn notes(table: &Table, progress: &dyn Progress) -> String {
    let mut html = String::new();
    for note in &table.notes {
        if note.is_warning() { progress.tell(note.clone()) } else { html += &aside(&note.message) }
    }
    html
}
