//! The pieces of a written time: numbers, month names, the time of day and the zone.
//!
//! jiff does the calendar and the zones, but its parsers each take one fixed layout with English names.
//! A file's layout is unknown, and the order of day and month must stay open until a whole column is seen.

use std::ops::RangeInclusive;

use super::written::{DAY, SECOND, Zone};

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

/// Whether `word` is one of `names`, or at least its first three letters.
fn abbreviates(word: &str, names: &str) -> bool {
    word.chars().count() >= 3 && names.split(' ').any(|name| name.starts_with(word))
}

/// A place in a text. A method that finds nothing leaves the place as it was.
#[derive(Debug, Clone, Copy)]
pub(super) struct Scanner<'a> {
    text: &'a str,
    rest: &'a str,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, rest: text }
    }

    pub fn is_done(&self) -> bool {
        self.rest.trim_start().is_empty()
    }

    /// Whether `mark` was the last character passed.
    pub fn follows(&self, mark: char) -> bool {
        self.passed().ends_with(mark)
    }

    /// Runs `read`, and goes back if it finds nothing.
    pub fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        let found = read(&mut ahead)?;
        *self = ahead;
        Some(found)
    }

    /// Passes `expected`, in either letter case.
    pub fn take(&mut self, expected: &str) -> bool {
        let split = self.rest.split_at_checked(expected.len());
        split
            .filter(|(head, _)| head.eq_ignore_ascii_case(expected))
            .map(|(_, rest)| self.rest = rest)
            .is_some()
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self.rest.split_at(self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    pub fn spaces(&mut self) -> bool {
        !self.take_while(char::is_whitespace).is_empty()
    }

    /// What has been passed.
    pub fn passed(&self) -> &'a str {
        &self.text[..self.text.len() - self.rest.len()]
    }

    /// Passes the first of these words that comes next as a whole word, after any spaces.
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

    /// The same, where words may join the parts: `4 de marzo de 2024`.
    pub fn between_named_parts(&mut self) {
        self.between_parts();
        if self.any_word(&["de", "del", "of", "di"]) {
            self.spaces();
        }
    }

    pub fn between_parts(&mut self) {
        self.take_while(|c| c.is_whitespace() || matches!(c, '-' | '/' | '.' | ',' | '年' | '月'));
    }

    pub fn before_time(&mut self) {
        self.take_while(|c| c.is_whitespace() || c == ',');
        if !["T", "- ", "@", ":", "_"].into_iter().any(|mark| self.take(mark)) {
            self.any_word(&[
                "at", "um", "à", "às", "a las", "a la", "alle ore", "alle", "ore", "om", "klo", "kl.", "kl",
                "o", "godz.", "в",
            ]);
        }
        // Directly after a date, `-05:00` is an offset, and `-05.00.00`, `-05:00:00` and `-050000` are times.
        if let Some(rest) = self.rest.strip_prefix('-')
            && (rest.matches(['.', '-', ':']).count() > 1
                || rest.bytes().take_while(u8::is_ascii_digit).count() >= 6)
        {
            self.rest = rest;
        }
        self.spaces();
    }

    pub fn ordinal_suffix(&mut self) {
        let _ = ["st", "nd", "rd", "th", "er", "º", "°"].into_iter().any(|suffix| self.take(suffix));
    }

    pub fn digits_ahead(&self) -> usize {
        self.rest.bytes().take_while(u8::is_ascii_digit).count()
    }

    /// Exactly `count` digits, though more may follow.
    pub fn digits(&mut self, count: usize) -> Option<i64> {
        let digits =
            self.rest.as_bytes().get(..count).filter(|digits| digits.iter().all(u8::is_ascii_digit))?;
        self.rest = &self.rest[count..];
        Some(digits.iter().fold(0, |number, digit| number * 10 + i64::from(digit - b'0')))
    }

    /// A whole run of digits, if it has such a length.
    pub fn number(&mut self, lengths: RangeInclusive<usize>) -> Option<i64> {
        let count = self.digits_ahead();
        if lengths.contains(&count) { self.digits(count) } else { None }
    }

    fn word(&mut self) -> Option<String> {
        Some(self.take_while(char::is_alphabetic)).filter(|word| !word.is_empty()).map(str::to_lowercase)
    }

    pub fn weekday(&mut self) -> Option<()> {
        let is_weekday =
            |word: &String| word.len() > 1 && WEEKDAYS.split(' ').any(|name| name.starts_with(word));
        self.attempt(|scanner| scanner.word().filter(is_weekday))?;
        self.take("-feira");
        self.between_parts();
        if self.any_word(&["den", "le", "the"]) {
            self.spaces();
        }
        Some(())
    }

    /// A month's name, as its number from 1.
    pub fn month(&mut self) -> Option<i64> {
        self.attempt(|scanner| {
            let word = scanner.word()?;
            let mut months = (1..).zip(MONTHS).filter(|(_, names)| abbreviates(&word, names));
            months.next().filter(|_| months.next().is_none()).map(|(month, _)| month)
        })
    }

    /// Microseconds since midnight. Finer digits are cut off, and a leap second reads as the one before.
    pub fn time_of_day(&mut self) -> Option<i64> {
        self.attempt(|scanner| {
            let (hour, minute_and_second) =
                scanner.attempt(Self::run_together).or_else(|| scanner.marked())?;
            let hour = match scanner.attempt(Self::is_afternoon) {
                Some(true) if (13..24).contains(&hour) => hour,
                Some(afternoon) if hour <= 12 => hour % 12 + 12 * i64::from(afternoon),
                Some(_) => return None,
                None => hour,
            };
            scanner.any_word(&["Uhr", "uur", "hrs", "hs", "h"]);
            Some(hour * 3600 * SECOND + minute_and_second).filter(|micros| *micros <= DAY)
        })
    }

    /// `213005`, or `2130` where no space comes before: after one, it may have lost its zeros.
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
        let Some(mark) = [":", ".", "-", "h", " h "].into_iter().find(|mark| self.take(mark)) else {
            return (hour_may_stand_alone || { *self }.is_afternoon().is_some()).then_some((hour, 0));
        };
        let minute = self.number(2..=2)?;
        if !self.take(mark) {
            return Some((hour, past_the_hour(minute, 0)?));
        }
        Some((hour, past_the_hour(minute, self.number(2..=2)?)? + self.fraction()))
    }

    fn fraction(&mut self) -> i64 {
        let fraction = self.attempt(|scanner| {
            (scanner.take(".") || scanner.take(",") || (scanner.take(":") && scanner.digits_ahead() == 3))
                .then_some(())?;
            let count = scanner.digits_ahead().clamp(1, 6);
            let micros = scanner.digits(count)? * 10_i64.pow(6 - count as u32);
            scanner.take_while(|c| c.is_ascii_digit());
            Some(micros)
        });
        fraction.unwrap_or(0)
    }

    fn is_afternoon(&mut self) -> Option<bool> {
        self.spaces();
        let mark = ["am", "pm", "a.m.", "p.m.", "a. m.", "p. m."].into_iter().find(|mark| self.take(mark))?;
        (!self.rest.starts_with(char::is_alphabetic)).then(|| mark.starts_with('p'))
    }

    /// `Z`, `+01:00`, `GMT+1`, `CET` or `Europe/Rome`. A name after an offset only repeats it.
    pub fn zone(&mut self) -> Option<Zone<'a>> {
        let name = self.attempt(Self::zone_name);
        let is_utc = name
            .is_some_and(|name| ["Z", "UTC", "GMT", "UT"].iter().any(|utc| utc.eq_ignore_ascii_case(name)));
        if !is_utc && name.is_some() {
            return name.map(Zone::Named);
        }
        let offset = self.attempt(Self::offset).or(is_utc.then_some(0))?;
        self.attempt(Self::zone_name);
        self.attempt(|scanner| {
            scanner.spaces();
            scanner.take("(").then(|| scanner.take_while(|c| c != ')'))?;
            scanner.take(")").then_some(())
        });
        Some(Zone::Offset(offset))
    }

    fn zone_name(&mut self) -> Option<&'a str> {
        self.spaces();
        if self.take("[") {
            let name = self.take_while(|c| c != ']');
            return self.take("]").then_some(name);
        }
        let is_region = self.rest.contains('/');
        let has_number = self.rest.starts_with("Etc/");
        let name = self.take_while(|c| {
            c.is_ascii_alphabetic()
                || (has_number && matches!(c, '+' | '0'..='9'))
                || (is_region && matches!(c, '/' | '_' | '-'))
        });
        (!name.is_empty()).then_some(name)
    }

    fn offset(&mut self) -> Option<i64> {
        self.spaces();
        let sign = if self.take("+") { 1 } else { (self.take("-") || self.take("−")).then_some(-1)? };
        let (hours, minutes) = match self.digits_ahead() {
            4 => (self.digits(2)?, self.digits(2)?),
            _ => (self.number(1..=2)?, if self.take(":") { self.number(2..=2)? } else { 0 }),
        };
        let seconds = if self.take(":") { self.number(2..=2)? } else { 0 };
        (hours <= 15).then_some(sign * (hours * 3600 * SECOND + past_the_hour(minutes, seconds)?))
    }
}

fn past_the_hour(minute: i64, second: i64) -> Option<i64> {
    (minute < 60 && second <= 60).then(|| (minute * 60 + second.min(59)) * SECOND)
}
