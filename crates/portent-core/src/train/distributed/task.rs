//! One task's part in a round: it learns from shards as they come, and holds a bounded number of them.

use rand::seq::SliceRandom;

use super::results::{Learned, Segment, mismatch};
use super::schedule::{Slice, TASK_EVENTS};
use super::shard::{self, Order, Shard};
use super::work::{Context, Work};
use super::{encode_model, envelope};
use crate::error::Result;
use crate::features::LOOKBACK;
use crate::model::{Fitted, Model, Pairwise};
use crate::parallel;
use crate::random::substream;
use crate::train::block::Block;
use crate::train::fitted::FittedPass;
use crate::train::paper::{self, CreditPass, PairwiseUpdate};
use crate::train::plan::{Chunk, Reach, SPAN, Source, runs};
use crate::train::survey::Survey;
use crate::train::survival::SurvivalPass;
use crate::train::{attributes, descent};

/// Learns from one task's shards in one round.
pub struct Task {
    context: Context,
    work: Work,
    number: u32,
    /// The model, which exists once the survey is done.
    model: Option<Model>,
    /// The shards that are not yet learned.
    held: Vec<Shard>,
    learned: Learned,
}

impl Task {
    /// `round` is the bytes of a [`Round`](super::Round).
    /// It fails if they are damaged, or come from another version.
    pub fn new(round: &[u8], number: u32) -> Result<Self> {
        let (context, mut work): (Context, Work) = envelope::decode(round)?;
        let model =
            (!context.model.is_empty()).then(|| context.schema.decode_model(&context.model)).transpose()?;
        if let Work::Credit(pairwise, pass) = &mut work {
            pass.prepare(pairwise);
        }
        Ok(Self { model, context, work, number, held: Vec::new(), learned: Learned::Nothing })
    }

    /// Takes the next shard, in order of position.
    /// It fails as [`Self::new`] does.
    pub fn add(&mut self, shard: &[u8]) -> Result<()> {
        let shard: Shard = envelope::decode(shard)?;
        // These steps need all their shards at once. The round already limits how many they get.
        let needs_all = self.work.sample_events().is_some() || matches!(self.work, Work::Fitted(..));
        let is_full = self.held.iter().map(|held| held.own().len() as u64).sum::<u64>() >= TASK_EVENTS;
        // The paper's memory runs on from one shard into the next, so it must not run over a gap in a sequence.
        let is_apart = self.held.last().is_some_and(|last| last.cut_after() != shard.cut_before());
        if !needs_all && (is_full || is_apart) {
            self.learn_held()?;
        }
        self.held.push(shard);
        Ok(())
    }

    /// The result, for [`merge`](super::merge) or the driver.
    /// It fails if the options name an attribute that the log lacks.
    pub fn finish(&mut self) -> Result<Vec<u8>> {
        self.learn_held()?;
        Ok(envelope::encode(&self.learned))
    }

    fn learn_held(&mut self) -> Result<()> {
        let shards = std::mem::take(&mut self.held);
        let (Some(first), Some(last)) = (shards.first(), shards.last()) else { return Ok(()) };
        let Some(model) = &self.model else {
            let mut survey = Survey::new(self.context.schema.clock);
            for shard in shards.iter() {
                shard.survey(&mut survey);
            }
            return self.keep(Learned::Survey(Box::new(survey)));
        };
        let held = Held { shards: &shards, model, context: &self.context };
        let learned = match &mut self.work {
            Work::Survey => Learned::Nothing,
            Work::Attributes => held.choose_attributes()?,
            Work::Counts(tally) => Learned::Counts(tally.count(model, &held.chunks(Reach::FOLLOWERS)?)),
            Work::Pairwise(tables) => {
                let instants = paper::instants(model, &held.chunks(Reach::of_memory(model, 1))?, 1, false);
                let update = PairwiseUpdate::learn(tables, &instants);
                let (cut_before, cut_after) = (first.cut_before(), last.cut_after());
                Learned::Pairwise(vec![Segment { cut_before, cut_after, update }])
            }
            Work::CreditRate(pairwise) => held.choose_credit_rate(pairwise)?,
            Work::Credit(pairwise, pass) => {
                let chunks = held.chunks(Reach::of_memory(model, LOOKBACK))?;
                Learned::Credit(pass.learn(pairwise, &paper::instants(model, &chunks, 1, true)))
            }
            Work::Fitted(pass, slice) => held.learn_fitted(pass, slice, self.number)?,
            Work::Survival(fitted, pass) => {
                held.learn_survival(fitted, *pass.take().ok_or_else(mismatch)?)?
            }
        };
        self.keep(learned)
    }

