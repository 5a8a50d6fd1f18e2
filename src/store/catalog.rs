//! The log's summary.

use portent_core::event::{Clock, EventId, Revisions, Scope, SequenceId, Time};
use rusqlite::{Connection, OptionalExtension};

use super::{Store, Summary, count, time_in};
use crate::error::{Error, Result};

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

    /// The log's summary, or `None` while the store is empty.
    pub fn summary(&self) -> Result<Option<Summary>> {
        let mut select = self.connection.prepare_cached(
            "SELECT clock = 'plain', events, types, sequences, first_time, last_time, latest_sequence, start, now,
                 as_of, event_revision, value_revision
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
                as_of: row.get::<_, Option<f64>>(9)?.map(Time::from_number),
                revisions: Revisions { events: count(row, 10)?, values: count(row, 11)? },
                last_event,
                latest_sequence: SequenceId(row.get(6)?),
            })
        });
        Ok(summary.optional()?)
    }

    /// The log's summary, for work that needs events: an empty store is an error.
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

    /// How many of the log's events lie after the time of its latest export. No model learns those.
    pub fn events_after_export(&self) -> Result<u64> {
        let select = "SELECT count(*) FROM log CROSS JOIN log_sequence CROSS JOIN log_event ON sequence_id = log_sequence.id
                      WHERE log.last_time > as_of AND log_sequence.last_time > as_of AND time > as_of";
        Ok(self.connection.query_row(select, [], |row| count(row, 0))?)
    }

    /// Whether a scope holds an event that is later than this time.
    pub fn holds_later_event(&self, scope: Scope, time: Time) -> Result<bool> {
        let select = "SELECT 1 FROM log_sequence CROSS JOIN log_event ON sequence_id = log_sequence.id
                      WHERE last_time > ?1 AND time > ?1 AND time <= ?2 AND log_event.id <= ?3";
        let bounds = (time.number(), scope.cutoff.unwrap_or(Time::MAX).number(), scope.last_event.0);
        Ok(self.connection.prepare_cached(select)?.exists(bounds)?)
    }
}
