//! Dates and times as they are written in files: ISO 8601, its usual variants, and local habits.

use jiff::civil::{Date, DateTime, ISOWeekDate, Weekday};
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use super::scanner::Scanner;
pub(crate) use super::typed::elapsed_seconds;
use super::zone::named_offset;

/// Microseconds in a second.
pub(crate) const SECOND: i64 = 1_000_000;
/// Microseconds in a day.
pub(crate) const DAY: i64 = 86_400 * SECOND;

const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);

/// What a wall clock shows, as microseconds since it showed the start of 1970.
pub(crate) fn civil_micros(civil: DateTime) -> i64 {
    let since = civil.duration_since(EPOCH);
    since.as_secs() * SECOND + i64::from(since.subsec_nanos()).div_euclid(1000)
}

/// The inverse of [`civil_micros`], within the years -9999 to 9999.
pub(crate) fn civil_from_micros(micros: i64) -> Option<DateTime> {
    EPOCH.checked_add(jiff::SignedDuration::from_micros(micros)).ok()
}

/// Which part comes first in a date such as 01/02/03.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum DateOrder {
    Day,
    Month,
    Year,
}

impl DateOrder {
    pub const ALL: [Self; 3] = [Self::Day, Self::Month, Self::Year];
}

#[derive(Debug, Clone, Copy)]
enum Day {
    Known(Date),
    /// Three numbers whose order the text does not settle. `year_first` says whether people who
    /// write them this way ever begin with the year.
    Open {
        numbers: [i64; 3],
        year_first: bool,
    },
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Zone<'a> {
    /// Microseconds ahead of UTC.
    Offset(i64),
    Named(&'a str),
}

/// A date, perhaps with a time of day and a zone.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Written<'a> {
    day: Day,
    time_of_day: i64,
    zone: Option<Zone<'a>>,
    has_year: bool,
}

/// The year that stands in where a date has none. It has every day that any year has.
const LEAP_YEAR: i64 = 2000;

