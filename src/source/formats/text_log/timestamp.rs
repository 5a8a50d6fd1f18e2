//! Finds the time in a line, where nothing marks its start or its end.

use std::ops::Range;

/// The ways to write a date. `Y` is a year of four digits and `y` one of two; `m` and `d` are a month and a
/// day, and `M` and `D` the same in exactly two digits; `b` is a month's name; `p` and `q` are numbers whose
/// order is open; `L` is a level's letter. `-` is a dash, a slash or a dot.
const DATES: [&str; 14] = [
    "Y-m-d", "YMD", "Y-b-d", "d-b-Y", "d b Y", "b d Y", "p-q-Y", "p-q-y", "d-b-y", "yMD", "b d", "d b",
    "p-q", "LMD",
];

pub(super) const MONTHS: [&str; 12] =
    ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const WEEKDAYS: [&str; 7] = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
/// Other words in capitals after a time are levels or tags.
const ZONES: [&str; 26] = [
    "UTC", "GMT", "CET", "CEST", "EET", "EEST", "WET", "WEST", "BST", "MSK", "IST", "JST", "KST", "AEST",
    "AEDT", "NZST", "NZDT", "EST", "EDT", "CST", "CDT", "MST", "MDT", "PST", "PDT", "HKT",
];
/// The time must begin within so many bytes of a line's start.
const SEARCHED_BYTES: usize = 1000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Style {
    Date(&'static str),
    /// Seconds or less since 1970.
    Epoch,
    /// Seconds since a machine started, as in `[   12.345678]`.
    Uptime,
}

/// A time as it is written. For a count, only `range` is set.
#[derive(Debug, Clone, Default)]
pub(super) struct Timestamp<'a> {
    pub range: Range<usize>,
    pub year: Option<i64>,
    /// With `p` and `q`, these are the first and the second number.
    pub month: i64,
    pub day: i64,
    /// Microseconds since midnight.
    pub clock: i64,
    pub zone: &'a str,
    /// Microseconds ahead of UTC, if the zone says so itself.
    pub offset: Option<i64>,
}

/// The places where a time may begin: after a space or a mark, and never inside a word.
pub(super) fn starts(line: &str) -> impl Iterator<Item = usize> {
    let bytes = &line.as_bytes()[..line.len().min(SEARCHED_BYTES)];
    let is_gap = |byte: u8| {
        matches!(byte, b' ' | b'\t' | b'[' | b'(' | b'|' | b'"' | b'=' | b',' | b';' | b'<' | b'>')
    };
    (0..bytes.len())
        .filter(move |&at| bytes[at].is_ascii_alphanumeric() && (at == 0 || is_gap(bytes[at - 1])))
}

impl Style {
    pub fn all() -> impl Iterator<Item = Self> {
        DATES.into_iter().map(Self::Date).chain([Self::Epoch, Self::Uptime])
    }

    /// Whether its dates have two numbers that could be swapped.
    pub fn is_open(self) -> bool {
        matches!(self, Self::Date(date) if date.starts_with('p'))
    }

    pub fn read(self, line: &str, start: usize) -> Option<Timestamp<'_>> {
        let mut scanner = Scanner { line, at: start };
        let mut time = Timestamp::default();
        match self {
            Self::Date(date) => scanner.date_and_time(date, &mut time)?,
            Self::Epoch => {
                let digits = scanner.digits_ahead();
                (matches!(digits, 10 | 13 | 16 | 19) && scanner.peek() == b'1').then_some(())?;
                scanner.at += digits;
                scanner.fraction(b".");
            }
            Self::Uptime => {
                (line[..start].trim_end() == "[").then_some(())?;
                scanner.number(1, 9)?;
                scanner.fraction(b".")?;
                (scanner.peek() == b']').then_some(())?;
            }
        }
        (!scanner.peek().is_ascii_alphanumeric()).then_some(Timestamp { range: start..scanner.at, ..time })
    }
}

#[derive(Clone, Copy)]
struct Scanner<'a> {
    line: &'a str,
    at: usize,
}

