//! Finds attributes that were filled in afterwards, on every row of a sequence.

use std::collections::BTreeMap;

use super::sample::{Column, Run, Sample, double_rank};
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

pub(super) fn find(model: &Model, sample: &Sample, attribute: &Attribute, column: &Column) -> Option<Reason> {
    let kind = attribute.kind;
    if column.is_fixed_from_start && names_types(model.vocabulary.names(), attribute) {
        Some(Reason::SettlesFuture)
    } else if kind == AttributeKind::Time && column.positive_share > 0.01
        || kind == AttributeKind::Number && is_last_time(sample, column)
    {
        Some(Reason::LaterTimes)
    } else if tells_finished(sample, column) {
        Some(Reason::TellsFinished)
    } else {
        (column.is_fixed_from_start && settles_future(sample, column)).then_some(Reason::SettlesFuture)
    }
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

/// Whether its first value all but parts open sequences from finished ones that began at about the same time.
fn tells_finished(sample: &Sample, column: &Column) -> bool {
    let whole = || sample.runs.iter().filter(|run| run.is_whole);
    let open: Vec<&Run> = whole().filter(|run| run.is_finished == Some(false)).collect();
    // Some sequences stop for good with no end type, so the latest of those that lack one are the likeliest open.
    [open.len(), open.len() / 4, 20].into_iter().any(|latest| {
        let Some(first) = open.get(open.len().saturating_sub(latest)) else { return false };
        // By value: how many of the sequences begun since are finished, and how many open.
        let mut counts: BTreeMap<u32, [f64; 2]> = BTreeMap::new();
        for run in whole().filter(|run| run.start >= first.start) {
            counts.entry(column.groups[run.events.start]).or_default()
                [usize::from(run.is_finished == Some(false))] += 1.0;
        }
        let totals = [0, 1].map(|side| counts.values().map(|counts| counts[side]).sum::<f64>());
        // The share of one side that is misjudged by the other sequences with its value. One alone is a coin toss.
        let errors = |side: usize| {
            let lead =
                |counts: &[f64; 2]| (counts[side] - 1.0) / totals[side] - counts[1 - side] / totals[1 - side];
            let misjudged = |counts| match lead(counts) {
                0.0 => counts[side] / 2.0,
                lead => counts[side] * f64::from(lead < 0.0),
            };
            counts.values().map(misjudged).sum::<f64>() / totals[side]
        };
        let fewest = totals[0].min(totals[1]);
        fewest >= FEWEST_ERRORS as f64
            && totals[0] + totals[1] >= 30.0
            && errors(0) + errors(1) < HYPER.attributes.leak_errors.0
    })
}

/// Whether it gives away how a finished sequence ends, its path, its length, or whether a type comes.
fn settles_future(sample: &Sample, column: &Column) -> bool {
    let runs: Vec<&Run> = sample.runs.iter().filter(|run| run.is_complete()).collect();
    let classes = |run: &Run| &sample.classes[run.events.clone()];
    let value = |run: &Run| column.values[run.events.start];
    let is_label = column.is_label;
    // Rare labels count one by one here, since a path's name is mostly rare.
    let key =
        |run: &Run| if is_label { value(run).to_bits() } else { column.groups[run.events.start].into() };
    let settles = |most: f64, outcome: &dyn Fn(&Run) -> u64| {
        // What the first event shows by itself is no future.
        let errors = |key: &dyn Fn(&Run) -> u64| {
            errors(runs.iter().map(|run| ((classes(run)[0], key(run)), outcome(run))))
        };
        let (with, judged) = errors(&key);
        let (without, all) = errors(&|_| 0);
        let without = without as f64 * judged as f64 / all.max(1) as f64;
        2 * judged >= all && without >= 2.0 * FEWEST_ERRORS as f64 && (with as f64) < most * without
    };
    let (most, most_for_type) = HYPER.attributes.leak_errors;
    let path =
        |run: &Run| classes(run).iter().fold(0, |hash, &class| splitmix64(hash + 1 + u64::from(class)));
    let follows = |length: &dyn Fn(&Run) -> f64| {
        let pairs: Vec<_> =
            runs.iter().map(|run| (value(run), length(run))).filter(|pair| pair.0.is_finite()).collect();
        pairs.len() >= 20 && rank_correlation(&pairs).abs() > CORRELATION
    };
    !is_label && (follows(&|run| run.length) || follows(&|run| run.events.len() as f64))
        || settles(most, &|run| classes(run)[run.events.len() - 1].into())
        || settles(most, &path)
        || settles(most, &|run| run.events.len() as u64)
        || (0..sample.class_count.min(CLASSES) as u32)
            .any(|class| settles(most_for_type, &|run| classes(run).contains(&class).into()))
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
