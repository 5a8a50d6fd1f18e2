//! The order in which a stage reads its events: short spans of one sequence each.
//!
//! Sequences are taken in the order they began. Runs of spans are the shards that threads work on.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;

use crate::error::Result;
use crate::event::{Clock, Event, EventId, Log, LoggedEvent, Position, Scope, SequenceId, Time, TypeId};
use crate::features::LOOKBACK;
use crate::features::cooccurrence::WINDOW;
use crate::model::Model;
use crate::parallel;
use crate::random::is_drawn;

/// A span ends after the instant in which it reaches this many events, or within an instant at four times as many.
pub(crate) const SPAN: u16 = 4096;
/// The times and types of a log of up to this many events are kept, so that each stage need not read them again.
const KEPT: i64 = 1 << 21;
/// The most events that are replayed to rebuild the paper's memory before new ones.
const LONGEST_LEAD: usize = 100_000;

/// Consecutive events of one sequence. It is small, because a plan has one for every sequence.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Span {
    /// When the sequence's first span starts.
    opened: Time,
    time: Time,
    id: EventId,
    sequence: SequenceId,
    /// The index of the span's first event in [`Kept`].
    first: u32,
    pub len: u16,
    /// Whether the span continues the sequence of the plan's previous span.
    pub continues: bool,
    /// Whether no event of its sequence comes after it.
    pub closes: bool,
}

impl Span {
    /// A span that starts at this position, and is the first of its sequence unless it `continues`.
    pub fn new(Position { sequence, time, id }: Position, len: u16, continues: bool, closes: bool) -> Self {
        Self { opened: time, time, id, sequence, first: 0, len, continues, closes }
    }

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
    kept: Option<Arc<Kept>>,
}

/// Every event in scope, in order of position.
#[derive(Debug, Default)]
struct Kept {
    times: Vec<Time>,
    kinds: Vec<TypeId>,
    /// Where each sequence starts.
    starts: Vec<u32>,
}

/// How much is read around each span.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Reach {
    /// The most events that are read before a span: first for one that continues the previous span, then for any
    /// other.
    lead: [usize; 2],
    /// The events before a span stop at the first that is this old.
    age: Option<(Clock, f64)>,
    /// How many events are read after a span.
    ahead: usize,
}

impl Reach {
    pub const FEATURES: Self = Self { lead: [LOOKBACK; 2], age: None, ahead: 0 };
    pub const FOLLOWERS: Self = Self { lead: [WINDOW; 2], ..Self::FEATURES };

    pub fn and_ahead(self, ahead: usize) -> Self {
        Self { ahead, ..self }
    }

    /// What the paper's memory needs, with at most `carried` events before a span that continues another.
    pub fn of_memory(model: &Model, carried: usize) -> Self {
        Self { lead: [carried, LONGEST_LEAD], age: Some((model.clock, model.grid.reach())), ahead: 0 }
    }

    /// Whether another event should lead up to a span, given how many do so far and the time of the earliest.
    fn wants(&self, span: Span, count: usize, earliest: Time) -> bool {
        count < self.lead[usize::from(!span.continues)]
            && self.age.is_none_or(|(clock, age)| clock.between(earliest, span.time) < age)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Source<'a> {
    pub log: &'a dyn Log,
    pub plan: &'a Plan,
    /// Whether the events' attributes are needed.
    pub has_values: bool,
}

impl Source<'_> {
    /// Reads each shard, and runs `work` on it as a parallel task.
    pub fn map<'s, R: Send>(
        self,
        shards: impl IntoIterator<Item = &'s [Span]>,
        reach: Reach,
        work: impl Fn(Vec<Chunk>) -> R + Sync,
    ) -> Result<Vec<R>> {
        if !self.has_values
            && let Some(kept) = &self.plan.kept
        {
            return Ok(parallel::map(shards, |spans| {
                work(spans.iter().map(|&span| kept.read(span, reach)).collect())
            }));
        }
        let read = |spans: &[Span]| {
            spans.iter().map(|&span| self.plan.read(self.log, span, reach)).collect::<Result<_>>()
        };
        self.log.reading(|| {
            parallel::map(shards.into_iter().map(read), |chunks| chunks.map(&work)).into_iter().collect()
        })
    }
}

