//! Reads a time column. A [`Survey`] of the whole column decides on one [`Reading`] for all rows.

mod cell;
mod local;
mod parts;
mod placeholder;
mod remembered;
mod survey;
mod tally;
mod year;

pub(crate) use parts::TimeColumns;
pub(crate) use placeholder::is_dummy_day;
pub(crate) use remembered::with_remembered;
pub(crate) use survey::Survey;

use jiff::tz::TimeZone;
use portent_core::error::{Message, message};
use portent_core::event::{Clock, Time};
use portent_core::progress::Diagnostic;

use crate::recipe::{Recipe, TimeRecipe};
use crate::table::{Value, quoted};
use crate::time::{DateOrder, DecimalMark, Number, Size, TimeUnit, Written, civil_from_micros};
use cell::{Cell, RawTime};
use local::{Steps, WallClock};
use placeholder::is_placeholder;
use year::{Years, in_year};

/// How to read the numbers in a time column.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Numbers {
    Count(TimeUnit),
    /// Each number is a date, in the unit that its size shows.
    #[default]
    BySize,
}

impl Numbers {
    fn of(unit: Option<TimeUnit>) -> Self {
        unit.map_or(Self::BySize, Self::Count)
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
#[derive(Debug, Default)]
pub(crate) struct Reading {
    /// The reading as a note describes it, such as `day-first dates in Europe/Rome`.
    pub description: String,
    /// The doubts about the reading that the user should hear of.
    pub notes: Vec<Diagnostic>,
    /// The options that change what the description says.
    pub options: Vec<&'static str>,
    /// The choices that a later source should follow.
    pub recipe: TimeRecipe,
    zone: Option<TimeZone>,
    mark: DecimalMark,
    numbers: Numbers,
    order: DateOrder,
    /// For each part of the source, the direction in which its times run.
    steps: Vec<Steps>,
    earliest: Option<i64>,
    /// The year of the first time that has none.
    year: Option<i16>,
    /// The count of New Years at the start of each part. It is empty if the rows' order cannot place them.
    years: Vec<Years>,
    /// Whether times such as `08:16:00` count from some start.
    is_elapsed: bool,
}

impl Reading {
    /// How a log reads times, for a table that goes with it and has no events of its own.
    pub fn of_recipe(recipe: &Recipe, zone: Option<TimeZone>, clock: Clock) -> Self {
        let unit = if clock == Clock::Plain { Some(TimeUnit::Plain) } else { recipe.times.unit };
        Self {
            recipe: recipe.times.clone(),
            zone: zone.or_else(|| recipe.zone()),
            mark: recipe.times.decimal.unwrap_or_default(),
            numbers: Numbers::of(unit),
            order: recipe.times.order.unwrap_or_default(),
            ..Self::default()
        }
    }

    /// A time in another column than the events' own. `None` is an empty cell or a placeholder.
    pub fn other_time(
        &self,
        value: &Value,
        mark: DecimalMark,
        order: Option<DateOrder>,
    ) -> Result<Option<Time>, NoTime> {
        let value = &RawTime::Whole(value.borrowed());
        let formatted = self.recipe.format.as_deref().map(|format| value.cell(Some(format)));
        let cell =
            formatted.filter(|cell| !matches!(cell, Cell::Unreadable(_))).unwrap_or_else(|| value.cell(None));
        let order = order.or(self.recipe.order).unwrap_or(self.order);
        match self.moment(cell, value, mark, order, &mut |_| None) {
            Ok(Moment::Plain(time)) => Ok(Some(time)),
            Ok(Moment::Dated(Dated { micros, is_local, .. })) => {
                let zone = if is_local { self.zone.as_ref() } else { None };
                let instant = zone.and_then(|zone| zone.to_timestamp(civil_from_micros(micros)?).ok());
                Ok(Some(Time::from_micros(instant.map_or(micros, |instant| instant.as_microsecond()))))
            }
            Err(NoTime::Missing | NoTime::Placeholder(_)) => Ok(None),
            Err(bad) => Err(bad),
        }
    }

    /// Reads the cell of `value`. `year_of` gives the year of a wall clock's reading that has none.
    fn moment(
        &self,
        cell: Cell,
        value: &RawTime,
        mark: DecimalMark,
        order: DateOrder,
        year_of: &mut dyn FnMut(i64) -> Option<i16>,
    ) -> Result<Moment, NoTime> {
        let bad =
            |fault: Message| NoTime::Bad(message!("the time {time} {fault}", time = value.quoted(), fault));
        let dated = |micros, is_local| Some(Dated { micros, is_local, is_zero: false });
        let plain = |number: f64| match number.abs() {
            // Beyond this, squares and sums of gaps would overflow.
            ..=1e30 => Ok(Moment::Plain(Time::from_number(number))),
            _ => Err(bad("is larger than the limit of 1e30".into())),
        };
        let dated = match cell {
            Cell::Missing => return Err(NoTime::Missing),
            Cell::Unreadable(fault) => return Err(bad(fault)),
            Cell::Elapsed(seconds) | Cell::TimeOfDay(Some(seconds)) if self.is_elapsed => {
                return plain(seconds);
            }
            Cell::Elapsed(_) => return Err(bad("is not a date or a number".into())),
            Cell::TimeOfDay(_) => {
                return Err(bad("has no date; name both columns, as in ‹time=DATE,TIME›, or for elapsed times give ‹time_unit=plain›".into()));
            }
            Cell::Numeral(numbers) => {
                let number = numbers[mark as usize]
                    .ok_or_else(|| bad("has another decimal mark than the rest".into()))?;
                match self.clock() {
                    Clock::Plain => return plain(number.real()),
                    Clock::Calendar => self.number(number).map_err(bad)?,
                }
            }
            _ if self.clock() == Clock::Plain => return Err(bad("is a date, among plain numbers".into())),
            Cell::Zeros => None,
            Cell::Instant(micros) => dated(micros, false),
            Cell::Local(civil) => dated(civil, true),
            Cell::Written(written) => Some(self.written(written, order, year_of).map_err(bad)?),
        };
        dated
            .filter(|dated| !is_placeholder(dated.micros, dated.is_zero, self.earliest))
            .map(Moment::Dated)
            .ok_or_else(|| NoTime::Placeholder(value.quoted()))
    }

    /// Reads a number as a date. `None` means that the number is a placeholder.
    fn number(&self, number: Number) -> Result<Option<Dated>, Message> {
        let size = number.size();
        match self.numbers.micros(number) {
            Some((micros, is_local)) if civil_from_micros(micros).is_some() => {
                Ok(Some(Dated { micros, is_local, is_zero: size == Size::Zero }))
            }
            _ if matches!(size, Size::Zero | Size::Placeholder) => Ok(None),
            Some(_) => Err("is beyond the year 9999 in this ‹time_unit›".into()),
            None => Err("is a number that is no date, unlike the rest; see ‹time_unit›".into()),
        }
    }

    fn written(
        &self,
        written: Written,
        order: DateOrder,
        year_of: &mut dyn FnMut(i64) -> Option<i16>,
    ) -> Result<Dated, Message> {
        let mut civil = written.civil(order).ok_or("is no date with day and month in this order")?;
        if !written.has_year() {
            let year = year_of(civil).ok_or("has no year; give ‹year›")?;
            civil =
                in_year(civil, year).ok_or_else(|| message!("is no date in {year}; check ‹year›", year))?;
        }
        let offset = written.offset(civil, self.zone.as_ref().unwrap_or(&TimeZone::UTC)).map_err(|name| {
            message!("ends in {name}, which names no one zone; give ‹timezone›", name = quoted(name))
        })?;
        Ok(Dated { micros: civil - offset.unwrap_or(0), is_local: offset.is_none(), is_zero: false })
    }

    pub fn clock(&self) -> Clock {
        if self.numbers == Numbers::Count(TimeUnit::Plain) { Clock::Plain } else { Clock::Calendar }
    }

    /// Begins a pass over the rows of one part.
    pub fn reader(&self, part: usize) -> TimeReader<'_> {
        TimeReader {
            reading: self,
            years: self.years.get(part).copied(),
            wall: self.zone.as_ref().map(|zone| WallClock::new(zone, &self.steps[part])),
        }
    }
}

/// Why a row has no time.
pub(crate) enum NoTime {
    /// The cell holds this text, which stands for an unknown date.
    Placeholder(String),
    Missing,
    /// The cell cannot be read, for this reason.
    Bad(Message),
}

/// A time on the calendar, before any zone is applied.
struct Dated {
    micros: i64,
    is_local: bool,
    is_zero: bool,
}

enum Moment {
    Plain(Time),
    Dated(Dated),
}

pub(crate) struct TimeReader<'a> {
    reading: &'a Reading,
    wall: Option<WallClock<'a>>,
    years: Option<Years>,
}

impl TimeReader<'_> {
    /// A row's time, and the other that it may be in an hour that came twice.
    pub fn read(&mut self, value: &RawTime, sequence: &str) -> Result<(Time, Option<Time>), NoTime> {
        let reading = self.reading;
        let mut year_of =
            |civil| reading.year?.checked_add(self.years.as_mut().map_or(0, |years| years.step(civil)));
        let cell = value.cell(reading.recipe.format.as_deref());
        let Dated { micros, is_local, .. } =
            match reading.moment(cell, value, reading.mark, reading.order, &mut year_of)? {
                Moment::Plain(time) => return Ok((time, None)),
                Moment::Dated(dated) => dated,
            };
        let wall = if is_local { self.wall.as_mut() } else { None };
        let (micros, other) = wall.map_or((micros, None), |wall| wall.instant(micros, sequence));
        Ok((Time::from_micros(micros), other.map(Time::from_micros)))
    }

    /// What the user should know about the times read so far.
    pub fn notes(&self) -> Vec<Message> {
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
            .map(|(count, what)| format!("Times {what}: {count}.").into())
            .collect()
    }
}
