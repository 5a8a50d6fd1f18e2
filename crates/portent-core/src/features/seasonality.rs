//! Weekly seasonality: a factor on the hazard for each hour of the week. It applies only to long waits.
//!
//! A bin a day wide cannot say that nothing happens at night. So within such bins time runs at the factor of the hour
//! (operational time), which keeps the likelihood in closed form.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::WaitBins;
use crate::event::{Clock, HOUR, Time, WEEK, Zone};
use crate::hyperparameters::HYPER;
use crate::parallel;

/// The number of hours in a week.
pub(crate) const HOURS: usize = 168;
/// The most waits that a seasonality is taken from.
const SAMPLE: usize = 15_000;
/// At most this many columns are left out of a seasonality.
const MOST_EXCEPTIONS: usize = 3;
/// A column's waits can be left out only if they are this many, and at least one in this many.
const FEWEST_WAITS: usize = 100;
const LEAST_PART: usize = 20;
/// Leaving them out must gain this many nats for each of the other waits.
const LEAST_GAIN: f64 = 0.05;

/// The time from an event of the column `after` to its sequence's next event.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Wait {
    pub after: usize,
    pub start: Time,
    pub length: f64,
}

/// The factor of each hour of the week, averaging 1.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Seasonality {
    /// The operational seconds from the week's start to each hour's start, and to the week's end.
    pub(crate) cumulative: Vec<f64>,
}

/// A time's position in the local week.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct WeekTime {
    /// The seconds since the week began. Weeks begin on Thursday at midnight, as 1970 did.
    pub second: u32,
    /// The seconds until the clocks next change, and how far they then move: zero if they never do.
    change_in: f32,
    shift: f32,
}

impl WeekTime {
    pub fn new(zone: &Zone, time: Time) -> Self {
        let (change_in, shift) = zone.next_change(time).unwrap_or_default();
        let second = zone.local_second(time).rem_euclid(WEEK as i64) as u32;
        Self { second, change_in: change_in as f32, shift: shift as f32 }
    }
}

/// A seasonality, seen from the start of a wait.
#[derive(Debug, Clone, Copy)]
pub struct Phase<'m> {
    seasonality: &'m Seasonality,
    /// Seconds into the week.
    origin: f64,
    /// The wait after which the clocks have changed, or infinity.
    change_in: f64,
    /// After that change: the origin by the new clock, and the offset that keeps operational time continuous.
    later_origin: f64,
    correction: f64,
}

