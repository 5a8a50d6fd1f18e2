//! The geometric grid of lags, and the kernel Φ on it.

use serde::{Deserialize, Serialize};

use super::Floats;
use super::kernels::padded;

/// Euler's constant, γ.
const EULER: f64 = 0.577_215_664_901_532_9;

/// The nodes τ of the memory, and its sharpness k. A model file holds these fields by name.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Grid {
    pub sharpness: usize,
    pub shortest: f64,
    /// The distance between nodes in ln τ.
    pub step: f64,
    pub nodes: usize,
}

impl Grid {
    pub const MOST_NODES: usize = 1000;

    /// Nodes from `shortest` to `longest`. Without a count they are as dense as the sharpness
    /// needs: Φ's width in ln τ goes as 1/√k, and a step of 0.5 is enough at k = 8.
    pub fn new(sharpness: usize, shortest: f64, longest: f64, nodes: Option<usize>) -> Self {
        let range = (longest / shortest).ln();
        let (step, nodes) = match nodes {
            Some(nodes) => (range / (nodes - 1) as f64, nodes),
            None => {
                let step = 0.5 * (8.0 / sharpness as f64).sqrt().min(1.0);
                (step, (range / step - 1e-6).ceil() as usize + 1)
            }
        };
        Self { sharpness, shortest, step, nodes }
    }

    pub fn longest(&self) -> f64 {
        self.lag(self.nodes - 1)
    }

    /// The lag τ of a node.
    pub fn lag(&self, node: usize) -> f64 {
        self.shortest * (node as f64 * self.step).exp()
    }

    pub fn lags(&self) -> impl Iterator<Item = f64> + '_ {
        (0..self.nodes).map(|node| self.lag(node))
    }

    /// k/τ for each node, with the first node's lag as the unit. It is padded to whole vectors.
    pub(crate) fn rates(&self) -> Floats {
        let mut rates = Floats::zeros(padded(self.nodes));
        for (node, rate) in rates.iter_mut().enumerate() {
            *rate = (self.sharpness as f64 * (-(node as f64) * self.step).exp()) as f32;
        }
        rates
    }

    /// k · step, which turns the sum of the nodes' last stages into ∫ f(τ) dτ.
    pub(crate) fn stage_scale(&self) -> f32 {
        (self.sharpness as f64 * self.step) as f32
    }

    /// The age past which an event weighs less than 1e-9 on every node.
    pub fn reach(&self) -> f64 {
        self.longest() * (2.0 + 30.0 / self.sharpness as f64)
    }

    /// Φ(x) = k^(k+1)/k! · x^k · e^(−kx).
    pub fn phi(&self, x: f64) -> f64 {
        let k = self.sharpness as f64;
        k * poisson(self.sharpness, k * x)
    }

    /// The weight of a node's stage in the projection to the lag that lies `offset` nodes above that node.
    pub(crate) fn stage_weight(&self, offset: f64, stage: usize) -> f32 {
        let k = self.sharpness as f64;
        let weight = k * self.step * poisson(self.sharpness - stage, k * (offset * self.step).exp());
        if weight < 1e-12 { 0.0 } else { weight as f32 }
    }

    /// κ₁ = (k · e^(−ψ(k)))^(k+1).
    pub fn kappa(&self) -> f64 {
        let k = self.sharpness as f64;
        let digamma = (1..self.sharpness).map(|i| 1.0 / i as f64).sum::<f64>() - EULER;
        (k * (-digamma).exp()).powf(k + 1.0)
    }

    /// Each node's share of ∫ Φ(age/τ)/τ · … dτ. Ages below the first node read as the first node.
    pub fn weights(&self, age: f64) -> impl Iterator<Item = f64> + '_ {
        let age = age.max(self.shortest);
        self.lags().map(move |lag| self.step * self.phi(age / lag))
    }
}

/// The Poisson probability of `count` at this mean.
fn poisson(count: usize, mean: f64) -> f64 {
    if mean > 700.0 {
        return 0.0;
    }
    (1..=count).fold((-mean).exp(), |term, i| term * mean / i as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn grid(sharpness: usize) -> Grid {
        Grid::new(sharpness, 1e-3, 1e4, None)
    }

    #[test]
    fn kappa_matches_the_paper() {
        for (sharpness, expected) in [(2, 2.250356), (4, 1.917234), (8, 1.775710)] {
            assert!((grid(sharpness).kappa() - expected).abs() < 1e-6);
        }
    }

    #[test]
    fn phi_matches_the_paper() {
        for (x, expected) in [(0.5, 0.23816145), (1.0, 1.11669226), (2.0, 0.09589978)] {
            assert!((grid(8).phi(x) - expected).abs() < 1e-8);
        }
    }

    #[test]
    fn an_event_weighs_one_in_all_at_every_sharpness() {
        for sharpness in [2, 8, 32] {
            for age in [0.3, 1.0, 7.7] {
                let total: f64 = grid(sharpness).weights(age).sum();
                assert!((total - 1.0).abs() < 2e-3, "k = {sharpness}: {total}");
            }
        }
    }
}
