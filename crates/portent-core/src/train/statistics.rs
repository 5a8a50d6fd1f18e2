//! One read of the log that gathers its statistics, so that no unit or time scale is assumed.

use super::moments::LOOKAHEAD;
use super::options::MOST_NODES;
use super::plan::Plan;
use crate::error::{Error, Result};
use crate::event::Tail;
use crate::event::{Clock, Log, Scope, Time, TypeId};
use crate::features::{LOOKBACK, SLOTS, Sample, WaitBins};
use crate::memory::Grid;
use crate::model::Model;
use crate::model::Settings;
use crate::model::survival::horizons;
use crate::progress::Progress;
use crate::random::splitmix64;

/// The most items that a sample holds.
const SAMPLE: usize = 100_000;
/// The widest ratio of the grid's ends. Single precision tells no more apart.
const WIDEST: f64 = 1e14;

/// An even sample of a stream of unknown length: whenever it fills up, half of it goes.
pub(crate) struct Reservoir<T> {
    kept: Vec<(u32, T)>,
    seen: u64,
    halvings: u32,
}

impl<T: Copy> Reservoir<T> {
    fn new() -> Self {
        Self { kept: Vec::new(), seen: 0, halvings: 0 }
    }

    fn offer(&mut self, item: T) {
        self.seen += 1;
        let level = splitmix64(self.seen).leading_zeros();
        if level >= self.halvings {
            self.kept.push((level, item));
        }
        if self.kept.len() > SAMPLE {
            self.halvings += 1;
            self.kept.retain(|&(level, _)| level >= self.halvings);
        }
    }

    pub fn len(&self) -> usize {
        self.kept.len()
    }

    /// How many items of the stream each kept one stands for.
    pub fn weight(&self) -> f64 {
        self.seen as f64 / self.len() as f64
    }

    pub fn items(&self) -> impl Iterator<Item = T> + '_ {
        self.kept.iter().map(|&(_, item)| item)
    }
}

/// An event that follows another in its sequence.
#[derive(Clone, Copy)]
pub(crate) struct Step {
    time: Time,
    kind: TypeId,
    pub previous: TypeId,
    pub gap: f64,
}

/// Statistics of the events in scope.
pub(crate) struct Statistics {
    pub clock: Clock,
    /// By type id.
    pub counts: Vec<u64>,
    pub start: Time,
    pub end: Time,
    /// The mean number of types that the fitted predictor's memory holds.
    pub held_types: f64,
    pub steps: Reservoir<Step>,
    /// How long before an event some recent type had last occurred.
    ages: Reservoir<f64>,
    /// Each sequence's first and last time, and its last type.
    pub sequences: Reservoir<(Time, Time, TypeId)>,
    /// The sample's positive gaps, sorted. A log with none gets a gap of one unit.
    gaps: Vec<f64>,
    longest_gap: f64,
    mean_gap: f64,
    ties: u64,
}

fn quantile(sorted: &[f64], level: f64) -> f64 {
    sorted[((sorted.len() - 1) as f64 * level).round() as usize]
}

