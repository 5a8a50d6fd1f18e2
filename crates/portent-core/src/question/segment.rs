//! Runs of consecutive events, for questions that have an origin at every event.

use std::ops::{ControlFlow, Range};

use super::Lookback;
use super::stream::{Emit, Item};
use crate::error::Result;
use crate::event::{Event, Log, Position, Scope, Time};

/// Consecutive events of one sequence, with the past that they need, so that they can be scored independently.
pub(crate) struct Segment {
    pub sequence: String,
    /// The segment's number within the sequence, from 0.
    pub number: u64,
    /// The past, and then the segment's own events.
    pub events: Vec<Event>,
    /// For each of its own events, whether that event is asked about.
    pub is_asked: Vec<bool>,
    /// The time of the sequence's next event.
    pub following: Option<Time>,
    /// The time up to which the sequence was observed.
    pub observed_until: Time,
}

impl Segment {
    pub fn new(sequence: String, past: Vec<Event>, observed_until: Time) -> Self {
        Self { sequence, number: 0, events: past, is_asked: Vec::new(), following: None, observed_until }
    }

    /// The indices of the segment's own events.
    pub fn own(&self) -> Range<usize> {
        self.events.len() - self.is_asked.len()..self.events.len()
    }

    /// An event that is asked about can be scored if its sequence has an earlier one.
    pub fn is_scored(&self, index: usize) -> bool {
        index > 0 && self.is_asked[index - self.own().start]
    }
}

impl Item for Segment {
    /// Scoring an event is far more work than replaying it.
    fn cost(&self) -> usize {
        self.events.len() + 16 * self.is_asked.len()
    }

    fn steps(&self) -> u64 {
        self.is_asked.len() as u64
    }
}

/// Cuts sequences into segments of at most `length` events of their own.
#[derive(Clone, Copy)]
pub(crate) struct Segmenter<'m> {
    pub lookback: Lookback<'m>,
    pub length: usize,
}

impl Segmenter<'_> {
    /// Adds an event to a segment. A full segment is emitted first, and the next one takes its place.
    pub fn push(
        self,
        segment: &mut Segment,
        event: Event,
        is_asked: bool,
        emit: Emit<Segment>,
    ) -> Result<()> {
        if segment.is_asked.len() == self.length {
            let past = self.lookback.trim(&segment.events).to_vec();
            let next = Segment::new(segment.sequence.clone(), past, segment.observed_until);
            let next = Segment { number: segment.number + 1, ..next };
            emit(Segment { following: Some(event.time), ..std::mem::replace(segment, next) })?;
        }
        segment.events.push(event);
        segment.is_asked.push(is_asked);
        Ok(())
    }

    /// Emits the events of a sequence from a position up to a time. `segment` holds the past before that position.
    pub fn walk(
        self,
        log: &dyn Log,
        mut segment: Segment,
        from: Position,
        until: Option<Time>,
        emit: Emit<Segment>,
    ) -> Result<()> {
        let mut pushed = Ok(());
        log.walk_from(from, Scope { cutoff: until, ..Scope::ALL }, &mut |logged| {
            pushed = self.push(&mut segment, logged.event(), true, emit);
            if pushed.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        pushed.and_then(|()| emit(segment))
    }
}
