//! The survival stage: one shuffled pass over a bounded sample of moments.
//!
//! As in the fitted stage, the members learn side by side, and the sample and every shuffle follow from
//! the seed. So neither threads nor interruptions can change the result.

use rand::seq::SliceRandom;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::adam::{Adam, StepSize};
use super::moments::{Moments, Sampler};
use super::plan::Plan;
use super::statistics::Statistics;
use crate::error::Result;
use crate::event::{Log, Time};
use crate::features::spec::HIDDEN;
use crate::features::{FeatureSpec, WaitBins};
use crate::hyperparameters::HYPER;
use crate::memory::kernels::{Entry, Isa, LANES};
use crate::model::fitted::network::Dropout;
use crate::model::matrix::Gradient;
use crate::model::survival::horizons::{self, BINS};
use crate::model::survival::loss::{NEVER, differentiate};
use crate::model::survival::network::{Layer, Layout, Rates, shapes, tiles};
use crate::model::survival::{Forecast, Inputs, Network, Precedence, Survival};
use crate::model::{Fitted, Model};
use crate::random::{Random, substream};

/// Moments between two looks at the checkpoint timer.
const ROUND: u64 = 16_384;
/// At most this many moments are looked at for which class precedes which.
const PRECEDENCE_MOMENTS: usize = 3000;
/// And this many for the biases that learning starts from.
const BIAS_MOMENTS: usize = 12_000;

/// The survival stage, under way.
#[derive(Serialize, Deserialize)]
pub(crate) struct SurvivalPass {
    survival: Survival,
    optimizers: Vec<Adam>,
    /// Whether it carries on from a trained model.
    updating: bool,
    seed: u64,
    /// About how many moments are drawn.
    wanted: usize,
    batch: usize,
    /// The moments that have been learned from.
    done: usize,
    /// They follow from the seed, and are drawn again after a resume.
    #[serde(skip)]
    moments: Option<Moments>,
}

impl SurvivalPass {
    /// Starts from new weights.
    pub fn new(model: &Model, fitted: &Fitted, statistics: &Statistics, events: u64) -> Self {
        let seed = model.settings.seed();
        let (bins, is_complete) = statistics.horizons(model);
        let member = |(member, own)| Network::new(&fitted.spec, own, &mut substream(seed, [0, 2, member]));
        let members = (0..).zip(&fitted.members).map(member).collect();
        let survival = Survival {
            bins,
            is_complete,
            mean_length: statistics.mean_length(),
            settled: 0,
            members,
            precedence: Precedence::new(fitted.spec.classes),
        };
        Self::start(survival, false, events, seed)
    }

    /// Starts from `survival`. `events` is how many the plan holds.
    pub fn start(survival: Survival, updating: bool, events: u64, seed: u64) -> Self {
        let wanted = (HYPER.survival.moments * (events as f64 / 1e4).powf(HYPER.survival.moments_power))
            .min(HYPER.survival.max_moments);
        Self {
            optimizers: survival.members.iter().map(|member| Adam::new(&member.layers)).collect(),
            survival,
            updating,
            seed,
            wanted: wanted as usize,

            batch: (wanted.sqrt() * HYPER.survival.batch_size_factor).clamp(8.0, 512.0) as usize,

            done: 0,
            moments: None,
        }
    }

    pub fn total(&self) -> u64 {
        self.wanted as u64
    }

    /// Learns from up to `limit` more moments. Returns the position, or `None` when done.
    pub fn advance(
        &mut self,
        log: &dyn Log,
        model: &Model,
        fitted: &Fitted,
        plan: &Plan,
        end: Time,
        limit: Option<u64>,
    ) -> Result<Option<u64>> {
        let spec = &fitted.spec;
        let sampler = Sampler::new(model, fitted, &self.survival.bins, end, self.seed);
        let moments = self.moments.take().map_or_else(|| sampler.draw(log, plan, self.wanted), Ok)?;
        if self.survival.settled <= spec.classes {
            self.settle(spec, &moments);
        }
        if self.done >= moments.len() {
            self.count_precedence(spec, &moments);
            return Ok(None);
        }
        let round = (limit.unwrap_or(ROUND).min(ROUND) as usize).next_multiple_of(self.batch);
        let range = self.done..moments.len().min(self.done + round);
        let progress = |done: usize| done as f64 / moments.len() as f64;
        let peak = if self.updating { HYPER.survival.update_learning_rate } else { 1.0 };
        let decay = HYPER.survival.weight_prior / (model.events as f64).min(HYPER.survival.max_events) as f32;
        let members = self.survival.members.par_iter_mut().zip(&mut self.optimizers).enumerate();
        members.for_each(|(member, (network, adam))| {
            let mut order: Vec<u32> = (0..moments.len() as u32).collect();
            order.shuffle(&mut substream(self.seed, [1, member as u64, 0]));
            let mut backprop = Backprop::new(&self.survival.bins, spec);
            for (index, batch) in order[range.clone()].chunks(self.batch).enumerate() {
                let mut random = substream(self.seed, [2, member as u64, adam.steps.into()]);
                moments.fetch(batch);
                batch
                    .iter()
                    .for_each(|&moment| backprop.add(network, &moments, moment as usize, &mut random));
                let rising = ((adam.steps + 1) as f32 / HYPER.warm_up_batches).min(1.0);
                let falling = 1.0 - progress(range.start + index * self.batch) as f32;
                let size = StepSize { rate: peak * rising * falling, decay };
                let rates = |layer: usize| {
                    HYPER.survival.layer_rates
                        [layer.checked_sub(1).map_or(0, |layer| 1 + layer % Layer::ALL.len())]
                };
                adam.step(&mut network.layers, &mut backprop.gradients, batch.len(), size, rates);
            }
        });
        let position = (progress(range.end) * self.total() as f64) as u64;
        self.done = range.end;
        self.moments = Some(moments);
        Ok(Some(position))
    }

