//! Brings one stage of a model up to the model's scope, with checkpoints on the way.

use serde::{Deserialize, Serialize};

use super::fitted::FittedPass;
use super::plan::Plan;
use super::statistics::Statistics;
use super::survival::SurvivalPass;
use super::{Run, paper};
use crate::error::{Error, Result};
use crate::features::FeatureSpec;
use crate::hyperparameters::HYPER;
use crate::model::credit::CreditPass;
use crate::model::pairwise::PairwisePass;
use crate::model::{Fitted, Pairwise, Stage};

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
    /// With the next span to take back, and the next to learn.
    Pairwise(PairwisePass, usize, usize),
    /// With the next span to learn.
    Credit(CreditPass, usize),
    Fitted(Box<FittedPass>),
    Survival(Box<SurvivalPass>),
}

/// What a stage reads.
struct Reading {
    plan: Plan,
    /// M is a sum, so old events that new ones now precede are taken back and learned again.
    taken_back: Option<Plan>,
}

/// What an earlier stage made.
fn earlier<T>(stage: &Option<T>) -> Result<&T> {
    stage
        .as_ref()
        .ok_or_else(|| Error::data("the model has lost an earlier stage").with_fix(super::START_AGAIN))
}

impl Run<'_, '_> {
    /// Trains a stage, from its job if one is under way.
    pub(crate) fn train_stage(&mut self, stage: Stage) -> Result<()> {
        let reading = self.reading(stage)?;
        let mut job = match self.job.take() {
            Some(job) => job,
            None => self.begin(stage, &reading)?,
        };
        self.context.progress.start(stage.name(), "events", Some(job.total));
        self.context.progress.reach(job.position);
        while let Some(position) = self.advance(&mut job, &reading)? {
            let learned = position - std::mem::replace(&mut job.position, position);
            self.context.progress.reach(position);
            if self.context.timer.due(learned) && position < job.total {
                self.save(Some(&job))?;
            }
        }
        let model = &mut self.model;
        let classes = model.vocabulary.len();
        match job.work {
            Work::Pairwise(pass, ..) => {
                let pairwise = model
                    .pairwise
                    .get_or_insert_with(|| Pairwise::new(&model.grid, classes, model.settings.prior()));
                pass.add_to(pairwise);
                model.fitted.iter_mut().for_each(|fitted| fitted.settle(pairwise));
            }
            Work::Credit(pass, _) => model.credit = Some(pass.finish(&model.grid, classes)),
            Work::Fitted(fitting) => model.fitted = Some(fitting.finish()),
            Work::Survival(pass) => model.survival = Some(pass.finish()),
        }
        model.learned[stage as usize] = Some(model.scope);
        self.plan = Some(reading.plan).filter(|plan| plan.whole);
        self.save(None)?;
        self.context.progress.finish();
        Ok(())
    }

    fn reading(&mut self, stage: Stage) -> Result<Reading> {
        let log = self.context.log;
        let scope = self.model.scope;
        let Some(old) = self.model.learned(stage) else {
            let plan = match self.plan.take() {
                Some(plan) => plan,
                None => self.measure()?,
            };
            return Ok(Reading { plan, taken_back: None });
        };
        let positions = log.first_new_positions(old, scope)?;
        let mut plan = Plan::from_positions(log, scope, &positions, |_| {})?;
        if stage >= Stage::Fitted {
            let events =
                (HYPER.replay_ratio * plan.events()).max(HYPER.min_replay).min(old.last_event.0 as u64);
            plan.add_replay(log, old, events, self.model.settings.seed() ^ self.model.events)?;
        }
        let taken_back = (stage == Stage::Pairwise)
            .then(|| Plan::from_positions(log, old, &positions, |_| {}))
            .transpose()?;
        Ok(Reading { plan, taken_back })
    }

    fn measure(&mut self) -> Result<Plan> {
        let (statistics, plan) =
            Statistics::take(self.context.log, self.model.clock, self.model.scope, self.context.progress)?;
        self.statistics = Some(statistics);
        Ok(plan)
    }

