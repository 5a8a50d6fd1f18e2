//! What becomes of a value that a later export gives otherwise than the store has it.
//!
//! It is dated if the export says when it was taken, replaces the stored value if the export is a correction, and is
//! otherwise ignored, since it may show what was not known at the time.

use indicatif::HumanCount;
use portent_core::event::{AttributeInfo, AttributeKind, Time};
use portent_read::listed;
use rusqlite::types::Value;
use rusqlite::{Connection, OptionalExtension};

use super::attributes::{self, column};
use super::id_set::IdSet;
use super::rows;
use crate::error::{Result, message};
use crate::progress::Progress;

/// What is done with a value of a known event that differs from the stored one.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Policy {
    /// Only the values that an event lacks are taken.
    Fill,
    Overwrite,
    /// The event keeps its values, and its sequence's present ones are recorded as changes at this time.
    Date(Time),
}

/// The sequences that the log had before an ingest, and those of them that it gave new events.
#[derive(Default)]
pub(super) struct Continued {
    pub last_known: i64,
    pub sequences: IdSet,
}

/// What happened to the values of one attribute.
#[derive(Default)]
struct Tally {
    /// Whether the attribute is new to the store, so that its values change nothing.
    is_new: bool,
    /// The sequences in which a value differed, and was not dated.
    differing: IdSet,
    ignored: u64,
    dated: u64,
    /// The values that a dated export lacked.
    cleared: u64,
    is_revised: bool,
}

/// Compares the values of one source with those that are stored.
pub(super) struct Changes<'a> {
    connection: &'a Connection,
    attributes: &'a [AttributeInfo],
    tallies: Vec<Tally>,
    /// The sequences that were compared.
    compared: IdSet,
    /// The query that reads an event's values beside its row's.
    select: String,
    /// The known events that got values which they lacked, and those whose values were replaced.
    filled: u64,
    pub overwritten: IdSet,
}

impl<'a> Changes<'a> {
    pub fn new(
        connection: &'a Connection,
        attributes: &'a [AttributeInfo],
        is_new: impl Fn(&AttributeInfo) -> bool,
    ) -> Self {
        let tallies =
            attributes.iter().map(|own| Tally { is_new: is_new(own), ..Tally::default() }).collect();
        let differs = |own: &AttributeInfo| format!("log_event.{0} IS NOT incoming.{0}", column(own));
        // A list, because a chain of a thousand ORs is deeper than SQLite allows.
        let select = format!(
            "SELECT 1 IN ({}) OR ?3 AND EXISTS (SELECT 1 FROM attribute_change WHERE sequence_id = incoming.sequence_id)
             FROM log_event, incoming WHERE log_event.id = ?1 AND incoming.id = ?2",
            attributes.iter().map(differs).collect::<Vec<_>>().join(", ")
        );
        let (compared, overwritten) = Default::default();
        Self { connection, attributes, tallies, compared, select, filled: 0, overwritten }
    }

    /// Compares a stored event with its row in the table `incoming`.
    pub fn of_event(&mut self, sequence: u32, event: i64, row: i64, policy: Policy) -> Result<()> {
        let connection = self.connection;
        let is_dated = matches!(policy, Policy::Date(_));
        self.compared.insert(sequence.into());
        if self.attributes.is_empty()
            || !connection
                .prepare_cached(&self.select)?
                .query_row((event, row, policy != Policy::Fill), |row| row.get::<_, bool>(0))?
        {
            return Ok(());
        }
        let last = "SELECT id FROM log_event WHERE sequence_id = ?1 ORDER BY time DESC, id DESC LIMIT 1";
        let is_last = policy != Policy::Fill
            && rows(connection, last, [sequence], |row| row.get::<_, i64>(0))? == [event];
        let (stored, given) = (self.values("log_event", event)?, self.values("incoming", row)?);
        let mut is_filled = false;
        for (index, (stored, given)) in stored.iter().zip(&given).enumerate() {
            let Tally { is_new, .. } = self.tallies[index];
            // Text in a column of another kind is a value that could not be read, or that had another kind.
            let is_mended = matches!((stored, given), (Value::Text(_), Value::Integer(_) | Value::Real(_)))
                && (self.attributes[index].kind != AttributeKind::Id || policy == Policy::Fill);
            let is_gained = *stored == Value::Null && (is_new || !is_dated);
            if let (Policy::Date(time), false) = (policy, is_gained || is_mended) {
                if is_last {
                    self.date(sequence, index, time, stored, given)?;
                }
                continue;
            }
            if is_last && !is_dated && self.drop_dated(sequence, index, given)? {
                self.overwritten.insert(event);
            }
            if stored == given || *given == Value::Null && policy == Policy::Fill {
                continue;
            }
            if !is_new && !is_mended {
                self.tallies[index].differing.insert(sequence.into());
            }
            if is_gained || is_mended {
                is_filled = true;
            } else if policy == Policy::Overwrite {
                self.overwritten.insert(event);
            } else {
                self.tallies[index].ignored += 1;
                continue;
            }
            self.set("log_event", event, index, given)?;
        }
        self.filled += u64::from(is_filled);
        Ok(())
    }

