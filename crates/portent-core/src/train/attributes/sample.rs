//! A bounded sample of the training events with their attributes.

use std::collections::BTreeMap;
use std::ops::ControlFlow::{Break, Continue};
use std::ops::Range;

use foldhash::HashMap;
use rayon::prelude::*;

use crate::error::Result;
use crate::event::{self, AttributeInfo, AttributeKind, Log, LoggedEvent, Time};
use crate::hyperparameters::HYPER;
use crate::model::Model;
use crate::random::low_discrepancy;
use crate::train::plan::{self, Plan, Span};

/// The most events, and the most values in all.
const EVENTS: f64 = 100_000.0;
const VALUES: f64 = 4e6;
/// The sample of a large log also holds its latest sequences, with up to this many events.
const LATEST_EVENTS: u64 = 10_000;
/// A number's distribution is kept at this many points, and is tested in this many groups.
const POINTS: usize = 64;
const GROUPS: f64 = 8.0;

/// Consecutive events of one sequence.
pub(super) struct Run {
    pub events: Range<usize>,
    /// Whether they are all of it.
    pub is_whole: bool,
    /// Whether its last event is of a type that ends a sequence, if any type does.
    pub is_finished: Option<bool>,
    pub start: Time,
    pub length: f64,
    /// Whether its sequence has no later event.
    pub closes: bool,
}

impl Run {
    /// Whether the run is a whole sequence, and is not known to be open.
    pub fn is_complete(&self) -> bool {
        self.is_whole && self.is_finished != Some(false)
    }
}

#[derive(Default)]
pub(super) struct Sample {
    /// In the order in which their sequences began.
    pub runs: Vec<Run>,
    /// For each event, its class and the wait for the next of its run.
    pub classes: Vec<u32>,
    pub waits: Vec<f64>,
    /// For each event, how long before the log's end it came.
    pub ages: Vec<f64>,
    pub class_count: usize,
}

/// One attribute in the sample.
pub(super) struct Column {
    /// For each event, the latest value so far, or NaN. A time is the duration from the event that gave it.
    pub values: Vec<f64>,
    /// The same as a small number. 0 is missing; for labels 1 is a rare one, and then come `labels`.
    pub groups: Vec<u32>,
    /// Whether the values are labels, as those of a category or a flag are, and not numbers.
    pub is_label: bool,
    /// The labels that recur, commonest first, each with about how many sequences of the whole log have it.
    pub labels: Vec<(f64, f64)>,
    /// For a number, values with their quantiles.
    pub quantiles: Vec<(f64, f64)>,
    /// Whether nearly every sequence keeps one value, and whether it also has that from its first event.
    pub is_fixed: bool,
    pub is_fixed_from_start: bool,
    /// The share of its given values that are above zero.
    pub positive_share: f64,
}

impl Sample {
    pub fn read(
        log: &dyn Log,
        model: &Model,
        plan: &Plan,
        attributes: &[AttributeInfo],
    ) -> Result<(Self, Vec<Column>)> {
        let mut sample = Self { class_count: model.vocabulary.len(), ..Self::default() };
        if attributes.is_empty() {
            return Ok((sample, Vec::new()));
        }
        let share = EVENTS.min(VALUES / attributes.len() as f64) / plan.events() as f64;
        let mut given = vec![Vec::new(); attributes.len()];
        let mut times = Vec::new();
        // An even sample of a large log holds too few of the sequences that are open now.
        let latest = if share < 0.5 { plan::latest_start(&plan.spans, LATEST_EVENTS) } else { Time::MAX };
        let is_drawn =
            |&(index, span): &(u64, &Span)| low_discrepancy(index) < share || span.start().time >= latest;
        log.reading(|| {
            for (_, span) in (0..).zip(&plan.spans).filter(is_drawn) {
                let first = times.len();
                let mut take = |logged: LoggedEvent, values: &[f64]| {
                    times.push(logged.position.time);
                    sample.classes.push(model.vocabulary.class(logged.kind).unwrap_or_default() as u32);
                    for (given, &value) in given.iter_mut().zip(values) {
                        given.push(value);
                    }
                    if times.len() < first + usize::from(span.len) { Continue(()) } else { Break(()) }
                };
                log.read_attributes(event::Range::From(span.start()), plan.scope, attributes, &mut take)?;
                let own = &times[first..];
                let Some(&start) = own.first() else { continue };
                let waits = own.windows(2).map(|pair| model.clock.between(pair[0], pair[1]));
                sample.waits.extend(waits.chain([f64::NAN]));
                let last = sample.classes[times.len() - 1] as usize;
                sample.runs.push(Run {
                    events: first..times.len(),
                    is_whole: !span.continues && span.closes,
                    is_finished: (!model.ends.ending.is_empty()).then(|| model.ends.ending.contains(&last)),
                    closes: span.closes,
                    start,
                    length: model.clock.between(start, own[own.len() - 1]),
                });
            }
            Ok(())
        })?;
        let end = plan.scope.as_of.or(times.iter().copied().max()).unwrap_or(Time::MIN);
        sample.ages = times.iter().map(|&time| model.clock.between(time, end)).collect();
        let column = |(attribute, mut given): (&AttributeInfo, Vec<f64>)| {
            let (mut is_fixed, is_fixed_from_start) = sample.fixedness(&given);
            if attribute.kind == AttributeKind::Time {
                is_fixed = false;
                for (value, &time) in given.iter_mut().zip(&times).filter(|(value, _)| !value.is_nan()) {
                    *value = model.clock.between(time, Time::from_number(*value));
                }
            }
            Column::new(&sample, attribute.kind, given, share.min(1.0), (is_fixed, is_fixed_from_start))
        };
        let columns = attributes.par_iter().zip(given).map(column).collect();
        Ok((sample, columns))
    }

