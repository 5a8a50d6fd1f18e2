//! The paper's two passes over the log, a round of shards at a time.

mod counts;
mod credit;
mod pairwise;

pub(crate) use counts::Tally;
pub(crate) use credit::{CreditPass, CreditUpdate};
pub(crate) use pairwise::PairwiseUpdate;

use super::descent::shards_for;
use super::plan::{Chunk, Plan, Span, runs};
use crate::model::Model;
use crate::model::instants::Instants;

/// A pass aims at `SHARDS` shards, each with a number of events in the range `SHARD_EVENTS`. Each shard starts a table
/// of its own, so the long tables of rare types allow longer shards.
const SHARDS: u64 = 16;
const SHARD_EVENTS: (u64, u64) = (256, 16_384);
const MOST_WITH_RARE: u64 = 65_536;

/// Returns at most `most` shards for the round that starts at the span `next`, and moves `next` past them.
pub(crate) fn round<'p>(model: &Model, plan: &'p Plan, next: &mut usize, most: usize) -> Vec<&'p [Span]> {
    let longest = if model.vocabulary.has_rare() { MOST_WITH_RARE } else { SHARD_EVENTS.1 };
    let size = plan.events().div_ceil(SHARDS).clamp(SHARD_EVENTS.0, longest);
    let count = most.min(2 * shards_for(plan.events() as f64) - 1);
    let shards: Vec<_> = runs(&plan.spans[*next..], size).take(count + usize::from(count > 1)).collect();
    *next += shards.iter().map(|spans| spans.len()).sum::<usize>();
    shards
}

/// A shard's instants. The events that lead up to a chunk are remembered, and not learned from.
///
/// A chunk that continues a sequence needs only the time of the event before it, unless it is the first and
/// `starts_anew` says that no memory will be carried into the shard.
pub(crate) fn instants(model: &Model, chunks: &[Chunk], weight: i8, starts_anew: bool) -> Instants {
    let mut instants =
        Instants { goes_on: chunks.last().is_some_and(|last| !last.span.closes), ..Instants::default() };
    for (number, chunk) in chunks.iter().enumerate() {
        let is_carried = chunk.span.continues && (number > 0 || !starts_anew);
        let skipped = if is_carried { chunk.lead } else { 0 };
        let mut last = chunk.events[..skipped].last().map(|event| event.time);
        for (index, event) in chunk.events.iter().enumerate().skip(skipped) {
            if let Some(class) = model.vocabulary.class(event.kind) {
                let elapsed = last.replace(event.time).map(|last| model.clock.between(last, event.time));
                instants.push(elapsed, class, if index < chunk.lead { 0 } else { weight });
            }
        }
    }
    instants
}