impl<'a> Scanner<'a> {
    fn rest(&self) -> &'a [u8] {
        &self.line.as_bytes()[self.at..]
    }

    fn peek(&self) -> u8 {
        self.rest().first().copied().unwrap_or(0)
    }

    /// Runs `read`, and goes back if it finds nothing.
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        let found = read(&mut ahead)?;
        *self = ahead;
        Some(found)
    }

    fn take(&mut self, any: &[u8]) -> Option<u8> {
        let byte = Some(self.peek()).filter(|byte| any.contains(byte))?;
        self.at += 1;
        Some(byte)
    }

    /// Spaces, perhaps after a comma.
    fn gap(&mut self) -> Option<()> {
        self.take(b",");
        self.take(b" \t")?;
        while self.take(b" ").is_some() {}
        Some(())
    }

    fn digits_ahead(&self) -> usize {
        self.rest().iter().take(20).take_while(|byte| byte.is_ascii_digit()).count()
    }

    /// Exactly so many digits, though more may follow.
    fn digits(&mut self, count: usize) -> Option<i64> {
        let digits = self.rest().get(..count).filter(|digits| digits.iter().all(u8::is_ascii_digit))?;
        self.at += count;
        Some(digits.iter().fold(0, |number, digit| 10 * number + i64::from(digit - b'0')))
    }

    fn number(&mut self, fewest: usize, most: usize) -> Option<i64> {
        let count = self.digits_ahead();
        if (fewest..=most).contains(&count) { self.digits(count) } else { None }
    }

    /// Which of the names comes next, in three letters or in full.
    fn name(&mut self, names: &[&str]) -> Option<i64> {
        let letters = self.rest().iter().take(10).take_while(|byte| byte.is_ascii_alphabetic()).count();
        let start = self.rest().get(..3).filter(|_| letters >= 3)?;
        let index = names.iter().position(|name| name.as_bytes().eq_ignore_ascii_case(start))?;
        self.at += letters;
        Some(index as i64)
    }

    /// In microseconds.
    fn fraction(&mut self, marks: &[u8]) -> Option<i64> {
        self.attempt(|scanner| {
            let mark = scanner.take(marks)?;
            let count = scanner.digits_ahead();
            // After a colon come milliseconds, which some writers do not pad.
            if mark == b':' && count <= 3 {
                return scanner.number(1, 3).map(|millis| 1000 * millis);
            }
            (count > 0 && (mark == b'.' || count % 3 == 0)).then_some(())?;
            let micros = scanner.digits(count.min(6))? * 10_i64.pow(6 - count.min(6) as u32);
            scanner.at += count.saturating_sub(6);
            Some(micros)
        })
    }

    fn date_and_time(&mut self, date: &str, time: &mut Timestamp<'a>) -> Option<()> {
        if !self.peek().is_ascii_digit() {
            self.attempt(|scanner| scanner.name(&WEEKDAYS).and_then(|_| scanner.gap()));
        }
        for symbol in date.bytes() {
            match symbol {
                b'Y' => time.year = Some(self.digits(4).filter(|year| (1970..2200).contains(year))?),
                b'y' => time.year = Some(self.digits(2)?),
                b'm' | b'p' => time.month = self.number(1, 2)?,
                b'd' | b'q' => time.day = self.number(1, 2)?,
                b'M' => time.month = self.digits(2)?,
                b'D' => time.day = self.digits(2)?,
                b'b' => time.month = 1 + self.name(&MONTHS)?,
                b'L' => self.take(b"DIWEF").map(drop)?,
                b'-' => self.take(b"-/.").map(drop)?,
                _ => self.gap()?,
            }
        }
        let most = if date.starts_with('p') { 99 } else { 12 };
        ((1..=most).contains(&time.month) && (1..=31).contains(&time.day)).then_some(())?;
        let is_compact = date.ends_with("MD") && time.year.is_some();
        if self.take(b"T-_:@").or_else(|| self.attempt(Self::gap).map(|()| b' ')).is_none() {
            is_compact.then_some(())?;
        }
        self.attempt(|scanner| scanner.take(b"-").and_then(|_| scanner.gap()));
        time.clock = self.clock(is_compact, time.year.is_some())?;
        (time.zone, time.offset) = self.attempt(Self::zone).unwrap_or_default();
        // As `date` prints it, the year comes last. After syslog's time may come a host that is a number.
        if date == "b d" {
            time.year = self.attempt(|scanner| {
                scanner.gap()?;
                scanner.number(4, 4).filter(|year| {
                    (1990..2100).contains(year)
                        && matches!(scanner.peek(), 0 | b' ' | b']' | b':' | b'\t' | b',' | b'|')
                })
            });
        }
        Some(())
    }

    fn clock(&mut self, is_compact: bool, has_year: bool) -> Option<i64> {
        let [mut hour, minute, second] = if is_compact && self.digits_ahead() == 6 {
            [self.digits(2)?, self.digits(2)?, self.digits(2)?]
        } else {
            let hour = self.number(1, 2)?;
            let mark = self.take(if has_year { b":.-" } else { b":" })?;
            let minute = self.number(1, 2)?;
            let second = self.attempt(|scanner| scanner.take(&[mark]).and_then(|_| scanner.number(1, 2)));
            [hour, minute, second.or((mark == b':' && has_year).then_some(0))?]
        };
        let fraction = self.fraction(b".,:").unwrap_or(0);
        let half = self.attempt(|scanner| {
            scanner.take(b" ");
            let half = scanner.take(b"APap")?;
            scanner
                .take(b"Mm")
                .filter(|_| !scanner.peek().is_ascii_alphanumeric() && hour <= 12)
                .map(|_| half)
        });
        if let Some(half) = half {
            hour = hour % 12 + if half.eq_ignore_ascii_case(&b'p') { 12 } else { 0 };
        }
        // A leap second reads as the one before.
        (hour < 24 && minute < 60 && second <= 60)
            .then(|| ((hour * 60 + minute) * 60 + second.min(59)) * 1_000_000 + fraction)
    }

    fn zone(&mut self) -> Option<(&'a str, Option<i64>)> {
        let is_apart = self.take(b" ").is_some();
        let start = self.at;
        let offset = if let Some(sign) = self.take(b"+-") {
            let hours = self.digits(2)?;
            let has_colon = self.take(b":").is_some();
            let minutes = self.digits(2).or((!is_apart && !has_colon).then_some(0))?;
            (hours <= 14 && minutes % 15 == 0 && minutes < 60).then_some(())?;
            Some((hours * 60 + minutes) * if sign == b'-' { -60_000_000 } else { 60_000_000 })
        } else {
            self.at += self.rest().iter().take(5).take_while(|byte| byte.is_ascii_uppercase()).count();
            let name = &self.line[start..self.at];
            (if is_apart { ZONES.contains(&name) } else { name == "Z" }).then_some(())?;
            matches!(name, "Z" | "UTC" | "GMT").then_some(0)
        };
        (!self.peek().is_ascii_alphanumeric()).then(|| (&self.line[start..self.at], offset))
    }
}
