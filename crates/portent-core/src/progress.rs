//! How long work tells its caller where it stands. The library never prints.

/// Receives progress and notes. Every method does nothing by default.
pub trait Progress: Sync {
    /// A piece of work begins: `total` things called `unit`, if that is known.
    fn start(&self, _work: &str, _unit: &str, _total: Option<u64>) {}
    /// `done` of them are finished, in all.
    fn reach(&self, _done: u64) {}
    /// The piece of work is over.
    fn finish(&self) {}
    /// One sentence that the user should read.
    fn note(&self, _text: &str) {}
}

/// Ignores everything.
pub struct Silent;

impl Progress for Silent {}
