//! Finds the events of a source that the log holds already.

use foldhash::HashMap;
use portent_core::event::{AttributeInfo, Time};
use rusqlite::Connection;

use super::append::{Appender, Row, column_list};
use super::id_set::IdSet;
use super::shifted::Strangers;
use super::time_in;
use crate::error::Result;

/// Makes the table in which a source's rows wait, in order, while they are compared with the log.
pub(super) fn create_incoming(connection: &Connection, attributes: &[AttributeInfo]) -> Result<()> {
    Ok(connection.execute_batch(&format!(
        "CREATE TEMP TABLE incoming (id INTEGER PRIMARY KEY, sequence_id INTEGER, time NUMERIC, type_id INTEGER{})",
        column_list(attributes)
    ))?)
}

/// The incoming rows that the log holds, and the events that they are.
#[derive(Default)]
pub(super) struct Known {
    pub rows: IdSet,
    pub events: IdSet,
    /// The rows that lie within the log's span, in its sequences: how many there are, and an even sample of those that
    /// it does not hold.
    pub overlapping: u64,
    pub strangers: Strangers,
}

/// What loading one source did.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Ingested {
    /// Events in the source.
    pub read: u64,
    /// How many of those events the store did not hold.
    pub added: u64,
    /// How many stored events it corrected, and how many were removed because it no longer holds them.
    pub changed: u64,
    pub removed: u64,
}

/// Sees the rows of each part once they are staged, and may mark more of them as known.
pub(super) type Screen<'a> = &'a mut dyn FnMut(&mut Known) -> Result<()>;

fn read_row(row: &rusqlite::Row) -> rusqlite::Result<Row> {
    Ok(Row { sequence: row.get(1)?, time: time_in(row, 2)?, kind: row.get(3)? })
}

impl Known {
    /// If the log has n events with one sequence, time and type, the first n such rows are known. `others` gives the
    /// alternative times of some rows, by id. `compare` gets the sequence, the event and the row of each pair. With
    /// `only_unkeyed`, an event that has a key is never found this way.
    pub fn find(
        &mut self,
        connection: &Connection,
        last_sequence: i64,
        others: &[(i64, Row)],
        only_unkeyed: bool,
        compare: &mut dyn FnMut(u32, i64, i64) -> Result<()>,
    ) -> Result<()> {
        let unkeyed = if only_unkeyed { "AND id NOT IN (SELECT event_id FROM event_key)" } else { "" };
        let mut select = connection.prepare(&format!(
            "SELECT type_id, id FROM log_event WHERE sequence_id = ?1 AND time = ?2 {unkeyed} ORDER BY id DESC"
        ))?;
        let mut instant: Option<(u32, Time)> = None;
        // The instant's stored events by type, with the earliest arrival last.
        let mut unmatched: HashMap<u32, Vec<i64>> = HashMap::default();
        let mut visit = |known: &mut Self, id: i64, row: Row| -> Result<()> {
            if known.rows.holds(id) {
                return Ok(());
            }
            if instant.replace((row.sequence, row.time)) != instant {
                unmatched.clear();
                let mut stored = select.query((row.sequence, row.time.number()))?;
                while let Some(event) = stored.next()? {
                    unmatched.entry(event.get(0)?).or_default().push(event.get(1)?);
                }
            }
            if let Some(events) = unmatched.get_mut(&row.kind)
                && let Some(event) =
                    std::iter::from_fn(|| events.pop()).find(|event| known.events.insert(*event))
            {
                known.rows.insert(id);
                compare(row.sequence, event, id)?;
            }
            Ok(())
        };
        let mut candidates = connection.prepare(
            "SELECT id, sequence_id, time, type_id FROM incoming
             WHERE sequence_id <= ?1 AND time <= (SELECT last_time FROM log) ORDER BY sequence_id, time, id",
        )?;
        let mut rows = candidates.query([last_sequence])?;
        while let Some(row) = rows.next()? {
            let (id, row) = (row.get(0)?, read_row(row)?);
            visit(self, id, row)?;
            self.overlapping += 1;
            if !self.rows.holds(id) {
                self.strangers.add(row);
            }
        }
        for &(id, row) in others {
            visit(self, id, row)?;
        }
        Ok(())
    }

    /// Appends the other incoming rows, in order. `appended` gets the id and the sequence of each.
    pub fn append_rest(
        &self,
        connection: &Connection,
        attributes: &[AttributeInfo],
        appender: &mut Appender,
        appended: &mut dyn FnMut(i64, u32) -> Result<()>,
    ) -> Result<()> {
        let columns = column_list(attributes);
        let mut select = connection
            .prepare(&format!("SELECT id, sequence_id, time, type_id{columns} FROM incoming ORDER BY id"))?;
        let mut rows = select.query([])?;
        let mut cells = Vec::new();
        while let Some(row) = rows.next()? {
            if !self.rows.holds(row.get(0)?) {
                for index in 0..attributes.len() {
                    cells.push(row.get(4 + index)?);
                }
                appender.push(read_row(row)?, &mut cells)?;
                appended(row.get(0)?, row.get(1)?)?;
            }
        }
        Ok(())
    }
}
