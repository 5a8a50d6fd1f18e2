//! Adam with an L2 penalty, touching only the rows that a batch used.

use serde::{Deserialize, Serialize};

use crate::hyperparameters::HYPER;
use crate::memory::kernels::{AdamStep, Isa};
use crate::model::matrix::{Gradient, Matrix};

/// How far one batch moves the weights.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct StepSize {
    /// A factor on every layer's learning rate.
    pub rate: f32,
    /// The L2 penalty: the precision of the weights' prior, over the number of examples that share it.
    pub decay: f32,
}

/// The state for one matrix.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Moments {
    /// For each row, its first moments and then its second.
    pub matrix: Matrix,
    pub rows: Vec<RowState>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct RowState {
    /// How often it has been moved.
    pub moves: u32,
    /// The batch that last moved the row.
    moved: u32,
    /// β₁ and β₂ to the power of the row's moves, for the bias correction.
    start: (f32, f32),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Adam {
    pub(super) moments: Vec<Moments>,
    /// How many steps have been taken.
    pub steps: u32,
}

impl Adam {
    pub fn new(layers: &[Matrix]) -> Self {
        let moments = |layer: &Matrix| Moments {
            matrix: Matrix::zeros((layer.rows(), 2 * layer.width)),
            rows: vec![RowState { moves: 0, moved: 0, start: (1.0, 1.0) }; layer.rows()],
        };
        Self { moments: layers.iter().map(moments).collect(), steps: 0 }
    }

    /// Takes the state of another optimiser of the same network.
    pub fn copy_from(&mut self, other: &Self) {
        self.steps = other.steps;
        for (own, other) in self.moments.iter_mut().zip(&other.moments) {
            own.matrix.values.copy_from_slice(&other.matrix.values);
            own.rows.copy_from_slice(&other.rows);
        }
    }

    /// Moves each layer against its gradient, which is summed over `examples`, and zeroes that.
    /// `rates` gives a layer's own learning rate and its factor on the penalty.
    pub fn step(
        &mut self,
        layers: &mut [Matrix],
        gradients: &mut [Gradient],
        examples: usize,
        size: StepSize,
        rates: impl Fn(usize) -> (f32, f32),
    ) {
        self.steps += 1;
        let scale = 1.0 / examples as f32;
        let betas = HYPER.adam_betas;
        for (layer, (gradient, moments)) in gradients.iter_mut().zip(&mut self.moments).enumerate() {
            let (rate, decay) = rates(layer);
            for (row, state) in moments.rows.iter_mut().enumerate() {
                if !std::mem::take(&mut gradient.touched[row]) {
                    continue;
                }
                state.moves += 1;
                state.start = ((state.start.0 * betas.0).max(1e-9), (state.start.1 * betas.1).max(1e-9));
                // The prior catches up on the batches that left the row alone.
                let missed = self.steps - std::mem::replace(&mut state.moved, self.steps);
                let rate = rate * size.rate * (1.0 - state.start.1).sqrt() / (1.0 - state.start.0);
                let step = AdamStep { scale, decay: decay * size.decay * missed as f32, rate, betas };
                let weights = layers[layer].row_mut(row);
                Isa::best().adam(weights, gradient.matrix.row_mut(row), moments.matrix.row_mut(row), step);
            }
        }
    }
}
