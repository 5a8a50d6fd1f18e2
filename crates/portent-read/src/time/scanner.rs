//! The pieces of a written time: numbers, month names, the time of day and the zone.
//!
//! jiff does the calendar and the zones, but its parsers each take one fixed layout with English names.
//! A file's layout is unknown, and the order of day and month must stay open until a whole column is seen.

use std::ops::RangeInclusive;
use std::sync::LazyLock;

use foldhash::HashMap;

use super::civil::{DAY, HOUR, SECOND};
use super::zone;

/// Each month in English, German, French, Spanish, Italian, Portuguese, Dutch, the Scandinavian languages,
/// Polish, Turkish and Russian.
const MONTHS: [&str; 12] = [
    "january januar jänner janvier enero gennaio janeiro januari styczeń stycznia ocak январь января",
    "february februar février febrero febbraio fevereiro februari fevrier luty lutego şubat февраль февраля",
    "march märz mrz mars marzo março maart mrt maerz marts marzec marca март марта",
    "april avril abril aprile kwiecień kwietnia nisan апрель апреля",
    "may mai mayo maggio maio mei maja mayıs май мая",
    "june juni juin junio giugno junho czerwiec czerwca haziran июнь июня",
    "july juli juillet julio luglio julho lipiec lipca temmuz июль июля",
    "august août agosto augustus aout augusti sierpień sierpnia ağustos август августа",
    "september septembre septiembre settembre setembro setiembre wrzesień września eylül сентябрь сентября",
    "october oktober octobre octubre ottobre outubro październik października ekim октябрь октября",
    "november novembre noviembre novembro listopada kasım ноябрь ноября",
    "december dezember décembre diciembre dicembre dezembro decembre desember grudzień grudnia aralık декабрь декабря",
];

const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday \
    montag dienstag mittwoch donnerstag freitag samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche \
    lunes martes miércoles jueves viernes sábado domingo lunedì martedì mercoledì giovedì venerdì sabato domenica \
    segunda terça quarta quinta sexta maandag dinsdag woensdag donderdag vrijdag zaterdag zondag";

