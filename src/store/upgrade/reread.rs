//! Recognises the events that an earlier release took from a source which is now read in another way.
//!
//! They differ in their type, sequence or time, so they are not found among the known events. Under the
//! same name the file may also hold other events by now, so the evidence is in their times.

use std::collections::BTreeSet;

use portent_core::event::Clock;
use portent_read::{DAY, SECOND};
use rusqlite::{Connection, OptionalExtension};

use crate::error::Result;
use crate::store::id_set::IdSet;
use crate::store::known::Known;

/// How many events are looked at for one that has moved in time.
const PROBES: usize = 50;
const HOUR: i64 = 3600 * SECOND;
/// Any two zones differ by a multiple of this.
const QUARTER_HOUR: i64 = HOUR / 4;

/// How the rows in `incoming` relate to the `old` events of their source.
pub(super) enum Overlap {
    /// The rows are the old events, read in another way.
    Whole,
    /// This many rows repeat old events, and now count as known.
    Rows(u64),
}

/// Where the times now take a zone from that the earlier release may have overlooked.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shift {
    FromColumn,
    /// The zone was taken for the start of the message, so the types and sequences may differ as well.
    FromMessage,
}

/// Compares the `old` events with the rows in `incoming`, of which there are so many.
pub(super) fn compare(
    connection: &Connection,
    old: &IdSet,
    rows: u64,
    known: &mut Known,
    clock: Clock,
    shift: Option<Shift>,
) -> Result<Overlap> {
    let mut unmatched = old.clone();
    unmatched.remove_all(&known.events);
    if unmatched.len() == 0 || known.rows.len() == rows {
        return Ok(Overlap::Rows(0));
    }
    connection.execute_batch("CREATE INDEX incoming_by_time ON incoming (time)")?;
    // Two exports may be cut within one instant, or one day if they give only dates. Events of known types
    // at the instant where the one ends and the other begins are then no repeats.
    let mut latest = connection.prepare("SELECT max(time) FROM log_event WHERE id BETWEEN ?1 AND ?2")?;
    let mut old_end = f64::MIN;
    for range in old.ranges() {
        old_end = old_end.max(
            latest.query_row(range.into_inner(), |row| row.get::<_, Option<f64>>(0))?.unwrap_or(f64::MIN),
        );
    }
    let start: f64 = connection.query_row("SELECT min(time) FROM incoming", [], |row| row.get(0))?;
    let cut = (start == old_end).then_some(start);
    let mut at_same_time = connection.prepare(
        "SELECT incoming.id, incoming.sequence_id = old.sequence_id OR incoming.type_id = old.type_id
         FROM log_event AS old CROSS JOIN incoming ON incoming.time = old.time
         WHERE old.id = ?1 AND (old.time IS NOT ?2 OR (SELECT events = 0 FROM log_type WHERE id = incoming.type_id))",
    )?;
    let mut twins = 0;
    let mut close_twins = IdSet::default();
    for event in unmatched.ids() {
        let mut has_twin = false;
        let mut candidates = at_same_time.query((event, cut))?;
        while let Some(candidate) = candidates.next()? {
            let row = candidate.get(0)?;
            if !known.rows.holds(row) {
                has_twin = true;
                if candidate.get(1)? && close_twins.insert(row) {
                    break;
                }
            }
        }
        twins += u64::from(has_twin);
    }
    let shared = old.len().min(rows);
    if 2 * twins > shared
        || (clock == Clock::Calendar
            && cut.is_none()
            && 2.0 * share_moved(connection, &unmatched, shift)? * unmatched.len() as f64 > shared as f64)
    {
        return Ok(Overlap::Whole);
    }
    // With no event in common this is another export, and a few equal times are a coincidence.
    if unmatched.len() == old.len() {
        return Ok(Overlap::Rows(0));
    }
    known.rows.extend(close_twins.ids());
    Ok(Overlap::Rows(close_twins.len()))
}

/// The share of these events that a row repeats at another time.
fn share_moved(connection: &Connection, events: &IdSet, shift: Option<Shift>) -> Result<f64> {
    let mut time_of = connection.prepare("SELECT CAST(time AS INTEGER) FROM log_event WHERE id = ?1")?;
    let mut probes: Vec<(i64, i64)> = Vec::new();
    for event in events.ids().step_by((events.len() as usize).div_ceil(PROBES)) {
        probes.extend(time_of.query_row([event], |row| Ok((event, row.get(0)?))).optional()?);
    }
    let (first, last, times_of_day): (i64, i64, i64) = connection.query_row(
        "SELECT CAST(min(time) AS INTEGER), CAST(max(time) AS INTEGER),
                (SELECT count(*) FROM (SELECT DISTINCT time % ?1 FROM incoming LIMIT 3)) FROM incoming",
        [DAY],
        |row| Ok((row.get(0)?, row.get(1)?, row.get(2)?)),
    )?;
    let times = || probes.iter().map(|(_, time)| *time);
    let Some((earliest, latest)) = times().min().zip(times().max()) else { return Ok(0.0) };
    // A midnight in any zone is a multiple of a quarter hour, with one time of day in summer and one in winter.
    let are_midnights = times().all(|time| time % QUARTER_HOUR == 0)
        && times().map(|time| time.rem_euclid(DAY)).collect::<BTreeSet<_>>().len() <= 2;
    let is_alike = if shift == Some(Shift::FromMessage) {
        "1"
    } else {
        "sequence_id = old.sequence_id AND type_id = old.type_id"
    };
    let condition = if are_midnights && times_of_day > 2 {
        // The old events were read without their time of day.
        format!(
            "time > old.time AND time < old.time + {} AND (sequence_id = old.sequence_id OR type_id = old.type_id)",
            23 * HOUR
        )
    } else if latest - earliest < DAY && latest < first - 366 * DAY {
        // The old events were read with a dummy date in place of the real one.
        format!("(time - old.time) % {QUARTER_HOUR} = 0 AND {is_alike}")
    } else {
        // The old events were read in another zone. The period check rules out the next day's similar export.
        let in_period =
            if shift.is_some() { "1".to_owned() } else { format!("old.time BETWEEN {first} AND {last}") };
        format!(
            "{in_period} AND time BETWEEN old.time - {0} AND old.time + {0}
             AND (time - old.time) % {QUARTER_HOUR} = 0 AND {is_alike}",
            14 * HOUR
        )
    };
    let mut select = connection.prepare(&format!(
        "SELECT 1 FROM log_event AS old WHERE id = ?1 AND EXISTS (SELECT 1 FROM incoming WHERE {condition})"
    ))?;
    let mut moved = 0.0;
    for (event, _) in &probes {
        moved += f64::from(select.exists([event])?);
    }
    Ok(moved / probes.len() as f64)
}
