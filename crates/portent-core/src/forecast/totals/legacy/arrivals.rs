//! What sequences that have yet to begin will bring.

use super::history::History;
use super::smoothing;
use crate::question::Windows;

/// For each class, the mean count of a sequence by its age, from the sequences that began lately.
pub(super) struct Profile {
    /// Ages are rounded to this.
    pub slice: f64,
    /// The age of a sequence at which it counts half.
    half_life: f64,
    /// By age: the weighted counts of each class, and the weight of the sequences that are just that old.
    counts: Vec<Vec<f64>>,
    leaving: Vec<f64>,
}

impl Profile {
    /// An empty profile for ages up to `longest`.
    pub fn new(classes: usize, slice: f64, longest: f64, half_life: f64) -> Self {
        let ages = (longest / slice).ceil() as usize + 1;
        Self { slice, half_life, counts: vec![vec![0.0; classes]; ages], leaving: vec![0.0; ages + 1] }
    }

    /// Only ages that a sequence has lived through whole are counted.
    fn lived(&self, age_now: f64) -> usize {
        ((age_now / self.slice + 0.5) as usize).min(self.counts.len())
    }

    fn weight(&self, age_now: f64) -> f64 {
        (-age_now / self.half_life).max(-500.0).exp2()
    }

    pub fn add_sequence(&mut self, age_now: f64) {
        let lived = self.lived(age_now);
        self.leaving[lived] += self.weight(age_now);
    }

    /// An event at `age` of a sequence that is now `age_now` old.
    pub fn add_event(&mut self, class: usize, age: f64, age_now: f64) {
        let index = (age / self.slice + 0.5) as usize;
        if index < self.lived(age_now) {
            self.counts[index][class] += self.weight(age_now);
        }
    }

    /// `[i][class]`: the mean count by the age of i and a half slices.
    fn cumulative(&self) -> Vec<Vec<f64>> {
        let mut totals = vec![0.0; self.counts[0].len()];
        let by_age = |(age, counts): (usize, &Vec<f64>)| {
            let at_risk: f64 = self.leaving[age + 1..].iter().sum();
            for (total, count) in totals.iter_mut().zip(counts) {
                *total += count / at_risk.max(f64::MIN_POSITIVE);
            }
            totals.clone()
        };
        self.counts.iter().enumerate().map(by_age).collect()
    }
}

/// The counts of each class from new sequences: as they were expected in each past period, and in each window ahead.
pub(super) fn counts_from_new_sequences(
    history: &History,
    windows: &Windows,
) -> (Vec<Vec<f64>>, Vec<Vec<f64>>) {
    let profile = history.profile.cumulative();
    let slice = history.profile.slice;
    let series = &history.arrivals;
    let factor = smoothing::choose(std::slice::from_ref(series));
    let levels = series.levels(factor);
    // The events by `end`, of the sequences that arrive from `start` on at this level. Both count from now.
    let by = |level: f64, start: f64, end: f64| {
        let mut totals = vec![0.0; history.classes.len()];
        let slices = ((end - start) / slice).round() as usize;
        for (age, counts) in profile.iter().enumerate().take(slices) {
            let until = end - age as f64 * slice;
            let arrivals = level * history.arrival_exposure(until - slice, until);
            for (total, count) in totals.iter_mut().zip(counts) {
                *total += arrivals * count;
            }
        }
        totals
    };
    let before = (0..history.checked).map(|period| {
        let end = -(period as f64) * history.period;
        by(levels[period + 1], end - history.period, end)
    });
    let ahead = windows.spans().map(|(start, end)| {
        let earlier = by(levels[0], 0.0, start);
        by(levels[0], 0.0, end)
            .into_iter()
            .zip(earlier)
            .map(|(later, earlier)| (later - earlier).max(0.0))
            .collect()
    });
    (before.collect(), ahead.collect())
}
