//! Formats values for people to read.

use std::borrow::Cow;

use jiff::tz::TimeZone;
use portent_core::calendar::Duration;
use portent_core::event::{Clock, DAY, HOUR, Time};

use super::table::{Meaning, Value};

/// One cell of a table that a person reads.
pub(crate) fn cell(value: Value<'_>, meaning: Meaning, clock: Clock, zone: &TimeZone) -> String {
    match (value, meaning) {
        (Value::Null, _) => "-".to_owned(),
        (Value::Text(text), _) => printable(text).into_owned(),
        (Value::Flag(flag), _) => if flag { "yes" } else { "no" }.to_owned(),
        (Value::Integer(whole), Meaning::Count) if whole >= 0 => count(whole.unsigned_abs()),
        (Value::Integer(whole), _) => whole.to_string(),
        (Value::Instant(instant), _) => local_time(Clock::Calendar, zone, instant),
        (Value::Real(real), Meaning::Share) => share(real),
        (Value::Real(real), Meaning::Factor) => factor(real),
        (Value::Real(real), Meaning::Duration) => duration(clock, real),
        (Value::Real(real), Meaning::Time | Meaning::Real) => precise(real),
        (Value::Real(real), _) => number(real),
    }
}

/// `1,234,567`.
pub(crate) fn count(count: u64) -> String {
    indicatif::HumanCount(count).to_string()
}

/// `1 event`, `1,200 events`.
pub(crate) fn counted(things: u64, noun: &str) -> String {
    format!("{} {noun}{}", count(things), if things == 1 { "" } else { "s" })
}

/// Three significant digits, and every digit before the point.
pub(crate) fn number(number: f64) -> String {
    let size = number.abs();
    if size == 0.0 {
        "0".to_owned()
    } else if !(1e-4..1e12).contains(&size) {
        format!("{number:.1e}")
    } else if size >= 99.95 {
        format!("{}{}", if number < 0.0 { "-" } else { "" }, count(size.round() as u64))
    } else {
        decimals(number, (2.0 - size.log10().floor()) as usize)
    }
}

/// `42%`. Only certainty shows as `0%` or `100%`.
pub(crate) fn share(share: f64) -> String {
    let percent = share * 100.0;
    if percent > 0.0 && percent < 0.1 {
        "<0.1%".to_owned()
    } else if percent > 99.9 && percent < 100.0 {
        ">99.9%".to_owned()
    } else {
        format!("{}%", decimals(percent, usize::from(!(9.95..99.0).contains(&percent))))
    }
}

/// `×2.5`. A factor from or to a chance of zero is only kept finite for the sake of other formats.
pub(crate) fn factor(factor: f64) -> String {
    match factor {
        ..1e-200 => "×0".to_owned(),
        1e200.. => "×∞".to_owned(),
        _ => format!("×{}", number(factor)),
    }
}

/// `3h 10m` on a calendar clock, a number on a plain one.
pub(crate) fn duration(clock: Clock, duration: f64) -> String {
    const UNITS: [(f64, &str); 5] = [(365.0 * DAY, "y"), (DAY, "d"), (HOUR, "h"), (60.0, "m"), (1.0, "s")];
    if clock == Clock::Plain {
        return number(duration);
    }
    if duration < 0.0 {
        return format!("-{}", self::duration(clock, -duration));
    }
    for pair in UNITS.windows(2) {
        let (large, large_name) = pair[0];
        let (small, small_name) = pair[1];
        let rounded = (duration / small).round() * small;
        if rounded >= large {
            let whole = (rounded / large).floor();
            let rest = rounded % large / small;
            let rest =
                if rest > 0.0 && whole < 10.0 { format!(" {rest}{small_name}") } else { String::new() };
            let whole = if whole < 10.0 { whole } else { (duration / large).round() };
            return format!("{}{large_name}{rest}", number(whole));
        }
    }
    match duration {
        0.0 => "0s".to_owned(),
        ..0.001 => format!("{}µs", number(duration * 1e6)),
        ..0.9995 => format!("{:.0}ms", duration * 1e3),
        _ => format!("{}s", decimals(duration, usize::from(duration < 10.0))),
    }
}

/// A duration as a user gave it: `2d`, `16 working hours`, `3 months`.
pub(crate) fn given_duration(clock: Clock, given: Duration) -> String {
    let (amount, unit) = match given {
        Duration::Fixed(length) => return duration(clock, length),
        Duration::WorkingHours(hours) => (hours, "working hour"),
        Duration::WorkingDays(days) => (days, "working day"),
        Duration::Months(months) => (months.into(), "month"),
    };
    format!("{amount} {unit}{}", if amount == 1.0 { "" } else { "s" })
}

