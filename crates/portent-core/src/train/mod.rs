//! Training: passes over a log, with checkpoints, resuming and updates.

mod attributes;
mod block;
mod checkpoint;
mod delta;
mod descent;
pub mod distributed;
mod ends;
pub(crate) mod envelope;
mod fitted;
mod growth;
mod landmarks;
mod optimizer;
mod options;
mod outcomes;
mod paper;
mod pareto_nbd;
mod plan;
mod stage;
mod statistics;
mod survey;
mod survival;
#[cfg(test)]
mod tests;
pub mod trees;

use std::sync::Arc;
use std::time::Instant;

pub use checkpoint::{Checkpoint, Checkpoints, Status};
pub use options::Options;
use serde::{Deserialize, Serialize};

use self::checkpoint::Timer;
use self::plan::Plan;
use self::stage::Job;
use self::statistics::Statistics;
use crate::error::{Error, Result, message};
use crate::event::{Log, Scope, Time};
use crate::features::{Attributes, Ends};
use crate::hyperparameters::{HYPER, Saved};
use crate::model::{Model, Settings, Stage, Vocabulary};
use crate::progress::Progress;
use crate::question::Outcome;

const START_AGAIN: &str = "start it again with ‹fresh›, or train another beside it with ‹model=NAME›";

pub struct Trained {
    pub model: Model,
    /// The stages that had anything to learn, in order. Empty if the model was up to date.
    pub stages: Vec<Stage>,
    /// Whether the model has gained or lost a saved outcome.
    pub has_new_outcomes: bool,
}

/// What training keeps between runs, besides the model.
#[derive(Serialize, Deserialize)]
struct State {
    /// The holdout that the model's scope was cut for.
    holdout: Option<f64>,
    /// The latest time in scope.
    end: Time,
    /// The log when it was last learned whole: its events, its span, and the events of each type id.
    surveyed: u64,
    #[serde(default)]
    span: f64,
    #[serde(default)]
    counts: Vec<u64>,
    /// The number of events that the latest update added, if there has been one.
    #[serde(default)]
    new_events: Option<u64>,
    /// The mean number of types in a sequence's memory, which sizes an example.
    held_types: f64,
    /// Whether the tail was taken from the log, so that a new start takes it again.
    #[serde(default)]
    is_tail_inferred: bool,
    /// Whether the trees of a saved outcome were still to be fitted.
    #[serde(default)]
    lacks_outcomes: bool,
}

/// How much of a log is surveyed.
#[derive(Clone, Copy)]
enum Surveyed {
    Whole,
    /// Only what an update needs.
    Sample,
}

impl Surveyed {
    fn take(self, log: &dyn Log, scope: Scope, progress: &dyn Progress) -> Result<(Statistics, Plan)> {
        log.reading(|| match self {
            Self::Whole => Statistics::take(log, log.summary()?.clock, scope, progress),
            Self::Sample => Statistics::of_sample(log, scope, progress),
        })
    }
}

/// A model that has its shape and its attributes but has learned nothing, with what was measured to make it.
struct Start {
    model: Model,
    state: State,
    statistics: Statistics,
    plan: Arc<Plan>,
}

struct Run<'a> {
    log: &'a dyn Log,
    checkpoints: Option<&'a mut dyn Checkpoints>,
    progress: &'a dyn Progress,
    timer: Timer,
    stages: Vec<Stage>,
    until: Stage,
    outcomes: &'a [Outcome],
    model: Model,
    state: State,
    /// The job that a checkpoint held, until its stage resumes it.
    job: Option<Job>,
    /// The statistics and the plan of the whole scope, where they have been made.
    statistics: Option<Statistics>,
    plan: Option<Arc<Plan>>,
}

