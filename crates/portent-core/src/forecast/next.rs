//! What comes next, and when.

use crate::error::Result;
use crate::event::Event;
use crate::model::{Model, Predictor, Tracker};
use crate::progress::Progress;
use crate::question::{Lookback, Origin, Query, QuerySummary};

/// Which waits, counted from now, a question is about.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum When {
    #[default]
    Ever,
    /// Counts only a next event that comes within this duration.
    Within(f64),
    /// Assumes that the next event comes after exactly this wait.
    After(f64),
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Options {
    /// How many rows to list for each sequence. Zero lists all.
    pub top: usize,
    pub when: When,
}

/// One thing that may come next.
#[derive(Debug, Clone, Copy)]
pub struct Candidate {
    /// `None` for no event at all, or none in the time asked about.
    pub class: Option<usize>,
    pub probability: f64,
    /// The 10%, 50% and 90% points of its wait from now, given that it is next.
    pub waits: Option<[f64; 3]>,
}

pub struct Row<'a> {
    pub origin: &'a Origin,
    /// The likeliest candidate has the rank 1.
    pub rank: usize,
    pub kind: &'a str,
    pub candidate: Candidate,
}

/// Hands `take` each sequence's candidates, likeliest first, a batch of sequences at a time.
pub fn next(
    query: &Query,
    options: Options,
    progress: &dyn Progress,
    mut take: impl FnMut(&[Row]),
) -> Result<QuerySummary> {
    let names = query.model.vocabulary.names();
    let ask = |tracker: &mut Tracker, origin: &Origin| candidates(tracker, origin.silence, options);
    query.origins().map(2048, progress, ask, |origins, answers| {
        let rows = origins.iter().zip(answers).flat_map(|(origin, candidates)| {
            candidates.into_iter().zip(1..).map(move |(candidate, rank)| Row {
                origin,
                rank,
                kind: candidate.class.map_or(query.model.vocabulary.nothing(), |class| &names[class]),
                candidate,
            })
        });
        take(&rows.collect::<Vec<_>>());
        Ok(())
    })
}

/// The default predictor's candidates for the next event, after a past in time order and this silence.
pub fn after(model: &Model, past: &[Event], silence: f64, options: Options) -> Result<Vec<Candidate>> {
    let predictor = model.trained().unwrap_or(Predictor::Fitted);
    let mut tracker = model.tracker(predictor)?;
    tracker.replay(Lookback::new(model, &[predictor]).trim(past));
    Ok(candidates(&mut tracker, silence, options))
}

/// What may follow a tracker's past after this silence, likeliest first.
pub fn candidates(tracker: &mut Tracker, silence: f64, options: Options) -> Vec<Candidate> {
    let within = match options.when {
        When::Ever => f64::INFINITY,
        When::Within(within) => within,
        When::After(wait) => {
            let shares = tracker.classes_after(silence + wait);
            let total: f64 = shares.iter().map(|&share| f64::from(share)).sum();
            let probabilities = shares.iter().map(|&share| f64::from(share) / total);
            return ranked(probabilities, None, options.top, |_| [wait; 3]);
        }
    };
    let until = silence + within;
    let next_event = tracker.next_event_between(silence, until);
    let never = next_event.wait.nothing(silence);
    let follows = next_event.wait.something(silence);
    let given_some = next_event.probabilities(silence, until);
    let too_late = if within.is_finite() { (1.0 - given_some.iter().sum::<f64>()).max(0.0) } else { 0.0 };
    let nothing = (within.is_finite() || never > 0.0).then_some(never + follows * too_late);
    let quantiles = next_event.quantiles(silence, until, [0.1, 0.5, 0.9]);
    let from_now = |class| quantiles(class).map(|wait| (wait - silence).clamp(0.0, within));
    ranked(given_some.iter().map(|probability| follows * probability), nothing, options.top, from_now)
}

fn ranked(
    probabilities: impl Iterator<Item = f64>,
    nothing: Option<f64>,
    top: usize,
    waits: impl Fn(usize) -> [f64; 3],
) -> Vec<Candidate> {
    let classes = probabilities.enumerate().map(|(class, probability)| (Some(class), probability));
    let mut all: Vec<_> = classes.chain(nothing.map(|probability| (None, probability))).collect();
    all.sort_by(|a, b| b.1.total_cmp(&a.1));
    all.truncate(if top == 0 { usize::MAX } else { top });
    let candidate = |(class, probability): (Option<usize>, f64)| Candidate {
        class,
        probability,
        waits: class.filter(|_| probability > 0.0).map(&waits),
    };
    all.into_iter().map(candidate).collect()
}
