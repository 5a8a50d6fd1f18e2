//! How busy the calendar makes one series: by the hour, the weekday, holidays, the day of the month and the season.
//!
//! The *exposure* of a stretch of time is its length in steps, each moment counted by how busy it is.

use super::effects::{Cycle, Daily};
use super::grid::{Grid, cumulative};
use super::hours::Hours;
use super::tally::Series;
use crate::calendar::Date;
use crate::event::{Clock, DAY, Time};

const WEEK: Cycle = Cycle { slots: 7, radius: 7, half_life: 12.0, margin: 0.0 };
const MONTH: Cycle = Cycle { slots: 31, radius: 15, half_life: 24.0, margin: 6.0 };
/// The year is taken by months, and what those leave by weeks.
const YEAR: [Cycle; 2] = [
    Cycle { slots: 12, radius: 182, half_life: 4.0, margin: 4.0 },
    Cycle { slots: 52, radius: 28, half_life: 4.0, margin: 6.0 },
];
/// A log needs this many dates for the month, and for the year.
const FEWEST_DATES: [usize; 2] = [85, 600];
/// A holiday's factor is shrunk towards that of the quietest weekday by this many pseudo-holidays.
const HOLIDAY_PRIOR: f64 = 0.25;
/// A day with at least this factor is a working day.
const WORKING: f64 = 0.5;

/// A time as the calendar sees it.
#[derive(Clone, Copy)]
struct Place {
    date: usize,
    /// The seconds since midnight by the local clock.
    second: f64,
    /// Whether the clocks have changed earlier on this date.
    is_changed: bool,
}

/// What all series share: the grid's dates and steps in the terms of the calendar.
pub(super) struct Dates<'g> {
    pub grid: &'g Grid<'g>,
    /// For each date: its month, its day of that month from 0, and its day of the year.
    parts: Vec<(i64, usize, usize)>,
    is_holiday: Vec<bool>,
    /// For a date on which the clocks change: the time of the change, and what the clock shows before and after it.
    changes: Vec<Option<(Time, [f64; 2])>>,
    /// The place of each step's end.
    steps: Vec<Place>,
}

impl<'g> Dates<'g> {
    pub fn new(grid: &'g Grid) -> Self {
        let calendar = &grid.model.calendar;
        let dates = || (0..grid.dates.len()).map(|index| grid.date(index));
        let change = |index: usize| {
            let (after, shift) = calendar.zone.next_change(grid.midnight(index))?;
            let time = Clock::Calendar.after(grid.midnight(index), after);
            (time < grid.midnight(index + 1))
                .then(|| (time, [after, after + shift].map(|own| own.clamp(0.0, DAY))))
        };
        let mut own = Self {
            grid,
            parts: dates()
                .map(|date| (date.month(), date.day_of_month() as usize - 1, date.day_of_year()))
                .collect(),
            is_holiday: dates().map(|date| calendar.is_holiday(date)).collect(),
            changes: (0..grid.dates.len()).map(change).collect(),
            steps: Vec::new(),
        };
        if !grid.dates.is_empty() {
            own.steps = (0..=grid.end()).map(|step| own.place_of(grid.time(step as f64))).collect();
        }
        own
    }

    fn place_of(&self, time: Time) -> Place {
        let local = self.grid.model.calendar.local(time);
        let date = ((local.date().0 - self.grid.dates.start).max(0) as usize).min(self.parts.len() - 1);
        let second = f64::from(local.second_of_day()) + time.micros().rem_euclid(1_000_000) as f64 / 1e6;
        Place { date, second, is_changed: self.changes[date].is_some_and(|change| change.0 <= time) }
    }

    fn place(&self, position: f64) -> Place {
        match self.steps.get(position as usize) {
            Some(&place) if position.fract() == 0.0 => place,
            _ => self.place_of(self.grid.time(position)),
        }
    }

