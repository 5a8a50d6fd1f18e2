//! Finds the events of a source that the log holds already.

use foldhash::HashMap;
use rusqlite::Connection;

use super::append::Row;
use super::id_set::IdSet;
use super::time_in;
use crate::error::Result;
use crate::log::Time;

/// A source's rows wait in this table, in order, while they are compared with the log.
pub(super) const CREATE_INCOMING: &str =
    "CREATE TEMP TABLE incoming (id INTEGER PRIMARY KEY, sequence_id INTEGER, time NUMERIC, type_id INTEGER)";

/// The incoming rows that the log holds, and the events that they are.
#[derive(Default)]
pub(super) struct Known {
    pub rows: IdSet,
    pub events: IdSet,
}

pub(super) fn each_incoming(
    connection: &Connection,
    clauses: &str,
    mut visit: impl FnMut(i64, Row) -> Result<()>,
) -> Result<()> {
    let mut select =
        connection.prepare(&format!("SELECT id, sequence_id, time, type_id FROM incoming {clauses}"))?;
    let mut rows = select.query([])?;
    while let Some(row) = rows.next()? {
        visit(row.get(0)?, Row { sequence: row.get(1)?, time: time_in(row, 2)?, kind: row.get(3)? })?;
    }
    Ok(())
}

impl Known {
    /// Where the log has n events of one sequence, time and type, the first n such rows are known.
    /// `others` gives rows by id, each at another time that it may be stored under.
    pub fn find(connection: &Connection, last_sequence: i64, others: &[(i64, Row)]) -> Result<Self> {
        let mut select = connection.prepare(
            "SELECT type_id, id FROM log_event WHERE sequence_id = ?1 AND time = ?2 ORDER BY id DESC",
        )?;
        let mut known = Self::default();
        let mut instant: Option<(u32, Time)> = None;
        // By type, with the earliest arrival last.
        let mut unmatched: HashMap<u32, Vec<i64>> = HashMap::default();
        let mut visit = |id: i64, row: Row| {
            if instant.replace((row.sequence, row.time)) != instant {
                unmatched.clear();
                let mut stored = select.query((row.sequence, row.time.number()))?;
                while let Some(event) = stored.next()? {
                    unmatched.entry(event.get(0)?).or_default().push(event.get(1)?);
                }
            }
            let Some(events) = unmatched.get_mut(&row.kind).filter(|_| !known.rows.holds(id)) else {
                return Ok(());
            };
            if std::iter::from_fn(|| events.pop()).any(|event| known.events.insert(event)) {
                known.rows.insert(id);
            }
            Ok(())
        };
        let clauses = format!(
            "WHERE sequence_id <= {last_sequence} AND time <= (SELECT last_time FROM log) ORDER BY sequence_id, time, id"
        );
        each_incoming(connection, &clauses, &mut visit)?;
        others.iter().try_for_each(|&(id, row)| visit(id, row))?;
        Ok(known)
    }
}
