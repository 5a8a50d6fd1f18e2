//! How much of a sequence's past a predictor needs, and reading it.

use std::ops::ControlFlow;

use crate::error::Result;
use crate::event::{Event, Log, Position, Time};
use crate::model::{Model, Predictor, Tracker};

/// How many of a sequence's latest events a question reads.
#[derive(Debug, Clone, Copy)]
pub struct Lookback<'m> {
    model: &'m Model,
    /// The number of events that are needed whatever their age.
    events: usize,
    /// The age, at the latest event, up to which older ones are needed too.
    age: f64,
}

impl<'m> Lookback<'m> {
    /// The most events that any predictor needs. The paper's predictors look back by time, but stop here in a burst.
    pub const MOST_EVENTS: usize = 16 * Tracker::LOOKBACK;

    /// A lookback that is long enough for each of these predictors.
    pub fn new(model: &'m Model, predictors: &[Predictor]) -> Self {
        let age = |predictor: &Predictor| match predictor {
            Predictor::Pairwise => 0.0,
            Predictor::Credit => model.grid.reach(),
            Predictor::Fitted => -1.0,
        };
        Self { model, events: Tracker::LOOKBACK, age: predictors.iter().map(age).fold(-1.0, f64::max) }
    }

    /// A lookback that is long enough to ask at each of the latest `events` as well.
    pub fn longer_by(self, events: usize) -> Self {
        Self { events: self.events.saturating_add(events), ..self }
    }

    /// Whether an event at `time` is needed, given that `later` events follow it and the last is at `latest`.
    fn needs(self, later: usize, time: Time, latest: Time) -> bool {
        later < self.events || later < Self::MOST_EVENTS && self.model.clock.between(time, latest) <= self.age
    }

    /// Drops the events that are not needed from the start of a past in time order.
    pub fn trim(self, events: &[Event]) -> &[Event] {
        let Some(latest) = events.last() else { return events };
        let newest_first = events.iter().rev().enumerate();
        let kept = newest_first.take_while(|(later, event)| self.needs(*later, event.time, latest.time));
        &events[events.len() - kept.count()..]
    }

    /// Adds an event to a past in time order, and now and then drops the events that are no longer needed.
    pub(crate) fn push(self, past: &mut Vec<Event>, event: Event) {
        if past.len() >= self.events.max(Self::MOST_EVENTS).saturating_mul(2) {
            past.drain(..past.len() - self.trim(past).len());
        }
        past.push(event);
    }

    /// The needed events before a place, in time order.
    pub fn read(self, log: &dyn Log, before: Position) -> Result<Vec<Event>> {
        let mut events: Vec<Event> = Vec::new();
        log.walk_back(before, crate::event::Scope::ALL, &mut |logged| {
            let event = logged.event();
            if !self.needs(events.len(), event.time, events.first().unwrap_or(&event).time) {
                return ControlFlow::Break(());
            }
            events.push(event);
            ControlFlow::Continue(())
        })?;
        events.reverse();
        Ok(events)
    }
}
