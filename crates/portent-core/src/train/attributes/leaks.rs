//! Finds attributes that were filled in afterwards, on every row of a sequence.

use rayon::prelude::*;

use super::sample::{Column, Run, Sample, double_rank};
use super::stages::commonest;
use crate::event::AttributeKind;
use crate::features::attributes::{Attribute, Encoding, Reason};
use crate::hyperparameters::HYPER;
use crate::model::Model;
use crate::random::splitmix64;

/// With fewer errors than this to explain, nothing can be told.
const FEWEST_ERRORS: usize = 5;
/// A number with this rank correlation to a sequence's length is that length.
const CORRELATION: f64 = 0.97;
/// For this many classes, the test asks whether an attribute gives away that the class comes.
const CLASSES: usize = 64;
/// A function of a leak may be off in this share of the sequences that do not have its commonest value.
const TWIN_ERRORS: f64 = 0.02;

/// Why each attribute leaks, if it does. `known` gives the leaks that were found in other ways.
pub(super) fn find(
    model: &Model,
    sample: &Sample,
    attributes: &[Attribute],
    columns: &[Column],
    known: &[Option<Reason>],
) -> Vec<Option<Reason>> {
    let alone = |((attribute, column), &known): ((&Attribute, &Column), &Option<Reason>)| {
        let kind = attribute.kind;
        if column.is_fixed_from_start && names_types(model.vocabulary.names(), attribute) {
            Some(Reason::SettlesFuture)
        } else if kind == AttributeKind::Time && column.positive_share > 0.01
            || kind == AttributeKind::Number && is_last_time(sample, column)
        {
            Some(Reason::LaterTimes)
        } else {
            let settles = || column.is_fixed_from_start && settles_future(model, sample, column);
            known.or_else(|| settles().then_some(Reason::SettlesFuture))
        }
    };
    let reasons: Vec<_> = attributes.par_iter().zip(columns).zip(known).map(alone).collect();
    // A later time may be a due date, and the priority that set it is no leak. Nor is the team of whoever finished a
    // case: what is worked out from a value that open sequences lack, they lack too, and it is found by that.
    let is_source = |column: &Column, reason: Option<Reason>| match reason {
        None | Some(Reason::LaterTimes) => false,
        Some(reason) => column.is_fixed && (reason == Reason::SettlesFuture || !column.is_label),
    };
    let sources = columns.iter().zip(&reasons).filter(|(column, reason)| is_source(column, **reason));
    let sources: Vec<&Column> = sources.map(|(column, _)| column).collect();
    let with_twins = |(column, &reason): (&Column, &Option<Reason>)| {
        let is_twin = || column.is_fixed_from_start && is_twin(sample, column, &sources);
        reason.or_else(|| is_twin().then_some(Reason::FollowsLeak))
    };
    columns.par_iter().zip(&reasons).map(with_twins).collect()
}

/// Whether a category's labels are mostly the names of types, as those of a final status are. That shows also in a log
/// with too few finished sequences to count on.
fn names_types(types: &[String], attribute: &Attribute) -> bool {
    let (AttributeKind::Category, Encoding::Labels(labels)) = (attribute.kind, &attribute.encoding) else {
        return false;
    };
    // Types and categories that are both numbered would match by accident.
    let is_word = |label: &&String| label.contains(char::is_alphabetic) && label.len() > 2;
    let named = labels.iter().filter(is_word).filter(|label| types.contains(label));
    (2..=types.len() + 1).contains(&labels.len()) && 3 * named.count() >= 2 * labels.len()
}

/// Whether a number is the time of its sequence's last event: on a plain clock, or in seconds or milliseconds.
fn is_last_time(sample: &Sample, column: &Column) -> bool {
    [1.0, 1e3, 1e6].into_iter().any(|scale| {
        let finished = sample.runs.iter().filter(|run| run.is_complete());
        let starts = sample.runs.iter().map(|run| (column.values[run.events.start], run.start.number()));
        // A duration would pass the test below too, but does not grow along the log.
        let starts: Vec<_> = starts.filter(|pair| pair.0.is_finite()).collect();
        let pairs =
            finished.map(|run| (scale * column.values[run.events.start] - run.start.number(), run.length));
        let pairs: Vec<_> = pairs.filter(|pair| pair.0.is_finite()).collect();
        pairs.len() >= 20 && rank_correlation(&pairs) > CORRELATION && rank_correlation(&starts) > 0.5
    })
}

