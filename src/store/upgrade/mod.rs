//! What a store still needs for the sources that an earlier release read in another way.
//!
//! Schema 2 kept a source only by the name that was typed, with no recipe, and recorded only the first source of each
//! event. The migration marks those sources with `is_old`. Under schema 5, version 0.1 overlooked some zones in text
//! logs. In a store that has neither kind of source, nothing here has any effect.

mod reread;

use std::path::Path;

use indicatif::HumanCount;
use portent_read::{Events, Recipe, listed, location, source_name};
use reread::{Overlap, Shift};
use rusqlite::Connection;

use super::id_set::IdSet;
use super::known::{Ingested, Screen};
use super::sources::{SourceFile, add_events_of, own_recipe};
use super::{Store, texts};
use crate::error::{Error, Message, Result, message};
use crate::progress::Progress;

/// Runs the `load` of a source. If an old source had its name and was read in another way, the events that are
/// stored already are not added a second time.
pub(super) fn load_once(
    store: &Store,
    source: &dyn Events,
    progress: &dyn Progress,
    load: impl FnOnce(Screen) -> Result<Ingested>,
) -> Result<Ingested> {
    let connection = &store.connection;
    let origin = source.origin();
    let name = source.name();
    let doubtful = own_recipe(connection, &origin.location)?.filter(Recipe::may_have_missed_zones);
    let shift = match doubtful.as_ref().zip(origin.recipe.as_ref()) {
        Some((old, new)) if old.assumes_utc() && !new.assumes_utc() => Some(Shift::FromMessage),
        _ => origin.has_shift.then_some(Shift::FromColumn),
    };
    let mut old = IdSet::default();
    for file in store.source_files()? {
        let is_doubtful = doubtful.is_some() && file.source == origin.location;
        if is_doubtful || file.is_old && (file.name == name || origin.may_be(&file.name)) {
            add_events_of(connection, file.id, &mut old)?;
        }
    }
    if old.len() == 0 {
        return load(&mut |_| Ok(()));
    }
    let fix = Message::from("take it back with «forget source=NAME» and ingest it again");
    let pass_over = |read| {
        progress.warn(message!(
            "an earlier version stored the events of {name} with other times, types or sequences than it gives now, \
             so nothing is added from it. To read it as now, {fix}. If it holds other events by now, give it another \
             name.",
            name, fix
        ));
        Ok(Ingested { read, ..Ingested::default() })
    };
    if store.clock()?.is_some_and(|clock| clock != source.clock()) {
        return pass_over(source.expected().unwrap_or(0));
    }

    connection.execute_batch("SAVEPOINT source")?;
    let (mut read, mut repeats, mut is_whole) = (0, 0, false);
    let loaded = load(&mut |known| {
        let rows: i64 =
            connection.query_row("SELECT ifnull(max(id), 0) FROM incoming", [], |row| row.get(0))?;
        read += rows.unsigned_abs();
        match reread::compare(connection, &old, rows.unsigned_abs(), known, source.clock(), shift)? {
            Overlap::Rows(rows) => repeats += rows,
            Overlap::Whole => is_whole = true,
        }
        // This error only stops the load, which is rolled back below.
        if is_whole { Err(Error::data("the source is stored already")) } else { Ok(()) }
    });
    if is_whole {
        connection.execute_batch("ROLLBACK TO source; RELEASE source")?;
        return pass_over(read);
    }
    let loaded = loaded?;
    if repeats > 0 {
        // The rows that were left out may have added sequences and types that now have no events.
        connection.execute_batch(
            "DELETE FROM log_sequence WHERE events = 0;
             DELETE FROM log_type WHERE events = 0;
             UPDATE log SET types = (SELECT count(*) FROM log_type), sequences = (SELECT count(*) FROM log_sequence)",
        )?;
        progress.warn(message!(
            "rows of {name} that an earlier version stored with another type or sequence, and that are not added \
             again: {repeats}. To read them as now, {fix}.",
            name, repeats = HumanCount(repeats), fix
        ));
    }
    connection.execute_batch("RELEASE source")?;
    Ok(loaded)
}

/// The ids of the schema 2 sources that a path stands for. `found` are the newer sources that it stands for.
pub(super) fn files_named(files: &[SourceFile], found: &[&SourceFile], source: &Path) -> Vec<i64> {
    let path = location(source);
    let is_same = |old: &SourceFile| {
        location(Path::new(&old.name)) == path
            || old.name == source_name(source)
            || found.iter().any(|file| file.source == path && file.name == old.name)
    };
    files.iter().filter(|file| file.is_old && is_same(file)).map(|file| file.id).collect()
}

/// Warns if events that are about to be forgotten may also have come from an old source that was read later.
pub(super) fn warn_of_shared_events(
    connection: &Connection,
    events: &IdSet,
    progress: &dyn Progress,
) -> Result<()> {
    let select = "SELECT name FROM source_file JOIN source_event ON file_id = id
         WHERE is_old AND first_event > ?1 AND name IN (SELECT name FROM sources WHERE read > added)
         GROUP BY id";
    let names = texts(connection, select, [events.ids().next().unwrap_or(i64::MAX)])?;
    if !names.is_empty() {
        progress.warn(format!(
            "An earlier version recorded only the first source of each event. Some of these may also be in {}: \
             ingest that again to keep them.",
            listed(&names)
        ));
    }
    Ok(())
}