/// Starts, resumes or updates a model, so that it has learned the log. Without `checkpoints` it
/// starts afresh and saves nothing.
/// It fails if an option is out of range or differs from the saved model's, or the log has nothing to learn from.
pub fn train<'a>(
    log: &'a dyn Log,
    mut checkpoints: Option<&'a mut dyn Checkpoints>,
    options: &'a Options,
    progress: &'a dyn Progress,
) -> Result<Trained> {
    options.check()?;
    let summary = log.summary()?;
    let everything = Scope::of(&summary);
    let holdout = options.holdout.filter(|&share| share > 0.0);
    let cutoff = holdout.map(|share| statistics::cutoff(log, everything, share)).transpose()?.flatten();
    let scope = cutoff.map_or(everything, |cutoff| Scope { cutoff: Some(cutoff), as_of: None, ..everything });

    let mut saved = checkpoints.as_mut().map(|checkpoints| checkpoints.load()).transpose()?.flatten();
    if options.fresh {
        saved = None;
    }
    let (model, state, job, statistics, plan) = match saved {
        Some(saved) => (saved.model(log)?, saved.state()?, saved.job(), None, None),
        None => {
            let start = start(log, options.settings.clone(), scope, holdout, Surveyed::Whole, progress)?;
            (start.model, start.state, None, Some(start.statistics), Some(start.plan))
        }
    };
    let timer = Timer::new(options.checkpoint_every);
    let until = options.until.unwrap_or(Stage::Survival);
    let (stages, outcomes) = (Vec::new(), &options.outcomes);
    let mut run = Run {
        log,
        checkpoints,
        progress,
        timer,
        stages,
        until,
        outcomes,
        model,
        state,
        job,
        statistics,
        plan,
    };
    if run.statistics.is_none() {
        let is_small = summary.events <= options.refit_events.unwrap_or(HYPER.refit_events);
        run.resume(&options.settings, scope, holdout, is_small)?;
    }
    run.catch_up()?;
    let has_new_outcomes = run.learn_outcomes()?;
    run.stages.sort();
    run.stages.dedup();
    Ok(Trained { model: run.model, stages: run.stages, has_new_outcomes })
}

/// Surveys the log, and makes a model that has its attributes but has learned nothing.
fn start(
    log: &dyn Log,
    settings: Settings,
    scope: Scope,
    holdout: Option<f64>,
    surveyed: Surveyed,
    progress: &dyn Progress,
) -> Result<Start> {
    log.reading(|| {
        let (statistics, plan) = surveyed.take(log, scope, progress)?;
        let is_tail_inferred = settings.tail.is_none();
        let mut model = untrained(log, settings, scope, &statistics, progress)?;
        progress.check_interrupt()?;
        model.attributes = attributes::choose(log, &model, &plan)?;
        let state = State {
            holdout,
            end: statistics.end,
            surveyed: model.events,
            span: statistics.span(),
            counts: statistics.counts.clone(),
            new_events: None,
            held_types: statistics.held_types(),
            is_tail_inferred,
            lacks_outcomes: false,
        };
        Ok(Start { model, state, statistics, plan: Arc::new(plan) })
    })
}

/// A model with its types, grid, bins and ends. Of `log`, only the types and the zone are read.
fn untrained(
    log: &dyn Log,
    settings: Settings,
    scope: Scope,
    statistics: &Statistics,
    progress: &dyn Progress,
) -> Result<Model> {
    let tail = settings.tail.unwrap_or_else(|| ends::default_tail(statistics));
    let settings = settings.filled(tail);
    let hyper = Saved::TUNED;
    let mut model = Model {
        hyper,
        clock: statistics.clock,
        calendar: settings.calendar(log.zone()?),
        tail,
        ends: Ends::unknown(tail),
        attributes: Attributes::default(),
        vocabulary: Vocabulary::default(),
        grid: statistics.grid(&settings)?,
        bins: statistics.bins(&hyper, tail),
        scope,
        events: statistics.events,
        learned: Default::default(),
        cooccurrence: None,
        pairwise: None,
        credit: None,
        fitted: None,
        survival: None,
        outcomes: Vec::new(),
        settings,
    };
    growth::add_types(log, &mut model, &statistics.counts, progress)?;
    model.ends = ends::find(log, &model, statistics)?;
    Ok(model)
}

/// What an earlier stage made, or an error if the model lacks it.
fn earlier<T>(stage: &Option<T>) -> Result<&T> {
    stage.as_ref().ok_or_else(|| Error::data("the model has lost an earlier stage").with_fix(START_AGAIN))
}

