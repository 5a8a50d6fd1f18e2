//! Numbers in a time column: how they are written, and what their size says they count.

use serde::{Deserialize, Serialize};

use super::civil::{DAY, SECOND};
use super::written::{DateOrder, Written};

/// What a number in a time column counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum TimeUnit {
    /// Seconds since 1970.
    Seconds,
    /// Milliseconds since 1970.
    Millis,
    /// Microseconds since 1970.
    Micros,
    /// Nanoseconds since 1970.
    Nanos,
    /// Julian days.
    Julian,
    /// Spreadsheet days since 1900.
    Excel,
    /// Microseconds since 1601, as Chrome keeps them.
    Webkit,
    /// Seconds since 2001, as Safari and Core Data keep them.
    Apple,
    /// The log's own unit, on no calendar.
    Plain,
}

/// The mark before the fraction of a number.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DecimalMark {
    /// `1,234.5`
    #[default]
    Point,
    /// `1.234,5`
    Comma,
}

/// A number in a cell. Whole numbers are kept apart, because nanoseconds since 1970 do not fit a float.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Number {
    Whole(i64),
    Real(f64),
}

/// Whether the text is a number, with either decimal mark.
pub(crate) fn is_numeral(text: &str) -> bool {
    [DecimalMark::Point, DecimalMark::Comma].into_iter().any(|mark| Number::parse(text, mark).is_some())
}

impl Number {
    /// Reads `1234.5`, `1.2e3` or `1,234.5`, or the same with the marks exchanged.
    pub fn parse(text: &str, mark: DecimalMark) -> Option<Self> {
        if let Ok(whole) = text.parse() {
            return Some(Self::Whole(whole));
        }
        if text.len() > 400 || text.contains([':', '/']) {
            return None;
        }
        let (decimal, other) = if mark == DecimalMark::Point { ('.', ',') } else { (',', '.') };
        let is_grouping = |c: char| c == other || c.is_whitespace() || matches!(c, '\'' | '’');
        let text = text.replace('−', "-");
        let (whole, fraction) =
            text.split_once(decimal).map_or((&*text, None), |(whole, rest)| (whole, Some(rest)));
        if whole.contains(is_grouping) {
            let mut groups = whole.trim_start_matches(['-', '+']).split(is_grouping);
            let first = groups.next()?;
            let is_three_digits =
                |group: &str| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit());
            if !(1..=3).contains(&first.len()) || first.starts_with('0') || !groups.all(is_three_digits) {
                return None;
            }
        }
        let bare = whole.replace(is_grouping, "")
            + &fraction.map_or(String::new(), |fraction| format!(".{fraction}"));
        let real = || bare.parse().ok().filter(|real: &f64| real.is_finite()).map(Self::Real);
        bare.parse().ok().map(Self::Whole).or_else(real)
    }

    pub fn real(self) -> f64 {
        match self {
            Self::Whole(whole) => whole as f64,
            Self::Real(real) => real,
        }
    }

    /// Microseconds since 1970, if the number counts `unit`.
    pub fn micros(self, unit: TimeUnit) -> i64 {
        let scaled = |micros_each: i64| match self {
            Self::Whole(whole) => whole.saturating_mul(micros_each),
            Self::Real(real) => (real.trunc() as i64)
                .saturating_mul(micros_each)
                .saturating_add((real.fract() * micros_each as f64).round() as i64),
        };
        // A float of days holds no microseconds, only noise in their place.
        let days_since =
            |origin: f64| (((self.real() - origin) * 86_400_000.0).round() as i64).saturating_mul(1000);
        match (unit, self) {
            (TimeUnit::Seconds, _) => scaled(SECOND),
            (TimeUnit::Millis, _) => scaled(1000),
            (TimeUnit::Micros | TimeUnit::Plain, _) => scaled(1),
            (TimeUnit::Nanos, Self::Whole(whole)) => whole.div_euclid(1000),
            (TimeUnit::Nanos, Self::Real(real)) => (real / 1000.0).round() as i64,
            (TimeUnit::Julian, _) => days_since(2_440_587.5),
            // Excel counts a 29 February 1900, which never was.
            (TimeUnit::Excel, _) if (0.0..60.0).contains(&self.real()) => days_since(25_568.0),
            (TimeUnit::Excel, _) => days_since(25_569.0),
            (TimeUnit::Webkit, _) => scaled(1).saturating_sub(134_774 * DAY),
            (TimeUnit::Apple, _) => scaled(SECOND).saturating_add(11_323 * DAY),
        }
    }

    /// The wall clock that digits such as 20240305 or 20240305213000 spell.
    pub fn as_digits(self) -> Option<i64> {
        let real = self.real();
        let is_year = |scale: f64| (1900.0 * scale..2101.0 * scale).contains(&real);
        if real.fract() != 0.0 || ![1e4, 1e8, 1e10].into_iter().any(is_year) {
            return None;
        }
        Written::parse(&real.to_string())?.civil(DateOrder::Year)
    }

    pub(crate) fn size(self) -> Size {
        let real = self.real();
        // The first and last days of years 1 and 9999, in any unit since 1970, or as digits.
        let is_edge = |scale: f64| {
            (253_402_214_400.0..=253_402_300_800.0).contains(&(real / scale))
                && (real / scale + 1.0) % 86_400.0 < 2.0
                || real / scale == -62_135_596_800.0
        };
        match real {
            0.0 => Size::Zero,
            -1e4..1e4 => Size::Tiny,
            32_874.0..54_789.0 => Size::Counts(TimeUnit::Excel),
            2_415_020.0..2_488_070.0 => Size::Counts(TimeUnit::Julian),
            99_991_231.0 => Size::Placeholder,
            1e8..4.2e9 => Size::Counts(TimeUnit::Seconds),
            _ if [1.0, 1e3, 1e6].into_iter().any(is_edge) => Size::Placeholder,
            _ if self.as_digits().is_some() => Size::Digits,
            1e11..4.2e12 => Size::Counts(TimeUnit::Millis),
            1e14..4.2e15 => Size::Counts(TimeUnit::Micros),
            1e17..4.2e18 => Size::Counts(TimeUnit::Nanos),
            _ => Size::Other,
        }
    }
}

