//! One module a question: its options, its table and its SQL relations.

pub(crate) mod associations;
pub(crate) mod attributes;
pub(crate) mod backtest;
pub(crate) mod drivers;
pub(crate) mod evaluate;
pub(crate) mod explain;
pub(crate) mod next;
pub(crate) mod outcome;
pub(crate) mod shared;
pub(crate) mod simulate;
pub(crate) mod surprises;
pub(crate) mod timeline;
pub(crate) mod totals;
pub(crate) mod value;
pub(crate) mod wording;

use portent_core::model::Predictor;
use portent_core::model::file::Needs;
use portent_core::question::Nearest;

use super::call::Call;
use super::parameters::{Arguments, Group, Takes};
use crate::error::Result;
use crate::log::Clock;
use crate::report::Table;

/// Every question, in the order of the help. Listing one here makes it a verb, a [`Question`](super::Question)
/// and its SQL relations.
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

pub(crate) struct Definition {
    pub name: &'static str,
    /// One line, and then more about it.
    pub summary: &'static str,
    pub details: &'static str,
    /// Command lines.
    pub examples: &'static [&'static str],
    pub parameters: &'static [Group],
    pub relations: &'static [Relation],
    /// How much of a model the fitted predictor answers it with.
    pub needs: Needs,
    pub answer: fn(&Call) -> Result<Table>,
}

/// A question as a SQL table or table function. It has every row: of all sequences unless one is
/// given, and with no `top`.
pub(crate) struct Relation {
    pub name: &'static str,
    /// The options that it takes, by position. Each may be left out or be NULL.
    pub parameters: &'static [&'static str],
    /// The flags that are always on.
    pub flags: &'static [&'static str],
    /// Its columns, with no rows.
    pub columns: fn(Clock) -> Table,
}

impl Definition {
    pub fn named(name: &str) -> Result<&'static Self> {
        QUESTIONS.iter().copied().find(|question| question.name == name).ok_or_else(|| {
            let mut nearest = Nearest::new(name);
            QUESTIONS.iter().for_each(|question| nearest.offer(question.name));
            nearest.error("question").into()
        })
    }

    /// With nothing given yet.
    pub fn arguments(&self) -> Arguments {
        Arguments::new(self.parameters)
    }

    /// How much of a model it needs with these arguments.
    pub fn needs(&self, arguments: &Arguments) -> Needs {
        let is_fitted = |name: &str| name.eq_ignore_ascii_case(Predictor::Fitted.name());
        if arguments.text("predictor").is_none_or(is_fitted) { self.needs } else { Needs::All }
    }

    /// The name of the option that takes a log of events, if it has one.
    pub fn events_option(&self) -> Option<&'static str> {
        self.arguments()
            .parameters()
            .find(|parameter| matches!(parameter.takes, Takes::Events))
            .map(|parameter| parameter.name)
    }
}
