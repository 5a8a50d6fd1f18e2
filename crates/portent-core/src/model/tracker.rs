//! Follows one sequence, event by event, and says what the model expects of it.

use super::fitted::Ensemble;
use super::paper::PaperState;
use super::survival::{Forecast, Marginals};
use super::{Model, NextEvent, Predictor, WaitDistribution};
use crate::event::{Event, Time};
use crate::hyperparameters::FIXED;

/// A sequence's past, as one predictor sees it. Clone it to branch a future.
///
/// Waits and delays count from the last event observed.
#[derive(Clone)]
pub struct Tracker<'m> {
    model: &'m Model,
    last: Option<Time>,
    /// Whether the last event says that the sequence is no longer watched.
    is_censored: bool,
    state: State<'m>,
}

#[derive(Clone)]
enum State<'m> {
    Paper(Box<PaperState<'m>>),
    Fitted(Box<Ensemble<'m>>),
}

impl<'m> Tracker<'m> {
    /// How many of a sequence's latest events a query needs to replay.
    pub const LOOKBACK: usize = FIXED.lookback + FIXED.adaptation_events;

    pub(crate) fn new(model: &'m Model, predictor: Predictor) -> Option<Self> {
        let state = match predictor {
            Predictor::Pairwise => State::Paper(Box::new(PaperState::new(model.pairwise.as_ref()?, None))),
            Predictor::Credit => State::Paper(Box::new(PaperState::new(
                model.pairwise.as_ref()?,
                Some(model.credit.as_ref()?),
            ))),
            Predictor::Fitted => State::Fitted(Box::new(Ensemble::new(model.fitted.as_ref()?))),
        };
        Some(Self { model, last: None, is_censored: false, state })
    }

    /// The time of the last event observed.
    pub fn last_time(&self) -> Option<Time> {
        self.last
    }

    /// Forgets the past and takes these events, in time order, in its place. This is much cheaper
    /// than observing each, and than making a new tracker.
    pub fn replay(&mut self, events: &[Event]) {
        self.replay_adapting(events, FIXED.adaptation_events);
    }

    /// Replays without adapting the tempo and the habits' weight, which is most of the work. Use it only before
    /// [`Self::marginals`], the one answer that does not depend on them.
    pub(crate) fn replay_unadapted(&mut self, events: &[Event]) {
        self.replay_adapting(events, 0);
    }

    fn replay_adapting(&mut self, events: &[Event], latest: usize) {
        (self.last, self.is_censored) = (None, false);
        match &mut self.state {
            State::Paper(state) => state.clear(),
            State::Fitted(ensemble) => ensemble.clear(),
        }
        for (index, &event) in events.iter().enumerate() {
            self.take(event, events.len() - index <= latest);
        }
    }

    /// Takes the sequence's next event. An event of a type unseen in training only moves the time.
    pub fn observe(&mut self, event: Event) {
        self.take(event, true);
    }

    fn take(&mut self, event: Event, scored: bool) {
        let model = self.model;
        let elapsed = self.last.replace(event.time).map_or(0.0, |last| model.clock.between(last, event.time));
        let class = model.vocabulary.class(event.kind);
        self.is_censored = model.ends.censors(class);
        match &mut self.state {
            State::Paper(state) => state.observe(elapsed, class),
            State::Fitted(ensemble) => ensemble.observe(&event, elapsed, class, scored),
        }
    }

    /// The paper's timeline: the logarithm of each class's rate after this delay. `fitted` has none.
    pub fn log_rates(&mut self, delay: f64) -> Option<Vec<f64>> {
        match &mut self.state {
            State::Paper(state) => Some(state.log_rates(delay)),
            State::Fitted(_) => None,
        }
    }

    /// The whole future after this silence, if this is `fitted` and the survival stage is trained.
    pub fn forecast(&mut self, silence: f64) -> Option<Forecast<'m>> {
        let State::Fitted(ensemble) = &self.state else { return None };
        let past = ensemble.history().habits().latest().map(|(class, _)| class).collect();
        let marginals = self.marginals(silence)?;
        Some(Forecast::new(marginals, &self.next_event_between(silence, f64::INFINITY), silence, past))
    }

    /// The survival networks' own curves, without the bounds of the next event. They cost far less.
    pub(crate) fn marginals(&mut self, silence: f64) -> Option<Marginals<'m>> {
        let State::Fitted(ensemble) = &mut self.state else { return None };
        Some(Marginals::after(self.model.survival.as_ref()?, self.model.clock, ensemble, silence))
    }

    /// The chance that no event will ever follow, after this silence. It is the `(nothing)` of the next event.
    pub fn chance_over(&mut self, silence: f64) -> f64 {
        self.wait().nothing(silence)
    }

    /// Whether the sequence is over. This one rule decides which sequences are open, and which have met their end.
    /// One that is no longer watched is not open either.
    pub fn is_over(&mut self, silence: f64) -> bool {
        self.is_censored || !self.model.ends.is_endless && self.chance_over(silence) >= 0.5
    }

    /// When the next event comes, if at all.
    pub fn wait(&mut self) -> WaitDistribution<'m> {
        match &mut self.state {
            State::Fitted(ensemble) => ensemble.wait(),
            State::Paper(_) => self.next_event().wait,
        }
    }

    /// Each class's probability, given that the next event comes after exactly this wait.
    pub fn classes_after(&mut self, wait: f64) -> Vec<f32> {
        let model = self.model;
        match &mut self.state {
            State::Paper(state) => {
                state.shortlist().spread(&compete(&state.output_log_rates(wait)).1, |share| share as f32)
            }
            State::Fitted(ensemble) => {
                ensemble.shortlist().spread(ensemble.outputs_in(model.bins.of(wait)), |share| share as f32)
            }
        }
    }

    /// The whole distribution of the next event. It costs about as much as twenty calls of
    /// [`Self::classes_after`].
    pub fn next_event(&mut self) -> NextEvent<'m> {
        self.next_event_between(0.0, f64::INFINITY)
    }

    /// A cheaper [`Self::next_event`], which is valid only for waits from `silence` to `until`.
    pub fn next_event_between(&mut self, silence: f64, until: f64) -> NextEvent<'m> {
        let bins = &self.model.bins;
        let shortlist = match &mut self.state {
            State::Fitted(ensemble) => ensemble.shortlist(),
            State::Paper(state) => state.shortlist(),
        };
        let outputs = shortlist.outputs();
        let asked = bins.of(bins.round_down(silence))..=bins.of(until);
        let mut shares = vec![1.0; bins.len() * outputs];
        let wait = match &mut self.state {
            State::Fitted(ensemble) => {
                for bin in asked {
                    shares[bin * outputs..][..outputs].copy_from_slice(ensemble.outputs_in(bin));
                }
                ensemble.wait()
            }
            // The rates are competing hazards. They say nothing of ties, which get the log's own share.
            State::Paper(state) => {
                let hazard = |bin| {
                    if !asked.contains(&bin) {
                        return 1.0;
                    }
                    let (log_total, by_output) = compete(&state.output_log_rates(bins.middle(bin)));
                    shares[bin * outputs..][..outputs].copy_from_slice(&by_output);
                    match bin {
                        0 => -(-bins.tie_share).ln_1p(),
                        _ => (log_total + bins.width(bin).ln()).clamp(-40.0, 3.0).exp(),
                    }
                };
                WaitDistribution::new(bins, None, (0..bins.len()).map(hazard).collect(), f64::NEG_INFINITY)
            }
        };
        NextEvent::new(wait, shortlist, shares)
    }
}

/// The logarithm of the rates' sum, and each one's share of it.
fn compete(log_rates: &[f64]) -> (f64, Vec<f32>) {
    let top = log_rates.iter().copied().fold(f64::MIN, f64::max);
    let relative: Vec<f64> = log_rates.iter().map(|rate| (rate - top).max(-30.0).exp()).collect();
    let total: f64 = relative.iter().sum();
    (top + total.ln(), relative.iter().map(|rate| (rate / total) as f32).collect())
}
