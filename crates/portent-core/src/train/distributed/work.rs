//! What a round asks of its tasks.

use serde::{Deserialize, Serialize};

use super::Schema;
use super::schedule::Slice;
use crate::event::Time;
use crate::hyperparameters::HYPER;
use crate::model::{Fitted, Pairwise};
use crate::train::fitted::FittedPass;
use crate::train::paper::{CreditPass, Tally};
use crate::train::survival::SurvivalPass;

/// The events sent to the task that chooses attributes: four times as many as it samples.
const ATTRIBUTE_EVENTS: f64 = 400_000.0;

/// The data that every task is sent beside the [`Work`].
#[derive(Serialize, Deserialize)]
pub(super) struct Context {
    pub schema: Schema,
    /// The model's file, without any stage. It is empty during the survey.
    pub model: Vec<u8>,
    /// The log's last time, and its number of sequences.
    pub end: Time,
    pub sequences: u64,
}

/// A step of training, with all that it has learned so far. The driver keeps it, and sends it whole.
#[derive(Serialize, Deserialize)]
pub(super) enum Work {
    Survey,
    /// One task chooses the attributes on a sample.
    Attributes,
    /// The tasks count co-occurrences, where there are rare classes.
    Counts(Tally),
    /// The tasks sum M, for the grid and the pairs of these empty tables.
    Pairwise(Pairwise),
    /// One task compares the learning rates on a sample.
    CreditRate(Pairwise),
    Credit(Pairwise, CreditPass),
    Fitted(Box<FittedPass>, Slice),
    /// One task trains on a sample as large as one machine would take. The `Option` lets it take ownership of the
    /// pass.
    Survival(Box<Fitted>, Option<Box<SurvivalPass>>),
}

impl Work {
    /// The step's name in a report of progress.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Survey => "surveying",
            Self::Attributes => "attributes",
            Self::Counts(_) => "counting",
            Self::Pairwise(_) => "pairwise",
            Self::CreditRate(_) => "credit rate",
            Self::Credit(..) => "credit",
            Self::Fitted(..) => "fitted",
            Self::Survival(..) => "survival",
        }
    }

    /// For a step that one task does alone, about how many events that task is sent. Whole shards make a coarse
    /// sample, so it is sent several times the events that it needs, and draws its own sample from those.
    pub fn sample_events(&self) -> Option<f64> {
        match self {
            Self::Attributes => Some(ATTRIBUTE_EVENTS),
            Self::CreditRate(_) => Some(4.0 * HYPER.credit_validation_events as f64),
            Self::Survival(..) => Some(2.0 * HYPER.survival.max_events),
            _ => None,
        }
    }
}
