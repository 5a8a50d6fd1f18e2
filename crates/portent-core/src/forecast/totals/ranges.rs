//! The variance of a window's count, from the errors of past forecasts at that distance and length of window.

use super::combine::{independent, recency};
use super::grid::{CELLS, Grid};
use crate::forecast::distributions::Z;

/// A distance needs this many past origins. A further one is judged by the furthest that has them.
const FEWEST_ORIGINS: usize = 4;
/// At most this many windows of one band are pooled from each origin.
const POOLED: usize = 7;
/// With n independent errors, the variance is raised by this over n, since the forecast was fitted to those errors.
const INFLATION: f64 = 3.0;
/// With n independent errors, the coefficient of variation is at least this over n.
const PRIOR: f64 = 0.25;
/// The squared coefficient of variation is at most this, past which the 90% point would fall.
const MOST: f64 = 3.0;

/// The squared coefficient of variation of a window between two leads, beyond that of a count with this `dispersion`.
/// It is the least under which eight in ten past ranges would have held.
///
/// `trial` gives the expected and the observed count of a window from one of the grid's origins.
pub(super) fn variation(
    grid: &Grid,
    [start, end]: [f64; 2],
    dispersion: f64,
    trial: impl Fn(usize, [f64; 2]) -> [f64; 2],
) -> f64 {
    let passed = |origin: usize| (grid.past - grid.origins[origin]) as f64;
    let Some(furthest) = grid.origins.len().checked_sub(FEWEST_ORIGINS).filter(|&origin| origin > 0) else {
        return 4.0 * PRIOR * PRIOR;
    };
    let reach = passed(furthest).min(grid.leads[grid.leads.len() - 1]);
    let beyond = (end / reach).max(1.0);
    // Past counts are known only by whole cells, and further back by whole steps.
    let unit = if end - start > 0.9 { 1.0 } else { 1.0 / CELLS as f64 };
    let round = |lead: f64| (lead / unit).round().max(1.0) * unit;
    let (end, length) = (round(end / beyond), round((end - start) / beyond));
    let band = grid
        .bands
        .iter()
        .map(|own| [own.start, own.end].map(|span| grid.leads[span]))
        .find(|own| own[1] >= end - 1e-9);
    let [near, far] = band.unwrap_or([end; 2]);
    let shifts = (0..2 * POOLED)
        .map(|index| if index % 2 == 0 { index as f64 / 2.0 } else { -((index + 1) as f64) / 2.0 });
    let ends = shifts
        .map(|shift| end + shift * length)
        .filter(|&own| own == end || (own > near + 1e-9 && own <= far + 1e-9 && own >= length));
    let ends: Vec<f64> = ends.take(POOLED).collect();
    let is_known = |origin: usize, end: f64| {
        end <= passed(origin) + 1e-9 && (unit == 1.0 || grid.origins[origin] >= grid.fine)
    };
    // Each error as the variation that just covers it, with its weight.
    let mut errors: Vec<(f64, f64)> = Vec::new();
    for origin in 1..grid.origins.len() {
        for &end in ends.iter().filter(|&&end| is_known(origin, end)) {
            let [expected, observed] = trial(origin, [(end - length).max(0.0), end]);
            let excess = ((observed - expected) / Z).powi(2) - dispersion * expected;
            // A window in which next to nothing is expected says little of the relative error.
            let weight = recency(origin) * expected / (expected + dispersion.max(1e-9));
            errors.push((excess / expected.max(1e-9).powi(2), weight));
        }
    }
    errors.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = 0.8 * errors.iter().map(|own| own.1).sum::<f64>();
    let found = errors.iter().find(|own| {
        left -= own.1;
        left < 0.0
    });
    let count = independent(
        grid,
        (1..grid.origins.len()).filter(|&origin| is_known(origin, end)),
        length.max(end / 2.0),
    ) * (ends.len() as f64).sqrt();
    let own = found.map_or(0.0, |own| own.0.max(0.0)) * (1.0 + INFLATION / count);
    // The level wanders as a random walk does, so its variance grows in proportion to the distance.
    (own.max((PRIOR / count).powi(2)) * beyond).min(MOST)
}
