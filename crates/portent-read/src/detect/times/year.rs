//! Gives a year to times that are written without one.

use jiff::civil::Date;

use crate::time::{civil_from_micros, civil_micros};

/// Rows that lie further apart than this many months are not in order of time.
const LONGEST_STEP: i8 = 3;
/// A source goes on from a log if it lies within this many days of the log's last.
const LONGEST_PAUSE: i32 = 35;

/// Follows the months from row to row, and counts the turns of the year.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Years {
    first: Option<Date>,
    last: Option<Date>,
    /// The last row's year, less that of the first.
    turns: i16,
    has_leapt: bool,
    has_gone_back: bool,
}

impl Years {
    /// Takes the next row's wall clock, in any year. Returns the turns since the first row.
    pub fn step(&mut self, civil: i64) -> i16 {
        let Some(date) = civil_from_micros(civil).map(|civil| civil.date()) else { return self.turns };
        self.first.get_or_insert(date);
        let change = date.month() - self.last.replace(date).unwrap_or(date).month();
        self.has_gone_back |= change < 0;
        if change.abs() >= 12 - LONGEST_STEP {
            self.turns = self.turns.saturating_sub(change.signum().into());
        } else {
            self.has_leapt |= change.abs() > LONGEST_STEP;
        }
        self.turns
    }

    /// Whether the rows are enough in order for their months to tell where the year turns.
    pub fn follows_rows(&self) -> bool {
        !self.has_leapt && self.has_gone_back
    }

    /// Whether the rows may span a New Year that cannot be placed.
    pub fn is_unsure(&self) -> bool {
        self.has_leapt && self.has_gone_back
    }

    /// Another year than the `given` one, if only then would the rows go on from the log's last day. A nightly job that
    /// names a fixed year would otherwise file each January under the year before. One that names the current year would
    /// file an export which begins in December under the year after.
    pub fn continuing(&self, given: i16, is_fixed: bool, last_day: Date, saved: Date) -> Option<i16> {
        let turns = if self.follows_rows() { self.turns } else { 0 };
        let goes_on = |year: i16| {
            let days_after = |date: Option<Date>, year: i16| {
                Some((date?.with().year(year).build().ok()? - last_day).get_days())
            };
            days_after(self.first, year).is_some_and(|days| days <= LONGEST_PAUSE)
                && days_after(self.last, year + turns).is_some_and(|days| days >= -LONGEST_PAUSE)
        };
        // A file cannot be of a later year than that in which it was saved.
        let latest = self.suggest(saved).min(last_day.year() + 1);
        let earlier = (self.suggest(saved) < given).then_some(given - 1);
        let later = (given + 1..=latest).filter(|_| is_fixed);
        earlier.into_iter().chain(later).find(|&year| goes_on(year) && !goes_on(given))
    }

    /// Suggests the first row's year, assuming that the last row was written in the year before the file was saved.
    pub fn suggest(&self, saved: Date) -> i16 {
        let saved = saved.tomorrow().unwrap_or(saved);
        let is_later =
            self.last.is_some_and(|last| (last.month(), last.day()) > (saved.month(), saved.day()));
        (saved.year() - i16::from(is_later)).saturating_sub(if self.follows_rows() { self.turns } else { 0 })
    }
}

/// The same wall clock in another year, unless that has no such day.
pub(super) fn in_year(civil: i64, year: i16) -> Option<i64> {
    civil_from_micros(civil)?.with().year(year).build().ok().map(civil_micros)
}
