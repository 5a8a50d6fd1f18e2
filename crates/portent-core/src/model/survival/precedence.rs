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
/// Pseudo-counts that came as independence has it.
const PRIOR: f64 = 0.5;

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

    pub fn grow(&mut self, classes: usize) {
        self.counts = self.counts.enlarged(Self::shape(classes));
    }

    fn index(&self, class: usize, other: usize, chance: f64) -> Option<usize> {
        let level = LEVELS.partition_point(|&level| level < chance);
        (class.max(other) < self.counts.rows())
            .then(|| class * self.counts.width + other * WIDTH + level * COUNTS)
    }

    /// `class` came, at a time by which `other` had this chance to.
    pub fn observe(&mut self, class: usize, other: usize, chance: f64, preceded: bool) {
        if let Some(index) = self.index(class, other, chance) {
            let counts = &mut self.counts.values[index..];
            counts[0] += 1.0;
            counts[1] += f32::from(preceded);
            counts[2] += chance as f32;
        }
    }

    /// The chance that `other` has come before `class`, at a time by which it had this chance to.
    pub fn chance(&self, class: usize, other: usize, chance: f64) -> f64 {
        let Some(index) = self.index(class, other, chance) else { return chance };
        let [all, preceded, expected] = [0, 1, 2].map(|count| f64::from(self.counts.values[index + count]));
        let before = chance * (preceded + PRIOR) / (expected + PRIOR);
        let after = (1.0 - chance) * (all - preceded + PRIOR) / ((all - expected).max(0.0) + PRIOR);
        before / (before + after)
    }
}
