//! Scores the predictors, beside baselines, on events that they have not learned from.

pub mod backtest;
pub mod chances;
pub mod holdout;
pub mod horizon;
mod markov;
mod metrics;
pub mod observed;
pub mod remaining;
mod segments;
pub mod track;

pub use metrics::{Bin, Score};
use rand::RngExt;
pub use segments::Test;

use self::markov::{Context, Markov};
use self::metrics::{Accumulator, EventScore, TypeScore, WaitScore};
use self::segments::Segments;
use crate::error::{Error, Result};
use crate::event::{Log, Time};
use crate::model::{Model, Predictor, Tracker};
use crate::progress::Progress;
use crate::question::Lookback;
use crate::question::segment::Segment;
use crate::question::stream::{Emit, Stream};
use crate::random::{low_discrepancy, stream};

/// A predictor or a baseline.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// Baseline: each type's share of the training events.
    Frequent,
    /// Baseline: what followed the last few types in training.
    Markov,
    /// The paper's M.
    Pairwise,
    /// The paper's C.
    Credit,
    /// The same memory with weights fitted by likelihood.
    Fitted,
}

impl Method {
    pub const ALL: [Self; 5] = [Self::Frequent, Self::Markov, Self::Pairwise, Self::Credit, Self::Fitted];

    pub fn name(self) -> &'static str {
        self.predictor().map_or(if self == Self::Markov { "markov" } else { "frequent" }, Predictor::name)
    }

    /// `None` for a baseline.
    pub fn predictor(self) -> Option<Predictor> {
        Predictor::ALL.into_iter().find(|&predictor| Self::from(predictor) == self)
    }

    /// Returns the predictor. A baseline is an error, since it predicts no times.
    pub fn with_timeline(self) -> Result<Predictor> {
        self.predictor().ok_or_else(|| {
            Error::usage(format!("{} knows nothing of time, so it has no counts over a horizon", self.name()))
                .with_fix("give ‹predictor› pairwise, credit or fitted")
        })
    }
}