impl<'a> Written<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        Self::parse_with(text, |scanner| Self::date_then_time(scanner).or_else(|| Self::year_last(scanner)))
    }

    /// The same, where the year may be missing: `Mar 5 09:30:00`. See [`Self::has_year`].
    pub fn parse_any(text: &'a str) -> Option<Self> {
        Self::parse(text).or_else(|| Self::parse_with(text, Self::without_year))
    }

    fn parse_with(text: &'a str, read: impl Fn(Scanner<'a>) -> Option<Self>) -> Option<Self> {
        let mut scanner = Scanner::new(text);
        // `mar.` is March in one date and a Tuesday in another.
        let written = read(scanner).or_else(|| scanner.weekday().and_then(|()| read(scanner)))?;
        DateOrder::ALL.into_iter().any(|order| written.date(order).is_some()).then_some(written)
    }

    /// A month, a day and a time of day, perhaps with an offset in microseconds.
    pub fn of_no_year(month: i8, day: i8, time_of_day: i64, offset: Option<i64>) -> Option<Self> {
        let day = Day::Known(date(LEAP_YEAR, month.into(), day.into())?);
        Some(Self { day, time_of_day, zone: offset.map(Zone::Offset), has_year: false })
    }

    /// Without one, [`Self::civil`] is in a leap year that means nothing.
    pub fn has_year(&self) -> bool {
        self.has_year
    }

    pub fn has_zone(&self) -> bool {
        self.zone.is_some()
    }

    /// Whether the text is a time of day alone, such as `9:30 PM` or `21h30`.
    pub fn is_time_of_day(text: &str) -> bool {
        let mut scanner = Scanner::new(text);
        text.contains([':', 'h', 'm', 'M']) && scanner.time_of_day().is_some() && {
            let is_marked = scanner.passed().contains([':', 'h', 'm', 'M']);
            scanner.zone();
            is_marked && scanner.is_done()
        }
    }

    pub fn is_month(text: &str) -> bool {
        let mut scanner = Scanner::new(text.trim_end_matches('.'));
        scanner.month().is_some() && scanner.is_done()
    }

    /// Whether the text names a zone or gives an offset, and nothing else.
    pub fn is_zone(text: &str) -> bool {
        let mut scanner = Scanner::new(text);
        let is_known = |zone| match zone {
            Zone::Named(name) => {
                named_offset(name, 0, &TimeZone::UTC).is_some() || ["CST", "IST", "BST"].contains(&name)
            }
            Zone::Offset(_) => true,
        };
        scanner.zone().is_some_and(is_known) && scanner.is_done()
    }

    /// The date alone, of a text that has midnight after it.
    pub fn without_midnight(text: &'a str) -> Option<&'a str> {
        let mut scanner = Scanner::new(text);
        day(&mut scanner)?;
        Self::parse(text).filter(|written| written.time_of_day == 0).map(|_| scanner.passed())
    }

    /// As `date` prints it: `Mar 5 09:30:00 CET 2024`.
    fn year_last(mut scanner: Scanner<'a>) -> Option<Self> {
        let month = scanner.month()?;
        scanner.spaces();
        let day = scanner.number(1..=2)?;
        scanner.spaces().then_some(())?;
        let time_of_day = scanner.time_of_day()?;
        let zone = scanner.zone();
        scanner.spaces();
        let day = Day::Known(date(scanner.number(4..=4)?, month, day)?);
        scanner.is_done().then_some(Self { day, time_of_day, zone, has_year: true })
    }

    fn date_then_time(mut scanner: Scanner<'a>) -> Option<Self> {
        let day = day(&mut scanner)?;
        Self::time_on(day, scanner)
    }

    /// `Mar 5 09:30:00`, `5 March` or `03-05 09:30:00`.
    fn without_year(mut scanner: Scanner<'a>) -> Option<Self> {
        let day = match scanner.attempt(named_month_and_day) {
            Some((month, day)) => Day::Known(date(LEAP_YEAR, month, day)?),
            None => {
                let first = scanner.number(1..=2)?;
                let mark = ["/", "-", "."].into_iter().find(|mark| scanner.take(mark))?;
                let second = scanner.number(1..=2)?;
                scanner.take(mark);
                // Two numbers alone may be anything.
                (scanner.spaces() && scanner.digits_ahead() > 0).then_some(())?;
                Day::Open { numbers: [first, second, LEAP_YEAR], year_first: false }
            }
        };
        scanner.take(".");
        Self::time_on(day, scanner).map(|written| Self { has_year: false, ..written })
    }

    fn time_on(day: Day, mut scanner: Scanner<'a>) -> Option<Self> {
        let time_of_day = scanner.attempt(|scanner| {
            scanner.before_time();
            scanner.time_of_day()
        });
        let zone = scanner.zone();
        scanner.is_done().then_some(Self { day, time_of_day: time_of_day.unwrap_or(0), zone, has_year: true })
    }

    fn date(&self, order: DateOrder) -> Option<Date> {
        match (self.day, order) {
            (Day::Known(date), _) => Some(date),
            (Day::Open { numbers: [day, month, year], .. }, DateOrder::Day)
            | (Day::Open { numbers: [month, day, year], .. }, DateOrder::Month)
            | (Day::Open { numbers: [year, month, day], year_first: true }, DateOrder::Year) => {
                date(full_year(year), month, day)
            }
            _ => None,
        }
    }

    /// The wall clock's reading (see [`civil_micros`]), if the date exists in that order.
    pub fn civil(&self, order: DateOrder) -> Option<i64> {
        Some(civil_micros(self.date(order)?.at(0, 0, 0, 0)) + self.time_of_day)
    }

    /// The offset from UTC that the text gives, in microseconds. An abbreviation is looked up in
    /// `local` first. The error is a zone's name that is unknown or has several meanings.
    pub fn offset(&self, civil: i64, local: &TimeZone) -> Result<Option<i64>, &'a str> {
        match self.zone {
            None => Ok(None),
            Some(Zone::Offset(offset)) => Ok(Some(offset)),
            Some(Zone::Named(name)) => named_offset(name, civil, local).map(Some).ok_or(name),
        }
    }
}

