//! A verb, and one call of it.

use std::sync::Arc;

use portent_read::MemoryLog;

use super::Session;
use super::parameters::{Arguments, Group};
use super::question::Definition;
use crate::error::Result;
use crate::output::Table;
use crate::progress::Progress;

/// Progress that work may keep, as SQL's relations do.
pub type SharedProgress = Arc<dyn Progress + Send>;

/// One thing that portent does, with its help and its options. Every face follows from this.
#[derive(Clone, Copy)]
pub(crate) struct Verb {
    pub name: &'static str,
    /// One line, and then more about the verb.
    pub summary: &'static str,
    pub details: &'static str,
    /// Command lines.
    pub examples: &'static [&'static str],
    /// The verb's own options, and those that say how to read its source.
    pub parameters: &'static [Group],
    pub reading: &'static [Group],
    pub action: Action,
}

#[derive(Clone, Copy)]
pub(crate) enum Action {
    /// Asks a model.
    Ask(&'static Definition),
    /// Leaves the store as it is.
    Read(fn(&Session, &Request) -> Result<Table>),
    /// May change the store.
    Write(fn(&Session, &Request) -> Result<Table>),
}

impl Verb {
    pub fn groups(&self) -> Vec<Group> {
        [self.parameters, self.reading].concat()
    }
}

/// A verb with the values of its options.
pub(crate) struct Request {
    pub verb: Verb,
    /// The name of the store's model.
    pub model: String,
    pub arguments: Arguments,
    /// Events in memory, which take the place of the verb's source.
    pub events: Option<MemoryLog>,
    pub progress: SharedProgress,
}

impl Request {
    /// A request with no option given yet.
    pub fn new(verb: Verb, model: &str, progress: SharedProgress) -> Self {
        Self {
            verb,
            model: model.to_owned(),
            arguments: Arguments::new(&verb.groups()),
            events: None,
            progress,
        }
    }

    pub fn progress(&self) -> &dyn Progress {
        &*self.progress
    }
}