    /// Takes a sequence's values from its row in a table of sequences. Returns whether any has changed.
    pub fn of_sequence(
        &mut self,
        sequence: u32,
        is_known: bool,
        as_of: Option<Time>,
        stored: &[Value],
        given: &[Value],
    ) -> Result<bool> {
        self.compared.extend(is_known.then_some(sequence.into()));
        let mut has_changed = false;
        for (index, (stored, given)) in stored.iter().zip(given).enumerate() {
            let had_one = is_known && !self.tallies[index].is_new;
            if let Some(time) = as_of.filter(|_| had_one) {
                has_changed |= self.date(sequence, index, time, stored, given)?;
            } else if stored != given {
                self.tallies[index].differing.extend(had_one.then_some(sequence.into()));
                self.set("log_sequence", sequence.into(), index, given)?;
                let delete = "DELETE FROM attribute_change WHERE sequence_id = ?1 AND attribute_id = ?2";
                self.connection.prepare_cached(delete)?.execute((sequence, self.attributes[index].id))?;
                has_changed = true;
            }
        }
        Ok(has_changed)
    }

    fn values(&self, table: &str, id: i64) -> Result<Vec<Value>> {
        let columns: Vec<String> = self.attributes.iter().map(column).collect();
        let select = format!("SELECT {} FROM {table} WHERE id = ?1", columns.join(", "));
        let read = |row: &rusqlite::Row| (0..columns.len()).map(|index| row.get(index)).collect();
        Ok(self.connection.prepare_cached(&select)?.query_row([id], read)?)
    }

    fn set(&mut self, table: &str, id: i64, index: usize, value: &Value) -> Result<()> {
        let update = format!("UPDATE {table} SET {} = ?2 WHERE id = ?1", column(&self.attributes[index]));
        self.connection.prepare_cached(&update)?.execute((id, value))?;
        self.tallies[index].is_revised = true;
        Ok(())
    }

    /// Deletes the changes to other values that were dated since a sequence's last event, since a correction of that
    /// event overrules them. Returns whether there were any.
    fn drop_dated(&mut self, sequence: u32, index: usize, given: &Value) -> Result<bool> {
        let delete =
            "DELETE FROM attribute_change WHERE sequence_id = ?1 AND attribute_id = ?2 AND value IS NOT ?3
               AND changed_at >= (SELECT last_time FROM log_sequence WHERE id = ?1)";
        let count =
            self.connection.prepare_cached(delete)?.execute((sequence, self.attributes[index].id, given))?;
        self.tallies[index].is_revised |= count > 0;
        Ok(count > 0)
    }

