//! The paper's M: how often an outcome follows a cue, by lag.

use serde::{Deserialize, Serialize};

use crate::features::Pairs;
use crate::memory::{Floats, Grid};

/// The summed memories behind M.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Pairwise {
    pub(crate) grid: Grid,
    pub(crate) prior: f64,
    /// N: each class's number of events.
    pub(crate) counts: Vec<f64>,
    /// The summed spans of the sequences.
    pub(crate) span: f64,
    /// Each class's share of the summed base rates.
    pub(crate) shares: Vec<f32>,
    /// The pairs that have a row. Any other pair is taken to occur as often as by chance.
    pub pairs: Pairs,
    /// τ · ΣF as `[pair][node]`.
    pub(crate) sums: Floats,
}

impl Pairwise {
    pub fn new(grid: &Grid, prior: f64) -> Self {
        let (pairs, sums) = (Pairs::all(0), Floats::zeros(0));
        Self { grid: grid.clone(), prior, counts: Vec::new(), shares: Vec::new(), span: 0.0, pairs, sums }
    }

    pub fn grow(&mut self, pairs: Pairs) {
        self.sums = pairs.carry_over(&self.pairs, &self.sums, self.grid.nodes);
        self.counts.resize(pairs.classes(), 0.0);
        self.pairs = pairs;
        self.refresh();
    }

    /// Recomputes `shares` from the counts.
    pub(crate) fn refresh(&mut self) {
        let total: f64 = self.counts.iter().map(|count| count.max(0.5)).sum();
        self.shares = self.counts.iter().map(|count| (count.max(0.5) / total) as f32).collect();
    }

    /// Λ: a class's count over the summed spans.
    pub fn base_rate(&self, class: usize) -> f64 {
        self.counts[class].max(0.5) / self.span.max(self.grid.shortest)
    }

    /// τ · ΣF at each node. Times the grid's step, it counts the pairs of events with about that lag.
    pub fn observed(&self, cue: usize, outcome: usize) -> impl Iterator<Item = f64> + '_ {
        let first = self.pairs.row(cue, outcome).map(|row| row * self.grid.nodes);
        let by_node = self.expected(cue, outcome).enumerate();
        by_node.map(move |(node, chance)| first.map_or(chance, |first| self.sums[first + node].into()))
    }

    /// N·Λ·τ at each node: what [`Self::observed`] would be if the cue meant nothing.
    pub fn expected(&self, cue: usize, outcome: usize) -> impl Iterator<Item = f64> + '_ {
        let first = self.counts[cue] * self.base_rate(outcome) * self.grid.shortest;
        let ratio = self.grid.step.exp();
        std::iter::successors(Some(first), move |value| Some(value * ratio)).take(self.grid.nodes)
    }

    /// M/Λ at each node, with the prior's pseudo-events on both sides.
    pub fn lifts(&self, cue: usize, outcome: usize) -> impl Iterator<Item = f64> + '_ {
        let pairs = self.observed(cue, outcome).zip(self.expected(cue, outcome));
        pairs.map(|(observed, expected)| (observed + self.prior) / (expected + self.prior))
    }

    /// How far the outcome exceeds chance at its best lag, as a Poisson log likelihood ratio.
    pub fn evidence(&self, cue: usize, outcome: usize) -> f64 {
        let pairs = self.observed(cue, outcome).zip(self.expected(cue, outcome));
        let excess = pairs.filter(|(observed, expected)| observed > expected);
        excess
            .map(|(seen, chance)| seen * ((seen + 1.0) / (chance + 1.0)).ln() - (seen - chance))
            .fold(0.0, f64::max)
    }

    /// The mean of ln(M/Λ) over these simultaneous cues, as `[outcome][node]`.
    pub fn mean_log_lifts(&self, cues: &[usize], outcomes: &[usize]) -> Vec<f64> {
        let mut means = vec![0.0; outcomes.len() * self.grid.nodes];
        for (&outcome, means) in outcomes.iter().zip(means.chunks_mut(self.grid.nodes)) {
            for &cue in cues.iter().filter(|&&cue| self.pairs.row(cue, outcome).is_some()) {
                for (mean, lift) in means.iter_mut().zip(self.lifts(cue, outcome)) {
                    *mean += lift.ln() / cues.len() as f64;
                }
            }
        }
        means
    }

    /// ln(m(δ)/κ₁Λ) for each outcome of [`Self::mean_log_lifts`].
    pub fn log_factors(&self, log_lifts: &[f64], delay: f64) -> Vec<f64> {
        let weights: Vec<f64> = self.grid.weights(delay).collect();
        let factor = |logs: &[f64]| logs.iter().zip(&weights).map(|(log, weight)| log * weight).sum();
        log_lifts.chunks(weights.len()).map(factor).collect()
    }
}