fn first_value(column: &Column, run: &Run) -> f64 {
    column.values[run.events.start]
}

/// A run's first value as a key. Rare labels count one by one, since a path's name is mostly rare.
fn key(column: &Column, run: &Run) -> u64 {
    if column.is_label { first_value(column, run).to_bits() } else { column.groups[run.events.start].into() }
}

/// Whether the open sequences that `is_pending` accepts already have various values, and so had them at the time.
fn is_known_early(sample: &Sample, column: &Column, is_pending: &dyn Fn(&Run) -> bool) -> bool {
    let open =
        sample.runs.iter().filter(|run| run.is_whole && run.is_finished == Some(false) && is_pending(run));
    let keys: Vec<u64> =
        open.filter(|run| first_value(column, run).is_finite()).map(|run| key(column, run)).collect();
    keys.len() - commonest(keys.iter().copied()).1 >= FEWEST_ERRORS
}

/// Whether an attribute leaves less than this share of the errors in guessing an outcome of the finished sequences.
fn settles(sample: &Sample, column: &Column, most: f64, outcome: &dyn Fn(&Run) -> u64) -> bool {
    // What the first event shows by itself is no future.
    let errors = |key: &dyn Fn(&Run) -> u64| {
        let runs = sample.runs.iter().filter(|run| run.is_complete());
        errors(runs.map(|run| ((sample.classes[run.events.start], key(run)), outcome(run))))
    };
    let (with, judged) = errors(&|run| key(column, run));
    let (without, all) = errors(&|_| 0);
    let without = without as f64 * judged as f64 / all.max(1) as f64;
    2 * judged >= all && without >= 2.0 * FEWEST_ERRORS as f64 && (with as f64) < most * without
}

/// Whether it gives away a finished sequence's length or last type. It also leaks if it gives away the path or whether a
/// type comes, unless open sequences show that it is known beforehand, as a field that routes cases is.
fn settles_future(model: &Model, sample: &Sample, column: &Column) -> bool {
    let classes = |run: &Run| &sample.classes[run.events.clone()];
    let (most, most_for_type) = HYPER.attributes.leak_errors;
    let path =
        |run: &Run| classes(run).iter().fold(0, |hash, &class| splitmix64(hash + 1 + u64::from(class)));
    let follows = |length: &dyn Fn(&Run) -> f64| {
        let runs = sample.runs.iter().filter(|run| run.is_complete());
        let pairs: Vec<_> = runs
            .map(|run| (first_value(column, run), length(run)))
            .filter(|pair| pair.0.is_finite())
            .collect();
        pairs.len() >= 20 && rank_correlation(&pairs).abs() > CORRELATION
    };
    let settles_type = |class: u32| {
        let comes = |run: &Run| classes(run).contains(&class);
        if model.ends.is_endless {
            // In the long run, a machine's make settles whether it fails. Only a flag that is never wrong is a record.
            let is_flag = column.labels.len().max(column.quantiles.len()) <= 2;
            return is_flag && settles(sample, column, 1e-9, &|run| comes(run).into());
        }
        settles(sample, column, most_for_type, &|run| comes(run).into())
            && !is_known_early(sample, column, &|run| !comes(run))
    };
    // A path that is named as far as it has come tells nothing at the first event.
    let is_new = |run: &Run| run.events.len() == 1;
    !column.is_label && (follows(&|run| run.length) || follows(&|run| run.events.len() as f64))
        || settles(sample, column, most, &|run| classes(run)[run.events.len() - 1].into())
        || (settles(sample, column, most, &path)
            || settles(sample, column, most, &|run| run.events.len() as u64))
            && !is_known_early(sample, column, &is_new)
        || (0..sample.class_count.min(CLASSES) as u32).any(settles_type)
}

/// Whether an attribute is a function of one that leaks, or of how long its sequence took, as days overdue are.
fn is_twin(sample: &Sample, column: &Column, leaks: &[&Column]) -> bool {
    let is_early = |column: &Column| is_known_early(sample, column, &|_| true);
    let follows = |leak: &&Column| match leak.is_label {
        // If open sequences have the attribute and lack the leak, it cannot have been worked out from that.
        _ if is_early(column) && !is_early(leak) => false,
        true => settles(sample, leak, TWIN_ERRORS, &|run| key(column, run)),
        false => is_step_function(sample, column, &|run| first_value(leak, run)),
    };
    let length = |run: &Run| if run.is_finished == Some(true) { run.length } else { f64::NAN };
    leaks.iter().any(follows) || !is_early(column) && is_step_function(sample, column, &length)
}

