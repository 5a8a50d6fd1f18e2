//! What a cell of text looks like, as far as finding a file's layout needs to know.

use crate::time::{Written, is_numeral};

/// No date or number has more bytes than this.
const LONGEST_VALUE: usize = 100;

pub(super) fn is_date(cell: &str) -> bool {
    cell.len() <= LONGEST_VALUE && Written::parse(cell.trim()).is_some()
}

/// Whether a cell is a number, a date or a time of day, none of which a header holds.
pub(super) fn is_value(cell: &str) -> bool {
    cell.len() <= LONGEST_VALUE
        && (is_numeral(cell.trim()) || is_date(cell) || Written::is_time_of_day(cell.trim()))
}
