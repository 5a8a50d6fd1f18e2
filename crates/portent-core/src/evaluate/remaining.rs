//! Scores the remaining time after every event of whole test sequences.

use super::segments::{Test, read_whole};
use crate::error::{Error, Result};
use crate::event::{Event, Log};
use crate::model::{Model, Predictor, Tracker};
use crate::progress::Progress;
use crate::question::segment::Segment;
use crate::question::stream::{Emit, Stream};
use crate::question::{EndTable, Target, excerpts};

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

/// The 10%, 50% and 90% quantiles of the remaining time, and its median given that an event is still to come.
type Guess = [f64; 4];

/// Returns the scores of the baseline (if the model has its log) and of the model, and the count of test sequences that
/// were left out because they are not over or because the model has learned from them.
pub fn evaluate(
    log: &dyn Log,
    model: &Model,
    test: Test,
    progress: &dyn Progress,
) -> Result<(Vec<Score>, u64)> {
    Target::end(model)?;
    model.survival()?;
    let source = &test.read_by(model)?.map_or_else(|| model.attributes.on(log), Ok)?;
    let ends = EndTable::count(if model.has_log() { log } else { source }, model)?;
    let baseline = model.has_log().then(|| by_last_class(log, model, &ends)).transpose()?;
    let end = source.summary()?.now;
    let is_learned = |first_time| model.scope.cutoff.is_none_or(|cutoff| first_time <= cutoff);
    let mut left_out = 0;
    let whole_sequences = |emit: Emit<Segment>| {
        source.each_sequence(&mut |sequence| {
            let known = match test {
                Test::Holdout if is_learned(sequence.first_time) => return Ok(()),
                Test::Holdout => None,
                Test::Given(_) => log.sequence_named(&sequence.name)?,
            };
            let events = read_whole(source, sequence.id)?;
            // Unless ends are declared, a test file is taken to hold whole sequences. In any other test, a sequence
            // counts only if it has ended.
            let is_whole = matches!(test, Test::Given(_)) && !model.ends.is_declared
                || events.last().is_some_and(|&last| ends.has_ended(last, end));
            let is_censored = events.iter().any(|&event| model.censors(event));
            if !is_whole || is_censored || known.is_some_and(|known| is_learned(known.first_time)) {
                left_out += 1;
                return Ok(());
            }
            emit(Segment { is_asked: vec![true; events.len()], ..Segment::new(sequence.name, events, end) })
        })
    };
    let mut sums = [Sums::default(), Sums::default()];
    // Times are rounded to the clock's tick, so a range that misses by half a tick still counts as a hit.
    let slack = model.bins.tick / 2.0 + 1e-9 * model.bins.median_gap;
    progress.start("Scoring", "events", None);
    let tracker = model.tracker(Predictor::Fitted)?;
    Stream { batch: 256, progress }.map(whole_sequences, &tracker, guesses, |sequences, guesses| {
        for (Segment { events, .. }, guesses) in sequences.iter().zip(guesses) {
            for (index, (event, guess)) in events.iter().zip(guesses).enumerate() {
                let truth = model.clock.between(event.time, events[events.len() - 1].time);
                let is_inner = index > 0 && index + 1 < events.len();
                if let Some(baseline) = &baseline {
                    let class = model.vocabulary.class(event.kind).unwrap_or(model.vocabulary.len());
                    sums[0].add(baseline[class], truth, is_inner, slack);
                }
                sums[1].add(guess, truth, is_inner, slack);
            }
        }
        Ok(())
    })?;
    if sums[1].prefixes == 0 {
        return Err(Error::data(
            "no test sequence is both whole and new to the model, so none can be scored",
        )
        .with_fix("give ‹test› finished sequences that the model has not learned from"));
    }
    let scores = ["by_last_type", "fitted"].into_iter().zip(sums).filter(|(_, sums)| sums.prefixes > 0);
    Ok((scores.map(|(predictor, sums)| sums.score(predictor)).collect(), left_out))
}

/// The guess after each event of a sequence, as `outcome` would give it.
fn guesses(tracker: &mut Tracker, sequence: &Segment) -> Vec<Guess> {
    tracker.replay(&[]);
    let guess = |&event: &Event| {
        tracker.observe(event);
        let Some(mut forecast) = tracker.forecast(0.0) else { return [0.0; 4] };
        let curve = forecast.end();
        let over = tracker.chance_over(0.0) / curve.chance(f64::INFINITY).max(f64::MIN_POSITIVE);
        [0.1, 0.5, 0.9, (over + (1.0 - over) / 2.0).min(1.0)]
            .map(|level| curve.quantile(level).unwrap_or(0.0))
    };
    sequence.events.iter().map(guess).collect()
}

/// The baseline: quantiles of the remaining time after each class, in the finished training sequences. The last entry
/// pools all classes.
fn by_last_class(log: &dyn Log, model: &Model, ends: &EndTable) -> Result<Vec<Guess>> {
    let classes = model.vocabulary.len();
    // For each class, its remaining times, and whether an event was still to come.
    let mut times: Vec<Vec<(f64, bool)>> = vec![Vec::new(); classes + 1];
    for excerpts::Excerpt { events, observed_until, reaches_end } in excerpts::read(log, model)? {
        let last = events[events.len() - 1];
        if !reaches_end || !ends.has_ended(last, observed_until) {
            continue;
        }
        for (index, event) in events.iter().enumerate() {
            for class in model.vocabulary.class(event.kind).into_iter().chain([classes]) {
                times[class].push((model.clock.between(event.time, last.time), index + 1 < events.len()));
            }
        }
    }
    for own in &mut times {
        own.sort_by(|a, b| a.0.total_cmp(&b.0));
    }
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
