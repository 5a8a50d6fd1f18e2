//! Finds the events of a source that the log holds already.

use foldhash::HashMap;
use portent_core::event::{AttributeInfo, Time};
use rusqlite::Connection;

use super::append::{Appender, Row, column_list};
use super::id_set::IdSet;
use super::time_in;
use super::values::Filler;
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
}

/// What loading one source did.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Ingested {
    /// Events in the source.
    pub read: u64,
    /// How many of those events the store did not hold.
    pub added: u64,
}

/// Sees the rows of each part once they are staged, and may mark more of them as known.
pub(super) type Screen<'a> = &'a mut dyn FnMut(&mut Known) -> Result<()>;

fn read_row(row: &rusqlite::Row) -> rusqlite::Result<Row> {
    Ok(Row { sequence: row.get(1)?, time: time_in(row, 2)?, kind: row.get(3)? })
}

impl Known {
    /// If the log has n events with one sequence, time and type, the first n such rows are known. `others` gives the
    /// alternative times of some rows, by id. Each event that is found gets the values that it lacks.
    pub fn find(
        connection: &Connection,
        last_sequence: i64,
        others: &[(i64, Row)],
        filler: &mut Filler,
    ) -> Result<Self> {
        let mut select = connection.prepare(
            "SELECT type_id, id FROM log_event WHERE sequence_id = ?1 AND time = ?2 ORDER BY id DESC",
        )?;
        let mut known = Self::default();
        let mut instant: Option<(u32, Time)> = None;
        // The instant's stored events by type, with the earliest arrival last.
        let mut unmatched: HashMap<u32, Vec<i64>> = HashMap::default();
        let mut visit = |id: i64, row: Row| -> Result<()> {
            if instant.replace((row.sequence, row.time)) != instant {
                unmatched.clear();
                let mut stored = select.query((row.sequence, row.time.number()))?;
                while let Some(event) = stored.next()? {
                    unmatched.entry(event.get(0)?).or_default().push(event.get(1)?);
                }
            }
            if !known.rows.holds(id)
                && let Some(events) = unmatched.get_mut(&row.kind)
                && let Some(event) =
                    std::iter::from_fn(|| events.pop()).find(|event| known.events.insert(*event))
            {
                known.rows.insert(id);
                filler.fill(event, id)?;
            }
            Ok(())
        };
        let mut candidates = connection.prepare(
            "SELECT id, sequence_id, time, type_id FROM incoming
             WHERE sequence_id <= ?1 AND time <= (SELECT last_time FROM log) ORDER BY sequence_id, time, id",
        )?;
        let mut rows = candidates.query([last_sequence])?;
        while let Some(row) = rows.next()? {
            visit(row.get(0)?, read_row(row)?)?;
        }
        for &(id, row) in others {
            visit(id, row)?;
        }
        Ok(known)
    }

    /// Appends the other incoming rows, in order.
    pub fn append_rest(
        &self,
        connection: &Connection,
        attributes: &[AttributeInfo],
        appender: &mut Appender,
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
            }
        }
        Ok(())
    }
}
