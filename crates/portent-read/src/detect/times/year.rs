//! Gives a year to times that are written without one.

use jiff::civil::Date;

use crate::time::{civil_from_micros, civil_micros};

/// Rows that lie further apart than this many months are not in order of time.
const LONGEST_STEP: i8 = 3;

/// Follows the months from row to row, and counts the turns of the year.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Years {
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
