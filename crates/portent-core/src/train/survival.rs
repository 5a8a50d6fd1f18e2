//! The survival stage: one shuffled pass over a bounded sample of landmarks.
//!
//! The sample and every shuffle follow from the seed, so an interruption cannot change the result.

use rand::seq::SliceRandom;
use serde::{Deserialize, Serialize};

use super::descent::{Descent, Trainable, shards_for};
use super::landmarks::{Landmarks, Sampler};
use super::optimizer::StepSize;
use super::plan::Source;
use super::statistics::Statistics;
use crate::error::Result;
use crate::event::Time;
use crate::features::candidates::INITIAL_COEFFICIENTS;
use crate::features::{FeatureSpec, WaitBins};
use crate::hyperparameters::HYPER;
use crate::memory::add_to;
use crate::memory::kernels::LANES;
use crate::model::fitted::network::Dropout;
use crate::model::matrix::{Gradient, Matrix};
use crate::model::survival::horizons::{self, BINS};
use crate::model::survival::loss::{FollowUp, NEVER, Observed, Repeats};
use crate::model::survival::network::{Layer, tiles};
use crate::model::survival::{Backprop, Exclusive, Inputs, Marginals, Network, Precedence, Survival};
use crate::model::{Fitted, Model};
use crate::parallel;
use crate::random::{Random, splitmix64, substream};

/// At most this many landmarks are looked at for which class precedes which.
const PRECEDENCE_LANDMARKS: usize = 3000;
/// At most this many are looked at for the biases that learning starts from.
const BIAS_LANDMARKS: usize = 12_000;
/// Either job is cut into this many tasks.
const TASKS: usize = 16;

/// The survival stage, under way.
#[derive(Serialize, Deserialize)]
pub(crate) struct SurvivalPass {
    /// The model's networks are with `descent` until the pass is done.
    survival: Survival,
    descent: Descent<Network>,
    seed: u64,
    /// About how many landmarks are drawn.
    wanted: usize,
    /// How many landmarks have been learned from.
    done: usize,
    /// The landmarks, each member's order of them, and the exclusive groups. They follow from the seed, and are drawn
    /// again after a resume.
    #[serde(skip)]
    held: Option<(Landmarks, Vec<Vec<u32>>, Exclusive)>,
}

/// Runs `work` on parts of an even sample of about this many landmarks.
fn map_sample<R: Send>(landmarks: &Landmarks, count: usize, work: impl Fn(&[usize]) -> R + Sync) -> Vec<R> {
    let indices: Vec<usize> = (0..landmarks.len()).step_by(landmarks.len().div_ceil(count).max(1)).collect();
    parallel::map(indices.chunks(indices.len().div_ceil(TASKS).max(1)), work)
}

/// By bin: first occurrences, landmarks at risk of one, repeats, and landmarks that could have some.
type Counts = [[f32; 4]; BINS];

