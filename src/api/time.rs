//! A time that knows its clock.

use std::str::FromStr;
use std::time::SystemTime;

use portent_core::event::{self, Clock};
use portent_read::ClockText;

use crate::error::{Error, Result};

/// When an event happened: an instant on the calendar, or a plain number in the log's own unit.
///
/// All times of one log are of one kind. Durations are `f64`: seconds on the calendar, and
/// otherwise the log's own unit.
///
/// ```
/// use std::time::{Duration, SystemTime};
/// use portent::Time;
///
/// let written: Time = "1970-01-02T01:00:00+01:00".parse()?;
/// assert_eq!(written, Time::from(SystemTime::UNIX_EPOCH + Duration::from_secs(86_400)));
/// assert_ne!(written, Time::plain(86_400.0));
/// # Ok::<(), portent::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Time {
    pub(super) clock: Clock,
    time: event::Time,
}

impl Time {
    /// A number in the log's own unit. NaN and the infinities are refused where they are used.
    pub fn plain(number: f64) -> Self {
        Self { clock: Clock::Plain, time: event::Time::from_number(number) }
    }

    pub(super) fn instant(time: event::Time) -> Self {
        Self { clock: Clock::Calendar, time }
    }

    /// Checks that the time suits a log on this clock, and returns it as the core holds it.
    pub(super) fn on(self, clock: Clock) -> Result<event::Time> {
        if self.clock != clock {
            let own = self.clock.name();
            let other = clock.name();
            return Err(Error::usage(format!("a {own} time was given for a log with a {other} clock"))
                .with_fix("make every time with `Time::plain`, or none"));
        }
        let number = self.time.number();
        match clock {
            Clock::Plain if !number.is_finite() => {
                Err(Error::usage(format!("{number} is not a time")).with_fix("give a finite number"))
            }
            Clock::Calendar if jiff::Timestamp::from_microsecond(self.time.micros()).is_err() => {
                Err(Error::usage("a time lies outside the years -9999 to 9999")
                    .with_fix("check the unit of the number that it was made from"))
            }
            _ => Ok(self.time),
        }
    }
}

/// Keeps whole microseconds.
impl From<SystemTime> for Time {
    fn from(instant: SystemTime) -> Self {
        let micros = match instant.duration_since(SystemTime::UNIX_EPOCH) {
            Ok(since) => since.as_micros() as f64,
            Err(before) => -(before.duration().as_micros() as f64),
        };
        Self { clock: Clock::Calendar, time: event::Time::from_number(micros) }
    }
}

/// Reads a date or an instant, such as `2024-03-01T09:30:00Z`. One with no offset is in UTC.
impl FromStr for Time {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Ok(Self { clock: Clock::Calendar, time: Clock::Calendar.parse_time(text)? })
    }
}
