//! The paper's M: how often an outcome follows a cue, by lag.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::tiles::{InstantEvents, Instants, tiles, widen};
use crate::memory::{Floats, Grid, Memory};

/// The summed memories behind M.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Pairwise {
    pub(crate) grid: Grid,
    pub(crate) prior: f64,
    /// N, by class.
    pub(crate) counts: Vec<f64>,
    /// The summed spans of the sequences.
    pub(crate) span: f64,
    /// τ · ΣF as `[cue][outcome][node]`.
    pub(crate) sums: Floats,
}

impl Pairwise {
    /// Tables that have seen nothing.
    pub fn new(grid: &Grid, classes: usize, prior: f64) -> Self {
        let sums = Floats::zeros(classes * classes * grid.nodes());
        Self { grid: grid.clone(), prior, counts: vec![0.0; classes], span: 0.0, sums }
    }

    /// Makes room for new classes.
    pub fn grow(&mut self, classes: usize) {
        self.sums = widen(&self.sums, self.counts.len(), classes, self.grid.nodes());
        self.counts.resize(classes, 0.0);
    }

    /// N: how often a class occurred.
    pub fn count(&self, class: usize) -> f64 {
        self.counts[class]
    }

    /// Λ: a class's count over the summed spans.
    pub fn base_rate(&self, class: usize) -> f64 {
        self.counts[class].max(0.5) / self.span.max(self.grid.shortest())
    }

    /// τ · ΣF at each node. Times the grid's step, it counts the pairs of events with about that lag.
    pub fn observed(&self, cue: usize, outcome: usize) -> &[f32] {
        &self.sums[(cue * self.counts.len() + outcome) * self.grid.nodes()..][..self.grid.nodes()]
    }

    /// N·Λ·τ at each node: what [`Self::observed`] would be if the cue meant nothing.
    pub fn expected(&self, cue: usize, outcome: usize) -> impl Iterator<Item = f64> + '_ {
        let first = self.counts[cue] * self.base_rate(outcome) * self.grid.shortest();
        let ratio = self.grid.step().exp();
        std::iter::successors(Some(first), move |value| Some(value * ratio)).take(self.grid.nodes())
    }

    /// M/Λ at each node, with the prior's pseudo-events on both sides.
    pub fn lifts(&self, cue: usize, outcome: usize) -> impl Iterator<Item = f64> + '_ {
        let pairs = self.observed(cue, outcome).iter().zip(self.expected(cue, outcome));
        pairs.map(|(&observed, expected)| (f64::from(observed) + self.prior) / (expected + self.prior))
    }

    /// How far the outcome exceeds chance at its best lag, as a Poisson log likelihood ratio.
    pub fn evidence(&self, cue: usize, outcome: usize) -> f64 {
        let pairs =
            self.observed(cue, outcome).iter().map(|&sum| f64::from(sum)).zip(self.expected(cue, outcome));
        let excess = pairs.filter(|(observed, expected)| observed > expected);
        excess
            .map(|(seen, chance)| seen * ((seen + 1.0) / (chance + 1.0)).ln() - (seen - chance))
            .fold(0.0, f64::max)
    }

    /// The mean of ln(M/Λ) over these simultaneous cues, as `[outcome][node]`.
    pub fn mean_log_lifts(&self, cues: &[usize]) -> Vec<f64> {
        let mut means = vec![0.0; self.counts.len() * self.grid.nodes()];
        for &cue in cues {
            let lifts = (0..self.counts.len()).flat_map(|outcome| self.lifts(cue, outcome));
            means.iter_mut().zip(lifts).for_each(|(mean, lift)| *mean += lift.ln() / cues.len() as f64);
        }
        means
    }

    /// ln m(δ) for every outcome, from [`Self::mean_log_lifts`].
    pub fn log_rates(&self, log_lifts: &[f64], delay: f64) -> Vec<f64> {
        let (weights, kappa): (Vec<f64>, f64) = (self.grid.weights(delay).collect(), self.grid.kappa());
        let evidence =
            |logs: &[f64]| logs.iter().zip(&weights).map(|(log, weight)| log * weight).sum::<f64>();
        log_lifts
            .chunks(weights.len())
            .enumerate()
            .map(|(outcome, logs)| (kappa * self.base_rate(outcome)).ln() + evidence(logs))
            .collect()
    }
}

/// The first pass, under way: what it will add to the tables.
#[derive(Debug, Serialize, Deserialize)]
pub struct PairwisePass {
    counts: Vec<f64>,
    span: f64,
    tiles: Vec<Tile>,
}

/// A few cues. Aligned, so that tiles on different threads share no cache line.
#[derive(Debug, Serialize, Deserialize)]
#[repr(align(128))]
struct Tile {
    cues: Range<usize>,
    memory: Memory,
    /// Whether none of these cues has occurred in the sequence yet.
    empty: bool,
    /// The memory's last stage, summed as `[outcome][node][cue]`.
    sums: Vec<f64>,
}

impl PairwisePass {
    pub fn new(grid: &Grid, classes: usize) -> Self {
        let tile = |cues: Range<usize>| {
            let memory = Memory::new(grid, cues.len());
            Tile { sums: vec![0.0; classes * grid.nodes() * memory.width()], cues, memory, empty: true }
        };
        Self { counts: vec![0.0; classes], span: 0.0, tiles: tiles(classes).map(tile).collect() }
    }

    pub fn learn(&mut self, grid: &Grid, instants: &Instants) {
        for (instant, classes) in instants.iter() {
            self.span += f64::from(instant.weight) * instant.elapsed.unwrap_or(0.0);
            classes.iter().for_each(|&class| self.counts[class] += f64::from(instant.weight));
        }
        instants.dispatch(&mut self.tiles, |tile, _, run| tile.learn(grid.nodes(), run));
    }

    pub fn add_to(self, tables: &mut Pairwise) {
        let classes = self.counts.len();
        let nodes = tables.grid.nodes();
        let k = tables.grid.sharpness() as f64;
        tables.span += self.span;
        tables.counts.iter_mut().zip(self.counts).for_each(|(count, more)| *count += more);
        for tile in self.tiles {
            for (lane, cue) in tile.cues.enumerate() {
                let added = tile.sums[lane..].iter().step_by(tile.memory.width());
                for (sum, more) in tables.sums[cue * classes * nodes..].iter_mut().zip(added) {
                    *sum = (f64::from(*sum) + k * more).max(0.0) as f32;
                }
            }
        }
    }
}

impl Tile {
    fn learn(&mut self, nodes: usize, run: &[InstantEvents]) {
        let width = self.memory.width();
        for &(instant, classes) in run {
            match instant.elapsed {
                _ if self.empty => {}
                None => {
                    self.memory.clear();
                    self.empty = true;
                }
                Some(elapsed) => {
                    let live = self.memory.advance(elapsed);
                    let weight = f64::from(instant.weight);
                    for &outcome in classes.iter().filter(|_| instant.weight != 0) {
                        let sums =
                            &mut self.sums[(outcome * nodes + live) * width..(outcome + 1) * nodes * width];
                        for (sums, node) in sums.chunks_exact_mut(width).zip(live..) {
                            let stages = self.memory.last_stage(node);
                            sums.iter_mut()
                                .zip(stages)
                                .for_each(|(sum, &stage)| *sum += weight * f64::from(stage));
                        }
                    }
                }
            }
            for class in classes.iter().filter(|class| self.cues.contains(class)) {
                self.memory.add_event(class - self.cues.start);
                self.empty = false;
            }
        }
    }
}
