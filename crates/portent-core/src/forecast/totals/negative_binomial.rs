//! The 80% range of a count with a given mean and variance.

/// Past this mean a count is as good as continuous.
const LARGE: f64 = 500.0;
/// The 90% point of the normal distribution.
const Z: f64 = 1.281_551_565_5;

/// The 10% and 90% points of the negative binomial. `variance` is at least `mean`.
pub(super) fn range(mean: f64, variance: f64) -> [f64; 2] {
    if mean <= 0.0 {
        return [0.0; 2];
    }
    if mean > LARGE {
        // The Wilson–Hilferty approximation of a gamma distribution.
        let spread = variance / mean.powi(2) / 9.0;
        return [-Z, Z].map(|z| (mean * (1.0 - spread + z * spread.sqrt()).max(0.0).powi(3)).round());
    }
    let size = mean.powi(2) / (variance - mean).max(1e-6 * mean);
    let odds = mean / (mean + size);
    [0.1, 0.9].map(|level| {
        let mut count = 0.0;
        let mut probability = (size * (-odds).ln_1p()).exp();
        let mut total = probability;
        while total < level {
            probability *= odds * (count + size) / (count + 1.0);
            count += 1.0;
            total += probability;
        }
        count
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_match_the_poisson_the_geometric_and_the_normal() {
        assert_eq!(range(10.0, 10.0), [6.0, 14.0]);
        assert_eq!(range(9.5, 9.5 * 10.5), [1.0, 23.0]);
        assert_eq!(range(1e6, 1e6), [998_719.0, 1_001_282.0]);
    }
}
