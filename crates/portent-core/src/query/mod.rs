//! What every question shares: which sequences, at which time, with what past.

mod examples;
pub(crate) mod excerpts;
mod lookback;
mod names;
mod windows;

pub use crate::nearest::Nearest;
pub use examples::{examples, usual_length};
pub use lookback::Lookback;
pub use names::{Types, sequence_named};
use rayon::prelude::*;
pub use windows::Windows;

use crate::batch::Batches;
use crate::error::{Error, Result};
use crate::event::{
    AttributeKind, Clock, Event, Log, Position, SequenceId, SequenceInfo, Summary, Tail, Time, TypeId,
};
use crate::features::Over;
use crate::features::attributes::Reader;
use crate::model::{Model, Predictor, Tracker};
use crate::progress::Progress;
use crate::random::low_discrepancy;

/// Which sequences a query is about.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum Sequences {
    /// The one with the latest event.
    #[default]
    Latest,
    Named(String),
    All,
    /// Those that are more likely to go on than to be over.
    Open,
}

/// What every question about the future shares.
#[derive(Debug, Clone, Default)]
pub struct QueryOptions {
    pub sequences: Sequences,
    /// Default: the log's end for open tails, the sequence's last event for cut ones.
    pub at: Option<Time>,
    /// The types of events to suppose now.
    pub supposed: Vec<String>,
    /// The values of attributes to suppose, by name.
    pub set: Vec<(String, String)>,
    /// Default: the last stage trained.
    pub predictor: Option<Predictor>,
}

/// A forecast origin: one sequence at one moment.
#[derive(Debug, Clone)]
pub struct Origin {
    pub sequence: String,
    /// As much of its past as the predictor needs, ending with any supposed events.
    pub events: Vec<Event>,
    /// Its id in the log and the time of its first event, which may lie before `events`.
    pub start: Option<(SequenceId, Time)>,
    pub now: Time,
    /// The time since the last of them. At zero a tie may still come.
    pub silence: f64,
}

impl Origin {
    pub fn new(clock: Clock, sequence: String, events: Vec<Event>, now: Time) -> Self {
        let silence = events.last().map_or(0.0, |last| clock.between(last.time, now));
        Self { sequence, events, start: None, now, silence }
    }

    /// The time of the sequence's first event.
    pub fn first_time(&self) -> Time {
        self.start.map(|(_, time)| time).or(self.events.first().map(|event| event.time)).unwrap_or(self.now)
    }
}

/// What a reader should know of the answers to a query.
#[derive(Debug, Clone, Default)]
pub struct QuerySummary {
    pub sequences: u64,
    /// The origin, if the query was about one sequence.
    pub only: Option<Origin>,
    /// Events of the pasts whose type the model has not learned.
    pub unseen: u64,
}

/// A query, checked against a log and a model.
pub struct Query<'a> {
    reader: Reader<'a>,
    /// The supposed values: each attribute's index, and its code.
    set: Vec<(usize, u16)>,
    pub model: &'a Model,
    pub options: &'a QueryOptions,
    pub predictor: Predictor,
    pub summary: Summary,
    pub types: Types<'a>,
    supposed: Vec<TypeId>,
    tracker: Tracker<'a>,
}

type Visit<'a> = &'a mut dyn FnMut(Origin) -> Result<()>;

impl<'a> Query<'a> {
    /// `log` holds the pasts. It must number its types as the model's vocabulary does.
    pub fn new(log: &'a dyn Log, model: &'a Model, options: &'a QueryOptions) -> Result<Self> {
        let predictor = options.predictor.or(model.trained()).unwrap_or(Predictor::Fitted);
        let tracker = model.tracker(predictor)?;
        let types = Types::new(log, model)?;
        let supposed = options.supposed.iter().map(|name| types.kind(name)).collect::<Result<_>>()?;
        let set = options
            .set
            .iter()
            .map(|(name, value)| supposed_value(model, name, value))
            .collect::<Result<Vec<_>>>()?;
        let set = set.into_iter().flatten().collect();
        Ok(Self {
            reader: model.attributes.on(log)?,
            set,
            model,
            options,
            predictor,
            summary: log.summary()?,
            types,
            supposed,
            tracker,
        })
    }

    /// The log that holds the pasts, with each event's values.
    pub fn log(&self) -> &dyn Log {
        &self.reader
    }

    /// The attributes that the model reads and the log lacks.
    pub fn missing_attributes(&self) -> Vec<&str> {
        self.reader.missing()
    }

    /// Whether it is about one sequence.
    pub fn is_single(&self) -> bool {
        !matches!(self.options.sequences, Sequences::All | Sequences::Open)
    }