impl Seasonality {
    pub fn seen_from(&self, time: WeekTime) -> Phase<'_> {
        let origin = f64::from(time.second);
        let change_in = if time.shift == 0.0 { f64::INFINITY } else { time.change_in.into() };
        let later_origin = (origin + f64::from(time.shift)).rem_euclid(WEEK);
        let busy = |origin: f64| if time.shift == 0.0 { 0.0 } else { self.busy_until(origin + change_in) };
        let correction = busy(origin) - busy(later_origin);
        Phase { seasonality: self, origin, change_in, later_origin, correction }
    }

    /// Operational seconds from a week's start.
    fn busy_until(&self, seconds: f64) -> f64 {
        let (weeks, hour, seconds) = split(seconds);
        weeks * WEEK + self.cumulative[hour] + seconds * self.factor(hour)
    }

    /// The inverse of [`Self::busy_until`].
    fn seconds_until(&self, busy: f64) -> f64 {
        let rest = busy % WEEK;
        let hour = self.cumulative[1..HOURS].partition_point(|&reached| reached <= rest);
        (busy / WEEK).floor() * WEEK + hour as f64 * HOUR + (rest - self.cumulative[hour]) / self.factor(hour)
    }

    /// The seasonality of these waits, if they have one, and the columns after which another applies.
    ///
    /// A timer that closes tickets also runs on Sundays, and would make Sunday seem a working day for every step. So the
    /// waits after such a column are left out. They keep the seasonality of all waits, since their own would follow
    /// their batches.
    pub(crate) fn find(bins: &WaitBins, zone: &Zone, waits: &[Wait]) -> Option<(Self, Vec<(usize, Self)>)> {
        // A wait across a change of the clocks would end in the wrong local hour.
        let is_usable = |wait: &&Wait| {
            bins.is_seasonal(bins.of(wait.length))
                && zone.next_change(wait.start).is_none_or(|(change_in, _)| wait.length < change_in)
        };
        let long: Vec<_> = waits
            .iter()
            .filter(is_usable)
            .map(|&wait| Wait { start: zone.local(wait.start), ..wait })
            .collect();
        let mut long: Vec<_> = long.iter().copied().step_by(long.len().div_ceil(SAMPLE).max(1)).collect();
        let period = Self::find_period(bins, &long)?;
        let of_all = Self::fit(bins, &long, period);
        let mut exceptions = Vec::new();
        while exceptions.len() < MOST_EXCEPTIONS
            && let Some(column) = Self::find_exception(bins, &long)
        {
            long.retain(|wait| wait.after != column);
            exceptions.push((column, of_all.clone()));
        }
        if exceptions.is_empty() {
            return Some((of_all, exceptions));
        }
        Some((Self::fit(bins, &long, Self::find_period(bins, &long).unwrap_or(1)), exceptions))
    }

    /// The hours of a day or of a week, if such a seasonality predicts every other week better than none does.
    fn find_period(bins: &WaitBins, waits: &[Wait]) -> Option<usize> {
        let halves = halves(waits, |wait| wait.start);
        let folds = [1, 24, HOURS].into_iter().flat_map(|period| [(period, 0), (period, 1)]);
        let scores = parallel::map(folds, |(period, half)| {
            Self::fit(bins, &halves[half], period).score(bins, &halves[1 - half])
        });
        let mut best = (1, scores[0] + scores[1]);
        for (period, score) in [(24, scores[2] + scores[3]), (HOURS, scores[4] + scores[5])] {
            if score > best.1 + HYPER.calendar_min_gain {
                best = (period, score);
            }
        }
        (best.0 > 1).then_some(best.0)
    }

    /// The column without whose waits the others are best predicted in every other week, if they gain much by that.
    fn find_exception(bins: &WaitBins, waits: &[Wait]) -> Option<usize> {
        let mut counts = BTreeMap::new();
        for wait in waits {
            *counts.entry(wait.after).or_insert(0) += 1;
        }
        counts.retain(|_, count| {
            (FEWEST_WAITS.max(waits.len() / LEAST_PART)..=2 * waits.len() / 3).contains(count)
        });
        if counts.is_empty() {
            return None;
        }
        // Split by their ends, the waits of a batch lie in one half, and so do not pass for a busy hour.
        let halves = halves(waits, |wait| Clock::Calendar.after(wait.start, wait.length));
        let shared = parallel::map(&halves, |half| Self::fit(bins, half, HOURS));
        let gains = parallel::map(counts, |(column, count)| {
            let others: [Vec<Wait>; 2] = halves
                .each_ref()
                .map(|half| half.iter().copied().filter(|wait| wait.after != column).collect());
            let gain = |half: usize| {
                let check = &others[1 - half];
                Self::fit(bins, &others[half], HOURS).score(bins, check) - shared[half].score(bins, check)
            };
            let least = HYPER.calendar_min_gain.max(LEAST_GAIN * (waits.len() - count) as f64);
            (column, gain(0) + gain(1) - least)
        });
        gains.into_iter().filter(|own| own.1 > 0.0).max_by(|a, b| a.1.total_cmp(&b.1)).map(|own| own.0)
    }

    /// The log likelihood of some waits, less a constant.
    fn score(&self, bins: &WaitBins, waits: &[Wait]) -> f64 {
        HourlyCounts::of(bins, self, waits).score
    }

    /// Maximises the likelihood in turn over the bins' hazards and the hours' factors.
    fn fit(bins: &WaitBins, waits: &[Wait], period: usize) -> Self {
        let mut seasonality = Self::from_factors([1.0; HOURS]);
        for _ in 0..if period > 1 { 3 } else { 0 } {
            let HourlyCounts { events, expected, .. } = HourlyCounts::of(bins, &seasonality, waits);
            let prior = HYPER.seasonality_prior;
            let by_hour: [f64; HOURS] =
                std::array::from_fn(|h| (daily(&events, h) + prior) / (daily(&expected, h) + prior));
            let explained = std::array::from_fn(|hour| expected[hour] * by_hour[hour]);
            seasonality = Self::from_factors(std::array::from_fn(|hour| {
                if period == 24 {
                    return by_hour[hour];
                }
                let simple =
                    by_hour[hour] * (weekday(&events, hour) + prior) / (weekday(&explained, hour) + prior);
                simple * (events[hour] + 4.0 * prior) / (simple * expected[hour] + 4.0 * prior)
            }));
        }
        seasonality
    }

    /// A seasonality from the counts `own` in each hour of the week. They are shrunk towards the pattern of `overall`,
    /// which is itself shrunk towards the product of its hour-of-day and day-of-week totals.
    pub(crate) fn of_counts(own: &[f64; HOURS], overall: &[f64; HOURS], pseudo_events: f64) -> Self {
        let shrunk = |counts: &[f64; HOURS], prior: [f64; HOURS], weight: f64| {
            let scale = weight / prior.iter().sum::<f64>();
            std::array::from_fn(|hour| counts[hour] + scale * prior[hour])
        };
        let product =
            |hour| (daily(overall, hour) + pseudo_events) * (weekday(overall, hour) + pseudo_events);
        let weight = pseudo_events * HOURS as f64;
        Self::from_factors(shrunk(own, shrunk(overall, std::array::from_fn(product), weight), weight))
    }

    fn from_factors(factors: [f64; HOURS]) -> Self {
        let scale = WEEK / factors.iter().sum::<f64>();
        let mut cumulative = vec![0.0];
        for (hour, factor) in factors.iter().enumerate() {
            cumulative.push(cumulative[hour] + factor * scale);
        }
        Self { cumulative }
    }

    fn factor(&self, hour: usize) -> f64 {
        (self.cumulative[hour + 1] - self.cumulative[hour]) / HOUR
    }
}

