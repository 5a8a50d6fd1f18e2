//! The times of each type's events, by sequence and over all sequences.

use foldhash::HashMap;

use crate::calendar::Calendar;
use crate::error::Result;
use crate::event::{self, Clock, Log, Scope, SequenceId, Time, TypeId};

/// At most this many events are held. Past that, the commonest type loses its older half, so that a rare
/// type keeps its whole history in a log of any size.
const BUDGET: usize = 4_000_000;
/// A calendar clock's [`Time::number`] counts microseconds.
pub(super) const SECOND: f64 = 1e6;
pub(super) const DAY: f64 = event::DAY * SECOND;

/// When a sequence, or the whole log, had its first and its last event.
#[derive(Debug, Clone, Copy)]
pub(super) struct Span {
    pub first: f64,
    pub last: f64,
}

/// A log's events by type. Times, and the durations between them, are in the unit of [`Time::number`].
pub(super) struct Occurrences {
    pub clock: Clock,
    pub calendar: Calendar,
    pub span: Span,
    /// Each sequence's span, in order of id.
    pub sequences: Vec<(SequenceId, Span)>,
    /// Each type's events, in order of the type's id.
    pub types: Vec<OfType>,
}

/// One type's events, in order of sequence and then of time.
#[derive(Default)]
pub(super) struct OfType {
    pub kind: TypeId,
    /// Events before this time were dropped.
    pub kept_from: Option<f64>,
    times: Vec<f64>,
    /// Each event's index in [`Occurrences::sequences`].
    sequences: Vec<u32>,
    /// The same times, sorted over all sequences. It is empty if only one sequence has the type.
    merged: Vec<f64>,
}

/// One type's events in one sequence, or in all.
#[derive(Debug, Clone, Copy)]
pub(super) struct Series<'a> {
    pub kind: TypeId,
    /// An index in [`Occurrences::sequences`], or `None` for all sequences.
    pub sequence: Option<usize>,
    /// The events' times, in order. There is at least one.
    pub times: &'a [f64],
    /// The time from which the series was observed.
    pub from: f64,
}

impl Occurrences {
    /// Reads the events up to `now`, of one type or of all.
    pub fn read(log: &dyn Log, calendar: &Calendar, now: Time, only: Option<TypeId>) -> Result<Self> {
        Ok(Self { calendar: calendar.clone(), ..Self::read_within(log, now, only, BUDGET)? })
    }

    fn read_within(log: &dyn Log, now: Time, only: Option<TypeId>, budget: usize) -> Result<Self> {
        let mut sequences = Vec::<(SequenceId, Span)>::new();
        let mut types = HashMap::<TypeId, OfType>::default();
        let mut held = 0;
        let summary = log.summary()?;
        // An event before the log's start has a mistyped year, and would distort every rate.
        log.scan(Scope { cutoff: Some(now), since: Some(summary.start), ..Scope::ALL }, &mut |event| {
            let time = event.position.time.number();
            match sequences.last_mut().filter(|(id, _)| *id == event.position.sequence) {
                Some((_, span)) => span.last = time,
                None => sequences.push((event.position.sequence, Span { first: time, last: time })),
            }
            if only.is_some_and(|only| only != event.kind) {
                return;
            }
            let of_type =
                types.entry(event.kind).or_insert_with(|| OfType { kind: event.kind, ..OfType::default() });
            if of_type.kept_from.is_none_or(|from| time >= from) {
                of_type.times.push(time);
                of_type.sequences.push(sequences.len() as u32 - 1);
                held += 1;
            }
            if held > budget {
                let commonest = types.values_mut().max_by_key(|of_type| (of_type.times.len(), of_type.kind));
                held -= commonest.map_or(0, OfType::drop_older_half);
            }
        })?;
        let mut types: Vec<OfType> =
            types.into_values().filter(|of_type| !of_type.times.is_empty()).collect();
        types.sort_by_key(|of_type| of_type.kind);
        for own in types.iter_mut().filter(|own| own.sequences.first() != own.sequences.last()) {
            own.merged = own.times.clone();
            own.merged.sort_unstable_by(f64::total_cmp);
        }
        let spans = || sequences.iter().map(|(_, span)| span);
        let span = Span {
            first: spans().map(|span| span.first).fold(now.number(), f64::min),
            last: spans().map(|span| span.last).reduce(f64::max).unwrap_or(now.number()),
        };
        Ok(Self { clock: summary.clock, calendar: Calendar::default(), span, sequences, types })
    }

