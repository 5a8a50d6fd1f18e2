//! Matches the rows of a source with stored events by their keys. A later row with a key replaces the earlier.

use foldhash::HashMap;
use rusqlite::Connection;

use super::append::Row;
use super::id_set::IdSet;
use super::known::Known;
use super::{rows, time_in};
use crate::error::Result;

/// Makes the table of the keys of the rows in `incoming`, by their ids there.
pub(super) fn create_incoming(connection: &Connection) -> Result<()> {
    let create =
        "CREATE TEMP TABLE incoming_key (id INTEGER PRIMARY KEY, key TEXT NOT NULL, step INTEGER NOT NULL)";
    Ok(connection.execute_batch(create)?)
}

pub(super) fn stage(connection: &Connection, key: &str, step: u32) -> Result<()> {
    connection
        .prepare_cached("INSERT INTO incoming_key (key, step) VALUES (?1, ?2)")?
        .execute((key, step))?;
    Ok(())
}

/// Deletes the incoming rows that a later one replaces. Returns how many there were.
pub(super) fn drop_superseded(connection: &Connection) -> Result<u64> {
    connection.execute_batch("CREATE INDEX temp.incoming_by_key ON incoming_key (key, step)")?;
    let delete = "DELETE FROM incoming WHERE id NOT IN (SELECT max(id) FROM incoming_key GROUP BY key, step)";
    Ok(connection.execute(delete, [])? as u64)
}

/// The stored events whose sequence, time or type a row has corrected.
#[derive(Default)]
pub(super) struct Moved {
    pub events: IdSet,
    /// The sequences that they have left or joined, and how many have gone to another.
    pub sequences: IdSet,
    pub to_other_sequences: u64,
}

/// Marks the rows whose keys are stored as known, and corrects their events. `others` gives the alternative times of
/// some rows, by id. `compare` gets the sequence, the event and the row of each pair.
pub(super) fn correct(
    connection: &Connection,
    others: &[(i64, Row)],
    known: &mut Known,
    compare: &mut dyn FnMut(u32, i64, i64) -> Result<()>,
) -> Result<Moved> {
    let others: HashMap<i64, Row> = others.iter().copied().collect();
    let mut pairs = connection.prepare(
        "SELECT incoming.id, event_id, sequence_id, time, type_id
         FROM incoming CROSS JOIN incoming_key USING (id) CROSS JOIN event_key USING (key, step) ORDER BY incoming.id",
    )?;
    let mut select =
        connection.prepare("SELECT id, id, sequence_id, time, type_id FROM log_event WHERE id = ?1")?;
    let mut update = connection
        .prepare("UPDATE log_event SET (sequence_id, time, type_id) = (?2, ?3, ?4) WHERE id = ?1")?;
    let mut recount = connection.prepare("UPDATE log_type SET events = events + ?2 WHERE id = ?1")?;
    let read =
        |row: &rusqlite::Row| Ok(Row { sequence: row.get(2)?, time: time_in(row, 3)?, kind: row.get(4)? });
    let mut moved = Moved::default();
    let mut pairs = pairs.query([])?;
    while let Some(pair) = pairs.next()? {
        let (id, event, row): (i64, i64, Row) = (pair.get(0)?, pair.get(1)?, read(pair)?);
        let stored = select.query_row([event], read)?;
        if stored != row && others.get(&id) != Some(&stored) {
            update.execute((event, row.sequence, row.time.number(), row.kind))?;
            recount.execute((stored.kind, -1))?;
            recount.execute((row.kind, 1))?;
            moved.events.insert(event);
            moved.sequences.extend([stored.sequence, row.sequence].map(i64::from));
            moved.to_other_sequences += u64::from(stored.sequence != row.sequence);
        }
        known.rows.insert(id);
        known.events.insert(event);
        compare(row.sequence, event, id)?;
    }
    Ok(moved)
}

/// Gives an event the key of an incoming row.
pub(super) fn assign(connection: &Connection, event: i64, row: i64) -> Result<()> {
    let insert = "INSERT INTO event_key SELECT ?1, key, step FROM incoming_key WHERE id = ?2";
    connection.prepare_cached(insert)?.execute((event, row))?;
    Ok(())
}

/// The events that the incoming rows with ids in this range stand for.
pub(super) fn events_of(connection: &Connection, first: u64, last: u64) -> Result<IdSet> {
    let select =
        "SELECT event_id FROM incoming_key CROSS JOIN event_key USING (key, step) WHERE id BETWEEN ?1 AND ?2";
    let mut events = IdSet::default();
    for event in connection.prepare(select)?.query_map((first as i64, last as i64), |row| row.get(0))? {
        events.insert(event?);
    }
    Ok(events)
}

/// The events of steps that an incoming case no longer has. A step that no incoming case has may be a column that this
/// export lacks, so it stays.
pub(super) fn undone_steps(connection: &Connection) -> Result<IdSet> {
    let select = "SELECT event_id FROM event_key
         WHERE key IN (SELECT key FROM incoming_key) AND step IN (SELECT DISTINCT step FROM incoming_key)
           AND NOT EXISTS (SELECT 1 FROM incoming_key AS own WHERE own.key = event_key.key AND own.step = event_key.step)";
    let mut events = IdSet::default();
    events.extend(rows(connection, select, [], |row| row.get::<_, i64>(0))?);
    Ok(events)
}
