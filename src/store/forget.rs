//! Takes events out of the log, and their bytes out of the file.

use std::path::{Path, PathBuf};

use portent_core::event::{Log, Time};
use portent_read::{listed, location, source_name};
use rusqlite::{Connection, ToSql, Transaction, TransactionBehavior};

use super::id_set::IdSet;
use super::removal::{delete_events, delete_unused_sources};
use super::sources::{SourceFile, add_events_of, set_events_of};
use super::{Store, Summary, attributes, outliers, texts, track, upgrade};
use crate::error::{Code, Error, Result, message};
use crate::progress::{Progress, Silent};

/// Which events to forget: those that meet every condition given.
#[derive(Debug, Clone, Default)]
pub(crate) struct Selection {
    /// The events that any of these sources brought, and no other did.
    pub sources: Vec<PathBuf>,
    /// The events of any of these sequences.
    pub sequences: Vec<String>,
    /// The events strictly later than `after`, and strictly earlier than `before`.
    pub after: Option<Time>,
    pub before: Option<Time>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Forgotten {
    pub events: u64,
    /// The sequences and types that have no events left.
    pub sequences: u64,
    pub types: u64,
    /// Events of the sources named that stay, and the other sources that brought them too.
    pub kept: u64,
    pub kept_by: Vec<String>,
    /// The attributes that a table of sequences had given them.
    pub attributes: Vec<String>,
    /// The models that learned from any of the events.
    pub models: Vec<String>,
    /// Whether the time of the latest export lay among the times that were forgotten.
    pub has_dropped_as_of: bool,
    /// What is left of the log.
    pub log: Option<Summary>,
}

impl Store {
    /// Removes events in one transaction, and then rewrites the file without them.
    pub fn forget(
        &self,
        selection: &Selection,
        is_dry_run: bool,
        progress: &dyn Progress,
    ) -> Result<Forgotten> {
        if !is_dry_run {
            // An earlier call may have been cut short, and the same one would now find nothing to forget.
            self.erase(progress)?;
        }
        // Deleted rows are overwritten, so that little is left to find even if the rewrite fails.
        self.connection.execute_batch("PRAGMA secure_delete = ON")?;
        let transaction = Transaction::new_unchecked(&self.connection, TransactionBehavior::Immediate)?;
        progress.start("Forgetting", "events", None);
        let forgotten = self.remove(selection, progress)?;
        if is_dry_run {
            transaction.rollback()?;
        } else {
            transaction.commit()?;
            self.erase(progress)?;
        }
        progress.finish();
        Ok(forgotten)
    }

    /// Erases what models had kept of forgotten events. A failure is only a warning, since their work is done.
    pub(super) fn erase_or_warn(&self, progress: &dyn Progress) {
        if let Err(error) = self.erase(progress) {
            let error = error.core().message();
            progress
                .warn(message!("{error}. The next «train» or «forget» tries again to remove them.", error));
        }
    }

    /// Whether a saved state of this model has learned from events that were forgotten since.
    pub fn has_learned_forgotten(&self, model: &str) -> Result<bool> {
        let select = "SELECT 1 FROM outdated_checkpoint JOIN models ON models.id = model_id WHERE name = ?1";
        // The view is slow, since its columns are stored after the blobs, so it is read only after a `forget`.
        Ok(self.last_forgetting()? > 0 && self.connection.prepare_cached(select)?.exists([model])?)
    }

    /// Whether the checkpoint that training would go on from has learned such events.
    pub(super) fn has_learned_forgotten_in_newest(&self, model: &str) -> Result<bool> {
        let select = "SELECT 1 FROM outdated_checkpoint WHERE id = (
                          SELECT max(checkpoints.id) FROM checkpoints JOIN models ON models.id = model_id WHERE name = ?1)";
        Ok(self.connection.prepare(select)?.exists([model])?)
    }

    pub(super) fn last_forgetting(&self) -> Result<i64> {
        Ok(self.connection.query_row("SELECT ifnull(max(id), 0) FROM forgetting", [], |row| row.get(0))?)
    }

