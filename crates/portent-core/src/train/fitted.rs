//! The fitted stage: shuffled passes over bounded blocks of steps.
//!
//! The ensemble's members learn side by side, each on a thread of its own if there is one, and
//! every shuffle follows from the seed and the position. So neither threads nor interruptions can
//! change the result.

use rand::seq::SliceRandom;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::adam::StepSize;
use super::block::Block;
use super::optimizer::Optimizer;
use super::plan::{self, Plan, Span, runs};
use crate::error::Result;
use crate::event::{Log, Time};
use crate::features::FeatureSpec;
use crate::hyperparameters::HYPER;
use crate::model::fitted::{Examples, Network};
use crate::model::{Fitted, Model};
use crate::random::{splitmix64, substream};

/// A log whose steps fit in this many bytes is read once.
const WHOLE: f64 = 150e6;
/// A larger one is read again on each pass, in blocks of this many bytes.
const BLOCK: f64 = 100e6;
/// A block is drawn from about this many places in the log. Each is a run of spans that lie close in the log.
const PLACES: u64 = 256;
/// Examples between two looks at the checkpoint timer.
const ROUND: u64 = 16_384;

/// The fitted stage, under way.
#[derive(Serialize, Deserialize)]
pub(crate) struct FittedPass {
    spec: FeatureSpec,
    optimizers: Vec<Optimizer>,
    /// Whether it carries on from a trained model.
    updating: bool,
    seed: u64,
    passes: u64,
    block_events: u64,
    batch: usize,
    /// The position: a pass, a block of it, the steps done of that, and the batches done in all.
    pass: u64,
    block: usize,
    step: usize,
    batches: u64,
    #[serde(skip)]
    held: Option<Held>,
}

/// What follows from the position, and is rebuilt after a resume.
struct Held {
    block: Block,
    /// The pass and block that the orders are for.
    at: (u64, usize),
    /// Each optimizer's order of steps.
    orders: Vec<Vec<u32>>,
    /// The events of this pass before the block, and in it.
    events: (u64, u64),
}

impl FittedPass {
    /// Starts from new weights.
    pub fn new(spec: FeatureSpec, events: u64, held_types: f64, seed: u64) -> Self {
        let members = (0..HYPER.ensemble_size)
            .map(|member| Network::new(&spec, &mut substream(seed, [0, 0, member])))
            .collect();
        Self::start(Fitted { spec, members }, false, events, held_types, seed)
    }

    /// Starts from `fitted`. `events` is how many each pass reads.
    pub fn start(fitted: Fitted, updating: bool, events: u64, held_types: f64, seed: u64) -> Self {
        let Fitted { spec, members } = fitted;
        let optimizer = |(member, network)| Optimizer::new(network, splitmix64(seed.wrapping_add(member)));
        let passes = (HYPER.epochs * (1e5 / events as f64).powf(if events < 100_000 { 0.3 } else { 0.6 }))
            .clamp(1.0, 60.0);
        let bytes = Examples::bytes_each(held_types);
        Self {
            optimizers: (1..).zip(members).map(optimizer).collect(),
            spec,
            updating,
            seed,
            passes: (if updating { passes / HYPER.update_epoch_divisor } else { passes }).round().max(1.0)
                as u64,
            block_events: (if events as f64 * bytes < WHOLE { WHOLE } else { BLOCK } / bytes).ceil() as u64,
            batch: ((events as f64).sqrt() * HYPER.batch_size_factor).clamp(8.0, 512.0) as usize,
            pass: 0,
            block: 0,
            step: 0,
            batches: 0,
            held: None,
        }
    }

    /// Events in all passes.
    pub fn total(&self, plan: &Plan) -> u64 {
        self.passes * plan.events()
    }

