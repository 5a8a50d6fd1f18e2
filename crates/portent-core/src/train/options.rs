//! What a training run may be asked.

use crate::error::{Error, Result};
use crate::memory::Grid;
use crate::model::{Settings, Stage};

/// One run of training.
#[derive(Debug, Clone, Default)]
pub struct Options {
    pub settings: Settings,
    /// The last stage to train. Default: all.
    pub until: Option<Stage>,
    /// The share of events, the latest, to leave unlearned for scoring.
    pub holdout: Option<f64>,
    /// Events between checkpoints. Default: one every few seconds, at a small share of the time.
    pub checkpoint_every: Option<u64>,
    /// Start again, whatever the checkpoints hold.
    pub fresh: bool,
}

fn require<T: Copy>(option: &str, value: Option<T>, holds: impl Fn(T) -> bool, range: &str) -> Result<()> {
    match value {
        Some(value) if !holds(value) => {
            Err(Error::usage(format!("‹{option}› is out of range")).with_fix(format!("give {range}")))
        }
        _ => Ok(()),
    }
}

impl Options {
    pub fn check(&self) -> Result<()> {
        let settings = &self.settings;
        let duration = |value: f64| value.is_normal() && value > 0.0;
        require(
            "holdout",
            self.holdout,
            |share| (0.0..1.0).contains(&share),
            "a share from 0 to below 1, such as 0.2",
        )?;
        require("checkpoint_every", self.checkpoint_every, |events| events > 0, "at least 1 event")?;
        require("sharpness", settings.sharpness, |k| (1..=32).contains(&k), "a whole number from 1 to 32")?;
        require("shortest", settings.shortest, duration, "a duration above zero")?;
        require("longest", settings.longest, duration, "a duration above zero")?;
        require(
            "longest",
            settings.shortest.zip(settings.longest),
            |(low, high)| low < high,
            "a duration longer than ‹shortest›",
        )?;
        require(
            "nodes",
            settings.nodes,
            |nodes| (2..=Grid::MOST_NODES).contains(&nodes),
            "from 2 to 1000 nodes",
        )?;
        require(
            "prior",
            settings.prior,
            |prior| (1e-100..=1e12).contains(&prior),
            "a weight from 1e-100 to 1e12",
        )?;
        require(
            "learning_rate",
            settings.learning_rate,
            |rate| rate > 0.0 && rate <= 1.0,
            "a rate above 0 and at most 1",
        )?;
        require(
            "max_types",
            settings.max_types,
            |types| (2..=60_000).contains(&types),
            "from 2 to 60000 types",
        )
    }
}