    fn remove(&self, selection: &Selection, progress: &dyn Progress) -> Result<Forgotten> {
        let connection = &self.connection;
        let before = self.log()?;
        let mut forgotten = Forgotten::default();
        let mut events = self.select(selection)?;
        if !selection.sources.is_empty() {
            events = self.withdraw_sources(selection, &events, &mut forgotten)?;
            upgrade::warn_of_shared_events(connection, &events, progress)?;
        }
        forgotten.events = events.len();
        // A model may have read the attributes of any sequence.
        if let Some(first) = if forgotten.attributes.is_empty() { events.ids().next() } else { Some(1) } {
            forgotten.models = self.models_that_reach(first)?;
            self.forget_changes(selection)?;
            track::forget(connection, selection)?;
            delete_events(connection, &events)?;
            attributes::delete_unused(connection)?;
            connection.execute("INSERT INTO forgetting (first_event) VALUES (?1)", [first])?;
        }
        delete_unused_sources(connection)?;
        let after = selection.after.map(Time::number);
        forgotten.has_dropped_as_of =
            connection.execute("UPDATE log SET as_of = NULL WHERE as_of > ?1", [after])? > 0;
        if let Some(log) = self.summary()? {
            outliers::set_span(connection, &log, false, &Silent)?;
        }
        forgotten.log = self.summary()?;
        track::rewind(connection, forgotten.log.map_or(Time::MIN, |log| log.now))?;
        forgotten.sequences = before.sequences - forgotten.log.map_or(0, |log| log.sequences);
        forgotten.types = before.types - forgotten.log.map_or(0, |log| log.types);
        Ok(forgotten)
    }

    /// The events of the selection's sequences and times.
    fn select(&self, selection: &Selection) -> Result<IdSet> {
        let after = selection.after.unwrap_or(Time::MIN);
        let before = selection.before.unwrap_or(Time::MAX);
        let mut events = IdSet::default();
        let mut add = |condition: &str| -> Result<()> {
            let select = format!("SELECT id FROM log_event WHERE time > ?1 AND time < ?2 {condition}");
            let mut select = self.connection.prepare(&select)?;
            for id in select.query_map((after.number(), before.number()), |row| row.get(0))? {
                events.insert(id?);
            }
            Ok(())
        };
        if selection.sequences.is_empty() {
            add("")?;
        }
        for name in &selection.sequences {
            let sequence = Log::sequence_named(self, name)?.ok_or_else(|| {
                let message = format!("the store has no sequence {name:?}, so nothing was forgotten");
                Error::new(Code::NotFound, message).with_fix("the relation `sequences` of «sql» lists them")
            })?;
            add(&format!("AND sequence_id = {}", sequence.id.0))?;
        }
        Ok(events)
    }

    /// Deletes the dated changes of attributes in the selection's sequences and times. Those that a source brought go
    /// with their sequences.
    fn forget_changes(&self, selection: &Selection) -> Result<()> {
        let delete = "DELETE FROM attribute_change WHERE changed_at > ?1 AND changed_at < ?2
             AND (?3 = '[]' OR sequence_id IN (SELECT log_sequence.id FROM log_sequence JOIN json_each(?3) ON name = json_each.value))";
        if selection.sources.is_empty() {
            let [after, before] =
                [selection.after.unwrap_or(Time::MIN), selection.before.unwrap_or(Time::MAX)];
            let sequences = serde_json::Value::from(selection.sequences.clone()).to_string();
            self.connection.execute(delete, (after.number(), before.number(), sequences))?;
        }
        Ok(())
    }

    /// Takes the `selected` events away from the sources named, and returns those that no other has.
    fn withdraw_sources(
        &self,
        selection: &Selection,
        selected: &IdSet,
        report: &mut Forgotten,
    ) -> Result<IdSet> {
        let connection = &self.connection;
        let files = self.source_files()?;
        let is_whole = selection.sequences.is_empty() && selection.after.or(selection.before).is_none();
        let mut named = IdSet::default();
        for source in &selection.sources {
            let withdrawn =
                if is_whole { attributes::withdraw(connection, &location(source))? } else { Vec::new() };
            // A table of sequences need not have brought events.
            match files_named(connection, &files, source) {
                Err(_) if !withdrawn.is_empty() => {}
                files => named.extend(files?),
            }
            report.attributes.extend(withdrawn);
        }
        let mut events = IdSet::default();
        for file in named.ids() {
            let mut own = IdSet::default();
            add_events_of(connection, file, &mut own)?;
            events.extend(own.ids().filter(|id| selected.holds(*id)));
            own.remove_all(selected);
            set_events_of(connection, file, &own)?;
            if is_whole {
                connection.execute("DELETE FROM source_file WHERE id = ?1", [file])?;
            }
        }
        for file in files.iter().filter(|file| !named.holds(file.id)) {
            let mut own = IdSet::default();
            add_events_of(connection, file.id, &mut own)?;
            let count = events.len();
            events.remove_all(&own);
            if events.len() < count {
                report.kept += count - events.len();
                report.kept_by.push(file.label().to_owned());
            }
        }
        Ok(events)
    }