    /// Each date's slot in the month. The last day is a slot of its own, whatever its number. With `is_working`, only
    /// working days are numbered, and the others share one slot.
    fn month_slots(&self, is_working: Option<&[bool]>) -> Vec<usize> {
        let mut slots = Vec::new();
        for days in self.parts.chunk_by(|a, b| a.0 == b.0) {
            let first = slots.len();
            let is_counted = |date: usize| is_working.is_none_or(|own| own[date]);
            // The grid may begin and end within a month. Its working days are then taken to be Monday to Friday.
            let is_weekday =
                |day: i32| is_working.is_none() || Date(self.grid.date(first).0 + day).weekday() < 5;
            let mut number = (-(days[0].1 as i32)..0).filter(|&day| is_weekday(day)).count();
            let later = (days.len() as i32..)
                .take_while(|&day| Date(self.grid.date(first).0 + day).month() == days[0].0);
            let goes_on = later.filter(|&day| is_weekday(day)).count() > 0;
            let last = (first..first + days.len()).rfind(|&date| is_counted(date) && !goes_on);
            for date in first..first + days.len() {
                slots.push(if !is_counted(date) {
                    29
                } else if Some(date) == last {
                    30
                } else {
                    number.min(29)
                });
                number += usize::from(is_counted(date));
            }
        }
        slots
    }
}

pub(super) struct Seasons<'d> {
    dates: &'d Dates<'d>,
    hours: Hours,
    weekdays: Option<Vec<f64>>,
    /// By date: the factor of the year's season.
    year: Vec<f64>,
    /// By date, with the weekday and holidays alone and with every effect: its factor, and the exposure before it.
    factors: [Vec<f64>; 2],
    before: [Vec<f64>; 2],
}

impl<'d> Seasons<'d> {
    /// A sparse series can take the hours and weekdays of `all`, which are those of the whole log.
    pub fn fit(dates: &'d Dates, series: &Series, all: Option<&Self>) -> Self {
        let grid = dates.grid;
        let hours = Hours::fit(grid, &series.slots, &all.map_or_else(Hours::even, |all| all.hours.clone()));
        let ones = vec![1.0; grid.dates.len()];
        let mut own = Self {
            dates,
            hours,
            weekdays: None,
            year: ones.clone(),
            factors: [ones.clone(), ones],
            before: Default::default(),
        };
        if grid.dates.is_empty() {
            return own;
        }
        // The first date and today are covered only in part.
        let [first, today] = [0, grid.past].map(|step| dates.steps[step]);
        let mut covered = vec![1.0; today.date + 1];
        covered[today.date] = own.within(today);
        covered[first.date] -= own.within(first);
        let counts = &series.dates[..covered.len()];
        own.fit_week(counts, &covered, all.and_then(|all| all.weekdays.as_deref()));
        own.factors[1] = own.factors[0].clone();
        if covered.len() >= FEWEST_DATES[0] {
            own.fit_month(counts, &covered);
        }
        if covered.len() >= FEWEST_DATES[1] {
            own.fit_year(counts, &covered);
        }
        let length = |date: usize| own.within(Place { date, second: DAY, is_changed: true });
        own.before = [0, 1].map(|kind| {
            cumulative(own.factors[kind].iter().enumerate().map(|(date, factor)| factor * length(date)))
        });
        own
    }

    fn exposures(&self, covered: &[f64]) -> Vec<f64> {
        covered.iter().zip(&self.factors[1]).map(|(covered, factor)| covered * factor).collect()
    }

    fn fit_week(&mut self, counts: &[f64], covered: &[f64], borrowed: Option<&[f64]>) {
        let Dates { grid, is_holiday, .. } = self.dates;
        let weekday = |date: usize| grid.date(date).weekday();
        let ordinary = |factors: &[f64]| -> Vec<f64> {
            (0..counts.len())
                .map(|date| if is_holiday[date] { 0.0 } else { covered[date] * factors[date] })
                .collect()
        };
        let daily = Daily { counts, exposures: &ordinary(&self.factors[0]) };
        let effect = WEEK.fit(daily, |date| (weekday(date), (counts.len() - 1 - date) / 7), borrowed);
        self.weekdays = effect.map(|own| {
            own.factors.iter().map(|factor| 7.0 * factor / own.factors.iter().sum::<f64>()).collect()
        });
        if let Some(factors) = &self.weekdays {
            self.factors[0] = (0..is_holiday.len()).map(|date| factors[weekday(date)]).collect();
        }
        if !is_holiday.contains(&true) {
            return;
        }
        let rates = Daily { counts, exposures: &ordinary(&self.factors[0]) }.baseline(2 * WEEK.radius);
        let quietest = self.weekdays.iter().flatten().copied().fold(1.0, f64::min);
        let prior = HOLIDAY_PRIOR * (rates.iter().sum::<f64>() / rates.len() as f64).max(4.0);
        let past = (0..counts.len()).filter(|&date| is_holiday[date] && self.factors[0][date] >= WORKING);
        let [count, usual] = past.fold([prior * quietest, prior], |sums, date| {
            [sums[0] + counts[date], sums[1] + rates[date] * covered[date]]
        });
        for (factor, _) in self.factors[0].iter_mut().zip(is_holiday).filter(|own| *own.1) {
            *factor = if *factor >= WORKING { count / usual } else { factor.min(count / usual) };
        }
    }

