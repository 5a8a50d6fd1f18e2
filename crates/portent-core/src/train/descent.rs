//! Gradient descent by shards, known as local SGD.
//!
//! In a round, every shard starts from the same weights and takes some steps on examples of its own.
//! What they have changed is then merged, row by row and in the shards' order. The data decides how many
//! shards there are, so neither threads nor interruptions can change the result.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Serialize};

use super::delta::Delta;
use super::optimizer::{Optimizer, StepSize};
use crate::hyperparameters::HYPER;
use crate::model::matrix::{Gradient, Matrix};
use crate::parallel;
use crate::random::{Random, substream};

/// A network with a loss.
pub(crate) trait Trainable: Clone + Send + Sync {
    /// The examples, and whatever else the loss needs.
    type Data<'a>: Copy + Sync;
    /// The scratch space of the backward pass, which holds the gradient.
    type Backprop: Send;

    fn layers(&self) -> &[Matrix];
    fn layers_mut(&mut self) -> &mut [Matrix];
    /// A layer's learning rate, and its factor on the penalty.
    fn rates(layer: usize) -> (f32, f32);
    fn backprop(data: Self::Data<'_>) -> Self::Backprop;
    /// The gradient of the summed loss of the examples with these indices.
    fn gradient<'b>(
        &mut self,
        data: Self::Data<'_>,
        batch: &[u32],
        backprop: &'b mut Self::Backprop,
        random: &mut Random,
    ) -> &'b mut [Gradient];
}

/// The number of shards to use when a pass has this many examples.
pub(crate) fn shards_for(examples: f64) -> usize {
    (examples / HYPER.shard_examples).powi(2).clamp(1.0, HYPER.max_shards) as usize
}

/// One shard's part in a round.
pub(crate) struct Task {
    pub member: usize,
    pub shard: usize,
    /// How far through all of training the round starts and ends, from 0 to 1.
    pub progress: Range<f64>,
}

/// One thread's copy of a network, with its optimiser and its scratch space.
type Replica<N> = (N, Optimizer, <N as Trainable>::Backprop);

#[derive(Serialize, Deserialize)]
pub(crate) struct Descent<N: Trainable> {
    pub members: Vec<N>,
    optimizers: Vec<Optimizer>,
    seed: u64,
    pub shards: usize,
    batch: usize,
    /// The step size at the peak of the learning rate's schedule.
    size: StepSize,
    #[serde(skip, default = "Mutex::default")]
    replicas: Mutex<Vec<Replica<N>>>,
}

impl<N: Trainable> Descent<N> {
    /// `batch` is the batch size that would suit a single shard.
    pub fn new(members: Vec<N>, seed: u64, shards: usize, batch: f64, size: StepSize) -> Self {
        // Each shard has fewer examples, so it takes smaller batches. Merging averages out their noise.
        let gain = shards.min(HYPER.max_shards as usize) as f64;
        Self {
            optimizers: members.iter().map(|member| Optimizer::new(member.layers())).collect(),
            members,
            seed,
            shards,
            batch: (batch / gain.cbrt()).clamp(HYPER.batch_sizes.0, HYPER.batch_sizes.1) as usize,
            size,
            replicas: Mutex::default(),
        }
    }

    /// Learns from one shard: the examples with these indices, in this order.
    pub fn learn(&self, data: N::Data<'_>, examples: &[u32], task: &Task) -> Delta {
        let (start, start_optimizer) = (&self.members[task.member], &self.optimizers[task.member]);
        let replicas = || self.replicas.lock().unwrap_or_else(PoisonError::into_inner);
        let spare = replicas().pop();
        let (mut network, mut optimizer, mut backprop) = match spare {
            Some((mut network, mut optimizer, backprop)) => {
                for (own, start) in network.layers_mut().iter_mut().zip(start.layers()) {
                    own.values.copy_from_slice(&start.values);
                }
                optimizer.copy_from(start_optimizer);
                (network, optimizer, backprop)
            }
            None => (start.clone(), start_optimizer.clone(), N::backprop(data)),
        };
        let mut random =
            substream(self.seed, [task.member as u64, task.shard as u64, optimizer.steps.into()]);
        let batches = examples.len().div_ceil(self.batch);
        for index in 0..batches {
            let batch = &examples[examples.len() * index / batches..examples.len() * (index + 1) / batches];
            let progress = task.progress.start
                + (task.progress.end - task.progress.start) * index as f64 / batches as f64;
            let rising = ((optimizer.steps + 1) as f32 / HYPER.warm_up_batches).min(1.0);
            let size = StepSize { rate: self.size.rate * rising * (1.0 - progress) as f32, ..self.size };
            let gradients = network.gradient(data, batch, &mut backprop, &mut random);
            optimizer.step(network.layers_mut(), gradients, batch.len(), size, N::rates);
        }
        let delta = Delta::between((start.layers(), start_optimizer), (network.layers(), &optimizer));
        replicas().push((network, optimizer, backprop));
        delta
    }

    /// Ends a round, given each member's deltas in the shards' order.
    pub fn apply(&mut self, deltas: &[&[Delta]]) {
        let members = self.members.iter_mut().zip(&mut self.optimizers).zip(deltas);
        let pieces = members.flat_map(|((network, optimizer), deltas)| {
            Delta::pieces(deltas, network.layers_mut(), optimizer)
        });
        parallel::map(pieces, |piece| piece.apply());
    }

    /// Runs one round on this machine, over a range of each member's order of the examples.
    pub fn round(
        &mut self,
        data: N::Data<'_>,
        orders: &[Vec<u32>],
        range: Range<usize>,
        progress: Range<f64>,
    ) {
        let cut = |shard: usize| range.start + range.len() * shard / self.shards;
        let deltas = parallel::map(0..self.members.len() * self.shards, |index| {
            let (member, shard) = (index / self.shards, index % self.shards);
            let task = Task { member, shard, progress: progress.clone() };
            self.learn(data, &orders[member][cut(shard)..cut(shard + 1)], &task)
        });
        self.apply(&deltas.chunks(self.shards).collect::<Vec<_>>());
    }

    /// The round that starts after `done` of these examples. All rounds are about equally long.
    pub fn round_after(&self, done: usize, examples: usize) -> Range<usize> {
        // One shard has nothing to merge with, so its rounds only set how often a checkpoint can be written.
        let batches = if self.shards == 1 { 128 } else { HYPER.round_batches * self.shards };
        let rounds = ((examples - done) as f64 / (batches * self.batch) as f64).round().max(1.0);
        done..done + (examples - done) / rounds as usize
    }
}