fn date(year: i64, month: i64, day: i64) -> Option<Date> {
    Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()
}

/// POSIX's rule for two digits: 69 is 1969 and 68 is 2068.
pub(crate) fn full_year(year: i64) -> i64 {
    match year {
        0..69 => year + 2000,
        69..100 => year + 1900,
        _ => year,
    }
}

fn day(scanner: &mut Scanner) -> Option<Day> {
    let known = scanner.attempt(year_first).or_else(|| scanner.attempt(month_named));
    known.map(Day::Known).or_else(|| scanner.attempt(all_numbers))
}

/// `2024-03-05`, `2024/3/5`, `2024-Mar-05`, `20240305`, `2024-W10-2` or `2024-065`.
fn year_first(scanner: &mut Scanner) -> Option<Date> {
    if matches!(scanner.digits_ahead(), 8 | 12 | 14 | 17) {
        return date(scanner.digits(4)?, scanner.digits(2)?, scanner.digits(2)?);
    }
    let year = scanner.number(4..=4)?;
    scanner.between_parts();
    if scanner.take("W") {
        let week = scanner.digits(2)?;
        scanner.take("-");
        let weekday = Weekday::from_monday_one_offset(scanner.digits(1)? as i8).ok()?;
        return Some(ISOWeekDate::new(year as i16, week as i8, weekday).ok()?.date());
    }
    if scanner.follows('-')
        && let Some(ordinal) = scanner.number(3..=3)
    {
        return date(year, 1, 1)?.with().day_of_year(ordinal as i16).build().ok();
    }
    let month = scanner.month().or_else(|| scanner.number(1..=2))?;
    scanner.between_parts();
    let day = scanner.number(1..=2)?;
    scanner.take("日");
    date(year, month, day)
}

/// `5 March 2024`, `05-Mar-24`, `05MAR2024` or `March 5th, 2024`.
fn month_named(scanner: &mut Scanner) -> Option<Date> {
    let (month, day) = named_month_and_day(scanner)?;
    scanner.between_named_parts();
    if let Some(year) = scanner.number(4..=4) {
        scanner.any_word(&["г.", "года", "r."]);
        return date(year, month, day);
    }
    let year = scanner.number(2..=2)?;
    // In `Mar 5 09:30:00`, which has no year, the 09 is an hour.
    date(full_year(year), month, day).filter(|_| !scanner.take(":"))
}

fn named_month_and_day(scanner: &mut Scanner) -> Option<(i64, i64)> {
    let leading = scanner.month();
    scanner.between_parts();
    let day = scanner.number(1..=2)?;
    scanner.ordinal_suffix();
    if leading.is_none() {
        scanner.between_named_parts();
    }
    Some((leading.or_else(|| scanner.month())?, day))
}

