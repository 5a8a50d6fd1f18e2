//! Which sequences of a log have ended, in hindsight and by counts alone.
//!
//! A score needs a truth that does not come from the model that it scores. Where ends are not declared, a life
//! table of the waits after each type gives one. With S(t) the share of a type's events that are not followed
//! within t, a sequence that has been silent for t since such an event has ended if S(∞) / S(t) ≥ ½.

use std::ops::Range;

use super::Outcome;
use crate::error::Result;
use crate::event::{Event, Log, LoggedEvent, Scope, Tail, Time};
use crate::features::Over;
use crate::model::Model;

/// The life table has this many intervals for each doubling of the wait, and reaches this many doublings below
/// the log's span.
const PER_DOUBLING: f64 = 4.0;
const DOUBLINGS: f64 = 40.0;
const INTERVALS: usize = (PER_DOUBLING * DOUBLINGS) as usize + 1;

pub(crate) struct EndTable<'m> {
    model: &'m Model,
    span: f64,
    /// For each row of the life table, the first interval in which a silence means the end.
    thresholds: Vec<usize>,
    /// The silence within which nine in ten ends have shown.
    pub delay: f64,
}

/// The waits that end in one interval: with another event, or with the end of the log.
#[derive(Clone, Copy, Default)]
struct Exits {
    followed: f64,
    censored: f64,
}

impl<'m> EndTable<'m> {
    /// The table for an outcome's labels. Only an inferred end needs the log to be read.
    pub fn for_outcome(log: &dyn Log, model: &'m Model, outcome: &Outcome<usize>) -> Result<Self> {
        if outcome.is_inferred_end(model) {
            return Self::count(log, model);
        }
        Ok(Self { model, span: 0.0, thresholds: Vec::new(), delay: 0.0 })
    }

    /// Reads the whole log, unless the ends are declared.
    pub fn count(log: &dyn Log, model: &'m Model) -> Result<Self> {
        Self::count_until(log, model, log.summary()?.now)
    }

    /// Reads the log up to a time, unless the ends are declared.
    pub fn count_until(log: &dyn Log, model: &'m Model, now: Time) -> Result<Self> {
        Self::of_waits(model, log.summary()?.start..now, |count| {
            let mut previous: Option<LoggedEvent> = None;
            log.scan(Scope { cutoff: Some(now), ..Scope::ALL }, &mut |logged| {
                if let Some(before) = previous.replace(logged) {
                    let is_same_sequence = before.position.sequence == logged.position.sequence;
                    count(before.event(), is_same_sequence.then_some(logged.position.time));
                }
            })?;
            if let Some(last) = previous {
                count(last.event(), None);
            }
            Ok(())
        })
    }

    /// `read` passes on each event of a log that runs over `times`, with the time of the next in its sequence.
    pub fn of_waits(
        model: &'m Model,
        times: Range<Time>,
        read: impl FnOnce(&mut dyn FnMut(Event, Option<Time>)) -> Result<()>,
    ) -> Result<Self> {
        let span = model.clock.between(times.start, times.end);
        let mut table = Self { model, span, thresholds: Vec::new(), delay: 0.0 };
        if model.ends.is_declared {
            return Ok(table);
        }
        let mut rows = vec![[Exits::default(); INTERVALS]; model.vocabulary.common() + 1];
        read(&mut |event, next| {
            let exits = &mut rows[table.row(event)];
            match (next, model.tail) {
                (Some(time), _) => exits[table.interval(event.time, time)].followed += 1.0,
                (None, Tail::Open) => exits[table.interval(event.time, times.end)].censored += 1.0,
                (None, Tail::Cut) => exits[INTERVALS - 1].censored += 1.0,
            }
        })?;
        table.thresholds = rows.iter().map(threshold).collect();
        // By the threshold that they passed, the sequences that have ended.
        let mut ended = [0.0; INTERVALS + 1];
        for (row, &threshold) in rows.iter().zip(&table.thresholds) {
            ended[threshold] += row[threshold..].iter().map(|exits| exits.censored).sum::<f64>();
        }
        let mut left = 0.9 * ended.iter().sum::<f64>();
        let interval = ended.iter().position(|count| {
            left -= count;
            left <= 0.0
        });
        table.delay = span * (interval.unwrap_or(0) as f64 / PER_DOUBLING - DOUBLINGS).exp2();
        Ok(table)
    }

    /// Whether a sequence has ended with this event, given that no other had come by `known_until`.
    pub fn has_ended(&self, last: Event, known_until: Time) -> bool {
        let ends = &self.model.ends;
        if self.thresholds.is_empty() || self.model.censors(last) {
            return self.model.over_after(last) == Over::Yes;
        }
        // The silence after a cut tail was not observed, so the type alone must decide.
        let silent_until = if ends.tail == Tail::Open { known_until } else { last.time };
        self.interval(last.time, silent_until) >= self.thresholds[self.row(last)]
    }

    /// The time from which a sequence has ended if no event follows this one, unless it never does.
    pub fn ends_at(&self, last: Event) -> Option<Time> {
        if self.has_ended(last, last.time) {
            return Some(last.time);
        }
        let is_by_silence = self.model.tail == Tail::Open && !self.model.censors(last);
        let interval =
            *self.thresholds.get(self.row(last)).filter(|&&own| is_by_silence && own < INTERVALS)?;
        Some(
            self.model
                .clock
                .after(last.time, self.span * (interval as f64 / PER_DOUBLING - DOUBLINGS).exp2()),
        )
    }

    /// Rare and unknown types share the last row.
    fn row(&self, event: Event) -> usize {
        let common = self.model.vocabulary.common();
        self.model.vocabulary.class(event.kind).map_or(common, |class| class.min(common))
    }

    fn interval(&self, from: Time, to: Time) -> usize {
        let doublings = (self.model.clock.between(from, to) / self.span).log2() + DOUBLINGS;
        ((PER_DOUBLING * doublings) as usize).min(INTERVALS - 1)
    }
}

/// The first interval from whose start a wait is more likely never to end than to end, by Kaplan and Meier's estimate.
fn threshold(intervals: &[Exits; INTERVALS]) -> usize {
    let mut at_risk = 0.0;
    let mut never = 1.0;
    for (interval, exits) in intervals.iter().enumerate().rev() {
        at_risk += exits.followed + exits.censored;
        never *= 1.0 - exits.followed / at_risk.max(1.0);
        if never < 0.5 {
            return interval + 1;
        }
    }
    0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_silence_means_the_end_once_most_such_silences_are_never_broken() {
        let table = |exits: &[(usize, f64, f64)]| {
            let mut intervals = [Exits::default(); INTERVALS];
            for &(interval, followed, censored) in exits {
                intervals[interval] = Exits { followed, censored };
            }
            threshold(&intervals)
        };
        assert_eq!(table(&[(10, 40.0, 0.0), (90, 0.0, 60.0)]), 0);
        assert_eq!(table(&[(10, 70.0, 0.0), (20, 10.0, 0.0), (90, 0.0, 20.0)]), 11);
        // Silences that the log's end cut short are no evidence of an end.
        assert_eq!(table(&[(5, 0.0, 500.0), (20, 30.0, 0.0), (90, 0.0, 20.0)]), 21);
    }
}
