//! A log's statistics, and the grid and bins that follow from them, so that no unit or time scale is assumed.

use std::ops::Deref;

use serde::{Deserialize, Serialize};

use super::landmarks::LOOKAHEAD;
use super::plan::Plan;
use super::survey::{Cursor, Reservoir, SAMPLE, Step, Survey};
use crate::error::{Error, Result};
use crate::event::{Clock, Log, LoggedEvent, Scope, SequenceId, Tail, Time};
use crate::features::{LOOKBACK, Sample, WaitBins, find_tick};
use crate::hyperparameters::{HYPER, Saved};
use crate::memory::Grid;
use crate::model::survival::horizons;
use crate::model::{Model, Settings};
use crate::progress::Progress;
use crate::quantile::quantile;
use crate::random::is_drawn;

/// The largest ratio of the grid's longest lag to its shortest that single precision can handle.
const WIDEST: f64 = 1e14;
/// A sample stands for a log only if it has this many sequences.
const FEWEST_SAMPLED: f64 = 1000.0;

/// Statistics of the events in scope.
#[derive(Serialize, Deserialize)]
pub(crate) struct Statistics {
    survey: Survey,
    /// The sample's positive gaps, sorted. A log with none gets a gap of one unit.
    gaps: Vec<f64>,
    mean_gap: f64,
}

impl Deref for Statistics {
    type Target = Survey;

    fn deref(&self) -> &Survey {
        &self.survey
    }
}

/// Surveys events that come sequence by sequence.
struct Surveyor {
    survey: Survey,
    cursor: Option<Cursor>,
}

impl Surveyor {
    /// `before` is the time of the sequence's previous event, and `name` gives a hash of the sequence's name.
    fn add(&mut self, logged: LoggedEvent, before: Option<Time>, name: impl FnOnce() -> u32) {
        if let Some(ended) = self.cursor.take_if(|_| before.is_none()) {
            self.survey.close(ended);
        }
        let time = logged.position.time;
        let cursor = self.cursor.get_or_insert_with(|| self.survey.enter(name(), time, 0));
        self.survey.add(cursor, time, logged.kind);
    }

    fn finish(mut self, scope: Scope) -> Survey {
        if let Some(ended) = self.cursor {
            self.survey.close(ended);
        }
        self.survey.end = scope.as_of.unwrap_or(self.survey.end);
        self.survey
    }
}

impl Statistics {
    pub fn take(log: &dyn Log, clock: Clock, scope: Scope, progress: &dyn Progress) -> Result<(Self, Plan)> {
        progress.start("surveying", "events", Some(scope.last_event.0 as u64));
        // Hashing names rather than ids picks the same sample however a log was loaded. A small log is taken whole.
        let mut names = Vec::new();
        if scope.last_event.0 > SAMPLE as i64 {
            log.each_sequence(&mut |sequence| {
                names.push((sequence.id, crc32fast::hash(sequence.name.as_bytes())));
                Ok(())
            })?;
        }
        let mut names = names.into_iter();
        let mut surveyor = Surveyor { survey: Survey::new(clock), cursor: None };
        let plan = Plan::whole(log, scope, |logged, before| {
            let name = || names.find(|name| name.0 == logged.position.sequence).map_or(0, |name| name.1);
            surveyor.add(logged, before, name);
            if surveyor.survey.events.is_multiple_of(64 * LOOKBACK as u64) {
                progress.reach(surveyor.survey.events);
            }
        })?;
        progress.finish();
        Ok((Self::new(surveyor.finish(scope))?, plan))
    }

    /// The statistics of an even sample of the sequences, and a plan of those and of the latest to begin. That is all
    /// that an update reads. The log is surveyed whole if its sequences are few, or if the scope leaves events out,
    /// since its counts are otherwise taken from its summary.
    pub fn of_sample(log: &dyn Log, scope: Scope, progress: &dyn Progress) -> Result<(Self, Plan)> {
        let summary = log.summary()?;
        let share = HYPER.survival.max_events / summary.events as f64;
        let is_all = scope == Scope::of(&summary) && scope.cutoff.or(scope.since).is_none();
        if !is_all || share >= 0.5 || share * (summary.sequences as f64) < FEWEST_SAMPLED {
            return Self::take(log, summary.clock, scope, progress);
        }
        let mut all = Vec::new();
        log.each_sequence(&mut |own| {
            all.push((own.first_time, own.id, own.events));
            Ok(())
        })?;
        all.sort_unstable_by_key(|&own| std::cmp::Reverse(own));
        let mut later = 0;
        all.retain(|&(_, id, events)| {
            later += events;
            later <= HYPER.update_events.1 / 3 || is_drawn(id.0.into(), share)
        });
        let mut sequences: Vec<SequenceId> = all.into_iter().map(|own| own.1).collect();
        sequences.sort_unstable();
        let mut surveyor = Surveyor { survey: Survey::new(summary.clock), cursor: None };
        let plan = Plan::of_sequences(log, scope, &sequences, |logged, before| {
            let sequence = logged.position.sequence;
            if is_drawn(sequence.0.into(), share) {
                surveyor.add(logged, before, || sequence.0);
            }
        })?;
        let mut survey = surveyor.finish(scope);
        survey.held_types = (survey.held_types as f64 * summary.events as f64 / survey.events as f64) as u64;
        (survey.events, survey.start, survey.end) = (summary.events, summary.start, summary.now);
        for kind in log.types()? {
            survey.counts.resize(survey.counts.len().max(kind.id.0 as usize + 1), 0);
            survey.counts[kind.id.0 as usize] = kind.events;
        }
        Ok((Self::new(survey)?, plan))
    }

