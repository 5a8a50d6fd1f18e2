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
pub(crate) mod tests;

use std::sync::Arc;

pub(crate) use ensemble::Ensemble;
pub(crate) use examples::Examples;
pub(crate) use network::Network;
use serde::{Deserialize, Serialize};

use super::{Pairwise, Vocabulary};
use crate::features::{Cooccurrence, FeatureSpec};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Fitted {
    pub spec: FeatureSpec,
    pub(crate) members: Vec<Network>,
}

impl Fitted {
    pub fn grow(&mut self, vocabulary: &Vocabulary) {
        self.spec.grow(vocabulary.len(), vocabulary.common());
        for member in &mut self.members {
            member.grow(&self.spec);
        }
    }

    /// Gives each new class its bias and its partners from the counts of M, and takes over the latest co-occurrences.
    pub fn init_from_counts(&mut self, pairwise: &Pairwise, cooccurrence: Option<&Arc<Cooccurrence>>) {
        self.spec.rare = cooccurrence.cloned();
        self.spec.init_from_counts(&pairwise.counts, |cue, outcome| pairwise.evidence(cue, outcome));
    }
}
