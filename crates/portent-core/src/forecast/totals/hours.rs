//! How a day's events spread over its hours.

use super::grid::{Grid, cumulative};
use super::tally::SLOTS;

/// The weights of a simpler pattern that are tried, in mean days' events. The last leaves only that pattern.
const PRIOR_DAYS: [f64; 6] = [0.01, 0.1, 1.0, 5.0, 25.0, 1e9];

type Shares = [f64; SLOTS];
/// One date's counts, each with that date and its slot.
type Day<'a> = &'a [(usize, usize, f64)];

/// For each weekday, the share of its events that come before each slot.
#[derive(Clone)]
pub(super) struct Hours {
    all: Shares,
    before: Vec<Vec<f64>>,
}

impl Hours {
    /// Events that are spread evenly over the day.
    pub fn even() -> Self {
        let all = std::array::from_fn(|slot| (slot % 2) as f64 / 24.0);
        Self { all, before: vec![cumulative(all); 7] }
    }

    /// The pattern of `counts`, which are by date and slot. It leans on `prior`, and each weekday's leans on it.
    pub fn fit(grid: &Grid, counts: &[(usize, usize, f64)], prior: &Self) -> Self {
        let days: Vec<_> = counts.chunk_by(|a, b| a.0 == b.0).collect();
        let all = shares(std::slice::from_ref(&days), &prior.all)[0];
        let mut by_weekday = vec![Vec::new(); 7];
        for day in days {
            by_weekday[grid.date(day[0].0).weekday()].push(day);
        }
        Self { all, before: shares(&by_weekday, &all).into_iter().map(cumulative).collect() }
    }

    /// The share of a weekday's events that come by this many seconds after its midnight, or else before them.
    pub fn share(&self, weekday: usize, second: f64, is_included: bool) -> f64 {
        let hour = ((second / 3600.0) as usize).min(23);
        let (within, before) = (second / 3600.0 - hour as f64, &self.before[weekday][2 * hour..]);
        if within <= 0.0 && !is_included { before[0] } else { before[1] + within * (before[2] - before[1]) }
    }
}

/// The shares of the slots in each set of days. They are shrunk towards `prior` by the weight under which each day is
/// likeliest, given the other days of its set.
fn shares(sets: &[Vec<Day>], prior: &Shares) -> Vec<Shares> {
    let sum = |days: &Vec<Day>| {
        let mut sums = [0.0; SLOTS];
        for &(_, slot, count) in days.iter().copied().flatten() {
            sums[slot] += count;
        }
        (sums, sums.iter().sum::<f64>())
    };
    let sums: Vec<(Shares, f64)> = sets.iter().map(sum).collect();
    let days = sets.iter().map(Vec::len).sum::<usize>();
    let mean = sums.iter().map(|own| own.1).sum::<f64>() / days.max(1) as f64;
    let likelihood = |weight: f64| {
        let mut log = 0.0;
        for (days, (sums, total)) in sets.iter().zip(&sums) {
            for day in days {
                let others = total - day.iter().map(|own| own.2).sum::<f64>();
                for &(_, slot, count) in *day {
                    let share = (sums[slot] - count + weight * prior[slot]) / (others + weight);
                    log += count * share.max(1e-9).ln();
                }
            }
        }
        (log, weight)
    };
    let best = PRIOR_DAYS
        .map(|days| likelihood(days * mean.max(1e-9)))
        .into_iter()
        .max_by(|a, b| a.0.total_cmp(&b.0));
    let weight = best.map_or(1.0, |own| own.1);
    sums.iter()
        .map(|(sums, total)| {
            std::array::from_fn(|slot| (sums[slot] + weight * prior[slot]) / (total + weight))
        })
        .collect()
}
