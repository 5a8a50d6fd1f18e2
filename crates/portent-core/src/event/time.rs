//! Times and the two clocks.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

/// An hour on a calendar clock, whose durations are in seconds.
pub const HOUR: f64 = 3600.0;
pub const DAY: f64 = 24.0 * HOUR;
pub const WEEK: f64 = 7.0 * DAY;

/// A point on a log's clock: whole microseconds since 1970 UTC on a calendar clock, and the log's
/// own number on a plain one. Never NaN, so times are totally ordered.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Time(f64);

impl Time {
    /// Before every event.
    pub const MIN: Self = Self(f64::MIN);
    /// After every event.
    pub const MAX: Self = Self(f64::MAX);

    pub fn from_micros(micros: i64) -> Self {
        Self(micros as f64)
    }

    /// A time on a plain clock, or a [`Time::number`] read back. It must be finite.
    pub fn from_number(number: f64) -> Self {
        // Adding zero turns -0 into 0, which the ordering would tell apart.
        Self(number + 0.0)
    }

    pub fn micros(self) -> i64 {
        self.0 as i64
    }

    /// The time as the number that is stored.
    pub fn number(self) -> f64 {
        self.0
    }
}

impl Eq for Time {}

impl Ord for Time {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0)
    }
}

impl PartialOrd for Time {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// How a log tells time. A duration is an `f64`: seconds on a calendar clock, the log's own unit
/// on a plain one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Clock {
    Calendar,
    Plain,
}

impl Clock {
    /// The duration from one time to another.
    pub fn between(self, from: Time, to: Time) -> f64 {
        match self {
            Self::Calendar => (to.0 - from.0) / 1e6,
            Self::Plain => to.0 - from.0,
        }
    }

    /// The time a duration after another.
    pub fn after(self, time: Time, duration: f64) -> Time {
        let number = match self {
            Self::Calendar => time.0 + (duration * 1e6).round(),
            Self::Plain => time.0 + duration,
        };
        Time::from_number(number.clamp(f64::MIN, f64::MAX))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Calendar => "calendar",
            Self::Plain => "plain",
        }
    }
}
