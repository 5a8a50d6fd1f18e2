//! The 80% range of one sequence's reward.
//!
//! The reward is a sum over types, each of which comes or not, comes again a negative binomial number of times, and has
//! log-normal amounts. Its quantiles are taken over a fixed lattice of points, so they need no seed.

use std::sync::LazyLock;

use crate::event::{Clock, Time};
use crate::forecast::amounts::Usual;
use crate::forecast::distributions::{cumulative, gamma, normal};
use crate::quantile::quantile;

const POINTS: usize = 377;
/// The lattice's steps for the count and for the amount, which spread the points evenly over every pair of axes.
const STEPS: [usize; 2] = [233, 70];
/// Past this mean the repeats count as continuous.
const MANY: f64 = 30.0;
/// The squared coefficient of variation of a sequence's rate of repeats: a part that no past reveals, and one that
/// is divided by one more than the number of its past events.
const RATE_VARIATION: (f64, f64) = (0.05, 1.0);

/// Gaps count as regular once their squared coefficient of variation is less than one over this.
const REGULAR: f64 = 8.0;

/// The standard normal quantile at the middle of each of [`POINTS`] equal shares.
static NORMAL: LazyLock<Vec<f64>> = LazyLock::new(|| (0..POINTS).map(|point| normal(level(point))).collect());

fn level(point: usize) -> f64 {
    (point as f64 + 0.5) / POINTS as f64
}

/// One rewarded type's future in one sequence.
pub(super) struct Part {
    /// The chance of at least one event, the expected count, and the count so far.
    pub chance: f64,
    pub count: f64,
    pub earlier: f64,
    /// How much its count varies, as a share of what a Poisson count's would.
    pub irregularity: f64,
    pub amount: Usual,
    /// The mean discount of its events.
    pub discount: f64,
}

/// The squared coefficient of variation of the gaps between some times, which is near zero for renewals. It is shrunk
/// towards a Poisson process's, which is one, and is at most that.
pub(super) fn irregularity(clock: Clock, times: &[Time]) -> f64 {
    let gaps: Vec<f64> = times.windows(2).map(|pair| clock.between(pair[0], pair[1])).collect();
    let (count, mean) = (gaps.len() as f64, gaps.iter().sum::<f64>() / gaps.len() as f64);
    if gaps.len() < 2 || mean <= 0.0 {
        return 1.0;
    }
    // A few gaps of a Poisson process are often alike by luck, so only plain regularity counts.
    let squares: f64 = gaps.iter().map(|gap| (gap / mean - 1.0).powi(2)).sum();
    (REGULAR * squares / (count - 1.0) + 0.5 / (count * count)).min(1.0)
}

/// `any` is the chance that at least one of the types comes.
pub(super) fn range(parts: &[Part], any: f64) -> [f64; 2] {
    let mut sums = [0.0; POINTS];
    let all: f64 = parts.iter().map(|part| part.chance).sum();
    let mut before = 0.0;
    for (index, part) in parts.iter().enumerate().filter(|own| own.1.chance > 0.0) {
        // Each type takes a stretch of the first axis. The stretches are spread over the chance of any, so types that
        // exclude each other do not overlap, and types that come together do.
        let start = before / (all - part.chance).max(f64::MIN_POSITIVE) * (any - part.chance).max(0.0);
        before += part.chance;
        let repeats = (part.count / part.chance - 1.0).max(0.0);
        let variance =
            repeats + (RATE_VARIATION.0 + RATE_VARIATION.1 / (1.0 + part.earlier)) * repeats * repeats;
        let is_smooth = repeats >= MANY || (part.irregularity < 1.0 && repeats > 1e-9);
        let variance = part.irregularity * variance;
        let table =
            if repeats > 1e-9 && !is_smooth { cumulative(repeats, variance, 0.999) } else { Vec::new() };
        for point in (0..POINTS).filter(|&point| (start..start + part.chance).contains(&level(point))) {
            let [of_count, of_amount] = STEPS.map(|step| (point * step + index * index * step / 3) % POINTS);
            let again = match is_smooth {
                true => gamma(repeats, variance, NORMAL[of_count]).round(),
                false => table.partition_point(|&total| total < level(of_count)) as f64,
            };
            sums[point] += part.discount * amount(&part.amount, 1.0 + again, NORMAL[of_amount]);
        }
    }
    sums.sort_unstable_by(f64::total_cmp);
    [0.1, 0.9].map(|level| quantile(&sums, level))
}

/// The sum of `count` amounts, at the quantile where a normal distribution has `z`.
fn amount(usual: &Usual, count: f64, z: f64) -> f64 {
    // The variance is that of the amounts' mean, since the square of a huge count would overflow.
    let (mean, variance) = (usual.mean(), usual.variance / count + usual.uncertainty);
    // Where refunds undo much of the sales, the sum can have either sign.
    if 2.0 * mean.abs() <= usual.parts[0] + usual.parts[1] {
        return count * (mean + z * variance.sqrt());
    }
    let spread = (variance / mean / mean).ln_1p();
    count * mean * (z * spread.sqrt() - spread / 2.0).exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn part(chance: f64, count: f64, amount: f64) -> Part {
        Part { chance, count, earlier: 1e9, irregularity: 1.0, amount: Usual::fixed(amount), discount: 1.0 }
    }

    #[test]
    fn types_that_exclude_each_other_never_add_and_types_that_come_together_always_do() {
        assert_eq!(range(&[part(0.7, 0.7, 10.0), part(0.3, 0.3, -5.0)], 1.0), [-5.0, 10.0]);
        assert_eq!(range(&[part(0.2, 0.2, 10.0), part(0.2, 0.2, 5.0)], 0.2), [0.0, 15.0]);
        assert_eq!(range(&[part(0.05, 0.05, 10.0)], 0.05), [0.0, 0.0]);
    }

    #[test]
    fn a_huge_count_has_a_finite_range() {
        assert!(range(&[part(1.0, 1e200, 10.0)], 1.0).iter().all(|end| end.is_finite()));
    }
}
