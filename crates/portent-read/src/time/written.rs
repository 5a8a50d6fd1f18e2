//! The one parser of written dates and times: ISO 8601, its usual variants, and the habits of people and loggers.

use jiff::civil::{Date, ISOWeekDate, Weekday};
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use super::civil::civil_micros;
use super::scanner::{Scanner, Setting, Zone};
use super::zone;

/// The year that stands in where a date has none. It has every day that any year has.
const LEAP_YEAR: i64 = 2000;

/// Which part comes first in a date such as 01/02/03.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum DateOrder {
    #[default]
    Day,
    Month,
    Year,
}

impl DateOrder {
    pub const ALL: [Self; 3] = [Self::Day, Self::Month, Self::Year];
}

/// A way to write a date.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Notation {
    /// `2024-03-05`, `2024/3/5`, `2024-Mar-05`, `20240305`, `2024-W10-2` or `2024-065`.
    YearFirst,
    /// `5 March 2024`, `05-Mar-24`, `05MAR2024` or `March 5th, 2024`.
    MonthNamed,
    /// `05/03/2024`, `5.3.24` or `24-03-05`.
    Numbers,
    /// `Mar 5` or `5 March`. The year may follow the time of day, as it does in the output of `date`.
    NamedDay,
    /// `03-05`.
    NumberedDay,
    /// `240305`, which only a log's line is taken to mean as a date.
    SixDigits,
    /// `I0305`: the letter of a level, the month and the day, as in the lines of Google's glog.
    Glog,
}

impl Notation {
    /// In the order in which they are tried.
    pub const ALL: [Self; 7] = [
        Self::YearFirst,
        Self::MonthNamed,
        Self::Numbers,
        Self::NamedDay,
        Self::NumberedDay,
        Self::SixDigits,
        Self::Glog,
    ];

    /// Reads a date in this notation.
    fn date<'a>(self, scanner: &mut Scanner<'a>) -> Option<Written<'a>> {
        match self {
            Self::YearFirst => year_first(scanner),
            Self::MonthNamed => month_named(scanner),
            Self::Numbers => all_numbers(scanner),
            Self::NamedDay => {
                let (month, day) = named_month_and_day(scanner)?;
                scanner.take(".");
                Some(Written::on(None, month, day))
            }
            Self::NumberedDay => {
                let first = scanner.number(1..=2)?;
                let mark = scanner.any_mark(&["/", "-", "."])?;
                let second = scanner.number(1..=2)?;
                scanner.take(mark);
                // Two numbers with no time of day after them may be anything.
                (scanner.is_in_line() || (scanner.spaces() && scanner.digits_ahead() > 0)).then_some(())?;
                Some(Written { has_year: false, ..Written::unordered([first, second, LEAP_YEAR], false) })
            }
            Self::SixDigits if scanner.is_in_line() && matches!(scanner.digits_ahead(), 6 | 12) => {
                Some(Written::unordered([scanner.digits(2)?, scanner.digits(2)?, scanner.digits(2)?], true))
            }
            Self::Glog if scanner.is_in_line() => {
                scanner.rest = scanner.rest.strip_prefix(['D', 'I', 'W', 'E', 'F'])?;
                let digits = scanner.number(4..=4)?;
                Some(Written::on(None, digits / 100, digits % 100))
            }
            Self::SixDigits | Self::Glog => None,
        }
    }
}

#[derive(Debug, Clone, Copy)]
enum Day {
    /// The year, the month and the day.
    Ordered([i64; 3]),
    /// Three numbers whose order is ambiguous. `may_begin_with_year` says whether this notation ever has the year
    /// first.
    Unordered { numbers: [i64; 3], may_begin_with_year: bool },
}

/// A date, perhaps with a time of day and a zone. The order of its numbers, its year and the meaning of its
/// zone may be left for the whole column to settle.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Written<'a> {
    day: Day,
    /// Without a year, [`Self::civil`] is in a leap year that means nothing.
    pub has_year: bool,
    /// Microseconds since midnight.
    pub time_of_day: i64,
    zone: Option<Zone<'a>>,
}

impl<'a> Written<'a> {
    /// Reads a text that is a date with a year, and nothing else.
    pub fn parse(text: &'a str) -> Option<Self> {
        Self::parse_whole(text, Setting::Cell).filter(|written| written.has_year)
    }

