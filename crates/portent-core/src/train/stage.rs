//! Brings one stage of a model up to the model's scope, with checkpoints on the way.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::fitted::FittedPass;
use super::paper::{self, CreditPass, CreditUpdate, PairwiseUpdate, Tally};
use super::plan::{self, Plan, Reach, Source, Span};
use super::survival::SurvivalPass;
use super::{Run, Surveyed, earlier, growth};
use crate::error::Result;
use crate::event::Scope;
use crate::features::attributes::Reader;
use crate::features::{Cooccurrence, LOOKBACK};
use crate::hyperparameters::HYPER;
use crate::model::{Model, Pairwise, Stage};
use crate::parallel;
use crate::random::splitmix64;

/// A stage under way.
#[derive(Serialize, Deserialize)]
pub(crate) struct Job {
    work: Work,
    /// Progress, in events.
    pub position: u64,
    pub total: u64,
}

#[derive(Serialize, Deserialize)]
enum Work {
    /// Counting co-occurrences, which starts the pairwise stage where there are rare classes. The number is the next
    /// span to count.
    Counting(Option<Tally>, usize),
    Pairwise(Box<PairwisePass>),
    /// The number is the next span to learn from.
    Credit(CreditPass, usize),
    Fitted(Box<FittedPass>),
    Survival(Box<SurvivalPass>),
}

/// The first pass, under way.
#[derive(Serialize, Deserialize)]
pub(super) struct PairwisePass {
    cooccurrence: Option<Arc<Cooccurrence>>,
    /// The model's tables, with room for new pairs.
    pub tables: Pairwise,
    /// What will be added to the tables.
    pub update: Option<PairwiseUpdate>,
    /// The next span to subtract, and the next to add.
    next: [usize; 2],
}

impl PairwisePass {
    /// Starts from `tables`, or else from empty ones.
    pub fn new(model: &Model, tables: Option<&Pairwise>, cooccurrence: Option<Cooccurrence>) -> Self {
        let mut tables =
            tables.cloned().unwrap_or_else(|| Pairwise::new(&model.grid, model.settings.prior()));
        growth::grow_tables(&mut tables, model.vocabulary.len(), cooccurrence.as_ref());
        Self { cooccurrence: cooccurrence.map(Arc::new), tables, update: None, next: [0; 2] }
    }

    pub fn finish(mut self, model: &mut Model) {
        if let Some(update) = self.update {
            update.add_to(&mut self.tables);
        }
        if let Some(credit) = &mut model.credit {
            credit.grow(&self.tables.pairs);
        }
        if let Some(fitted) = &mut model.fitted {
            fitted.init_from_counts(&self.tables, self.cooccurrence.as_ref());
        }
        model.cooccurrence = self.cooccurrence;
        model.pairwise = Some(self.tables);
    }
}

/// What a stage reads.
pub(super) struct Reading {
    pub plan: Arc<Plan>,
    /// M is a sum, so the old events that come after a late one are subtracted from it and then added again.
    taken_back: Option<Plan>,
}

