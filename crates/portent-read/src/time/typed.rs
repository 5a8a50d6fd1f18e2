//! Times and durations as people type them and as we write them.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use portent_core::calendar::Duration;
use portent_core::error::{Error, Result};
use portent_core::event::{Clock, Time};

use super::written::Written;
use super::zone::instant_in;

/// A clock's times and durations as text.
pub trait ClockText {
    /// RFC 3339 in UTC on a calendar clock, the number on a plain one.
    fn format_time(self, time: Time) -> String;

    /// Reads a time that a user typed. A calendar time with no offset is in UTC.
    fn parse_time(self, text: &str) -> Result<Time>;

    /// Reads the value of an option. A calendar time with no offset is in `zone`, and `now` is by the computer's clock.
    fn parse_moment(self, text: &str, zone: &TimeZone) -> Result<Time>;

    /// Reads a duration that a user typed, such as `90s`, `1h30m` or `5bd`; on a plain clock,
    /// a number. It is never negative, and may be zero.
    fn parse_duration(self, text: &str) -> Result<Duration>;
}

impl ClockText for Clock {
    fn format_time(self, time: Time) -> String {
        match self {
            Self::Plain => time.number().to_string(),
            Self::Calendar => {
                let limit = if time.micros() < 0 { Timestamp::MIN } else { Timestamp::MAX };
                Timestamp::from_microsecond(time.micros()).unwrap_or(limit).to_string()
            }
        }
    }

    fn parse_time(self, text: &str) -> Result<Time> {
        parse_time_in(self, text, &TimeZone::UTC)
    }

    fn parse_moment(self, text: &str, zone: &TimeZone) -> Result<Time> {
        if self == Self::Calendar && text.trim().eq_ignore_ascii_case("now") {
            return Ok(Time::from_micros(Timestamp::now().as_microsecond()));
        }
        parse_time_in(self, text, zone)
    }

    fn parse_duration(self, text: &str) -> Result<Duration> {
        let text = text.trim();
        if self == Self::Calendar
            && let Some(duration) = of_calendar(text)
        {
            return duration;
        }
        let (duration, example) = match self {
            Self::Plain => (finite(text), "a number in the log's own unit, such as 12.5"),
            Self::Calendar => {
                (seconds(text), "a number and a unit, such as 90s, 15m, 6h, 3d, 2w, 3mo, 16bh or 5bd")
            }
        };
        let duration = duration.filter(|duration| duration.is_finite() && *duration >= 0.0);
        duration.map(Duration::Fixed).ok_or_else(|| misfit(self, text, "duration", example))
    }
}

/// Reads working hours, working days or months, if the text is a number with such a unit.
fn of_calendar(text: &str) -> Option<Result<Duration>> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic)?);
    let number = finite(number.trim()).filter(|number| *number >= 0.0)?;
    let (duration, most) = match unit.to_lowercase().as_str() {
        "bh" => (Duration::WorkingHours(number), 100_000.0),
        "bd" => (Duration::WorkingDays(number), 10_000.0),
        "mo" | "month" | "months" if number.fract() == 0.0 => (Duration::Months(number as i32), 1200.0),
        "mo" | "month" | "months" => {
            return Some(Err(misfit(Clock::Calendar, text, "duration", "whole months, or days")));
        }
        _ => return None,
    };
    let too_long =
        || Error::usage(format!("{text:?} is too long")).with_fix(format!("give at most {most}{unit}"));
    Some(if number <= most { Ok(duration) } else { Err(too_long()) })
}

fn parse_time_in(clock: Clock, text: &str, zone: &TimeZone) -> Result<Time> {
    let text = text.trim();
    let (time, example) = match clock {
        Clock::Plain => (finite(text).map(Time::from_number), "a number, such as 12.5"),
        Clock::Calendar => {
            (instant(text, zone), "a date or an instant, such as 2024-03-01 or 2024-03-01T09:30:00Z")
        }
    };
    time.ok_or_else(|| misfit(clock, text, "time", example))
}

fn misfit(clock: Clock, text: &str, wanted: &str, example: &str) -> Error {
    Error::usage(format!("{text:?} is not a {wanted} on this log's {} clock", clock.name()))
        .with_fix(format!("give {example}"))
}

fn finite(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.is_finite())
}

/// The instant that the text names, if every order of day and month agrees on it.
fn instant(text: &str, zone: &TimeZone) -> Option<Time> {
    let written = Written::parse(text)?;
    let civil = written.only_civil()?;
    Some(Time::from_micros(match written.offset(civil, zone).ok()? {
        Some(offset) => civil - offset,
        None => instant_in(zone, civil)?,
    }))
}

