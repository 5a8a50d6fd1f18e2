//! Which past events raised or lowered a prediction.

use super::next::{self, Candidate, When, candidates};
use super::outcome::{self, Limit, Target};
use crate::error::{Error, Result};
use crate::event::{Event, Time};
use crate::model::{Model, Predictor, Tracker};
use crate::progress::Progress;
use crate::query::{Origin, Query, QuerySummary, suppose};

/// How many of the latest events `fitted` leaves out in turn, unless asked otherwise.
const LATEST: usize = 30;
/// Keeps a factor finite and above zero.
const LARGEST_LOG: f64 = 700.0;

#[derive(Debug, Clone, Default)]
pub struct Options {
    /// Default: the likeliest next type.
    pub outcome: Option<String>,
    /// Explains the chance that this comes in time, in place of what comes next.
    pub target: Option<(Target, Limit)>,
    /// For the paper's predictors the delay is that of [`When::After`], or else the outcome's median wait.
    pub when: When,
    /// How many events to list, the strongest first. Zero lists all.
    pub top: usize,
    /// How many of the latest events `fitted` weighs.
    pub last: Option<usize>,
}

/// What a factor is owed to.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cause {
    /// The outcome's rate with no cue.
    BaseRate,
    Event(Event),
    /// The latest value of the attribute with this index: its code, and the time of the event that gave it.
    Value(usize, u16, Time),
    /// The events past [`Options::top`], together.
    Rest,
}

#[derive(Debug, Clone)]
pub struct Explanation {
    /// `None` for a target.
    pub outcome: Option<usize>,
    /// For `fitted` the probability of being next, for the others a rate.
    pub prediction: f64,
    /// The wait from now that the prediction is for, if it is for one.
    pub after: Option<f64>,
    /// With the logarithm of each one's factor.
    causes: Vec<(Cause, f64)>,
}

pub struct Row<'a> {
    pub sequence: &'a str,
    pub outcome: &'a str,
    pub explanation: &'a Explanation,
    pub cause: Cause,
    pub cue: &'a str,
    pub time: Option<Time>,
    /// How long before now.
    pub age: Option<f64>,
    pub factor: f64,
}

/// Hands `take` each sequence's causes, a batch of sequences at a time.
pub fn explain(
    query: &Query,
    options: &Options,
    progress: &dyn Progress,
    mut take: impl FnMut(&[Row]),
) -> Result<QuerySummary> {
    let model = query.model;
    let predictor = query.predictor;
    if predictor != Predictor::Fitted && matches!(options.when, When::Within(_)) {
        return Err(Error::usage(format!(
            "{} explains a rate at one moment, so ‹within› does not apply",
            predictor.name()
        ))
        .with_fix("give the moment with ‹after›"));
    }
    let asked = options.outcome.as_deref().map(|name| query.types.class(name)).transpose()?;
    options.target.iter().try_for_each(|_| outcome::check(query))?;
    let ask = |tracker: &mut Tracker, from: &Origin| {
        if let Some((target, limit)) = &options.target {
            let left = limit.left(model, from);
            let chance = |tracker: &mut Tracker, silence| {
                let forecast = tracker.forecast(silence).filter(|_| left >= 0.0);
                forecast.map_or(0.0, |mut forecast| target.curve(&mut forecast).chance(left))
            };
            return by_leaving_out(model, tracker, from, options, None, chance);
        }
        let (outcome, candidate) = candidate(tracker, from.silence, options.when, asked);
        match predictor {
            Predictor::Fitted => {
                let chance = |tracker: &mut Tracker, silence| {
                    self::candidate(tracker, silence, options.when, Some(outcome)).1.probability
                };
                by_leaving_out(model, tracker, from, options, Some(outcome), chance)
            }
            _ => by_terms(
                model,
                predictor,
                from,
                options.top,
                outcome,
                candidate.waits.map_or(0.0, |waits| waits[1]),
            ),
        }
    };
    query.answer(query.reach(), 256, progress, ask, |origins, explanations| {
        let mut rows = Vec::new();
        for (from, explanation) in origins.iter().zip(&explanations) {
            rows.extend(explanation.causes.iter().map(|&(cause, log_factor)| {
                let (cue, time) = match cause {
                    Cause::BaseRate => ("(base rate)", None),
                    Cause::Event(event) => (query.types.name(event.kind), Some(event.time)),
                    Cause::Value(index, _, time) => (model.attributes.used[index].name.as_str(), Some(time)),
                    Cause::Rest => ("(other events)", None),
                };
                let sequence = &from.sequence;
                let outcome = explanation.outcome.map_or("", |class| &model.vocabulary.names()[class]);
                let age = time.map(|time| model.clock.between(time, from.now));
                Row { sequence, outcome, explanation, cause, cue, time, age, factor: bounded_exp(log_factor) }
            }));
        }
        take(&rows);
        Ok(())
    })
}

fn bounded_exp(log: f64) -> f64 {
    log.clamp(-LARGEST_LOG, LARGEST_LOG).exp()
}