/// Whether an attribute rises or falls with a number, or has each label in one range of it.
fn is_step_function(sample: &Sample, column: &Column, number: &dyn Fn(&Run) -> f64) -> bool {
    let runs = sample.runs.iter().filter(|run| run.is_complete());
    let mut pairs: Vec<(f64, f64)> = runs.map(|run| (number(run), first_value(column, run))).collect();
    pairs.retain(|pair| (pair.0 + pair.1).is_finite());
    let others = pairs.len() - commonest(pairs.iter().map(|pair| pair.1.to_bits())).1;
    if column.is_label {
        // Each label is replaced by the median of its numbers, which puts the labels in order.
        pairs.sort_by(|a, b| a.1.total_cmp(&b.1).then(a.0.total_cmp(&b.0)));
        if 10 * pairs.chunk_by(|a, b| a.1 == b.1).count() > pairs.len() {
            return false;
        }
        for same in pairs.chunk_by_mut(|a, b| a.1 == b.1) {
            let median = same[same.len() / 2].0;
            for pair in same {
                pair.1 = median;
            }
        }
    }
    let is_monotone = |sign: f64| {
        let mut pairs: Vec<(f64, f64)> = pairs.iter().map(|pair| (pair.0, sign * pair.1)).collect();
        // Equal numbers come in falling order of value, so that all but one value of each count as errors.
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0).then(b.1.total_cmp(&a.1)));
        let errors = pairs.len() - longest_rise(pairs.iter().map(|pair| pair.1));
        // A threshold cuts through the numbers, whereas a true cause of long waits leaves a gap between them.
        let spread = pairs[3 * pairs.len() / 4].0 - pairs[pairs.len() / 4].0;
        let cuts = |step: &[(f64, f64)]| step[0].1 != step[1].1 && step[1].0 - step[0].0 <= 0.2 * spread;
        errors as f64 <= TWIN_ERRORS * others as f64 && pairs.windows(2).any(cuts)
    };
    others >= 4 * FEWEST_ERRORS && (is_monotone(1.0) || is_monotone(-1.0))
}

/// The length of the longest subsequence that never falls, by patience sorting.
fn longest_rise(values: impl Iterator<Item = f64>) -> usize {
    let mut tops: Vec<f64> = Vec::new();
    for value in values {
        let pile = tops.partition_point(|&top| top <= value);
        if pile == tops.len() { tops.push(value) } else { tops[pile] = value }
    }
    tops.len()
}

/// How often the commonest outcome of the others with the same key is wrong, and for how many there are others.
fn errors(cases: impl Iterator<Item = ((u32, u64), u64)>) -> (usize, usize) {
    let mut cases: Vec<_> = cases.collect();
    cases.sort_unstable();
    let mut totals = (0, 0);
    for same_key in cases.chunk_by(|a, b| a.0 == b.0).filter(|same_key| same_key.len() > 1) {
        let mut counts: Vec<usize> = same_key.chunk_by(|a, b| a.1 == b.1).map(<[_]>::len).collect();
        counts.sort_unstable_by(|a, b| b.cmp(a));
        let right = if counts.get(1).is_none_or(|&second| counts[0] > second) { counts[0] } else { 0 };
        totals = (totals.0 + same_key.len() - right, totals.1 + same_key.len());
    }
    totals
}

/// Spearman's correlation. It is 0 where one side never varies.
fn rank_correlation(pairs: &[(f64, f64)]) -> f64 {
    let ranks = |values: Vec<f64>| {
        let mut sorted = values.clone();
        sorted.sort_unstable_by(f64::total_cmp);
        values.iter().map(|&value| double_rank(&sorted, value) - pairs.len() as f64).collect::<Vec<f64>>()
    };
    let (first, second) = pairs.iter().copied().unzip();
    let [first, second] = [first, second].map(ranks);
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    dot(&first, &second) / (dot(&first, &first) * dot(&second, &second)).sqrt().max(f64::MIN_POSITIVE)
}
