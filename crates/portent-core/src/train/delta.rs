//! What a shard has changed in a network, and how the changes of several shards are merged.
//!
//! A row that each shard moved only once or twice should move by the sum of those changes, as it would have if the
//! shards had run in turn. A row that each shard moved all the way to its optimum should move by their mean. So if
//! each shard took a row the share w of the way, the sum of the changes is scaled by (1 − Π(1 − w)) / Σ w.

use serde::{Deserialize, Serialize};

use super::optimizer::{Optimizer, RowState};
use crate::hyperparameters::HYPER;
use crate::memory::{add_scaled, add_to};
use crate::model::matrix::Matrix;

/// The number of weights that one task merges.
const PIECE: usize = 16_384;

/// What one shard has changed in a network, or the sum of several shards' changes.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Delta {
    layers: Vec<Changes>,
    /// The highest count of optimiser steps among the shards.
    steps: u32,
}

/// The rows of one layer that moved, in order.
#[derive(Debug, Serialize, Deserialize)]
struct Changes {
    width: usize,
    rows: Vec<Change>,
    /// For each row, the change of its weights and then its mean squares, all summed over the shards.
    values: Vec<f32>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct Change {
    row: u32,
    /// The number of shards that moved the row, then Σ w, and then Π(1 − w).
    shards: f32,
    covered: f32,
    left: f32,
    state: RowState,
}

impl Change {
    fn plus(self, other: Self) -> Self {
        Self {
            row: self.row,
            shards: self.shards + other.shards,
            covered: self.covered + other.covered,
            left: self.left * other.left,
            state: if other.state.moves > self.state.moves { other.state } else { self.state },
        }
    }
}

impl Delta {
    pub fn between(
        (start, start_optimizer): (&[Matrix], &Optimizer),
        (end, optimizer): (&[Matrix], &Optimizer),
    ) -> Self {
        let changes = |layer: usize| {
            let own = &optimizer.layers[layer];
            let width = end[layer].width;
            let states = own.rows.iter().zip(&start_optimizer.layers[layer].rows).enumerate();
            let moved = states.filter(|(_, (state, before))| state.moves > before.moves);
            let mut rows = Vec::with_capacity(moved.clone().count());
            let mut values = Vec::with_capacity(2 * width * rows.capacity());
            for (row, (&state, before)) in moved {
                let left = (-((state.moves - before.moves) as f32) / HYPER.convergence_steps).exp();
                rows.push(Change { row: row as u32, shards: 1.0, covered: 1.0 - left, left, state });
                let weights = end[layer].row(row).iter().zip(start[layer].row(row));
                values.extend(weights.map(|(end, start)| end - start));
                values.extend_from_slice(own.squares.row(row));
            }
            Changes { width, rows, values }
        };
        Self { layers: (0..end.len()).map(changes).collect(), steps: optimizer.steps }
    }

    pub fn merge(self, other: Self) -> Self {
        let both = |(own, other): (&Changes, &Changes)| {
            let mut sum = Changes { width: own.width, rows: Vec::new(), values: Vec::new() };
            sum_rows(&[own, other], 0, usize::MAX, |change, values| {
                sum.rows.push(change);
                sum.values.extend_from_slice(values);
            });
            sum
        };
        let layers = self.layers.iter().zip(&other.layers).map(both).collect();
        Self { layers, steps: self.steps.max(other.steps) }
    }

    /// Cuts the work of applying deltas to a network into tasks.
    pub fn pieces<'a>(
        deltas: &'a [Self],
        layers: &'a mut [Matrix],
        optimizer: &'a mut Optimizer,
    ) -> Vec<Piece<'a>> {
        optimizer.steps = deltas.iter().map(|delta| delta.steps).fold(optimizer.steps, u32::max);
        let mut pieces = Vec::new();
        for (layer, (weights, own)) in layers.iter_mut().zip(&mut optimizer.layers).enumerate() {
            let rows = PIECE.div_ceil(weights.width);
            let size = rows * weights.width;
            let parts = weights.values.chunks_mut(size).zip(own.squares.values.chunks_mut(size));
            for (index, ((weights, squares), states)) in parts.zip(own.rows.chunks_mut(rows)).enumerate() {
                let changes = deltas.iter().map(|delta| &delta.layers[layer]).collect();
                pieces.push(Piece { changes, first: index * rows, weights, squares, states });
            }
        }
        pieces
    }
}

/// Some rows of one layer, and the changes to them.
pub(crate) struct Piece<'a> {
    changes: Vec<&'a Changes>,
    first: usize,
    weights: &'a mut [f32],
    squares: &'a mut [f32],
    states: &'a mut [RowState],
}

impl Piece<'_> {
    pub fn apply(self) {
        let width = self.weights.len() / self.states.len();
        sum_rows(&self.changes, self.first, self.first + self.states.len(), |change, values| {
            let row = change.row as usize - self.first;
            let scale = (1.0 - change.left) / change.covered;
            let share = change.shards.recip();
            let (changes, squares) = values.split_at(width);
            add_scaled(&mut self.weights[row * width..], scale, changes);
            for (square, sum) in self.squares[row * width..].iter_mut().zip(squares) {
                *square = share * sum;
            }
            self.states[row] = change.state;
        });
    }
}

/// Visits each row from `first` to before `end` that has any change, with the sum of its changes.
fn sum_rows(all: &[&Changes], first: usize, end: usize, mut visit: impl FnMut(Change, &[f32])) {
    let mut places: Vec<usize> =
        all.iter().map(|own| own.rows.partition_point(|change| (change.row as usize) < first)).collect();
    let mut sums = Vec::new();
    loop {
        let next = all.iter().zip(&places).filter_map(|(own, &place)| Some(own.rows.get(place)?.row)).min();
        let Some(row) = next.filter(|&row| (row as usize) < end) else { return };
        let mut total: Option<Change> = None;
        sums.clear();
        for (own, place) in all.iter().zip(&mut places) {
            let Some(&change) = own.rows.get(*place).filter(|change| change.row == row) else { continue };
            let values = &own.values[*place * 2 * own.width..][..2 * own.width];
            match total {
                Some(_) => add_to(&mut sums, values),
                None => sums.extend_from_slice(values),
            }
            total = Some(total.map_or(change, |total| total.plus(change)));
            *place += 1;
        }
        visit(total.expect("some shard has changed the row"), &sums);
    }
}
