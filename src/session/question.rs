//! The definition of a question, and the asking of it.

use jiff::tz::TimeZone;
use portent_core::event::Clock;
use portent_core::model::Predictor;
use portent_core::model::file::Needs;
use portent_read::MemoryLog;

use super::call::{Call, Context};
use super::parameters::{Arguments, Group};
use crate::error::Result;
use crate::output::Table;

/// A verb that asks a model, and changes nothing.
pub(crate) struct Definition {
    pub name: &'static str,
    /// One line, and then more about the question.
    pub summary: &'static str,
    pub details: &'static str,
    /// Command lines.
    pub examples: &'static [&'static str],
    pub parameters: &'static [Group],
    pub relations: &'static [Relation],
    /// How much of a model the fitted predictor answers the question with.
    pub needs: Needs,
    pub answer: fn(&Call) -> Result<Table>,
}

/// A question as a SQL table or table function. It has every row: of all sequences unless one is
/// given, and with no `top`.
pub(crate) struct Relation {
    pub name: &'static str,
    /// The options that the relation takes, by position. Each may be left out or be NULL.
    pub parameters: &'static [&'static str],
    /// The flags that are always on.
    pub flags: &'static [&'static str],
    /// The relation's columns, with no rows.
    pub columns: fn(Clock) -> Table,
}

impl Definition {
    /// The question's own options, with nothing given yet.
    pub fn arguments(&self) -> Arguments {
        Arguments::new(self.parameters)
    }

    /// How much of a model the question needs with these arguments.
    pub fn needs(&self, arguments: &Arguments) -> Needs {
        let is_fitted = |name: &str| name.eq_ignore_ascii_case(Predictor::Fitted.name());
        if arguments.text("predictor").is_none_or(is_fitted) { self.needs } else { Needs::All }
    }

    /// The name of the option that takes a log of events, if the question has one.
    pub fn events_option(&self) -> Option<&'static str> {
        self.arguments().events_option()
    }
}

impl Context<'_> {
    pub fn ask(
        self,
        question: &Definition,
        mut arguments: Arguments,
        events: Option<&MemoryLog>,
    ) -> Result<Table> {
        if let (Some(option), Some(_)) = (question.events_option(), events) {
            arguments.give_events(option)?;
        }
        arguments.check()?;
        let Self { model, progress, .. } = self;
        let call =
            Call { context: self, model, progress, arguments: &arguments, verb: question.name, events };
        let table = match self.store {
            Some((store, _)) => store.reading(|| (question.answer)(&call)),
            None => (question.answer)(&call),
        };
        Ok(table?.in_zone(arguments.zone.clone()))
    }

    /// Asks with these options. A flag takes no value.
    pub fn ask_with(self, question: &Definition, options: &[(&str, &[&str])]) -> Result<Table> {
        let zone = self.store.map_or(Ok(TimeZone::UTC), |(store, _)| store.zone())?;
        let mut arguments = question.arguments().in_zone(zone);
        for (name, values) in options {
            arguments.set(name, values.iter().copied())?;
        }
        self.ask(question, arguments, None)
    }
}