    /// Numbers the days of a month as the calendar does, or counts only its working days, whichever does better.
    fn fit_month(&mut self, counts: &[f64], covered: &[f64]) {
        let parts = &self.dates.parts;
        let is_working: Vec<bool> = self.factors[0].iter().map(|&factor| factor >= WORKING).collect();
        let daily = Daily { counts, exposures: &self.exposures(covered) };
        let fit = |is_working| {
            let slots = self.dates.month_slots(is_working);
            let place = |date: usize| (slots[date], (parts[counts.len() - 1].0 - parts[date].0) as usize);
            Some((MONTH.fit(daily, place, None)?, slots))
        };
        let by_working = is_working.contains(&false).then(|| fit(Some(&is_working))).flatten();
        if let Some((effect, slots)) =
            fit(None).into_iter().chain(by_working).max_by(|a, b| a.0.gain.total_cmp(&b.0.gain))
        {
            for (factor, slot) in self.factors[1].iter_mut().zip(slots) {
                *factor *= effect.factors[slot];
            }
        }
    }

    fn fit_year(&mut self, counts: &[f64], covered: &[f64]) {
        let parts = &self.dates.parts;
        for cycle in YEAR {
            let slot = |date: usize| match cycle.slots {
                12 => parts[date].0.rem_euclid(12) as usize,
                _ => (parts[date].2 / 7).min(51),
            };
            let year = |date: usize| parts[date].0.div_euclid(12);
            let place = |date: usize| (slot(date), (year(counts.len() - 1) - year(date)) as usize);
            let Some(effect) = cycle.fit(Daily { counts, exposures: &self.exposures(covered) }, place, None)
            else {
                continue;
            };
            for date in 0..parts.len() {
                self.year[date] *= effect.factors[slot(date)];
                self.factors[1][date] *= effect.factors[slot(date)];
            }
        }
    }

    /// The share of a day's events that have come by a place. A change of the clocks repeats or skips some.
    fn within(&self, Place { date, second, is_changed }: Place) -> f64 {
        let share =
            |second, is_included| self.hours.share(self.dates.grid.date(date).weekday(), second, is_included);
        let change = self.dates.changes[date].filter(|_| is_changed);
        share(second, true)
            + change.map_or(0.0, |(_, [before, after])| share(before, false) - share(after, false))
    }

    /// The exposure up to a position: with the hours, the weekdays and the holidays alone, and with every effect.
    pub fn by(&self, position: f64) -> [f64; 2] {
        let grid = self.dates.grid;
        if grid.dates.is_empty() {
            return [grid.model.clock.between(grid.now, grid.time(position)) / grid.step; 2];
        }
        let place = self.dates.place(position);
        let within = self.within(place);
        [0, 1].map(|kind| {
            (self.before[kind][place.date] + self.factors[kind][place.date] * within) * DAY / grid.step
        })
    }

    /// The exposure between two positions, with every effect.
    pub fn between(&self, start: f64, end: f64) -> f64 {
        (self.by(end)[1] - self.by(start)[1]).max(0.0)
    }

    /// The factor of the year's season over the fortnight up to a step.
    pub fn season(&self, step: usize) -> f64 {
        let Some(place) = self.dates.steps.get(step) else { return 1.0 };
        let latest = &self.year[place.date.saturating_sub(13)..=place.date];
        latest.iter().sum::<f64>() / latest.len() as f64
    }
}