    /// Records that a sequence has the `given` value from this time on, unless it had that already. `stored` is the value
    /// of its last event, or its own first one. Returns whether anything was written.
    fn date(
        &mut self,
        sequence: u32,
        index: usize,
        time: Time,
        stored: &Value,
        given: &Value,
    ) -> Result<bool> {
        let attribute = &self.attributes[index];
        let select = "SELECT value FROM attribute_change
             WHERE sequence_id = ?1 AND attribute_id = ?2 AND changed_at <= ?3
               AND (?4 OR changed_at >= (SELECT last_time FROM log_sequence WHERE id = ?1))
             ORDER BY changed_at DESC LIMIT 1";
        let key = (sequence, attribute.id, time.number(), attribute.of_sequences);
        let present: Option<Value> =
            self.connection.prepare_cached(select)?.query_row(key, |row| row.get(0)).optional()?;
        if given == present.as_ref().unwrap_or(stored) {
            return Ok(false);
        }
        if *given == Value::Null {
            self.tallies[index].cleared += 1;
            return Ok(false);
        }
        let insert = "INSERT OR REPLACE INTO attribute_change VALUES (?1, ?2, ?3, ?4)";
        self.connection.prepare_cached(insert)?.execute((sequence, attribute.id, time.number(), given))?;
        self.tallies[index].dated += 1;
        self.tallies[index].is_revised = true;
        Ok(true)
    }

    /// Keeps the evidence of columns that are filled in afterwards, and says what became of the values.
    pub fn finish(self, continued: &Continued, progress: &dyn Progress) -> Result<()> {
        let Self { connection, attributes, tallies, compared, .. } = &self;
        let split = |sequences: &IdSet| {
            let active = sequences.ids().filter(|&id| continued.sequences.holds(id)).count() as i64;
            (active, sequences.len() as i64 - active)
        };
        let (active, idle) = split(compared);
        for (attribute, tally) in attributes.iter().zip(tallies).filter(|own| !own.1.is_new) {
            // A relabelling changes idle sequences too. Hindsight changes those that something has happened to.
            let (changed_active, changed_idle) = split(&tally.differing);
            let is_hindsight = changed_active * idle >= 3 * changed_idle * active;
            connection.execute(
                "UPDATE log_attribute SET continued = continued + ?2, rewritten = rewritten + ?3 WHERE id = ?1",
                (attribute.id, active, if is_hindsight { changed_active } else { 0 }),
            )?;
        }
        let revised: Vec<AttributeInfo> =
            attributes.iter().zip(tallies).filter(|own| own.1.is_revised).map(|own| own.0.clone()).collect();
        if !revised.is_empty() {
            attributes::revise(connection, &revised)?;
            attributes::refresh_view(connection)?;
        }
        if self.filled > 0 {
            progress
                .note(format!("Known events that got values of attributes: {}.", HumanCount(self.filled)));
        }
        let counted = |count: fn(&Tally) -> u64| {
            let names = attributes.iter().zip(tallies).filter(|own| count(own.1) > 0).map(|own| &own.0.name);
            let total: u64 = tallies.iter().map(count).sum();
            (total > 0).then(|| format!("{}, of {}", HumanCount(total), listed(names)))
        };
        if let Some(values) = counted(|tally| tally.dated) {
            progress.note(message!("Changed values that were dated by ‹as_of›: {values}.", values));
        }
        if let Some(values) = counted(|tally| tally.cleared) {
            progress.note(message!(
                "Values that are now empty, and are kept since ‹as_of› dates only new ones: {values}.",
                values
            ));
        }
        if let Some(values) = counted(|tally| tally.ignored) {
            progress.note(message!(
                "Changed values of known events that were ignored: {values}. ‹as_of› dates such changes, and ‹key› or \
                 ‹replace› takes them as corrections.",
                values
            ));
        }
        Ok(())
    }
}

/// Deletes the changes of this time that a sequence's newest event contradicts. They were corrections of the event
/// before it, and no change of the sequence. `last_known` is the id of the last event before this export.
pub(super) fn drop_contradicted(
    connection: &Connection,
    attributes: &[AttributeInfo],
    time: Time,
    last_known: i64,
) -> Result<()> {
    for attribute in attributes {
        let delete = format!(
            "DELETE FROM attribute_change WHERE attribute_id = ?1 AND changed_at = ?2 AND value <> (
                 SELECT iif(id > ?3, {}, NULL) FROM log_event WHERE sequence_id = attribute_change.sequence_id
                 ORDER BY time DESC, id DESC LIMIT 1)",
            column(attribute)
        );
        connection.execute(&delete, (attribute.id, time.number(), last_known))?;
    }
    Ok(())
}