    /// Reads a text that is a date, with or without a year, and nothing else.
    pub fn parse_whole(text: &'a str, setting: Setting) -> Option<Self> {
        Notation::ALL.into_iter().find_map(|notation| {
            let (written, length) = Self::parse_prefix(text, notation, setting)?;
            (text[length..].trim_start().is_empty() && written.exists()).then_some(written)
        })
    }

    /// Reads the time that begins a text, and returns its length too. Its date may be one such as 30 February.
    pub fn parse_prefix(text: &'a str, notation: Notation, setting: Setting) -> Option<(Self, usize)> {
        let mut scanner = Scanner::new(text, setting);
        // `mar.` is March in one date and a Tuesday in another.
        Self::scan(scanner, notation)
            .or_else(|| scanner.weekday().and_then(|()| Self::scan(scanner, notation)))
    }

    fn scan(mut scanner: Scanner<'a>, notation: Notation) -> Option<(Self, usize)> {
        let mut written = notation.date(&mut scanner)?;
        let time_of_day = scanner.attempt(|scanner| {
            scanner.before_time();
            let date = scanner.passed();
            let micros = scanner.time_of_day()?;
            let clock = &scanner.passed()[date.len()..];
            (!scanner.is_in_line() || is_surely_a_time(date, clock, written.has_year)).then_some(micros)
        });
        if scanner.is_in_line() && time_of_day.is_none() {
            return None;
        }
        written.time_of_day = time_of_day.unwrap_or(0);
        written.zone = scanner.zone();
        if notation == Notation::NamedDay
            && time_of_day.is_some()
            && let Some(year) = scanner.attempt(year_last)
        {
            written = written.in_year(year);
            written.zone = written.zone.or_else(|| scanner.zone());
        }
        let is_plausible = |[year, month, day]: [i64; 3]| {
            (1970..2200).contains(&year) && (1..=12).contains(&month) && (1..=31).contains(&day)
        };
        let mut readings = DateOrder::ALL.into_iter().filter_map(|order| written.year_month_day(order));
        let is_time = !scanner.is_in_line() || (!scanner.is_in_word() && readings.any(is_plausible));
        is_time.then_some((written, scanner.passed().len()))
    }

    /// The midnight that begins a day.
    pub fn on(year: Option<i64>, month: i64, day: i64) -> Self {
        let day = Day::Ordered([year.unwrap_or(LEAP_YEAR), month, day]);
        Self { day, has_year: year.is_some(), time_of_day: 0, zone: None }
    }

    fn unordered(numbers: [i64; 3], may_begin_with_year: bool) -> Self {
        let day = Day::Unordered { numbers, may_begin_with_year };
        Self { day, has_year: true, time_of_day: 0, zone: None }
    }

    /// Gives a year to a date that has none.
    pub fn in_year(mut self, year: i64) -> Self {
        let (Day::Ordered([own, ..]) | Day::Unordered { numbers: [.., own], .. }) = &mut self.day;
        *own = year;
        Self { has_year: true, ..self }
    }

    /// Adds a text that holds the rest of the time: a time of day, AM or PM, a zone, or several of those.
    pub fn followed_by(mut self, text: &'a str) -> Option<Self> {
        let mut scanner = Scanner::new(text, Setting::Cell);
        let own = scanner.attempt(|scanner| scanner.meridiem(self.time_of_day)).or_else(|| {
            scanner.attempt(|scanner| {
                scanner.before_time();
                // Four digits alone may be a time that has lost its leading zeros.
                (self.time_of_day == 0 && scanner.digits_ahead() != 4).then(|| scanner.time_of_day())?
            })
        });
        self.time_of_day = own.unwrap_or(self.time_of_day);
        // A zone's name after an offset only repeats it.
        self.zone = self.zone.or(scanner.zone());
        scanner.is_done().then_some(self)
    }

    /// The date without its zone, if its time of day is midnight.
    pub fn date_alone(self) -> Option<Self> {
        (self.time_of_day == 0).then_some(Self { zone: None, ..self })
    }

    /// Sets the offset from UTC in microseconds, unless the time has a zone already.
    pub fn with_offset(self, offset: Option<i64>) -> Self {
        Self { zone: self.zone.or(offset.map(Zone::Offset)), ..self }
    }

    pub fn has_zone(&self) -> bool {
        self.zone.is_some()
    }

    /// Whether the calendar has this date, in some order of its numbers.
    pub fn exists(&self) -> bool {
        DateOrder::ALL.into_iter().any(|order| self.date(order).is_some())
    }

