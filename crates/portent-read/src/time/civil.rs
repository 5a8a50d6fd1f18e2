//! Wall-clock times as numbers. A civil time is what a wall clock shows, in microseconds since it showed the
//! start of 1970.

use jiff::SignedDuration;
use jiff::civil::DateTime;

/// Microseconds in a second.
pub const SECOND: i64 = 1_000_000;
/// Microseconds in an hour.
pub const HOUR: i64 = 3600 * SECOND;
/// Microseconds in a day.
pub const DAY: i64 = 24 * HOUR;

const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);

pub(crate) fn civil_micros(civil: DateTime) -> i64 {
    let since = civil.duration_since(EPOCH);
    since.as_secs() * SECOND + i64::from(since.subsec_nanos()).div_euclid(1000)
}

/// The inverse of [`civil_micros`], within the years -9999 to 9999.
pub(crate) fn civil_from_micros(micros: i64) -> Option<DateTime> {
    EPOCH.checked_add(SignedDuration::from_micros(micros)).ok()
}
