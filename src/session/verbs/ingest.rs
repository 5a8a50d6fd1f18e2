//! Loads sources into the store, reading each as the log's recipe says.

use std::path::PathBuf;

use portent_core::event::Clock;
use portent_read::{ArrowTable, Data, Events, Options, SequenceTable, Source, join_rotations};

use super::status::holdings;
use crate::error::{Error, Result};
use crate::output::Table;
use crate::session::parameters::{Group, Parameter, Takes, flag, one};
use crate::session::{Action, Request, Session, Verb, reading};
use crate::store::{Admit, Export, Load, Store};

pub(crate) const VERB: Verb = Verb {
    name: "ingest",
    summary: "Load events into the store, adding only those that are new",
    details: "A source is a CSV, JSON, Parquet, SQLite, XES or OCEL file, a workbook or a text log, perhaps \
        compressed; a folder, an archive or a quoted pattern of such files; or - for standard input. The time, type \
        and sequence columns are found by name and content, and a note says which were chosen. If any row cannot be \
        read, nothing is stored. The store remembers the columns, the format of times and the zone, and reads later \
        sources the same way. The other columns are kept as attributes.",
    examples: &[
        "portent ingest events.csv",
        "portent ingest 'exports/*.parquet' --type action --sequence user_id",
        "portent ingest events.csv --attributes priority,zip:category --sequence-attributes customers.csv",
        "portent ingest tickets.csv --key row_id --replace --as-of now",
        "portent ingest /var/log/syslog* --year 2024",
        "portent ingest shop.db --table orders --timezone Europe/Rome --dry-run",
    ],
    parameters: &[
        Group::of(&[
            SOURCE,
            flag("dry_run").help("Read everything and say what would change, but store nothing"),
        ]),
        CHANGES,
    ],
    relations: &[],
    action: Action::Write(|session, request| {
        Ok(table(&ingest(session, request)?, request.arguments.has("dry_run")))
    }),
};

pub(super) const SOURCE: Parameter = Parameter::new("source", Takes::Sources("SOURCE"))
    .help("The files, folders or patterns to read, or - for standard input")
    .positional();

pub(crate) const CHANGES: Group = Group::under(
    "Exports that change",
    &[
        one("key", "COL[,COL]|none")
            .help("The column of each row's own id; a later row with that id replaces it [default: the log's]"),
        flag("replace").help("The source is whole: remove what it brought before and no longer holds"),
        one("as_of", "TIME")
            .help("When the export was taken, or `now`: the log's now, and the date of the values that have changed"),
        flag("distinct").help("Add the events even if they look like the store's own with shifted or rounded times"),
    ],
);

/// What the options say of the export. A time with no offset is in the zone of the sources, or else of the store.
pub(super) fn export(request: &Request, store: &Store, sources: &[&dyn Events]) -> Result<Export> {
    let own_zone = sources.iter().find_map(|source| source.origin().recipe?.zone());
    let arguments = request.arguments.clone().in_zone(own_zone.map_or_else(|| store.zone(), Ok)?);
    let clock = sources.first().map(|source| source.clock()).or(store.clock()?).unwrap_or(Clock::Calendar);
    Ok(Export {
        as_of: arguments.time("as_of", clock)?,
        is_whole: arguments.has("replace"),
        is_distinct: arguments.has("distinct"),
    })
}

pub(crate) fn ingest(session: &Session, request: &Request) -> Result<Load> {
    let progress = request.progress();
    let options = reading::options(&request.arguments)?;
    let mut sources = Vec::new();
    let mut table = None;
    match &options.sequence_attributes {
        Some(data) if request.arguments.sources("source").is_empty() => {
            let store = session.store()?;
            let options = options.following(store.reading_recipe()?);
            table = Some(SequenceTable::open(data, None, &options, store.log()?.clock, progress)?);
        }
        _ => sources = open(session, request, &options)?,
    }
    let events = events(&sources, request);
    let export = export(request, &*session.store_or_empty()?, &events)?;
    match request.arguments.has("dry_run") {
        true => session.store_or_empty()?.ingest(&events, table.as_ref(), Admit::DryRun, export, progress),
        false => session.create_store()?.ingest(&events, table.as_ref(), Admit::Any, export, progress),
    }
}

/// The opened sources, or the request's events in memory.
pub(super) fn events<'a>(sources: &'a [Source], request: &'a Request) -> Vec<&'a dyn Events> {
    let sources = sources.iter().map(|source| source as &dyn Events);
    sources.chain(request.events.iter().map(|events| events as &dyn Events)).collect()
}

/// Opens a request's sources, without creating a store.
pub(super) fn open(session: &Session, request: &Request, options: &Options) -> Result<Vec<Source>> {
    if !request.arguments.has("source") {
        return Err(
            Error::usage("there is no source to read").with_fix("give a file, a folder or a table of events")
        );
    }
    let data = request.arguments.sources("source");
    // The files of a rotated log are one source.
    let paths: Option<Vec<PathBuf>> = data.iter().map(|data| data.path().map(PathBuf::from)).collect();
    let all =
        paths.map_or(data.to_vec(), |paths| join_rotations(&paths).into_iter().map(Data::Path).collect());
    let store = session.store_or_empty()?;
    let mut sources: Vec<Source> = Vec::new();
    for (index, data) in all.iter().enumerate() {
        // While the store has no log, the later sources are read as the first is.
        let recipe = store.recipe_for(data)?.or_else(|| sources.first()?.origin().recipe);
        let joins_others = recipe.is_some();
        let mut recipe =
            recipe.map(|recipe| recipe.with_attributes(sources.iter().flat_map(Events::attributes)));
        if let Some(last) = sources.last() {
            recipe = recipe.map(|recipe| recipe.with_templates(last.origin().templates));
        }
        let mut options = options.following(recipe);
        // The table of sequences is read once, with the last source.
        if index + 1 < all.len() {
            options.sequence_attributes = None;
        }
        let source = Source::of(data, &options, request.progress())?;
        // The first rows of two tables would otherwise be taken for one sequence.
        if joins_others && source.has_sequence_a_row() && source.name() == ArrowTable::UNNAMED {
            return Err(Error::usage(
                "each row of the table is a sequence, and nothing tells it from those of other tables",
            )
            .with_fix("give the column of its ids as ‹sequence›, or give the table a ‹name› of its own"));
        }
        sources.push(source);
    }
    Ok(sources)
}

/// Builds one row for each source.
fn table(load: &Load, is_dry_run: bool) -> Table {
    let clock = load.log.map_or(Clock::Calendar, |log| log.clock);
    let holds = if is_dry_run { "Nothing was stored. The store would hold" } else { "The store holds" };
    let holds = format!("{holds} {}.", holdings(load.log.as_ref(), &load.zone));
    let is_only_added = load.total().changed + load.total().removed == 0;
    let table = Table::of(clock, &load.sources)
        .text("source", |(name, _)| name)
        .count("read", |(_, source)| source.read)
        .count("added", |(_, source)| source.added)
        .count("known", |(_, source)| source.read - source.added)
        .count("changed", |(_, source)| source.changed)
        .detail_if(is_only_added)
        .count("removed", |(_, source)| source.removed)
        .detail_if(is_only_added)
        .finish();
    if load.sources.is_empty() { table.with_words_only(holds) } else { table.with_note(holds) }
}
