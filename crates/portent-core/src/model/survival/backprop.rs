//! The survival network's backward pass: from one training example to the gradient of its loss.

use super::loss::{Drawn, FollowUp, Observed, Repeats, differentiate};
use super::network::{Layout, Rates, shapes};
use super::{Inputs, Network, horizons, rare};
use crate::features::spec::HIDDEN;
use crate::features::{FeatureSpec, WaitBins};
use crate::memory::kernels::{Entry, Isa};
use crate::model::fitted::network::Dropout;
use crate::model::matrix::Gradient;

/// Runs examples forwards and backwards, and sums their gradients.
pub(crate) struct Backprop {
    /// The inputs of the example that is added next.
    pub inputs: Inputs,
    rows: Vec<Entry>,
    rates: Rates,
    pub gradients: Vec<Gradient>,
}

impl Backprop {
    pub fn new(spec: &FeatureSpec) -> Self {
        let gradients = shapes(spec).into_iter().map(Gradient::zeros).collect();
        Self { inputs: Inputs::default(), rows: Vec::new(), rates: Rates::ZERO, gradients }
    }

    /// Adds the gradient of what followed [`Self::inputs`], for some tiles of common classes and some of rare ones.
    pub fn add<'a>(
        &mut self,
        network: &Network,
        (bins, spec): (&WaitBins, &FeatureSpec),
        dropout: Dropout,
        follow_up: FollowUp,
        common: impl Iterator<Item = (&'a Observed, &'a [Repeats])>,
        rare: impl Iterator<Item = (&'a Drawn, &'a [Repeats])>,
    ) {
        let Self { inputs, rows, rates, gradients } = self;
        let layout =
            Layout::new(bins, spec, inputs, horizons::count(bins).min(usize::from(follow_up.whole) + 1));
        network.read(inputs, &layout, dropout, rows);
        let mut by_hidden = [0.0; HIDDEN];
        for (observed, repeats) in common {
            let tile = usize::from(observed.tile);
            network.forward(tile, rows, &layout, rates);
            rates.exp(layout.bins.clone());
            differentiate(rates, layout.bins.clone(), follow_up, observed, repeats);
            network.backward(tile, rows, &layout, rates, gradients, &mut by_hidden);
        }
        if spec.rare.is_some() {
            let mut coefficients = Rates::ZERO;
            let mut by_coefficients = Rates::ZERO;
            network.forward(layout.rare_tile, rows, &layout, &mut coefficients);
            for (Drawn { observed, covariates, weights }, repeats) in rare {
                rare::forward(&coefficients, covariates, layout.bins.clone(), rates);
                differentiate(rates, layout.bins.clone(), follow_up, observed, repeats);
                rare::backward(rates, covariates, weights, layout.bins.clone(), &mut by_coefficients);
            }
            network.backward(layout.rare_tile, rows, &layout, &by_coefficients, gradients, &mut by_hidden);
        }
        gradients[0].add(Isa::best(), &by_hidden.map(|gradient| gradient * dropout.scale), &inputs.entries);
    }
}
