//! Events of an unexpected type or timing.

use std::ops::ControlFlow;
use std::sync::Arc;

use rayon::prelude::*;

use super::{Search, argmax};
use crate::batch::Batches;
use crate::error::Result;
use crate::event::{Event, Log, Position, Scope, Time};
use crate::model::{Model, Predictor, Tracker};
use crate::progress::Progress;
use crate::query::Lookback;

/// Long sequences are scored in parts of this many events, so that threads can share them.
const PART: usize = 4096;
/// No type or wait counts as less likely than e to the minus this: the model knows no more.
const MOST: f64 = 30.0;

/// What was oddest about an event.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reason {
    Type,
    /// Its type was unseen in training.
    New,
    Early,
    Late,
    /// The sequence seemed to be over.
    Revived,
}

impl Reason {
    pub fn name(self) -> &'static str {
        match self {
            Self::Type => "type",
            Self::New => "new type",
            Self::Early => "early",
            Self::Late => "late",
            Self::Revived => "seemed over",
        }
    }
}

/// An event, and what was expected instead.
#[derive(Debug, Clone)]
pub struct Surprise {
    pub sequence: Arc<str>,
    pub event: Event,
    pub previous: Event,
    pub reason: Reason,
    /// −ln of the chance of an event at least this odd.
    pub surprise: f64,
    /// Its type's probability, given its wait.
    pub probability: f64,
    /// The likeliest class, or `None` if that was no event at all.
    pub expected: Option<usize>,
    /// The median wait.
    pub expected_wait: f64,
}

/// Consecutive events of one sequence. Those from `start` on are scored.
struct Part {
    sequence: Arc<str>,
    events: Vec<Event>,
    start: usize,
}

/// The most surprising events, each scored on its past alone. A sequence's first event has none.
pub fn surprises(
    log: &dyn Log,
    model: &Model,
    search: &Search,
    progress: &dyn Progress,
) -> Result<Vec<Surprise>> {
    let predictor = search.predictor.or(model.trained()).unwrap_or(Predictor::Fitted);
    let tracker = model.tracker(predictor)?;
    let reach = Lookback::new(model, &[predictor]);
    let whole = search.sequence.is_none() && search.since.is_none() && search.at.is_none();
    progress.start("Judging", "events", Some(log.summary()?.events).filter(|_| whole));
    let mut found = Vec::new();
    let mut done = 0;
    let mut batches = Batches::new(1024, |parts: Vec<Part>| {
        let scored =
            parts.par_iter().map_init(|| tracker.clone(), |tracker, part| part.score(model, tracker));
        found.extend(scored.collect::<Vec<_>>().into_iter().flatten());
        if search.top > 0 {
            search.keep_top(&mut found, |event| event.surprise);
        }
        done += parts.iter().map(|part| (part.events.len() - part.start) as u64).sum::<u64>();
        progress.reach(done);
        Ok(())
    });
    search.each_sequence(log, |sequence| {
        let from = Position::before(sequence.id, search.since.unwrap_or(Time::MIN));
        let events = if sequence.first_time < from.time { reach.read(log, from)? } else { Vec::new() };
        let mut part = Part { sequence: sequence.name.into(), start: events.len(), events };
        let mut outcome = Ok(());
        log.walk_from(from, Scope::ALL, &mut |logged| {
            if outcome.is_err() || search.at.is_some_and(|at| logged.position.time > at) {
                return ControlFlow::Break(());
            }
            if part.events.len() - part.start == PART {
                let events = reach.trim(&part.events).to_vec();
                let next = Part { sequence: part.sequence.clone(), start: events.len(), events };
                outcome = batches.push(std::mem::replace(&mut part, next), PART);
            }
            part.events.push(logged.event());
            ControlFlow::Continue(())
        })?;
        let events = part.events.len();
        outcome.and_then(|()| batches.push(part, events))
    })?;
    batches.flush()?;
    progress.finish();
    search.keep_top(&mut found, |event| event.surprise);
    Ok(found)
}

impl Part {
    fn score(&self, model: &Model, tracker: &mut Tracker) -> Vec<Surprise> {
        let start = self.start.max(1).min(self.events.len());
        tracker.replay(&self.events[..start]);
        let score = |index: usize| {
            let surprise = self.score_event(model, tracker, index);
            tracker.observe(self.events[index]);
            surprise
        };
        (start..self.events.len()).map(score).collect()
    }

    fn score_event(&self, model: &Model, tracker: &mut Tracker, index: usize) -> Surprise {
        let previous = self.events[index - 1];
        let event = self.events[index];
        let wait = model.clock.between(previous.time, event.time);
        let distribution = tracker.wait();
        let expected_wait = distribution.quantile(0.0, 0.5);
        let usual = tracker.classes_after(expected_wait);
        let shares = tracker.classes_after(wait);

        // Each surprisal is −ln of the chance of something at least as odd.
        let surprisal = |log_chance: f64| (-log_chance).clamp(0.0, MOST);
        let share = model.vocabulary.class(event.kind).map(|class| shares[class]);
        let of_type = match share {
            Some(own) => (Reason::Type, f64::from(shares.iter().filter(|&&other| other <= own).sum::<f32>())),
            // Training never saw it, so it is rarer than once in all its events.
            None => (Reason::New, 1.0 / (model.events as f64 + 1.0).powi(2)),
        };
        let of_type = (of_type.0, surprisal(of_type.1.ln()));
        // Doubled, since a wait may be odd either way.
        let twice = std::f64::consts::LN_2;
        let timings = [
            (Reason::Early, surprisal((-distribution.log_survival(wait).exp_m1()).ln() + twice)),
            (Reason::Late, surprisal(distribution.log_survival_before(wait) + twice)),
            (Reason::Revived, surprisal((-distribution.nothing(0.0)).ln_1p() + twice)),
        ];
        let rarer = |a: (Reason, f64), b: (Reason, f64)| if b.1 > a.1 { b } else { a };
        let of_timing = timings.into_iter().fold(timings[0], rarer);
        // Fisher's method: two chances with the product p make one of p · (1 − ln p).
        let both = of_type.1 + of_timing.1;
        let reason = rarer(of_type, of_timing).0;
        let instead = if reason == of_type.0 { shares } else { usual };
        Surprise {
            sequence: self.sequence.clone(),
            event,
            previous,
            reason,
            surprise: both - both.ln_1p(),
            probability: share.map_or(0.0, f64::from),
            expected: (reason != Reason::Revived).then(|| argmax(instead.into_iter().map(f64::from)).0),
            expected_wait,
        }
    }
}
