//! The driver leads training from one round to the next. It never sees an event.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::results::{Learned, Segment, mismatch};
use super::schedule::{self, Schedule};
use super::work::{Context, Work};
use super::{Schema, encode_model, envelope};
use crate::error::{Error, Result};
use crate::event::{Scope, Time, Zone};
use crate::features::Cooccurrence;
use crate::hyperparameters::HYPER;
use crate::model::{Model, Settings, Stage};
use crate::progress::Progress;
use crate::train::fitted::FittedPass;
use crate::train::paper::{CreditPass, Tally};
use crate::train::plan::Plan;
use crate::train::stage::PairwisePass;
use crate::train::statistics::Statistics;
use crate::train::survival::SurvivalPass;
use crate::train::{Options, attributes, earlier, untrained};

/// The rounds of the credit stage's one pass.
const CREDIT_ROUNDS: u64 = 4;

/// One round of tasks.
#[derive(Debug, Clone)]
pub struct Round {
    /// The name of the round's step, how many of that step's rounds are done, and how many it has in all.
    pub name: &'static str,
    pub done: u64,
    pub total: u64,
    /// The round learns from the shards whose keys lie in this range.
    pub keys: Range<f64>,
    /// Whether all of those shards go to one task instead of each to its own. They are then a bounded sample.
    pub is_one_task: bool,
    /// The bytes to give to [`Task::new`](super::Task::new) and [`merge`](super::merge).
    pub bytes: Vec<u8>,
}

/// A model under training on a cluster.
pub struct Driver {
    schema: Schema,
    zone: Zone,
    settings: Settings,
    until: Stage,
    /// A hash of the events and the options, which keeps the checkpoint of another run from being resumed.
    fingerprint: u32,
    /// The model, which exists once the survey is done.
    model: Option<Model>,
    state: State,
}

/// What a checkpoint holds besides the model.
#[derive(Default, Serialize, Deserialize)]
struct State {
    /// The file of the model before any stage, which every task is sent. It is empty during the survey.
    untrained: Vec<u8>,
    statistics: Option<Statistics>,
    /// The co-occurrences that were counted, which wait here until the pairwise stage is done.
    cooccurrence: Option<Cooccurrence>,
    /// The step under way, if one is.
    work: Option<Work>,
    /// How many of its rounds are done.
    done: u64,
    schedule: Option<Schedule>,
}

impl Driver {
    /// `checksum` is any hash of the events, which keeps a checkpoint from being resumed with others.
    /// It fails if an option is out of range.
    pub fn new(schema: Schema, zone: Zone, options: &Options, checksum: u64) -> Result<Self> {
        options.check()?;
        let settings = options.settings.clone();
        let by_name = serde_json::Value::from(settings.by_name()).to_string();
        let identity = envelope::encode(&(&schema, &zone, by_name, checksum));
        Ok(Self {
            // The envelope's own CRC is left out, since the CRC of bytes that end with their CRC is a constant.
            fingerprint: crc32fast::hash(&identity[..identity.len() - 4]),
            schema,
            zone,
            settings,
            until: options.until.unwrap_or(Stage::Survival),
            model: None,
            state: State { work: Some(Work::Survey), ..State::default() },
        })
    }

    /// All that is needed to go on after the last round.
    pub fn checkpoint(&self) -> Vec<u8> {
        envelope::encode(&(self.fingerprint, self.model.as_ref().map(encode_model), &self.state))
    }

    /// Resumes from a checkpoint. Fails if the checkpoint is damaged, or was made with other events or options.
    pub fn resume(&mut self, checkpoint: &[u8]) -> Result<()> {
        let refuse =
            |why: &'static str| Error::data(why).with_fix("give another file, or start again with ‹fresh›");
        let damaged =
            |_| refuse("the ‹checkpoint› is damaged, or was not written by this version of portent");
        let (fingerprint, model, state): (u32, Option<Vec<u8>>, State) =
            envelope::decode(checkpoint).map_err(damaged)?;
        if fingerprint != self.fingerprint {
            return Err(refuse("the ‹checkpoint› was written for other events, options or ‹partitions›"));
        }
        self.model = model.map(|model| self.schema.decode_model(&model)).transpose()?;
        self.state = state;
        self.begin_stage()
    }

    /// The next round, or `None` when the model is trained.
    pub fn round(&self) -> Option<Round> {
        let work = self.state.work.as_ref()?;
        let done = self.state.done;
        let (total, keys) = match (work, self.state.schedule) {
            (Work::Credit(..), _) => (CREDIT_ROUNDS, schedule::part(done, CREDIT_ROUNDS)),
            (Work::Fitted(_, slice), Some(schedule)) => (schedule.rounds, slice.keys.clone()),
            _ => (1, 0.0..work.sample_events().map_or(1.0, |events| events / self.schema.events as f64)),
        };
        let context = Context {
            schema: self.schema.clone(),
            model: self.state.untrained.clone(),
            end: self.state.statistics.as_ref().map_or(Time::MAX, |statistics| statistics.end),
            sequences: self.sequences(),
        };
        let bytes = envelope::encode(&(context, work));
        let is_one_task = work.sample_events().is_some();
        Some(Round { name: work.name(), done, total, keys, is_one_task, bytes })
    }

    /// Ends the round with its results, in the order of their tasks.
    /// It fails if they are not this round's, or the log has nothing to learn from. The driver is then of no more use.
    pub fn take(&mut self, results: &[Vec<u8>], progress: &dyn Progress) -> Result<()> {
        let work = self.state.work.take().ok_or_else(mismatch)?;
        let learned = Learned::merge_all(results, &work)?;
        self.state.done += 1;
        self.state.work = match learned {
            Learned::Survey(survey) if survey.events == self.schema.events => {
                // The usual advice names a store, which a cluster does not have.
                let advice = "if the sequence column is an id of each event, give ‹sequence=none›";
                let has_no_steps = survey.steps.seen == 0;
                let advise = |error: Error| if has_no_steps { error.with_fix(advice) } else { error };
                self.start(Statistics::new(*survey).map_err(advise)?, progress)?
            }
            learned => self.advance(work, learned)?,
        };
        self.begin_stage()
    }

