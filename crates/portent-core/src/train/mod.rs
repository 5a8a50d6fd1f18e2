//! Training: passes over a log, with checkpoints, resuming and updates.

mod attributes;
mod block;
mod checkpoint;
mod delta;
mod descent;
pub mod distributed;
mod ends;
mod envelope;
mod fitted;
mod growth;
mod landmarks;
mod optimizer;
mod options;
mod paper;
mod plan;
mod stage;
mod statistics;
mod survey;
mod survival;
#[cfg(test)]
mod tests;

use std::time::Instant;

pub use checkpoint::{Checkpoint, Checkpoints, Status};
pub use options::Options;
use serde::{Deserialize, Serialize};

use self::checkpoint::Timer;
use self::growth::Growth;
use self::plan::Plan;
use self::stage::Job;
use self::statistics::Statistics;
use crate::error::{Error, Result, message};
use crate::event::{Clock, Log, Scope, Time};
use crate::features::{Attributes, Ends};
use crate::hyperparameters::Saved;
use crate::model::{Model, Settings, Stage, Vocabulary};
use crate::progress::Progress;

const START_AGAIN: &str = "start it again with ‹fresh›, or train another beside it with ‹model=NAME›";

/// The outcome of [`train`].
pub struct Trained {
    pub model: Model,
    /// The stages that had anything to learn, in order. Empty if the model was up to date.
    pub stages: Vec<Stage>,
}

/// What training keeps between runs, besides the model.
#[derive(Serialize, Deserialize)]
struct State {
    /// The holdout that the model's scope was cut for.
    holdout: Option<f64>,
    /// The latest time in scope.
    end: Time,
    /// The number of events that the grid was chosen from.
    surveyed: u64,
    /// The mean number of types in a sequence's memory, which sizes an example.
    held_types: f64,
    /// Whether the tail was taken from the log, so that a new start takes it again.
    #[serde(default)]
    is_tail_inferred: bool,
}

/// What stays the same through one call of [`train`].
struct Context<'a> {
    log: &'a dyn Log,
    checkpoints: Option<&'a mut dyn Checkpoints>,
    progress: &'a dyn Progress,
    timer: Timer,
    /// The stages that have been trained.
    stages: Vec<Stage>,
}

/// One model under training.
struct Run<'r, 'a> {
    context: &'r mut Context<'a>,
    until: Stage,
    model: Model,
    state: State,
    /// The job that a checkpoint held, until its stage resumes it.
    job: Option<Job>,
    /// The statistics and the plan of the whole scope, where they have been made.
    statistics: Option<Statistics>,
    plan: Option<Plan>,
}

/// Starts, resumes or updates a model, so that it has learned the log. Without `checkpoints` it
/// starts afresh and saves nothing.
///
/// # Errors
///
/// If an option is out of range or differs from the saved model's, or the log has nothing to learn from.
pub fn train<'a>(
    log: &'a dyn Log,
    mut checkpoints: Option<&'a mut dyn Checkpoints>,
    options: &Options,
    progress: &'a dyn Progress,
) -> Result<Trained> {
    options.check()?;
    let summary = log.summary()?;
    // Times far from all others are left out.
    let everything = Scope {
        last_event: summary.last_event,
        cutoff: Some(summary.now).filter(|&now| now < summary.last_time),
        since: Some(summary.start).filter(|&start| start > summary.first_time),
    };
    let holdout = options.holdout.filter(|&share| share > 0.0);
    let cutoff = holdout.map(|share| statistics::cutoff(log, everything, share)).transpose()?.flatten();
    let mut scope = Scope { cutoff: cutoff.or(everything.cutoff), ..everything };

    let saved = checkpoints.as_mut().map(|checkpoints| checkpoints.load()).transpose()?.flatten();
    let timer = Timer::new(options.checkpoint_every);
    let mut context = Context { log, checkpoints, progress, timer, stages: Vec::new() };
    let until = options.until.unwrap_or(Stage::Survival);
    let mut settings = options.settings.clone();
    if !options.fresh
        && let Some(saved) = saved
    {
        let mut run = Run::resume(&mut context, &saved, until)?;
        drop(saved);
        if let Some(clash) = options.settings.first_clash(&run.model.settings) {
            return Err(Error::data(message!(
                "the model {name:?} was trained {clash}",
                name = run.name(),
                clash
            ))
            .with_fix(START_AGAIN));
        }
        run.reconcile(&mut scope, holdout)?;
        if !run.has_other_attributes()? {
            run.finish_job(scope)?;
            if run.extend_scope(scope, holdout)? == Growth::Extended {
                return run.finish();
            }
        }
        settings = run.model.settings;
        if run.state.is_tail_inferred {
            settings.tail = options.settings.tail;
        }
    }
    Run::start(&mut context, summary.clock, settings, scope, holdout, until)?.finish()
}

