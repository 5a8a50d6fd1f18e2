//! Notices a source that holds the log's own events with other times: in another zone, say, or rounded, or with other keys.
//!
//! Its rows match no stored event, so they would all be added, and every count would double.

use std::collections::BTreeMap;

use portent_core::event::{Clock, DAY, HOUR, Time};
use rusqlite::Connection;

use super::append::Row;
use super::id_set::IdSet;
use super::known::Known;
use super::rows;
use crate::error::Result;

/// At most this many rows are looked up, and with fewer than this nothing can be told.
const MOST_ROWS: usize = 256;
const FEWEST_ROWS: usize = 8;
/// This share of them must have a stored twin.
const LEAST_TWINS: f64 = 0.8;
/// On a calendar, events that lie further apart than this are never taken for the same.
const LONGEST_OFFSET: f64 = 35.0 * DAY;
/// The units that times on a calendar are rounded to, in seconds.
const UNITS: [f64; 8] = [DAY, HOUR, 900.0, 300.0, 60.0, 1.0, 0.01, 0.001];

/// An even sample of the rows that the log does not hold.
#[derive(Default)]
pub(super) struct Strangers {
    count: u64,
    halvings: u32,
    rows: Vec<Row>,
}

impl Strangers {
    pub fn add(&mut self, row: Row) {
        if self.count.trailing_zeros() >= self.halvings {
            self.rows.push(row);
        }
        self.count += 1;
        if self.rows.len() > MOST_ROWS {
            self.rows = self.rows.iter().copied().step_by(2).collect();
            self.halvings += 1;
        }
    }
}

/// How a source's times differ from the stored ones.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Shift {
    /// How much later they are, and the unit that the coarser side is rounded to. Both are zero if only the keys differ.
    pub offset: f64,
    pub unit: f64,
}

struct Search<'a> {
    connection: &'a Connection,
    clock: Clock,
    /// The events that cannot be twins.
    taken: [&'a IdSet; 2],
}

/// Looks for a shift under which most of a source's new rows are stored events. Those in `leaving` are about to be removed.
pub(super) fn find(
    connection: &Connection,
    clock: Clock,
    known: &Known,
    leaving: &IdSet,
) -> Result<Option<Shift>> {
    let Strangers { count, rows, .. } = &known.strangers;
    // A few late or corrected rows among many known ones are no second copy of the log.
    if rows.len() < FEWEST_ROWS || 5 * count < known.overlapping {
        return Ok(None);
    }
    let search = Search { connection, clock, taken: [&known.events, leaving] };
    // Rows with new keys may be stored events exactly. Where times are coarse and events dense, any row has such a twin.
    let [same, neighbour] = [0.0, unit_of(clock, &rows.iter().map(|row| row.time).collect::<Vec<_>>())]
        .map(|offset| Shift { offset, unit: 0.0 });
    let twins = search.share(rows, same)?;
    if twins >= LEAST_TWINS && (neighbour == same || search.share(rows, neighbour)? <= twins / 2.0) {
        return Ok(Some(same));
    }
    let mut votes: BTreeMap<Time, usize> = BTreeMap::new();
    let mut stored = Vec::new();
    for &row in rows {
        for time in search.neighbours(row)? {
            *votes.entry(Time::from_number(clock.between(time, row.time) as f32 as f64)).or_default() += 1;
            stored.push(time);
        }
    }
    if stored.is_empty() {
        return Ok(None);
    }
    let [own, other] =
        [rows.iter().map(|row| row.time).collect(), stored].map(|times| unit_of(clock, &times));
    let unit = if own == other { 0.0 } else { own.max(other) };
    let is_near = |own: &(Time, usize)| clock == Clock::Plain || own.0.number().abs() <= LONGEST_OFFSET;
    let mut voted: Vec<(Time, usize)> = votes.into_iter().filter(is_near).collect();
    voted.sort_by_key(|own| std::cmp::Reverse(own.1));
    // In a busy sequence the twin is not among the neighbours, so the offsets of all zones are tried too.
    let zones = (1..=56)
        .filter(|_| clock == Clock::Calendar)
        .flat_map(|step| [1.0, -1.0].map(|sign| sign * 900.0 * f64::from(step)));
    let offsets = (unit > 0.0)
        .then_some(0.0)
        .into_iter()
        .chain(zones)
        .chain(voted.iter().take(3).map(|own| own.0.number()));
    let few: Vec<Row> = rows.iter().copied().step_by(rows.len() / FEWEST_ROWS).collect();
    for offset in offsets {
        let shift = Shift { offset, unit };
        if search.share(&few, shift)? >= 0.3 && search.explains(rows, shift)? {
            return Ok(Some(shift));
        }
    }
    Ok(None)
}