impl Kept {
    fn read(&self, span: Span, reach: Reach) -> Chunk {
        let first = span.first as usize;
        let next = self.starts.partition_point(|&start| start <= span.first);
        let sequence = self.starts[next - 1] as usize
            ..self.starts.get(next).map_or(self.times.len(), |&end| end as usize);
        let mut start = first;
        while start > sequence.start && reach.wants(span, first - start, self.times[start]) {
            start -= 1;
        }
        let end = sequence.end.min(first + usize::from(span.len) + reach.ahead);
        let events = (start..end).map(|index| Event::new(self.times[index], self.kinds[index])).collect();
        Chunk { span, events, lead: first - start, is_whole: end == sequence.end, censored_at: None }
    }
}

/// A span's events, after those that lead up to it and before any that follow.
pub(crate) struct Chunk {
    pub span: Span,
    pub events: Vec<Event>,
    /// How many of the events come before the span.
    pub lead: usize,
    /// Whether the sequence has no event after these.
    pub is_whole: bool,
    /// When the sequence stopped being watched, if that is what cut the chunk short.
    pub censored_at: Option<Time>,
}

impl Chunk {
    /// The stretches of the span in which the sequence was watched, each with its past. The events that censor
    /// end them, and belong to none.
    pub fn watched(mut self, model: &Model) -> Vec<Self> {
        let mut stretches = Vec::new();
        let end = self.lead + usize::from(self.span.len);
        while let Some(stop) = (self.lead..self.events.len()).find(|&index| model.censors(self.events[index]))
        {
            if stop > self.lead {
                stretches.push(Self {
                    span: Span { len: (stop.min(end) - self.lead) as u16, ..self.span },
                    events: self.events[..stop].to_vec(),
                    lead: self.lead,
                    is_whole: true,
                    censored_at: Some(self.events[stop].time),
                });
            }
            if stop + 1 >= end {
                return stretches;
            }
            (self.lead, self.span.len) = (stop + 1, (end - stop - 1) as u16);
        }
        stretches.push(self);
        stretches
    }
}

impl Plan {
    fn empty(scope: Scope, whole: bool) -> Self {
        Self { scope, spans: Vec::new(), whole, events: 0, kept: None }
    }

    /// Plans every event in scope. `visit` is given each, with the time of the one before it in its sequence.
    pub fn whole(
        log: &dyn Log,
        scope: Scope,
        mut visit: impl FnMut(LoggedEvent, Option<Time>),
    ) -> Result<Self> {
        let mut plan = Self::empty(scope, true);
        let mut previous = None;
        let mut kept = (scope.last_event.0 <= KEPT).then(Kept::default);
        log.scan(scope, &mut |logged| {
            let before = plan.add(logged.position, &mut previous);
            if let Some(kept) = &mut kept {
                kept.starts.extend(before.is_none().then_some(kept.times.len() as u32));
                kept.times.push(logged.position.time);
                kept.kinds.push(logged.kind);
            }
            visit(logged, before);
        })?;
        Ok(Self { kept: kept.map(Arc::new), ..plan.in_time_order() })
    }

    /// A plan of these spans, in this order.
    pub fn of_spans(spans: Vec<Span>) -> Self {
        Self { events: events(&spans), spans, ..Self::empty(Scope::ALL, true) }
    }

    /// Plans the events in scope from each of these positions to the end of its sequence.
    pub fn from_positions(log: &dyn Log, scope: Scope, positions: &[Position]) -> Result<Self> {
        Self::empty(scope, false).walked(log, positions, |_, _| {})
    }

