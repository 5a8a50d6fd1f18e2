//! The chance of a value beyond a sample's largest, by peaks over a threshold.
//!
//! The excess over the threshold is taken as exponential. Its scale is estimated from the spacings of the largest
//! values: i·(xᵢ − xᵢ₊₁) are then independent and exponential (Rényi). Averaging over the scale's posterior gives a
//! Lomax distribution, whose tail is heavier the fewer the values.

/// How many of the largest values lie over the threshold. Fewer values follow a heavy tail better, and more values can
/// tell a smaller excess from chance.
pub(super) const EXCEEDANCES: usize = 20;
/// A value is an outlier if its surprisal, by a fit to the values below it, exceeds this.
const OUTLIER: f64 = 10.0;

#[derive(Debug, Clone, Copy)]
pub(super) struct Extremes {
    pub threshold: f64,
    /// How many values exceed the threshold.
    pub exceedances: usize,
    pub scale: f64,
    /// How many spacings the scale rests on.
    spacings: f64,
}

/// What a fit needs to know of a sample, besides its largest values.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sample {
    /// How many values there are in all.
    pub size: usize,
    /// The value that a sample with no variation would have.
    pub origin: f64,
    pub least_scale: f64,
    /// The scale that stands in for the spacings that a small sample lacks.
    pub prior_scale: Option<f64>,
    /// This many of the largest values are always left out of the fit: 1 if they are to be judged by it.
    pub least_outliers: usize,
    /// Up to this many outliers are left out of the fit, so that one fault does not hide the next.
    pub most_outliers: usize,
}

impl Extremes {
    /// Fits the tail. `largest` must be in falling order, and not empty.
    pub fn fit(largest: &[f64], sample: Sample) -> Self {
        let exceedances = EXCEEDANCES.min(largest.len() - 1);
        let threshold = largest[exceedances];
        // Whole counts tie, so the spacings may all be zero. The scale's floor is that of an exponential tail that
        // starts at the origin and exceeds the threshold as often as the sample does.
        let rarity = 1.0 + (sample.size as f64 / exceedances.max(1) as f64).ln().max(0.0);
        let least_scale = sample.least_scale.max((threshold - sample.origin) / rarity);
        let without = |outliers: usize| {
            let spacing = |rank: usize| rank as f64 * (largest[rank - 1] - largest[rank]);
            let mut sum: f64 = (outliers + 1..=exceedances).map(spacing).sum();
            let mut spacings = exceedances.saturating_sub(outliers) as f64;
            if let Some(prior) = sample.prior_scale {
                sum += (EXCEEDANCES - exceedances) as f64 * prior;
                spacings += (EXCEEDANCES - exceedances) as f64;
            }
            let spacings = spacings.max(1.0);
            Self { threshold, exceedances, scale: (sum / spacings).max(least_scale), spacings }
        };
        let stands_out = |&outliers: &usize| without(outliers).log_excess(largest[outliers - 1]) < -OUTLIER;
        let outliers = (1..=sample.most_outliers.min(exceedances)).rfind(stands_out);
        without(outliers.unwrap_or(0).max(sample.least_outliers))
    }

    /// The log of the chance that a value over the threshold is at least `value`.
    pub fn log_excess(&self, value: f64) -> f64 {
        -self.spacings * ((value - self.threshold).max(0.0) / (self.spacings * self.scale)).ln_1p()
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::random::stream;

    const SAMPLE: Sample = Sample {
        size: 200,
        origin: f64::INFINITY,
        least_scale: 0.0,
        prior_scale: None,
        least_outliers: 0,
        most_outliers: 5,
    };

    fn exponentials(seed: u64, count: usize) -> Vec<f64> {
        let mut random = stream(seed, "", 0);
        (0..count).map(|_| -7.0 * (1.0 - random.random::<f64>()).ln()).collect()
    }

    fn fit(mut values: Vec<f64>) -> Extremes {
        values.sort_by(|a, b| b.total_cmp(a));
        Extremes::fit(&values, SAMPLE)
    }

    #[test]
    fn the_chance_of_an_excess_is_calibrated() {
        // For an exponential the true chance is known, and its mean over samples must be the stated one.
        let true_chance = |seed| {
            let extremes = fit(exponentials(seed, 200));
            let excesses = (0..).map(|step| f64::from(step) * 0.05);
            let mut rare = excesses.filter(|excess| extremes.log_excess(extremes.threshold + excess) < -5.0);
            (-rare.next().unwrap() / 7.0).exp()
        };
        let mean = (0..3000).map(true_chance).sum::<f64>() / 3000.0;
        assert!((mean.ln() + 5.0).abs() < 0.15, "{}", mean.ln());
    }

    #[test]
    fn a_few_outliers_do_not_hide_each_other() {
        let with = |outliers| fit([exponentials(1, 200), vec![400.0; outliers]].concat()).log_excess(400.0);
        assert!(with(5) < -OUTLIER, "{}", with(5));
        assert!(with(12) > -3.0, "{}", with(12));
    }
}
