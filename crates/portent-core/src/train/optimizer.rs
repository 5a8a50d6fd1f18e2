//! One network of the fitted predictor under training.

use rand::SeedableRng;
use serde::{Deserialize, Serialize};

use super::adam::{Adam, StepSize};
use crate::features::{FeatureSpec, Features};
use crate::hyperparameters::HYPER;
use crate::model::fitted::Examples;
use crate::model::fitted::loss::Backprop;
use crate::model::fitted::network::{Dropout, Network};
use crate::random::Random;

/// Aligned, so that optimizers on different threads share no cache line.
#[derive(Debug, Serialize, Deserialize)]
#[repr(align(128))]
pub struct Optimizer {
    pub network: Network,
    adam: Adam,
    seed: u64,
    #[serde(skip)]
    scratch: Option<(Backprop, Features)>,
}

impl Optimizer {
    pub fn new(network: Network, seed: u64) -> Self {
        Self { adam: Adam::new(&network.layers), network, seed, scratch: None }
    }

    /// Learns from the examples with these indices.
    pub fn learn(&mut self, spec: &FeatureSpec, examples: &Examples, batch: &[u32], size: StepSize) {
        let (backprop, features) =
            self.scratch.get_or_insert_with(|| (Backprop::new(spec), Features::default()));
        let mut random = Random::seed_from_u64(self.seed.wrapping_add(u64::from(self.adam.steps + 1)));
        examples.fetch(batch);
        for &index in batch {
            let target = examples.unpack(index, features);
            let dropout = Dropout::draw(&mut random, HYPER.dropout_halvings);
            backprop.forward(spec, &self.network, features, target, dropout);
            backprop.backward(spec, &self.network, features, target, dropout);
        }
        backprop.gather(&self.network);
        let rates = |layer| HYPER.layer_rates[layer];
        self.adam.step(&mut self.network.layers, &mut backprop.gradients, batch.len(), size, rates);
        self.network.refresh();
    }
}