    pub(crate) fn reach(&self) -> Lookback<'a> {
        Lookback::new(self.model, &[self.predictor])
    }

    /// Asks a question at each origin, of a tracker that has replayed its past. `take` gets the
    /// answers in order, at most `batch` at a time.
    pub(crate) fn answer<Answer: Send>(
        &self,
        reach: Lookback,
        batch: usize,
        progress: &dyn Progress,
        ask: impl Fn(&mut Tracker<'a>, &Origin) -> Answer + Sync,
        mut take: impl FnMut(&[Origin], Vec<Answer>) -> Result<()>,
    ) -> Result<QuerySummary> {
        let mut answered = QuerySummary::default();
        let all = !self.is_single();
        if all {
            progress.start("Forecasting", "sequences", Some(self.summary.sequences));
        }
        let blank = &self.tracker;
        let vocabulary = &self.model.vocabulary;
        let mut seen = 0;
        let mut batches = Batches::new(batch, |mut origins: Vec<Origin>| {
            seen += origins.len() as u64;
            if self.options.sequences == Sequences::Open {
                origins = self.only_open(origins);
            }
            let answer = |tracker: &mut Tracker<'a>, origin: &Origin| {
                tracker.replay(&origin.events);
                ask(tracker, origin)
            };
            take(&origins, origins.par_iter().map_init(|| blank.clone(), answer).collect())?;
            let events = origins.iter().flat_map(|origin| &origin.events);
            answered.unseen += events.filter(|event| vocabulary.class(event.kind).is_none()).count() as u64;
            answered.sequences += origins.len() as u64;
            answered.only = origins.pop().filter(|_| !all);
            progress.reach(seen);
            progress.check_interrupt()
        });
        let mut visit = |origin: Origin| {
            let events = origin.events.len();
            batches.push(origin, events)
        };
        self.log().reading(|| self.each_origin(reach, &mut visit))?;
        batches.flush()?;
        progress.finish();
        Ok(answered)
    }

    /// Visits an even share of the origins.
    pub(crate) fn sample(
        &self,
        share: f64,
        progress: &dyn Progress,
        mut visit: impl FnMut(Origin),
    ) -> Result<QuerySummary> {
        let mut summary = QuerySummary::default();
        progress.start("Reading", "sequences", None);
        self.log().reading(|| {
            self.each_origin(self.reach(), &mut |origin| {
                summary.sequences += 1;
                summary.only = self.is_single().then(|| origin.clone());
                if low_discrepancy(summary.sequences - 1) < share {
                    let origins = if self.options.sequences == Sequences::Open {
                        self.only_open(vec![origin])
                    } else {
                        vec![origin]
                    };
                    origins.into_iter().for_each(&mut visit);
                }
                Ok(())
            })
        })?;
        progress.finish();
        Ok(summary)
    }

    fn only_open(&self, origins: Vec<Origin>) -> Vec<Origin> {
        let model = self.model;
        let supposed = self.supposed.len();
        let is_open = |tracker: &mut Option<Tracker>, origin: &Origin| {
            let past = &origin.events[..origin.events.len() - supposed];
            let Some(last) = past.last() else { return true };
            match (model.ends.after(model.vocabulary.class(last.kind)), tracker) {
                (Over::Maybe, Some(tracker)) => {
                    tracker.replay(past);
                    tracker.wait().nothing(model.clock.between(last.time, origin.now)) < 0.5
                }
                (over, _) => over != Over::Yes,
            }
        };
        let keep = |tracker: &mut _, origin| is_open(tracker, &origin).then_some(origin);
        origins.into_par_iter().map_init(|| model.tracker(Predictor::Fitted).ok(), keep).flatten().collect()
    }

    fn each_origin(&self, reach: Lookback, visit: Visit) -> Result<()> {
        let log = self.log();
        let until = self.options.at.unwrap_or(self.summary.now);
        let mut origin_of = |sequence: SequenceInfo| {
            let past = reach.read(log, Position::after(sequence.id, until))?;
            let start = (!past.is_empty()).then_some((sequence.id, sequence.first_time));
            self.origin(sequence.name, past, self.summary.now)
                .map_or(Ok(()), |origin| visit(Origin { start, ..origin }))
        };
        match &self.options.sequences {
            Sequences::All | Sequences::Open => log.each_sequence(&mut origin_of),
            Sequences::Latest => log.latest_sequence_at(until)?.map_or(Ok(()), origin_of),
            Sequences::Named(name) => origin_of(sequence_named(log, name)?),
        }
    }

    /// A sequence that has not begun has no origin, unless it is asked for with supposed events.
    fn origin(&self, sequence: String, mut events: Vec<Event>, end: Time) -> Option<Origin> {
        if events.is_empty() && (self.supposed.is_empty() || !self.is_single()) {
            return None;
        }
        let last = events.last().filter(|_| self.model.tail == Tail::Cut).map(|event| event.time);
        let now = self.options.at.or(last).unwrap_or(end);
        events.extend(self.supposed.iter().map(|&kind| Event::new(now, kind)));
        self.set.iter().for_each(|&(index, code)| suppose(self.model, &mut events, index, code));
        Some(Origin::new(self.model.clock, sequence, events, now))
    }
}

/// The index and code of a value that a user supposes, or `None` if the model does not read the attribute.
fn supposed_value(model: &Model, name: &str, value: &str) -> Result<Option<(usize, u16)>> {
    let Ok(index) = model.attributes.find(name)? else { return Ok(None) };
    let attribute = &model.attributes.used[index];
    let code = attribute.code_of_text(value).ok_or_else(|| {
        let wanted = if attribute.kind == AttributeKind::Flag { "true or false" } else { "a number" };
        Error::usage(format!("the attribute {name:?} cannot be {value:?}")).with_fix(format!("give {wanted}"))
    })?;
    Ok(Some((index, code)))
}

/// Gives a past an attribute's value: all along if the attribute is fixed or made missing, and else at its last event.
pub(crate) fn suppose(model: &Model, events: &mut [Event], index: usize, code: u16) {
    let count = if model.attributes.used[index].is_fixed || code == 0 { events.len() } else { 1 };
    events.iter_mut().rev().take(count).for_each(|event| event.values[index] = code);
}
