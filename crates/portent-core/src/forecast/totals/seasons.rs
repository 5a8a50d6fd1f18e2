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
/// A day of the month with this factor is a peak.
const PEAK: f64 = 6.0;
/// A weekday with at least this factor is a busy one.
const BUSY: f64 = 0.5;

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
    /// For each date: its month, and its day of the year.
    parts: Vec<(i64, usize)>,
    is_holiday: Vec<bool>,
    /// Each date's slot in its month: among all days, and among working days.
    in_month: [Vec<usize>; 2],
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
            parts: dates().map(|date| (date.month(), date.day_of_year())).collect(),
            is_holiday: dates().map(|date| calendar.is_holiday(date)).collect(),
            in_month: [month_slots(grid, |_| true), month_slots(grid, |date| calendar.is_working_day(date))],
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
}

/// The slot in its month of each of a grid's dates, if only the dates that `counts` accepts are numbered. The last of
/// them has a slot of its own, whatever its number, and the others share the one before it.
fn month_slots(grid: &Grid, counts: impl Fn(Date) -> bool) -> Vec<usize> {
    let slot = |date: Date| {
        let earlier = (1..date.day_of_month() as i32).filter(|ago| counts(Date(date.0 - ago))).count();
        let mut later = (date.0 + 1..).map(Date).take_while(|later| later.month() == date.month());
        match counts(date) {
            true if !later.any(&counts) => MONTH.slots - 1,
            true => earlier.min(MONTH.slots - 2),
            false => MONTH.slots - 2,
        }
    };
    grid.dates.clone().map(Date).map(slot).collect()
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
        let borrowed = all.and_then(|all| all.weekdays.as_deref());
        // A few days that hold much of each month would pass for busy weekdays, so they are looked for first.
        let is_long = covered.len() >= FEWEST_DATES[0];
        let peaks = is_long.then(|| own.fit_month(counts, &covered)).flatten();
        let peaks = peaks.filter(|factors| factors.iter().any(|&factor| factor > PEAK));
        let exposures: Vec<f64> = (0..covered.len())
            .map(|date| covered[date] * peaks.as_ref().map_or(1.0, |own| own[date]))
            .collect();
        own.fit_week(counts, &exposures, borrowed);
        own.factors[1] = own.factors[0].clone();
        let month = is_long.then(|| own.fit_month(counts, &covered)).flatten();
        for (factor, month) in own.factors[1].iter_mut().zip(month.into_iter().flatten()) {
            *factor *= month;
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
        let past = (0..counts.len()).filter(|&date| is_holiday[date] && self.factors[0][date] >= BUSY);
        let [count, usual] = past.fold([prior * quietest, prior], |sums, date| {
            [sums[0] + counts[date], sums[1] + rates[date] * covered[date]]
        });
        for (factor, _) in self.factors[0].iter_mut().zip(is_holiday).filter(|own| *own.1) {
            *factor = if *factor >= BUSY { count / usual } else { factor.min(count / usual) };
        }
    }

    /// Each date's factor for its day of the month, if that helps. Days are numbered as the calendar does, or by
    /// counting only working days, whichever does better.
    fn fit_month(&self, counts: &[f64], covered: &[f64]) -> Option<Vec<f64>> {
        let parts = &self.dates.parts;
        let daily = Daily { counts, exposures: &self.exposures(covered) };
        let fit = |slots: &'d Vec<usize>| {
            let place = |date: usize| (slots[date], (parts[counts.len() - 1].0 - parts[date].0) as usize);
            Some((MONTH.fit(daily, place, None)?, slots))
        };
        let (effect, slots) =
            self.dates.in_month.iter().filter_map(fit).max_by(|a, b| a.0.gain.total_cmp(&b.0.gain))?;
        Some(slots.iter().map(|&slot| effect.factors[slot]).collect())
    }

    fn fit_year(&mut self, counts: &[f64], covered: &[f64]) {
        let parts = &self.dates.parts;
        for cycle in YEAR {
            let slot = |date: usize| match cycle.slots {
                12 => parts[date].0.rem_euclid(12) as usize,
                _ => (parts[date].1 / 7).min(51),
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
