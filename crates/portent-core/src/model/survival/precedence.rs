//! Whether one class comes before another: how far their first occurrences are from independent.
//!
//! If they were independent, B would precede an A at time t with the chance F_B(t). Types that exclude
//! or require each other are not, so the odds of that chance are scaled by how often it came true.

use serde::{Deserialize, Serialize};

use crate::model::matrix::Matrix;

/// Pairs of rarer classes than these are taken to be independent.
const MOST_CLASSES: usize = 128;
/// The chances that part the levels of F_B(t), each with its own counts.
const LEVELS: [f64; 3] = [0.05, 0.35, 0.8];
/// The counts of a level: occurrences of A, those that B preceded, and how many were expected.
const COUNTS: usize = 3;
const WIDTH: usize = (LEVELS.len() + 1) * COUNTS;
/// The counts start from this many cases that came as independence has it.
const PRIOR: f64 = 0.5;
/// A class that ends sequences starts from only this many in which it came first.
const LATE_PRIOR: f64 = 1e-3;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Precedence {
    /// A row for each A, and in it the counts of each B.
    pub counts: Matrix,
}

impl Precedence {
    pub fn shape(classes: usize) -> (usize, usize) {
        (classes.min(MOST_CLASSES), classes.min(MOST_CLASSES) * WIDTH)
    }

    pub fn new(classes: usize) -> Self {
        Self { counts: Matrix::zeros(Self::shape(classes)) }
    }

    fn index(&self, class: usize, other: usize, chance: f64) -> Option<usize> {
        let level = LEVELS.partition_point(|&level| level < chance);
        (class.max(other) < self.counts.rows())
            .then(|| class * self.counts.width + other * WIDTH + level * COUNTS)
    }

    /// Counts that `class` came, at a time by which `other` had this chance to.
    pub fn observe(&mut self, class: usize, other: usize, chance: f64, preceded: bool) {
        if let Some(index) = self.index(class, other, chance) {
            let counts = &mut self.counts.values[index..];
            counts[0] += 1.0;
            counts[1] += f32::from(preceded);
            counts[2] += chance as f32;
        }
    }

    /// The chance that `other` has come before `class`, at a time by which it had this chance to. Without counts
    /// the two are taken to be independent, unless `other` `is_late`, as a class that ends sequences is.
    pub fn chance(&self, class: usize, other: usize, chance: f64, is_late: bool) -> f64 {
        let counts = self.index(class, other, chance).map(|index| &self.counts.values[index..]);
        let [all, preceded, expected] =
            [0, 1, 2].map(|count| counts.map_or(0.0, |counts| f64::from(counts[count])));
        let before = chance * (preceded + if is_late { LATE_PRIOR } else { PRIOR }) / (expected + PRIOR);
        let after = (1.0 - chance) * (all - preceded + PRIOR) / ((all - expected).max(0.0) + PRIOR);
        before / (before + after)
    }
}

/// For each step of some curves, the chance that a class of `side` comes in that step as the first of them all.
/// For two curves by index, `precedes` turns the second's chance into its chance of having come before the first.
pub(super) fn first_chances<Precedes: Fn(f64) -> f64>(
    curves: &[Vec<f64>],
    side: std::ops::Range<usize>,
    precedes: impl Fn(usize, usize) -> Precedes,
) -> Vec<f64> {
    let before = |curve: &[f64], step: usize| step.checked_sub(1).map_or(0.0, |step| curve[step]);
    let mut totals = vec![0.0; curves[0].len()];
    for own in side {
        let mut firsts: Vec<f64> =
            (0..totals.len()).map(|step| curves[own][step] - before(&curves[own], step)).collect();
        for (other, curve) in curves.iter().enumerate().filter(|&(other, _)| other != own) {
            let precedes = precedes(own, other);
            for (step, first) in firsts.iter_mut().enumerate() {
                *first *= 1.0 - precedes(before(curve, step).midpoint(curve[step]));
            }
        }
        for (total, first) in totals.iter_mut().zip(firsts) {
            *total += first;
        }
    }
    totals
}