impl Run<'_> {
    /// Trains a stage, from its job if one is under way.
    pub(crate) fn train_stage(&mut self, stage: Stage) -> Result<()> {
        let reading = self.reading(stage)?;
        let mut job = match self.job.take() {
            Some(job) => job,
            None => self.begin(stage, &reading)?,
        };
        self.progress.start(stage.name(), "events", Some(job.total));
        self.progress.reach(job.position);
        while let Some(position) = self.advance(&mut job, &reading)? {
            let learned = position - std::mem::replace(&mut job.position, position);
            self.progress.reach(position);
            self.progress.check_interrupt()?;
            if self.timer.due(learned) && position < job.total {
                self.save(Some(&job))?;
            }
        }
        let model = &mut self.model;
        match job.work {
            Work::Counting(..) => unreachable!("counting goes on to the pairwise pass"),
            Work::Pairwise(pass) => pass.finish(model),
            Work::Credit(pass, _) => model.credit = Some(pass.finish()),
            Work::Fitted(fitting) => model.fitted = Some(fitting.finish()),
            Work::Survival(pass) => (model.survival, model.outcomes) = (Some(pass.finish()), Vec::new()),
        }
        model.learned[stage as usize] = Some(model.scope);
        self.save(None)?;
        self.progress.finish();
        Ok(())
    }

    /// What a stage had learned before, if it carries on from there. The survival stage is bounded, so it never does.
    /// Nor does M once events have been corrected, since it could no longer subtract them.
    fn carries_on_from(&self, stage: Stage) -> Option<Scope> {
        self.model.learned(stage).filter(|old| match stage {
            Stage::Pairwise => old.revisions.events == self.model.scope.revisions.events,
            Stage::Credit | Stage::Fitted => true,
            Stage::Survival => false,
        })
    }

    /// The tables that the pairwise stage adds to, if it does not start again.
    fn tables(&self) -> Option<&Pairwise> {
        self.carries_on_from(Stage::Pairwise).and(self.model.pairwise.as_ref())
    }

    pub(super) fn reading(&mut self, stage: Stage) -> Result<Reading> {
        let log = self.log;
        let scope = self.model.scope;
        let old = self.carries_on_from(stage);
        if let Some(old) = old.filter(|_| stage < Stage::Fitted) {
            return log.reading(|| {
                let positions = log.first_new_positions(old, scope)?;
                let taken_back =
                    (stage == Stage::Pairwise).then(|| Plan::from_positions(log, old, &positions));
                let plan = Arc::new(Plan::from_positions(log, scope, &positions)?);
                Ok(Reading { plan, taken_back: taken_back.transpose()? })
            });
        }
        // In an update, a stage that starts from nothing still reads every event, unless it is the bounded survival stage.
        let is_update = self.state.new_events.is_some();
        if is_update && old.is_none() && stage < Stage::Survival {
            let (statistics, plan) = Surveyed::Whole.take(log, scope, self.progress)?;
            (self.statistics, self.plan) = (Some(statistics), None);
            return Ok(Reading { plan: Arc::new(plan), taken_back: None });
        }
        if self.plan.is_none() {
            let surveyed = if is_update { Surveyed::Sample } else { Surveyed::Whole };
            let (statistics, plan) = surveyed.take(log, scope, self.progress)?;
            (self.statistics, self.plan) = (Some(statistics), Some(Arc::new(plan)));
        }
        let mut plan = Arc::clone(earlier(&self.plan)?);
        if old.is_some() {
            let (ratio, least) = HYPER.update_events;
            let seed = self.model.settings.seed() ^ splitmix64(self.model.events);
            plan = Arc::new(plan.sample((ratio * self.state.new_events.unwrap_or(0)).max(least), seed));
        }
        Ok(Reading { plan, taken_back: None })
    }

    fn begin(&self, stage: Stage, reading: &Reading) -> Result<Job> {
        let model = &self.model;
        let events = reading.plan.events();
        let statistics = || earlier(&self.statistics);
        let work = match stage {
            Stage::Pairwise if model.vocabulary.has_rare() => {
                let start = self.statistics.as_ref().map_or(self.state.end, |statistics| statistics.start);
                let counts = self.tables().and(model.cooccurrence.as_deref());
                Work::Counting(Some(Tally::start(model, counts, (start, self.state.end))), 0)
            }
            Stage::Pairwise => Work::Pairwise(Box::new(PairwisePass::new(model, self.tables(), None))),
            Stage::Credit => {
                let pairwise = earlier(&model.pairwise)?;
                Work::Credit(CreditPass::new(pairwise, model.credit.as_ref(), &model.settings, events), 0)
            }
            Stage::Fitted => Work::Fitted(Box::new(match model.fitted.clone() {
                Some(fitted) => FittedPass::start(fitted, model, events, self.state.held_types, None),
                None => FittedPass::new(model, statistics()?, None)?,
            })),
            Stage::Survival => {
                Work::Survival(Box::new(SurvivalPass::new(model, earlier(&model.fitted)?, statistics()?)))
            }
        };
        let taken_back = reading.taken_back.as_ref().map_or(0, Plan::events);
        let total = match &work {
            Work::Counting(..) => 2 * events + taken_back,
            Work::Pairwise(_) | Work::Credit(..) => events + taken_back,
            Work::Fitted(pass) => pass.total(&reading.plan),
            Work::Survival(pass) => pass.total(),
        };
        Ok(Job { work, position: 0, total })
    }

    /// The log with the values that the model reads, some of which are hidden.
    pub(super) fn log_with_values(&self) -> Result<Reader<'_>> {
        let attributes = &self.model.attributes;
        let sequences = if attributes.used.is_empty() { 0 } else { self.log.summary()?.sequences };
        Ok(attributes.on(self.log)?.with_dropout(sequences))
    }

    /// Learns for one round. Returns the new position, or `None` when there is no more to learn.
    fn advance(&self, job: &mut Job, reading: &Reading) -> Result<Option<u64>> {
        let model = &self.model;
        let source = Source { log: self.log, plan: &reading.plan, has_values: false };
        let has_values = !model.attributes.used.is_empty();
        let shards: Vec<&[Span]>;
        match &mut job.work {
            Work::Counting(total, next) => {
                shards = paper::round(model, source.plan, next, usize::MAX);
                let tally = total.take().expect("each round puts it back");
                if shards.is_empty() {
                    let pass = PairwisePass::new(model, self.tables(), Some(tally.finish(model)));
                    job.work = Work::Pairwise(Box::new(pass));
                    return Ok(Some(job.position));
                }
                let counted =
                    source.map(shards.clone(), Reach::FOLLOWERS, |chunks| tally.count(model, &chunks))?;
                *total = Some(parallel::reduce(counted, Tally::merge).into_iter().fold(tally, Tally::merge));
            }
            Work::Pairwise(pass) => {
                let (plan, next, weight) = match &reading.taken_back {
                    Some(plan) if pass.next[0] < plan.spans.len() => (plan, &mut pass.next[0], -1),
                    _ => (source.plan, &mut pass.next[1], 1),
                };
                shards = paper::round(model, plan, next, usize::MAX);
                let tables = &pass.tables;
                let updates =
                    Source { plan, ..source }.map(shards.clone(), Reach::of_memory(model, 1), |chunks| {
                        PairwiseUpdate::learn(tables, &paper::instants(model, &chunks, weight, false))
                    })?;
                let merge = |first: PairwiseUpdate, later| first.merge(later, tables);
                pass.update =
                    pass.update.take().into_iter().chain(parallel::reduce(updates, merge)).reduce(merge);
            }
            Work::Credit(pass, next) => {
                let pairwise = earlier(&model.pairwise)?;
                pass.prepare(pairwise);
                shards =
                    paper::round(model, source.plan, next, pass.validation_left().map_or(usize::MAX, |_| 1));
                let updates = source.map(shards.clone(), Reach::of_memory(model, LOOKBACK), |chunks| {
                    pass.learn(pairwise, &paper::instants(model, &chunks, 1, true))
                })?;
                if let Some(update) = parallel::reduce(updates, CreditUpdate::merge) {
                    pass.apply(update);
                }
            }
            Work::Fitted(pass) => {
                let source = Source { log: &self.log_with_values()?, has_values, ..source };
                return pass.advance(source, model, self.state.end);
            }
            Work::Survival(pass) => {
                let source = Source { log: &self.log_with_values()?, has_values, ..source };
                return pass.advance(source, model, earlier(&model.fitted)?, self.state.end);
            }
        }
        Ok((!shards.is_empty()).then(|| job.position + shards.into_iter().map(plan::events).sum::<u64>()))
    }
}