    /// Whether the text is a time of day alone, such as `9:30 PM` or `21h30`.
    pub fn is_time_of_day(text: &str) -> bool {
        let mut scanner = Scanner::new(text, Setting::Cell);
        text.contains([':', 'h', 'm', 'M']) && scanner.time_of_day().is_some() && {
            let is_marked = scanner.passed().contains([':', 'h', 'm', 'M']);
            scanner.zone();
            is_marked && scanner.is_done()
        }
    }

    /// The number, from 1, of the month that the text names.
    pub fn month(text: &str) -> Option<i64> {
        let mut scanner = Scanner::new(text.trim_end_matches('.'), Setting::Cell);
        let month = scanner.month()?;
        scanner.is_done().then_some(month)
    }

    /// Whether the text names a zone or gives an offset, and nothing else.
    pub fn is_zone(text: &str) -> bool {
        let mut scanner = Scanner::new(text, Setting::Cell);
        let is_known = |zone| !matches!(zone, Zone::Named(name) if !zone::is_known(name));
        scanner.zone().is_some_and(is_known) && scanner.is_done()
    }

    /// The date's numbers, if it may be written in this order.
    pub fn year_month_day(&self, order: DateOrder) -> Option<[i64; 3]> {
        match (self.day, order) {
            (Day::Ordered(numbers), _) => Some(numbers),
            (Day::Unordered { numbers: [day, month, year], .. }, DateOrder::Day)
            | (Day::Unordered { numbers: [month, day, year], .. }, DateOrder::Month)
            | (Day::Unordered { numbers: [year, month, day], may_begin_with_year: true }, DateOrder::Year) => {
                Some([full_year(year), month, day])
            }
            _ => None,
        }
    }

    fn date(&self, order: DateOrder) -> Option<Date> {
        let [year, month, day] = self.year_month_day(order)?;
        Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()
    }

    /// The civil time, if the date exists in that order.
    pub fn civil(&self, order: DateOrder) -> Option<i64> {
        Some(civil_micros(self.date(order)?.at(0, 0, 0, 0)) + self.time_of_day)
    }

    /// The civil time in each of [`DateOrder::ALL`].
    pub fn readings(&self) -> [Option<i64>; 3] {
        DateOrder::ALL.map(|order| self.civil(order))
    }

    /// The civil time, if every order in which the date exists agrees on it.
    pub fn only_civil(&self) -> Option<i64> {
        let mut readings = self.readings().into_iter().flatten();
        readings.next().filter(|first| readings.all(|other| other == *first))
    }

    /// The civil time and whether it is in UTC, if nothing about it is left for the whole column to settle.
    pub fn settled(&self) -> Option<(i64, bool)> {
        let is_settled =
            self.has_year && matches!((self.day, self.zone), (Day::Ordered(_), None | Some(Zone::Offset(0))));
        if is_settled { Some((self.civil(DateOrder::Year)?, self.has_zone())) } else { None }
    }

    /// The offset from UTC that the text gives, in microseconds. An abbreviation is looked up in
    /// `local` first. The error is a zone's name that is unknown or has several meanings.
    pub fn offset(&self, civil: i64, local: &TimeZone) -> Result<Option<i64>, &'a str> {
        match self.zone {
            None => Ok(None),
            Some(Zone::Offset(offset)) => Ok(Some(offset)),
            Some(Zone::Named(name)) => zone::named_offset(name, civil, local).map(Some).ok_or(name),
        }
    }
}

impl From<Date> for Written<'_> {
    fn from(date: Date) -> Self {
        Self::on(Some(date.year().into()), date.month().into(), date.day().into())
    }
}

/// POSIX's rule for two digits: 69 is 1969 and 68 is 2068.
pub(crate) fn full_year(year: i64) -> i64 {
    match year {
        0..69 => year + 2000,
        69..100 => year + 1900,
        _ => year,
    }
}

/// Whether what follows a date in a line is its time of day. `12.50` may be a price, and `120000` an id.
fn is_surely_a_time(date: &str, clock: &str, has_year: bool) -> bool {
    if matches!(clock.as_bytes(), [_, _, b':', _, _, b':', ..]) {
        return true;
    }
    let mut numbers =
        clock.as_bytes().split(|byte| !byte.is_ascii_digit()).filter(|digits| !digits.is_empty());
    let has_colon = clock.contains(':');
    match (numbers.next().map_or(0, <[u8]>::len), numbers.count()) {
        (6.., _) => {
            has_year
                && (!date.ends_with([' ', '\t']) || date.trim_end().bytes().all(|byte| byte.is_ascii_digit()))
        }
        (_, 2..) => has_year || has_colon,
        (..=2, 1) => has_year && (has_colon || clock.contains('h')),
        _ => false,
    }
}

