//! Finds the seasonality of a log's long waits: in which hours they tend to end.

use std::collections::BTreeMap;

use super::WaitBins;
use crate::calendar::{Calendar, HOURS, Hourly, SLOTS, Seasonality};
use crate::event::{Clock, DAY, HOUR, Time, WEEK, Zone};
use crate::hyperparameters::HYPER;
use crate::parallel;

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

/// What the factors may depend on. Each pattern includes those before it.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Pattern {
    Flat,
    /// Whether it is working time, the rest of a working day or a day off, where the hours are stated.
    Working,
    Daily,
    Weekly,
}

/// The seasonality of these waits, if they have one, and the columns after which another applies.
///
/// A timer that closes tickets also runs on Sundays, and would make Sunday seem a working day for every step. So the
/// waits after such a column are left out. They keep the seasonality of all waits, since their own would follow
/// their batches.
pub(crate) fn find(
    bins: &WaitBins,
    calendar: &Calendar,
    waits: &[Wait],
) -> Option<(Seasonality, Vec<(usize, Seasonality)>)> {
    let zone = &calendar.zone;
    // A wait across a change of the clocks would end in the wrong local hour.
    let is_usable = |wait: &&Wait| {
        bins.is_seasonal(bins.of(wait.length))
            && zone.next_change(wait.start).is_none_or(|(change_in, _)| wait.length < change_in)
    };
    let long: Vec<_> =
        waits.iter().filter(is_usable).map(|&wait| Wait { start: zone.local(wait.start), ..wait }).collect();
    let mut long: Vec<_> = long.iter().copied().step_by(long.len().div_ceil(SAMPLE).max(1)).collect();
    let search = Search { bins, calendar: Calendar { zone: Zone::default(), ..calendar.clone() } };
    let pattern = Some(search.pattern(&long)).filter(|&own| own != Pattern::Flat)?;
    let of_all = search.fit(&long, pattern);
    let mut exceptions = Vec::new();
    while exceptions.len() < MOST_EXCEPTIONS
        && let Some(column) = search.exception(&long)
    {
        long.retain(|wait| wait.after != column);
        exceptions.push((column, of_all.clone()));
    }
    if exceptions.is_empty() {
        return Some((of_all, exceptions));
    }
    Some((search.fit(&long, search.pattern(&long)), exceptions))
}

/// The waits' starts are local times, so the calendar has no zone.
struct Search<'a> {
    bins: &'a WaitBins,
    calendar: Calendar,
}