impl Run<'_> {
    /// Carries a saved model on to `scope`, or starts it again. `asked` must not clash with its settings.
    fn resume(&mut self, asked: &Settings, scope: Scope, holdout: Option<f64>, is_small: bool) -> Result<()> {
        if let Some(clash) = asked.first_clash(&self.model.settings) {
            let message = message!("the model {name:?} was trained {clash}", name = self.name(), clash);
            return Err(Error::data(message).with_fix(START_AGAIN));
        }
        self.check_holdout(scope, holdout)?;
        let mut settings = self.model.settings.with_calendar_of(asked);
        let has_other_calendar = settings.calendar(self.model.calendar.zone.clone()) != self.model.calendar;
        if has_other_calendar {
            self.progress.note("The working hours or the holidays have changed, so training starts again.");
        }
        let may_update = !has_other_calendar && self.may_update(scope, holdout, is_small);
        let is_half_updated = self.model.learned.iter().flatten().any(|&own| own != self.model.scope);
        let is_current = scope == self.model.scope && !has_other_calendar;
        if is_current && (may_update || !is_half_updated) && !self.has_other_attributes()? {
            if self.job.is_some() {
                self.progress.note("Resuming from the last checkpoint.");
            }
            return Ok(());
        }
        if self.state.is_tail_inferred {
            settings.tail = asked.tail;
        }
        let start = |surveyed| start(self.log, settings.clone(), scope, holdout, surveyed, self.progress);
        // A sample decides most nights. Only the whole log can show that a fresh model would really differ.
        let sampled = match may_update.then(|| start(Surveyed::Sample)).transpose()? {
            Some(sampled) if self.outgrown_by(&sampled).is_none() => return self.update_to(sampled),
            sampled => sampled,
        };
        let fresh = start(Surveyed::Whole)?;
        if let Some(sampled) = sampled {
            let Some(reason) = self.outgrown_by(&fresh) else { return self.update_to(sampled) };
            self.progress.note(format!("{reason}, so training starts again."));
        }
        (self.model, self.state, self.job) = (fresh.model, fresh.state, None);
        (self.statistics, self.plan) = (Some(fresh.statistics), Some(fresh.plan));
        Ok(())
    }

    fn name(&self) -> &str {
        self.checkpoints.as_ref().map_or("", |checkpoints| checkpoints.name())
    }

    /// The first stage that has not learned the model's scope.
    fn first_behind(&self) -> Option<Stage> {
        Stage::ALL.into_iter().find(|&stage| self.model.learned(stage) != Some(self.model.scope))
    }

    fn next_stage(&self) -> Option<Stage> {
        self.first_behind().filter(|&stage| stage <= self.until)
    }

    /// Trains on the model's own scope, before that is extended. A stage under way is finished on the events that it
    /// began with, even if it was not asked for.
    fn finish_job(&mut self) -> Result<()> {
        let until = self.until;
        if self.job.is_some() {
            self.progress.note("Resuming from the last checkpoint.");
            self.until = until.max(self.first_behind().unwrap_or(until));
        }
        self.catch_up()?;
        self.until = until;
        Ok(())
    }

    fn catch_up(&mut self) -> Result<()> {
        while let Some(stage) = self.next_stage() {
            self.train_stage(stage)?;
            self.stages.push(stage);
        }
        Ok(())
    }

    fn save(&mut self, job: Option<&Job>) -> Result<()> {
        let started = Instant::now();
        let is_lacking =
            self.wanted_outcomes()?.iter().flatten().any(|own| own.model_in(&self.model).is_none());
        self.state.lacks_outcomes = is_lacking;
        let status = Status {
            training: self.next_stage().map(Stage::name).or(is_lacking.then_some(outcomes::STAGE)),
            position: job.map_or(0, |job| job.position),
            total: job.map_or(0, |job| job.total),
        };
        if let Some(checkpoints) = &mut self.checkpoints {
            checkpoints.save(Checkpoint::new(&self.model, &self.state, job), &self.model, status)?;
        }
        self.timer.written(started);
        Ok(())
    }
}
