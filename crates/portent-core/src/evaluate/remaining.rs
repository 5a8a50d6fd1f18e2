//! Scores the remaining time after every event of whole test sequences.

use std::ops::ControlFlow;

use rayon::prelude::*;

use super::Test;
use crate::batch::Batches;
use crate::error::{Error, Result};
use crate::event::{Event, Log, Position, Scope, SequenceId, Time};
use crate::features::Over;
use crate::model::{Model, Predictor, Tracker};
use crate::predict::outcome::Target;
use crate::progress::Progress;
use crate::query::excerpts;

/// One predictor's errors. A prefix is a sequence up to one of its events.
#[derive(Debug, Clone)]
pub struct Score {
    pub predictor: &'static str,
    pub prefixes: u64,
    /// The mean absolute error of the median, and the same without each sequence's first and last event.
    pub mae: f64,
    pub inner_mae: Option<f64>,
    pub coverage_80: f64,
}

#[derive(Debug, Clone, Default)]
struct Sums {
    prefixes: u64,
    error: f64,
    inner_prefixes: u64,
    inner_error: f64,
    covered: u64,
}

/// The 10%, 50% and 90% points of the remaining time, and its median given that an event is still to come.
type Guess = [f64; 4];

/// The scores of the baseline, where the model has its log, and of the model. Also returns how many test
/// sequences were left out: those that are not over, and those that the model has learned from.
pub fn evaluate(
    log: &dyn Log,
    model: &Model,
    test: Test,
    progress: &dyn Progress,
) -> Result<(Vec<Score>, u64)> {
    Target::end(model)?;
    model.survival()?;
    let baseline = model.has_log().then(|| by_last_class(log, model)).transpose()?;
    let tracker = model.tracker(Predictor::Fitted)?;
    let mut sums = [Sums::default(), Sums::default()];
    // Times are rounded to the tick, so a range may miss by less than one.
    let slack = model.bins.tick() / 2.0 + 1e-9 * model.bins.median_gap();
    let mut batches = Batches::new(256, |sequences: Vec<Vec<Event>>| {
        let guess = |tracker: &mut Tracker, events: &Vec<Event>| guesses(tracker, events);
        for (events, guesses) in
            sequences.iter().zip(sequences.par_iter().map_init(|| tracker.clone(), guess).collect::<Vec<_>>())
        {
            for (index, (event, guess)) in events.iter().zip(guesses).enumerate() {
                let truth = model.clock.between(event.time, events[events.len() - 1].time);
                let is_inner = index > 0 && index + 1 < events.len();
                let class = model.vocabulary.class(event.kind).unwrap_or(model.vocabulary.len());
                baseline.iter().for_each(|baseline| sums[0].add(baseline[class], truth, is_inner, slack));
                sums[1].add(guess, truth, is_inner, slack);
            }
        }
        Ok(())
    });
    let source = &test.read_by(model)?.map_or_else(|| model.attributes.on(log), Ok)?;
    let end = source.summary()?.now;
    let mut left_out = 0;
    let mut own_tracker = tracker.clone();
    progress.start("Scoring", "sequences", None);
    source.each_sequence(&mut |sequence| {
        let known = match test {
            Test::Holdout if model.scope.cutoff.is_none_or(|cutoff| sequence.first_time <= cutoff) => {
                return Ok(());
            }
            Test::Holdout => None,
            Test::Given(_) => log.sequence_named(&sequence.name)?,
        };
        let events = read(source, sequence.id)?;
        // A test file is taken to hold whole sequences. The end of a log cuts some short.
        let is_whole = matches!(test, Test::Given(_)) && !model.ends.is_declared
            || is_over(model, &mut own_tracker, &events, end);
        if !is_whole
            || known.is_some_and(|known| model.scope.cutoff.is_none_or(|cutoff| known.first_time <= cutoff))
        {
            left_out += 1;
            return Ok(());
        }
        let count = events.len();
        batches.push(events, count)
    })?;
    batches.flush()?;
    progress.finish();
    if sums[1].prefixes == 0 {
        return Err(Error::data(
            "no test sequence is both whole and new to the model, so none can be scored",
        )
        .with_fix("give ‹test› finished sequences that the model has not learned from"));
    }
    let scores = ["by_last_type", "fitted"].into_iter().zip(sums).filter(|(_, sums)| sums.prefixes > 0);
    Ok((scores.map(|(predictor, sums)| sums.score(predictor)).collect(), left_out))
}

