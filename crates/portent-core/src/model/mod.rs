//! The three predictors: their tables, their update steps, and what they say of a sequence.

mod base_rates;
pub mod credit;
pub mod file;
pub mod fitted;
pub(crate) mod instants;
pub(crate) mod matrix;
mod next_event;
pub mod pairwise;
mod paper;
mod settings;
pub mod survival;
mod tracker;
pub mod trees;
mod vocabulary;
pub mod wait;

use std::sync::Arc;

pub(crate) use base_rates::{BaseRates, Stratum};
pub use credit::Credit;
pub use fitted::Fitted;
pub use next_event::NextEvent;
pub use pairwise::Pairwise;
use serde::{Deserialize, Serialize};
pub use settings::Settings;
pub use survival::Survival;
pub use tracker::Tracker;
pub use trees::OutcomeModel;
pub use vocabulary::Vocabulary;
pub use wait::WaitDistribution;

use crate::calendar::Calendar;
use crate::error::{Error, Result};
use crate::event::{Clock, Event, Scope, Summary, Tail, Time};
use crate::features::attributes::Attribute;
use crate::features::{Attributes, Cooccurrence, Ends, Over, WaitBins};
use crate::hyperparameters::Saved;
use crate::memory::Grid;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Predictor {
    /// The paper's M: how often an outcome follows a cue, by lag.
    Pairwise,
    /// The paper's C: M with double counting removed.
    Credit,
    /// The same memory with weights fitted by likelihood: predictions to act on.
    Fitted,
}

impl Predictor {
    /// The predictors in the order in which they are trained.
    pub const ALL: [Self; 3] = [Self::Pairwise, Self::Credit, Self::Fitted];

    pub fn name(self) -> &'static str {
        match self {
            Self::Pairwise => "pairwise",
            Self::Credit => "credit",
            Self::Fitted => "fitted",
        }
    }
}

/// A stage of training: one for each predictor, and then the survival model, with which `fitted` answers
/// questions about the whole future.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    Pairwise,
    Credit,
    Fitted,
    Survival,
}

impl Stage {
    /// The stages in the order in which they run.
    pub const ALL: [Self; 4] = [Self::Pairwise, Self::Credit, Self::Fitted, Self::Survival];

    pub fn name(self) -> &'static str {
        Predictor::ALL.get(self as usize).map_or("survival", |predictor| predictor.name())
    }
}

impl From<Predictor> for Stage {
    fn from(predictor: Predictor) -> Self {
        Self::ALL[predictor as usize]
    }
}

/// What has been learned from a log. A *class* is a type's index in the model's [`Vocabulary`].
///
/// It needs no log to answer. [`file`](mod@file) writes all of it but `scope` and `learned`, which say
/// how far it has come through one log, and belong to a checkpoint.
#[derive(Debug, Clone)]
pub struct Model {
    pub settings: Settings,
    /// The hyperparameters that training began with. An update keeps them.
    pub hyper: Saved,
    pub clock: Clock,
    pub calendar: Calendar,
    pub tail: Tail,
    pub ends: Ends,
    pub attributes: Attributes,
    pub vocabulary: Vocabulary,
    pub grid: Grid,
    pub bins: WaitBins,
    /// The events that the model learns from. No stage has seen any other.
    pub scope: Scope,
    /// The number of events in `scope`.
    pub events: u64,
    /// What each stage has finished learning, in the order of [`Stage::ALL`].
    pub learned: [Option<Scope>; Stage::ALL.len()],
    /// The co-occurrence counts, which the first stage makes if there are rare classes.
    pub cooccurrence: Option<Arc<Cooccurrence>>,
    pub pairwise: Option<Pairwise>,
    pub credit: Option<Credit>,
    pub fitted: Option<Fitted>,
    pub survival: Option<Survival>,
    /// What has been learned for each saved outcome since the survival model was trained, in the order of their keys.
    pub outcomes: Vec<OutcomeModel>,
}

impl Model {
    /// Whether the log that it learned from is at hand, as it is for a model from a checkpoint.
    pub fn has_log(&self) -> bool {
        self.scope != Scope::NONE
    }

    /// The time after which the log's events were held out, if any were. A scope may also stop short of outliers.
    pub fn held_out_after(&self, log: &Summary) -> Option<Time> {
        self.scope.cutoff.filter(|&cutoff| cutoff < log.now)
    }

    /// The last predictor trained: the default predictor.
    pub fn trained(&self) -> Option<Predictor> {
        Predictor::ALL.into_iter().rfind(|&predictor| self.learned(predictor).is_some())
    }

    /// The events that a stage has learned, if it is trained.
    pub fn learned(&self, stage: impl Into<Stage>) -> Option<Scope> {
        self.learned[stage.into() as usize]
    }

    /// The survival model, for a question that cannot do without it.
    pub fn survival(&self) -> Result<&Survival> {
        self.survival.as_ref().ok_or_else(|| {
            Error::data("the model lacks the survival stage, which answers this question")
                .with_fix("run «train», which adds it")
        })
    }

    /// Whether the survival model came from a file of version 2. It must answer as it did then.
    pub(crate) fn is_of_version_2(&self) -> bool {
        self.survival.as_ref().is_some_and(|own| !own.obeys_laws())
    }

    /// The number to show for an attribute's code, and whether it is exact. A model of version 2 shows what it did.
    pub fn rounded(&self, attribute: &Attribute, code: u16) -> Option<(f64, bool)> {
        if self.is_of_version_2() { Some((attribute.number(code)?, true)) } else { attribute.rounded(code) }
    }

    /// Whether simulation gives better counts than the survival model over this horizon, as it does for a few
    /// events of a long sequence. With rare classes it would cost too much.
    pub(crate) fn prefers_simulation(&self, horizon: f64) -> bool {
        let events = self.hyper.simulated_gaps;
        let is_short = |own: &Survival| own.mean_length > events && horizon <= events * own.bins.median_gap;
        !self.vocabulary.has_rare() && self.survival.as_ref().is_some_and(is_short)
    }

    /// Whether a sequence is over, as far as its last event alone tells.
    pub(crate) fn over_after(&self, last: Event) -> Over {
        self.ends.after(self.vocabulary.class(last.kind))
    }

    /// Whether an event says only that its sequence is no longer watched.
    pub fn censors(&self, event: Event) -> bool {
        self.ends.censors(self.vocabulary.class(event.kind))
    }

    /// Follows one sequence with this predictor, from an empty past.
    pub fn tracker(&self, predictor: Predictor) -> Result<Tracker<'_>> {
        Tracker::new(self, predictor).ok_or_else(|| {
            Error::data(format!("the {} predictor is not trained yet", predictor.name()))
                .with_fix("run «train»")
        })
    }
}
