//! What the log holds: its summary, types and sequences.

use rusqlite::{Connection, OptionalExtension, Row};

use super::{SequenceInfo, Store, Summary, TypeInfo, time_in};
use crate::error::{Error, Result};
use crate::log::{Clock, EventId, SequenceId, TypeId};

const SEQUENCES: &str = "SELECT id, name, events, first_time, last_time FROM log_sequence";

fn read_sequence(row: &Row) -> rusqlite::Result<SequenceInfo> {
    Ok(SequenceInfo {
        id: SequenceId(row.get(0)?),
        name: row.get(1)?,
        events: count(row, 2)?,
        first_time: time_in(row, 3)?,
        last_time: time_in(row, 4)?,
    })
}

fn count(row: &Row, column: usize) -> rusqlite::Result<u64> {
    row.get(column).map(i64::unsigned_abs)
}

/// The highest id that a table has ever held. A model knows rows by their ids, so none is given twice.
pub(super) fn highest_id(connection: &Connection, table: &str) -> Result<i64> {
    let mut select = connection.prepare_cached(&format!(
        "SELECT max(ifnull((SELECT max(id) FROM {table}), 0),
                    ifnull((SELECT id FROM highest_id WHERE table_name = ?1), 0))"
    ))?;
    Ok(select.query_row([table], |row| row.get(0))?)
}

impl Store {
    /// Changes whenever the log's set of types does, since their ids are never reused.
    pub fn version_of_types(&self) -> Result<(i64, i64)> {
        let select = "SELECT ifnull((SELECT types FROM log), 0), ifnull(max(id), 0) FROM log_type";
        Ok(self.connection.prepare_cached(select)?.query_row([], |row| Ok((row.get(0)?, row.get(1)?)))?)
    }

    /// The log at a glance, or `None` while the store is empty.
    pub fn summary(&self) -> Result<Option<Summary>> {
        let mut select = self.connection.prepare_cached(
            "SELECT clock = 'plain', events, types, sequences, first_time, last_time, latest_sequence, start, now
             FROM log",
        )?;
        let last_event = EventId(highest_id(&self.connection, "log_event")?);
        let summary = select.query_row([], |row| {
            Ok(Summary {
                clock: if row.get(0)? { Clock::Plain } else { Clock::Calendar },
                events: count(row, 1)?,
                types: count(row, 2)?,
                sequences: count(row, 3)?,
                first_time: time_in(row, 4)?,
                last_time: time_in(row, 5)?,
                start: time_in(row, 7)?,
                now: time_in(row, 8)?,
                last_event,
                latest_sequence: SequenceId(row.get(6)?),
            })
        });
        Ok(summary.optional()?)
    }

    /// The log at a glance, for work that needs events: an empty store is an error.
    pub fn log(&self) -> Result<Summary> {
        self.summary()?
            .ok_or_else(|| Error::data("the store holds no events").with_fix("load a log with «ingest FILE»"))
    }

    /// The log's clock, or `None` while the store is empty.
    pub fn clock(&self) -> Result<Option<Clock>> {
        Ok(self.summary()?.map(|summary| summary.clock))
    }

    /// How many of the log's events arrived after this one.
    pub fn events_after(&self, event: EventId) -> Result<u64> {
        let select = "SELECT count(*) FROM log_event WHERE id > ?1";
        Ok(self.connection.query_row(select, [event.0], |row| count(row, 0))?)
    }

    /// Every type, in order of id.
    pub fn types(&self) -> Result<Vec<TypeInfo>> {
        let mut select = self.connection.prepare("SELECT id, name, events FROM log_type ORDER BY id")?;
        let rows = select.query_map([], |row| {
            Ok(TypeInfo { id: TypeId(row.get(0)?), name: row.get(1)?, events: count(row, 2)? })
        })?;
        Ok(rows.collect::<rusqlite::Result<_>>()?)
    }

    /// The sequence with this id, which must exist.
    pub fn sequence(&self, id: SequenceId) -> Result<SequenceInfo> {
        let mut select = self.connection.prepare_cached(&format!("{SEQUENCES} WHERE id = ?1"))?;
        Ok(select.query_row([id.0], read_sequence)?)
    }

    pub fn sequence_named(&self, name: &str) -> Result<Option<SequenceInfo>> {
        let mut select = self.connection.prepare_cached(&format!("{SEQUENCES} WHERE name = ?1"))?;
        Ok(select.query_row([name], read_sequence).optional()?)
    }

    /// Visits every sequence in order of id, holding one at a time.
    pub fn each_sequence(&self, mut visit: impl FnMut(SequenceInfo) -> Result<()>) -> Result<()> {
        let mut select = self.connection.prepare(&format!("{SEQUENCES} ORDER BY id"))?;
        select.query_map([], read_sequence)?.try_for_each(|sequence| visit(sequence?))
    }
}
