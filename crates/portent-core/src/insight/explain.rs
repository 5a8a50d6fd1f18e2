//! Which past events raised or lowered a prediction.

use super::causes::{self, Cause};
use crate::error::{Error, Result, message};
use crate::event::{Event, Time};
use crate::forecast::next::{self, Candidate, When, candidates};
use crate::forecast::{Asked, for_outcomes};
use crate::model::{Model, Predictor, Tracker};
use crate::progress::Progress;
use crate::question::{Limit, Origin, Outcome, Query, QuerySummary, Status};

/// How many of the latest events `fitted` leaves out in turn, unless asked otherwise.
const LATEST: usize = 30;
/// A factor's logarithm is capped here, so that the factor stays finite and above zero.
const LARGEST_LOG: f64 = 700.0;

#[derive(Debug, Clone, Default)]
pub struct Options {
    /// The type whose chance of coming next is explained. By default it is the likeliest.
    pub next: Option<String>,
    /// An outcome whose chance is explained instead.
    pub outcome: Option<Outcome<usize>>,
    /// When the next event comes. The paper's predictors explain the rate at [`When::After`], or else at the median
    /// wait.
    pub when: When,
    /// How many events to list, the strongest first. Zero lists all.
    pub top: usize,
    /// How many of the latest events `fitted` leaves out in turn.
    pub last: Option<usize>,
}

#[derive(Debug, Clone)]
pub struct Explanation {
    /// The class that may come next, or `None` for an outcome.
    pub class: Option<usize>,
    pub status: Option<Status>,
    /// For `fitted` this is a probability, and for the paper's predictors it is a rate.
    pub prediction: f64,
    /// The wait from now that the prediction is for, if it is for one.
    pub after: Option<f64>,
    /// Each cause, with the logarithm of its factor.
    causes: Vec<(Cause, f64)>,
}

pub struct Row<'a> {
    pub sequence: &'a str,
    pub outcome: &'a str,
    pub explanation: &'a Explanation,
    pub cause: Cause,
    pub now: Time,
    pub factor: f64,
}

/// Passes each sequence's causes to `take`, a batch of sequences at a time.
pub fn explain<'m>(
    query: &Query<'m>,
    options: &Options,
    progress: &dyn Progress,
    mut take: impl FnMut(&[Row]),
) -> Result<QuerySummary> {
    let model = query.model;
    let predictor = query.predictor;
    if predictor != Predictor::Fitted && matches!(options.when, When::Within(_)) {
        let name = predictor.name();
        let text = message!("{name} explains a rate at one moment, so ‹within› does not apply", name);
        return Err(Error::usage(text).with_fix("give the moment with ‹after›"));
    }
    let asked = options.next.as_deref().map(|name| query.types.class(name)).transpose()?;
    let of_outcome = match options.outcome.clone().map(Asked::Outcome) {
        Some(asked) => Some((for_outcomes(query, &asked)?, asked)),
        None => None,
    };
    let ask = |tracker: &mut Tracker<'m>, from: &Origin| {
        if let Some((forecaster, asked)) = &of_outcome {
            let status = forecaster.estimates(tracker, from, asked).first().map(|estimate| estimate.status);
            let chance =
                |tracker: &mut Tracker<'m>, origin: &Origin| forecaster.chance(tracker, origin, asked);
            let mut own =
                Explanation { status, ..by_leaving_out(model, tracker, from, options, None, chance) };
            // Once an outcome is decided, only what decided it is a cause.
            if status.is_some_and(|status| !status.is_undecided()) && !model.is_of_version_2() {
                let deciding = own.causes.iter().filter(|cause| cause.1 != 0.0).count();
                own.causes.truncate(deciding.max(1));
            }
            return own;
        }
        let (outcome, candidate) = candidate(tracker, from.silence, options.when, asked);
        if predictor != Predictor::Fitted {
            let after = candidate.waits.map_or(0.0, |waits| waits[1]);
            return by_terms(model, predictor, from, options.top, outcome, after);
        }
        let chance = |tracker: &mut Tracker, origin: &Origin| {
            self::candidate(tracker, origin.silence, options.when, Some(outcome)).1.probability
        };
        by_leaving_out(model, tracker, from, options, Some(outcome), chance)
    };
    let limit = options.outcome.as_ref().map_or(&Limit::None, |outcome| &outcome.limit);
    query.origins().with_limit(limit).map(256, progress, ask, |origins, explanations| {
        let mut rows = Vec::new();
        for (from, explanation) in origins.iter().zip(&explanations) {
            rows.extend(explanation.causes.iter().map(|&(cause, log_factor)| {
                let sequence = &from.sequence;
                let outcome = explanation.class.map_or("", |class| &model.vocabulary.names()[class]);
                Row { sequence, outcome, explanation, cause, now: from.now, factor: bounded_exp(log_factor) }
            }));
        }
        take(&rows);
        Ok(())
    })
}

