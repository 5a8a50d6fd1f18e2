//! The order in which a stage reads its events: short spans of one sequence each.
//!
//! Sequences are taken one at a time, in the order they began, so only one memory is ever held.

use std::ops::ControlFlow::{Break, Continue};

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::error::Result;
use crate::event::{Event, EventId, Log, LoggedEvent, Position, Scope, SequenceId, Time};

/// A span ends with the first instant that takes it past this many events, or at four times as many.
const SPAN: u16 = 4096;
/// The events in a span that is drawn for replay.
const REPLAYED: u16 = 512;

/// Consecutive events of one sequence. It is small, because a plan has one for every sequence.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Span {
    /// When the sequence's first span starts.
    opened: Time,
    time: Time,
    id: EventId,
    sequence: SequenceId,
    pub len: u16,
    /// Whether it carries on from the plan's previous span.
    pub continues: bool,
    /// Whether no event of its sequence comes after it.
    pub closes: bool,
}

impl Span {
    pub fn start(&self) -> Position {
        Position { sequence: self.sequence, time: self.time, id: self.id }
    }
}

#[derive(Debug)]
pub(crate) struct Plan {
    pub scope: Scope,
    pub spans: Vec<Span>,
    /// Whether every sequence is read from its first event.
    pub whole: bool,
    events: u64,
}

/// A span's events, after those that lead up to it.
pub(crate) struct Chunk {
    pub span: Span,
    pub events: Vec<Event>,
    /// How many lead up to it.
    pub lead: usize,
}

impl Plan {
    fn empty(scope: Scope, whole: bool) -> Self {
        Self { scope, spans: Vec::new(), whole, events: 0 }
    }

    /// Every event in scope. `visit` sees each with the one before it in its sequence.
    pub fn whole(
        log: &dyn Log,
        scope: Scope,
        mut visit: impl FnMut(LoggedEvent, Option<Time>),
    ) -> Result<Self> {
        let mut plan = Self::empty(scope, true);
        let mut previous = None;
        log.scan(scope, &mut |logged| visit(logged, plan.add(logged.position, &mut previous)))?;
        Ok(plan.in_time_order())
    }

    /// The events in scope from each of these positions on.
    pub fn from_positions(
        log: &dyn Log,
        scope: Scope,
        positions: &[Position],
        mut visit: impl FnMut(LoggedEvent),
    ) -> Result<Self> {
        let mut plan = Self::empty(scope, false);
        let mut previous = None;
        log.reading(|| {
            positions.iter().try_for_each(|&position| {
                log.walk_from(position, scope, &mut |logged| {
                    plan.add(logged.position, &mut previous);
                    visit(logged);
                    Continue(())
                })
            })
        })?;
        Ok(plan.in_time_order())
    }

    /// Adds about this many events drawn evenly from `old`, so that new events are not learned at
    /// their expense. The time it takes follows their number, not the log's.
    pub fn add_replay(&mut self, log: &dyn Log, old: Scope, events: u64, seed: u64) -> Result<()> {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        log.reading(|| {
            for _ in 0..events {
                let drawn = EventId(random.random_range(1..=old.last_event.0));
                let Some((position, length)) = log.position_of(drawn)? else { continue };
                // A draw brings in its whole sequence, or a stretch of a long one: so one in that many is kept.
                if !old.holds(position.id, position.time)
                    || random.random::<f64>() * length.min(REPLAYED.into()) as f64 >= 1.0
                {
                    continue;
                }
                let from = if length <= REPLAYED.into() {
                    Position::before(position.sequence, Time::MIN)
                } else {
                    position
                };
                let mut drawn = Self::empty(self.scope, false);
                let mut previous = None;
                let mut closes = true;
                log.walk_from(from, self.scope, &mut |logged| {
                    closes = drawn.events() < REPLAYED.into();
                    if !closes {
                        return Break(());
                    }
                    drawn.add(logged.position, &mut previous);
                    Continue(())
                })?;
                self.events += drawn.events;
                self.spans.extend(drawn.spans.into_iter().map(|span| Span { closes, ..span }));
            }
            Ok(())
        })
    }

    /// Adds the event after `previous`, and returns that one's time if they share a sequence.
    fn add(&mut self, position: Position, previous: &mut Option<Position>) -> Option<Time> {
        self.events += 1;
        let before = previous
            .replace(position)
            .filter(|previous| previous.sequence == position.sequence)
            .map(|previous| previous.time);
        let Position { sequence, time, id } = position;
        let mut span =
            Span { opened: time, time, id, sequence, len: 1, continues: before.is_some(), closes: true };
        if let Some(last) = self.spans.last_mut().filter(|_| before.is_some()) {
            if last.len < SPAN || (before == Some(time) && last.len < 4 * SPAN) {
                last.len += 1;
                return before;
            }
            (last.closes, span.opened) = (false, last.opened);
        }
        self.spans.push(span);
        before
    }

    fn in_time_order(mut self) -> Self {
        self.spans.sort_unstable_by_key(|span| (span.opened, span.start()));
        self
    }

    pub fn events(&self) -> u64 {
        self.events
    }

    /// Reads a span. Earlier events lead up to it for as long as `wanted` says, given how many do
    /// so far and the time of the earliest.
    pub fn read(&self, log: &dyn Log, span: Span, wanted: impl Fn(usize, Time) -> bool) -> Result<Chunk> {
        let mut events = Vec::with_capacity(span.len.into());
        if (span.continues || !self.whole) && wanted(0, span.time) {
            log.walk_back(span.start(), self.scope, &mut |logged| {
                events.push(logged.event());
                if wanted(events.len(), logged.position.time) { Continue(()) } else { Break(()) }
            })?;
            events.reverse();
        }
        let lead = events.len();
        log.walk_from(span.start(), self.scope, &mut |logged| {
            events.push(logged.event());
            if events.len() < lead + usize::from(span.len) { Continue(()) } else { Break(()) }
        })?;
        Ok(Chunk { span, events, lead })
    }
}

pub(crate) fn events(spans: &[Span]) -> u64 {
    spans.iter().map(|span| u64::from(span.len)).sum()
}

/// Cuts spans into runs, each ending with the span that takes it to `size` events.
pub(crate) fn runs(mut spans: &[Span], size: u64) -> impl Iterator<Item = &[Span]> {
    std::iter::from_fn(move || {
        let mut events = 0;
        let full = spans.iter().position(|span| {
            events += u64::from(span.len);
            events >= size
        });
        spans.split_off(..full.map_or(spans.len(), |last| last + 1)).filter(|run| !run.is_empty())
    })
}
