//! The events to score, cut into segments that can be scored independently.

use std::ops::ControlFlow;

use foldhash::HashMap;

use crate::error::{Error, Result};
use crate::event::{Event, Log, LoggedEvent, Position, Scope, SequenceId, SequenceInfo, Tail, Time, TypeId};
use crate::features::attributes::Reader;
use crate::model::Model;
use crate::question::segment::{Segment, Segmenter};
use crate::question::stream::Emit;
use crate::question::{Lookback, Types};

/// A segment of this many events is long enough that replaying its past costs little, and short enough to sample.
const SEGMENT: usize = 1024;

/// The events that a model is scored on.
#[derive(Clone, Copy)]
pub enum Test<'a> {
    /// The log's events after the model's cutoff.
    Holdout,
    /// Sequences that are new, or that continue those of the log. Both logs must use the same type ids.
    Given(&'a dyn Log),
}

impl<'a> Test<'a> {
    /// The given test log, read with the attributes that the model uses.
    pub(super) fn read_by(self, model: &'a Model) -> Result<Option<Reader<'a>>> {
        if let Self::Given(given) = self { model.attributes.on(given).map(Some) } else { Ok(None) }
    }
}

/// Every event of a sequence.
pub(super) fn read_whole(log: &dyn Log, sequence: SequenceId) -> Result<Vec<Event>> {
    let mut events = Vec::new();
    log.walk_from(Position::before(sequence, Time::MIN), Scope::ALL, &mut |logged| {
        events.push(logged.event());
        ControlFlow::Continue(())
    })?;
    Ok(events)
}

/// Reads a test's segments.
pub(crate) struct Segments<'a> {
    log: Reader<'a>,
    pub model: &'a Model,
    /// The given test log, or `None` for the holdout.
    given: Option<Reader<'a>>,
    pub segmenter: Segmenter<'a>,
    pub types: Types<'a>,
    /// About how many test events there are.
    pub events: u64,
    /// The test log's last time.
    end: Time,
}

impl<'a> Segments<'a> {
    pub fn new(log: &'a dyn Log, model: &'a Model, test: Test<'a>, lookback: Lookback<'a>) -> Result<Self> {
        let mut types = Types::new(log, model)?;
        let (events, end) = match test {
            Test::Holdout if model.held_out_after(&log.summary()?).is_none() => {
                let text = "the model has learned from every event, so none is left to score it on";
                let fix =
                    "give other events with ‹test=SOURCE›, or hold some out with «train fresh holdout=0.2»";
                return Err(Error::data(text).with_fix(fix));
            }
            Test::Holdout => log.summary().map(|log| (log.events.saturating_sub(model.events), log.now))?,
            Test::Given(test) => {
                types.add(&test.types()?);
                test.summary().map(|test| (test.events, test.last_time))?
            }
        };
        Ok(Self {
            log: model.attributes.on(log)?,
            model,
            given: test.read_by(model)?,
            segmenter: Segmenter { lookback, length: SEGMENT },
            types,
            events,
            end,
        })
    }

    /// Visits the segments by sequence, each in time order. Returns how many test events were training events.
    pub fn each(&self, visit: Emit<Segment>) -> Result<u64> {
        let mut trained = 0;
        (&self.log as &dyn Log).reading(|| match &self.given {
            None => self.log.each_sequence(&mut |own| self.held_out(own, visit)),
            Some(test) => {
                test.each_sequence(&mut |own| self.given(test, own, visit).map(|count| trained += count))
            }
        })?;
        Ok(trained)
    }

    fn begin(&self, sequence: String, events: Vec<Event>, last: Time) -> Segment {
        Segment::new(sequence, events, if self.model.tail == Tail::Open { self.end } else { last })
    }

    fn held_out(&self, sequence: SequenceInfo, visit: Emit<Segment>) -> Result<()> {
        let Some(cutoff) = self.model.scope.cutoff.filter(|&cutoff| sequence.last_time > cutoff) else {
            return Ok(());
        };
        let from = Position::after(sequence.id, cutoff);
        let has_past = sequence.first_time <= cutoff;
        let past = if has_past { self.segmenter.lookback.read(&self.log, from)? } else { Vec::new() };
        self.segmenter.walk(&self.log, self.begin(sequence.name, past, sequence.last_time), from, None, visit)
    }

    /// Merges a test sequence with the stored sequence of the same name. An event that is in both counts once.
    fn given(&self, test: &dyn Log, sequence: SequenceInfo, visit: Emit<Segment>) -> Result<u64> {
        let events = read_whole(test, sequence.id)?;
        let (Some(first), Some(last)) = (events.first(), events.last()) else { return Ok(0) };
        let mut past = Vec::new();
        let mut stored = Vec::<LoggedEvent>::new();
        if let Some(known) = self.log.sequence_named(&sequence.name)? {
            let from = Position::before(known.id, first.time);
            past = self.segmenter.lookback.read(&self.log, from)?;
            let until = if self.model.tail == Tail::Cut { last.time } else { self.end };
            self.log.walk_from(from, Scope::ALL, &mut |logged| {
                if logged.position.time > until {
                    return ControlFlow::Break(());
                }
                stored.push(logged);
                ControlFlow::Continue(())
            })?;
        }
        let (merged, trained) = self.merge(&stored, &events);
        let first_tested = merged.iter().position(|&(_, tested)| tested).unwrap_or(merged.len());
        past.extend(merged[..first_tested].iter().map(|&(event, _)| event));
        let mut segment =
            self.begin(sequence.name.clone(), self.segmenter.lookback.trim(&past).to_vec(), last.time);
        for &(event, tested) in &merged[first_tested..] {
            self.segmenter.push(&mut segment, event, tested, visit)?;
        }
        visit(segment).map(|()| trained)
    }

    /// Returns the events of both logs in time order, each with whether it is a test event, and the count of given
    /// events that the model was trained on.
    fn merge(&self, stored: &[LoggedEvent], given: &[Event]) -> (Vec<(Event, bool)>, u64) {
        let identity = |event: Event| (event.time.number().to_bits(), event.kind);
        let mut unmatched: HashMap<(u64, TypeId), Vec<usize>> = HashMap::default();
        for (index, logged) in stored.iter().enumerate().rev() {
            unmatched.entry(identity(logged.event())).or_default().push(index);
        }
        let mut merged: Vec<_> = stored.iter().map(|logged| (logged.event(), false)).collect();
        let mut trained = 0;
        for &event in given {
            match unmatched.get_mut(&identity(event)).and_then(Vec::pop) {
                Some(index) if self.model.scope.holds(stored[index].position.id, event.time) => trained += 1,
                Some(index) => merged[index].1 = true,
                None => merged.push((event, true)),
            }
        }
        merged.sort_by_key(|(event, _)| event.time);
        (merged, trained)
    }
}