/// Adds what followed one landmark to the counts of a tile's targets, each with its weight.
fn count(
    inputs: &Inputs,
    follow_up: FollowUp,
    observed: &Observed,
    repeats: &[Repeats],
    weights: [f32; LANES],
    counts: &mut [Counts],
) {
    for (lane, first) in observed.first.into_iter().enumerate() {
        let certainty = if lane == 0 { observed.certainty } else { 1.0 };
        for bin in u8::from(inputs.silence > 0.0)..follow_up.whole {
            let own = &mut counts[lane][usize::from(bin)];
            own[0] += weights[lane] * f32::from(bin == first) * certainty;
            own[1] += weights[lane] * f32::from(bin <= first) * inputs.open.max(1e-4);
            own[3] += weights[lane] * f32::from(bin >= first);
        }
    }
    for own in repeats.iter().filter(|own| own.bin < follow_up.whole) {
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
        let members = parallel::map((0..).zip(&fitted.members), member);
        let survival = Survival {
            bins,
            is_complete,
            mean_length: statistics.mean_length(),
            initialized: 0,
            exclusive: None,
            pareto_nbd: None,
            members: Vec::new(),
            precedence: Precedence::new(fitted.spec.common),
        };
        let events = model.events;
        let hyper = HYPER.survival;
        let by_events =
            (hyper.landmarks * (events as f64 / 1e4).powf(hyper.landmarks_power)).min(hyper.max_landmarks);
        // Sequences that move at the same ticks of the clock may move in batches, so the ticks bound how many are independent.
        let [first, last] = [fitted.spec.episodes.start, fitted.spec.episodes.end].map(Time::from_number);
        let ticks = model.clock.between(first, last) / model.bins.tick.max(f64::MIN_POSITIVE);
        let by_sequences = hyper.landmarks_per_sequence * (events as f64 / survival.mean_length).min(ticks);
        let wanted = by_sequences.clamp(by_events, hyper.max_landmarks);
        // The batches grow with the root of the landmarks, and the rate keeps up with them.
        let rate = (wanted / by_events).sqrt() as f32;
        let size =
            StepSize { rate, decay: hyper.weight_prior / (model.events as f64).min(hyper.max_events) as f32 };
        let batch = wanted.sqrt() * hyper.batch_size_factor;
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
            let landmarks =
                Sampler::new(model, fitted, &self.survival.bins, end, self.seed).draw(source, self.wanted)?;
            let orders = parallel::map(0..self.descent.members.len() as u64, |member| {
                let mut order: Vec<u32> = (0..landmarks.len() as u32).collect();
                order.shuffle(&mut substream(self.seed, [1, member, 0]));
                order
            });
            let ends = if model.ends.is_declared { &model.ends.ending[..] } else { &[] };
            let exclusive = Exclusive::find(&landmarks.classes, spec.classes, ends);
            Result::Ok((landmarks, orders, exclusive))
        };
        let (landmarks, orders, exclusive) = self.held.take().map_or_else(draw, Ok)?;
        if self.survival.initialized == 0 {
            self.init_biases(spec, &landmarks);
        }
        if self.done >= landmarks.len() {
            self.survival.members = std::mem::take(&mut self.descent.members);
            self.count_precedence(spec, &landmarks);
            self.survival.exclusive = Some(exclusive);
            self.survival.pareto_nbd = super::pareto_nbd::fit(source, model, (fitted, &self.survival), end)?;
            return Ok(None);
        }
        let round = self.descent.round_after(self.done, landmarks.len());
        let progress = round.start as f64 / landmarks.len() as f64..round.end as f64 / landmarks.len() as f64;
        let position = (progress.end * self.total() as f64) as u64;
        self.done = round.end;
        self.descent.round((&self.survival.bins, spec, &landmarks, &exclusive), &orders, round, progress);
        self.held = Some((landmarks, orders, exclusive));
        Ok(Some(position))
    }

    /// Starts each target at its mean hazard and repeats in each bin. The rare classes count as one.
    fn init_biases(&mut self, spec: &FeatureSpec, landmarks: &Landmarks) {
        let first_rare = tiles(spec) * LANES;
        let parts = map_sample(landmarks, BIAS_LANDMARKS, |indices| {
            let mut counts: Vec<Counts> = vec![[[0.0; 4]; BINS]; first_rare + LANES];
            let mut inputs = Inputs::default();
            for &index in indices {
                let (follow_up, observed) = landmarks.unpack(index, &mut inputs);
                let common = observed.map(|(observed, repeats)| (observed, repeats, [1.0; LANES]));
                let rare =
                    landmarks.drawn(index).map(|(drawn, repeats)| (&drawn.observed, repeats, drawn.weights));
                for (observed, repeats, weights) in common.chain(rare) {
                    count(
                        &inputs,
                        follow_up,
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
        for (target, counts) in counts.iter().enumerate() {
            let [mut hazard, mut repeats] = [1e-3_f32; 2];
            for (bin, &[firsts, at_risk, again, after]) in
                counts.iter().enumerate().take(horizons::count(&self.survival.bins))
            {
                // A bin with few landmarks leans on the bin before.
                hazard = (firsts + 0.05 + 5.0 * hazard) / (at_risk + 5.0 + 0.05);
                repeats = (again + 0.01 + 5.0 * repeats) / (after + 5.0 + 1.0);
                for member in &mut self.descent.members {
                    member.set_bias(target, bin, [hazard.ln(), repeats.ln()]);
                    if target == first_rare {
                        for (lane, &coefficient) in INITIAL_COEFFICIENTS.iter().enumerate().skip(1) {
                            member.set_bias(target + lane, bin, [coefficient, 0.0]);
                        }
                    }
                }
            }
        }
        self.survival.initialized = spec.common + 1;
    }

    fn count_precedence(&mut self, spec: &FeatureSpec, landmarks: &Landmarks) {
        for part in
            map_sample(landmarks, PRECEDENCE_LANDMARKS, |indices| self.precedence(spec, landmarks, indices))
        {
            add_to(&mut self.survival.precedence.counts.values, &part.counts.values);
        }
    }

    fn precedence(&self, spec: &FeatureSpec, landmarks: &Landmarks, indices: &[usize]) -> Precedence {
        let mut precedence = Precedence::new(spec.common);
        for &index in indices {
            let mut inputs = Inputs::default();
            let (follow_up, observed) = landmarks.unpack(index, &mut inputs);
            let mut marginals = Marginals::new(&self.survival, spec, inputs, None);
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
            // Which came first is known only of those that came while the future was observed.
            for own in classes.iter_mut().filter(|own| own.1 > follow_up.whole) {
                own.1 = NEVER;
            }
            if classes.iter().all(|own| own.1 == NEVER) {
                continue;
            }
            for &(other, _, other_order) in &classes {
                let curve = marginals.target(other + 1);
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
    type Data<'a> = (&'a WaitBins, &'a FeatureSpec, &'a Landmarks, &'a Exclusive);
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

    fn backprop((_, spec, _, exclusive): Self::Data<'_>) -> Self::Backprop {
        Box::new(Backprop::new(spec, exclusive))
    }

    fn gradient<'b>(
        &mut self,
        (bins, spec, landmarks, _): Self::Data<'_>,
        batch: &[u32],
        backprop: &'b mut Self::Backprop,
        random: &mut Random,
    ) -> &'b mut [Gradient] {
        landmarks.fetch(batch);
        for &index in batch {
            let (follow_up, common) = landmarks.unpack(index as usize, &mut backprop.inputs);
            backprop.inputs.drop_out(spec, HYPER.survival.input_dropout, random);
            let dropout = Dropout::draw(random, HYPER.survival.dropout_halvings);
            backprop.add(self, (bins, spec), dropout, follow_up, common, landmarks.drawn(index as usize));
        }
        &mut backprop.gradients
    }
}
