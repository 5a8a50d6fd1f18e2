//! What was least expected: events of an odd type or timing, bursts, and waits that go on too long.

mod bursts;
mod events;
mod extremes;
mod late;
mod overdue;
mod rhythm;
mod series;
mod silences;

pub use bursts::{BURST_THRESHOLD, Burst, Bursts, bursts};
pub use events::{Surprise, surprises};
pub use overdue::{Awaited, Overdue, Overdues, overdue};

use crate::error::Result;
use crate::event::{Log, SequenceInfo, Time, TypeId};
use crate::model::Predictor;
use crate::question::sequence_named;

#[derive(Debug, Clone, Default)]
pub struct Search {
    /// The predictor that judges. By default it is the last one trained.
    pub predictor: Option<Predictor>,
    /// Search only this sequence.
    pub sequence: Option<String>,
    /// Search only this type. It applies to bursts and to overdue events.
    pub kind: Option<TypeId>,
    /// Search only the events from this time on, or the sequences that have such an event.
    pub since: Option<Time>,
    /// Ask at this time, and see nothing later. Default: the log's end.
    pub at: Option<Time>,
    /// How many results to keep. Zero keeps all.
    pub top: usize,
}

impl Search {
    /// The time at which the search is made.
    pub fn now(&self, log: &dyn Log) -> Result<Time> {
        self.at.map_or_else(|| Ok(log.summary()?.now), Ok)
    }

    /// Visits the sequences that may have an event in the period.
    fn each_sequence(&self, log: &dyn Log, mut visit: impl FnMut(SequenceInfo) -> Result<()>) -> Result<()> {
        let mut offer = |sequence: SequenceInfo| {
            let outside = self.since.is_some_and(|since| sequence.last_time < since)
                || self.at.is_some_and(|at| sequence.first_time > at);
            if outside { Ok(()) } else { visit(sequence) }
        };
        log.reading(|| match &self.sequence {
            Some(name) => offer(sequence_named(log, name)?),
            None => log.each_sequence(&mut offer),
        })
    }

    /// Sorts the results by surprise and keeps the top ones. Ties stay in the log's order.
    fn keep_top<T>(&self, found: &mut Vec<T>, surprise: impl Fn(&T) -> f64) {
        found.sort_by(|a, b| surprise(b).total_cmp(&surprise(a)));
        if self.top > 0 {
            found.truncate(self.top);
        }
    }
}

/// The likeliest class. In a tie the first wins.
fn argmax<P: PartialOrd>(chances: &[P]) -> usize {
    (0..chances.len()).fold(0, |best, class| if chances[class] > chances[best] { class } else { best })
}
