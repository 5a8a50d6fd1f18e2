//! Reads a time column. A [`Survey`] of the whole column decides on one [`Reading`] for all rows.

mod cell;
mod local;
mod number;
mod placeholder;
mod remembered;
mod survey;
mod tally;

pub(super) use number::is_numeral;
pub(super) use remembered::with_remembered;
pub(super) use survey::Survey;

use jiff::tz::TimeZone;

use super::options::{DecimalMark, TimeOptions, TimeUnit};
use super::recipe::TimeRecipe;
use super::table::{Value, quoted};
use crate::log::written::{DateOrder, Written, civil_from_micros};
use crate::log::{Clock, Time};
use cell::{Cell, joined};
use local::{Steps, WallClock};
use number::{Number, Size};
use placeholder::is_placeholder;

/// How to read the numbers in a time column.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Numbers {
    Count(TimeUnit),
    /// Each is a date, in the unit that its size shows.
    BySize,
}

impl Numbers {
    fn of(options: &TimeOptions) -> Self {
        options.time_unit.map_or(Self::BySize, Self::Count)
    }

    /// The number as a date, and whether that is a wall clock's reading.
    fn micros(self, number: Number) -> Option<(i64, bool)> {
        let unit = match (self, number.size()) {
            (Self::Count(unit), _) | (_, Size::Counts(unit)) => unit,
            (_, Size::Digits) => return Some((number.as_digits()?, true)),
            _ => return None,
        };
        Some((number.micros(unit), unit == TimeUnit::Excel))
    }
}

/// How to read every time of one column.
#[derive(Debug)]
pub(super) struct Reading {
    /// For a person: `day-first dates in Europe/Rome`.
    pub description: String,
    /// What else the user should hear of.
    pub notes: Vec<String>,
    /// The choices that a later source should follow.
    pub recipe: TimeRecipe,
    format: Option<String>,
    zone: Option<TimeZone>,
    mark: DecimalMark,
    numbers: Numbers,
    order: DateOrder,
    /// For each part of the source.
    steps: Vec<Steps>,
    earliest: Option<i64>,
}

impl Reading {
    pub fn clock(&self) -> Clock {
        if self.numbers == Numbers::Count(TimeUnit::Plain) { Clock::Plain } else { Clock::Calendar }
    }

    /// Begins a pass over the rows of one part.
    pub fn reader(&self, part: usize) -> TimeReader<'_> {
        TimeReader {
            reading: self,
            wall: self.zone.as_ref().map(|zone| WallClock::new(zone, &self.steps[part])),
        }
    }
}

/// Why a row has no time.
pub(super) enum NoTime {
    /// With its text.
    Placeholder(String),
    Missing,
    /// With a sentence about it.
    Bad(String),
}

/// A time on the calendar, before any zone is applied.
struct Dated {
    micros: i64,
    is_local: bool,
    is_zero: bool,
}

pub(super) struct TimeReader<'a> {
    reading: &'a Reading,
    wall: Option<WallClock<'a>>,
}

impl TimeReader<'_> {
    /// The time in one row's time columns, and the other that it may be in an hour that came twice.
    pub fn read(&mut self, values: &[Value], sequence: &str) -> Result<(Time, Option<Time>), NoTime> {
        let reading = self.reading;
        let value = joined(values);
        let bad = |fault: &str| NoTime::Bad(format!("the time {} {fault}", quoted(&value.text())));
        let dated = |micros, is_local| Some(Dated { micros, is_local, is_zero: false });
        let dated = match Cell::of(&value, reading.format.as_deref()) {
            Cell::Missing => return Err(NoTime::Missing),
            Cell::Unreadable(fault) => return Err(bad(&fault)),
            Cell::Numeral(numbers) => {
                let number = numbers[reading.mark as usize]
                    .ok_or_else(|| bad("has another decimal mark than the rest"))?;
                match reading.clock() {
                    // Beyond this, squares and sums of gaps would overflow.
                    Clock::Plain if number.real().abs() > 1e30 => {
                        return Err(bad("is larger than the limit of 1e30"));
                    }
                    Clock::Plain => return Ok((Time::from_number(number.real()), None)),
                    Clock::Calendar => self.number(number).map_err(bad)?,
                }
            }
            _ if reading.clock() == Clock::Plain => return Err(bad("is a date, among plain numbers")),
            Cell::Zeros => None,
            Cell::Instant(micros) => dated(micros, false),
            Cell::Local(civil) => dated(civil, true),
            Cell::Written(written) => Some(self.written(written).map_err(|fault| bad(&fault))?),
        };
        let Dated { micros, is_local, .. } = dated
            .filter(|dated| !is_placeholder(dated.micros, dated.is_zero, reading.earliest))
            .ok_or_else(|| NoTime::Placeholder(quoted(&value.text())))?;
        let wall = self.wall.as_mut().filter(|_| is_local);
        let (micros, other) = wall.map_or((micros, None), |wall| wall.instant(micros, sequence));
        Ok((Time::from_micros(micros), other.map(Time::from_micros)))
    }

    /// `None` for a number that stands for no date.
    fn number(&self, number: Number) -> Result<Option<Dated>, &'static str> {
        let size = number.size();
        match self.reading.numbers.micros(number) {
            Some((micros, is_local)) if civil_from_micros(micros).is_some() => {
                Ok(Some(Dated { micros, is_local, is_zero: size == Size::Zero }))
            }
            _ if matches!(size, Size::Zero | Size::Placeholder) => Ok(None),
            Some(_) => Err("is beyond the year 9999 in this ‹time_unit›"),
            None => Err("is a number that is no date, unlike the rest; see ‹time_unit›"),
        }
    }

    fn written(&self, written: Written) -> Result<Dated, String> {
        let civil = written.civil(self.reading.order).ok_or("is no date with day and month in this order")?;
        let offset = written
            .offset(civil, self.reading.zone.as_ref().unwrap_or(&TimeZone::UTC))
            .map_err(|name| format!("ends in {}, which names no one zone; give ‹timezone›", quoted(name)))?;
        Ok(Dated { micros: civil - offset.unwrap_or(0), is_local: offset.is_none(), is_zero: false })
    }

    /// What the user should know about the times read so far.
    pub fn notes(&self) -> Vec<String> {
        let Some(wall) = &self.wall else { return Vec::new() };
        let notes = [
            (
                wall.repeated,
                "in an hour that came twice as clocks went back, placed by the order of the rows",
            ),
            (wall.skipped, "in an hour that clocks skipped, read as if they had not yet changed"),
        ];
        notes
            .iter()
            .filter(|(count, _)| *count > 0)
            .map(|(count, what)| format!("Times {what}: {count}."))
            .collect()
    }
}
