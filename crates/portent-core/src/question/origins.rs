//! Forecast origins, and the stream of them on which questions, backtests and totals all run.

use std::ops::ControlFlow;

use foldhash::HashSet;

use super::stream::{Emit, Item, Stream};
use super::{Limit, Limits, Lookback, OwnLimit, Query, QuerySummary, Sequences, sequence_named};
use crate::error::Result;
use crate::event::{Clock, Event, Position, Scope, SequenceId, SequenceInfo, Tail, Time};
use crate::features::Over;
use crate::model::trees::Moment;
use crate::model::{Model, Predictor, Tracker};
use crate::progress::Progress;

/// A summary names at most this many values that have no deadline.
const UNLISTED: usize = 8;

/// A forecast origin: one sequence at one time.
#[derive(Debug, Clone)]
pub struct Origin {
    pub sequence: String,
    pub id: SequenceId,
    /// The time of the sequence's first event, which may lie before `events`.
    pub first_time: Time,
    /// For a question with a deadline: each type's first event, if it came by the deadline and precedes `events`.
    pub earlier: Vec<Event>,
    /// As much of the past as the predictor needs, ending with any supposed events.
    pub events: Vec<Event>,
    pub now: Time,
    /// The time since the last event. At zero a tie may still come.
    pub silence: f64,
    /// The limit of the outcome that is asked about.
    pub limit: OwnLimit,
    /// How many origins this one stands for in a sample.
    pub weight: f64,
}

impl Origin {
    /// The origin of a past that was not read from a log.
    pub fn new(clock: Clock, sequence: String, events: Vec<Event>, now: Time) -> Self {
        Self {
            sequence,
            id: SequenceId(0),
            first_time: events.first().map_or(now, |first| first.time),
            earlier: Vec::new(),
            silence: events.last().map_or(0.0, |last| clock.between(last.time, now)),
            events,
            now,
            limit: OwnLimit::None,
            weight: 1.0,
        }
    }

    /// The same sequence at the same time, with another past.
    pub(crate) fn with_events(&self, clock: Clock, events: Vec<Event>) -> Self {
        let own = Self::new(clock, self.sequence.clone(), events, self.now);
        Self {
            id: self.id,
            first_time: self.first_time,
            earlier: self.earlier.clone(),
            limit: self.limit,
            ..own
        }
    }

    /// The time until the limit, which is negative once that has passed.
    pub fn left(&self, model: &Model) -> f64 {
        self.limit.left(model, self.first_time, self.now)
    }

    pub(crate) fn moment(&self, model: &Model) -> Moment {
        Moment { now: self.now, left: self.left(model) }
    }

    /// The latest event. Every origin of a stream has one.
    pub fn last(&self) -> Event {
        self.events[self.events.len() - 1]
    }
}

impl Item for Origin {
    fn cost(&self) -> usize {
        self.events.len()
    }
}

/// Says whether to read a sequence at all.
type Filter<'a> = &'a dyn Fn(&SequenceInfo) -> bool;
/// Gives an origin's weight in a sample from its sequence, its last event and its time. Zero leaves the origin out.
type Sample<'a> = &'a dyn Fn(&SequenceInfo, Event, Time) -> f64;

/// The origins of a query's sequences, in the log's order: at the query's own time, or on each of some dates.
pub(crate) struct Origins<'q, 'm> {
    query: &'q Query<'m>,
    sequences: &'q Sequences,
    has_conditions: bool,
    filter: Option<Filter<'q>>,
    lookback: Lookback<'m>,
    dates: Option<&'q [Time]>,
    limit: &'q Limit,
    sample: Option<Sample<'q>>,
    replay: fn(&mut Tracker<'m>, &[Event]),
}

impl<'q, 'm> Origins<'q, 'm> {
    pub(super) fn new(query: &'q Query<'m>) -> Self {
        let lookback = query.lookback();
        Self {
            query,
            sequences: &query.options.sequences,
            has_conditions: true,
            filter: None,
            lookback,
            dates: None,
            limit: &Limit::None,
            sample: None,
            replay: Tracker::replay,
        }
    }

    /// Takes each sequence on each of these rising dates by which it has begun. The log is read once.
    pub fn on_dates(self, dates: &'q [Time]) -> Self {
        Self { dates: Some(dates), ..self }
    }

    /// Gives each origin its own limit, and the past that the status of an outcome then depends on. An origin that has no
    /// limit is left out.
    pub fn with_limit(self, limit: &'q Limit) -> Self {
        Self { limit, ..self }
    }

    /// Gives each origin this many more events than the predictor needs.
    pub fn longer_by(self, events: usize) -> Self {
        Self { lookback: self.lookback.longer_by(events), ..self }
    }

    /// Takes every sequence, even if the query names only some.
    pub fn of_all(self) -> Self {
        Self { sequences: &Sequences::All, ..self }
    }

