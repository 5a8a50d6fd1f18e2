//! Chooses the types that get features of their own, and judges whether the rows can teach trees at all.

use foldhash::{HashMap, HashSet};

use super::rows::{Row, Rows};
use crate::features::LOOKBACK;
use crate::hyperparameters::HYPER;
use crate::model::Model;
use crate::model::trees::NoTrees;
use crate::train::plan::Chunk;

/// The types are compared on at most this many rows.
const COMPARED: usize = 3000;

/// The classes whose presence in a past says most of the outcome, by χ², and those that are commonest.
pub(super) fn classes(model: &Model, chunks: &[Chunk], rows: &[Row], targets: &[usize]) -> Vec<usize> {
    let sample: Vec<&Row> = rows.iter().step_by(rows.len().div_ceil(COMPARED)).collect();
    let rate = sample.iter().filter(|row| row.came).count() as f64 / sample.len() as f64;
    // For each class: the last row that had it, how many did, and the sum of their labels less the rate.
    let mut tallies: HashMap<usize, (usize, f64, f64)> = HashMap::default();
    for (number, row) in (1..).zip(&sample) {
        let past = chunks[row.chunk].events[..row.past].iter().rev().take(LOOKBACK / 8);
        for class in past.filter_map(|event| model.vocabulary.class(event.kind)) {
            let tally = tallies.entry(class).or_default();
            if tally.0 != number {
                *tally = (number, tally.1 + 1.0, tally.2 + f64::from(row.came) - rate);
            }
        }
    }
    let count = sample.len() as f64;
    let score = |(class, (_, rows, excess)): (usize, (usize, f64, f64))| {
        let variance = (rows * (1.0 - rows / count) + 10.0) * (rate * (1.0 - rate)).max(1e-3);
        // A class that nearly every past has can still tell by its time, which χ² does not see.
        (excess * excess / variance + HYPER.trees.commonness * rows / count, class)
    };
    let mut scored: Vec<(f64, usize)> =
        tallies.into_iter().filter(|own| targets != [own.0]).map(score).collect();
    scored.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    scored.into_iter().take(HYPER.trees.classes).map(|own| own.1).collect()
}

/// Refuses rows with too few labels of either kind. One sequence's rows within one horizon count as one.
pub(super) fn check_labels(model: &Model, Rows { rows, horizon, .. }: &Rows) -> Result<(), NoTrees> {
    let Some(first) = rows.first() else { return Err(NoTrees::FewLabels { came: 0, missed: 0 }) };
    let period = |row: &Row| (model.clock.between(first.moment.now, row.moment.now) / horizon).floor() as i64;
    let count = |came| {
        let cases = rows.iter().filter(|row| row.came == came).map(|row| (row.chunk, period(row)));
        cases.collect::<HashSet<_>>().len() as u64
    };
    let [came, missed] = [true, false].map(count);
    if came.min(missed) < HYPER.trees.min_labels { Err(NoTrees::FewLabels { came, missed }) } else { Ok(()) }
}
