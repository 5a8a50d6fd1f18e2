//! The paper's timeline: its rates, integrated over each window.

use super::Timeline;
use crate::model::{Model, Tracker};
use crate::query::Windows;

/// Points of the midpoint rule for each step of the grid.
const POINTS: f64 = 8.0;
/// Keeps sums of rates finite.
const LARGEST_LOG_COUNT: f64 = 200.0;

/// `None` for a predictor that has no rates.
pub(crate) fn integrate(
    model: &Model,
    tracker: &mut Tracker,
    silence: f64,
    windows: &Windows,
) -> Option<Timeline> {
    let mut expected = vec![vec![0.0; windows.ends().len()]; model.vocabulary.len()];
    // The rates are smooth in ln(offset + τ₁): they change no faster than the memory does.
    let shift = model.grid.shortest();
    for (window, (start, end)) in windows.spans().enumerate() {
        let range = ((end - start) / (start + shift)).min(f64::MAX).ln_1p();
        let points = (POINTS * range / model.grid.step()).ceil().max(1.0);
        let offset = |point: f64| start + (start + shift) * (range * point / points).exp_m1();
        for point in (0..points as u32).map(f64::from) {
            let log_width = (offset(point + 1.0) - offset(point)).ln();
            for (counts, log_rate) in
                expected.iter_mut().zip(tracker.log_rates(silence + offset(point + 0.5))?)
            {
                counts[window] += (log_rate + log_width).min(LARGEST_LOG_COUNT).exp();
            }
        }
    }
    let chances = |counts: &Vec<f64>| {
        let chance = |total: &mut f64, count: &f64| {
            *total += count;
            Some(-(-*total).exp_m1())
        };
        counts.iter().scan(0.0, chance).collect()
    };
    let classes = (0..expected.len()).collect();
    Some(Timeline { classes, chance: expected.iter().map(chances).collect(), expected, capped: 0 })
}
