//! The survival stage: one shuffled pass over a bounded sample of moments.
//!
//! The sample and every shuffle follow from the seed, so an interruption cannot change the result.

use rand::seq::SliceRandom;
use serde::{Deserialize, Serialize};

use super::descent::{Descent, Trainable, shards_for};
use super::moments::{Moments, Sampler};
use super::optimizer::StepSize;
use super::plan::Source;
use super::statistics::Statistics;
use crate::error::Result;
use crate::event::Time;
use crate::features::candidates::INITIAL_COEFFICIENTS;
use crate::features::spec::HIDDEN;
use crate::features::{FeatureSpec, WaitBins};
use crate::hyperparameters::HYPER;
use crate::memory::add_to;
use crate::memory::kernels::{Entry, Isa, LANES};
use crate::model::fitted::network::Dropout;
use crate::model::matrix::{Gradient, Matrix};
use crate::model::survival::horizons::{self, BINS};
use crate::model::survival::loss::{NEVER, Observed, Repeats, Watched, differentiate};
use crate::model::survival::network::{Layer, Layout, Rates, shapes, tiles};
use crate::model::survival::{Forecast, Inputs, Network, Precedence, Survival, rare};
use crate::model::{Fitted, Model};
use crate::parallel;
use crate::random::{Random, splitmix64, substream};

/// At most this many moments are looked at for which class precedes which.
const PRECEDENCE_MOMENTS: usize = 3000;
/// And this many for the biases that learning starts from.
const BIAS_MOMENTS: usize = 12_000;
/// The tasks that either is cut into.
const TASKS: usize = 16;

/// The survival stage, under way.
#[derive(Serialize, Deserialize)]
pub(crate) struct SurvivalPass {
    /// Its members are with `descent` until the pass is done.
    survival: Survival,
    descent: Descent<Network>,
    seed: u64,
    /// About how many moments are drawn.
    wanted: usize,
    /// The moments that have been learned from.
    done: usize,
    /// The moments, and each member's order of them. They follow from the seed, and are drawn again after a resume.
    #[serde(skip)]
    held: Option<(Moments, Vec<Vec<u32>>)>,
}

/// Runs `work` on parts of an even sample of about this many moments.
fn map_sample<R: Send>(moments: &Moments, count: usize, work: impl Fn(&[usize]) -> R + Sync) -> Vec<R> {
    let indices: Vec<usize> = (0..moments.len()).step_by(moments.len().div_ceil(count).max(1)).collect();
    parallel::map(indices.chunks(indices.len().div_ceil(TASKS).max(1)), work)
}

/// By bin: first occurrences, moments at risk of one, repeats, and moments that could have some.
type Counts = [[f32; 4]; BINS];

/// Adds what followed one moment to the counts of a tile's targets, each with its weight.
fn count(
    inputs: &Inputs,
    watched: Watched,
    observed: &Observed,
    repeats: &[Repeats],
    weights: [f32; LANES],
    counts: &mut [Counts],
) {
    for (lane, first) in observed.first.into_iter().enumerate() {
        let certainty = if lane == 0 { observed.certainty } else { 1.0 };
        for bin in u8::from(inputs.silence > 0.0)..watched.whole {
            let own = &mut counts[lane][usize::from(bin)];
            own[0] += weights[lane] * f32::from(bin == first) * certainty;
            own[1] += weights[lane] * f32::from(bin <= first) * inputs.open.max(1e-4);
            own[3] += weights[lane] * f32::from(bin >= first);
        }
    }
    for own in repeats.iter().filter(|own| own.bin < watched.whole) {
        let lane = usize::from(own.lane);
        counts[lane][usize::from(own.bin)][2] += weights[lane] * f32::from(own.count);
    }
}

impl SurvivalPass {
    /// Starts from new weights.
    pub fn new(model: &Model, fitted: &Fitted, statistics: &Statistics) -> Self {
        let seed = model.settings.seed();
        let (bins, is_complete) = statistics.horizons(model);
        let member = |(member, own)| Network::new(&fitted.spec, own, &mut substream(seed, [0, 2, member]));
        let survival = Survival {
            bins,
            is_complete,
            mean_length: statistics.mean_length(),
            settled: 0,
            members: parallel::map((0..).zip(&fitted.members), member),
            precedence: Precedence::new(fitted.spec.common),
        };
        Self::start(survival, model, false, model.events)
    }