impl Search<'_> {
    fn is_free(&self, event: i64) -> bool {
        self.taken.iter().all(|taken| !taken.holds(event))
    }

    /// The times of the nearest few stored events of a row's sequence and type, on either side.
    fn neighbours(&self, row: Row) -> Result<Vec<Time>> {
        let mut times = Vec::new();
        for (side, order) in [("<", "DESC"), (">", "ASC")] {
            let select = format!(
                "SELECT id, time FROM (SELECT id, time, type_id FROM log_event WHERE sequence_id = ?1 AND time {side} ?2
                                       ORDER BY time {order} LIMIT 1000) WHERE type_id = ?3 LIMIT 4"
            );
            let key = (row.sequence, row.time.number(), row.kind);
            let found: Vec<(i64, f64)> = rows(self.connection, &select, key, |row| row.try_into())?;
            times.extend(
                found.into_iter().filter(|own| self.is_free(own.0)).map(|own| Time::from_number(own.1)),
            );
        }
        Ok(times)
    }

    fn has_twin(&self, row: Row, Shift { offset, unit }: Shift) -> Result<bool> {
        // An offset that was voted for has single precision.
        let slack = (0.999_999 * unit).max(2e-7 * offset.abs());
        let [from, to] = [-slack, slack].map(|slack| self.clock.after(row.time, slack - offset).number());
        let select = "SELECT id FROM log_event WHERE sequence_id = ?1 AND time BETWEEN ?2 AND ?3 AND type_id = ?4 LIMIT 64";
        let found: Vec<i64> =
            rows(self.connection, select, (row.sequence, from, to, row.kind), |row| row.get(0))?;
        Ok(found.into_iter().any(|event| self.is_free(event)))
    }

    fn share(&self, rows: &[Row], shift: Shift) -> Result<f64> {
        let mut twins = 0.0;
        for &row in rows {
            twins += f64::from(self.has_twin(row, shift)?);
        }
        Ok(twins / rows.len() as f64)
    }

    fn explains(&self, rows: &[Row], shift: Shift) -> Result<bool> {
        let share = |offset: f64| self.share(rows, Shift { offset, ..shift });
        let own = share(shift.offset)?;
        if shift.offset == 0.0 {
            return Ok(own >= LEAST_TWINS);
        }
        // A zone's offset changes by an hour in summer.
        let mut in_summer = 0.0_f64;
        for change in [HOUR, -HOUR].into_iter().filter(|_| self.clock == Clock::Calendar) {
            in_summer = in_summer.max(share(shift.offset + change)?);
        }
        // In a log that is dense or periodic, every offset finds twins.
        let by_chance = share(-shift.offset)?.max(share(3.0 * shift.offset)?);
        Ok(own + in_summer >= LEAST_TWINS && by_chance <= own / 2.0)
    }
}

/// The largest unit that nearly all of these times are rounded to, or zero. A day may begin at a zone's midnight.
fn unit_of(clock: Clock, times: &[Time]) -> f64 {
    let is_rounded = |&unit: &f64| {
        let mut counts: BTreeMap<i64, usize> = BTreeMap::new();
        for time in times {
            let along = clock.between(Time::from_number(0.0), *time) / unit;
            *counts.entry(((along - along.round()) * 1e3).round() as i64).or_default() += 1;
        }
        let mut rounded = counts.get(&0).copied().unwrap_or(0);
        if unit == DAY {
            let mut counts: Vec<usize> = counts.into_values().collect();
            counts.sort_unstable();
            rounded = counts.iter().rev().take(2).sum();
        }
        20 * rounded >= 19 * times.len()
    };
    let unit = match clock {
        Clock::Calendar => UNITS.into_iter().find(is_rounded),
        Clock::Plain => (-6..=3).rev().map(|power| 10f64.powi(power)).find(is_rounded),
    };
    unit.unwrap_or(0.0)
}
