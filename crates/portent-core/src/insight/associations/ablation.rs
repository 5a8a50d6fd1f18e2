//! What a cue contributes to `fitted`, measured by hiding it.

use super::attribution::Occurrence;
use crate::event::{Event, TypeId};
use crate::model::{Model, Predictor, Tracker};
use crate::question::excerpts::Excerpt;

/// The past is cut to this many events, both with the cue and without it.
const WINDOW: usize = 32;
/// The link of rank r is measured at `TRIALS / (r + HEAD)` occurrences, so that the cost grows only with the logarithm
/// of the number of links.
const TRIALS: usize = 4000;
const HEAD: usize = 30;

#[derive(Clone)]
pub(crate) struct Ablation<'a> {
    model: &'a Model,
    tracker: Tracker<'a>,
    excerpts: &'a [Excerpt],
    /// The occurrences of each class.
    occurrences: &'a [Vec<Occurrence>],
}

impl<'a> Ablation<'a> {
    /// Returns `None` until `fitted` is trained.
    pub fn new(
        model: &'a Model,
        excerpts: &'a [Excerpt],
        occurrences: &'a [Vec<Occurrence>],
    ) -> Option<Self> {
        model.learned(Predictor::Fitted)?;
        Some(Self { model, tracker: model.tracker(Predictor::Fitted).ok()?, excerpts, occurrences })
    }

    /// The outcome's rate with the cue's events, over its rate with their type hidden. The result is a geometric mean
    /// over the outcome's occurrences that follow the cue. The hidden events keep their times, so that both rates are
    /// for the same wait.
    pub fn effect(&mut self, cue: usize, outcome: usize, rank: usize) -> Option<f64> {
        let vocabulary = &self.model.vocabulary;
        let excerpts = self.excerpts;
        let is_cue = |event: &Event| vocabulary.class(event.kind) == Some(cue);
        let most = TRIALS / (rank + HEAD);
        if most == 0 {
            return None;
        }
        let window = |&(excerpt, index): &Occurrence| {
            (&excerpts[excerpt].events[index.saturating_sub(WINDOW)..index], excerpts[excerpt].events[index])
        };
        let cued: Vec<_> = self.occurrences[outcome]
            .iter()
            .map(window)
            .filter(|(past, _)| past.iter().any(is_cue))
            .collect();
        let trials = most.min(cued.len());
        if trials == 0 {
            return None;
        }
        let mut total = 0.0;
        for trial in 0..trials {
            let (past, event) = cued[(2 * trial + 1) * cued.len() / (2 * trials)];
            let hide = |event: &Event| {
                if is_cue(event) { Event { kind: TypeId::UNKNOWN, ..*event } } else { *event }
            };
            let hidden: Vec<Event> = past.iter().map(hide).collect();
            total += self.log_rate(past, event, outcome) - self.log_rate(&hidden, event, outcome);
        }
        Some((total / trials as f64).exp())
    }

    fn log_rate(&mut self, past: &[Event], event: Event, class: usize) -> f64 {
        self.tracker.replay(past);
        let wait = self.model.clock.between(past[past.len() - 1].time, event.time);
        let distribution = self.tracker.wait();
        let share = self.tracker.classes_after(wait)[class];
        let log_hazard = distribution.log_density(wait) - distribution.log_survival_before(wait);
        log_hazard + (1.0 - distribution.nothing(wait)).max(1e-12).ln() + f64::from(share).max(1e-12).ln()
    }
}