    /// Plans some whole sequences. `visit` is called as in [`Self::whole`].
    pub fn of_sequences(
        log: &dyn Log,
        scope: Scope,
        sequences: &[SequenceId],
        visit: impl FnMut(LoggedEvent, Option<Time>),
    ) -> Result<Self> {
        let starts: Vec<Position> = sequences.iter().map(|&own| Position::before(own, Time::MIN)).collect();
        Self::empty(scope, true).walked(log, &starts, visit)
    }

    fn walked(
        mut self,
        log: &dyn Log,
        positions: &[Position],
        mut visit: impl FnMut(LoggedEvent, Option<Time>),
    ) -> Result<Self> {
        let mut previous = None;
        log.reading(|| {
            positions.iter().try_for_each(|&position| {
                log.walk_from(position, self.scope, &mut |logged| {
                    visit(logged, self.add(logged.position, &mut previous));
                    Continue(())
                })
            })
        })?;
        Ok(self.in_time_order())
    }

    /// A part of the plan with about this many events: a third in the spans that start last, and the rest drawn evenly.
    ///
    /// No span is chosen by what happens in it. A plan of the sequences that have new events would teach that every
    /// sequence goes on.
    pub fn sample(&self, events: u64, seed: u64) -> Self {
        let from = latest_start(&self.spans, events / 3);
        let share = 2.0 / 3.0 * events as f64 / self.events as f64;
        let is_taken = |span: &Span| span.time >= from || is_drawn(seed ^ span.id.0 as u64, share);
        let spans: Vec<Span> = self.spans.iter().copied().filter(is_taken).collect();
        Self { events: self::events(&spans), spans, kept: self.kept.clone(), ..*self }
    }

    /// Adds the event after `previous`, and returns that one's time if they share a sequence.
    fn add(&mut self, position: Position, previous: &mut Option<Position>) -> Option<Time> {
        self.events += 1;
        let previous = previous.replace(position).filter(|previous| previous.sequence == position.sequence);
        let before = previous.map(|previous| previous.time);
        let mut span =
            Span { first: (self.events - 1) as u32, ..Span::new(position, 1, before.is_some(), true) };
        if before.is_some()
            && let Some(last) = self.spans.last_mut()
        {
            if last.len < SPAN || (before == Some(position.time) && last.len < 4 * SPAN) {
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

    fn read(&self, log: &dyn Log, span: Span, reach: Reach) -> Result<Chunk> {
        let mut events = Vec::with_capacity(span.len.into());
        if span.continues || !self.whole {
            log.walk_back(span.start(), self.scope, &mut |logged| {
                events.push(logged.event());
                if reach.wants(span, events.len(), logged.position.time) { Continue(()) } else { Break(()) }
            })?;
            events.reverse();
        }
        let lead = events.len();
        let most = lead + usize::from(span.len) + reach.ahead;
        let mut is_whole = true;
        log.walk_from(span.start(), self.scope, &mut |logged| {
            is_whole = events.len() < most;
            events.extend(is_whole.then(|| logged.event()));
            if is_whole { Continue(()) } else { Break(()) }
        })?;
        Ok(Chunk { span, events, lead, is_whole, censored_at: None })
    }
}

/// The earliest time from which the spans that start then or later hold at most this many events.
pub(crate) fn latest_start(spans: &[Span], events: u64) -> Time {
    let mut starts: Vec<(Time, u16)> = spans.iter().map(|span| (span.time, span.len)).collect();
    starts.sort_unstable_by_key(|&(time, _)| std::cmp::Reverse(time));
    let mut held = 0;
    let mut from = Time::MAX;
    for instant in starts.chunk_by(|a, b| a.0 == b.0) {
        held += instant.iter().map(|&(_, len)| u64::from(len)).sum::<u64>();
        if held > events {
            break;
        }
        from = instant[0].0;
    }
    from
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
