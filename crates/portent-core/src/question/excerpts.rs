//! A bounded, repeatable sample of the events that a model has learned.

use std::ops::ControlFlow;

use foldhash::HashSet;

use crate::error::Result;
use crate::event::{Event, EventId, Log, Position, Tail, Time};
use crate::model::Model;
use crate::random::low_discrepancy;

/// A log of up to this many events is read whole. A larger one is sampled down to about this size.
pub(crate) const BUDGET: u64 = 100_000;
/// Of a large log, shorter sequences are sampled whole, and longer ones in stretches of this length.
const STRETCH: u64 = 1024;

/// Consecutive events of one sequence: at least one.
pub(crate) struct Excerpt {
    pub events: Vec<Event>,
    /// The time up to which no other event is known to have come.
    pub observed_until: Time,
    /// Whether the last of the events is the last that the model learned of its sequence.
    pub reaches_end: bool,
}

pub(crate) fn read(log: &dyn Log, model: &Model) -> Result<Vec<Excerpt>> {
    let log: &dyn Log = &model.attributes.on(log)?;
    let summary = log.summary()?;
    let share = BUDGET as f64 / model.events as f64;
    let mut excerpts = Vec::new();
    let mut taken = HashSet::default();
    let mut take = |from: Position, most: u64| -> Result<()> {
        let mut events = Vec::new();
        let mut reaches_end = true;
        log.walk_from(from, model.scope, &mut |logged| {
            if events.len() as u64 == most || !taken.insert(logged.position.id.0) {
                reaches_end = false;
                return ControlFlow::Break(());
            }
            events.push(logged.event());
            ControlFlow::Continue(())
        })?;
        if let Some(&Event { time, .. }) = events.last() {
            let is_open = reaches_end && model.tail == Tail::Open;
            let observed_until = if is_open { model.scope.cutoff.unwrap_or(summary.now) } else { time };
            excerpts.push(Excerpt { events, observed_until, reaches_end });
        }
        Ok(())
    };
    log.reading(|| {
        let mut offered = 0;
        log.each_sequence(&mut |sequence| {
            offered += 1;
            let is_drawn =
                low_discrepancy(offered - 1) < share && (share >= 1.0 || sequence.events <= STRETCH);
            if is_drawn { take(Position::before(sequence.id, Time::MIN), u64::MAX) } else { Ok(()) }
        })?;
        let arrivals = model.scope.last_event.0;
        let stretches = if share < 1.0 { (share * arrivals as f64) as i64 / STRETCH as i64 } else { 0 };
        for stretch in 0..stretches {
            let Some((position, events)) = log.position_of(EventId(1 + arrivals * stretch / stretches))?
            else {
                continue;
            };
            if events > STRETCH {
                take(position, STRETCH)?;
            }
        }
        Ok(())
    })?;
    Ok(excerpts)
}