impl Search<'_> {
    /// The pattern that predicts every other week best. A richer one must gain on the simpler.
    fn pattern(&self, waits: &[Wait]) -> Pattern {
        let halves = halves(waits, |wait| wait.start);
        let mut patterns = vec![Pattern::Flat, Pattern::Working, Pattern::Daily, Pattern::Weekly];
        patterns.retain(|&own| own != Pattern::Working || self.calendar.hours.is_some());
        let folds = patterns.iter().flat_map(|&pattern| [(pattern, 0), (pattern, 1)]);
        let scores = parallel::map(folds, |(pattern, half)| {
            self.count(&self.fit(&halves[half], pattern), &halves[1 - half]).score
        });
        let mut best = (Pattern::Flat, f64::NEG_INFINITY);
        for (&pattern, scores) in patterns.iter().zip(scores.chunks(2)) {
            if scores[0] + scores[1] > best.1 + HYPER.calendar_min_gain {
                best = (pattern, scores[0] + scores[1]);
            }
        }
        best.0
    }

    /// The column without whose waits the others are best predicted in every other week, if they gain much by that.
    fn exception(&self, waits: &[Wait]) -> Option<usize> {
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
        let shared = parallel::map(&halves, |half| self.fit(half, Pattern::Weekly));
        let gains = parallel::map(counts, |(column, count)| {
            let others: [Vec<Wait>; 2] = halves
                .each_ref()
                .map(|half| half.iter().copied().filter(|wait| wait.after != column).collect());
            let gain = |half: usize| {
                let score = |seasonality| self.count(seasonality, &others[1 - half]).score;
                score(&self.fit(&others[half], Pattern::Weekly)) - score(&shared[half])
            };
            let least = HYPER.calendar_min_gain.max(LEAST_GAIN * (waits.len() - count) as f64);
            (column, gain(0) + gain(1) - least)
        });
        gains.into_iter().filter(|own| own.1 > 0.0).max_by(|a, b| a.1.total_cmp(&b.1)).map(|own| own.0)
    }

    /// Maximises the likelihood in turn over the bins' hazards and the hours' factors.
    fn fit(&self, waits: &[Wait], pattern: Pattern) -> Seasonality {
        let (calendar, prior) = (&self.calendar, HYPER.seasonality_prior);
        let mut seasonality = Seasonality::of_factors(calendar, [1.0; HOURS], [&[0.0; 24]; 2], prior);
        // A busy evening on working days says nothing of the evenings of days off.
        let is_off = self.days_off();
        let daily = |values: &[f64], hour: usize| {
            let alike = (0..7).filter(|&day| is_off[day] == is_off[hour / 24]);
            alike.map(|day| values[24 * day + hour % 24]).sum()
        };
        for _ in 0..if pattern == Pattern::Flat { 0 } else { 3 } {
            let HourlyCounts { events, expected, .. } = self.count(&seasonality, waits);
            let mut factors = self.working_factors(&events, &expected);
            // Each finer level multiplies the factors by its shrunk ratio of observed to expected events.
            let mut refine = |total: &dyn Fn(&[f64], usize) -> f64, prior: f64| {
                let explained: [f64; HOURS] = std::array::from_fn(|hour| expected[hour] * factors[hour]);
                for (hour, factor) in factors.iter_mut().enumerate() {
                    *factor = *factor * (total(&events, hour) + prior) / (total(&explained, hour) + prior);
                }
            };
            if pattern != Pattern::Working {
                refine(&daily, prior);
            }
            if pattern == Pattern::Weekly {
                refine(&Seasonality::weekday, prior);
                refine(&|values, hour| values[hour], 4.0 * prior);
            }
            seasonality =
                Seasonality::of_factors(calendar, factors, [&events[HOURS..], &expected[HOURS..]], prior);
        }
        seasonality
    }

    /// Which days of the week have none of the stated working hours.
    fn days_off(&self) -> [bool; 7] {
        let working = self.calendar.working_shares();
        std::array::from_fn(|day| working.is_some_and(|own| Seasonality::weekday(&own, 24 * day) == 0.0))
    }

    /// One factor each for working time, the rest of working days, and days off, or 1 throughout if no hours are stated.
    fn working_factors(&self, events: &Hourly, expected: &Hourly) -> [f64; HOURS] {
        let Some(working) = self.calendar.working_shares() else { return [1.0; HOURS] };
        let is_off = self.days_off();
        let off: [f64; HOURS] = std::array::from_fn(|hour| f64::from(is_off[hour / 24]));
        let rest = std::array::from_fn(|hour| 1.0 - working[hour] - off[hour]);
        let parts = [working, rest, off].map(|shares| {
            let total =
                |values: &Hourly| shares.iter().zip(values).map(|(share, own)| share * own).sum::<f64>();
            let factor =
                (total(events) + HYPER.seasonality_prior) / (total(expected) + HYPER.seasonality_prior);
            shares.map(|share| share * factor)
        });
        std::array::from_fn(|hour| parts.iter().map(|part| part[hour]).sum())
    }

    fn count(&self, seasonality: &Seasonality, waits: &[Wait]) -> HourlyCounts {
        let Self { bins, calendar } = self;
        let first = (0..bins.len()).find(|&bin| bins.is_seasonal(bin)).unwrap_or(bins.len());
        let mut counts = vec![0.0; bins.len()];
        let mut spent = vec![Spread::new(calendar); bins.len()];
        let mut events = Spread::new(calendar);
        let mut score = 0.0;
        let tick = bins.tick.max(1.0);
        for &Wait { start, length: wait, .. } in waits {
            let phase = seasonality.seen_from(calendar.local(start));
            let origin = start.micros().div_euclid(1_000_000) as f64;
            let last = bins.of(wait);
            for (bin, spent) in spent.iter_mut().enumerate().take(last + 1).skip(first) {
                spent.add(origin + bins.start(bin), origin + bins.end(bin).min(wait), 1.0);
            }
            counts[last] += 1.0;
            let before = (wait - tick).max(0.0);
            events.add(origin + before, origin + before + tick, 1.0 / tick);
            let factor = (phase.operational_time(before + tick) - phase.operational_time(before)) / tick;
            score += factor.max(1e-9).ln();
        }
        let mut expected = [0.0; SLOTS];
        for (count, spent) in counts.into_iter().zip(spent).filter(|&(count, _)| count > 0.0) {
            let spent = spent.totals();
            let exposure: f64 = (0..SLOTS).map(|slot| spent[slot] * seasonality.factor(slot)).sum();
            let hazard = count / exposure.max(1.0);
            for (sum, time) in expected.iter_mut().zip(spent) {
                *sum += hazard * time;
            }
            score += count * hazard.ln();
        }
        HourlyCounts { events: events.totals(), expected, score }
    }
}

/// The waits whose `time` lies in an even week, and the others.
fn halves(waits: &[Wait], time: impl Fn(&Wait) -> Time) -> [Vec<Wait>; 2] {
    waits.iter().partition(|wait| time(wait).micros().div_euclid(WEEK as i64 * 1_000_000) % 2 == 0).into()
}

/// The observed and expected counts of some waits under a seasonality, with each bin's maximum-likelihood hazard.
struct HourlyCounts {
    events: Hourly,
    /// The events that are expected at a factor of 1.
    expected: Hourly,
    /// The log likelihood, less a constant.
    score: f64,
}

