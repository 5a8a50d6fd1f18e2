//! A scale for the ages of past events: logarithmic, but finer where the log's own ages crowd.
//!
//! A plain logarithm cannot tell 350 days from 365, which matters in a log that spans years.

use serde::{Deserialize, Serialize};

use crate::hyperparameters::HYPER;
use crate::memory::Grid;

/// The distance between two marks, in log time.
const STEP: f32 = 0.05;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct DurationScale {
    /// The duration at which the scale reads 0.
    pub(crate) unit: f64,
    /// The reading at each mark, rising from 0 to 1.
    pub(crate) marks: Vec<f32>,
}

impl DurationScale {
    /// A scale from the grid's first node to past its last, and past nearly all of these ages.
    pub fn new(grid: &Grid, ages: &[f64]) -> Self {
        // The odd factor keeps the marks away from round ages, whose side rounding errors would decide.
        let unit = 0.9877 * grid.shortest;
        let mark = |age: f64| ((age / unit).ln() as f32 / STEP).min(1000.0) as usize;
        let mut seen: Vec<usize> = ages.iter().filter(|&&age| age > 0.0).map(|&age| mark(age)).collect();
        seen.sort_unstable();
        let last = mark(grid.longest()).max(seen.get(seen.len() * 99 / 100).copied().unwrap_or(0)) + 2;
        let below = |mark: usize| seen.partition_point(|&seen| seen < mark) as f32;
        // A small sample says little about where ages are dense, so its scale stays closer to a logarithm.
        let crowded =
            HYPER.duration_quantile_share * below(last) / (below(last) + HYPER.duration_quantile_prior);
        let reading = |mark: usize| {
            (1.0 - crowded) * mark as f32 / last as f32 + crowded * below(mark) / below(last).max(1.0)
        };
        Self { unit, marks: (0..=last).map(reading).collect() }
    }

    /// The scale's length in log time.
    pub fn length(&self) -> f32 {
        STEP * (self.marks.len() - 1) as f32
    }

    /// The reading of a duration, from 0 to 1, or `None` for no time at all.
    #[inline]
    pub fn read(&self, duration: f64) -> Option<f32> {
        (duration > 0.0).then(|| {
            let place =
                (((duration / self.unit) as f32).ln() / STEP).clamp(0.0, self.marks.len() as f32 - 1.001);
            let below = place as usize;
            self.marks[below] + (place - below as f32) * (self.marks[below + 1] - self.marks[below])
        })
    }

    /// The duration with this reading.
    pub fn duration(&self, reading: f32) -> f64 {
        let below = self.marks[1..self.marks.len() - 1].partition_point(|&mark| mark <= reading);
        let place =
            below as f32 + (reading - self.marks[below]) / (self.marks[below + 1] - self.marks[below]);
        self.unit * f64::from(place * STEP).exp()
    }
}
