//! What a cue contributes to `fitted`, measured by hiding it.

use super::attribution::{Attribution, Occurrence};
use crate::event::{Event, TypeId};
use crate::model::Tracker;

/// The past is cut to this many events, both with the cue and without it.
const WINDOW: usize = 32;
/// The link of rank r is measured at `TRIALS / (r + HEAD)` occurrences, so that the cost grows only with the logarithm
/// of the number of links.
const TRIALS: usize = 4000;
const HEAD: usize = 30;

impl Attribution<'_> {
    /// The outcome's rate with the cue's events, over its rate with their type hidden. The result is a geometric mean
    /// over the outcome's occurrences that follow the cue. The hidden events keep their times, so that both rates are
    /// for the same wait.
    pub fn effect(&self, fitted: &mut Tracker, cue: usize, outcome: usize, rank: usize) -> Option<f64> {
        let is_cue = |event: &Event| self.model.vocabulary.class(event.kind) == Some(cue);
        let most = TRIALS / (rank + HEAD);
        if most == 0 {
            return None;
        }
        let window = |&(excerpt, index): &Occurrence| {
            let events = &self.excerpts[excerpt].events;
            (&events[index.saturating_sub(WINDOW)..index], events[index])
        };
        let windows = self.occurrences[outcome].iter().map(window);
        let cued: Vec<_> = windows.filter(|(past, _)| past.iter().any(is_cue)).collect();
        let trials = most.min(cued.len());
        let hide =
            |event: &Event| if is_cue(event) { Event { kind: TypeId::UNKNOWN, ..*event } } else { *event };
        let mut total = 0.0;
        for trial in 0..trials {
            let (past, event) = cued[(2 * trial + 1) * cued.len() / (2 * trials)];
            let hidden: Vec<Event> = past.iter().map(hide).collect();
            let wait = self.model.clock.between(past[past.len() - 1].time, event.time);
            total += log_rate(fitted, past, wait, outcome) - log_rate(fitted, &hidden, wait, outcome);
        }
        (trials > 0).then(|| (total / trials as f64).exp())
    }
}

fn log_rate(tracker: &mut Tracker, past: &[Event], wait: f64, class: usize) -> f64 {
    tracker.replay(past);
    let distribution = tracker.wait();
    let share = tracker.classes_after(wait)[class];
    let log_hazard = distribution.log_density(wait) - distribution.log_survival_before(wait);
    log_hazard + (1.0 - distribution.nothing(wait)).max(1e-12).ln() + f64::from(share).max(1e-12).ln()
}
