//! A stream of events.

use std::collections::BTreeSet;
use std::path::Path;

use portent_core::error::{Error, Result};
use portent_core::event::{Clock, Time};
use portent_core::progress::Progress;

use super::sequence_table::SequenceTable;
use crate::attribute::{Attribute, AttributeValue};
use crate::location::may_name;
use crate::recipe::Recipe;

/// What the store keeps about a source.
#[derive(Debug, Clone, Default)]
pub struct Origin {
    /// What the store knows the source by. For a file that is its [`location`](crate::location()).
    pub location: String,
    /// For each part of a folder or pattern, the locations of its files.
    pub parts: Vec<BTreeSet<String>>,
    /// How the source was read.
    pub recipe: Option<Recipe>,
    /// Whether the times take their zone, or AM and PM, from another column.
    pub has_shift: bool,
    /// The templates of the log's messages, and after them those that this source brings.
    pub templates: Vec<String>,
}

impl Origin {
    /// Whether a name that was typed in a folder now unknown may stand for this source.
    pub fn may_be(&self, typed: &str) -> bool {
        may_name(Path::new(typed), Path::new(&self.location))
    }
}

/// An event as a source gives it: by names, not ids.
#[derive(Debug, Clone, Copy)]
pub struct Record<'a> {
    /// To whom it happened.
    pub sequence: &'a str,
    /// When it happened.
    pub time: Time,
    /// Its type.
    pub kind: &'a str,
    /// In an hour that came twice: the other instant at which another export may have placed it.
    pub other_time: Option<Time>,
    /// The id of its row, if the source [has keys](Events::keys).
    pub key: Option<&'a str>,
    /// A value for each of [`Events::attributes`].
    pub attributes: &'a [AttributeValue<'a>],
}

/// What the key of a row stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Keys {
    /// Each row is one event.
    OfEvents,
    /// Each row is a case, with an event for each step that it has taken.
    OfCases,
}

/// Anything that yields events, in any order of time. Ties keep the order given.
pub trait Events {
    /// What messages call the source.
    fn name(&self) -> &str;

    /// Where the source lies, and how it is read.
    fn origin(&self) -> Origin {
        Origin { location: self.name().to_owned(), ..Origin::default() }
    }

    /// Whether its times are on the calendar or plain numbers.
    fn clock(&self) -> Clock;

    /// About how many events there are, if that is known.
    fn expected(&self) -> Option<u64>;

    /// How many exports the source consists of. Exports may overlap, while repeats within one are true repeats.
    fn parts(&self) -> usize {
        1
    }

    /// The attributes that its events have values for.
    fn attributes(&self) -> Vec<Attribute>;

    /// What its rows' keys stand for, if they have any.
    fn keys(&self) -> Option<Keys> {
        None
    }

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
        let (name, own, other) = (self.name(), self.clock().name(), store.name());
        Err(Error::data(format!("{name} has a {own} clock, but the store's log has a {other} one"))
            .with_fix("use another store with ‹db›, or say how to read its times with ‹time_unit›"))
    }
}
