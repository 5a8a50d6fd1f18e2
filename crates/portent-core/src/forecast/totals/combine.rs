//! Weighs the forecast from the sequences against the direct one, by their errors at one distance ahead.

use super::grid::Grid;

/// The direct forecast's weight before any error is seen. It is the larger, since the model has learned the past
/// dates, and so looks better on them than it is.
const DIRECT: f64 = 0.7;
/// For the same reason it keeps this weight, unless the arrivals explain the model's forecast.
pub(super) const LEAST_DIRECT: f64 = 0.5;
/// Its odds are multiplied by the ratio of the two errors, to the power of this times the root of their number.
const SHARPNESS: f64 = 1.0;
/// The error of an origin that has this many later ones has half weight.
const HALF_LIFE: f64 = 12.0;
/// In the ratio of observed to modelled counts, an origin this many steps earlier has half weight.
const CORRECTION_HALF_LIFE: f64 = 21.0;
/// That ratio is shrunk towards one by this many pseudo-origins.
const CORRECTION_PRIOR: f64 = 0.5;
/// Two forecasts are far apart at this many of the model's usual errors, or of the direct forecast's latest ones.
const TOLERATED: [f64; 2] = [1.5, 2.0];
/// Where nothing explains such a gap, the direct forecast gets this weight, and this share of the gap is added to the
/// standard deviation.
const UNEXPLAINED: (f64, f64) = (0.85, 0.4);

/// What is known of one band from now.
pub(super) struct Outlook {
    pub modelled: f64,
    pub direct: f64,
    /// What the direct forecast would be, given how the arrivals and the open amounts have changed.
    pub implied: f64,
    /// The latest errors of the model and of the direct forecast, scaled to this band.
    pub errors: [f64; 2],
    /// The least weight of the direct forecast, unless the arrivals explain the model's.
    pub least: f64,
}

/// One band of spans, as seen from one origin.
#[derive(Debug, Clone, Copy)]
pub(super) struct Trial {
    /// The index among the grid's origins.
    pub origin: usize,
    pub modelled: f64,
    /// The model's forecast with the arrivals that came. Only its error is corrected, since the level of arrivals
    /// follows their own errors already.
    pub in_hindsight: f64,
    pub direct: f64,
    pub observed: f64,
}

/// A forecast is `modelled` times the first factor, plus `direct` times the second.
pub(super) type Factors = [f64; 2];

/// What the past origins say of one band.
pub(super) struct Weighing<'g> {
    grid: &'g Grid<'g>,
    /// The lead at which the band ends.
    lead: f64,
    trials: Vec<Trial>,
    weight: f64,
    /// The mean error of the corrected model, and its mean forecast.
    error: f64,
    mean: f64,
}

impl<'g> Weighing<'g> {
    /// Weighs by the band's `trials`. With none, the forecasts get their prior weights.
    pub fn new(grid: &'g Grid, lead: f64, trials: Vec<Trial>) -> Self {
        let mut own = Self { grid, lead, trials, weight: DIRECT, error: 0.0, mean: 0.0 };
        let mut sums = [0.0; 4];
        for trial in &own.trials {
            let modelled = own.correction(trial.origin) * trial.modelled;
            let weight = recency(trial.origin) / (trial.observed + modelled + trial.direct + 1.0).sqrt();
            let values =
                [1.0, (modelled - trial.observed).abs(), (trial.direct - trial.observed).abs(), modelled];
            sums = std::array::from_fn(|index| sums[index] + weight * values[index]);
        }
        if sums[0] > 0.0 {
            let count = independent(grid, own.trials.iter().map(|trial| trial.origin), lead);
            let odds = ((sums[1] + 1e-9) / (sums[2] + 1e-9)).powf(SHARPNESS * count.sqrt());
            own.weight = 1.0 - (1.0 - DIRECT) / (1.0 - DIRECT + DIRECT * odds);
            (own.error, own.mean) = (sums[1] / sums[0] * (1.0 + 2.0 / count), sums[3] / sums[0]);
        }
        own
    }

    /// The ratio of observed to modelled counts, by the trials that had ended at an origin.
    fn correction(&self, origin: usize) -> f64 {
        let steps = &self.grid.origins;
        let (mut observed, mut modelled, mut weights) = (0.0, 0.0, 0.0);
        for trial in &self.trials {
            let ago = steps[origin] as f64 - steps[trial.origin] as f64 - self.lead;
            if ago >= 0.0 {
                let weight = (-ago / CORRECTION_HALF_LIFE.max(self.lead)).exp2();
                (observed, modelled, weights) = (
                    observed + weight * trial.observed,
                    modelled + weight * trial.in_hindsight,
                    weights + weight,
                );
            }
        }
        let prior = CORRECTION_PRIOR * modelled / weights.max(1e-300) + 3.0;
        (observed + prior) / (modelled + prior)
    }

    /// The factors for the two forecasts from a past origin.
    pub fn factors(&self, origin: usize) -> Factors {
        [(1.0 - self.weight) * self.correction(origin), self.weight]
    }

    /// The factors from now, and what a gap between the forecasts adds to the standard deviation.
    ///
    /// Past errors cannot settle a gap that is far beyond them. Open sequences can foretell what the counts do not show
    /// yet, such as a lull after arrivals have stopped, so the model prevails if the arrivals explain the gap. If they
    /// do not, the model has probably misread a change of pace, and the direct forecast prevails.
    pub fn factors_now(
        &self,
        Outlook { modelled, direct, implied, errors, least }: Outlook,
    ) -> (Factors, f64) {
        let correction = self.correction(0);
        let modelled = correction * modelled;
        let gap = direct - modelled;
        let usual = self.error * ((modelled + 1.0) / (self.mean + 1.0)).sqrt();
        let far = |error: f64, times: f64| {
            if self.trials.is_empty() { 0.0 } else { beyond(gap, times * error.max(1.0)) }
        };
        let explained = (2.5 * (direct - implied) * gap / (gap * gap + 1e-9) - 0.5).clamp(0.0, 1.0);
        let to_model = explained * far(usual.max(errors[0]), TOLERATED[0]);
        let to_direct = (1.0 - explained) * far(errors[1], TOLERATED[1]);
        let own = self.weight.max((1.0 - explained) * least);
        let weight = (1.0 - to_model - to_direct) * own + to_direct * UNEXPLAINED.0.max(own);
        // A model that has always been the worse casts no doubt.
        let doubt = to_direct * UNEXPLAINED.1 * gap.abs() * ((1.0 - self.weight) / (1.0 - DIRECT)).min(1.0);
        ([(1.0 - weight) * correction, weight], doubt)
    }
}

/// The weight of an error from the origin with this index.
pub(super) fn recency(origin: usize) -> f64 {
    (-(origin as f64) / HALF_LIFE).exp2()
}

/// How surely a gap lies beyond a limit, from 0 to 1. It rises smoothly, so that no forecast jumps from night to night.
pub(super) fn beyond(gap: f64, limit: f64) -> f64 {
    1.0 - 1.0 / (1.0 + (gap / limit).powi(4))
}

/// About how many independent errors these origins give at a lead, which is at least one. Origins that are closer
/// together than the lead share much of their error.
pub(super) fn independent(grid: &Grid, origins: impl Iterator<Item = usize>, lead: f64) -> f64 {
    let share = |origin: usize| {
        let gap = (grid.origins[origin - 1] - grid.origins[origin]) as f64;
        (gap / lead).min(1.0) * (-(origin as f64) / HALF_LIFE / 2.0).exp2()
    };
    1.0 + origins.skip(1).map(share).sum::<f64>()
}
