//! Feeds the paper's two passes, a block of events at a time.

use super::plan::{Plan, Span, runs};
use crate::error::Result;
use crate::event::Log;
use crate::model::Model;
use crate::model::tiles::Instants;

/// Events read between two looks at the checkpoint timer.
const BLOCK: u64 = 16_384;
/// The most events that are replayed to rebuild the memory before new ones.
const LONGEST_LEAD: usize = 100_000;

/// Reads the block of a plan that starts at span `next`, and moves `next` past it.
pub(crate) fn next_block(
    log: &dyn Log,
    model: &Model,
    plan: &Plan,
    next: &mut usize,
    limit: Option<u64>,
    weight: i8,
) -> Result<Option<(Instants, u64)>> {
    let Some(spans) = runs(&plan.spans[*next..], limit.unwrap_or(BLOCK).min(BLOCK)).next() else {
        return Ok(None);
    };
    let mut instants = Instants::default();
    log.reading(|| {
        spans.iter().try_for_each(|&span| add_span(log, model, plan, span, weight, &mut instants))
    })?;
    *next += spans.len();
    Ok(Some((instants, super::plan::events(spans))))
}

fn add_span(
    log: &dyn Log,
    model: &Model,
    plan: &Plan,
    span: Span,
    weight: i8,
    instants: &mut Instants,
) -> Result<()> {
    // A span that continues needs only the time of the event before it: the memory is still there.
    let reach = model.grid.reach();
    let start = span.start().time;
    let wanted = |count, earliest| {
        count == 0
            || (!span.continues && count < LONGEST_LEAD && model.clock.between(earliest, start) < reach)
    };
    let piece = plan.read(log, span, wanted)?;
    let skipped = if span.continues { piece.lead } else { 0 };
    let mut last = piece.events[..skipped].last().map(|event| event.time);
    instants.close();
    for (index, event) in piece.events.iter().enumerate().skip(skipped) {
        if let Some(class) = model.vocabulary.class(event.kind) {
            let elapsed = last.replace(event.time).map(|last| model.clock.between(last, event.time));
            instants.push(elapsed, class, if index < piece.lead { 0 } else { weight });
        }
    }
    Ok(())
}
