//! Finds from a log's statistics how its sequences end.

use super::statistics::Statistics;
use crate::error::Result;
use crate::event::{Clock, Log, Tail, Time};
use crate::features::Ends;
use crate::hyperparameters::HYPER;
use crate::model::Model;
use crate::question::Types;

/// With fewer sequences than this, nothing is inferred.
const FEWEST: usize = 5;

/// A plain clock is shared when sequences begin all along it, and not each at its own zero.
pub(super) fn default_tail(statistics: &Statistics) -> Tail {
    let is_late = |&(first, ..): &(Time, _, _)| {
        statistics.clock.between(statistics.start, first) > 0.1 * statistics.span()
    };
    let late = statistics.sequences.items().filter(is_late).count();
    let is_shared = statistics.clock == Clock::Calendar || 2 * late > statistics.sequences.len();
    if is_shared { Tail::Open } else { Tail::Cut }
}

/// What followed the events of one class, each as a count in the whole log.
#[derive(Default, Clone, Copy)]
struct Counts {
    followed: f64,
    /// Of those, the ones followed only after a large part of the log's span.
    followed_late: f64,
    last: f64,
}

pub(super) fn find(log: &dyn Log, model: &Model, statistics: &Statistics) -> Result<Ends> {
    let mut ends = Ends::unknown(model.tail);
    if let Some(names) = &model.settings.end {
        let types = Types::new(log, model)?;
        ends.ending = names.iter().map(|name| types.class(name)).collect::<Result<_>>()?;
        ends.is_declared = true;
        return Ok(ends);
    }
    if statistics.sequences.len() < FEWEST {
        return Ok(ends);
    }
    let mut counts = vec![Counts::default(); model.vocabulary.len()];
    let long = HYPER.long_wait_share * statistics.span();
    for step in statistics.steps.items() {
        if let Some(class) = model.vocabulary.class(step.previous) {
            counts[class].followed += statistics.steps.weight();
            counts[class].followed_late += f64::from(step.gap > long) * statistics.steps.weight();
        }
    }
    for (_, _, kind) in statistics.sequences.items() {
        if let Some(class) = model.vocabulary.class(kind) {
            counts[class].last += statistics.sequences.weight();
        }
    }
    let sequences = statistics.sequences.len() as f64 * statistics.sequences.weight();
    let events: f64 = counts.iter().map(|counts| counts.followed + counts.last).sum();
    for (class, &Counts { followed, followed_late, last }) in counts.iter().enumerate() {
        let share = last / (last + followed);
        let share_of_others = (sequences - last) / (events - last - followed).max(1.0);
        // The later events of the type have had no time to be followed, so its silences prove nothing.
        let is_slow = followed_late >= 2.0 && followed_late > followed / 3.0 && last > 0.02 * sequences;
        if model.tail == Tail::Open && is_slow {
            ends.slow.push(class);
        } else if last >= 3.0 && share >= 0.5 && share > 2.0 * share_of_others && counts.len() > 1 {
            ends.ending.push(class);
        }
    }
    let has_long_waits = statistics.gap_quantile(0.9) > HYPER.young_log_share * statistics.span();
    ends.is_young = model.tail == Tail::Open && (has_long_waits || !ends.slow.is_empty());
    Ok(ends)
}
