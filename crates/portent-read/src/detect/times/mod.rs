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
use portent_core::progress::{Diagnostic, Progress};

use crate::recipe::{Recipe, TimeRecipe};
use crate::table::{Value, quoted};
use crate::time::{DateOrder, DecimalMark, Number, Size, TimeUnit, Written, civil_from_micros, instant_in};
use cell::{Cell, RawTime};
use local::{Steps, WallClock};
use placeholder::is_placeholder;
use year::{Years, in_year};

/// Reads a number as a date, and says whether it is local time. With no `unit`, the number's size implies one.
fn as_date(number: Number, unit: Option<TimeUnit>) -> Option<(i64, bool)> {
    let unit = match (unit, number.size()) {
        (Some(unit), _) | (_, Size::Counts(unit)) => unit,
        (_, Size::Digits) => return Some((number.as_digits()?, true)),
        _ => return None,
    };
    Some((number.micros(unit), unit == TimeUnit::Excel))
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
    /// What the numbers count, unless each is a date in the unit that its size shows.
    unit: Option<TimeUnit>,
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
    /// The reading that a log's recipe gives. It is for a table of sequences, which has no time column to survey.
    pub fn of_recipe(recipe: &Recipe, zone: Option<TimeZone>, clock: Clock) -> Self {
        Self {
            recipe: recipe.times.clone(),
            zone: zone.or_else(|| recipe.zone()),
            mark: recipe.times.decimal.unwrap_or_default(),
            unit: if clock == Clock::Plain { Some(TimeUnit::Plain) } else { recipe.times.unit },
            order: recipe.times.order.unwrap_or_default(),
            ..Self::default()
        }
    }

    /// Reads a time from a column other than the events' time column.
    pub fn other_time(
        &self,
        value: &Value,
        mark: DecimalMark,
        order: Option<DateOrder>,
    ) -> Result<Time, NoTime> {
        let value = &RawTime::Whole(value.borrowed());
        let formatted = self.recipe.format.as_deref().map(|format| value.cell(Some(format)));
        let cell =
            formatted.filter(|cell| !matches!(cell, Cell::Unreadable(_))).unwrap_or_else(|| value.cell(None));
        let order = order.or(self.recipe.order).unwrap_or(self.order);
        Ok(match self.moment(cell, value, mark, order, &mut |_| None)? {
            Moment::Fixed(time) => time,
            Moment::Local(civil) => {
                let instant = self.zone.as_ref().and_then(|zone| instant_in(zone, civil));
                Time::from_micros(instant.unwrap_or(civil))
            }
        })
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
        let plain = |number: f64| match number.abs() {
            // Beyond this size, squares and sums of gaps would overflow.
            ..=1e30 => Ok(Moment::Fixed(Time::from_number(number))),
            _ => Err(bad("is larger than the limit of 1e30".into())),
        };
        let mut is_zero = false;
        let dated = match cell {
            Cell::Missing => return Err(NoTime::Missing),
            Cell::Unreadable(fault) => return Err(bad(fault)),
            Cell::Elapsed(count) | Cell::TimeOfDay(Some(count)) if self.is_elapsed => return plain(count),
            Cell::Elapsed(_) => return Err(bad("is not a date or a number".into())),
            Cell::TimeOfDay(_) => {
                return Err(bad("has no date; name both columns, as in ‹time=DATE,TIME›, or for elapsed times give ‹time_unit=plain›".into()));
            }
            Cell::Numeral(numbers) => {
                let number = numbers[mark as usize]
                    .ok_or_else(|| bad("has another decimal mark than the rest".into()))?;
                is_zero = number.real() == 0.0;
                match self.clock() {
                    Clock::Plain => return plain(number.real()),
                    Clock::Calendar => self.number(number).map_err(bad)?,
                }
            }
            _ if self.clock() == Clock::Plain => return Err(bad("is a date, among plain numbers".into())),
            Cell::Zeros => None,
            Cell::Instant(micros) => Some((micros, false)),
            Cell::Local(civil) => Some((civil, true)),
            Cell::Written(written) => Some(self.written(written, order, year_of).map_err(bad)?),
        };
        match dated.filter(|(micros, _)| !is_placeholder(*micros, is_zero, self.earliest)) {
            Some((civil, true)) => Ok(Moment::Local(civil)),
            Some((micros, false)) => Ok(Moment::Fixed(Time::from_micros(micros))),
            None => Err(NoTime::Placeholder(value.quoted())),
        }
    }

    /// Reads a number as [`as_date`] does. `None` means that the number is a placeholder.
    fn number(&self, number: Number) -> Result<Option<(i64, bool)>, Message> {
        match as_date(number, self.unit) {
            Some(date) if civil_from_micros(date.0).is_some() => Ok(Some(date)),
            _ if matches!(number.size(), Size::Zero | Size::Placeholder) => Ok(None),
            Some(_) => Err("is beyond the year 9999 in this ‹time_unit›".into()),
            None => Err("is a number that is no date, unlike the rest; see ‹time_unit›".into()),
        }
    }

    fn written(
        &self,
        written: Written,
        order: DateOrder,
        year_of: &mut dyn FnMut(i64) -> Option<i16>,
    ) -> Result<(i64, bool), Message> {
        let mut civil = written.civil(order).ok_or("is no date with day and month in this order")?;
        if !written.has_year {
            let year = year_of(civil).ok_or("has no year; give ‹year›")?;
            civil =
                in_year(civil, year).ok_or_else(|| message!("is no date in {year}; check ‹year›", year))?;
        }
        let offset = written.offset(civil, self.zone.as_ref().unwrap_or(&TimeZone::UTC)).map_err(|name| {
            message!("ends in {name}, which names no one zone; give ‹timezone›", name = quoted(name))
        })?;
        Ok((civil - offset.unwrap_or(0), offset.is_none()))
    }

    pub fn clock(&self) -> Clock {
        if self.unit == Some(TimeUnit::Plain) { Clock::Plain } else { Clock::Calendar }
    }

    /// Begins a pass over the rows of one part.
    pub fn reader(&self, part: usize) -> TimeReader<'_> {
        let wall = self.zone.as_ref().map(|zone| WallClock::new(zone, &self.steps[part]));
        TimeReader { reading: self, years: self.years.get(part).copied(), wall }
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

/// A time before the log's zone is applied.
enum Moment {
    Fixed(Time),
    /// A wall clock's reading.
    Local(i64),
}

pub(crate) struct TimeReader<'a> {
    reading: &'a Reading,
    wall: Option<WallClock<'a>>,
    years: Option<Years>,
}

