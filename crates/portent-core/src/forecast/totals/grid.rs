//! The times on which totals are forecast. None of them depends on the windows that are asked for.
//!
//! The past and the future are cut into *steps* that meet at now: days, unless the log is very young or has a plain
//! clock. A *position* counts steps from the first, and a *lead* counts them from an origin. The latest steps are cut
//! again into *cells*, which on a grid of days are hours.

use std::ops::Range;

use crate::calendar::Date;
use crate::event::{Clock, DAY, HOUR, Time};
use crate::model::Model;

pub(super) const CELLS: usize = 24;
/// The most steps that are counted before now, and the most of those that are cut into cells.
const PAST: usize = 2200;
const FINE: usize = 182;
/// The forecast goes this many steps ahead, and then on at its mean rate.
const AHEAD: usize = 28 << 7;
/// A log that has too few days for steps, or a plain clock, is cut into about this many.
const STEPS: f64 = 200.0;
/// The forecast is checked on this many past origins. The latest half of them are evenly spaced.
const ORIGINS: usize = 24;

pub(super) struct Grid<'m> {
    pub model: &'m Model,
    pub now: Time,
    /// The length of a step. A day on which the clocks change is longer or shorter.
    pub step: f64,
    /// The times between the steps. The first lies just before the log's start, so the first step may be a short one.
    bounds: Vec<Time>,
    /// The position of now, and that from which steps are cut into cells.
    pub past: usize,
    pub fine: usize,
    /// The positions from which forecasts are made: now, and then ever earlier ones.
    pub origins: Vec<usize>,
    /// The leads at which the *spans* of a forecast begin and end: the cells of the first step, and then whole steps.
    pub leads: Vec<f64>,
    /// The spans in bands of like distance, for each of which forecasts are weighed apart.
    pub bands: Vec<Range<usize>>,
    /// The operational times, in steps, by which the counts of open sequences are asked for.
    pub knots: Vec<f64>,
    /// Where the bins of a sequence's age end, in steps. The first holds only its first instant.
    pub ages: Vec<f64>,
    /// The calendar's dates from the first step's to the last one's. A plain clock has none.
    pub dates: Range<i32>,
}

impl<'m> Grid<'m> {
    /// The grid for a log that runs from `start` to `now`, which reaches at least `horizon` ahead.
    pub fn new(model: &'m Model, [start, now]: [Time; 2], horizon: f64) -> Self {
        let (clock, tick) = (model.clock, model.bins.tick);
        let span = clock.between(start, now);
        let is_daily = clock == Clock::Calendar && span >= 8.0 * DAY;
        let step = match span / STEPS {
            _ if is_daily => DAY,
            _ if clock == Clock::Calendar && span >= 2.0 * DAY => HOUR,
            step if tick > 0.0 && tick < span / 20.0 => (step / tick).ceil() * tick,
            step => step.max(f64::MIN_POSITIVE),
        };
        let at = |steps: i32| match is_daily {
            true => model.calendar.days_after(now, steps),
            false => clock.after(now, f64::from(steps) * step),
        };
        let past = (1..PAST).find(|&steps| at(-(steps as i32)) < start).unwrap_or(PAST);
        let mut ends = vec![1, 4, CELLS, CELLS + 2, CELLS + 6];
        let mut ahead = 7;
        while ahead < AHEAD && clock.between(now, at(ahead as i32)) < horizon {
            ahead *= 2;
            ends.push(CELLS - 1 + ahead);
        }
        let mut bounds: Vec<Time> = (-(past as i32)..=ahead as i32).map(at).collect();
        bounds[0] = bounds[0].max(just_before(clock, start));
        let cells = (0..CELLS).map(|cell| cell as f64 / CELLS as f64);
        // Operational time can run ahead of the clock: by days within a week, and by a multiple within a day.
        let reach = if is_daily { 1.4 * ahead as f64 + 4.0 } else { 4.0 * ahead as f64 };
        let date = |time| model.calendar.local(time).date().0;
        Self {
            model,
            now,
            step,
            past,
            fine: past.saturating_sub(FINE),
            origins: origins(past),
            leads: cells.chain((1..=ahead).map(|lead| lead as f64)).collect(),
            bands: [0].iter().chain(&ends).zip(&ends).map(|(&start, &end)| start..end).collect(),
            knots: until(reach, |index| {
                match [0.0, 0.01, 1.0 / 24.0, 0.125, 0.4, 1.0, 2.0, 3.0, 5.0].get(index) {
                    Some(&knot) => knot,
                    None => 7.0 * [1.0, 1.5][(index - 9) % 2] * f64::from(1 << ((index - 9) / 2)),
                }
            }),
            ages: until(reach.max(past as f64), |index| {
                if index == 0 { 0.0 } else { (index as f64 / 4.0 - 7.0).exp2() }
            }),
            dates: if clock == Clock::Calendar {
                date(bounds[0])..date(bounds[past + ahead]) + 1
            } else {
                0..0
            },
            bounds,
        }
    }

