//! A stream of events.

use super::attributes::{Attribute, AttributeValue};
use super::origin::Origin;
use super::sequence_table::SequenceTable;
use crate::error::{Error, Result};
use crate::log::{Clock, Time};
use crate::progress::Progress;

/// An event as a source gives it: by names, not ids.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Record<'a> {
    pub sequence: &'a str,
    pub time: Time,
    pub kind: &'a str,
    /// In an hour that came twice: the other instant at which another export may have placed it.
    pub other_time: Option<Time>,
    /// One for each of [`Events::attributes`].
    pub attributes: &'a [AttributeValue<'a>],
}

/// Anything that yields events, in any order of time. Ties keep the order given.
pub(crate) trait Events {
    /// What to call it in a message.
    fn name(&self) -> &str;

    /// Where it lies, and how it is read.
    fn origin(&self) -> Origin {
        Origin { location: self.name().to_owned(), ..Origin::default() }
    }

    fn clock(&self) -> Clock;

    /// About how many events there are, if that is known.
    fn expected(&self) -> Option<u64>;

    /// How many exports it consists of. They may overlap, while repeats within one are true repeats.
    fn parts(&self) -> usize {
        1
    }

    /// The attributes that its events have values for.
    fn attributes(&self) -> Vec<Attribute>;

    /// The attributes of its sequences.
    fn sequence_table(&self) -> Option<&SequenceTable> {
        None
    }

    /// Visits each event of one part.
    fn read(
        &self,
        part: usize,
        progress: &dyn Progress,
        visit: &mut dyn FnMut(Record) -> Result<()>,
    ) -> Result<()>;

    /// Refuses a source whose kind of clock is not the store's.
    fn require_clock(&self, store: Clock) -> Result<()> {
        if self.clock() == store {
            return Ok(());
        }
        let name = self.name();
        let own = self.clock().name();
        let other = store.name();
        Err(Error::data(format!("{name} has a {own} clock, but the store's log has a {other} one"))
            .with_fix("use another store with ‹db›, or say how to read its times with ‹time_unit›"))
    }
}
