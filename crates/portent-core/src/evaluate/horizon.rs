//! Scores timelines: each type's expected count over a horizon against the count observed.

use super::segments::Segments;
use super::{Test, nothing_to_score};
use crate::error::{Error, Result};
use crate::event::{Event, Log, Time};
use crate::forecast::{Sampling, Wanted, for_counts};
use crate::model::survival::AFTER_INSTANT;
use crate::model::{Model, Predictor, Tracker};
use crate::progress::Progress;
use crate::question::segment::Segment;
use crate::question::stream::{Emit, Item, Stream};
use crate::question::{Lookback, Origin, Windows};
use crate::random::low_discrepancy;

const ORIGINS: u64 = 1000;
/// The number of paths for each origin. Their noise averages out over the origins.
const PATHS: usize = 64;
/// The floor on an expected count, which keeps the deviance finite.
const LEAST: f64 = 1e-4;

#[derive(Debug, Clone)]
pub struct Options {
    pub horizon: f64,
    /// About how many origins to sample.
    pub origins: Option<u64>,
    /// The predictor to score. By default `credit` and `fitted` are scored, if they are trained.
    pub predictor: Option<Predictor>,
    pub sampling: Sampling,
}

/// One predictor's counts, summed over the origins and types.
#[derive(Debug, Clone)]
pub struct Score {
    pub predictor: &'static str,
    pub origins: u64,
    /// The mean Poisson deviance of one type's count at one origin.
    pub deviance: f64,
    pub expected: f64,
    pub observed: u64,
    /// How many paths were stopped at [`Sampling::max_events`].
    pub capped: u64,
}

/// An origin, and what followed it.
struct Case {
    from: Origin,
    /// The count of each class. The last entry counts the types that were unseen in training.
    observed: Vec<u64>,
}

impl Item for Case {
    fn cost(&self) -> usize {
        self.from.cost()
    }
}