    pub fn new(survey: Survey) -> Result<Self> {
        let Survey { ref steps, gap_sum, longest_gap, ties, .. } = survey;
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
        Ok(Self { survey, gaps, mean_gap })
    }

    /// The mean number of types that the fitted predictor's memory holds.
    pub fn held_types(&self) -> f64 {
        self.held_types as f64 / self.events as f64
    }

    /// The mean count of events in a sequence.
    pub fn mean_length(&self) -> f64 {
        1.0 + self.steps.seen as f64 / self.sequences.seen as f64
    }

    pub fn span(&self) -> f64 {
        self.clock.between(self.start, self.end)
    }

    /// A quantile of the positive gaps.
    pub fn gap_quantile(&self, level: f64) -> f64 {
        quantile(&self.gaps, level)
    }

    /// A grid from the 0.5% quantile of the gaps to the lesser of the 95% quantile of the sequences' spans and 100
    /// mean gaps, unless the settings say otherwise.
    pub fn grid(&self, settings: &Settings) -> Result<Grid> {
        let spans = self.sequences.items().map(|own| self.clock.between(own.first, own.last));
        let mut spans: Vec<f64> = spans.filter(|&span| span > 0.0).collect();
        spans.sort_unstable_by(f64::total_cmp);
        let longest = if spans.is_empty() { 0.0 } else { quantile(&spans, 0.95).min(100.0 * self.mean_gap) };
        let shortest = quantile(&self.gaps, 0.005).max(longest / WIDEST);
        // A log whose gaps are all alike still gets nodes on both sides of them, unless its clock
        // turns shorter gaps into ties.
        let shortest = match find_tick(&self.gaps) > 0.0 && self.ties > 0 {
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
        grid.filter(|grid| grid.nodes <= Grid::MOST_NODES).ok_or_else(|| {
            Error::usage("‹shortest› and ‹longest› are too far apart").with_fix("keep their ratio under 1e14")
        })
    }

    pub fn bins(&self, hyper: &Saved, tail: Tail) -> WaitBins {
        let tie_share = (self.ties as f64 + 0.05) / (self.steps.seen as f64 + 0.5);
        let bins = WaitBins::new(&self.gaps, self.longest_gap, tie_share, hyper.seasonal_wait);
        // No silence after a cut tail is observed, so there is none to compare with.
        if tail == Tail::Open && self.span() > 0.0 { bins.within_span(self.span()) } else { bins }
    }

    /// The survival model's bins, and whether they reach past the length of every sequence.
    pub fn horizons(&self, model: &Model) -> (WaitBins, bool) {
        let mut spans: Vec<f64> =
            self.sequences.items().map(|own| self.clock.between(own.first, own.last)).collect();
        spans.sort_unstable_by(f64::total_cmp);
        // Few landmarks have a longer follow-up than this, so nothing could be learned of later times.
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
        let column = |kind| vocabulary.class(kind).map(|class| class.min(vocabulary.common()));
        let steps = self.steps.items().filter_map(|Step { time, kind, gap, previous, .. }| {
            Some(((time, column(kind)?, gap), column(previous).unwrap_or(vocabulary.common())))
        });
        let (steps, previous) = steps.unzip();
        let long = quantile(&self.gaps, 0.95);
        let quiet =
            self.sequences.items().filter(|own| self.clock.between(own.last, self.end) > long).count();
        let ended = quiet as f64 * self.sequences.weight();
        Sample {
            hyper: model.hyper,
            events: model.events,
            steps,
            previous,
            attributes: model.attributes.used.clone(),
            ages: self.ages.items().collect(),
            ending_share: (ended + 0.05) / (ended + self.steps.seen as f64 + 1.0),
        }
    }
}

/// The time after which about `share` of the events up to `scope` lie.
pub(crate) fn cutoff(log: &dyn Log, scope: Scope, share: f64) -> Result<Option<Time>> {
    let mut reservoir = Reservoir::new();
    log.scan(scope, &mut |logged| reservoir.offer(reservoir.seen + 1, logged.position.time))?;
    let mut times: Vec<Time> = reservoir.items().collect();
    times.sort_unstable();
    let kept = ((1.0 - share) * times.len() as f64).round() as usize;
    Ok(times.get(kept.saturating_sub(1)).copied())
}
