//! The definition of a verb, from which every interface is derived.

use portent_core::event::Clock;
use portent_core::model::Predictor;
use portent_core::model::file::Needs;

use super::parameters::{Arguments, Group, Takes};
use super::{Call, Request, Session, reading};
use crate::error::Result;
use crate::output::Table;

/// One thing that portent does, with its help and its options.
#[derive(Clone, Copy)]
pub(crate) struct Verb {
    pub name: &'static str,
    /// One line, and then more about the verb.
    pub summary: &'static str,
    pub details: &'static str,
    /// Example command lines for the help.
    pub examples: &'static [&'static str],
    /// The verb's own options, without those that say how to read its source.
    pub parameters: &'static [Group],
    pub relations: &'static [Relation],
    pub action: Action,
}

#[derive(Clone, Copy)]
pub(crate) enum Action {
    /// Asks a model, which makes the verb a question. [`Needs`] says which parts of the model `fitted` reads for it.
    Ask(fn(&Call) -> Result<Table>, Needs),
    /// Leaves the store as it is.
    Read(fn(&Session, &Request) -> Result<Table>),
    /// May change the store.
    Write(fn(&Session, &Request) -> Result<Table>),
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

impl Verb {
    /// The verb's own options, with nothing given yet.
    pub fn arguments(&self) -> Arguments {
        Arguments::new(self.parameters)
    }

    /// The options that say how to read the verb's events, if it takes any.
    pub fn reading(&self) -> &'static [Group] {
        match self.arguments().parameters().find(|parameter| parameter.takes_events()) {
            Some(parameter) if parameter.name == "history" => reading::HISTORY,
            Some(_) => reading::LOG,
            None => &[],
        }
    }

    pub fn groups(&self) -> Vec<Group> {
        [self.parameters, self.reading()].concat()
    }

    /// The name of the option that takes the events of a question, if the verb has one.
    pub fn events_option(&self) -> Option<&'static str> {
        self.arguments().parameters().find(|own| matches!(own.takes, Takes::Events)).map(|own| own.name)
    }

    /// How much of a model the verb needs with these arguments.
    pub fn needs(&self, arguments: &Arguments) -> Needs {
        let is_fitted = |name: &str| name.eq_ignore_ascii_case(Predictor::Fitted.name());
        match self.action {
            Action::Ask(_, needs) if arguments.text("predictor").is_none_or(is_fitted) => needs,
            _ => Needs::All,
        }
    }
}
