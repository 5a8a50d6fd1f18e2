//! Expected future reward, V = ∫ A·p(δ) · g(δ) dδ, and its prediction error.

use rayon::prelude::*;

use super::{Sampling, Wanted, for_counts};
use crate::error::{Error, Result};
use crate::event::{Event, Time};
use crate::model::{Model, Predictor, Tracker};
use crate::progress::Progress;
use crate::question::{Origin, Query, QuerySummary, Windows};

/// Within a window this wide in ln δ, 1/δ is within 2.5% of its value at the middle.
const WINDOW: f64 = 0.05;
const MOST_WINDOWS: f64 = 1000.0;

/// g: how much less a later reward counts.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Discount {
    /// Every reward before the horizon counts in full.
    #[default]
    None,
    /// A reward counts as its amount over its delay.
    Hyperbolic,
}

#[derive(Debug, Clone, Default)]
pub struct Options {
    /// The reward A of each type, by name.
    pub rewards: Vec<(String, f64)>,
    /// Default: from the model.
    pub horizon: Option<f64>,
    pub discount: Discount,
    pub sampling: Sampling,
}

#[derive(Clone)]
pub struct ValueFunction<'m> {
    model: &'m Model,
    predictor: Predictor,
    /// The reward of each class.
    rewards: Vec<f64>,
    windows: Windows,
    /// The discount g in each window.
    weights: Vec<f64>,
    sampling: Sampling,
}

/// The value V, and how many of its paths were capped.
#[derive(Debug, Clone, Copy)]
pub struct Estimate {
    pub value: f64,
    pub capped: u64,
}

impl<'m> ValueFunction<'m> {
    pub fn new(query: &Query<'m>, options: &Options) -> Result<Self> {
        options.sampling.check()?;
        let model = query.model;
        if options.rewards.is_empty() {
            return Err(Error::usage("no type has a reward").with_fix("give ‹reward› as TYPE=AMOUNT"));
        }
        let mut rewards = vec![None; model.vocabulary.len()];
        for (name, amount) in &options.rewards {
            if rewards[query.types.class(name)?].replace(*amount).is_some() {
                return Err(
                    Error::usage(format!("the type {name:?} has two rewards")).with_fix("give it one")
                );
            }
        }
        let horizon = Windows::horizon_of(model, options.horizon)?;
        let shortest = model.grid.shortest;
        let (windows, weights) = match options.discount {
            Discount::None => (Windows::whole(horizon), vec![1.0]),
            Discount::Hyperbolic => {
                let count = ((horizon / shortest).ln() / WINDOW).ceil().clamp(0.0, MOST_WINDOWS) as usize + 1;
                let windows = Windows::spaced(shortest, horizon, count);
                // Delays below the first node read as the first node, as ages do.
                let weights =
                    windows.spans().map(|(start, end)| 1.0 / shortest.max((start + end) / 2.0)).collect();
                (windows, weights)
            }
        };
        let sampling = options.sampling.brief_if(!query.is_single());
        let rewards = rewards.into_iter().map(Option::unwrap_or_default).collect();
        Ok(Self { model, predictor: query.predictor, rewards, windows, weights, sampling })
    }

    pub fn horizon(&self) -> f64 {
        self.windows.horizon()
    }

    /// The value V, from a tracker that has replayed the origin's past.
    pub fn worth(&self, tracker: &mut Tracker<'m>, from: &Origin) -> Estimate {
        let rewarded: Vec<usize> =
            (0..self.rewards.len()).filter(|&class| self.rewards[class] != 0.0).collect();
        let forecaster = for_counts(self.model, self.predictor, self.sampling, self.horizon());
        let counts = forecaster.counts(tracker, from, Wanted::Classes(&rewarded), &self.windows);
        let worth = |(counts, &class): (&[f64], &usize)| {
            self.rewards[class]
                * counts.iter().zip(&self.weights).map(|(count, weight)| count * weight).sum::<f64>()
        };
        let value = counts.expected.chunks(self.weights.len()).zip(&counts.classes).map(worth).sum();
        Estimate { value, capped: counts.capped }
    }

