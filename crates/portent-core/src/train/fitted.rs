//! The fitted stage: shuffled passes over bounded blocks of steps.
//!
//! Every shuffle follows from the seed and the position, so an interruption cannot change the result.

use rand::seq::SliceRandom;
use serde::{Deserialize, Serialize};

use super::block::Block;
use super::descent::{Descent, Trainable, shards_for};
use super::earlier;
use super::optimizer::StepSize;
use super::plan::{self, Plan, Source, Span, runs};
use super::statistics::Statistics;
use crate::error::Result;
use crate::event::Time;
use crate::features::{FeatureSpec, Features};
use crate::hyperparameters::HYPER;
use crate::model::fitted::loss::Backprop;
use crate::model::fitted::network::Dropout;
use crate::model::fitted::{Examples, Network};
use crate::model::matrix::{Gradient, Matrix};
use crate::model::{Fitted, Model};
use crate::parallel;
use crate::random::{Random, splitmix64, substream};

/// A log whose steps fit in this many bytes is read once.
const WHOLE: f64 = 150e6;
/// A larger log is read again on each pass, in blocks of this many bytes.
const BLOCK: f64 = 100e6;
/// A block is drawn from about this many places in the log. Each is a run of spans that lie close in the log.
const PLACES: u64 = 256;

impl Trainable for Network {
    type Data<'a> = (&'a FeatureSpec, &'a Block);
    type Backprop = (Backprop, Features);

    fn layers(&self) -> &[Matrix] {
        &self.layers
    }

    fn layers_mut(&mut self) -> &mut [Matrix] {
        &mut self.layers
    }

    fn rates(layer: usize) -> (f32, f32) {
        HYPER.layer_rates[layer]
    }

    fn backprop((spec, _): Self::Data<'_>) -> Self::Backprop {
        (Backprop::new(spec), Features::default())
    }

    fn gradient<'b>(
        &mut self,
        (spec, block): Self::Data<'_>,
        batch: &[u32],
        (backprop, features): &'b mut Self::Backprop,
        random: &mut Random,
    ) -> &'b mut [Gradient] {
        self.refresh();
        block.fetch(batch);
        for &index in batch {
            let target = block.unpack(index, features);
            let dropout = Dropout::draw(random, HYPER.dropout_halvings);
            backprop.forward(spec, self, features, target, dropout);
            backprop.backward(spec, self, features, target);
        }
        backprop.gather(self);
        &mut backprop.gradients
    }
}

/// The fitted stage, under way.
#[derive(Serialize, Deserialize)]
pub(crate) struct FittedPass {
    pub spec: FeatureSpec,
    pub descent: Descent<Network>,
    seed: u64,
    pub passes: u64,
    pub block_events: u64,
    /// The position in training: the pass, the block within that pass, and the steps done in that block.
    pass: u64,
    block: usize,
    step: usize,
    #[serde(skip)]
    held: Option<Held>,
}

/// The block that is being learned. It follows from the position, so it is rebuilt after a resume.
struct Held {
    block: Block,
    /// The pass and block that the orders are for.
    at: (u64, usize),
    /// Each member's order of steps.
    orders: Vec<Vec<u32>>,
    /// The events of this pass before the block, and in it.
    events: (u64, u64),
}

impl FittedPass {
    /// Starts from new weights. Unless `shards` are given, the log's size sets how many there are.
    pub fn new(model: &Model, statistics: &Statistics, shards: Option<usize>) -> Result<Self> {
        let columns = model.vocabulary.len().min(model.vocabulary.common() + 1);
        let sample = statistics.sample(model);
        let spec = FeatureSpec::choose(
            model.clock,
            &model.ends,
            &model.calendar,
            &model.grid,
            &model.bins,
            columns,
            &sample,
        );
        let mut fitted = Fitted { spec, members: Vec::new() };
        fitted.grow(&model.vocabulary);
        fitted.init_from_counts(earlier(&model.pairwise)?, model.cooccurrence.as_ref());
        let seed = model.settings.seed();
        let network = |member| Network::new(&fitted.spec, &mut substream(seed, [0, 0, member]));
        fitted.members = parallel::map(0..HYPER.ensemble_size, network);
        Ok(Self::start(fitted, model, model.events, statistics.held_types(), shards))
    }

    /// Starts from the weights of `fitted`, as an update if the model has the stage already. Each pass reads `events`.
    pub fn start(fitted: Fitted, model: &Model, events: u64, held_types: f64, shards: Option<usize>) -> Self {
        let updating = model.fitted.is_some();
        let Fitted { spec, members } = fitted;
        let seed = model.settings.seed() ^ if updating { model.events } else { 0 };
        let smallness = HYPER.epoch_events / events as f64;
        let power = if smallness > 1.0 { HYPER.epoch_powers.0 } else { HYPER.epoch_powers.1 };
        let passes = (HYPER.epochs * smallness.powf(power)).clamp(1.0, HYPER.max_epochs);
        let bytes = Examples::bytes_each(&spec, held_types);
        let size = StepSize {
            rate: if updating { HYPER.update_learning_rate } else { 1.0 },
            decay: HYPER.weight_prior / model.events as f32,
        };
        let batch = ((events as f64).sqrt() * HYPER.batch_size_factor).min(HYPER.batch_sizes.1);
        let shards = shards.unwrap_or(shards_for(events as f64));
        Self {
            descent: Descent::new(members, splitmix64(seed.wrapping_add(1)), shards, batch, size),
            spec,
            seed,
            passes: if updating { 1 } else { passes.round() as u64 },
            block_events: (if events as f64 * bytes < WHOLE { WHOLE } else { BLOCK } / bytes).ceil() as u64,
            pass: 0,
            block: 0,
            step: 0,
            held: None,
        }
    }

