//! Takes events out of the log, and keeps the log's counts true.

use rusqlite::Connection;

use super::id_set::IdSet;
use crate::error::Result;

/// Deletes events, with the sequences and types that have no others.
pub(super) fn delete_events(connection: &Connection, events: &IdSet) -> Result<()> {
    keep_highest_ids(connection)?;
    let mut tally =
        connection.prepare("SELECT sequence_id, type_id FROM log_event WHERE id BETWEEN ?1 AND ?2")?;
    let mut delete = connection.prepare("DELETE FROM log_event WHERE id BETWEEN ?1 AND ?2")?;
    let mut delete_keys = connection.prepare("DELETE FROM event_key WHERE event_id BETWEEN ?1 AND ?2")?;
    let mut uncount = connection.prepare("UPDATE log_type SET events = events - 1 WHERE id = ?1")?;
    let mut sequences = IdSet::default();
    for range in events.ranges() {
        let bounds = range.into_inner();
        let mut rows = tally.query(bounds)?;
        while let Some(row) = rows.next()? {
            sequences.insert(row.get(0)?);
            uncount.execute([row.get::<_, u32>(1)?])?;
        }
        delete.execute(bounds)?;
        delete_keys.execute(bounds)?;
    }
    recount(connection, &sequences)
}

/// A model knows rows by their ids, so the id of a deleted row must never be given again.
fn keep_highest_ids(connection: &Connection) -> Result<()> {
    for table in ["log_event", "log_sequence", "log_type", "log_category"] {
        let upsert = format!(
            "INSERT INTO highest_id VALUES (?1, (SELECT ifnull(max(id), 0) FROM {table}))
             ON CONFLICT DO UPDATE SET id = max(id, excluded.id)"
        );
        connection.execute(&upsert, [table])?;
    }
    Ok(())
}

/// Counts the events of these sequences again, deletes the sequences and types that have none, and sums up the log.
pub(super) fn recount(connection: &Connection, sequences: &IdSet) -> Result<()> {
    keep_highest_ids(connection)?;
    let mut recount = connection.prepare(
        "UPDATE log_sequence SET (events, first_time, last_time) = (
             SELECT count(*), ifnull(min(time), 0), ifnull(max(time), 0) FROM log_event WHERE sequence_id = ?1)
         WHERE id = ?1",
    )?;
    for sequence in sequences.ids() {
        recount.execute([sequence])?;
    }
    connection.execute_batch(
        "DELETE FROM log_sequence WHERE events = 0;
         DELETE FROM log_type WHERE events = 0;
         DELETE FROM log WHERE NOT EXISTS (SELECT 1 FROM log_event);
         UPDATE log SET
             (events, sequences, first_time, last_time) =
                 (SELECT sum(events), count(*), min(first_time), max(last_time) FROM log_sequence),
             types = (SELECT count(*) FROM log_type),
             latest_sequence = (SELECT sequence_id FROM log_event ORDER BY time DESC, id DESC LIMIT 1)",
    )?;
    Ok(())
}

/// Deletes the sources that have no events left, since a source's name may be as sensitive as its events.
pub(super) fn delete_unused_sources(connection: &Connection) -> Result<()> {
    connection.execute_batch(
        "DELETE FROM source_event
         WHERE NOT EXISTS (SELECT 1 FROM log_event WHERE id BETWEEN first_event AND last_event);
         DELETE FROM source_file
         WHERE (source, is_old) NOT IN (SELECT source, is_old FROM source_file JOIN source_event ON file_id = id)
            OR source <> path AND id NOT IN (SELECT file_id FROM source_event) AND source NOT IN (
                   SELECT path FROM source_file JOIN source_event ON file_id = id);
         DELETE FROM sources WHERE name NOT IN (SELECT name FROM source_file)",
    )?;
    Ok(())
}