    /// Carries on from `survival` if it is `updating`. `events` is how many there are to learn from.
    pub fn start(mut survival: Survival, model: &Model, updating: bool, events: u64) -> Self {
        let seed = model.settings.seed() ^ if updating { model.events } else { 0 };
        let wanted = (HYPER.survival.moments * (events as f64 / 1e4).powf(HYPER.survival.moments_power))
            .min(HYPER.survival.max_moments);
        let size = StepSize {
            rate: if updating { HYPER.survival.update_learning_rate } else { 1.0 },
            decay: HYPER.survival.weight_prior / (model.events as f64).min(HYPER.survival.max_events) as f32,
        };
        let batch = wanted.sqrt() * HYPER.survival.batch_size_factor;
        let members = std::mem::take(&mut survival.members);
        let shards = shards_for(events as f64);
        let descent = Descent::new(members, splitmix64(seed.wrapping_add(2)), shards, batch, size);
        Self { survival, descent, seed, wanted: wanted as usize, done: 0, held: None }
    }

    pub fn total(&self) -> u64 {
        self.wanted as u64
    }

    /// Learns for one round. Returns the position, or `None` when done.
    pub fn advance(
        &mut self,
        source: Source,
        model: &Model,
        fitted: &Fitted,
        end: Time,
    ) -> Result<Option<u64>> {
        let spec = &fitted.spec;
        let draw = || {
            let moments =
                Sampler::new(model, fitted, &self.survival.bins, end, self.seed).draw(source, self.wanted)?;
            let orders = parallel::map(0..self.descent.members.len() as u64, |member| {
                let mut order: Vec<u32> = (0..moments.len() as u32).collect();
                order.shuffle(&mut substream(self.seed, [1, member, 0]));
                order
            });
            Result::Ok((moments, orders))
        };
        let (moments, orders) = self.held.take().map_or_else(draw, Ok)?;
        if self.survival.settled <= spec.common {
            self.settle(spec, &moments);
        }
        if self.done >= moments.len() {
            self.survival.members = std::mem::take(&mut self.descent.members);
            self.count_precedence(spec, &moments);
            return Ok(None);
        }
        let round = self.descent.round_after(self.done, moments.len());
        let progress = round.start as f64 / moments.len() as f64..round.end as f64 / moments.len() as f64;
        let position = (progress.end * self.total() as f64) as u64;
        self.done = round.end;
        self.descent.round((&self.survival.bins, spec, &moments), &orders, round, progress);
        self.held = Some((moments, orders));
        Ok(Some(position))
    }

    /// Starts each new target at its mean hazard and repeats in each bin. The rare classes count as one.
    fn settle(&mut self, spec: &FeatureSpec, moments: &Moments) {
        let first_rare = tiles(spec) * LANES;
        let parts = map_sample(moments, BIAS_MOMENTS, |indices| {
            let mut counts: Vec<Counts> = vec![[[0.0; 4]; BINS]; first_rare + LANES];
            let mut inputs = Inputs::default();
            for &index in indices {
                let (watched, observed) = moments.unpack(index, &mut inputs);
                let common = observed.map(|(observed, repeats)| (observed, repeats, [1.0; LANES]));
                let rare =
                    moments.drawn(index).map(|(drawn, repeats)| (&drawn.observed, repeats, drawn.weights));
                for (observed, repeats, weights) in common.chain(rare) {
                    count(
                        &inputs,
                        watched,
                        observed,
                        repeats,
                        weights,
                        &mut counts[usize::from(observed.tile) * LANES..],
                    );
                }
            }
            counts
        });
        let mut counts: Vec<Counts> = vec![[[0.0; 4]; BINS]; first_rare + 1];
        for (target, more) in parts.iter().flat_map(|part| part.iter().enumerate()) {
            add_to(counts[target.min(first_rare)].as_flattened_mut(), more.as_flattened());
        }
        counts.truncate(first_rare + usize::from(spec.rare.is_some()));
        for (target, counts) in counts.iter().enumerate().skip(self.survival.settled) {
            let [mut hazard, mut repeats] = [1e-3_f32; 2];
            for (bin, &[firsts, at_risk, again, after]) in
                counts.iter().enumerate().take(horizons::count(&self.survival.bins))
            {
                // A bin with few moments leans on the bin before.
                hazard = (firsts + 0.05 + 5.0 * hazard) / (at_risk + 5.0 + 0.05);
                repeats = (again + 0.01 + 5.0 * repeats) / (after + 5.0 + 1.0);
                for member in &mut self.descent.members {
                    member.set_bias(target, bin, [hazard.ln(), repeats.ln()]);
                    for lane in (1..LANES).filter(|_| target == first_rare) {
                        member.set_bias(target + lane, bin, [INITIAL_COEFFICIENTS[lane], 0.0]);
                    }
                }
            }
        }
        self.survival.settled = spec.common + 1;
    }

    fn count_precedence(&mut self, spec: &FeatureSpec, moments: &Moments) {
        let parts =
            map_sample(moments, PRECEDENCE_MOMENTS, |indices| self.precedence(spec, moments, indices));
        parts
            .iter()
            .for_each(|part| add_to(&mut self.survival.precedence.counts.values, &part.counts.values));
    }