/// Spreads stretches of local time over the hours, with no work for each hour that a stretch covers.
#[derive(Clone)]
struct Spread<'a> {
    calendar: &'a Calendar,
    /// For each hour, the seconds to add to that hour alone, and those to add to every earlier hour of the week.
    own: Hourly,
    earlier: [f64; HOURS + 1],
    /// For each number of holidays, the weight of the times by which just so many have passed.
    passed: Vec<f64>,
}

impl<'a> Spread<'a> {
    fn new(calendar: &'a Calendar) -> Self {
        let passed = vec![0.0; calendar.holidays.len() + 1];
        Self { calendar, own: [0.0; SLOTS], earlier: [0.0; HOURS + 1], passed }
    }

    fn add(&mut self, from: f64, to: f64, weight: f64) {
        let holidays = &self.calendar.holidays;
        let first_week = (from / WEEK).floor();
        for (mut time, weight) in [(to, weight), (from, -weight)] {
            let passed = holidays.partition_point(|date| f64::from(date.0 + 1) * DAY <= time);
            self.passed[passed] += weight;
            if let Some(start) = holidays.get(passed).map(|date| f64::from(date.0) * DAY)
                && start < time
            {
                for (hour, own) in self.own[HOURS..].iter_mut().enumerate() {
                    *own += weight * (time - start - hour as f64 * HOUR).clamp(0.0, HOUR);
                }
                time = start;
            }
            let (weeks, hour, seconds) = Seasonality::split(time);
            self.own[hour] += weight * seconds;
            self.earlier[hour] += weight * HOUR;
            self.earlier[HOURS] += weight * HOUR * (weeks - first_week);
        }
    }

    fn totals(mut self) -> Hourly {
        let mut later = 0.0;
        for hour in (0..HOURS).rev() {
            later += self.earlier[hour + 1];
            self.own[hour] += later;
        }
        // Each whole holiday that a stretch covers was counted as an ordinary day.
        let mut covering = 0.0;
        for (index, date) in self.calendar.holidays.iter().enumerate().rev() {
            covering += self.passed[index + 1];
            for hour in 0..24 {
                self.own[date.0.rem_euclid(7) as usize * 24 + hour] -= covering * HOUR;
                self.own[HOURS + hour] += covering * HOUR;
            }
        }
        self.own.map(|seconds| seconds.max(0.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::calendar::Date;

    /// Work goes on at half pace on weekday evenings, but hardly at all at weekends.
    #[test]
    fn stated_hours_do_not_lend_the_evenings_pace_to_the_weekend() {
        use rand::RngExt;
        let calendar =
            Calendar { hours: Some("Mon-Fri 09:00-17:00".parse().unwrap()), ..Calendar::default() };
        let pace = |hour: usize| match (hour / 24 % 7, hour % 24) {
            (2 | 3, _) => 0.02,
            (_, 9..17) => 1.0,
            (_, 17..23) => 0.5,
            _ => 0.1,
        };
        let mut random = crate::random::substream(1, [0; 3]);
        let wait = |_| {
            let start = random.random_range(0..8 * HOURS);
            let end = (start + 1..).find(|&hour| random.random_bool(0.05 * pace(hour))).unwrap();
            let length = ((end - start) as f64 - 0.5 + random.random::<f64>()) * HOUR;
            Wait { after: 0, start: Time::from_micros((2 * start as i64 + 1) * 1_800_000_000), length }
        };
        let waits: Vec<Wait> = (0..3000).map(wait).collect();
        let mut gaps: Vec<f64> = waits.iter().map(|wait| wait.length).collect();
        gaps.sort_by(f64::total_cmp);
        let bins = WaitBins::new(&gaps, gaps[gaps.len() - 1], 0.0, 1800.0);
        let found = Search { bins: &bins, calendar }.fit(&waits, Pattern::Daily);
        let [friday, saturday] =
            [24, 48].map(|day| (17..23).map(|hour| found.factor(day + hour)).sum::<f64>());
        assert!(saturday < 0.1 * friday, "{saturday} against {friday}");
    }

    #[test]
    fn a_stretch_is_spread_as_counting_its_minutes_would() {
        let calendar = Calendar { holidays: [3, 4, 12, 30].map(Date).to_vec(), ..Calendar::default() };
        for (from, to) in [(0, 50_000), (4400, 4500), (5000, 18_000), (-3000, 6000)] {
            let mut spread = Spread::new(&calendar);
            spread.add(60.0 * f64::from(from), 60.0 * f64::from(to), 1.0);
            let mut counted = [0.0; SLOTS];
            for minute in from..to {
                counted[calendar.slot(Time::from_micros(i64::from(minute) * 60_000_000))] += 60.0;
            }
            assert_eq!(spread.totals(), counted, "{from} to {to}");
        }
    }
}