/// The row of `next` for this class, or else for the likeliest.
fn candidate(tracker: &mut Tracker, silence: f64, when: When, class: Option<usize>) -> (usize, Candidate) {
    let all = candidates(tracker, silence, next::Options { top: 0, when }).into_iter();
    let mut typed = all.filter_map(|candidate| Some((candidate.class?, candidate)));
    typed.find(|(own, _)| class.is_none_or(|class| class == *own)).expect("every class is a candidate")
}

/// Strongest first, and of equals the latest. Returns those past `top`.
fn keep_strongest(causes: &mut Vec<(Cause, f64)>, top: usize) -> Vec<(Cause, f64)> {
    causes.reverse();
    causes.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    causes.split_off(if top == 0 { causes.len() } else { top.min(causes.len()) })
}

/// Each factor is the probability with the event over that without it.
fn by_leaving_out(
    model: &Model,
    tracker: &mut Tracker,
    from: &Origin,
    options: &Options,
    outcome: Option<usize>,
    probability: impl Fn(&mut Tracker, f64) -> f64,
) -> Explanation {
    let events = &from.events;
    let prediction = probability(tracker, from.silence);
    let log = |probability: f64| probability.max(f64::MIN_POSITIVE).ln();
    let cause = |index: usize| {
        let others = [&events[..index], &events[index + 1..]].concat();
        let without = match others.last() {
            Some(last) => {
                tracker.replay(&others);
                probability(tracker, model.clock.between(last.time, from.now))
            }
            None => outcome.map_or(prediction, |outcome| share_of_events(model, outcome)),
        };
        (Cause::Event(events[index]), log(prediction) - log(without))
    };
    let mut causes: Vec<_> =
        (events.len().saturating_sub(options.last.unwrap_or(LATEST))..events.len()).map(cause).collect();
    for index in 0..model.attributes.used.len() {
        if let Some(given) = events.iter().rfind(|event| event.values[index] != 0) {
            let mut unknown = events.clone();
            suppose(model, &mut unknown, index, 0);
            tracker.replay(&unknown);
            causes.push((
                Cause::Value(index, given.values[index], given.time),
                log(prediction) - log(probability(tracker, from.silence)),
            ));
        }
    }
    keep_strongest(&mut causes, options.top);
    let after = if let When::After(wait) = options.when { Some(wait) } else { None };
    Explanation { outcome, prediction, after, causes }
}

/// The best guess with no past at all.
fn share_of_events(model: &Model, class: usize) -> f64 {
    let rate = |class| model.pairwise.as_ref().map_or(1.0, |pairwise| pairwise.base_rate(class));
    rate(class) / (0..model.vocabulary.len()).map(rate).sum::<f64>()
}

/// The paper's log rate is a sum with one term an event, so the factors multiply to it.
fn by_terms(
    model: &Model,
    predictor: Predictor,
    from: &Origin,
    top: usize,
    outcome: usize,
    after: f64,
) -> Explanation {
    let pairwise = model.pairwise.as_ref().expect("every trained model has the first stage");
    let classed = from.events.iter().filter_map(|&event| Some((event, model.vocabulary.class(event.kind)?)));
    let age = |event: Event| model.clock.between(event.time, from.now);
    let (base, mut causes): (f64, Vec<_>) =
        match model.credit.as_ref().filter(|_| predictor == Predictor::Credit) {
            Some(credit) => {
                // The memory reads a delay below the first node as the first node.
                let ahead = after.max(model.grid.shortest() - from.silence);
                let term = |(event, cue)| {
                    (Cause::Event(event), credit.log_factor(&model.grid, cue, outcome, age(event) + ahead))
                };
                (pairwise.base_rate(outcome).ln(), classed.map(term).collect())
            }
            None => {
                let mut cues: Vec<_> = classed.filter(|&(event, _)| age(event) <= from.silence).collect();
                cues.sort_by_key(|&(_, cue)| cue);
                cues.dedup_by_key(|&mut (_, cue)| cue);
                let log_rate = |cues: &[usize]| {
                    let factor = pairwise
                        .log_factors(&pairwise.mean_log_lifts(cues, &[outcome]), from.silence + after);
                    (model.grid.kappa() * pairwise.base_rate(outcome)).ln() + factor[0]
                };
                let term = |&(event, cue): &(Event, usize)| {
                    (Cause::Event(event), (log_rate(&[cue]) - log_rate(&[])) / cues.len() as f64)
                };
                (log_rate(&[]), cues.iter().map(term).collect())
            }
        };
    let prediction = bounded_exp(base + causes.iter().map(|cause| cause.1).sum::<f64>());
    let rest = keep_strongest(&mut causes, top);
    causes.extend((!rest.is_empty()).then(|| (Cause::Rest, rest.iter().map(|cause| cause.1).sum())));
    causes.push((Cause::BaseRate, base));
    Explanation { outcome: Some(outcome), prediction, after: Some(after), causes }
}