/// `2024-03-01 14:05:00`, in UTC, or a plain clock's number.
pub(crate) fn time(clock: Clock, time: Time) -> String {
    local_time(clock, &TimeZone::UTC, time)
}

/// A time in a zone, which is named unless it is UTC: `2024-03-01 15:05:00 CET`.
pub(crate) fn local_time(clock: Clock, zone: &TimeZone, time: Time) -> String {
    let format = if *zone == TimeZone::UTC { "%Y-%m-%d %H:%M:%S" } else { "%Y-%m-%d %H:%M:%S %Z" };
    match (clock, jiff::Timestamp::from_microsecond(time.micros())) {
        (Clock::Calendar, Ok(instant)) => {
            instant.to_zoned_datetime(zone.clone()).strftime(format).to_string()
        }
        _ => precise(time.number()),
    }
}

/// What a sentence puts after times that do not name their zone.
pub(crate) fn utc_mark(zone: &TimeZone) -> &'static str {
    if *zone == TimeZone::UTC { " UTC" } else { "" }
}

/// Four decimals, and at least three significant digits.
fn precise(real: f64) -> String {
    if (0.01..1e18).contains(&real.abs()) { decimals(real, 4) } else { number(real) }
}

/// `▁▃█▂`: one mark a value, with the largest at full height.
pub(crate) fn sparkline(values: &[f64]) -> String {
    const MARKS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
    let largest = values.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    values.iter().map(|value| MARKS[((value / largest * 7.0).round() as usize).min(7)]).collect()
}

/// Spells out the characters that would move a terminal's cursor, colour it or reorder its text.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    let acts = |letter: char| {
        letter.is_control() || matches!(letter, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    if !text.contains(acts) {
        return Cow::Borrowed(text);
    }
    let spell = |letter: char| if acts(letter) { letter.escape_default().to_string() } else { letter.into() };
    Cow::Owned(text.chars().map(spell).collect())
}

/// At most `places` decimals, with no trailing zeros.
fn decimals(number: f64, places: usize) -> String {
    let text = format!("{number:.places$}");
    if places == 0 { text } else { text.trim_end_matches('0').trim_end_matches('.').to_owned() }
}

/// A duration in its largest unit alone, where a smaller one would add less than a half.
pub(crate) fn rough_duration(clock: Clock, length: f64) -> String {
    let unit = [DAY, HOUR, 60.0].into_iter().find(|&unit| clock == Clock::Calendar && length >= 2.0 * unit);
    duration(clock, unit.map_or(length, |unit| (length / unit).round() * unit))
}

/// A value as one word of a shell's command.
pub(crate) fn shell_word(value: &str) -> String {
    let is_plain = value.chars().all(|letter| letter.is_alphanumeric() || "._-/:=,".contains(letter))
        && !value.is_empty();
    if is_plain { value.to_owned() } else { format!("'{}'", value.replace('\'', r"'\''")) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_read_as_people_say_them() {
        let cases = [
            (0.0, "0s"),
            (0.25, "250ms"),
            (2.54, "2.5s"),
            (59.7, "1m"),
            (90.0, "1m 30s"),
            (11_400.0, "3h 10m"),
            (86_399.0, "1d"),
            (12.6 * 86_400.0, "13d"),
            (400.0 * 86_400.0, "1y 35d"),
            (-90.0, "-1m 30s"),
        ];
        for (seconds, text) in cases {
            assert_eq!(duration(Clock::Calendar, seconds), text);
        }
        assert_eq!(duration(Clock::Plain, 0.012_345), "0.0123");
    }

    #[test]
    fn only_certainty_shows_as_certain() {
        let shown = [0.0, 1e-9, 0.034, 0.42, 0.996, 0.999_99, 1.0].map(share);
        assert_eq!(shown, ["0%", "<0.1%", "3.4%", "42%", "99.6%", ">99.9%", "100%"]);
    }

    #[test]
    fn numbers_keep_three_digits() {
        assert_eq!([1234.5, -12.345, 10.0, 1e-7].map(number), ["1,235", "-12.3", "10", "1.0e-7"]);
    }

    #[test]
    fn control_characters_are_spelled_out() {
        assert_eq!(printable("a\u{1b}[2J\n\u{202e}é"), "a\\u{1b}[2J\\n\\u{202e}é");
    }
}