/// The waits whose `time` lies in an even week, and the others.
fn halves(waits: &[Wait], time: impl Fn(&Wait) -> Time) -> [Vec<Wait>; 2] {
    waits.iter().partition(|wait| time(wait).micros().div_euclid(WEEK as i64 * 1_000_000) % 2 == 0).into()
}

/// The sum of the values at this hour of the day, over all days.
fn daily(values: &[f64; HOURS], hour: usize) -> f64 {
    values[hour % 24..].iter().step_by(24).sum()
}

/// The sum of the values on this hour's day.
fn weekday(values: &[f64; HOURS], hour: usize) -> f64 {
    values[hour / 24 * 24..][..24].iter().sum()
}

/// Whole weeks, the hour of the week, and seconds into that hour.
fn split(seconds: f64) -> (f64, usize, f64) {
    let hours = (seconds / HOUR) as u64;
    let within = (seconds - hours as f64 * HOUR).min(HOUR);
    ((hours / HOURS as u64) as f64, (hours % HOURS as u64) as usize, within)
}

impl Phase<'_> {
    /// Operational seconds from the start of the origin's week to the end of this wait.
    pub(crate) fn operational_time(self, wait: f64) -> f64 {
        match wait <= self.change_in {
            true => self.seasonality.busy_until(self.origin + wait),
            false => self.seasonality.busy_until(self.later_origin + wait) + self.correction,
        }
    }

    /// The inverse of [`Self::operational_time`].
    pub(crate) fn wait_at(self, busy: f64) -> f64 {
        match self.seasonality.seconds_until(busy) - self.origin {
            wait if wait > self.change_in => {
                self.seasonality.seconds_until(busy - self.correction) - self.later_origin
            }
            wait => wait,
        }
    }

    pub(crate) fn factor(self, wait: f64) -> f64 {
        let origin = if wait <= self.change_in { self.origin } else { self.later_origin };
        self.seasonality.factor(split(origin + wait).1)
    }
}

/// The observed and expected counts of some waits under a seasonality, with each bin's maximum-likelihood hazard.
struct HourlyCounts {
    /// Events in each hour of the week.
    events: [f64; HOURS],
    /// Events expected in each hour at a factor of 1.
    expected: [f64; HOURS],
    /// The log likelihood, less a constant.
    score: f64,
}

impl HourlyCounts {
    fn of(bins: &WaitBins, seasonality: &Seasonality, waits: &[Wait]) -> Self {
        let first = (0..bins.len()).find(|&bin| bins.is_seasonal(bin)).unwrap_or(bins.len());
        let mut counts = vec![0.0; bins.len()];
        let mut spent = vec![Hours::ZERO; bins.len()];
        let mut events = Hours::ZERO;
        let mut score = 0.0;
        let tick = bins.tick.max(1.0);
        for &Wait { start, length: wait, .. } in waits {
            let phase = seasonality.seen_from(WeekTime::new(&Zone::default(), start));
            let last = bins.of(wait);
            for (bin, spent) in spent.iter_mut().enumerate().take(last + 1).skip(first) {
                spent.add(phase.origin + bins.start(bin), phase.origin + bins.end(bin).min(wait), 1.0);
            }
            counts[last] += 1.0;
            let before = (wait - tick).max(0.0);
            events.add(phase.origin + before, phase.origin + before + tick, 1.0 / tick);
            let factor = (phase.operational_time(before + tick) - phase.operational_time(before)) / tick;
            score += factor.max(1e-9).ln();
        }
        let mut expected = [0.0; HOURS];
        for (count, spent) in counts.into_iter().zip(spent).filter(|&(count, _)| count > 0.0) {
            let spent = spent.totals();
            let exposure: f64 = (0..HOURS).map(|hour| spent[hour] * seasonality.factor(hour)).sum();
            let hazard = count / exposure.max(1.0);
            for (sum, time) in expected.iter_mut().zip(spent) {
                *sum += hazard * time;
            }
            score += count * hazard.ln();
        }
        Self { events: events.totals(), expected, score }
    }
}

/// Spreads stretches of time over the hours of the week, in constant time each.
#[derive(Clone)]
struct Hours {
    /// For each hour, the seconds to add to that hour alone, and those to add to every earlier hour.
    own: [f64; HOURS],
    earlier: [f64; HOURS + 1],
}

impl Hours {
    const ZERO: Self = Self { own: [0.0; HOURS], earlier: [0.0; HOURS + 1] };

    fn add(&mut self, from: f64, to: f64, weight: f64) {
        for (time, weight) in [(to, weight), (from, -weight)] {
            let (weeks, hour, seconds) = split(time);
            self.own[hour] += weight * seconds;
            self.earlier[hour] += weight * HOUR;
            self.earlier[HOURS] += weight * HOUR * weeks;
        }
    }

    fn totals(mut self) -> [f64; HOURS] {
        let mut later = 0.0;
        for hour in (0..HOURS).rev() {
            later += self.earlier[hour + 1];
            self.own[hour] = (self.own[hour] + later).max(0.0);
        }
        self.own
    }
}
