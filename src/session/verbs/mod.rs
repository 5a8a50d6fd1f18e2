//! One module a verb: its help, its options and its work. `shared`, `wording`, `headline` and `overview` serve several.

pub(crate) mod associations;
pub(crate) mod attributes;
pub(crate) mod backtest;
pub(crate) mod drivers;
pub(crate) mod evaluate;
pub(crate) mod explain;
pub(crate) mod forget;
pub(crate) mod headline;
pub(crate) mod ingest;
pub(crate) mod next;
pub(crate) mod outcome;
pub(crate) mod overview;
pub(crate) mod report;
pub(crate) mod run;
pub(crate) mod shared;
pub(crate) mod simulate;
pub(crate) mod status;
pub(crate) mod surprises;
pub(crate) mod timeline;
pub(crate) mod totals;
pub(crate) mod train;
pub(crate) mod value;
pub(crate) mod wording;

use super::Verb;
use super::parameters::unknown;
use super::question::Definition;
use crate::error::Result;

/// Listing a question here gives it a verb on every face, and its SQL relations.
pub(crate) static QUESTIONS: &[&Definition] = &[
    &outcome::QUESTION,
    &totals::QUESTION,
    &drivers::QUESTION,
    &next::QUESTION,
    &timeline::QUESTION,
    &associations::QUESTION,
    &explain::QUESTION,
    &surprises::QUESTION,
    &value::QUESTION,
    &simulate::QUESTION,
    &backtest::QUESTION,
    &evaluate::QUESTION,
    &attributes::QUESTION,
];

/// The verbs that are not questions.
const OTHERS: [Verb; 7] =
    [run::VERB, ingest::VERB, forget::VERB, train::VERB, status::STATUS, status::MODELS, report::VERB];

pub(crate) fn all() -> impl Iterator<Item = Verb> {
    QUESTIONS.iter().map(|question| question.verb()).chain(OTHERS)
}

pub(crate) fn named(name: &str) -> Result<Verb> {
    all().find(|verb| verb.name == name).ok_or_else(|| unknown("verb", name, all().map(|verb| verb.name)))
}
