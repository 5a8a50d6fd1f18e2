//! Exponential smoothing of counts by period.

/// The smoothing factors that are tried.
const FACTORS: [f64; 7] = [0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8];

/// One kind of count.
#[derive(Debug, Clone)]
pub(super) struct Series {
    /// In each past period, latest first.
    pub counts: Vec<f64>,
    /// How busy the calendar makes each of them, and each window ahead, in mean periods.
    pub exposures: Vec<f64>,
    pub exposures_ahead: Vec<f64>,
}

impl Series {
    /// The count for a unit of exposure as it stood now, one period ago, two periods ago, and so on.
    pub fn levels(&self, factor: f64) -> Vec<f64> {
        let mut sums = (0.0, 0.0);
        let mut levels = vec![0.0; self.counts.len() + 1];
        for (period, (count, exposure)) in self.counts.iter().zip(&self.exposures).enumerate().rev() {
            // A quiet hour says little, so it also makes little of the past be forgotten.
            let kept = (1.0 - factor).powf(*exposure);
            sums = (kept * sums.0 + count, kept * sums.1 + exposure);
            levels[period] = sums.0 / sums.1.max(1e-9);
        }
        levels
    }

    /// The absolute errors of its forecasts one period ahead, with later periods counting for more.
    fn error(&self, factor: f64) -> f64 {
        let levels = self.levels(factor);
        let error = |period: usize| (self.counts[period] - levels[period + 1] * self.exposures[period]).abs();
        (0..self.counts.len() - 1).map(|period| 0.97f64.powi(period as i32) * error(period)).sum()
    }
}

/// The factor that would have forecast these series best. With few periods to judge by, it is a middling one.
pub(super) fn choose(all: &[Series]) -> f64 {
    let errors = FACTORS.map(|factor| all.iter().map(|series| series.error(factor)).sum::<f64>());
    let least = errors.iter().copied().fold(f64::MAX, f64::min).max(1e-9);
    // Each factor is weighted by its Laplace likelihood.
    let periods = all[0].counts.len().min(33) as f64;
    let weights = errors.map(|error| (least / error.max(least)).powf(periods));
    weights.iter().zip(FACTORS).map(|(weight, factor)| weight * factor).sum::<f64>()
        / weights.iter().sum::<f64>()
}