    fn precedence(&self, spec: &FeatureSpec, moments: &Moments, indices: &[usize]) -> Precedence {
        let mut precedence = Precedence::new(spec.common);
        for &index in indices {
            let mut inputs = Inputs::default();
            let (watched, observed) = moments.unpack(index, &mut inputs);
            let mut forecast = Forecast::new(&self.survival, spec, inputs, None);
            let mut classes: Vec<(usize, u8, u16)> = Vec::new();
            for (observed, _) in observed {
                let class = |lane: usize| {
                    (usize::from(observed.tile) * LANES + lane)
                        .checked_sub(1)
                        .filter(|&class| class < spec.common)
                };
                classes.extend(
                    (0..LANES)
                        .filter_map(|lane| Some((class(lane)?, observed.first[lane], observed.order[lane]))),
                );
            }
            // Which came first is known only of those that came while the future was watched.
            classes.iter_mut().filter(|own| own.1 > watched.whole).for_each(|own| own.1 = NEVER);
            if classes.iter().all(|own| own.1 == NEVER) {
                continue;
            }
            for &(other, _, other_order) in &classes {
                let curve = forecast.class(other);
                for &(class, bin, order) in classes.iter().filter(|own| own.1 != NEVER && own.0 != other) {
                    precedence.observe(class, other, curve.chance_amid(bin.into()), other_order < order);
                }
            }
        }
        precedence
    }

    pub fn finish(self) -> Survival {
        self.survival
    }
}

impl Trainable for Network {
    type Data<'a> = (&'a WaitBins, &'a FeatureSpec, &'a Moments);
    type Backprop = Box<Backprop>;

    fn layers(&self) -> &[Matrix] {
        &self.layers
    }

    fn layers_mut(&mut self) -> &mut [Matrix] {
        &mut self.layers
    }

    fn rates(layer: usize) -> (f32, f32) {
        HYPER.survival.layer_rates[layer.checked_sub(1).map_or(0, |layer| 1 + layer % Layer::ALL.len())]
    }

    fn backprop((_, spec, _): Self::Data<'_>) -> Self::Backprop {
        let gradients = shapes(spec).into_iter().map(Gradient::zeros).collect();
        Box::new(Backprop { inputs: Inputs::default(), rows: Vec::new(), rates: Rates::ZERO, gradients })
    }

    fn gradient<'b>(
        &mut self,
        data: Self::Data<'_>,
        batch: &[u32],
        backprop: &'b mut Self::Backprop,
        random: &mut Random,
    ) -> &'b mut [Gradient] {
        data.2.fetch(batch);
        batch.iter().for_each(|&moment| backprop.add(self, data, moment as usize, random));
        &mut backprop.gradients
    }
}

/// Runs moments forwards and backwards, and gathers their gradient.
pub(crate) struct Backprop {
    inputs: Inputs,
    rows: Vec<Entry>,
    rates: Rates,
    gradients: Vec<Gradient>,
}

impl Backprop {
    fn add(
        &mut self,
        network: &Network,
        (bins, spec, moments): <Network as Trainable>::Data<'_>,
        index: usize,
        random: &mut Random,
    ) {
        let (watched, observed) = moments.unpack(index, &mut self.inputs);
        let layout =
            Layout::new(bins, spec, &self.inputs, horizons::count(bins).min(usize::from(watched.whole) + 1));
        let dropout = Dropout::draw(random, HYPER.survival.dropout_halvings);
        network.read(&self.inputs, &layout, dropout, &mut self.rows);
        let mut by_hidden = [0.0; HIDDEN];
        for (observed, repeats) in observed {
            let tile = usize::from(observed.tile);
            network.forward(tile, &self.rows, &layout, &mut self.rates);
            self.rates.exp(layout.bins.clone());
            differentiate(&mut self.rates, layout.bins.clone(), watched, observed, repeats);
            network.backward(tile, &self.rows, &layout, &self.rates, &mut self.gradients, &mut by_hidden);
        }
        if spec.rare.is_some() {
            let mut coefficients = Rates::ZERO;
            let mut by_coefficients = Rates::ZERO;
            network.forward(layout.rare_tile, &self.rows, &layout, &mut coefficients);
            for (drawn, repeats) in moments.drawn(index) {
                rare::forward(&coefficients, &drawn.covariates, layout.bins.clone(), &mut self.rates);
                differentiate(&mut self.rates, layout.bins.clone(), watched, &drawn.observed, repeats);
                rare::backward(
                    &self.rates,
                    &drawn.covariates,
                    &drawn.weights,
                    layout.bins.clone(),
                    &mut by_coefficients,
                );
            }
            network.backward(
                layout.rare_tile,
                &self.rows,
                &layout,
                &by_coefficients,
                &mut self.gradients,
                &mut by_hidden,
            );
        }
        let by_hidden = by_hidden.map(|gradient| gradient * dropout.scale);
        self.gradients[0].add(Isa::best(), &by_hidden, &self.inputs.entries);
    }
}
