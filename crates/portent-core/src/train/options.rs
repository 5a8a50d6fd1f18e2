//! What a training run may be asked.

use crate::error::{Error, Result, message};
use crate::memory::Grid;
use crate::model::{Settings, Stage};
use crate::question::Outcome;

/// One run of training.
#[derive(Debug, Clone, Default)]
pub struct Options {
    pub settings: Settings,
    /// The last stage to train. Default: all.
    pub until: Option<Stage>,
    /// The share of events, the latest, to leave unlearned for scoring.
    pub holdout: Option<f64>,
    /// The number of events between checkpoints. By default one is written every few seconds.
    pub checkpoint_every: Option<u64>,
    /// Start again, whatever the checkpoints hold.
    pub fresh: bool,
    /// The most events of a log that is learned afresh whenever it changes. Default: a million.
    pub refit_events: Option<u64>,
    /// The saved outcomes, each of which gets trees. One that the model cannot answer is passed over.
    pub outcomes: Vec<Outcome>,
}

impl Options {
    pub fn check(&self) -> Result<()> {
        let Settings { sharpness, shortest, longest, nodes, prior, learning_rate, max_types, .. } =
            self.settings;
        let is_duration = |value: f64| value.is_normal() && value > 0.0;
        let require = |option: &str, holds: bool, fix: &'static str| match holds {
            true => Ok(()),
            false => Err(Error::usage(message!("‹{option}› is out of range", option)).with_fix(fix)),
        };
        let is_share = |share| (0.0..1.0).contains(&share);
        require("holdout", self.holdout.is_none_or(is_share), "give a share from 0 to below 1, such as 0.2")?;
        require("checkpoint_every", self.checkpoint_every != Some(0), "give at least 1 event")?;
        require("sharpness", is_within(sharpness, 1, 32), "give a whole number from 1 to 32")?;
        require("shortest", shortest.is_none_or(is_duration), "give a duration above zero")?;
        require("longest", longest.is_none_or(is_duration), "give a duration above zero")?;
        let are_in_order = shortest.zip(longest).is_none_or(|(shortest, longest)| shortest < longest);
        require("longest", are_in_order, "give a duration longer than ‹shortest›")?;
        require("nodes", is_within(nodes, 2, Grid::MOST_NODES), "give from 2 to 1000 nodes")?;
        require("prior", is_within(prior, 1e-100, 1e12), "give a weight from 1e-100 to 1e12")?;
        let is_rate = |rate| rate > 0.0 && rate <= 1.0;
        require("learning_rate", learning_rate.is_none_or(is_rate), "give a rate above 0 and at most 1")?;
        require("max_types", is_within(max_types, 2, 60_000), "give from 2 to 60000 types")
    }
}

fn is_within<T: PartialOrd>(value: Option<T>, least: T, most: T) -> bool {
    value.is_none_or(|value| (least..=most).contains(&value))
}
