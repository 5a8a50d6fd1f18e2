//! Quantiles of a list of numbers, each of which is one of the numbers.

/// A quantile of values that are sorted, and are not empty.
pub(crate) fn quantile(sorted: &[f64], level: f64) -> f64 {
    sorted[rank(sorted.len(), level)]
}

/// A quantile of values in any order, or `None` if there are none.
pub(crate) fn quantile_of(values: impl IntoIterator<Item = f64>, level: f64) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    let count = values.len();
    (count > 0).then(|| *values.select_nth_unstable_by(rank(count, level), f64::total_cmp).1)
}

pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    quantile_of(values, 0.5)
}

fn rank(count: usize, level: f64) -> usize {
    ((count - 1) as f64 * level).round() as usize
}
