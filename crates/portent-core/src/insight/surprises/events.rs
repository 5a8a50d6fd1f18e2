//! Events of an unexpected type or timing.

use std::sync::Arc;

use super::{Search, argmax};
use crate::error::Result;
use crate::event::{Event, Log, Position, Time};
use crate::model::{Model, Predictor, Tracker};
use crate::progress::Progress;
use crate::question::Lookback;
use crate::question::segment::{Segment, Segmenter};
use crate::question::stream::{Emit, Stream};

/// Long sequences are scored in segments of this many events, so that threads can share them.
const SEGMENT: usize = 4096;
/// The cap on the surprisal of a type or a wait. The model cannot tell smaller chances apart.
const MOST: f64 = 30.0;

/// What was oddest about an event.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reason {
    Type,
    /// The event's type was unseen in training.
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

#[derive(Debug, Clone)]
pub struct Surprise {
    pub sequence: Arc<str>,
    pub event: Event,
    pub previous: Event,
    pub reason: Reason,
    /// −ln of the chance of an event at least this odd.
    pub surprise: f64,
    /// The probability of the event's type, given its wait.
    pub probability: f64,
    /// The likeliest class, or `None` if that was no event at all.
    pub expected: Option<usize>,
    /// The median wait.
    pub expected_wait: f64,
}

/// The most surprising events, each scored on its past alone. A sequence's first event is not scored.
pub fn surprises(
    log: &dyn Log,
    model: &Model,
    search: &Search,
    progress: &dyn Progress,
) -> Result<Vec<Surprise>> {
    let predictor = search.predictor.or(model.trained()).unwrap_or(Predictor::Fitted);
    let lookback = Lookback::new(model, &[predictor]);
    let is_whole = search.sequence.is_none() && search.since.is_none() && search.at.is_none();
    progress.start("Judging", "events", is_whole.then_some(log.summary()?.events));
    let read = |emit: Emit<Segment>| {
        search.each_sequence(log, |sequence| {
            let from = Position::before(sequence.id, search.since.unwrap_or(Time::MIN));
            let past = if sequence.first_time < from.time { lookback.read(log, from)? } else { Vec::new() };
            let segment = Segment::new(sequence.name, past, sequence.last_time);
            Segmenter { lookback, length: SEGMENT }.walk(log, segment, from, search.at, emit)
        })
    };
    let mut found = Vec::new();
    let score = |tracker: &mut Tracker, segment: &Segment| score(model, tracker, segment);
    Stream { batch: 1024, progress }.map(read, &model.tracker(predictor)?, score, |_, scored| {
        found.extend(scored.into_iter().flatten());
        if search.top > 0 {
            search.keep_top(&mut found, |event| event.surprise);
        }
        Ok(())
    })?;
    search.keep_top(&mut found, |event| event.surprise);
    Ok(found)
}

fn score(model: &Model, tracker: &mut Tracker, segment: &Segment) -> Vec<Surprise> {
    let events = &segment.events;
    let sequence: Arc<str> = segment.sequence.as_str().into();
    let start = segment.own().start.max(1).min(events.len());
    tracker.replay(&events[..start]);
    (start..events.len()).map(|index| score_event(model, tracker, &sequence, &events[..=index])).collect()
}

/// Scores the last of these events, and then has the tracker observe it.
fn score_event(model: &Model, tracker: &mut Tracker, sequence: &Arc<str>, events: &[Event]) -> Surprise {
    let (previous, event) = (events[events.len() - 2], events[events.len() - 1]);
    let wait = model.clock.between(previous.time, event.time);
    let distribution = tracker.wait();
    let expected_wait = distribution.quantile(0.0, 0.5);
    let usual = tracker.classes_after(expected_wait);
    let shares = tracker.classes_after(wait);
    tracker.observe(event);

    // Each surprisal is −ln of the chance of something at least as odd.
    let surprisal = |log_chance: f64| (-log_chance).clamp(0.0, MOST);
    let share = model.vocabulary.class(event.kind).map(|class| shares[class]);
    let of_type = match share {
        Some(own) => (Reason::Type, f64::from(shares.iter().filter(|&&other| other <= own).sum::<f32>())),
        // Training never saw this type, so it is taken to be far rarer than one in all the training events.
        None => (Reason::New, 1.0 / (model.events as f64 + 1.0).powi(2)),
    };
    let of_type = (of_type.0, surprisal(of_type.1.ln()));
    // The chances are doubled for a two-sided test, since a wait may be too short or too long.
    let twice = std::f64::consts::LN_2;
    let timings = [
        (Reason::Early, surprisal((-distribution.log_survival(wait).exp_m1()).ln() + twice)),
        (Reason::Late, surprisal(distribution.log_survival_before(wait) + twice)),
        (Reason::Revived, surprisal((-distribution.nothing(0.0)).ln_1p() + twice)),
    ];
    let rarer = |a: (Reason, f64), b: (Reason, f64)| if b.1 > a.1 { b } else { a };
    let of_timing = timings.into_iter().fold(timings[0], rarer);
    // Fisher's method: two independent p-values with the product p combine into p · (1 − ln p).
    let both = of_type.1 + of_timing.1;
    let reason = rarer(of_type, of_timing).0;
    let instead = if reason == of_type.0 { shares } else { usual };
    Surprise {
        sequence: sequence.clone(),
        event,
        previous,
        reason,
        surprise: both - both.ln_1p(),
        probability: share.map_or(0.0, f64::from),
        expected: (reason != Reason::Revived).then(|| argmax(&instead)),
        expected_wait,
    }
}
