//! The chance of an outcome, and the wait for it, for each sequence of a query.

use super::{Asked, Estimate, for_outcomes};
use crate::error::Result;
use crate::event::{Event, Time};
use crate::progress::Progress;
use crate::question::{Query, QuerySummary};

/// One sequence's estimate of one outcome.
#[derive(Debug, Clone)]
pub struct Row {
    pub sequence: String,
    pub now: Time,
    /// The time since the sequence's first event.
    pub age: f64,
    pub last: Event,
    /// The time until the limit.
    pub left: f64,
    pub estimate: Estimate,
}

/// The rows of each sequence, in the log's order.
pub fn outcome(query: &Query, asked: &Asked, progress: &dyn Progress) -> Result<(Vec<Row>, QuerySummary)> {
    let forecaster = for_outcomes(query, asked)?;
    let clock = query.model.clock;
    let mut rows = Vec::new();
    let ask = |tracker: &mut _, origin: &_| forecaster.estimates(tracker, origin, asked);
    let summary =
        query.origins().with_limit(asked.limit()).map(2048, progress, ask, |origins, answers| {
            for (origin, estimates) in origins.iter().zip(answers) {
                rows.extend(estimates.into_iter().map(|estimate| Row {
                    sequence: origin.sequence.clone(),
                    now: origin.now,
                    age: clock.between(origin.first_time, origin.now),
                    last: origin.last(),
                    left: origin.left(query.model),
                    estimate,
                }));
            }
            Ok(())
        })?;
    Ok((rows, summary))
}