/// What a number would be, going by its size alone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Size {
    Zero,
    /// A plain time, or a code such as -1 among dates.
    Tiny,
    /// The number is a date of our era if it counts this unit.
    Counts(TimeUnit),
    /// See [`Number::as_digits`].
    Digits,
    Placeholder,
    Other,
}

impl Size {
    pub fn describe(self) -> &'static str {
        match self {
            Self::Counts(TimeUnit::Seconds) => "seconds since 1970",
            Self::Counts(TimeUnit::Millis) => "milliseconds since 1970",
            Self::Counts(TimeUnit::Micros) => "microseconds since 1970",
            Self::Counts(TimeUnit::Nanos) => "nanoseconds since 1970",
            Self::Counts(TimeUnit::Julian) => "Julian days",
            Self::Counts(TimeUnit::Excel) => "spreadsheet serial dates",
            Self::Counts(TimeUnit::Webkit) => "microseconds since 1601",
            Self::Counts(TimeUnit::Apple) => "seconds since 2001",
            Self::Digits => "dates written as digits",
            _ => "plain numbers",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn grouping_must_be_in_threes() {
        let both = |text| {
            [DecimalMark::Point, DecimalMark::Comma].map(|mark| Number::parse(text, mark).map(Number::real))
        };
        assert_eq!(both("1,234"), [Some(1234.0), Some(1.234)]);
        assert_eq!(both("1.234,5"), [None, Some(1234.5)]);
        assert_eq!(both("0,125"), [None, Some(0.125)]);
        assert_eq!(both("1 234.5"), [Some(1234.5), None]);
        assert_eq!(both("1.5e3"), [Some(1500.0), None]);
        for text in ["25.03.2024", "nan", "inf", "1e999", "", "-", "081109 203615"] {
            assert_eq!(both(text), [None, None], "{text}");
        }
    }

    #[test]
    fn every_unit_reaches_the_same_instant() {
        for (number, unit) in [
            (Number::Real(1_711_402_200.25), TimeUnit::Seconds),
            (Number::Whole(1_711_402_200_250_000_999), TimeUnit::Nanos),
            (Number::Real(2_460_395.395_836_227), TimeUnit::Julian),
            (Number::Real(45_376.895_836_226_9), TimeUnit::Excel),
            (Number::Whole(13_355_875_800_250_000), TimeUnit::Webkit),
            (Number::Real(733_095_000.25), TimeUnit::Apple),
        ] {
            assert_eq!(number.micros(unit), 1_711_402_200_250_000, "{unit:?}");
        }
    }
}
