//! What training saves as it goes, and when.
//!
//! A checkpoint is two blobs, each of one byte that numbers its format, a length, that many bytes of
//! JSON, and a payload. The model's payload is a [model file](crate::model::file). The trainer's is
//! the stage under way, which only saves time: if it cannot be read, that stage starts again.

use std::io::Read;
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::stage::Job;
use super::{State, envelope};
use crate::error::{Error, Result};
use crate::event::{Log, Scope};
use crate::model::file::{self, Needs, legacy};
use crate::model::{Model, Settings};

const LEGACY_FORMAT: u8 = 1;
const FORMAT: u8 = 2;
/// By default, checkpoints are at least this far apart, and writing them takes at most one part in `TIME_SHARE` of the
/// time.
const INTERVAL: Duration = Duration::from_secs(2);
const TIME_SHARE: u32 = 30;

/// All that is needed to answer, and to go on training.
#[derive(Debug, Clone)]
pub struct Checkpoint {
    /// The model's settings as JSON. A checkpoint of format 1 stores them only here.
    pub settings: String,
    pub model: Vec<u8>,
    /// The trainer's state. It may be left empty where only the model is read.
    pub trainer: Vec<u8>,
}

#[derive(Debug, Clone, Copy)]
pub struct Status {
    /// The name of the stage under way, or `None` if the run has finished.
    pub training: Option<&'static str>,
    /// Progress through that stage, in events.
    pub position: u64,
    pub total: u64,
}

pub trait Checkpoints {
    /// The model's name in messages.
    fn name(&self) -> &str;

    /// The newest checkpoint that is not damaged.
    fn load(&mut self) -> Result<Option<Checkpoint>>;

    fn save(&mut self, checkpoint: Checkpoint, model: &Model, status: Status) -> Result<()>;
}

/// How far a model has come through its log.
#[derive(Serialize, Deserialize)]
struct Coverage {
    scope: Scope,
    learned: Vec<Option<Scope>>,
}

fn blob(record: &impl Serialize, payload: &[u8]) -> Vec<u8> {
    let record = serde_json::to_vec(record).expect("the records are plain data");
    [&[FORMAT][..], &(record.len() as u32).to_le_bytes(), &record, payload].concat()
}

/// Reads a blob as far as its payload. Returns its record, and the number of bytes that were read.
fn read_record<T: DeserializeOwned>(blob: &mut dyn Read) -> Option<(T, u64)> {
    let mut start = [0; 5];
    blob.read_exact(&mut start).ok()?;
    let [FORMAT, size @ ..] = start else { return None };
    let mut record = Vec::new();
    blob.take(u32::from_le_bytes(size).into()).read_to_end(&mut record).ok()?;
    Some((serde_json::from_slice(&record).ok()?, (start.len() + record.len()) as u64))
}

fn unreadable() -> Error {
    Error::data("the model was written by a version of portent that this one cannot read")
        .with_fix("upgrade portent, or train it again with «train fresh»")
}

impl Checkpoint {
    pub(super) fn new(model: &Model, state: &State, job: Option<&Job>) -> Self {
        let coverage = Coverage { scope: model.scope, learned: model.learned.to_vec() };
        Self {
            settings: serde_json::Value::from(model.settings.by_name()).to_string(),
            model: blob(&coverage, &file::encode(model, serde_json::Value::Null)),
            trainer: blob(state, &job.map(envelope::encode).unwrap_or_default()),
        }
    }

    pub fn settings(&self) -> Result<Settings> {
        serde_json::from_str(&self.settings).map_err(|_| unreadable())
    }

    /// The share of events that the model was told to hold out.
    pub fn holdout(&self) -> Result<Option<f64>> {
        Ok(self.state()?.holdout)
    }

    /// The model, bound to the log that it learned from.
    pub fn model(&self, log: &dyn Log) -> Result<Model> {
        let Some(bytes) = self.model.strip_prefix(&[LEGACY_FORMAT]) else {
            return Self::read_model(&mut self.model.as_slice(), self.model.len() as u64, Needs::All, log);
        };
        let types = log.types()?;
        let mut model = legacy::model(bytes, &self.settings()?, &types).ok_or_else(unreadable)?;
        model.vocabulary.bind(&types);
        Ok(model)
    }

    /// Reads a model from its blob of this length, no further than is needed. Format 1 is refused.
    pub fn read_model(blob: &mut dyn Read, length: u64, needs: Needs, log: &dyn Log) -> Result<Model> {
        let (Coverage { scope, learned }, read) = read_record(blob).ok_or_else(unreadable)?;
        let learned = std::array::from_fn(|stage| learned.get(stage).copied().flatten());
        let file = file::decode_part(blob, length - read, "the model", needs)?;
        let mut model = Model { scope, learned, ..file.model };
        model.vocabulary.bind(&log.types()?);
        Ok(model)
    }

    pub(super) fn state(&self) -> Result<State> {
        let Some(bytes) = self.trainer.strip_prefix(&[LEGACY_FORMAT]) else {
            return Ok(read_record(&mut self.trainer.as_slice()).ok_or_else(unreadable)?.0);
        };
        let legacy::Trainer { holdout, end, surveyed, held_types, .. } =
            postcard::from_bytes(bytes).map_err(|_| unreadable())?;
        let (span, counts, new_events, is_tail_inferred, lacks_outcomes) = Default::default();
        Ok(State {
            holdout,
            end,
            surveyed,
            span,
            counts,
            new_events,
            held_types,
            is_tail_inferred,
            lacks_outcomes,
        })
    }

    /// The stage under way, if there is one and this version can carry it on.
    pub(super) fn job(&self) -> Option<Job> {
        let mut blob = self.trainer.as_slice();
        read_record::<State>(&mut blob)?;
        envelope::decode(blob).ok()
    }
}

/// Decides when a checkpoint is due. The model never depends on it.
pub(crate) struct Timer {
    every: Option<u64>,
    events: u64,
    due_at: Instant,
}

impl Timer {
    pub fn new(every: Option<u64>) -> Self {
        Self { every, events: 0, due_at: Instant::now() + INTERVAL }
    }

    /// Counts these events, and says whether a checkpoint is due.
    pub fn due(&mut self, events: u64) -> bool {
        self.events += events;
        self.every.map_or_else(|| Instant::now() >= self.due_at, |every| self.events >= every)
    }

    /// Records that a checkpoint which was begun at `started` has been written.
    pub fn written(&mut self, started: Instant) {
        (self.events, self.due_at) = (0, Instant::now() + INTERVAL.max(started.elapsed() * TIME_SHARE));
    }
}