    fn fixedness(&self, given: &[f64]) -> (bool, bool) {
        let mut counts = [0usize; 3];
        for run in self.runs.iter().filter(|run| run.events.len() > 1) {
            let own = &given[run.events.clone()];
            if let Some(first) = own.iter().find(|value| !value.is_nan()) {
                let is_fixed = own.iter().all(|value| value.is_nan() || value == first);
                counts[0] += 1;
                counts[1] += usize::from(is_fixed);
                counts[2] += usize::from(is_fixed && !own[0].is_nan());
            }
        }
        (counts[1] * 100 >= counts[0] * 98, counts[2] * 100 >= counts[0] * 95)
    }
}

impl Column {
    /// The sample holds this `share` of the log. `fixed` gives `is_fixed` and `is_fixed_from_start`.
    fn new(
        sample: &Sample,
        kind: AttributeKind,
        mut values: Vec<f64>,
        share: f64,
        fixed: (bool, bool),
    ) -> Self {
        let mut sorted: Vec<f64> = values.iter().copied().filter(|value| value.is_finite()).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        let positive_share =
            sorted.iter().filter(|&&value| value > 0.0).count() as f64 / sorted.len().max(1) as f64;
        for run in &sample.runs {
            for index in run.events.clone().skip(1) {
                if values[index].is_nan() {
                    values[index] = values[index - 1];
                }
            }
        }
        let is_label = matches!(kind, AttributeKind::Category | AttributeKind::Flag);
        let labels = if is_label { recurring(sample, &values, share) } else { Vec::new() };
        let quantiles = if is_label { Vec::new() } else { quantiles(&sorted) };
        let codes: HashMap<u64, u32> = labels.iter().map(|label| label.0.to_bits()).zip(2..).collect();
        let group = |&value: &f64| match quantiles.partition_point(|point| point.0 < value) {
            _ if !value.is_finite() => 0,
            _ if is_label => codes.get(&value.to_bits()).copied().unwrap_or(1),
            // A number with few values, such as a count, keeps them apart.
            above if quantiles.len() <= 2 * GROUPS as usize => 2 + above as u32,
            above => 2 + (quantiles.get(above).map_or(0.999, |point| point.1) * GROUPS) as u32,
        };
        let groups = values.iter().map(group).collect();
        let (is_fixed, is_fixed_from_start) = fixed;
        Self { values, groups, is_label, labels, quantiles, is_fixed, is_fixed_from_start, positive_share }
    }

    /// Whether it has two values to tell apart, of which one may be its absence.
    pub fn varies(&self) -> bool {
        self.groups.iter().any(|&group| group > 1) && self.groups.iter().any(|&group| group != self.groups[0])
    }
}

/// The labels that several sequences have, so that none stands for one sequence's id. Where sequences are few,
/// several events will do. Each comes with its count, scaled up from a sample of this `share` of the log.
fn recurring(sample: &Sample, values: &[f64], share: f64) -> Vec<(f64, f64)> {
    // By label: how many sequences have it, and the last that did.
    let mut counts: BTreeMap<u64, (usize, usize)> = BTreeMap::new();
    for (number, run) in sample.runs.iter().enumerate() {
        for index in run.events.clone().filter(|&index| !values[index].is_nan()) {
            let holder = if sample.runs.len() >= 20 { number } else { index };
            let count = counts.entry(values[index].to_bits()).or_insert((0, usize::MAX));
            count.0 += usize::from(std::mem::replace(&mut count.1, holder) != holder);
        }
    }
    let mut labels: Vec<(u64, usize)> = counts.into_iter().map(|(label, count)| (label, count.0)).collect();
    labels.retain(|label| label.1 >= HYPER.attributes.min_sequences);
    labels.sort_by_key(|label| std::cmp::Reverse(label.1));
    labels.truncate(HYPER.attributes.max_categories);
    labels.into_iter().map(|(label, count)| (f64::from_bits(label), count as f64 / share)).collect()
}

/// Distinct values, each with the middle of the quantiles that it spans.
fn quantiles(sorted: &[f64]) -> Vec<(f64, f64)> {
    let Some(last) = sorted.len().checked_sub(1) else { return Vec::new() };
    let mut values: Vec<f64> = (0..=POINTS).map(|point| sorted[last * point / POINTS]).collect();
    values.dedup();
    values.into_iter().map(|value| (value, double_rank(sorted, value) / 2.0 / sorted.len() as f64)).collect()
}

/// Twice the rank of a value, in which each of its equals counts half.
pub(super) fn double_rank(sorted: &[f64], value: f64) -> f64 {
    (sorted.partition_point(|&other| other < value) + sorted.partition_point(|&other| other <= value)) as f64
}