/// `05/03/2024`, `5.3.24` or `24-03-05`.
fn all_numbers(scanner: &mut Scanner) -> Option<Day> {
    let first = scanner.number(1..=2)?;
    let mark = ["/", ".", "-", " "].into_iter().find(|mark| scanner.take(mark))?;
    scanner.spaces();
    let second = scanner.number(1..=2)?;
    scanner.take(mark).then_some(())?;
    scanner.spaces();
    if let Some(year) = scanner.number(4..=4) {
        // 01/01/0001 is a placeholder, and not a date of 2001.
        return Some(if year < 100 {
            Day::Known(date(year, 1, 1)?)
        } else {
            Day::Open { numbers: [first, second, year], year_first: false }
        });
    }
    Some(Day::Open { numbers: [first, second, scanner.number(2..=2)?], year_first: mark != "." })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use crate::log::{Clock, ClockText, Time};

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 3000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_written_instant_reads_back_and_a_mangled_one_never_panics(
            micros in -4_000_000_000_000_000_i64..8_000_000_000_000_000,
            at in 0_usize..20,
            cut in 0_usize..4,
            noise in "([0-9]{1,20}|[-+:./,TWZ \\[(é年−]|Mar|pm|CET|Europe/Rome){0,4}",
        ) {
            let time = Time::from_micros(micros);
            let mut text = Clock::Calendar.format_time(time);
            prop_assert_eq!(Clock::Calendar.parse_time(&text).ok(), Some(time));
            text.replace_range(at..text.len().min(at + cut), &noise);
            // Whatever a strict parser takes must mean the same here.
            if let (Some(own), Ok(strict)) = (read(&text), text.parse::<jiff::Timestamp>()) {
                let own: jiff::Timestamp = own.parse().unwrap();
                prop_assert!((0..1000).contains(&(strict.as_nanosecond() - own.as_nanosecond())), "{}", text);
            }
        }
    }

    fn read(text: &str) -> Option<String> {
        Clock::Calendar.parse_time(text).ok().map(|time| Clock::Calendar.format_time(time))
    }

    #[test]
    fn every_spelling_gives_the_same_instant() {
        for text in [
            "2024-03-25T21:30:00Z",
            "2024-03-25t21:30z",
            "2024-03-25 21:30:00.000000000 +0000 UTC",
            "2024-03-25 22:30:00,0+01",
            "2024-03-26T03:00:00+05:30[Asia/Kolkata]",
            "2024-03-25 22:30:00 Europe/Rome",
            "2024/3/25 9:30 p.m.",
            "2024-03-25_21-30-00",
            "2024-W13-1T21:30",
            "2024-085T21:30",
            "20240325T213000Z",
            "20240325213000",
            "2024年3月25日 21:30",
            "25.03.2024, 21.30.00",
            "25.3.24 21:30",
            "3/25/2024 9:30:00\u{202f}PM",
            "25/Mar/2024:14:30:00 -0700",
            "25MAR2024:21:30:00",
            "25-Mar-24 09.30.00.000000 PM",
            "25. März 2024 21:30",
            "March 25th, 2024 at 9:30pm",
            "Montag, den 25. März 2024 um 21:30 Uhr",
            "lun. 25 mars 2024 à 21 h 30",
            "lunes, 25 de marzo de 2024, a las 21:30",
            "segunda-feira, 25 de março de 2024 às 21:30",
            "25 marzo 2024 alle ore 21.30",
            "25 mrt. 2024 om 21:30 uur",
            "25 marca 2024 r., godz. 21:30",
            "25 марта 2024 г. в 21:30",
            "20240325-21:30:00:000",
            "20240325-213000",
            "Mon, 25 Mar 2024 17:30:00 EDT",
            "Mon Mar 25 22:30:00 CET 2024",
            "Mon Mar 25 21:30:00 2024",
            "Mon Mar 25 2024 22:30:00 GMT+0100 (Central European Standard Time)",
        ] {
            assert_eq!(read(text).as_deref(), Some("2024-03-25T21:30:00Z"), "{text}");
        }
    }

    #[test]
    fn the_edges_of_a_day_are_right() {
        assert_eq!(read("2024-03-25 12:05 AM").unwrap(), "2024-03-25T00:05:00Z");
        assert_eq!(read("2024-03-25 12:05 PM").unwrap(), "2024-03-25T12:05:00Z");
        assert_eq!(read("2024-03-25T24:00:00").unwrap(), "2024-03-26T00:00:00Z");
        assert_eq!(read("2016-12-31T23:59:60Z").unwrap(), "2016-12-31T23:59:59Z");
        assert_eq!(read("1969-12-31T23:59:59.1234567").unwrap(), "1969-12-31T23:59:59.123456Z");
    }

    #[test]
    fn what_is_not_one_instant_is_refused() {
        for text in [
            "2023-02-29",
            "2024-03-25 25:00",
            "2024-03-25 24:30",
            "2024-03-25 13:00 AM",
            "2024-03-25 10:00 CST",
            "2024-03-25 10:00 or so",
            "2024-03-25 10:0",
            "Mar 25 21:30:00",
            "Mar 25 21:30",
            "2024-03",
            "21:30",
            "1234.567",
        ] {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
