//! The survival model: from any time, when each type first comes, and how often it comes again.
//!
//! Time from now is cut into bins. For each *target*, which is a class or the sequence's end, a network
//! gives the hazard of its first occurrence in each bin, and the mean count of its repeats. docs/method.md
//! gives the equations.

mod backprop;
mod curve;
mod exclusive;
mod forecast;
pub(crate) mod horizons;
mod inputs;
mod laws;
mod legacy;
pub(crate) mod loss;
mod marginals;
pub(crate) mod network;
pub(crate) mod pareto_nbd;
mod precedence;
pub(crate) mod rare;
mod tail;
#[cfg(test)]
mod tests;
mod times;

pub(crate) use backprop::Backprop;
use curve::Beyond;
pub use curve::Curve;
pub(crate) use exclusive::Exclusive;
pub use forecast::Forecast;
pub(crate) use inputs::{Inputs, RATE_SCALES};
pub(crate) use marginals::Marginals;
pub(crate) use network::Network;
pub(crate) use precedence::Precedence;
use serde::{Deserialize, Serialize};
pub(crate) use tail::PowerTail;

use crate::features::WaitBins;

/// The target that stands for the end. That of a class is the class plus one.
pub(crate) const END: usize = 0;

/// A silence that is too short to show on any clock. It says that the last event's instant is over, so that no
/// tie can still come, as one can at a silence of zero.
pub(crate) const AFTER_INSTANT: f64 = f64::MIN_POSITIVE;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Survival {
    /// Bin 0 is this very instant. The last, which has no end, is not modelled.
    pub(crate) bins: WaitBins,
    /// Whether the bins reach past the length of every sequence, so that nothing comes later.
    pub(crate) is_complete: bool,
    /// The mean count of events in a sequence.
    pub(crate) mean_length: f64,
    /// How many targets have had their biases set from the data.
    pub(crate) initialized: usize,
    pub(crate) members: Vec<Network>,
    pub(crate) precedence: Precedence,
    /// `None` in a model from a file of version 2.
    pub(crate) exclusive: Option<Exclusive>,
    /// A second model of the counts, for a log whose sequences come again and again.
    pub(crate) pareto_nbd: Option<pareto_nbd::ParetoNbd>,
}

impl Survival {
    /// The longest time ahead that the model has learned.
    pub fn horizon(&self) -> f64 {
        self.bins.start(self.bins.len() - 1)
    }

    /// Whether the log was too short to show what happens this far ahead.
    pub fn is_beyond(&self, horizon: f64) -> bool {
        !self.is_complete && horizon > self.horizon() * (1.0 + 1e-9)
    }

    /// The time ahead past which a chance stays as it is.
    pub fn longest_chance(&self) -> f64 {
        self.extension().last().unwrap_or(self.horizon())
    }

    /// The times past the last bin at which chances are computed, half a doubling apart.
    fn extension(&self) -> impl Iterator<Item = f64> {
        let count = if self.beyond() == Beyond::PowerLaw { 2 * tail::CHANCE_DOUBLINGS as i32 } else { 0 };
        (1..=count).map(|half| self.bins.round_down(self.horizon() * (f64::from(half) / 2.0).exp2()))
    }

    fn beyond(&self) -> Beyond {
        match (self.is_complete, self.obeys_laws()) {
            (true, _) => Beyond::Nothing,
            (false, true) => Beyond::PowerLaw,
            (false, false) => Beyond::Repeats,
        }
    }

    /// Whether the chances are projected onto the laws. Those of a model from a file of version 2 are not.
    pub fn obeys_laws(&self) -> bool {
        self.exclusive.is_some()
    }
}
