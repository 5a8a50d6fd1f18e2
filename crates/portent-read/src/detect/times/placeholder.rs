//! Dates that stand for "unknown". One of them would stretch a log over centuries.

use crate::time::{DAY, HOUR};

/// Where systems start counting, in days since 1970: Unix, spreadsheets (1899-12-30 to 1900-01-01,
/// and 1904), SQL Server (1753) and Windows (1601).
const ORIGINS: [i64; 7] = [0, -25_569, -25_568, -25_567, -24_107, -79_257, -134_774];

/// Whether a time lies before the year 1000, or in 2999 or later.
fn is_extreme(micros: i64) -> bool {
    !(-354_285 * DAY..375_835 * DAY).contains(&micros)
}

/// Whether this is the midnight of an origin, in some zone.
fn is_origin(micros: i64) -> bool {
    micros % (HOUR / 4) == 0 && ORIGINS.iter().any(|origin| micros.abs_diff(origin * DAY) <= 14 * HOUR as u64)
}

/// Whether a time may be a placeholder.
pub(super) fn is_suspect(micros: i64) -> bool {
    is_extreme(micros) || is_origin(micros)
}

/// An origin is a real time in a log that begins there, so it counts as a placeholder only if it
/// lies over a year before the `earliest` time that is not suspect.
pub(super) fn is_placeholder(micros: i64, is_zero: bool, earliest: Option<i64>) -> bool {
    is_extreme(micros)
        || (earliest.is_some_and(|earliest| micros < earliest - 366 * DAY) && (is_zero || is_origin(micros)))
}

/// Whether this day since 1970 is one that programs put before a bare time of day. Rails uses 2000-01-01.
pub(crate) fn is_dummy_day(day: i64) -> bool {
    ORIGINS.contains(&day) || [-719_162, -719_528, 10_957].contains(&day)
}