    /// The position at which the last step ends.
    pub fn end(&self) -> usize {
        self.bounds.len() - 1
    }

    /// The time at a position, which must lie within the grid.
    pub fn time(&self, position: f64) -> Time {
        let (clock, step) = (self.model.clock, (position as usize).min(self.end() - 1));
        let [start, end] = [self.bounds[step], self.bounds[step + 1]];
        if position >= (step + 1) as f64 {
            return end;
        }
        clock.after(start, (position - step as f64) * clock.between(start, end)).min(end)
    }

    /// The position of a time. A time past the last step has one too.
    pub fn position(&self, time: Time) -> f64 {
        let clock = self.model.clock;
        let step = self.bounds.partition_point(|&bound| bound < time).clamp(1, self.end()) - 1;
        let length = clock.between(self.bounds[step], self.bounds[step + 1]).max(f64::MIN_POSITIVE);
        step as f64 + (clock.between(self.bounds[step], time) / length).clamp(0.0, 1e100)
    }

    /// The lead of a time that lies this long after now.
    pub fn lead(&self, offset: f64) -> f64 {
        self.position(self.model.clock.after(self.now, offset)) - self.past as f64
    }

    /// How many of the spans from an origin matter: all from now, and from a past origin those that have passed.
    pub fn spans_from(&self, origin: usize) -> usize {
        let all = self.leads.len() - 1;
        if origin == self.past { all } else { all.min(CELLS - 1 + self.past - origin) }
    }

    /// The midnight at which the date with this index begins.
    pub fn midnight(&self, index: usize) -> Time {
        self.model.calendar.instant(self.date(index), 0)
    }

    pub fn date(&self, index: usize) -> Date {
        Date(self.dates.start + index as i32)
    }
}

/// The latest time before this one that a clock can show.
pub(super) fn just_before(clock: Clock, time: Time) -> Time {
    let earlier = time.number().next_down();
    Time::from_number(if clock == Clock::Calendar { earlier.floor() } else { earlier })
}

/// The numbers of a rising list, up to the first that reaches `reach`.
fn until(reach: f64, number: impl Fn(usize) -> f64) -> Vec<f64> {
    let last = (0..).find(|&index| number(index) >= reach).unwrap_or_default();
    (0..=last).map(number).collect()
}

/// Now, and past origins with some history before them. They are whole weeks apart if the log is long enough.
fn origins(past: usize) -> Vec<usize> {
    let spacing = (past / 16).clamp(1, 7);
    let earliest = (past / 6).clamp(4, 28);
    let mut origins = vec![past];
    let mut ago = 0_usize;
    while origins.len() <= ORIGINS {
        ago += if origins.len() <= ORIGINS / 2 { 1 } else { ago / 4 };
        match past.checked_sub(ago * spacing).filter(|&origin| origin >= earliest) {
            Some(origin) => origins.push(origin),
            None => break,
        }
    }
    origins
}

/// The value at `at` of a function that is linear between rising points, and goes on as it ends.
pub(super) fn interpolate(points: &[f64], values: &[f64], at: f64) -> f64 {
    let end = points[..values.len()].partition_point(|&point| point < at).clamp(1, values.len() - 1);
    let width = points[end] - points[end - 1];
    let share = if width > 1e-12 { (at - points[end - 1]) / width } else { 1.0 };
    values[end - 1] + share.max(0.0) * (values[end] - values[end - 1])
}

/// What a cumulative sum gains in a span.
pub(super) fn within(sums: &[f64], span: usize) -> f64 {
    sums[span + 1] - sums[span]
}

/// Adds values to sums, which grow to hold them.
pub(super) fn add(sums: &mut Vec<f64>, values: &[f64], weight: f64) {
    sums.resize(sums.len().max(values.len()), 0.0);
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += weight * value;
    }
}

/// Zero, and then the sum of the values so far.
pub(super) fn cumulative(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut sums = vec![0.0];
    for (index, value) in values.into_iter().enumerate() {
        sums.push(sums[index] + value);
    }
    sums
}