    /// Starts each new target at its mean hazard and repeats in each bin.
    fn settle(&mut self, spec: &FeatureSpec, moments: &Moments) {
        let bins = &self.survival.bins;
        // By target and bin: first occurrences, moments at risk of one, repeats, and moments that could have some.
        let mut counts = vec![[[0.0f64; 4]; BINS]; tiles(spec) * LANES];
        let mut inputs = Inputs::default();
        for index in (0..moments.len()).step_by(moments.len().div_ceil(BIAS_MOMENTS).max(1)) {
            let (watched, observed) = moments.unpack(index, &mut inputs);
            for (observed, repeats) in observed {
                let counts = &mut counts[usize::from(observed.tile) * LANES..];
                for (lane, first) in observed.first.into_iter().enumerate() {
                    let certainty = if lane == 0 { f64::from(observed.certainty) } else { 1.0 };
                    for bin in u8::from(inputs.silence > 0.0)..watched.whole {
                        let own = &mut counts[lane][usize::from(bin)];
                        own[0] += f64::from(bin == first) * certainty;
                        own[1] += f64::from(bin <= first) * f64::from(inputs.open.max(1e-4));
                        own[3] += f64::from(bin >= first);
                    }
                }
                for own in repeats.iter().filter(|own| own.bin < watched.whole) {
                    counts[usize::from(own.lane)][usize::from(own.bin)][2] += f64::from(own.count);
                }
            }
        }
        for (target, counts) in counts.iter().enumerate().skip(self.survival.settled) {
            let [mut hazard, mut repeats] = [1e-3_f64; 2];
            for (bin, &[firsts, at_risk, again, after]) in
                counts.iter().enumerate().take(horizons::count(bins))
            {
                // A bin with few moments leans on the bin before.
                hazard = (firsts + 0.05 + 5.0 * hazard) / (at_risk + 5.0 + 0.05);
                repeats = (again + 0.01 + 5.0 * repeats) / (after + 5.0 + 1.0);
                let logs = [hazard.ln() as f32, repeats.ln() as f32];
                self.survival.members.iter_mut().for_each(|member| member.set_bias(target, bin, logs));
            }
        }
        self.survival.settled = spec.classes + 1;
    }

    fn count_precedence(&mut self, spec: &FeatureSpec, moments: &Moments) {
        let mut precedence = self.survival.precedence.clone();
        for index in (0..moments.len()).step_by(moments.len().div_ceil(PRECEDENCE_MOMENTS).max(1)) {
            let mut inputs = Inputs::default();
            let (watched, observed) = moments.unpack(index, &mut inputs);
            let mut forecast = Forecast::new(&self.survival, spec, inputs);
            let mut classes: Vec<(usize, u8, u16)> = Vec::new();
            for (observed, _) in observed {
                let class = |lane: usize| {
                    (usize::from(observed.tile) * LANES + lane)
                        .checked_sub(1)
                        .filter(|&class| class < spec.classes)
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
        self.survival.precedence = precedence;
    }

    pub fn finish(self) -> Survival {
        self.survival
    }
}

/// Runs moments forwards and backwards, and gathers their gradient.
struct Backprop<'a> {
    bins: &'a WaitBins,
    spec: &'a FeatureSpec,
    inputs: Inputs,
    rows: Vec<Entry>,
    rates: Rates,
    gradients: Vec<Gradient>,
}

impl<'a> Backprop<'a> {
    fn new(bins: &'a WaitBins, spec: &'a FeatureSpec) -> Self {
        let gradients = shapes(spec).into_iter().map(Gradient::zeros).collect();
        Self { bins, spec, inputs: Inputs::default(), rows: Vec::new(), rates: Rates::ZERO, gradients }
    }

    fn add(&mut self, network: &Network, moments: &Moments, index: usize, random: &mut Random) {
        let (watched, observed) = moments.unpack(index, &mut self.inputs);
        let layout = Layout::new(
            self.bins,
            self.spec,
            &self.inputs,
            horizons::count(self.bins).min(usize::from(watched.whole) + 1),
        );
        let dropout = Dropout::draw(random, HYPER.survival.dropout_halvings);
        network.read(&self.inputs, &layout, dropout, &mut self.rows);
        let mut by_hidden = [0.0; HIDDEN];
        for (observed, repeats) in observed {
            let tile = usize::from(observed.tile);
            network.forward(tile, &self.rows, &layout, &mut self.rates);
            differentiate(&mut self.rates, layout.bins.clone(), watched, observed, repeats);
            network.backward(tile, &self.rows, &layout, &self.rates, &mut self.gradients, &mut by_hidden);
        }
        let by_hidden = by_hidden.map(|gradient| gradient * dropout.scale);
        self.gradients[0].add(Isa::best(), &by_hidden, &self.inputs.entries);
    }
}