    /// The models that have read the log as far as this event. Their saved scores and all records are deleted, as
    /// those may count it.
    fn models_that_reach(&self, event: i64) -> Result<Vec<String>> {
        let models = "SELECT model_id FROM checkpoints WHERE last_event >= ?1";
        self.connection.execute(&format!("DELETE FROM model_note WHERE model_id IN ({models})"), [event])?;
        self.connection.execute("DELETE FROM model_record", [])?;
        let select = format!("SELECT name FROM models WHERE id IN ({models}) ORDER BY name");
        texts(&self.connection, &select, [event])
    }

    /// Rewrites the file and empties its write-ahead log, if events were removed since it last was.
    /// Deleting alone leaves copies behind, in the unused parts of pages.
    fn erase(&self, progress: &dyn Progress) -> Result<()> {
        let connection = &self.connection;
        if !connection.prepare("SELECT 1 FROM forgetting WHERE NOT is_erased")?.exists([])? {
            return Ok(());
        }
        progress.start("Erasing", "events", None);
        let left = |fix: &str| {
            Error::data("the events are out of the log, but traces of them may be left in the store's files")
                .with_fix(format!("{fix}, then run the same command again"))
        };
        connection.execute_batch("VACUUM").map_err(|cause| {
            left("free as much space as the store takes, beside it and in the temporary folder")
                .because(cause)
        })?;
        if connection.query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |row| row.get(0))? {
            return Err(left("close the other programs that are reading the store"));
        }
        connection.execute("UPDATE forgetting SET is_erased = 1 WHERE NOT is_erased", [])?;
        Ok(())
    }
}

/// Deletes the checkpoints that meet a condition. If any had learned forgotten events, it asks for their bytes to be erased.
pub(super) fn delete_checkpoints(
    connection: &Connection,
    condition: &str,
    values: &[&dyn ToSql],
) -> Result<()> {
    let mark = format!(
        "UPDATE forgetting SET is_erased = 0 WHERE EXISTS (SELECT 1 FROM outdated_checkpoint WHERE {condition})"
    );
    connection.execute(&mark, values)?;
    connection.execute(&format!("DELETE FROM checkpoints WHERE {condition}"), values)?;
    Ok(())
}

/// Deletes a model's earlier checkpoints that had learned forgotten events.
pub(super) fn drop_outdated_checkpoints(connection: &Connection, model: i64) -> Result<()> {
    let outdated = "id IN (SELECT id FROM outdated_checkpoint WHERE model_id = ?1)
                    AND id < (SELECT max(id) FROM checkpoints WHERE model_id = ?1)";
    delete_checkpoints(connection, outdated, &[&model])
}

/// The rows of `source_file` that a name stands for: by its path, or else as it was once typed.
fn files_named(connection: &Connection, files: &[SourceFile], source: &Path) -> Result<Vec<i64>> {
    let typed = source_name(source);
    let path = location(source);
    let mut found: Vec<&SourceFile> =
        files.iter().filter(|file| !file.is_old && (file.source == path || file.path == path)).collect();
    if found.is_empty() {
        found = files.iter().filter(|file| !file.is_old && file.name == typed).collect();
        if found.iter().any(|file| file.source != found[0].source) {
            let places = found.iter().filter(|file| file.source == file.path).map(|file| &file.source);
            return Err(Error::data(format!("several sources were called {typed}"))
                .with_fix(message!("give ‹source› one of {places}", places = listed(places))));
        }
    }
    let mut has_events = connection.prepare("SELECT 1 FROM source_event WHERE file_id = ?1")?;
    for file in found.iter().filter(|file| file.source != path && file.path == path) {
        let whole = files.iter().find(|whole| whole.path == file.source).map(|whole| whole.id);
        if !has_events.exists([file.id])? && has_events.exists([whole])? {
            let fix = message!(
                "give ‹source={whole}›, and then ingest it again without this piece",
                whole = file.source
            );
            return Err(Error::data(format!("{typed} was read as one piece of {}", file.name)).with_fix(fix));
        }
    }
    let ids: Vec<i64> =
        found.iter().map(|file| file.id).chain(upgrade::files_named(files, &found, source)).collect();
    if ids.is_empty() {
        let names = listed(files.iter().filter(|file| file.source == file.path).map(|file| &file.name));
        let message = format!("the store has no events from {typed}, so nothing was forgotten");
        return Err(
            Error::new(Code::NotFound, message).with_fix(message!("give ‹source› one of {names}", names))
        );
    }
    Ok(ids)
}