/// Each name, and each start of it with at least `shortest` letters, with the number of its row from 1.
/// A start that two rows share has no number.
fn abbreviations(rows: &[&'static str], shortest: usize) -> HashMap<&'static str, Option<i64>> {
    let mut numbers = HashMap::default();
    for (number, row) in (1..).zip(rows) {
        for name in row.split(' ') {
            for (at, letter) in name.char_indices().skip(shortest - 1) {
                let known = numbers.entry(&name[..at + letter.len_utf8()]).or_insert(Some(number));
                known.take_if(|known| *known != number);
            }
        }
    }
    numbers
}

/// Where a time is written. In a line nothing marks its end, so what follows must not be taken for a part of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Setting {
    /// The time is the whole text.
    Cell,
    /// Other text may follow.
    Line,
    /// Like `Line`, in a log whose times usually end in a zone, AM or PM. There `-03`, `CAT` and `am` belong to the
    /// time, while in other logs they begin the message.
    SuffixedLine,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Zone<'a> {
    /// Microseconds ahead of UTC.
    Offset(i64),
    Named(&'a str),
}

/// A position in a text. Its smallest steps are inlined, since they run some fifty times for each row.
///
/// `month`, `number`, `time_of_day` and `zone` do not move the position if they find nothing.
#[derive(Debug, Clone, Copy)]
pub(super) struct Scanner<'a> {
    text: &'a str,
    pub rest: &'a str,
    setting: Setting,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str, setting: Setting) -> Self {
        Self { text, rest: text, setting }
    }

    pub fn is_in_line(&self) -> bool {
        self.setting != Setting::Cell
    }

    /// Whether a letter or a digit comes next.
    pub fn is_in_word(&self) -> bool {
        self.rest.starts_with(|next: char| next.is_ascii_alphanumeric())
    }

    pub fn is_done(&self) -> bool {
        self.rest.trim_start().is_empty()
    }

    /// Whether `mark` was the last character consumed.
    pub fn follows(&self, mark: char) -> bool {
        self.passed().ends_with(mark)
    }

    /// Runs `read`, and goes back if it finds nothing.
    #[inline(always)]
    pub fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        let found = read(&mut ahead)?;
        *self = ahead;
        Some(found)
    }

    /// Consumes `expected`, in either letter case.
    #[inline(always)]
    pub fn take(&mut self, expected: &str) -> bool {
        let head = self.rest.as_bytes().get(..expected.len());
        let is_next = head.is_some_and(|head| head.eq_ignore_ascii_case(expected.as_bytes()));
        if is_next {
            self.rest = &self.rest[expected.len()..];
        }
        is_next
    }

    /// Consumes the first of these marks that comes next.
    #[inline(always)]
    pub fn any_mark(&mut self, marks: &[&'static str]) -> Option<&'static str> {
        let next = self.rest.bytes().next()?;
        marks.iter().copied().find(|mark| mark.as_bytes()[0].eq_ignore_ascii_case(&next) && self.take(mark))
    }

    #[inline(always)]
    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        // Nearly all text is ASCII, which needs no decoding.
        let bytes = self.rest.as_bytes();
        let mut end = bytes.iter().take_while(|byte| byte.is_ascii() && wanted(char::from(**byte))).count();
        if bytes.get(end).is_some_and(|byte| !byte.is_ascii()) {
            end = self.rest.find(|c| !wanted(c)).unwrap_or(bytes.len());
        }
        let (taken, rest) = self.rest.split_at(end);
        self.rest = rest;
        taken
    }

    #[inline(always)]
    pub fn spaces(&mut self) -> bool {
        !self.take_while(char::is_whitespace).is_empty()
    }

    /// The text that has been consumed.
    pub fn passed(&self) -> &'a str {
        &self.text[..self.text.len() - self.rest.len()]
    }

    /// Consumes the first of these words that comes next as a whole word, after any spaces.
    pub fn any_word(&mut self, words: &[&str]) -> bool {
        if !self.rest.trim_start().starts_with(char::is_alphabetic) {
            return false;
        }
        let whole = |word: &&str| {
            self.attempt(|scanner| {
                scanner.spaces();
                (scanner.take(word) && !scanner.rest.starts_with(char::is_alphabetic)).then_some(())
            })
        };
        words.iter().find_map(whole).is_some()
    }

    /// Consumes what lies between the parts of a date that names its month, as in `4 de marzo de 2024`.
    pub fn between_named_parts(&mut self) {
        self.between_parts();
        if self.any_word(&["de", "del", "of", "di"]) {
            self.spaces();
        }
    }

    pub fn between_parts(&mut self) {
        let before = *self;
        let gap = self.take_while(|c| c.is_whitespace() || matches!(c, '-' | '/' | '.' | ',' | '年' | '月'));
        // In a line, a comma or a tab separates the cells of a table.
        if self.is_in_line() && gap.ends_with([',', '\t']) {
            *self = before;
        }
    }

    pub fn before_time(&mut self) {
        let before = *self;
        if self.take_while(|c| c.is_whitespace() || c == ',').ends_with(',') && self.is_in_line() {
            *self = before;
        }
        if self.any_mark(&["T", "- ", "@", ":", "_"]).is_none() {
            self.any_word(&[
                "at", "um", "à", "às", "a las", "a la", "alle ore", "alle", "ore", "om", "klo", "kl.", "kl",
                "o", "godz.", "в",
            ]);
        }
        // Directly after a date, `-05:00` is an offset, and `-05.00.00`, `-05:00:00` and `-050000` are times.
        if let Some(rest) = self.rest.strip_prefix('-')
            && (self.is_in_line()
                || rest.matches(['.', '-', ':']).count() > 1
                || rest.bytes().take_while(u8::is_ascii_digit).count() >= 6)
        {
            self.rest = rest;
        }
        self.spaces();
    }

    pub fn digits_ahead(&self) -> usize {
        self.rest.bytes().take_while(u8::is_ascii_digit).count()
    }

    /// Exactly `count` digits, though more may follow.
    #[inline(always)]
    pub fn digits(&mut self, count: usize) -> Option<i64> {
        let digits =
            self.rest.as_bytes().get(..count).filter(|digits| digits.iter().all(u8::is_ascii_digit))?;
        self.rest = &self.rest[count..];
        Some(digits.iter().fold(0, |number, digit| number * 10 + i64::from(digit - b'0')))
    }

    /// A whole run of digits, if it has such a length.
    #[inline(always)]
    pub fn number(&mut self, lengths: RangeInclusive<usize>) -> Option<i64> {
        let count = self.digits_ahead();
        if lengths.contains(&count) { self.digits(count) } else { None }
    }

    /// The next word's number in a table of [`abbreviations`].
    fn name(&mut self, names: &LazyLock<HashMap<&str, Option<i64>>>) -> Option<i64> {
        self.attempt(|scanner| match scanner.take_while(char::is_alphabetic) {
            "" => None,
            word => *names.get(&*word.to_lowercase())?,
        })
    }

    pub fn weekday(&mut self) -> Option<()> {
        static NAMES: LazyLock<HashMap<&str, Option<i64>>> = LazyLock::new(|| abbreviations(&[WEEKDAYS], 2));
        self.name(&NAMES)?;
        self.take("-feira");
        self.between_parts();
        if self.any_word(&["den", "le", "the"]) {
            self.spaces();
        }
        Some(())
    }

    /// A month's name, as its number from 1.
    pub fn month(&mut self) -> Option<i64> {
        static NAMES: LazyLock<HashMap<&str, Option<i64>>> = LazyLock::new(|| abbreviations(&MONTHS, 3));
        self.name(&NAMES)
    }

    /// Microseconds since midnight. Finer digits are cut off, and a leap second reads as the one before.
    pub fn time_of_day(&mut self) -> Option<i64> {
        self.attempt(|scanner| {
            let (hour, minute_and_second) =
                scanner.attempt(Self::run_together).or_else(|| scanner.marked())?;
            let micros = hour * HOUR + minute_and_second;
            let micros = scanner.attempt(|scanner| scanner.meridiem(micros)).unwrap_or(micros);
            // In a line, the short words are more often a host's name.
            scanner.any_word(&["Uhr", "uur", "hrs", "hs", "h"][..if scanner.is_in_line() { 2 } else { 5 }]);
            (micros <= DAY).then_some(micros)
        })
    }

    /// Reads `213005`, or `2130` unless a space precedes it. After a space, four digits may be `002130` unpadded.
    fn run_together(&mut self) -> Option<(i64, i64)> {
        let count = self.digits_ahead();
        if !(count == 6 || count == 9 || (count == 4 && !self.follows(' '))) {
            return None;
        }
        let hour = self.digits(2)?;
        let minute = self.digits(2)?;
        let second = self.digits(2).unwrap_or(0);
        let fraction = self.digits(3).map_or_else(|| self.fraction(), |millis| millis * 1000);
        Some((hour, past_the_hour(minute, second)? + fraction))
    }

    /// `21:30`, `21:30:05.25`, `21.30.05`, `21h30` or the 9 of `9 PM`.
    fn marked(&mut self) -> Option<(i64, i64)> {
        let hour_may_stand_alone = self.follows('T');
        let hour = self.number(1..=2)?;
        let Some(mark) = self.any_mark(&[":", ".", "-", "h", " h "]) else {
            return (hour_may_stand_alone || { *self }.meridiem(0).is_some()).then_some((hour, 0));
        };
        // Some loggers do not pad their numbers. In a cell, a single digit shows that the text was cut short.
        let digits = if self.is_in_line() { 1..=2 } else { 2..=2 };
        let minute = self.number(digits.clone())?;
        Some(match self.attempt(|scanner| scanner.take(mark).then(|| scanner.number(digits))?) {
            Some(second) => (hour, past_the_hour(minute, second)? + self.fraction()),
            None => (hour, past_the_hour(minute, 0)?),
        })
    }

    /// The fraction of a second, in microseconds.
    fn fraction(&mut self) -> i64 {
        let fraction = self.attempt(|scanner| {
            let mark = scanner.any_mark(&[".", ",", ":"])?;
            let count = scanner.digits_ahead();
            // After a colon come milliseconds, which some loggers do not pad.
            if mark == ":" && count < 3 && scanner.is_in_line() {
                return scanner.number(1..=2).map(|millis| 1000 * millis);
            }
            let kept = count.clamp(1, 6);
            let micros = scanner.digits(kept)? * 10_i64.pow(6 - kept as u32);
            scanner.take_while(|c| c.is_ascii_digit());
            // In a line, a comma may also begin the next cell of a table.
            let is_decimal =
                mark == "." || (mark == "," && (!scanner.is_in_line() || { *scanner }.zone().is_some()));
            (is_decimal || count % 3 == 0).then_some(micros)
        });
        fraction.unwrap_or(0)
    }

    /// Consumes AM or PM, and applies it to a time of day in microseconds.
    pub fn meridiem(&mut self, micros: i64) -> Option<i64> {
        let is_apart = self.spaces();
        let is_lowercase = self.rest.starts_with(char::is_lowercase);
        let mark = self.any_mark(&["am", "pm", "a.m.", "p.m.", "a. m.", "p. m."])?;
        let hours = if mark.starts_with('p') { 24 } else { 13 };
        let is_whole_word =
            !self.rest.strip_prefix('Z').unwrap_or(self.rest).starts_with(char::is_alphanumeric);
        let may_be_message =
            self.setting == Setting::Line && is_apart && (is_lowercase || self.rest.starts_with(':'));
        (is_whole_word && !may_be_message && micros < hours * HOUR)
            .then(|| micros % (12 * HOUR) + hours / 24 * 12 * HOUR)
    }

    /// `Z`, `+01:00`, `GMT+1`, `CET` or `Europe/Rome`.
    pub fn zone(&mut self) -> Option<Zone<'a>> {
        let name = self.attempt(Self::zone_name);
        if let Some(name) = name.filter(|name| !zone::is_utc(name)) {
            return Some(Zone::Named(name));
        }
        let offset = self.attempt(|scanner| scanner.offset(name.is_some())).or(name.map(|_| 0))?;
        // A name after an offset only repeats it. In a line it is left to the header.
        if !self.is_in_line() {
            self.attempt(Self::zone_name);
            self.attempt(|scanner| {
                scanner.spaces();
                scanner.take("(").then(|| scanner.take_while(|c| c != ')'))?;
                scanner.take(")").then_some(())
            });
        }
        Some(Zone::Offset(offset))
    }

    /// In a cell any word is taken for a zone's name, so that an error can name it. In a line it must be known.
    fn zone_name(&mut self) -> Option<&'a str> {
        let is_apart = self.spaces();
        let is_bracketed = self.take("[");
        let start = self.rest;
        self.take_while(|c| c.is_ascii_alphabetic());
        if self.rest.starts_with('/') || (is_bracketed && !self.is_in_line()) {
            let has_number = is_bracketed || start.starts_with("Etc/");
            self.take_while(|c| {
                c.is_ascii_alphabetic()
                    || matches!(c, '/' | '_' | '-')
                    || (has_number && matches!(c, '+' | ':' | '!' | '0'..='9'))
            });
        }
        let name = &start[..start.len() - self.rest.len()];
        let is_zone = match self.setting {
            Setting::Cell => !["", "am", "pm"].iter().any(|other| other.eq_ignore_ascii_case(name)),
            _ if self.is_in_word() || self.rest.starts_with(['_', '=']) => false,
            Setting::Line => zone::is_known(name) && !(is_apart && zone::may_be_word(name)),
            Setting::SuffixedLine => zone::is_known(name),
        };
        (is_zone && (!is_bracketed || self.take("]"))).then_some(name)
    }

    fn offset(&mut self, follows_name: bool) -> Option<i64> {
        let is_apart = self.spaces();
        let sign = if self.any_mark(&["+", "-", "−"])? == "+" { 1 } else { -1 };
        let digits = self.digits_ahead();
        let hours = if digits == 4 { self.digits(2) } else { self.number(1..=2) }?;
        let after_colon = |scanner: &mut Self| scanner.take(":").then(|| scanner.number(2..=2))?;
        let minutes = if digits == 4 { self.digits(2) } else { self.attempt(after_colon) };
        let seconds = if self.is_in_line() { None } else { self.attempt(after_colon) };
        // In a line, `-03` and `+1` may be numbers of the message.
        let is_sure = minutes.is_some() || (!is_apart && (follows_name || digits == 2));
        // Many logs write -1 for a missing id, and hardly any are in the zone UTC−1.
        let is_number = follows_name || self.rest.starts_with('.') || (digits, sign * hours) == (1, -1);
        let is_expected = self.setting == Setting::SuffixedLine && !is_number;
        let minutes = minutes.unwrap_or(0);
        let is_offset =
            !self.is_in_line() || ((is_sure || is_expected) && minutes % 15 == 0 && !self.is_in_word());
        (is_offset && hours <= 15)
            .then_some(sign * (hours * HOUR + past_the_hour(minutes, seconds.unwrap_or(0))?))
    }
}

fn past_the_hour(minute: i64, second: i64) -> Option<i64> {
    (minute < 60 && second <= 60).then(|| (minute * 60 + second.min(59)) * SECOND)
}