pub(super) fn read(log: &dyn Log, sequence: SequenceId) -> Result<Vec<Event>> {
    let mut events = Vec::new();
    log.walk_from(Position::before(sequence, Time::MIN), Scope::ALL, &mut |logged| {
        events.push(logged.event());
        ControlFlow::Continue(())
    })?;
    Ok(events)
}

/// Whether a sequence is more likely over than not, when its log ends at `end`.
pub(super) fn is_over(model: &Model, tracker: &mut Tracker, events: &[Event], end: Time) -> bool {
    let Some(last) = events.last() else { return false };
    let class = model.vocabulary.class(last.kind);
    if model.ends.after(class) != Over::Maybe {
        return model.ends.after(class) == Over::Yes;
    }
    tracker.replay_to_forecast(&events[events.len().saturating_sub(Tracker::LOOKBACK)..]);
    tracker.wait().nothing(model.ends.watched(class, model.clock.between(last.time, end)).min(f64::MAX))
        >= 0.5
}

fn guesses(tracker: &mut Tracker, events: &[Event]) -> Vec<Guess> {
    tracker.replay(&[]);
    let guess = |&event: &Event| {
        tracker.observe_to_forecast(event);
        let Some(mut forecast) = tracker.rough_forecast(0.0) else { return [0.0; 4] };
        let curve = forecast.end();
        let over = forecast.over() / curve.chance(f64::INFINITY).max(f64::MIN_POSITIVE);
        [0.1, 0.5, 0.9, (over + (1.0 - over) / 2.0).min(1.0)]
            .map(|level| curve.quantile(level).unwrap_or(0.0))
    };
    events.iter().map(guess).collect()
}

/// The baseline: the remaining times after each class in the finished training sequences, and last after any.
fn by_last_class(log: &dyn Log, model: &Model) -> Result<Vec<Guess>> {
    let classes = model.vocabulary.len();
    let mut tracker = model.tracker(Predictor::Fitted)?;
    let end = model.scope.cutoff.unwrap_or(log.summary()?.now);
    // Each remaining time, and whether an event was still to come.
    let mut times: Vec<Vec<(f64, bool)>> = vec![Vec::new(); classes + 1];
    for excerpt in excerpts::read(log, model)?
        .iter()
        .filter(|excerpt| is_over(model, &mut tracker, &excerpt.events, end))
    {
        for (index, event) in excerpt.events.iter().enumerate() {
            let last = excerpt.events.len() - 1;
            let remaining = (model.clock.between(event.time, excerpt.events[last].time), index < last);
            model
                .vocabulary
                .class(event.kind)
                .into_iter()
                .chain([classes])
                .for_each(|class| times[class].push(remaining));
        }
    }
    times.iter_mut().for_each(|times| times.sort_by(|a, b| a.0.total_cmp(&b.0)));
    let guess = |own: &Vec<(f64, bool)>| {
        let all = if own.is_empty() { &times[classes] } else { own };
        let inner: Vec<_> = all.iter().copied().filter(|time| time.1).collect();
        let at = |times: &[(f64, bool)], level: f64| {
            times.get((level * times.len() as f64) as usize).map_or(0.0, |time| time.0)
        };
        [at(all, 0.1), at(all, 0.5), at(all, 0.9), at(&inner, 0.5)]
    };
    Ok(times.iter().map(guess).collect())
}

impl Sums {
    fn add(&mut self, [early, median, late, inner_median]: Guess, truth: f64, is_inner: bool, slack: f64) {
        self.prefixes += 1;
        self.error += (median - truth).abs();
        self.covered += u64::from((early - slack..=late + slack).contains(&truth));
        if is_inner {
            self.inner_prefixes += 1;
            self.inner_error += (inner_median - truth).abs();
        }
    }

    fn score(&self, predictor: &'static str) -> Score {
        Score {
            predictor,
            prefixes: self.prefixes,
            mae: self.error / self.prefixes as f64,
            inner_mae: (self.inner_prefixes > 0).then(|| self.inner_error / self.inner_prefixes as f64),
            coverage_80: self.covered as f64 / self.prefixes as f64,
        }
    }
}