/// Scores the two baselines, then the predictors.
pub fn evaluate(
    log: &dyn Log,
    model: &Model,
    test: Test,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Vec<Score>> {
    let horizon = Windows::horizon_of(model, Some(options.horizon))?;
    let paths = options.sampling.paths.or(model.survival.is_none().then_some(PATHS));
    let sampling = Sampling { paths, budget: 16 * PATHS, ..options.sampling };
    sampling.check()?;
    let usual =
        [Predictor::Credit, Predictor::Fitted].into_iter().filter(|&usual| model.learned(usual).is_some());
    let predictors: Vec<Predictor> = options.predictor.map_or_else(|| usual.collect(), |only| vec![only]);
    let trackers = predictors.iter().map(|&predictor| Ok((predictor, model.tracker(predictor)?)));
    let trackers = trackers.collect::<Result<Vec<_>>>()?;
    let segments = Segments::new(log, model, test, Lookback::new(model, &predictors))?;
    let eligible = count_eligible(&segments, horizon)?;
    let wanted = options.origins.unwrap_or(ORIGINS);
    progress.start("Scoring", "origins", Some(wanted.min(eligible)));

    let blank =
        |predictor| Score { predictor, origins: 0, deviance: 0.0, expected: 0.0, observed: 0, capped: 0 };
    let names =
        ["base_rate", "recent_rate"].into_iter().chain(predictors.iter().map(|predictor| predictor.name()));
    let mut scores: Vec<Score> = names.map(blank).collect();
    let read = |emit: Emit<Case>| each_case(&segments, horizon, wanted as f64 / eligible as f64, emit);
    let expect =
        |trackers: &mut Vec<_>, case: &Case| expectations(model, trackers, &case.from, horizon, sampling);
    Stream { batch: 64, progress }.map(read, &trackers, expect, |cases, answers| {
        for (case, answers) in cases.iter().zip(answers) {
            for (score, (expected, capped)) in scores.iter_mut().zip(answers) {
                score.add(&expected, &case.observed, capped);
            }
        }
        Ok(())
    })?;
    Ok(scores)
}

impl Score {
    fn add(&mut self, expected: &[f64], observed: &[u64], capped: u64) {
        let pairs = expected.iter().chain([&0.0]).zip(observed);
        let total: f64 = pairs.map(|(&expected, &observed)| deviance(expected, observed as f64)).sum();
        self.origins += 1;
        self.deviance += (total / expected.len() as f64 - self.deviance) / self.origins as f64;
        self.expected += expected.iter().sum::<f64>();
        self.observed += observed.iter().sum::<u64>();
        self.capped += capped;
    }
}

/// The Poisson deviance, 2 · (y ln(y/μ) − y + μ).
fn deviance(expected: f64, observed: f64) -> f64 {
    if observed == 0.0 {
        2.0 * expected
    } else {
        2.0 * (observed * (observed / expected.max(LEAST)).ln() - observed + expected)
    }
}

/// Whether an event at `time` falls within the horizon, whose end is included.
fn is_within(model: &Model, now: Time, time: Time, horizon: f64) -> bool {
    model.clock.between(now, time) <= horizon * (1.0 + 1e-9)
}

/// Whether this event can be an origin: it is a test event, it is the last with its timestamp, and its whole horizon
/// was observed.
fn is_eligible(model: &Model, segment: &Segment, index: usize, horizon: f64) -> bool {
    let now = segment.events[index].time;
    segment.is_asked[index - segment.own().start]
        && segment.events.get(index + 1).map(|event| event.time).or(segment.following) != Some(now)
        && model.clock.between(now, segment.observed_until) >= horizon
}

fn count_eligible(segments: &Segments, horizon: f64) -> Result<u64> {
    let model = segments.model;
    let mut eligible = 0;
    let mut any_tested = false;
    let trained = segments.each(&mut |segment| {
        eligible +=
            segment.own().filter(|&index| is_eligible(model, &segment, index, horizon)).count() as u64;
        any_tested |= segment.is_asked.contains(&true);
        Ok(())
    })?;
    match (eligible, any_tested) {
        (_, false) => Err(nothing_to_score(trained)),
        (0, _) => Err(Error::data("no test event has its whole horizon within the time that was watched")
            .with_fix("give a shorter ‹horizon›")),
        _ => Ok(eligible),
    }
}

/// Visits an evenly spread `share` of the eligible origins, each after the events in its horizon are counted.
fn each_case(segments: &Segments, horizon: f64, share: f64, mut visit: Emit<Case>) -> Result<()> {
    let model = segments.model;
    let classes = model.vocabulary.len();
    let mut offered = 0;
    let mut open = Vec::<Case>::new();
    segments.each(&mut |segment| {
        for index in segment.own() {
            let Event { time, kind, .. } = segment.events[index];
            let passed = open.partition_point(|case| !is_within(model, case.from.now, time, horizon));
            open.drain(..passed).try_for_each(&mut visit)?;
            for case in &mut open {
                case.observed[model.vocabulary.class(kind).unwrap_or(classes)] += 1;
            }
            if is_eligible(model, &segment, index, horizon) {
                if low_discrepancy(offered) < share {
                    let sequence = segment.sequence.clone();
                    let events = segments.segmenter.lookback.trim(&segment.events[..=index]).to_vec();
                    let from =
                        Origin { silence: AFTER_INSTANT, ..Origin::new(model.clock, sequence, events, time) };
                    open.push(Case { from, observed: vec![0; classes + 1] });
                }
                offered += 1;
            }
        }
        if segment.following.is_none() { open.drain(..).try_for_each(&mut visit) } else { Ok(()) }
    })?;
    Ok(())
}

/// Each method's count of every class, and how many of its paths were capped.
fn expectations<'m>(
    model: &'m Model,
    trackers: &mut [(Predictor, Tracker<'m>)],
    from: &Origin,
    horizon: f64,
    sampling: Sampling,
) -> Vec<(Vec<f64>, u64)> {
    let base_rate = |class| model.pairwise.as_ref().map_or(0.0, |pairwise| pairwise.base_rate(class));
    let rates: Vec<f64> = (0..model.vocabulary.len()).map(base_rate).collect();
    let base = rates.iter().map(|rate| rate * horizon).collect();
    let mut answers = vec![(base, 0), (recent(model, &rates, from, horizon), 0)];
    // Each origin gets a seed of its own, so that the sampling noise of one sequence's origins averages out.
    let sampling = Sampling {
        seed: sampling.seed.wrapping_add(from.events.len() as u64) ^ from.now.number().to_bits(),
        ..sampling
    };
    for (predictor, tracker) in trackers {
        tracker.replay(&from.events);
        let forecaster = for_counts(model, *predictor, sampling, horizon);
        let counts = forecaster.counts(tracker, from, Wanted::Top(0), &Windows::whole(horizon));
        answers.push((counts.expected, counts.capped));
    }
    answers
}

/// The `recent_rate` baseline: the counts of the last horizon, carried forward. One pseudo-event at the base rates
/// keeps a type that was absent from being ruled out.
fn recent(model: &Model, base_rates: &[f64], from: &Origin, horizon: f64) -> Vec<f64> {
    let total: f64 = base_rates.iter().sum();
    let mut counts: Vec<f64> = base_rates.iter().map(|rate| rate / total).collect();
    let lately = from.events.iter().rev().take_while(|event| is_within(model, event.time, from.now, horizon));
    for class in lately.filter_map(|event| model.vocabulary.class(event.kind)) {
        counts[class] += 1.0;
    }
    let observed = model.clock.between(from.events[0].time, from.now).min(horizon);
    counts.iter().map(|count| count * horizon / (observed + 1.0 / total)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn deviance_matches_the_closed_form_and_stays_finite() {
        assert_eq!((deviance(3.0, 3.0), deviance(0.5, 0.0)), (0.0, 1.0));
        assert!((deviance(1.0, 2.0) - (4.0 * 2.0_f64.ln() - 2.0)).abs() < 1e-12);
        assert!(deviance(0.0, 1.0).is_finite());
    }
}