impl Statistics {
    pub fn take(log: &dyn Log, clock: Clock, scope: Scope, progress: &dyn Progress) -> Result<(Self, Plan)> {
        let mut steps = Reservoir::new();
        let mut sequences = Reservoir::new();
        let mut open: Option<(Time, Time, TypeId)> = None;
        let mut start = Time::MAX;
        let mut counts = Vec::new();
        let mut latest = Vec::new();
        let mut end = Time::MIN;
        let mut ages = Reservoir::new();
        let mut events = 0;
        let mut first = 0;
        let mut held = 0;
        let mut held_sum = 0;
        let mut ties = 0;
        let mut gap_sum = 0.0;
        let mut longest_gap = 0.0f64;
        progress.start("surveying", "events", Some(scope.last_event.0 as u64));
        let plan = Plan::whole(log, scope, |logged, before| {
            let time = logged.position.time;
            let kind = logged.kind.0 as usize;
            events += 1;
            match before.map(|before| clock.between(before, time)) {
                Some(gap) => {
                    let previous = open.map_or(TypeId::UNKNOWN, |(.., previous)| previous);
                    steps.offer(Step { time, kind: logged.kind, previous, gap });
                    ties += u64::from(gap == 0.0);
                    gap_sum += gap;
                    longest_gap = longest_gap.max(gap);
                }
                None => {
                    open.take().into_iter().for_each(|ended| sequences.offer(ended));
                    (first, held) = (events, 0);
                }
            }
            open = Some((open.map_or(time, |(first, ..)| first), time, logged.kind));
            start = start.min(time);
            end = end.max(time);
            if counts.len() <= kind {
                counts.resize(kind + 1, 0);
                latest.resize(kind + 1, (0, time));
            }
            counts[kind] += 1;
            let (number, then) = latest[splitmix64(events) as usize % latest.len()];
            if number >= first && events - number <= 4 * SLOTS as u64 {
                ages.offer(clock.between(then, time));
            }
            held += u64::from(std::mem::replace(&mut latest[kind], (events, time)).0 < first);
            held_sum += held.min(SLOTS as u64);
            if events % (64 * LOOKBACK as u64) == 0 {
                progress.reach(events);
            }
        })?;
        progress.finish();
        open.into_iter().for_each(|ended| sequences.offer(ended));
        if steps.seen == 0 {
            return Err(Error::data("there is nothing to learn from: no sequence has two events to train on").with_fix(
                "if the sequence column is an id of each event, ingest into a new store with ‹sequence=none›; else add events, or lower ‹holdout›",
            ));
        }
        if !(gap_sum < 1e100 && (longest_gap == 0.0 || longest_gap > 1e-100)) {
            return Err(Error::data("the gaps between the log's times are too extreme to compute with")
                .with_fix("rescale the time column"));
        }
        let mut gaps: Vec<f64> = steps.items().map(|step| step.gap).filter(|&gap| gap > 0.0).collect();
        gaps.sort_unstable_by(f64::total_cmp);
        if gaps.is_empty() {
            gaps.push(if longest_gap > 0.0 { longest_gap } else { 1.0 });
        }
        let mean_gap = gap_sum / (steps.seen - ties).max(1) as f64;
        let held_types = held_sum as f64 / events as f64;
        Ok((
            Self {
                clock,
                counts,
                start,
                end,
                held_types,
                steps,
                ages,
                sequences,
                gaps,
                longest_gap,
                mean_gap,
                ties,
            },
            plan,
        ))
    }

    /// The mean count of events in a sequence.
    pub fn mean_length(&self) -> f64 {
        1.0 + self.steps.seen as f64 / self.sequences.seen as f64
    }

    pub fn span(&self) -> f64 {
        self.clock.between(self.start, self.end)
    }

    /// Of the positive gaps.
    pub fn gap_quantile(&self, level: f64) -> f64 {
        quantile(&self.gaps, level)
    }

    /// From the 0.5% quantile of the gaps to the lesser of the 95% quantile of the spans and 100
    /// mean gaps, unless the settings say otherwise.
    pub fn grid(&self, settings: &Settings) -> Result<Grid> {
        let spans = self.sequences.items().map(|(first, last, _)| self.clock.between(first, last));
        let mut spans: Vec<f64> = spans.filter(|&span| span > 0.0).collect();
        spans.sort_unstable_by(f64::total_cmp);
        let longest = if spans.is_empty() { 0.0 } else { quantile(&spans, 0.95).min(100.0 * self.mean_gap) };
        let shortest = quantile(&self.gaps, 0.005).max(longest / WIDEST);
        // A log whose gaps are all alike still gets nodes on both sides of them, unless its clock
        // turns shorter gaps into ties.
        let shortest = match self.bins().tick() > 0.0 && self.ties > 0 {
            true => shortest,
            false => shortest.min(quantile(&self.gaps, 0.5) / 3.0),
        };
        let (shortest, longest) = match (settings.shortest, settings.longest) {
            (Some(shortest), Some(longest)) => (shortest, longest),
            (None, Some(longest)) => (shortest.min(longest / 10.0), longest),
            (given, None) => (given.unwrap_or(shortest), longest.max(10.0 * given.unwrap_or(shortest))),
        };
        let grid = (longest / shortest <= 1.01 * WIDEST)
            .then(|| Grid::new(settings.sharpness(), shortest, longest, settings.nodes));
        grid.filter(|grid| grid.nodes() <= MOST_NODES).ok_or_else(|| {
            Error::usage("‹shortest› and ‹longest› are too far apart").with_fix("keep their ratio under 1e14")
        })
    }

