//! The fitted predictor: density(type, wait) = when(wait | past) · what(type | past, wait).
//!
//! Each network of a small ensemble turns a sequence's [features](crate::features) into log hazards
//! and logits. An `Ensemble` averages them, and adapts them to the sequence. docs/method.md gives
//! the equations.

mod cues;
mod ensemble;
mod examples;
pub(crate) mod loss;
pub(crate) mod network;
mod tempo;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use ensemble::Ensemble;
pub(crate) use examples::Examples;
pub use network::Network;
use serde::{Deserialize, Serialize};

use super::{Pairwise, Vocabulary};
use crate::features::{Cooccurrence, FeatureSpec};

/// The trained predictor.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Fitted {
    pub spec: FeatureSpec,
    pub members: Vec<Network>,
}

impl Fitted {
    /// Makes room for new classes.
    pub fn grow(&mut self, vocabulary: &Vocabulary) {
        self.spec.grow(vocabulary.len(), vocabulary.common());
        self.members.iter_mut().for_each(|member| member.grow(&self.spec));
    }

    /// Lets the classes that have no place in the spec yet take theirs from M, and takes the latest counts.
    pub fn settle(&mut self, pairwise: &Pairwise, cooccurrence: Option<&Arc<Cooccurrence>>) {
        self.spec.rare = cooccurrence.cloned();
        self.spec.settle(|class| pairwise.count(class), |cue, outcome| pairwise.evidence(cue, outcome));
    }
}
