//! What the log holds: its summary, types and sequences.

use rusqlite::{OptionalExtension, Row};

use super::{SequenceInfo, Store, Summary, TypeInfo, time_in};
use crate::error::{Error, Result};
use crate::log::{Clock, EventId, SequenceId, Time, TypeId};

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

impl Store {
    /// The log at a glance, or `None` while the store is empty.
    pub fn summary(&self) -> Result<Option<Summary>> {
        let mut select = self.connection.prepare_cached(
            "SELECT clock = 'plain', events, types, sequences, first_time, last_time, latest_sequence FROM log",
        )?;
        let summary = select.query_row([], |row| {
            Ok(Summary {
                clock: if row.get(0)? { Clock::Plain } else { Clock::Calendar },
                events: count(row, 1)?,
                types: count(row, 2)?,
                sequences: count(row, 3)?,
                first_time: time_in(row, 4)?,
                last_time: time_in(row, 5)?,
                // Events are numbered from 1 and never removed.
                last_event: EventId(row.get(1)?),
                latest_sequence: SequenceId(row.get(6)?),
            })
        });
        Ok(summary.optional()?)
    }

    /// The log at a glance, for work that needs events: an empty store is an error.
    pub fn log(&self) -> Result<Summary> {
        self.summary()?.ok_or_else(|| {
            Error::data("the store holds no events").with_fix("load a log with `portent ingest FILE`")
        })
    }

    /// The log's clock and last time, or `None` while the store is empty.
    pub fn end(&self) -> Result<Option<(Clock, Time)>> {
        Ok(self.summary()?.map(|summary| (summary.clock, summary.last_time)))
    }

    /// The log's clock, or `None` while the store is empty.
    pub fn clock(&self) -> Result<Option<Clock>> {
        Ok(self.summary()?.map(|summary| summary.clock))
    }

    /// Every type, in order of id.
    pub fn types(&self) -> Result<Vec<TypeInfo>> {
        let mut select = self.connection.prepare("SELECT id, name, events FROM log_type ORDER BY id")?;
        let rows = select.query_map([], |row| {
            Ok(TypeInfo { id: TypeId(row.get(0)?), name: row.get(1)?, events: count(row, 2)? })
        })?;
        Ok(rows.collect::<rusqlite::Result<_>>()?)
    }

    /// The sequence with this id, which must exist. Ids run from 1 to [`Summary::sequences`].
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
