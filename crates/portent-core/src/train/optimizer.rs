//! RMSProp with a penalty, touching only the rows that a batch used.
//!
//! Momentum, as Adam has it, gained nothing, and would add half to what shards copy and merge.

use serde::{Deserialize, Serialize};

use crate::hyperparameters::HYPER;
use crate::memory::kernels::{Isa, RowStep, Step};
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
pub(super) struct LayerState {
    /// The exponential moving average of the squared gradient.
    pub squares: Matrix,
    pub rows: Vec<RowState>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct RowState {
    /// How many steps have moved the row.
    pub moves: u32,
    /// The batch that last moved the row.
    moved: u32,
    /// The weight that their initial value of zero still has in the row's mean squares.
    start: f32,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Optimizer {
    pub(super) layers: Vec<LayerState>,
    /// How many steps have been taken.
    pub steps: u32,
}

impl Optimizer {
    pub fn new(layers: &[Matrix]) -> Self {
        let state = |layer: &Matrix| LayerState {
            squares: Matrix::zeros((layer.rows(), layer.width)),
            rows: vec![RowState { moves: 0, moved: 0, start: 1.0 }; layer.rows()],
        };
        Self { layers: layers.iter().map(state).collect(), steps: 0 }
    }

    /// Takes the state of another optimiser of the same network.
    pub fn copy_from(&mut self, other: &Self) {
        self.steps = other.steps;
        for (own, other) in self.layers.iter_mut().zip(&other.layers) {
            own.squares.values.copy_from_slice(&other.squares.values);
            own.rows.copy_from_slice(&other.rows);
        }
    }

    /// Moves each layer against its gradient, which is summed over `examples`, and zeroes that.
    /// `rates` gives a layer's own learning rate and its factor on the penalty. The first layer is the input's.
    pub fn step(
        &mut self,
        layers: &mut [Matrix],
        gradients: &mut [Gradient],
        examples: usize,
        size: StepSize,
        rates: fn(usize) -> (f32, f32),
    ) {
        self.steps += 1;
        let kept = HYPER.mean_square_decay;
        let mut rows = Vec::new();
        for (layer, (gradient, own)) in gradients.iter_mut().zip(&mut self.layers).enumerate() {
            let (rate, decay) = rates(layer);
            rows.clear();
            for (row, (state, touched)) in own.rows.iter_mut().zip(&mut gradient.touched).enumerate() {
                if !std::mem::take(touched) {
                    continue;
                }
                state.moves += 1;
                state.start = (state.start * kept).max(1e-9);
                // The prior catches up on the batches that left the row alone.
                let missed = self.steps - std::mem::replace(&mut state.moved, self.steps);
                let rate = rate * size.rate * (1.0 - state.start).sqrt();
                rows.push(RowStep { row, decay: decay * size.decay * missed as f32, rate });
            }
            let weights = &mut layers[layer];
            if layer == 0 {
                Isa::best().group_lasso(&mut rows, &weights.values, weights.width, HYPER.group_lasso);
            }
            let step = Step { width: weights.width, scale: 1.0 / examples as f32, kept };
            let (gradient, squares) = (&mut gradient.matrix.values, &mut own.squares.values);
            Isa::best().rms_prop(&mut weights.values, gradient, squares, &rows, step);
        }
    }
}