    /// The model, as far as it is trained.
    pub fn model(&self) -> Option<&Model> {
        self.model.as_ref()
    }

    /// The number of sequences in the log, once it has been surveyed.
    pub fn sequences(&self) -> u64 {
        self.state.statistics.as_ref().map_or(0, |statistics| statistics.sequences.seen)
    }

    fn start(&mut self, statistics: Statistics, progress: &dyn Progress) -> Result<Option<Work>> {
        let log = self.schema.empty_log();
        let mut model = untrained(&log, self.settings.clone(), Scope::NONE, &statistics, progress)?;
        model.calendar.zone = self.zone.clone();
        let has_attributes = !self.schema.attributes.is_empty();
        if !has_attributes {
            // The log has no attributes, but this call still refuses options that name some.
            model.attributes = attributes::choose(&log, &model, &Plan::of_spans(Vec::new()))?;
        }
        self.state.untrained = encode_model(&model);
        self.model = Some(model);
        self.state.statistics = Some(statistics);
        self.state.done = 0;
        Ok(has_attributes.then_some(Work::Attributes))
    }

    /// Applies what a round has learned. Returns the work of the next, unless a stage is done.
    fn advance(&mut self, work: Work, learned: Learned) -> Result<Option<Work>> {
        let model = self.model.as_mut().ok_or_else(mismatch)?;
        let state = &mut self.state;
        let stage = match (work, learned) {
            (Work::Attributes, Learned::Attributes(bytes)) => {
                *model = self.schema.decode_model(&bytes)?;
                state.untrained = bytes;
                return Ok(None);
            }
            (Work::Counts(start), Learned::Counts(tally)) => {
                state.cooccurrence = Some(start.merge(tally).finish(model));
                return Ok(None);
            }
            (Work::Pairwise(_), Learned::Pairwise(segments)) => {
                let mut pass = PairwisePass::new(model, None, state.cooccurrence.take());
                pass.update = Some(Segment::total(segments)?);
                pass.finish(model);
                Stage::Pairwise
            }
            (Work::CreditRate(pairwise), Learned::CreditRate(pass)) => {
                state.done = 0;
                if self.schema.events > HYPER.credit_validation_events {
                    return Ok(Some(Work::Credit(pairwise, pass)));
                }
                // The log is so small that comparing the learning rates has already used every event.
                model.credit = Some(pass.finish());
                Stage::Credit
            }
            (Work::Credit(pairwise, mut pass), learned @ (Learned::Credit(_) | Learned::Nothing)) => {
                if let Learned::Credit(update) = learned {
                    pass.apply(update);
                }
                if state.done < CREDIT_ROUNDS {
                    return Ok(Some(Work::Credit(pairwise, pass)));
                }
                model.credit = Some(pass.finish());
                Stage::Credit
            }
            (Work::Fitted(mut pass, _), learned @ (Learned::Fitted(_) | Learned::Nothing)) => {
                if let Learned::Fitted(updates) = learned {
                    pass.descent.apply(&updates.chunks(1).collect::<Vec<_>>());
                }
                if let Some(schedule) = state.schedule.filter(|schedule| state.done < schedule.rounds) {
                    return Ok(Some(Work::Fitted(pass, schedule.slice(state.done))));
                }
                model.fitted = Some(pass.finish());
                Stage::Fitted
            }
            (Work::Survival(..), Learned::Survival(survival)) => {
                model.survival = Some(*survival);
                Stage::Survival
            }
            _ => return Err(mismatch()),
        };
        model.learned[stage as usize] = Some(model.scope);
        Ok(None)
    }

    /// If no step is under way, begins the next that is asked for.
    fn begin_stage(&mut self) -> Result<()> {
        let State { statistics, cooccurrence, work, done, schedule, .. } = &mut self.state;
        let (None, Some(model), Some(statistics)) = (&work, &self.model, statistics) else { return Ok(()) };
        let next = Stage::ALL.into_iter().find(|&stage| model.learned(stage).is_none());
        let Some(stage) = next.filter(|&stage| stage <= self.until) else { return Ok(()) };
        *done = 0;
        *work = Some(match stage {
            Stage::Pairwise if model.vocabulary.has_rare() && cooccurrence.is_none() => {
                Work::Counts(Tally::start(model, None, (statistics.start, statistics.end)))
            }
            Stage::Pairwise => Work::Pairwise(PairwisePass::new(model, None, cooccurrence.clone()).tables),
            Stage::Credit => {
                let pairwise = earlier(&model.pairwise)?.clone();
                let pass = CreditPass::new(&pairwise, None, &model.settings, model.events);
                match pass.validation_left() {
                    Some(_) => Work::CreditRate(pairwise),
                    None => Work::Credit(pairwise, pass),
                }
            }
            Stage::Fitted => {
                let tasks = self.schema.partitions;
                let pass = FittedPass::new(model, statistics, Some(tasks as usize))?;
                let first = schedule.insert(Schedule::new(&pass, model.events, tasks)).slice(0);
                Work::Fitted(Box::new(pass), first)
            }
            Stage::Survival => {
                let fitted = earlier(&model.fitted)?;
                let pass = SurvivalPass::new(model, fitted, statistics);
                Work::Survival(Box::new(fitted.clone()), Some(Box::new(pass)))
            }
        });
        Ok(())
    }
}