    /// Learns from up to `limit` more steps. Returns the position in events, or `None` when done.
    pub fn advance(
        &mut self,
        log: &dyn Log,
        model: &Model,
        plan: &Plan,
        end: Time,
        limit: Option<u64>,
    ) -> Result<Option<u64>> {
        let events = plan.events();
        while self.pass < self.passes
            && self.held.as_ref().is_none_or(|held| held.at != (self.pass, self.block))
        {
            self.hold(log, model, plan, end)?;
        }
        let Some(held) = self.held.as_ref().filter(|_| self.pass < self.passes) else { return Ok(None) };
        let first = self.step;
        let steps = held.orders[0].len();
        let last =
            steps.min(first + (limit.unwrap_or(ROUND).min(ROUND) as usize).next_multiple_of(self.batch));
        let position = |step: usize| {
            (self.pass * events + held.events.0) as f64
                + held.events.1 as f64 * step as f64 / steps.max(1) as f64
        };
        let peak = if self.updating { HYPER.update_learning_rate } else { 1.0 };
        self.optimizers.par_iter_mut().zip(&held.orders).for_each(|(optimizer, order)| {
            for (index, batch) in order[first..last].chunks(self.batch).enumerate() {
                let rising = ((self.batches + index as u64 + 1) as f32 / HYPER.warm_up_batches).min(1.0);
                let falling = 1.0 - position(first + index * self.batch) / (self.passes * events) as f64;
                let size = StepSize {
                    rate: peak * rising * falling as f32,
                    decay: HYPER.weight_prior / model.events as f32,
                };
                optimizer.learn(&self.spec, &held.block.steps, batch, size);
            }
        });
        let reached = position(last) as u64;
        self.batches += (last - first).div_ceil(self.batch) as u64;
        self.step = last;
        if last == steps {
            (self.block, self.step) = (self.block + 1, 0);
        }
        Ok(Some(reached))
    }

    /// Reads and shuffles the present block, or moves on to the next pass if this one is over.
    fn hold(&mut self, log: &dyn Log, model: &Model, plan: &Plan, end: Time) -> Result<()> {
        let whole = plan.events() <= self.block_events;
        let first = self.block as u64 * self.block_events;
        let mut drawn: Vec<&[Span]> = runs(&plan.spans, self.block_events / PLACES).collect();
        if !whole {
            drawn.shuffle(&mut substream(self.seed, [1, self.pass, 0]));
        }
        let mut own = Vec::new();
        let mut reached = 0;
        for &span in drawn.into_iter().flatten() {
            if reached >= first + self.block_events {
                break;
            }
            own.extend((reached >= first).then_some(span));
            reached += u64::from(span.len);
        }
        if own.is_empty() {
            (self.pass, self.block) = (self.pass + 1, 0);
            return Ok(());
        }
        let is_read = whole && self.held.is_some();
        let mut block = self.held.take().map(|held| held.block).unwrap_or_default();
        if !is_read {
            block.read(log, model, &self.spec, plan, &own, end)?;
        }
        let order = |member| {
            let mut order = block.indices();
            order.shuffle(&mut substream(self.seed, [2 + member as u64, self.pass, self.block as u64]));
            order
        };
        let orders = (0..self.optimizers.len()).into_par_iter().map(order).collect();
        let events = (reached - plan::events(&own), plan::events(&own));
        self.held = Some(Held { block, at: (self.pass, self.block), orders, events });
        Ok(())
    }

    pub fn finish(self) -> Fitted {
        Fitted {
            spec: self.spec,
            members: self.optimizers.into_iter().map(|optimizer| optimizer.network).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::train::tests::{random_log, trained};

    fn encode(value: &impl Serialize) -> Vec<u8> {
        postcard::to_stdvec(value).unwrap()
    }

    /// Logs that need several blocks are too large to train through the binary in a test.
    #[test]
    fn resuming_anywhere_in_a_log_of_many_blocks_changes_nothing() {
        let log = random_log(600);
        let model = trained(&log);
        let plan = Plan::whole(&log, model.scope, |_, _| {}).unwrap();
        let run = |limit: Option<u64>| {
            let started = FittedPass::start(model.fitted.clone().unwrap(), false, 600, 3.0, 0);
            let mut fitting = FittedPass { block_events: 150, passes: 2, ..started };
            let mut position = 0;
            while let Some(reached) = fitting.advance(&log, &model, &plan, Time::MAX, limit).unwrap() {
                assert!(reached > std::mem::replace(&mut position, reached));
                if limit.is_some() {
                    fitting = postcard::from_bytes(&encode(&fitting)).unwrap();
                }
            }
            assert_eq!(position, 1200);
            encode(&fitting.finish())
        };
        assert!(run(Some(50)) == run(None));
    }
}