impl From<Predictor> for Method {
    fn from(predictor: Predictor) -> Self {
        match predictor {
            Predictor::Pairwise => Self::Pairwise,
            Predictor::Credit => Self::Credit,
            Predictor::Fitted => Self::Fitted,
        }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Options {
    /// The methods to score. If it is empty, the baselines and every trained predictor are scored.
    pub methods: Vec<Method>,
    /// Score an even sample of about this many events.
    pub sample: Option<u64>,
}

/// The scores, with the facts that the notes beside them report.
#[derive(Debug, Clone, Default)]
pub struct Evaluation {
    pub scores: Vec<Score>,
    /// The order that `markov` chose, if it was scored.
    pub markov_order: Option<usize>,
    /// How many scored events have a type that was unseen in training.
    pub unseen: u64,
    /// How many test events were left out because the model has learned from them.
    pub trained: u64,
    /// About how many test events there are, if only a sample was scored.
    pub sampled_from: Option<u64>,
}

/// One scored event, with the prediction of the last method in the list.
pub struct Scored<'a> {
    pub sequence: &'a str,
    pub time: Time,
    pub kind: &'a str,
    pub predicted: &'a str,
    /// The probability given to the true type before its time was known.
    pub probability: f64,
}

/// Scores each method, and passes the scored events to `each`, a batch at a time.
pub fn evaluate(
    log: &dyn Log,
    model: &Model,
    test: Test,
    options: &Options,
    progress: &dyn Progress,
    mut each: impl FnMut(&[Scored]),
) -> Result<Evaluation> {
    let mut methods = options.methods.clone();
    if methods.is_empty() {
        let trained = |predictor| model.learned(predictor).is_some();
        methods.extend(
            Method::ALL.into_iter().filter(|method| method.predictor().map_or(model.has_log(), trained)),
        );
    }
    if !model.has_log() && methods.iter().any(|method| method.predictor().is_none()) {
        return Err(Error::usage(
            "a baseline is counted from the training events, which a model file does not hold",
        )
        .with_fix("give ‹predictor› pairwise, credit or fitted, or score the model in its store"));
    }
    let predictors: Vec<Predictor> = methods.iter().filter_map(|method| method.predictor()).collect();
    let segments = Segments::new(log, model, test, Lookback::new(model, &predictors))?;
    let markov = (predictors.len() < methods.len()).then(|| Markov::count(log, model)).transpose()?;
    let scorer = |&method: &Method| match (method, &markov) {
        (Method::Frequent, Some(markov)) => Ok(Scorer::Baseline(markov, 0)),
        (Method::Markov, Some(markov)) => Ok(Scorer::Baseline(markov, markov.order)),
        _ => model.tracker(method.predictor().unwrap_or(Predictor::Fitted)).map(Scorer::Predictor),
    };
    let scorers = methods.iter().map(scorer).collect::<Result<Vec<Scorer>>>()?;

    let share = options.sample.map_or(1.0, |sample| (sample as f64 / segments.events.max(1) as f64).min(1.0));
    progress.start("Scoring", "events", Some((share * segments.events as f64) as u64));
    let mut accumulators = vec![Accumulator::default(); scorers.len()];
    let (mut offered, mut trained, mut unseen) = (0, 0, 0);
    let read = |emit: Emit<Segment>| {
        trained = segments.each(&mut |mut segment| {
            // An event that only stops the watching is not predicted.
            for (index, is_asked) in segment.own().zip(&mut segment.is_asked) {
                *is_asked &= !model.censors(segment.events[index]);
            }
            if !segment.own().any(|index| segment.is_scored(index)) {
                return Ok(());
            }
            offered += 1;
            if low_discrepancy(offered - 1) < share { emit(segment) } else { Ok(()) }
        })?;
        Ok(())
    };
    let score = |scorers: &mut Vec<Scorer>, segment: &Segment| -> Vec<_> {
        scorers.iter_mut().map(|scorer| scorer.mark(model, segment)).collect()
    };
    Stream { batch: 1024, progress }.map(read, &scorers, score, |batch, marks| {
        let mut rows = Vec::new();
        for (segment, by_method) in batch.iter().zip(&marks) {
            for (accumulator, marks) in accumulators.iter_mut().zip(by_method) {
                for &mark in marks {
                    accumulator.add(mark);
                }
            }
            let scored = segment.own().filter(|&index| segment.is_scored(index));
            for (index, EventScore { marginal, .. }) in scored.zip(&by_method[by_method.len() - 1]) {
                let event = segment.events[index];
                unseen += u64::from(model.vocabulary.class(event.kind).is_none());
                rows.push(Scored {
                    sequence: &segment.sequence,
                    time: event.time,
                    kind: segments.types.name(event.kind),
                    predicted: &model.vocabulary.names()[marginal.argmax],
                    probability: marginal.probability,
                });
            }
        }
        each(&rows);
        Ok(())
    })?;
    if offered == 0 {
        return Err(nothing_to_score(trained));
    }
    let scores = accumulators.iter().zip(&methods).map(|(sums, &method)| sums.score(method)).collect();
    let markov_order =
        if methods.contains(&Method::Markov) { markov.as_ref().map(|markov| markov.order) } else { None };
    let sampled_from = (share < 1.0).then_some(segments.events);
    Ok(Evaluation { scores, markov_order, unseen, trained, sampled_from })
}

fn nothing_to_score(trained: u64) -> Error {
    match trained {
        0 => Error::data("no test event has an earlier event in its sequence, so none can be scored")
            .with_fix("give ‹test› a log with longer sequences, or train afresh with a larger ‹holdout›"),
        _ => Error::data("the model has learned from these test events, so they cannot score it")
            .with_fix("give ‹test› other events, or hold some out with «train fresh holdout=0.2»"),
    }
}

/// Scores one method's predictions.
#[derive(Clone)]
enum Scorer<'a> {
    Baseline(&'a Markov, usize),
    Predictor(Tracker<'a>),
}

impl Scorer<'_> {
    /// Returns one score for each scored event of the segment.
    fn mark(&mut self, model: &Model, segment: &Segment) -> Vec<EventScore> {
        let events = &segment.events;
        let start = segment.own().start;
        let class = |index: usize| model.vocabulary.class(events[index].kind);
        match self {
            Self::Baseline(markov, order) => {
                let mark = |index: usize| {
                    let latest = (index.saturating_sub(markov::ORDER)..index).map(class);
                    let context = latest.fold(Context::default(), Context::then);
                    let marginal = TypeScore::new(&markov.probabilities(context, *order), class(index));
                    EventScore { marginal, given_time: marginal, timing: None }
                };
                (start..events.len()).filter(|&index| segment.is_scored(index)).map(mark).collect()
            }
            Self::Predictor(tracker) => {
                let mut marks = Vec::new();
                let mut random = stream(0, &segment.sequence, segment.number);
                tracker.replay(&events[..start]);
                for index in start..events.len() {
                    if segment.is_scored(index) {
                        let wait = model.clock.between(events[index - 1].time, events[index].time);
                        let next_event = tracker.next_event();
                        let marginal =
                            TypeScore::new(&next_event.probabilities(0.0, f64::INFINITY), class(index));
                        let given_time = TypeScore::new(&tracker.classes_after(wait), class(index));
                        let timing = Some(WaitScore::new(&next_event.wait, wait, random.random()));
                        marks.push(EventScore { marginal, given_time, timing });
                    }
                    tracker.observe(events[index]);
                }
                marks
            }
        }
    }
}