    fn begin(&mut self, stage: Stage, reading: &Reading) -> Result<Job> {
        let model = &self.model;
        let settings = &self.model.settings;
        let events = reading.plan.events();
        let grid = &model.grid;
        let classes = model.vocabulary.len();
        let (work, total) = match stage {
            Stage::Pairwise => {
                let total = events + reading.taken_back.as_ref().map_or(0, Plan::events);
                (Work::Pairwise(PairwisePass::new(grid, classes), 0, 0), total)
            }
            Stage::Credit => {
                let pass = CreditPass::new(
                    grid,
                    classes,
                    model.credit.as_ref(),
                    settings.credit_mean(),
                    settings.learning_rate,
                    events,
                );
                (Work::Credit(pass, 0), events)
            }
            Stage::Fitted => {
                let fitting = match (&model.fitted, &self.statistics) {
                    (Some(fitted), _) => FittedPass::start(
                        fitted.clone(),
                        true,
                        events,
                        self.state.held_types,
                        settings.seed() ^ model.events,
                    ),
                    (None, Some(statistics)) => {
                        let sample = statistics.sample(model);
                        let spec = FeatureSpec::choose(
                            model.clock,
                            &model.ends,
                            self.context.log.zone()?,
                            grid,
                            &model.bins,
                            classes,
                            &sample,
                        );
                        let mut fitted = Fitted { spec, members: Vec::new() };
                        fitted.grow(classes);
                        fitted.settle(earlier(&model.pairwise)?);
                        FittedPass::new(fitted.spec, events, self.state.held_types, settings.seed())
                    }
                    (None, None) => return self.measure().and_then(|_| self.begin(stage, reading)),
                };
                let total = fitting.total(&reading.plan);
                (Work::Fitted(Box::new(fitting)), total)
            }
            Stage::Survival => {
                let pass = match (&model.survival, &self.statistics) {
                    (Some(survival), _) => {
                        SurvivalPass::start(survival.clone(), true, events, settings.seed() ^ model.events)
                    }
                    (None, Some(statistics)) => {
                        SurvivalPass::new(model, earlier(&model.fitted)?, statistics, events)
                    }
                    (None, None) => return self.measure().and_then(|_| self.begin(stage, reading)),
                };
                let total = pass.total();
                (Work::Survival(Box::new(pass)), total)
            }
        };
        Ok(Job { work, position: 0, total })
    }

    /// Learns from some more events. Returns the new position, or `None` when there are no more.
    fn advance(&self, job: &mut Job, reading: &Reading) -> Result<Option<u64>> {
        let log = self.context.log;
        let model = &self.model;
        let limit = self.context.timer.every;
        let block = |plan, next: &mut usize, weight| paper::next_block(log, model, plan, next, limit, weight);
        let events = match &mut job.work {
            Work::Pairwise(pass, next_back, next) => {
                let block = match &reading.taken_back {
                    Some(plan) if *next_back < plan.spans.len() => block(plan, next_back, -1)?,
                    _ => block(&reading.plan, next, 1)?,
                };
                block.inspect(|(instants, _)| pass.learn(&model.grid, instants))
            }
            Work::Credit(pass, next) => {
                let pairwise = earlier(&model.pairwise)?;
                block(&reading.plan, next, 1)?
                    .inspect(|(instants, _)| pass.learn(&model.grid, pairwise, instants))
            }
            Work::Survival(pass) => {
                return pass.advance(
                    &model.attributes.on(log)?.with_dropout()?,
                    model,
                    earlier(&model.fitted)?,
                    &reading.plan,
                    self.state.end,
                    limit,
                );
            }
            Work::Fitted(fitting) => {
                return fitting.advance(
                    &model.attributes.on(log)?.with_dropout()?,
                    model,
                    &reading.plan,
                    self.state.end,
                    limit,
                );
            }
        };
        Ok(events.map(|(_, events)| job.position + events))
    }
}
