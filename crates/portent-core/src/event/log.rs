//! The one trait through which a log is read.

use std::ops::{ControlFlow, RangeInclusive};

use super::{
    AttributeInfo, AttributeWalk, CategoryId, Clock, Event, EventId, Range, Revisions, Scope, SequenceId,
    Time, TypeId, Value, Values, Zone, no_such,
};
use crate::error::Result;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Summary {
    pub clock: Clock,
    pub events: u64,
    pub types: u64,
    pub sequences: u64,
    pub first_time: Time,
    pub last_time: Time,
    /// The log's first and last time, ignoring outliers such as a time with a mistyped year.
    pub start: Time,
    pub now: Time,
    /// When the latest export was taken, if that was stated. It is then also `now`.
    pub as_of: Option<Time>,
    pub revisions: Revisions,
    /// The highest id ever given to an event, which may have been removed since.
    pub last_event: EventId,
    /// The sequence of the latest event.
    pub latest_sequence: SequenceId,
}

#[derive(Debug, Clone)]
pub struct TypeInfo {
    pub id: TypeId,
    pub name: String,
    pub events: u64,
}

#[derive(Debug, Clone)]
pub struct SequenceInfo {
    pub id: SequenceId,
    pub name: String,
    pub events: u64,
    pub first_time: Time,
    pub last_time: Time,
}

/// A position in a log's order: by sequence, then time, then arrival.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub sequence: SequenceId,
    pub time: Time,
    pub id: EventId,
}

impl Position {
    /// The position just before a sequence's events of this time.
    pub fn before(sequence: SequenceId, time: Time) -> Self {
        Self { sequence, time, id: EventId(0) }
    }

    /// The position just after a sequence's events of this time.
    pub fn after(sequence: SequenceId, time: Time) -> Self {
        Self { sequence, time, id: EventId(i64::MAX) }
    }
}

/// An event with its position.
#[derive(Debug, Clone, Copy)]
pub struct LoggedEvent {
    pub position: Position,
    pub kind: TypeId,
    /// The values are all missing unless the log is read [through a model](crate::features::Attributes::on).
    pub values: Values,
}

impl LoggedEvent {
    pub fn new(position: Position, kind: TypeId) -> Self {
        Self { position, kind, values: Values::default() }
    }

    pub fn event(self) -> Event {
        Event { time: self.position.time, kind: self.kind, values: self.values }
    }
}

/// Takes the events of a walk, and says whether to go on.
pub type Walk<'a> = &'a mut dyn FnMut(LoggedEvent) -> ControlFlow<()>;

/// Sequences of events. Ids of events, sequences and types may have gaps, and are never reused.
pub trait Log {
    /// Fails if the log is empty.
    fn summary(&self) -> Result<Summary>;

    /// The zone whose hours and days the events follow.
    fn zone(&self) -> Result<Zone> {
        Ok(Zone::default())
    }

    /// Every type, in order of id.
    fn types(&self) -> Result<Vec<TypeInfo>>;

    fn sequence_named(&self, name: &str) -> Result<Option<SequenceInfo>>;

    /// Visits every sequence in order of id.
    fn each_sequence(&self, visit: &mut dyn FnMut(SequenceInfo) -> Result<()>) -> Result<()>;

    /// The sequence of the latest event up to this time; of several, the last to arrive.
    fn latest_sequence_at(&self, time: Time) -> Result<Option<SequenceInfo>>;

    /// Visits a range's events in scope.
    fn walk(&self, range: Range, scope: Scope, visit: Walk) -> Result<()> {
        self.read_attributes(range, scope, &[], &mut |logged, _| visit(logged))
    }

    /// Visits every event in scope, in order of position.
    fn scan(&self, scope: Scope, visit: &mut dyn FnMut(LoggedEvent)) -> Result<()> {
        self.walk(Range::All, scope, &mut |logged| {
            visit(logged);
            ControlFlow::Continue(())
        })
    }

    /// Visits one sequence's events in scope, from this position on.
    fn walk_from(&self, from: Position, scope: Scope, visit: Walk) -> Result<()> {
        self.walk(Range::From(from), scope, visit)
    }

    /// Visits one sequence's events in scope before this position, latest first.
    fn walk_back(&self, from: Position, scope: Scope, visit: Walk) -> Result<()> {
        self.walk(Range::Before(from), scope, visit)
    }

    /// For each sequence with events in `new` but not in `old`, the position just before the first.
    fn first_new_positions(&self, old: Scope, new: Scope) -> Result<Vec<Position>>;

    /// An event's position and the length of its sequence, if the log holds it.
    fn position_of(&self, id: EventId) -> Result<Option<(Position, u64)>>;

    /// Every attribute, in order of id.
    fn attributes(&self) -> Result<Vec<AttributeInfo>>;

    /// Visits a range's events in scope, each with its values of these attributes of this log, in their
    /// order. [`AttributeKind`](super::AttributeKind) says what the numbers mean.
    fn read_attributes(
        &self,
        range: Range,
        scope: Scope,
        attributes: &[AttributeInfo],
        visit: AttributeWalk,
    ) -> Result<()>;

    /// The values of these attributes that a sequence was last given between two times, apart from any event. Each
    /// comes with the index of its attribute.
    fn changed_values(
        &self,
        _sequence: SequenceId,
        _times: RangeInclusive<Time>,
        _attributes: &[AttributeInfo],
    ) -> Result<Vec<(usize, f64)>> {
        Ok(Vec::new())
    }

    /// The latest value of an attribute of any kind that a sequence had been given by a time.
    fn latest_value(
        &self,
        sequence: SequenceId,
        time: Time,
        attribute: &AttributeInfo,
    ) -> Result<Option<Value>>;

    fn category_name(&self, id: CategoryId) -> Result<Option<String>>;

    /// Calls `read` once, and keeps the log from changing under it.
    fn snapshot(&self, read: &mut dyn FnMut()) -> Result<()> {
        read();
        Ok(())
    }
}

impl dyn Log + '_ {
    /// The attribute that a user named.
    pub fn attribute_named(&self, name: &str) -> Result<AttributeInfo> {
        let all = self.attributes()?;
        let found = all.iter().find(|own| own.name == name).cloned();
        found.ok_or_else(|| no_such(name, all.iter().map(|own| own.name.as_str())))
    }

    /// Runs many reads on one snapshot, which also spares each the cost of taking its own.
    pub fn reading<T>(&self, read: impl FnOnce() -> Result<T>) -> Result<T> {
        let mut read = Some(read);
        let mut result = None;
        self.snapshot(&mut || result = read.take().map(|read| read()))?;
        result.expect("a snapshot calls its reader")
    }
}
