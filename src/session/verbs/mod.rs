//! Each verb has a module with its help, options and work. `shared`, `target`, `reasons`,
//! `wording`, `headline` and `overview` are common.

mod amounts;
mod associations;
mod attributes;
mod backlog;
mod backtest;
mod drivers;
mod evaluate;
mod explain;
mod forget;
pub(crate) mod headline;
pub(crate) mod ingest;
mod next;
mod outcome;
pub(crate) mod overview;
pub(crate) mod questions;
mod reasons;
mod report;
pub(crate) mod run;
pub(crate) mod shared;
mod simulate;
pub(crate) mod status;
mod surprises;
pub(crate) mod target;
mod timeline;
pub(crate) mod totals;
mod track;
pub(crate) mod train;
pub(crate) mod value;
mod wording;

use portent_core::nearest::unknown;

use super::Verb;
use crate::error::{Code, Result};

/// Listing a question here gives it a verb in every interface, and its SQL relations.
pub(crate) static QUESTIONS: &[Verb] = &[
    outcome::QUESTION,
    totals::QUESTION,
    drivers::QUESTION,
    next::QUESTION,
    timeline::QUESTION,
    associations::QUESTION,
    explain::QUESTION,
    surprises::QUESTION,
    value::QUESTION,
    simulate::QUESTION,
    backtest::QUESTION,
    evaluate::QUESTION,
    attributes::QUESTION,
    track::QUESTION,
];

/// The verbs that are not questions.
const OTHERS: [Verb; 8] = [
    run::VERB,
    ingest::VERB,
    forget::VERB,
    train::VERB,
    status::STATUS,
    status::MODELS,
    questions::VERB,
    report::VERB,
];

pub(crate) fn all() -> impl Iterator<Item = Verb> {
    QUESTIONS.iter().copied().chain(OTHERS)
}

pub(crate) fn named(name: &str) -> Result<Verb> {
    all()
        .find(|verb| verb.name == name)
        .ok_or_else(|| unknown("verb", name, all().map(|verb| verb.name)).with_code(Code::Usage).into())
}
