//! One call of a verb.

use std::sync::Arc;

use portent_read::MemoryLog;

use super::Verb;
use super::parameters::Arguments;
use crate::progress::Progress;

/// Progress that work may keep, as SQL's relations do.
pub type SharedProgress = Arc<dyn Progress + Send>;

/// A verb with the values of its options.
pub(crate) struct Request {
    pub verb: Verb,
    pub arguments: Arguments,
    /// Events in memory, which take the place of the verb's source.
    pub events: Option<MemoryLog>,
    pub progress: SharedProgress,
}

impl Request {
    /// A request with no option given yet.
    pub fn new(verb: Verb, progress: SharedProgress) -> Self {
        Self { verb, arguments: Arguments::new(&verb.groups()), events: None, progress }
    }

    pub fn progress(&self) -> &dyn Progress {
        &*self.progress
    }
}
