//! How long work tells its caller where it stands. The library never prints.

use crate::error::Result;

/// Receives progress and notes, and may stop the work. By default it ignores them all.
pub trait Progress: Sync {
    /// A piece of work begins: `total` things called `unit`, if that is known.
    fn start(&self, _work: &str, _unit: &str, _total: Option<u64>) {}
    /// `done` of them are finished, in all.
    fn reach(&self, _done: u64) {}
    /// The piece of work is over.
    fn finish(&self) {}
    /// One sentence that the user should read.
    fn note(&self, _text: &str) {}
    /// A note that says why a result may not be what the user expects.
    fn warn(&self, text: &str) {
        self.note(text);
    }
    /// Called where long work can stop safely. An error stops it, and becomes its result.
    fn check_interrupt(&self) -> Result<()> {
        Ok(())
    }
}

/// Ignores everything.
pub struct Silent;

impl Progress for Silent {}