fn year_first<'a>(scanner: &mut Scanner) -> Option<Written<'a>> {
    if matches!(scanner.digits_ahead(), 8 | 10 | 12 | 14 | 17) {
        return Some(Written::on(scanner.digits(4), scanner.digits(2)?, scanner.digits(2)?));
    }
    let year = scanner.number(4..=4)?;
    // In a line, the number in `2024 Mar 5` may be a process id.
    if scanner.is_in_line() && scanner.rest.starts_with(' ') {
        return None;
    }
    scanner.between_parts();
    if scanner.take("W") {
        let week = scanner.digits(2)?;
        scanner.take("-");
        let weekday = Weekday::from_monday_one_offset(scanner.digits(1)? as i8).ok()?;
        return Some(ISOWeekDate::new(year as i16, week as i8, weekday).ok()?.date().into());
    }
    if scanner.follows('-')
        && let Some(ordinal) = scanner.number(3..=3)
    {
        return Some(
            Date::new(year as i16, 1, 1).ok()?.with().day_of_year(ordinal as i16).build().ok()?.into(),
        );
    }
    let month = scanner.number(1..=2).or_else(|| scanner.month())?;
    scanner.between_parts();
    let day = scanner.number(1..=2)?;
    scanner.take("日");
    Some(Written::on(Some(year), month, day))
}

fn month_named<'a>(scanner: &mut Scanner) -> Option<Written<'a>> {
    let (month, day) = named_month_and_day(scanner)?;
    scanner.between_named_parts();
    if let Some(year) = scanner.number(4..=4) {
        scanner.any_word(&["г.", "года", "r."]);
        return Some(Written::on(Some(year), month, day));
    }
    let is_apart = scanner.passed().ends_with(char::is_whitespace);
    let year = scanner.number(2..=2)?;
    // In `Mar 5 09:30:00` the 09 is an hour, and in a line `7 Mar 25 09:30:00` may be a number before such a time.
    let may_follow_number =
        scanner.is_in_line() && scanner.passed().starts_with(|first: char| first.is_ascii_digit());
    (!(is_apart && (may_follow_number || scanner.rest.starts_with(':'))))
        .then(|| Written::on(Some(full_year(year)), month, day))
}

fn named_month_and_day(scanner: &mut Scanner) -> Option<(i64, i64)> {
    let leading = scanner.month();
    scanner.between_parts();
    let day = scanner.number(1..=2)?;
    scanner.any_mark(&["st", "nd", "rd", "th", "er", "º", "°"]);
    if leading.is_none() {
        scanner.between_named_parts();
    }
    Some((leading.or_else(|| scanner.month())?, day))
}

fn all_numbers<'a>(scanner: &mut Scanner) -> Option<Written<'a>> {
    // In a line, numbers with spaces between them may be anything.
    let marks = &["/", ".", "-", " "][..if scanner.is_in_line() { 3 } else { 4 }];
    let first = scanner.number(1..=2)?;
    let mark = scanner.any_mark(marks)?;
    scanner.spaces();
    let second = scanner.number(1..=2)?;
    let has_same_mark = scanner.take(mark);
    (has_same_mark || (mark == "/" && scanner.take("-"))).then_some(())?;
    scanner.spaces();
    match scanner.number(4..=4) {
        // 01/01/0001 is a placeholder, and not a date of 2001.
        Some(year @ ..100) => Some(Written::on(Some(year), 1, 1)),
        Some(year) => Some(Written::unordered([first, second, year], false)),
        None if has_same_mark => {
            Some(Written::unordered([first, second, scanner.number(2..=2)?], mark != "."))
        }
        None => None,
    }
}

/// The year in `Mar 5 09:30:00 2024`. In a line, a host whose name begins with a number may stand there instead.
fn year_last(scanner: &mut Scanner) -> Option<i64> {
    scanner.spaces();
    let year = scanner.number(4..=4)?;
    let after = scanner.rest.strip_prefix(':').unwrap_or(scanner.rest);
    let stands_alone = after.is_empty() || after.starts_with([' ', '\t', ']', ')', '"', ',', ';', '|']);
    (!scanner.is_in_line() || (stands_alone && (1990..2100).contains(&year))).then_some(year)
}

#[cfg(test)]
mod tests {
    use portent_core::event::{Clock, Time};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use crate::time::ClockText;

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