fn seconds(text: &str) -> Option<f64> {
    if text == "0" {
        return Some(0.0);
    }
    let mut rest = text;
    let mut total = 0.0;
    loop {
        let (number, tail) = rest.split_at(rest.find(char::is_alphabetic)?);
        let (unit, tail) = tail.split_at(tail.find(|c: char| !c.is_alphabetic()).unwrap_or(tail.len()));
        total += finite(number.trim()).filter(|number| *number >= 0.0)? * unit_seconds(unit)?;
        rest = tail.trim_start();
        if rest.is_empty() {
            return Some(total);
        }
    }
}

/// The seconds of a time that counts from some start: `0 days 08:16:00`, `1 day, 2:03:04.5`, `131:05:00`,
/// `1.02:03:04`, `1h 30m` or `PT1H30M`. Two numbers alone are minutes and seconds.
pub(crate) fn elapsed_seconds(text: &str) -> Option<f64> {
    if text.starts_with('P') {
        let span = jiff::fmt::temporal::SpanParser::new().parse_span(text).ok()?;
        return span.total((jiff::Unit::Second, jiff::SpanRelativeTo::days_are_24_hours())).ok();
    }
    if !text.starts_with(|first: char| first.is_ascii_digit()) || text.len() > 60 {
        return None;
    }
    let (days, clock) = text.rsplit_once(' ').unwrap_or(("", text));
    if !clock.contains(':') {
        return seconds(text).filter(|seconds| seconds.is_finite());
    }
    let is_plain = |number: &&str| number.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    let numbers: Vec<f64> =
        clock.split(':').map(|number| finite(Some(number).filter(is_plain)?)).collect::<Option<_>>()?;
    // .NET writes the days before a point: `1.02:03:04`.
    if let Some((days, rest)) = clock.split_once('.').filter(|(_, rest)| rest.contains(':')) {
        let days: u32 = days.parse().ok()?;
        return if clock == text { elapsed_seconds(&format!("{days}d {rest}")) } else { None };
    }
    let clock = match numbers[..] {
        _ if numbers[1..].iter().any(|number| *number >= 60.0) => return None,
        [hours, minutes, seconds] => 3600.0 * hours + 60.0 * minutes + seconds,
        [minutes, seconds] if days.is_empty() => 60.0 * minutes + seconds,
        [hours, minutes] => 3600.0 * hours + 60.0 * minutes,
        _ => return None,
    };
    Some(clock + if days.is_empty() { 0.0 } else { seconds(days.trim_end_matches(','))? })
        .filter(|total| total.is_finite())
}

fn unit_seconds(unit: &str) -> Option<f64> {
    // Elsewhere a capital M is a month, so it is not taken for a minute.
    if unit == "M" {
        return None;
    }
    Some(match unit.to_lowercase().as_str() {
        "us" | "µs" => 1e-6,
        "ms" => 1e-3,
        "s" | "sec" | "secs" | "second" | "seconds" => 1.0,
        "m" | "min" | "mins" | "minute" | "minutes" => 60.0,
        "h" | "hr" | "hrs" | "hour" | "hours" => 3600.0,
        "d" | "day" | "days" => 86_400.0,
        "w" | "week" | "weeks" => 7.0 * 86_400.0,
        "y" | "year" | "years" => 365.25 * 86_400.0,
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_need_a_unit_on_a_calendar_clock_only() {
        for (text, seconds) in [("90s", 90.0), ("1.5h", 5400.0), ("2w", 1_209_600.0), ("3h 10m", 11_400.0)] {
            assert_eq!(Clock::Calendar.parse_duration(text).unwrap(), Duration::Fixed(seconds));
        }
        let of_calendar = ["16bh", "2.5 BD", "3mo"].map(|text| Clock::Calendar.parse_duration(text).unwrap());
        assert_eq!(
            of_calendar,
            [Duration::WorkingHours(16.0), Duration::WorkingDays(2.5), Duration::Months(3)]
        );
        for text in
            ["", "5", "-1h", "1h30", "h", "3M", "infs", "1h -5m", "1.5mo", "1bd4bh", "-1bd", "99999bd"]
        {
            assert!(Clock::Calendar.parse_duration(text).is_err(), "{text}");
        }
        assert_eq!(Clock::Plain.parse_duration("1e3").unwrap(), Duration::Fixed(1000.0));
        for text in ["3d", "nan", "-1"] {
            assert!(Clock::Plain.parse_duration(text).is_err(), "{text}");
        }
    }

    #[test]
    fn typed_times_are_written_back_in_utc() {
        let again = |text| Clock::Calendar.parse_time(text).map(|time| Clock::Calendar.format_time(time));
        assert_eq!(again("2024-03-01").unwrap(), "2024-03-01T00:00:00Z");
        assert_eq!(again("2024-03-01 09:30:00.25+01:00").unwrap(), "2024-03-01T08:30:00.25Z");
        assert!(again("01/02/2024").is_err());
    }
}