/// A model with its types, grid, bins and ends. Of `log`, only the types are read.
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
        tail,
        ends: Ends::unknown(tail),
        attributes: Attributes::default(),
        vocabulary: Vocabulary::default(),
        grid: statistics.grid(&settings)?,
        bins: statistics.bins(&hyper),
        scope,
        events: statistics.events,
        learned: Default::default(),
        cooccurrence: None,
        pairwise: None,
        credit: None,
        fitted: None,
        survival: None,
        settings,
    };
    growth::add_types(log, &mut model, &statistics.counts, progress)?;
    model.ends = ends::find(log, &model, statistics)?;
    Ok(model)
}

impl<'r, 'a> Run<'r, 'a> {
    fn start(
        context: &'r mut Context<'a>,
        clock: Clock,
        settings: Settings,
        scope: Scope,
        holdout: Option<f64>,
        until: Stage,
    ) -> Result<Self> {
        let (statistics, plan) = Statistics::take(context.log, clock, scope, context.progress)?;
        let is_tail_inferred = settings.tail.is_none();
        let mut model = untrained(context.log, settings, scope, &statistics, context.progress)?;
        model.attributes = attributes::choose(context.log, &model, &plan)?;
        let state = State {
            holdout,
            end: statistics.end,
            surveyed: model.events,
            held_types: statistics.held_types(),
            is_tail_inferred,
        };
        Ok(Self { context, until, model, state, job: None, statistics: Some(statistics), plan: Some(plan) })
    }

    fn resume(context: &'r mut Context<'a>, saved: &Checkpoint, until: Stage) -> Result<Self> {
        let model = saved.model(context.log)?;
        Ok(Self {
            context,
            until,
            model,
            state: saved.state()?,
            job: saved.job(),
            statistics: None,
            plan: None,
        })
    }

    fn name(&self) -> &str {
        self.context.checkpoints.as_ref().map_or("", |checkpoints| checkpoints.name())
    }

    /// The first stage that has not learned the model's scope.
    fn first_behind(&self) -> Option<Stage> {
        Stage::ALL.into_iter().find(|&stage| self.model.learned(stage) != Some(self.model.scope))
    }

    fn next_stage(&self) -> Option<Stage> {
        self.first_behind().filter(|&stage| stage <= self.until)
    }

    /// Trains on the model's own scope, before that is extended to `scope`. A stage under way is finished on the
    /// events that it began with, even if it was not asked for.
    fn finish_job(&mut self, scope: Scope) -> Result<()> {
        let until = self.until;
        if self.job.is_some() {
            self.context.progress.note("Resuming from the last checkpoint.");
            if scope != self.model.scope {
                self.until = until.max(self.first_behind().unwrap_or(until));
            }
        }
        self.catch_up()?;
        self.until = until;
        Ok(())
    }

    fn catch_up(&mut self) -> Result<()> {
        while let Some(stage) = self.next_stage() {
            self.train_stage(stage)?;
            self.context.stages.push(stage);
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Trained> {
        self.catch_up()?;
        let mut stages = std::mem::take(&mut self.context.stages);
        stages.sort();
        stages.dedup();
        Ok(Trained { model: self.model, stages })
    }

    fn save(&mut self, job: Option<&Job>) -> Result<()> {
        let started = Instant::now();
        let status = Status {
            training: self.next_stage().map(Stage::name),
            position: job.map_or(0, |job| job.position),
            total: job.map_or(0, |job| job.total),
        };
        if let Some(checkpoints) = &mut self.context.checkpoints {
            checkpoints.save(Checkpoint::new(&self.model, &self.state, job), &self.model, status)?;
        }
        self.context.timer.written(started);
        Ok(())
    }
}