    /// A type's series in each sequence that has it.
    pub fn by_sequence<'a>(&'a self, of_type: &'a OfType) -> impl Iterator<Item = Series<'a>> {
        let mut start = 0;
        of_type.sequences.chunk_by(|a, b| a == b).map(move |run| {
            let sequence = run[0] as usize;
            let times = &of_type.times[start..start + run.len()];
            start += run.len();
            let from = of_type.watched_from(self.sequences[sequence].1);
            Series { kind: of_type.kind, sequence: Some(sequence), times, from }
        })
    }

    /// A type's series over all sequences, unless only one has it.
    pub fn merged<'a>(&self, of_type: &'a OfType) -> Option<Series<'a>> {
        let from = of_type.watched_from(self.span);
        let series = Series { kind: of_type.kind, sequence: None, times: &of_type.merged, from };
        (!series.times.is_empty()).then_some(series)
    }

    /// The span of the sequence with this index, or else that of the log.
    pub fn span_of(&self, sequence: Option<usize>) -> Span {
        sequence.map_or(self.span, |index| self.sequences[index].1)
    }

    /// A difference of times, as a duration.
    pub fn duration(&self, difference: f64) -> f64 {
        self.clock.between(Time::from_number(0.0), Time::from_number(difference))
    }

    /// The names of the sequences with these indices.
    pub fn names(
        &self,
        log: &dyn Log,
        wanted: impl Iterator<Item = usize>,
    ) -> Result<HashMap<usize, String>> {
        let indices: HashMap<_, _> = wanted.map(|index| (self.sequences[index].0, index)).collect();
        let mut names = HashMap::default();
        log.each_sequence(&mut |sequence| {
            names.extend(indices.get(&sequence.id).map(|&index| (index, sequence.name)));
            Ok(())
        })?;
        Ok(names)
    }
}

impl OfType {
    fn watched_from(&self, span: Span) -> f64 {
        self.kept_from.map_or(span.first, |from| from.max(span.first))
    }

    /// Returns how many events were dropped.
    fn drop_older_half(&mut self) -> usize {
        let before = self.times.len();
        let from = self.times.clone().select_nth_unstable_by(before / 2, f64::total_cmp).1.next_up();
        let mut times = self.times.iter();
        self.sequences.retain(|_| times.next().is_some_and(|&time| time >= from));
        self.times.retain(|&time| time >= from);
        self.times.shrink_to_fit();
        self.sequences.shrink_to_fit();
        self.kept_from = Some(from);
        before - self.times.len()
    }
}

impl Series<'_> {
    /// How many of the series' events came before this time.
    pub fn before(&self, time: f64) -> usize {
        self.times.partition_point(|&own| own < time)
    }

    /// Counts the series' events from `start` to just before `end`.
    pub fn count(&self, start: f64, end: f64) -> f64 {
        (self.before(end) - self.before(start)) as f64
    }
}

/// The same local time in up to eight earlier periods of so many days, latest first, and then in later ones, as far as
/// they lie in `span` and are no holidays. The later periods serve a log's first days, which have too few before them.
pub(super) fn other_periods(
    calendar: &Calendar,
    time: f64,
    days: i32,
    span: Span,
) -> impl Iterator<Item = f64> {
    let steps = (1..=8).map(|periods| -periods).chain(1..=8);
    steps
        .map(move |periods| calendar.days_after(Time::from_number(time), periods * days))
        .filter(|&time| calendar.holidays.is_empty() || !calendar.is_holiday(calendar.local(time).date()))
        .map(Time::number)
        .filter(move |time| (span.first..=span.last).contains(time))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::event::{Record, SliceLog};

    #[test]
    fn past_the_budget_a_common_type_is_cut_and_a_rare_one_is_kept() {
        let record = |step: u32| Record {
            sequence: ["a", "b", "c"][step as usize % 3],
            time: Time::from_number(step.into()),
            kind: if step.is_multiple_of(100) { "rare" } else { "common" },
        };
        let log = SliceLog::new(Clock::Plain, &(0..5000).map(record).collect::<Vec<_>>(), &[]);
        let read = Occurrences::read_within(&log, Time::MAX, None, 1000).unwrap();
        let [rare, common] = [0, 1].map(|index| read.merged(&read.types[index]).unwrap());
        assert_eq!((rare.times.len(), rare.from), (50, 0.0));
        let since =
            (0..5000).filter(|step| step % 100 != 0).map(f64::from).filter(|&time| time >= common.from);
        assert!(since.eq(common.times.iter().copied()));
        assert!((400..=950).contains(&common.times.len()));
    }
}
