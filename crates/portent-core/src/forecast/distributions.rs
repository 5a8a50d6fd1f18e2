//! Quantiles of counts and amounts with a given mean and variance.

/// Past this mean a count is as good as continuous.
const LARGE: f64 = 500.0;
/// The 90% point of the normal distribution.
pub(super) const Z: f64 = 1.281_551_565_5;

/// The 10% and 90% points of a count: a negative binomial's, or a rounded gamma's if it varies less than a Poisson's.
pub(super) fn count_range(mean: f64, variance: f64) -> [f64; 2] {
    if mean <= 0.0 {
        return [0.0; 2];
    }
    if mean > LARGE || (variance < mean && mean >= 2.0) {
        return [-Z, Z].map(|z| gamma(mean, variance, z).round());
    }
    let chances = cumulative(mean, variance, 0.9);
    [0.1, 0.9].map(|level| chances.partition_point(|&total| total < level) as f64)
}

/// The quantile of a gamma distribution where a normal one has `z`, by Wilson and Hilferty's approximation.
pub(super) fn gamma(mean: f64, variance: f64, z: f64) -> f64 {
    let spread = (variance / mean / mean / 9.0).min(0.5);
    mean * (1.0 - spread + z * spread.sqrt()).max(0.0).powi(3)
}

/// The negative binomial's chances of at most 0, 1, 2 and so on, until they reach `level`.
pub(super) fn cumulative(mean: f64, variance: f64, level: f64) -> Vec<f64> {
    // With no floor on the size, a huge variance would make the list endless.
    let size = (mean.powi(2) / (variance - mean).max(1e-6 * mean)).max(0.1);
    let odds = mean / (mean + size);
    let mut probability = (size * (-odds).ln_1p()).exp();
    let mut totals = vec![probability];
    while let Some(&total) = totals.last().filter(|&&total| total < level) {
        let count = (totals.len() - 1) as f64;
        probability *= odds * (count + size) / (count + 1.0);
        totals.push(total + probability);
    }
    totals
}

/// The quantile of the standard normal distribution, by Tukey's lambda approximation.
pub(super) fn normal(level: f64) -> f64 {
    4.91 * (level.powf(0.14) - (1.0 - level).powf(0.14))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_match_the_poisson_the_geometric_the_binomial_and_the_normal() {
        assert_eq!(count_range(10.0, 10.0), [6.0, 14.0]);
        assert_eq!(count_range(9.5, 9.5 * 10.5), [1.0, 23.0]);
        assert_eq!(count_range(90.0, 9.0), [86.0, 94.0]);
        assert_eq!(count_range(1e6, 1e6), [998_719.0, 1_001_282.0]);
        assert_eq!(count_range(1.0, f64::INFINITY), [0.0, 3.0]);
        assert!((normal(0.9) - Z).abs() < 0.005);
    }
}
