//! The paper's timeline as a forecaster: its rates, integrated over each window.

use super::{Counts, Forecaster, Wanted};
use crate::model::{Model, Tracker};
use crate::question::{Origin, Windows};

/// The midpoint rule takes this many points for each step of the memory's grid.
const POINTS: f64 = 8.0;
/// A count's logarithm is capped here, so that sums stay finite.
const LARGEST_LOG_COUNT: f64 = 200.0;

pub(super) struct PaperRates<'m> {
    pub model: &'m Model,
}

impl<'m> Forecaster<'m> for PaperRates<'m> {
    fn counts(&self, tracker: &mut Tracker<'m>, origin: &Origin, _: Wanted, windows: &Windows) -> Counts {
        let Model { vocabulary, grid, .. } = self.model;
        let width = windows.ends().len();
        let mut expected = vec![0.0; vocabulary.len() * width];
        // The rates are smooth in ln(offset + τ₁): they change no faster than the memory does.
        let shift = grid.shortest;
        for (window, (start, end)) in windows.spans().enumerate() {
            let range = ((end - start) / (start + shift)).min(f64::MAX).ln_1p();
            let points = (POINTS * range / grid.step).ceil().max(1.0);
            let offset = |point: f64| start + (start + shift) * (range * point / points).exp_m1();
            for point in (0..points as u32).map(f64::from) {
                let log_width = (offset(point + 1.0) - offset(point)).ln();
                let log_rates = tracker.log_rates(origin.silence + offset(point + 0.5)).unwrap_or_default();
                for (counts, log_rate) in expected.chunks_mut(width).zip(log_rates) {
                    counts[window] += (log_rate + log_width).min(LARGEST_LOG_COUNT).exp();
                }
            }
        }
        let by_end = |total: &mut f64, count: &f64| {
            *total += count;
            Some(-(-*total).exp_m1())
        };
        let chance = expected.chunks(width).flat_map(|counts| counts.iter().scan(0.0, by_end)).collect();
        Counts { classes: (0..vocabulary.len()).collect(), expected, chance, any: None, capped: 0 }
    }
}