fn bounded_exp(log: f64) -> f64 {
    log.clamp(-LARGEST_LOG, LARGEST_LOG).exp()
}

/// Returns the row of `next` for this class or, if none is given, for the likeliest class.
fn candidate(tracker: &mut Tracker, silence: f64, when: When, class: Option<usize>) -> (usize, Candidate) {
    let all = candidates(tracker, silence, next::Options { top: 0, when }).into_iter();
    let mut typed = all.filter_map(|candidate| Some((candidate.class?, candidate)));
    typed.find(|(own, _)| class.is_none_or(|class| class == *own)).expect("every class is a candidate")
}

/// Sorts the causes by strength, with the later event first in a tie. Removes and returns those past `top`.
fn keep_strongest(causes: &mut Vec<(Cause, f64)>, top: usize) -> Vec<(Cause, f64)> {
    causes.reverse();
    causes.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    causes.split_off(if top == 0 { causes.len() } else { top.min(causes.len()) })
}

/// Explains by leaving one cause out at a time: its factor is the probability with it over that without it.
fn by_leaving_out<'m>(
    model: &Model,
    tracker: &mut Tracker<'m>,
    from: &Origin,
    options: &Options,
    outcome: Option<usize>,
    probability: impl Fn(&mut Tracker<'m>, &Origin) -> f64,
) -> Explanation {
    let events = &from.events;
    let prediction = probability(tracker, from);
    let log = |probability: f64| probability.max(f64::MIN_POSITIVE).ln();
    let with_past = |(cause, past)| (cause, from.with_events(model.clock, past));
    let mut others: Vec<(Cause, Origin)> = match &options.outcome {
        Some(asked) if !model.is_of_version_2() => causes::of_outcome(model, tracker, from, &asked.limit),
        _ => causes::values(model, from).into_iter().map(with_past).collect(),
    };
    let latest = events.len().saturating_sub(options.last.unwrap_or(LATEST))..events.len();
    let is_new = |&index: &usize| others.iter().all(|own| own.0 != Cause::Event(events[index]));
    let without =
        |index| with_past((Cause::Event(events[index]), [&events[..index], &events[index + 1..]].concat()));
    let of_events: Vec<_> = latest.filter(is_new).map(without).collect();
    others.splice(..0, of_events);
    let log_factor = |(cause, other): (Cause, Origin)| {
        let without = if other.events.is_empty() {
            outcome.map_or(prediction, |class| share_of_events(model, class))
        } else {
            tracker.replay(&other.events);
            probability(tracker, &other)
        };
        (cause, log(prediction) - log(without))
    };
    let mut causes = others.into_iter().map(log_factor).collect();
    keep_strongest(&mut causes, options.top);
    let after = if let When::After(wait) = options.when { Some(wait) } else { None };
    Explanation { class: outcome, status: None, prediction, after, causes }
}

/// The class's share of all events, which is the best guess when a sequence has no past.
fn share_of_events(model: &Model, class: usize) -> f64 {
    let rate = |class| model.pairwise.as_ref().map_or(1.0, |pairwise| pairwise.base_rate(class));
    rate(class) / (0..model.vocabulary.len()).map(rate).sum::<f64>()
}

/// Explains the paper's predictors. Their log rate is a sum with one term an event, so the factors multiply to the
/// rate.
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
    let (base, mut causes): (f64, Vec<_>) = match &model.credit {
        Some(credit) if predictor == Predictor::Credit => {
            // The memory reads a delay below the first node as the first node.
            let ahead = after.max(model.grid.shortest - from.silence);
            let term = |(event, cue)| {
                (Cause::Event(event), credit.log_factor(&model.grid, cue, outcome, age(event) + ahead))
            };
            (pairwise.base_rate(outcome).ln(), classed.map(term).collect())
        }
        _ => {
            let mut cues: Vec<_> = classed.filter(|&(event, _)| age(event) <= from.silence).collect();
            cues.sort_by_key(|&(_, cue)| cue);
            cues.dedup_by_key(|&mut (_, cue)| cue);
            let log_rate = |cues: &[usize]| {
                let factor =
                    pairwise.log_factors(&pairwise.mean_log_lifts(cues, &[outcome]), from.silence + after);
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
    if !rest.is_empty() {
        causes.push((Cause::Rest, rest.iter().map(|cause| cause.1).sum()));
    }
    causes.push((Cause::BaseRate, base));
    Explanation { class: Some(outcome), status: None, prediction, after: Some(after), causes }
}
