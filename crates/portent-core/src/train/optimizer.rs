//! A network under training: Adam on mini-batches, touching only the rows that a batch used.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::{Deserialize, Serialize};

use crate::features::{FeatureSpec, Features};
use crate::hyperparameters::HYPER;
use crate::memory::kernels::{AdamStep, Isa};
use crate::model::fitted::Examples;
use crate::model::fitted::loss::Backprop;
use crate::model::fitted::network::{Dropout, Layer, Network};
use crate::model::matrix::Matrix;

/// How far one batch moves the weights.
#[derive(Debug, Clone, Copy)]
pub struct StepSize {
    /// A factor on every layer's learning rate.
    pub rate: f32,
    /// The L2 penalty: the precision of the weights' prior, over the number of examples that share it.
    pub decay: f32,
}

/// Adam's state for one table.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct Moments {
    /// For each row, its first moments and then its second.
    matrix: Matrix,
    rows: Vec<RowState>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct RowState {
    /// The batch that last moved the row.
    moved: u32,
    /// What is left of each moment's start at zero: β₁ and β₂ to the power of the row's moves.
    start: (f32, f32),
}

/// Aligned, so that optimizers on different threads share no cache line.
#[derive(Debug, Serialize, Deserialize)]
#[repr(align(128))]
pub struct Optimizer {
    pub network: Network,
    /// In the order of [`Layer::ALL`].
    moments: Vec<Moments>,
    batches: u32,
    seed: u64,
    #[serde(skip)]
    scratch: Option<(Backprop, Features)>,
}

impl Optimizer {
    pub fn new(spec: &FeatureSpec, network: Network, seed: u64) -> Self {
        let moments = Layer::ALL.map(|layer| {
            let (rows, width) = layer.shape(spec);
            Moments {
                matrix: Matrix::zeros((rows, 2 * width)),
                rows: vec![RowState { moved: 0, start: (1.0, 1.0) }; rows],
            }
        });
        Self { network, moments: moments.to_vec(), batches: 0, seed, scratch: None }
    }

    /// Learns from the steps with these indices.
    pub fn learn(&mut self, spec: &FeatureSpec, steps: &Examples, batch: &[u32], size: StepSize) {
        let (backprop, features) =
            self.scratch.get_or_insert_with(|| (Backprop::new(spec), Features::default()));
        self.batches += 1;
        let mut random = Xoshiro256PlusPlus::seed_from_u64(self.seed.wrapping_add(u64::from(self.batches)));
        let scale = 1.0 / batch.len() as f32;
        steps.fetch(batch);
        for &index in batch {
            let target = steps.unpack(index, features);
            let one_in = (1 << HYPER.dropout_halvings) as f32;
            let dropout = Dropout {
                kept: (0..HYPER.dropout_halvings).fold(0, |kept, _| kept | random.next_u64()),
                scale: one_in / (one_in - 1.0),
            };
            backprop.forward(spec, &self.network, features, target, dropout);
            backprop.backward(spec, &self.network, features, target, dropout);
        }
        backprop.gather(&self.network);
        for (layer, (gradients, moments)) in
            Layer::ALL.into_iter().zip(backprop.gradients.iter_mut().zip(&mut self.moments))
        {
            let weights = &mut self.network.layers[layer as usize];
            let (rate, decay) = HYPER.layer_rates[layer as usize];
            for (row, state) in moments.rows.iter_mut().enumerate() {
                if !std::mem::take(&mut gradients.touched[row]) {
                    continue;
                }
                state.start = (
                    (state.start.0 * HYPER.adam_betas.0).max(1e-9),
                    (state.start.1 * HYPER.adam_betas.1).max(1e-9),
                );
                // The prior catches up on the batches that left the row alone.
                let missed = self.batches - std::mem::replace(&mut state.moved, self.batches);
                let rate = rate * size.rate * (1.0 - state.start.1).sqrt() / (1.0 - state.start.0);
                let step = AdamStep {
                    scale,
                    decay: decay * size.decay * missed as f32,
                    rate,
                    betas: HYPER.adam_betas,
                };
                Isa::best().adam(
                    weights.row_mut(row),
                    gradients.matrix.row_mut(row),
                    moments.matrix.row_mut(row),
                    step,
                );
            }
        }
        self.network.refresh();
    }
}