impl TimeReader<'_> {
    /// A row's time and, in a repeated hour, the other instant that it could stand for.
    pub fn read(&mut self, value: &RawTime, sequence: &str) -> Result<(Time, Option<Time>), NoTime> {
        let reading = self.reading;
        let mut year_of =
            |civil| reading.year?.checked_add(self.years.as_mut().map_or(0, |years| years.step(civil)));
        let cell = value.cell(reading.recipe.format.as_deref());
        let civil = match reading.moment(cell, value, reading.mark, reading.order, &mut year_of)? {
            Moment::Fixed(time) => return Ok((time, None)),
            Moment::Local(civil) => civil,
        };
        let (micros, other) = self.wall.as_mut().map_or((civil, None), |wall| wall.instant(civil, sequence));
        Ok((Time::from_micros(micros), other.map(Time::from_micros)))
    }

    /// Warns of the times that fell in a change of the clocks.
    pub fn report(&self, progress: &dyn Progress) {
        let Some(WallClock { repeated, skipped, .. }) = self.wall else { return };
        if repeated > 0 {
            progress.warn(format!("Times in an hour that came twice as clocks went back, placed by the order of the rows: {repeated}."));
        }
        if skipped > 0 {
            progress.warn(format!(
                "Times in an hour that clocks skipped, read as if they had not yet changed: {skipped}."
            ));
        }
    }
}