    fn keep(&mut self, learned: Learned) -> Result<()> {
        self.learned = std::mem::replace(&mut self.learned, Learned::Nothing).merge(learned, &self.work)?;
        Ok(())
    }
}

/// Shards that are learned together.
struct Held<'a> {
    shards: &'a [Shard],
    model: &'a Model,
    context: &'a Context,
}

impl Held<'_> {
    /// Reads the shards with the values of the model's attributes.
    fn with_values<T>(&self, read: impl FnOnce(Source) -> Result<T>) -> Result<T> {
        let attributes = &self.model.attributes;
        let is_used = |name: &str| attributes.used.iter().any(|used| used.name == name);
        let (log, plan) = shard::open(&self.context.schema, self.shards, Order::ByTime, is_used);
        let log = attributes.on(&log)?.with_dropout(self.context.sequences);
        read(Source { log: &log, plan: &plan, has_values: true })
    }

    fn chunks(&self, reach: Reach) -> Result<Vec<Chunk>> {
        let (log, plan) = shard::open(&self.context.schema, self.shards, Order::AsCut, |_| false);
        let source = Source { log: &log, plan: &plan, has_values: false };
        Ok(source.map([&plan.spans[..]], reach, |chunks| chunks)?.into_iter().flatten().collect())
    }

    fn choose_attributes(&self) -> Result<Learned> {
        let (log, plan) = shard::open(&self.context.schema, self.shards, Order::ByTime, |_| true);
        let attributes = attributes::choose(&log, self.model, &plan)?;
        Ok(Learned::Attributes(encode_model(&Model { attributes, ..self.model.clone() })))
    }

    fn choose_credit_rate(&self, pairwise: &Pairwise) -> Result<Learned> {
        let model = self.model;
        let (log, plan) = shard::open(&self.context.schema, self.shards, Order::ByTime, |_| false);
        let source = Source { log: &log, plan: &plan, has_values: false };
        let mut pass = CreditPass::new(pairwise, None, &model.settings, plan.events());
        pass.prepare(pairwise);
        // Only the first span of a run may continue a sequence, so that no memory runs over a gap in the sample.
        for spans in runs(&plan.spans, SPAN.into()).flat_map(|run| run.chunk_by(|_, next| !next.continues)) {
            if pass.validation_left().is_none() {
                break;
            }
            let learn = |chunks: Vec<Chunk>| pass.learn(pairwise, &paper::instants(model, &chunks, 1, true));
            for update in source.map([spans], Reach::of_memory(model, LOOKBACK), learn)? {
                pass.apply(update);
            }
        }
        Ok(Learned::CreditRate(pass))
    }

    fn learn_fitted(&self, pass: &FittedPass, slice: &Slice, task: u32) -> Result<Learned> {
        let block = self.with_values(|source| {
            Block::read(source, self.model, &pass.spec, &source.plan.spans, self.context.end)
        })?;
        let seed = self.model.settings.seed();
        let learn = |member: usize| {
            let mut examples = Vec::new();
            for number in slice.passes.start as u64..slice.passes.end.ceil() as u64 {
                let mut order = block.indices();
                order.shuffle(&mut substream(seed, [2 + member as u64, number, task.into()]));
                let place =
                    |passes: f64| ((passes - number as f64).clamp(0.0, 1.0) * order.len() as f64) as usize;
                examples.extend(&order[place(slice.passes.start)..place(slice.passes.end)]);
            }
            let task = descent::Task { member, shard: task as usize, progress: slice.progress.clone() };
            pass.descent.learn((&pass.spec, &block), &examples, &task)
        };
        Ok(Learned::Fitted(parallel::map(0..pass.descent.members.len(), learn)))
    }

    fn learn_survival(&self, fitted: &Fitted, mut pass: SurvivalPass) -> Result<Learned> {
        self.with_values(|source| {
            while pass.advance(source, self.model, fitted, self.context.end)?.is_some() {}
            Ok(())
        })?;
        Ok(Learned::Survival(Box::new(pass.finish())))
    }
}
