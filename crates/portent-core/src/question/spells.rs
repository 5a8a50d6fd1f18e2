//! When the sequences of a log open and end, as each date would have shown it.
//!
//! A sequence that goes on after it has ended opens again. So the number of open sequences on any date is the number
//! of openings less the number of ends by then, and no later event changes it.

use super::EndTable;
use crate::event::{LoggedEvent, SequenceId, Time};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Change {
    pub time: Time,
    /// Whether the sequence opens. Otherwise it ends.
    pub opens: bool,
}

/// Follows a log's events in the order of their positions.
pub(crate) struct Spells<'a> {
    table: &'a EndTable<'a>,
    now: Time,
    sequence: Option<SequenceId>,
    is_open: bool,
    /// When the sequence ends if no event follows.
    due: Option<Time>,
}

impl<'a> Spells<'a> {
    pub fn new(table: &'a EndTable<'a>, now: Time) -> Self {
        Self { table, now, sequence: None, is_open: false, due: None }
    }

    /// The changes that an event reveals, in order.
    pub fn observe(&mut self, logged: LoggedEvent) -> impl Iterator<Item = Change> + use<> {
        let (sequence, time) = (logged.position.sequence, logged.position.time);
        let is_first = self.sequence != Some(sequence);
        let end = if is_first || self.due < Some(time) { self.finish() } else { None };
        (self.sequence, self.due) = (Some(sequence), self.table.ends_at(logged.event()));
        // An ending event that follows another opens nothing.
        let opens = is_first || (!self.is_open && self.due != Some(time));
        self.is_open |= opens;
        end.into_iter().chain(opens.then_some(Change { time, opens: true }))
    }

    /// The end of the latest sequence, if it is open and has ended by now without a further event.
    pub fn finish(&mut self) -> Option<Change> {
        let time = self.due.filter(|&due| self.is_open && due <= self.now)?;
        self.is_open = false;
        Some(Change { time, opens: false })
    }
}