    /// The number of events in all passes together.
    pub fn total(&self, plan: &Plan) -> u64 {
        self.passes * plan.events()
    }

    /// Learns for one round. Returns the position in events, or `None` when done.
    pub fn advance(&mut self, source: Source, model: &Model, end: Time) -> Result<Option<u64>> {
        let events = source.plan.events();
        while self.pass < self.passes
            && self.held.as_ref().is_none_or(|held| held.at != (self.pass, self.block))
        {
            self.hold(source, model, end)?;
        }
        let (Some(held), true) = (&self.held, self.pass < self.passes) else { return Ok(None) };
        let steps = held.orders[0].len();
        let round = self.descent.round_after(self.step, steps);
        let [from, to] = [round.start, round.end].map(|step| {
            (self.pass * events + held.events.0) as f64
                + held.events.1 as f64 * step as f64 / steps.max(1) as f64
        });
        let total = self.total(source.plan) as f64;
        self.step = round.end;
        self.descent.round((&self.spec, &held.block), &held.orders, round, from / total..to / total);
        if self.step == steps {
            (self.block, self.step) = (self.block + 1, 0);
        }
        Ok(Some(to as u64))
    }

    /// Reads and shuffles the present block, or moves on to the next pass if this one is over.
    fn hold(&mut self, source: Source, model: &Model, end: Time) -> Result<()> {
        let plan = source.plan;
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
        // The old block is freed first, so that two are never in memory.
        if !whole {
            self.held = None;
        }
        let block = match self.held.take() {
            Some(held) => held.block,
            None => Block::read(source, model, &self.spec, &own, end)?,
        };
        let order = |member| {
            let mut order = block.indices();
            order.shuffle(&mut substream(self.seed, [2 + member as u64, self.pass, self.block as u64]));
            order
        };
        let orders = parallel::map(0..self.descent.members.len(), order);
        let events = (reached - plan::events(&own), plan::events(&own));
        self.held = Some(Held { block, at: (self.pass, self.block), orders, events });
        Ok(())
    }

    pub fn finish(self) -> Fitted {
        let mut members = self.descent.members;
        for member in &mut members {
            member.refresh();
        }
        Fitted { spec: self.spec, members }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::event::{Clock, Record, SliceLog};
    use crate::model::Stage;
    use crate::progress::Silent;
    use crate::train::tests::{random_log, trained};
    use crate::train::{Options, train};

    fn encode(value: &impl Serialize) -> Vec<u8> {
        postcard::to_stdvec(value).unwrap()
    }

    #[test]
    fn shards_learn_one_model_on_any_number_of_threads_and_about_as_well_as_one_shard() {
        let record = |event: u32| Record {
            sequence: "one",
            time: Time::from_number(event.into()),
            kind: ["a", "b", "c"]
                [if splitmix64(event.into()).is_multiple_of(5) { 0 } else { event as usize % 3 }],
        };
        let log = SliceLog::new(Clock::Plain, &(0..12_000).map(record).collect::<Vec<_>>(), &[]);
        let options = Options { until: Some(Stage::Pairwise), ..Options::default() };
        let model = train(&log, None, &options, &Silent).unwrap().model;
        let (statistics, plan) = Statistics::take(&log, model.clock, model.scope, &Silent).unwrap();
        assert!(plan.spans.len() > 2, "one long sequence is cut");
        let learn = |shards: usize| {
            let source = Source { log: &log, plan: &plan, has_values: false };
            let mut pass = FittedPass::new(&model, &statistics, Some(shards)).unwrap();
            pass.passes = 2;
            while pass.advance(source, &model, Time::MAX).unwrap().is_some() {}
            pass.finish()
        };
        let on = |threads| {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| learn(8))
        };
        let sharded = on(1);
        assert!(encode(&sharded) == encode(&on(5)));
        let loss = |fitted: &Fitted| {
            let source = Source { log: &log, plan: &plan, has_values: false };
            let block = Block::read(source, &model, &fitted.spec, &plan.spans, Time::MAX).unwrap();
            let mut backprop = Backprop::new(&fitted.spec);
            let mut features = Features::default();
            let of_step = |index| {
                let target = block.unpack(index, &mut features);
                backprop.forward(&fitted.spec, &fitted.members[0], &features, target, Dropout::NONE)
            };
            block.indices().into_iter().map(of_step).sum::<f64>() / 12_000.0
        };
        let [eight, one] = [loss(&sharded), loss(&learn(1))];
        assert!(eight < one + 0.02, "{eight} against {one}");
    }

    /// Logs that need several blocks are too large to train through the binary in a test.
    #[test]
    fn resuming_anywhere_in_a_log_of_many_blocks_changes_nothing() {
        let log = random_log(600);
        let model = trained(&log);
        let plan = Plan::whole(&log, model.scope, |_, _| {}).unwrap();
        let source = Source { log: &log, plan: &plan, has_values: false };
        let run = |resumes: bool| {
            let started = FittedPass::start(model.fitted.clone().unwrap(), &model, 600, 3.0, Some(3));
            let mut fitting = FittedPass { block_events: 150, passes: 2, ..started };
            let mut position = 0;
            while let Some(reached) = fitting.advance(source, &model, Time::MAX).unwrap() {
                assert!(reached > std::mem::replace(&mut position, reached));
                if resumes {
                    fitting = postcard::from_bytes(&encode(&fitting)).unwrap();
                }
            }
            assert_eq!(position, 1200);
            encode(&fitting.finish())
        };
        assert!(run(true) == run(false));
    }
}
