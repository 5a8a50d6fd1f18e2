//! One module a verb: its help, its options and its work.

pub(crate) mod forget;
pub(crate) mod headline;
pub(crate) mod holdout;
pub(crate) mod ingest;
pub(crate) mod overview;
pub(crate) mod report;
pub(crate) mod run;
pub(crate) mod status;
pub(crate) mod train;
pub(crate) mod verdict;

use super::Verb;
use super::parameters::unknown;
use crate::api::questions::QUESTIONS;
use crate::error::Result;

/// The verbs that are not questions.
const OTHERS: [Verb; 7] =
    [run::VERB, ingest::VERB, forget::VERB, train::VERB, status::STATUS, status::MODELS, report::VERB];

pub(crate) fn all() -> impl Iterator<Item = Verb> {
    QUESTIONS.iter().map(|question| question.verb()).chain(OTHERS)
}

pub(crate) fn named(name: &str) -> Result<Verb> {
    all().find(|verb| verb.name == name).ok_or_else(|| unknown("verb", name, all().map(|verb| verb.name)))
}
