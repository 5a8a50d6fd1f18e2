//! The paper's C: M with double counting removed.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::features::Pairs;
use crate::memory::{Floats, Grid, SparseMemory, add_to};

/// How C averages the ratio p⁺/p⁻.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Mean {
    /// Average its logarithm: stable on long logs
    Log,
    /// Average the ratio itself, as the paper does: drifts on long logs
    Arithmetic,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Credit {
    pub(crate) pairs: Pairs,
    pub(crate) nodes: usize,
    pub(crate) rate: f64,
    /// `[pair][node]`.
    pub(crate) table: Floats,
}

impl Credit {
    pub(crate) fn new(pairs: &Pairs, nodes: usize, rate: f64) -> Self {
        Self { pairs: pairs.clone(), nodes, rate, table: Floats::zeros(pairs.count() * nodes) }
    }

    pub fn grow(&mut self, pairs: &Pairs) {
        self.table = pairs.carry_over(&self.pairs, &self.table, self.nodes);
        self.pairs = pairs.clone();
    }

    /// C at each node. Its exponential is the factor that reports call `credit`.
    pub fn curve(&self, cue: usize, outcome: usize) -> &[f32] {
        static NONE: [f32; Grid::MOST_NODES] = [0.0; Grid::MOST_NODES];
        self.pairs.row(cue, outcome).map_or(&NONE[..self.nodes], |row| self.row(row))
    }

    #[inline]
    pub(crate) fn row(&self, row: usize) -> &[f32] {
        &self.table[row * self.nodes..][..self.nodes]
    }

    /// Adds a cue's row of C to the drive of each of its outcomes.
    pub(crate) fn drive(&self, cue: usize, drive: &mut SparseMemory) {
        for row in self.pairs.rows(cue) {
            add_to(drive.input(self.pairs.outcome(row)), self.row(row));
        }
    }

    /// What one event of this age adds to ln p of an outcome.
    pub fn log_factor(&self, grid: &Grid, cue: usize, outcome: usize, age: f64) -> f64 {
        let by_node = grid.weights(age).zip(self.curve(cue, outcome));
        by_node.map(|(weight, &credit)| weight * f64::from(credit)).sum()
    }

    /// Writes a cue's C for some outcomes as `[node][outcome]`, the shape of the drive.
    pub(crate) fn write_rows(&self, cue: usize, outcomes: Range<usize>, rows: &mut [f32]) {
        let width = rows.len() / self.nodes;
        for (lane, outcome) in outcomes.enumerate() {
            for (to, &from) in rows[lane..].iter_mut().step_by(width).zip(self.curve(cue, outcome)) {
                *to = from;
            }
        }
    }
}
