//! Wall-clock times as instants, across changes of daylight saving.

use foldhash::HashMap;
use jiff::tz::{AmbiguousOffset, TimeZone};

use crate::time::{DAY, HOUR, civil_from_micros, offset_micros};

/// When the clocks go back, they never repeat a longer time than this.
const LONGEST_FOLD: u64 = 2 * HOUR as u64;

/// With fewer rows in a repeated hour, their order does not show whether they are in its first or second pass.
const TELLING_ROWS: u64 = 3;

fn offset_at(zone: &TimeZone, civil: i64) -> Option<AmbiguousOffset> {
    Some(zone.to_ambiguous_timestamp(civil_from_micros(civil)?).offset())
}

/// Which way one export's times run from row to row.
#[derive(Debug, Clone, Default)]
pub(super) struct Steps {
    last: Option<i64>,
    /// The earliest and the latest time outside repeated hours.
    span: Option<(i64, i64)>,
    /// How many steps went forward, less those that went back.
    balance: i64,
    leaps_forward: bool,
    leaps_back: bool,
    /// The repeated hours that have rows, by their day.
    folds: HashMap<i64, Fold>,
}

/// The rows in one repeated hour.
#[derive(Debug, Clone, Copy, Default)]
struct Fold {
    rows: u64,
    last: Option<i64>,
    steps_forward: bool,
    steps_back: bool,
}

impl Steps {
    pub fn add(&mut self, time: i64, zone: &TimeZone) {
        let last = self.last.replace(time).unwrap_or(time);
        self.balance += time.cmp(&last) as i64;
        let leaps = time.abs_diff(last) > LONGEST_FOLD / 2;
        self.leaps_forward |= leaps && time > last;
        self.leaps_back |= leaps && time < last;
        if let Some(AmbiguousOffset::Fold { .. }) = offset_at(zone, time) {
            let fold = self.folds.entry(time.div_euclid(DAY)).or_default();
            let last = fold.last.replace(time).unwrap_or(time);
            fold.rows += 1;
            fold.steps_forward |= time > last;
            fold.steps_back |= time < last;
        } else {
            let (earliest, latest) = self.span.unwrap_or((time, time));
            self.span = Some((earliest.min(time), latest.max(time)));
        }
    }

    fn is_newest_first(&self) -> bool {
        self.balance < 0
    }

    fn is_sorted(&self) -> bool {
        !if self.is_newest_first() { self.leaps_forward } else { self.leaps_back }
    }

    /// Whether the export has times before this repeated hour, and after it.
    fn surrounds(&self, civil: i64) -> (bool, bool) {
        self.span.map_or((false, false), |(earliest, latest)| (earliest < civil, civil < latest))
    }
}

/// When clocks go back, an hour comes twice. Rows are taken to pass through it in order: the second
/// pass begins where the wall clock turns back, in the whole file if that is sorted by time and
/// else within each sequence. An export that begins in the hour and never turns back is in the second.
pub(super) struct WallClock<'a> {
    zone: &'a TimeZone,
    steps: &'a Steps,
    /// For each sequence, its last time in a repeated hour, and whether the clock has turned back.
    passes: HashMap<String, (i64, bool)>,
    /// How many times fell in an hour that came twice, and in one that never came.
    pub repeated: u64,
    pub skipped: u64,
}

impl<'a> WallClock<'a> {
    pub fn new(zone: &'a TimeZone, steps: &'a Steps) -> Self {
        Self { zone, steps, passes: HashMap::default(), repeated: 0, skipped: 0 }
    }

    /// Returns the instant. In a repeated hour it may also return the other instant that the time could stand for.
    pub fn instant(&mut self, civil: i64, sequence: &str) -> (i64, Option<i64>) {
        let (offset, other) = match offset_at(self.zone, civil) {
            None => return (civil, None),
            Some(AmbiguousOffset::Unambiguous { offset }) => (offset, None),
            Some(AmbiguousOffset::Gap { before, .. }) => {
                self.skipped += 1;
                (before, None)
            }
            Some(AmbiguousOffset::Fold { before, after }) => {
                self.repeated += 1;
                let (is_second, may_be_other) = self.pass(civil, sequence);
                let (offset, other) = if is_second { (after, before) } else { (before, after) };
                (offset, may_be_other.then_some(other))
            }
        };
        (civil - offset_micros(offset), other.map(|other| civil - offset_micros(other)))
    }

    /// Whether the row is in the hour's second pass, and whether an equal event in the other pass is a duplicate of it.
    fn pass(&mut self, civil: i64, sequence: &str) -> (bool, bool) {
        let steps = self.steps;
        let by_order = self.is_second_by_order(civil, sequence);
        let (Some(fold), true) = (steps.folds.get(&civil.div_euclid(DAY)), steps.is_sorted()) else {
            return (by_order, true);
        };
        let turns = if steps.is_newest_first() { fold.steps_forward } else { fold.steps_back };
        // An export that covers only a part of the two hours may be followed by one that covers the
        // rest, and a regular signal then shows the same wall clock in both.
        match steps.surrounds(civil) {
            (true, true) => (by_order, true),
            _ if turns => (by_order, fold.rows < TELLING_ROWS),
            (false, false) => (by_order, true),
            (_, goes_on) => (goes_on, fold.rows < TELLING_ROWS),
        }
    }

    fn is_second_by_order(&mut self, civil: i64, sequence: &str) -> bool {
        let newest_first = self.steps.is_newest_first();
        let key = if self.steps.is_sorted() { "" } else { sequence };
        let (last, has_turned) = self.passes.entry(key.to_owned()).or_insert((civil, false));
        let turns = if newest_first { civil > *last } else { civil < *last };
        *has_turned = civil.abs_diff(*last) <= LONGEST_FOLD && (*has_turned || turns);
        *last = civil;
        *has_turned != newest_first
    }
}
