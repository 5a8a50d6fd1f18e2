//! The survival network's backward pass: from one training example to the gradient of its loss.

use std::ops::Range;

use super::exclusive::MOST_GROUPS;
use super::inputs::OwnRates;
use super::loss::{Drawn, FollowUp, Observed, Repeats, differentiate};
use super::network::{Layout, Rates, shapes};
use super::{Exclusive, Inputs, Network, horizons, rare};
use crate::features::spec::HIDDEN;
use crate::features::{FeatureSpec, WaitBins};
use crate::hyperparameters::HYPER;
use crate::memory::kernels::{Entry, Isa, LANES};
use crate::model::fitted::network::Dropout;
use crate::model::matrix::Gradient;

/// Runs examples forwards and backwards, and sums their gradients.
pub(crate) struct Backprop {
    /// The inputs of the example that is added next.
    pub inputs: Inputs,
    rows: Vec<Entry>,
    /// For each target, the index of the exclusive group with which it shares its gradient.
    groups: Vec<Option<usize>>,
    /// The example's tiles of common classes, each with the gradient by its log rates.
    tiles: Vec<(usize, Rates)>,
    pub gradients: Vec<Gradient>,
}

impl Backprop {
    pub fn new(spec: &FeatureSpec, exclusive: &Exclusive) -> Self {
        let groups = (0..=spec.common).map(|target| exclusive.group_of(target.checked_sub(1)?)).collect();
        let gradients = shapes(spec).into_iter().map(Gradient::zeros).collect();
        Self { inputs: Inputs::default(), rows: Vec::new(), groups, tiles: Vec::new(), gradients }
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
        let Self { inputs, rows, groups, tiles, gradients } = self;
        let layout =
            Layout::new(bins, spec, inputs, horizons::count(bins).min(usize::from(follow_up.whole) + 1));
        network.read(inputs, &layout, dropout, rows);
        tiles.clear();
        for (observed, repeats) in common {
            let (tile, rates) = tiles.push_mut((observed.tile.into(), Rates::ZERO));
            network.forward(*tile, (rows, &inputs.own_rates_of(*tile)), &layout, rates);
            rates.exp(layout.bins.clone());
            differentiate(rates, layout.bins.clone(), follow_up, observed, repeats);
        }
        share_within_groups(tiles, groups, layout.bins.clone());
        let mut by_hidden = [0.0; HIDDEN];
        for (tile, by_rates) in tiles {
            network.backward(
                *tile,
                (rows, &inputs.own_rates_of(*tile)),
                &layout,
                by_rates,
                gradients,
                &mut by_hidden,
            );
        }
        if spec.rare.is_some() {
            let [mut rates, mut coefficients, mut by_coefficients] = [Rates::ZERO; 3];
            network.forward(layout.rare_tile, (rows, &OwnRates::default()), &layout, &mut coefficients);
            for (Drawn { observed, covariates, weights }, repeats) in rare {
                rare::forward(&coefficients, covariates, layout.bins.clone(), &mut rates);
                differentiate(&mut rates, layout.bins.clone(), follow_up, observed, repeats);
                rare::backward(&rates, covariates, weights, layout.bins.clone(), &mut by_coefficients);
            }
            network.backward(
                layout.rare_tile,
                (rows, &OwnRates::default()),
                &layout,
                &by_coefficients,
                gradients,
                &mut by_hidden,
            );
        }
        gradients[0].add(Isa::best(), &by_hidden.map(|gradient| gradient * dropout.scale), &inputs.entries);
    }
}

/// Adds to each class's gradient a share of the sum over its exclusive group. That acts as a prior under
/// which their weights are correlated, so what they have in common is learned from all their events. Otherwise each is
/// shrunk alone towards its mean over all pasts, most of which rule it out, and the group sums to too little.
fn share_within_groups(tiles: &mut [(usize, Rates)], groups: &[Option<usize>], bins: Range<usize>) {
    if groups.iter().all(Option::is_none) {
        return;
    }
    let members = |tile: usize| {
        let lanes = groups.iter().skip(tile * LANES).take(LANES).enumerate();
        lanes.filter_map(|(lane, &group)| Some((lane, group?)))
    };
    for bin in bins {
        let mut sums = [0.0; MOST_GROUPS];
        for (tile, rates) in tiles.iter() {
            for (lane, group) in members(*tile) {
                sums[group] += rates.hazards[bin][lane];
            }
        }
        for (tile, rates) in tiles.iter_mut() {
            for (lane, group) in members(*tile) {
                rates.hazards[bin][lane] += HYPER.survival.group_share * sums[group];
            }
        }
    }
}