    pub fn bins(&self) -> WaitBins {
        let tie_share = (self.ties as f64 + 0.05) / (self.steps.seen as f64 + 0.5);
        WaitBins::new(&self.gaps, self.longest_gap, tie_share)
    }

    /// The survival model's bins, and whether they reach past the length of every sequence.
    pub fn horizons(&self, model: &Model) -> (WaitBins, bool) {
        let mut spans: Vec<f64> =
            self.sequences.items().map(|(first, last, _)| self.clock.between(first, last)).collect();
        spans.sort_unstable_by(f64::total_cmp);
        // Few moments are followed for longer than this, so nothing could be learned of it.
        let watched = match (model.tail, model.ends.exist()) {
            (Tail::Open, _) => 0.75 * self.span(),
            (Tail::Cut, true) => f64::INFINITY,
            (Tail::Cut, false) => 0.75 * quantile(&spans, 0.9),
        };
        let is_long = self.steps.seen > self.sequences.seen * LOOKAHEAD as u64 / 4;
        let positive_share = 1.0 - self.ties as f64 / self.steps.seen as f64;
        let read = if is_long { LOOKAHEAD as f64 * self.mean_gap * positive_share } else { f64::INFINITY };
        let needed = 1.25 * quantile(&spans, 0.9995);
        let longest = watched.min(read).min(needed).max(self.gap_quantile(0.5));
        let evenly = |durations: Vec<f64>| durations.into_iter().map(|duration| (duration, 1.0)).collect();
        let by_length = self.gaps.iter().map(|&gap| (gap, gap)).collect();
        let samples = [evenly(self.ages.items().collect()), evenly(spans), by_length];
        (horizons::choose(&model.bins, self.gap_quantile(0.1), longest, &samples), longest >= needed)
    }

    pub fn sample(&self, model: &Model) -> Sample {
        let vocabulary = &model.vocabulary;
        let steps = self
            .steps
            .items()
            .filter_map(|Step { time, kind, gap, .. }| Some((time, vocabulary.class(kind)?, gap)));
        let long = quantile(&self.gaps, 0.95);
        let quiet =
            self.sequences.items().filter(|&(_, last, _)| self.clock.between(last, self.end) > long).count();
        let ended = quiet as f64 * self.sequences.seen as f64 / self.sequences.kept.len() as f64;
        Sample {
            steps: steps.collect(),
            attributes: model.attributes.used.clone(),
            ages: self.ages.items().collect(),
            ending_share: (ended + 0.05) / (ended + self.steps.seen as f64 + 1.0),
        }
    }
}

/// The time after which about `share` of the events up to `scope` lie.
pub(crate) fn cutoff(log: &dyn Log, scope: Scope, share: f64) -> Result<Option<Time>> {
    let mut reservoir = Reservoir::new();
    log.scan(scope, &mut |logged| reservoir.offer(logged.position.time))?;
    let mut times: Vec<Time> = reservoir.items().collect();
    times.sort_unstable();
    let kept = ((1.0 - share) * times.len() as f64).round() as usize;
    Ok(times.get(kept.saturating_sub(1)).copied())
}