    /// Leaves the query's conditions to a filter, which may apply them at another time than each origin's.
    pub fn without_conditions(self) -> Self {
        Self { has_conditions: false, ..self }
    }

    pub fn only(self, filter: Filter<'q>) -> Self {
        Self { filter: Some(filter), ..self }
    }

    pub fn sampled(self, sample: Sample<'q>) -> Self {
        Self { sample: Some(sample), ..self }
    }

    /// Replays each past with `replay`, for a question that needs less than [`Tracker::replay`] gives.
    pub fn replayed_by(self, replay: fn(&mut Tracker<'m>, &[Event])) -> Self {
        Self { replay, ..self }
    }

    /// Calls `ask` at each origin in parallel, with a tracker that has replayed its past. `take` gets the answers
    /// in order, at most `batch` at a time. The work stops if `progress` is interrupted.
    pub fn map<Answer: Send>(
        &self,
        batch: usize,
        progress: &dyn Progress,
        ask: impl Fn(&mut Tracker<'m>, &Origin) -> Answer + Sync,
        mut take: impl FnMut(&[Origin], Vec<Answer>) -> Result<()>,
    ) -> Result<QuerySummary> {
        let Self { query, replay, .. } = *self;
        let model = query.model;
        let is_single = self.sequences.is_single();
        let leaves_out = matches!(self.sequences, Sequences::Open | Sequences::Unended);
        let supposed = query.options.supposed.len();
        // The query's own tracker can judge whether a sequence is over only if it is `fitted` and sees the real past.
        let is_reused = supposed == 0 && query.predictor == Predictor::Fitted;
        let judge = if leaves_out && !is_reused { model.tracker(Predictor::Fitted).ok() } else { None };
        let limits = Limits::new(query.log(), model, self.limit)?;
        let work = |(tracker, judge): &mut (Tracker<'m>, Option<Tracker<'m>>), origin: &Origin| {
            let only_open =
                leaves_out && (*self.sequences == Sequences::Open || has_final_type(model, origin, supposed));
            if only_open && is_reused && model.over_after(origin.last()) == Over::Yes {
                return None;
            }
            if only_open && !is_reused && was_over(model, judge.as_mut(), origin, supposed) {
                return None;
            }
            replay(tracker, &origin.events);
            let is_left_out = only_open && is_reused && tracker.is_over(origin.silence);
            (!is_left_out).then(|| (origin.limit != OwnLimit::Unknown).then(|| ask(tracker, origin)))
        };
        let mut summary = QuerySummary::default();
        let mut take = |origins: Vec<Origin>, answers: Vec<Option<Option<Answer>>>| {
            for (origin, _) in origins.iter().zip(&answers).filter(|(_, answer)| answer.is_none()) {
                summary.over += 1;
                summary.over_by_silence += u64::from(!has_final_type(model, origin, supposed));
            }
            for (origin, _) in origins.iter().zip(&answers).filter(|(_, answer)| matches!(answer, Some(None)))
            {
                summary.without_limit += 1;
                if summary.unlisted.len() < UNLISTED {
                    summary.unlisted.extend(limits.value(origin.id, origin.now)?.map(|own| own.to_string()));
                }
            }
            let (mut origins, answers): (Vec<_>, _) = origins
                .into_iter()
                .zip(answers)
                .filter_map(|(origin, answer)| Some((origin, answer??)))
                .unzip();
            take(&origins, answers)?;
            let events = origins.iter().flat_map(|origin| &origin.events);
            summary.unseen +=
                events.filter(|event| model.vocabulary.class(event.kind).is_none()).count() as u64;
            let lefts = origins.iter().map(|origin| origin.left(model));
            summary.longest_left = lefts.fold(summary.longest_left, f64::max);
            summary.sequences += origins.len() as u64;
            if is_single {
                summary.only = origins.pop();
            }
            Ok(())
        };
        if !is_single || self.dates.is_some() {
            let is_each_once = self.dates.is_none() && self.filter.is_none() && self.sample.is_none();
            progress.start("Forecasting", "origins", is_each_once.then_some(query.summary.sequences));
        }
        let trackers = (model.tracker(query.predictor)?, judge);
        Stream { batch, progress }.map(|emit| self.each(&limits, emit), &trackers, work, &mut take)?;
        Ok(summary)
    }

    fn each(&self, limits: &Limits, emit: Emit<Origin>) -> Result<()> {
        let log = self.query.log();
        let until = self.query.options.at.unwrap_or(self.query.summary.now);
        let mut cut = |sequence| self.cut(&sequence, self.dates.unwrap_or(&[until]), limits, emit);
        log.reading(|| match self.sequences {
            Sequences::All | Sequences::Open | Sequences::Unended => log.each_sequence(&mut cut),
            Sequences::Latest => log.latest_sequence_at(until)?.map_or(Ok(()), cut),
            Sequences::Named(name) => cut(sequence_named(log, name)?),
        })
    }

    /// Emits one sequence's origins: the past before the first date is read backwards, and the rest forwards.
    fn cut(
        &self,
        sequence: &SequenceInfo,
        dates: &[Time],
        limits: &Limits,
        emit: Emit<Origin>,
    ) -> Result<()> {
        let log = self.query.log();
        // A sequence that has not begun has an origin only if it alone is asked about, with supposed events.
        let is_supposed = self.sequences.is_single() && !self.query.options.supposed.is_empty();
        let mut dates = &dates[dates.partition_point(|&date| date < sequence.first_time && !is_supposed)..];
        let Some(&first) = dates.first() else { return Ok(()) };
        if self.filter.is_some_and(|filter| !filter(sequence)) {
            return Ok(());
        }
        let from = Position::after(sequence.id, first);
        let mut past = self.lookback.read(log, from)?;
        let mut earlier = None;
        let mut emit_before = |time: Time, past: &[Event]| {
            while let Some((&date, later)) = dates.split_first().filter(|(date, _)| **date < time) {
                dates = later;
                let weight = self.sample.zip(past.last()).map_or(1.0, |(of, &last)| of(sequence, last, date));
                if weight > 0.0 && (!self.has_conditions || self.query.includes(sequence.id, date)?) {
                    let origin =
                        self.origin(sequence, self.lookback.trim(past), date, limits, &mut earlier)?;
                    emit(Origin { weight, ..origin })?;
                }
            }
            Ok(!dates.is_empty())
        };
        let mut goes_on = Ok(true);
        if self.dates.is_some() && sequence.last_time > first {
            log.walk_from(from, Scope::ALL, &mut |logged| {
                goes_on = emit_before(logged.position.time, &past);
                if !matches!(goes_on, Ok(true)) {
                    return ControlFlow::Break(());
                }
                self.lookback.push(&mut past, logged.event());
                ControlFlow::Continue(())
            })?;
        }
        goes_on?;
        emit_before(Time::MAX, &past).map(drop)
    }

    /// `firsts` keeps the sequence's early events from one date to the next, with the limit that they were read for.
    fn origin(
        &self,
        sequence: &SequenceInfo,
        past: &[Event],
        date: Time,
        limits: &Limits,
        firsts: &mut Option<(OwnLimit, Vec<Event>)>,
    ) -> Result<Origin> {
        let Query { model, options, .. } = self.query;
        let is_at_last_event = model.tail == Tail::Cut && self.dates.is_none() && options.at.is_none();
        let now = match past.last() {
            Some(last) if is_at_last_event => last.time,
            _ => date,
        };
        let mut origin =
            Origin::new(model.clock, sequence.name.clone(), self.query.present(sequence.id, past, now)?, now);
        origin.id = sequence.id;
        origin.first_time = origin.first_time.min(sequence.first_time);
        let start = origin.events[0].time;
        origin.limit = limits.of(sequence.id, date)?;
        if self.limit.counts_the_past()
            && origin.limit != OwnLimit::Unknown
            && past.len() >= Tracker::LOOKBACK
        {
            if firsts.as_ref().is_none_or(|own| own.0 != origin.limit) {
                let deadline = origin.limit.left(model, origin.first_time, origin.first_time);
                *firsts = Some((origin.limit, self.first_of_each_type(sequence, deadline)?));
            }
            let firsts = firsts.iter().flat_map(|own| &own.1);
            origin.earlier = firsts.copied().take_while(|event| event.time <= start).collect();
        }
        Ok(origin)
    }

    fn first_of_each_type(&self, sequence: &SequenceInfo, deadline: f64) -> Result<Vec<Event>> {
        let clock = self.query.model.clock;
        let mut seen = HashSet::default();
        let mut firsts = Vec::new();
        self.query.log().walk_from(Position::before(sequence.id, Time::MIN), Scope::ALL, &mut |logged| {
            if clock.between(sequence.first_time, logged.position.time) > deadline {
                return ControlFlow::Break(());
            }
            if seen.insert(logged.kind) {
                firsts.push(logged.event());
            }
            ControlFlow::Continue(())
        })?;
        Ok(firsts)
    }
}

/// Whether the last event before the `supposed` ones is of a type that ends a sequence or stops the watching.
fn has_final_type(model: &Model, origin: &Origin, supposed: usize) -> bool {
    let class = origin.events.iter().nth_back(supposed).and_then(|last| model.vocabulary.class(last.kind));
    model.ends.is_final(class)
}

/// Whether a sequence was over without its last `supposed` events. With no `fitted`, only a declared end counts.
fn was_over(model: &Model, fitted: Option<&mut Tracker>, origin: &Origin, supposed: usize) -> bool {
    let past = &origin.events[..origin.events.len() - supposed];
    let Some(&last) = past.last() else { return false };
    match (model.over_after(last), fitted) {
        (Over::Maybe, Some(tracker)) => {
            tracker.replay(past);
            tracker.is_over(model.clock.between(last.time, origin.now))
        }
        (over, _) => over == Over::Yes,
    }
}
