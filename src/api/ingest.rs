//! Reading sources as a log's recipe says: into a store, or into memory for one question.

use std::path::Path;

use crate::error::{Error, Result};
use crate::log::Clock;
use crate::progress::Progress;
use crate::report::Table;
use crate::report::ingest::ingested;
use crate::source::{ArrowTable, Data, Events, MemoryLog, Options, Recipe, SequenceTable, Source};
use crate::store::{Admit, Store};

/// Adds the new events of some sources to the store at `db`, and says how many each had.
pub(crate) fn ingest(
    db: &Path,
    data: &[Data],
    options: &Options,
    is_dry_run: bool,
    progress: &dyn Progress,
) -> Result<Table> {
    let sources = open_all(db, data, options, progress)?;
    let mut table = None;
    if let Some(data) = options.sequence_data().filter(|_| sources.is_empty()) {
        let store = Store::open(db)?;
        let options = options.following(store.reading_recipe()?);
        table = Some(SequenceTable::open(&data, None, &options, store.log()?.clock, progress)?);
    }
    let sources: Vec<&dyn Events> = sources.iter().map(|source| source as _).collect();
    let load = if is_dry_run {
        Store::rehearse(db, &sources, table.as_ref(), progress)?
    } else {
        Store::create(db)?.ingest_all(&sources, table.as_ref(), Admit::Any, progress)?
    };
    Ok(ingested(&load, is_dry_run))
}

/// Opens sources for the store at `db`. While that has no log, the later ones are read as the first is.
pub(crate) fn open_all(
    db: &Path,
    all: &[Data],
    options: &Options,
    progress: &dyn Progress,
) -> Result<Vec<Source>> {
    let store = Store::open_if_any(db)?;
    let mut sources: Vec<Source> = Vec::new();
    for (index, data) in all.iter().enumerate() {
        let recipe = store.as_ref().map_or(Ok(None), |store| recipe_for(store, data))?;
        let recipe = recipe.or_else(|| sources.first()?.origin().recipe);
        let joins_others = recipe.is_some();
        let recipe = recipe.map(|recipe| recipe.with_attributes(sources.iter().flat_map(Events::attributes)));
        let recipe = match sources.last() {
            Some(last) => recipe.map(|recipe| recipe.with_templates(last.origin().templates)),
            None => recipe,
        };
        let mut options = options.following(recipe);
        // The table of sequences is read once, with the last source.
        options.sequence_attributes.take_if(|_| index + 1 < all.len());
        let source = Source::of(data, &options, progress)?;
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

/// The events that come with a question. A store's recipe takes the place of the one in the options.
pub(crate) fn read(
    data: &Data,
    options: &Options,
    store: Option<&Store>,
    clock: Clock,
    progress: &dyn Progress,
) -> Result<MemoryLog> {
    let recipe = store.map_or(Ok(options.recipe.clone()), |store| recipe_for(store, data))?;
    let source = Source::of(data, &options.following(recipe), progress)?;
    require_clock(&source, clock)?;
    MemoryLog::of(&source, progress)
}

/// Refuses a source whose clock is not the model's.
pub(crate) fn require_clock(source: &Source, clock: Clock) -> Result<()> {
    if source.clock() != clock {
        let name = source.name();
        let own = source.clock().name();
        return Err(Error::data(format!(
            "{name} has a {own} clock, but the model's log has a {} one",
            clock.name()
        ))
        .with_fix("say how to read its times with ‹time_unit›, or ask a model of such a log"));
    }
    Ok(())
}

fn recipe_for(store: &Store, data: &Data) -> Result<Option<Recipe>> {
    data.path().map_or_else(|| store.reading_recipe(), |path| store.recipe_for(path))
}