    /// The value V at `now` after another past. `fitted` says nothing of a sequence that has not begun.
    fn worth_after(
        &self,
        tracker: &Tracker<'m>,
        sequence: &str,
        events: &[Event],
        now: Time,
    ) -> Option<Estimate> {
        (!events.is_empty() || self.predictor != Predictor::Fitted).then(|| {
            let mut tracker = tracker.clone();
            tracker.replay(events);
            self.worth(
                &mut tracker,
                &Origin::new(self.model.clock, sequence.to_owned(), events.to_vec(), now),
            )
        })
    }
}

/// One sequence's value now.
pub struct Row<'a> {
    pub origin: &'a Origin,
    pub worth: Estimate,
    /// The value without the supposed events, if there are any.
    pub otherwise: Option<Estimate>,
}

/// Hands `take` each sequence's value, a batch at a time.
pub fn value<'m>(
    query: &Query<'m>,
    function: &ValueFunction<'m>,
    progress: &dyn Progress,
    mut take: impl FnMut(&[Row]),
) -> Result<QuerySummary> {
    let supposed = query.options.supposed.len();
    let ask = |tracker: &mut Tracker<'m>, from: &Origin| {
        let real = (supposed > 0).then(|| &from.events[..from.events.len() - supposed]);
        let otherwise = real.and_then(|real| function.worth_after(tracker, &from.sequence, real, from.now));
        (function.worth(tracker, from), otherwise)
    };
    query.origins().map(64, progress, ask, |origins, answers| {
        let rows =
            origins.iter().zip(answers).map(|(origin, (worth, otherwise))| Row { origin, worth, otherwise });
        take(&rows.collect::<Vec<_>>());
        Ok(())
    })
}

/// One step of a trace: an event, or the silence from the last one until now.
pub struct Step<'a> {
    pub sequence: &'a str,
    pub time: Time,
    pub kind: &'a str,
    pub reward: f64,
    pub worth: Estimate,
    /// E = reward + V(now) − V(before), where before is just after the step before.
    pub error: Option<f64>,
}

/// Hands `take` one step for each of a sequence's `last` events (zero means all), and one for the silence since.
pub fn trace<'m>(
    query: &Query<'m>,
    function: &ValueFunction<'m>,
    last: usize,
    progress: &dyn Progress,
    mut take: impl FnMut(&[Step]),
) -> Result<QuerySummary> {
    let lookback = query.lookback();
    let last = if last == 0 { usize::MAX } else { last };
    let function = &ValueFunction { sampling: function.sampling.brief_if(true), ..function.clone() };
    let ask = |tracker: &mut Tracker<'m>, from: &Origin| -> Vec<(usize, Time, Option<Estimate>)> {
        let events = &from.events;
        let after_each = (events.len().saturating_sub(last)..=events.len())
            .map(|seen| (seen, events[seen.saturating_sub(1)].time));
        let points: Vec<_> =
            after_each.chain((from.silence > 0.0).then_some((events.len(), from.now))).collect();
        let worth = |seen: usize, now| {
            function.worth_after(tracker, &from.sequence, lookback.trim(&events[..seen]), now)
        };
        points.into_par_iter().map(|(seen, now)| (seen, now, worth(seen, now))).collect()
    };
    query.origins().longer_by(last).map(16, progress, ask, |origins, answers| {
        let mut steps = Vec::new();
        for (from, points) in origins.iter().zip(&answers) {
            for (&(seen_before, _, before), &(seen, time, worth)) in points.iter().zip(&points[1..]) {
                let kind = (seen > seen_before).then(|| from.events[seen - 1].kind);
                let class = kind.and_then(|kind| query.model.vocabulary.class(kind));
                let reward = class.map_or(0.0, |class| function.rewards[class]);
                let kind = kind.map_or("(now)", |kind| query.types.name(kind));
                steps.extend(worth.map(|worth| {
                    let error = before.map(|before| reward + worth.value - before.value);
                    Step { sequence: &from.sequence, time, kind, reward, worth, error }
                }));
            }
        }
        take(&steps);
        Ok(())
    })
}
