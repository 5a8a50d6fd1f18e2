//! Scores the chances of `outcome` on later dates, beside two baselines.

use std::collections::BTreeMap;

use super::{Comparison, split, too_long};
use crate::calendar::Duration;
use crate::error::{Error, Result};
use crate::event::{Log, Time};
use crate::forecast::{Asked, for_outcomes};
use crate::memory::add_to;
use crate::model::{Model, Tracker};
use crate::progress::Progress;
use crate::question::{
    EndTable, Label, Limit, Origin, Outcome, Query, QueryOptions, Sequences, Status, Target,
};

/// Dates are chosen to give about this many rows.
const ROWS: u64 = 200_000;
/// The floor on the chance given to what happened, which keeps the log loss finite.
const LEAST: f64 = 1e-4;
/// The number of pseudo-rows that shrink a baseline's rate towards that of the coarser baseline.
const PRIOR: f64 = 5.0;
const BINS: usize = 10;

#[derive(Debug, Clone)]
pub struct Score {
    pub predictor: &'static str,
    pub rows: u64,
    pub log_loss: f64,
    /// The area under the ROC curve, or `None` if the outcome always came or never did.
    pub auc: Option<f64>,
    pub calibration_error: f64,
    pub expected: f64,
    pub observed: u64,
    /// The calibration bins that are not empty, lowest first.
    pub calibration: Vec<Bin>,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Bin {
    /// The lowest chance in the bin.
    pub from: f64,
    pub rows: u64,
    pub expected: f64,
    pub observed: u64,
}

#[derive(Debug, Clone)]
pub struct Backtest {
    /// The model has learned up to this time.
    pub cutoff: Time,
    pub dates: usize,
    /// The limit that was used. If the outcome had none, it is chosen from the log.
    pub limit: Limit,
    /// The scores of the baselines, followed by the model's score.
    pub scores: Vec<Score>,
    pub comparison: Comparison,
}

/// One sequence on one date.
struct Case {
    /// Rows of one group are not independent. A group is a sequence or, in a log of few sequences, a run of dates.
    group: u64,
    /// The sequence's last type, and whether it has had the target.
    kind: (u32, bool),
    /// The base-two logarithms of the sequence's silence and of the time left, rounded down.
    octaves: (i32, i32),
    chance: f64,
    came: bool,
    /// The inverse of the chance that the case was watched until its label was known.
    weight: f64,
}

/// `model` must have a holdout. The outcome's limit cannot be a fixed time.
pub fn backtest(
    log: &dyn Log,
    model: &Model,
    outcome: &Outcome<usize>,
    options: &QueryOptions,
    progress: &dyn Progress,
) -> Result<Backtest> {
    let summary = log.summary()?;
    let (cutoff, held_out) = split(log, model)?;
    let (limit, length) = match (&outcome.limit, outcome.limit.longest(model)) {
        (limit, Some(length)) if length < held_out => (limit.clone(), length),
        (Limit::Within(_), _) => return Err(too_long("within")),
        (Limit::Deadline(_), _) => return Err(too_long("deadline")),
        (Limit::DeadlineBy { .. }, _) => return Err(too_long("deadline_by")),
        // A row whose due time lies past the log's end is left out later.
        (limit @ Limit::Due(_), _) => (limit.clone(), held_out / 4.0),
        (Limit::None | Limit::By(_), _) => {
            let length = model.survival()?.horizon().min(held_out / 2.0);
            (Limit::Within(Duration::Fixed(length)), length)
        }
    };
    let asked = if matches!(options.sequences, Sequences::Named(_)) { 1 } else { summary.sequences };
    let count = (ROWS / asked).clamp(5, if asked < 20 { 300 } else { 25 }) as usize;
    let dates = |from: Time, span: f64| -> Vec<Time> {
        (0..count).map(|date| model.clock.after(from, span * (date as f64 + 0.5) / count as f64)).collect()
    };
    let learned = model.clock.between(summary.start, cutoff);
    let earlier_dates = if learned > length { dates(summary.start, learned - length) } else { Vec::new() };
    let later_dates = dates(cutoff, held_out - length);
    let group = |origin: &Origin| {
        if asked >= 20 {
            return origin.id.0.into();
        }
        let share = later_dates.partition_point(|&date| date < origin.now) as f64 / count as f64;
        (share * ((held_out - length) / length).min(30.0)) as u64
    };
    let outcome = Outcome { limit, target: outcome.target.clone() };
    let all_dates = [earlier_dates.as_slice(), &later_dates].concat();
    let [earlier, later] =
        cases(&Query::new(log, model, options)?, &outcome, &all_dates, cutoff, group, progress)?;
    if later.is_empty() {
        let text = "no sequence was open on any of the later dates, so there is nothing to score";
        return Err(Error::data(text).with_fix("add ‹all›, or give a larger ‹holdout›"));
    }
    let [base_rate, by_last_type] = baselines(&earlier, &later);
    let fitted: Vec<f64> = later.iter().map(|case| case.chance).collect();
    let all = [("base_rate", &base_rate), ("by_last_type", &by_last_type), ("fitted", &fitted)];
    let scores: Vec<Score> = all.iter().map(|(name, chances)| score(name, &later, chances)).collect();
    let best = if scores[0].log_loss < scores[1].log_loss { &base_rate } else { &by_last_type };
    let mut gains = BTreeMap::new();
    for (case, &baseline) in later.iter().zip(best) {
        *gains.entry(case.group).or_insert(0.0) +=
            case.weight * (loss(baseline, case.came) - loss(case.chance, case.came));
    }
    let comparison = Comparison::of(&gains.into_values().collect::<Vec<_>>());
    Ok(Backtest { cutoff, dates: count, limit: outcome.limit, scores, comparison })
}

/// The sequences that are undecided on each date, with their labels, split into those before `cutoff` and the rest. The
/// earlier cases only train the baselines, so they get no chance, and their labels use no event after the cutoff.
fn cases<'m>(
    query: &Query<'m>,
    outcome: &Outcome<usize>,
    dates: &[Time],
    cutoff: Time,
    group: impl Fn(&Origin) -> u64,
    progress: &dyn Progress,
) -> Result<[Vec<Case>; 2]> {
    let model = query.model;
    let forecaster = for_outcomes(query)?;
    let asked = Asked::Outcome(outcome.clone());
    let ends = EndTable::count(query.log(), model)?;
    let ask = |tracker: &mut Tracker<'m>, origin: &Origin| {
        let status = outcome.status(model, origin, false);
        let is_scored = status.is_undecided() && origin.now >= cutoff;
        (status, if is_scored { forecaster.chance(tracker, origin, &asked) } else { 0.0 })
    };
    let octave = |duration: f64| (duration / model.bins.median_gap).max(1e-9).log2().floor() as i32;
    let mut cases = [Vec::new(), Vec::new()];
    let mut labels = [Vec::new(), Vec::new()];
    let mut origins = query.origins().on_dates(dates).with_limit(&outcome.limit);
    // The log says which sequences had yet to end. If the model chose them, it would never be scored on those that it
    // wrongly takes to be over.
    let is_open = |last, now| f64::from(!ends.has_ended(last, now));
    if outcome.target == Target::End {
        origins = if query.is_single() { origins } else { origins.of_all() }.sampled(&is_open);
    }
    origins.map(2048, progress, ask, |origins, answers| {
        let undecided = origins.iter().zip(answers).filter(|(_, own)| own.0.is_undecided());
        for (origin, (status, chance)) in undecided {
            let is_later = origin.now >= cutoff;
            let known_until = if is_later { query.summary.now } else { cutoff };
            if origin.left(model) > model.clock.between(origin.now, known_until) {
                continue;
            }
            let label = outcome.label(query.log(), model, &ends, origin, known_until)?;
            labels[usize::from(is_later)].push(label);
            let Some(came) = label.came else { continue };
            cases[usize::from(is_later)].push(Case {
                group: group(origin),
                kind: (origin.last().kind.0, status == Status::Again),
                octaves: (octave(origin.silence), octave(origin.left(model))),
                chance,
                came,
                weight: 1.0,
            });
        }
        Ok(())
    })?;
    for (cases, labels) in cases.iter_mut().zip(&labels) {
        for (case, weight) in cases.iter_mut().zip(censoring_weights(labels)) {
            case.weight = weight;
        }
    }
    Ok(cases)
}

/// A weight for each label that is known: the inverse of Kaplan and Meier's chance of being watched that long. Leaving
/// the censored cases out without it would favour the outcomes that come early.
fn censoring_weights(labels: &[Label]) -> impl Iterator<Item = f64> {
    let mut order: Vec<usize> = (0..labels.len()).collect();
    let is_censored = |index: usize| labels[index].came.is_none();
    order.sort_by(|&a, &b| {
        labels[a].after.total_cmp(&labels[b].after).then(is_censored(a).cmp(&is_censored(b)))
    });
    let mut weights = vec![None; labels.len()];
    let mut watched = 1.0;
    for (rank, &index) in order.iter().enumerate() {
        if is_censored(index) {
            watched *= 1.0 - 1.0 / (labels.len() - rank) as f64;
        } else {
            weights[index] = Some(1.0 / watched);
        }
    }
    weights.into_iter().flatten()
}

/// The two baselines' chances for each later case: the outcome's rate on the earlier dates, and its rate among the
/// earlier cases with the same last type and a similar silence and time left.
fn baselines(earlier: &[Case], later: &[Case]) -> [Vec<f64>; 2] {
    // Each case is counted by its kind alone, and by its kind and octaves.
    let mut counts = BTreeMap::new();
    for case in earlier {
        for octaves in [None, Some(case.octaves)] {
            let (came, all) = counts.entry((case.kind, octaves)).or_insert((0.0, 0.0));
            (*came, *all) = (*came + case.weight * f64::from(case.came), *all + case.weight);
        }
    }
    let came: f64 = earlier.iter().map(|case| case.weight * f64::from(case.came)).sum();
    let overall = (came + 0.5) / (earlier.iter().map(|case| case.weight).sum::<f64>() + 1.0);
    let shrunk = |key, prior: f64| {
        counts.get(&key).map_or(prior, |(came, all)| (came + PRIOR * prior) / (all + PRIOR))
    };
    let rate = |case: &Case| shrunk((case.kind, Some(case.octaves)), shrunk((case.kind, None), overall));
    [vec![overall; later.len()], later.iter().map(rate).collect()]
}

fn loss(chance: f64, came: bool) -> f64 {
    -(if came { chance } else { 1.0 - chance }).max(LEAST).ln()
}

/// One case's chance, whether the outcome came, and the case's weight.
type Scored = (f64, bool, f64);

fn score(predictor: &'static str, cases: &[Case], chances: &[f64]) -> Score {
    let mut scored: Vec<Scored> =
        chances.iter().zip(cases).map(|(&chance, case)| (chance, case.came, case.weight)).collect();
    scored.sort_by(|a, b| a.0.total_cmp(&b.0));
    // By bin: the rows, the expected outcomes and the observed.
    let mut sums = [[0.0; 3]; BINS];
    for &(chance, came, weight) in &scored {
        let bin = &mut sums[((chance * BINS as f64) as usize).min(BINS - 1)];
        add_to(bin, &[weight, weight * chance, weight * f64::from(came)]);
    }
    let [rows, expected, observed] = [0, 1, 2].map(|part| sums.iter().map(|bin| bin[part]).sum::<f64>());
    let bin = |(bin, [rows, expected, observed]): (usize, [f64; 3])| Bin {
        from: bin as f64 / BINS as f64,
        rows: rows.round() as u64,
        expected,
        observed: observed.round() as u64,
    };
    Score {
        predictor,
        rows: rows.round() as u64,
        log_loss: scored.iter().map(|&(chance, came, weight)| weight * loss(chance, came)).sum::<f64>()
            / rows,
        auc: auc(&scored),
        calibration_error: sums.iter().map(|bin| (bin[1] - bin[2]).abs()).sum::<f64>() / rows,
        expected,
        observed: observed.round() as u64,
        calibration: sums.into_iter().enumerate().map(bin).filter(|bin| bin.rows > 0).collect(),
    }
}

/// The chance that a positive row ranks above a negative one, with ties counting half. `scored` must be sorted.
fn auc(scored: &[Scored]) -> Option<f64> {
    let (mut wins, mut below, mut positives) = (0.0, 0.0, 0.0);
    for equals in scored.chunk_by(|a, b| a.0 == b.0) {
        let [missed, came] =
            [false, true].map(|came| equals.iter().filter(|own| own.1 == came).map(|own| own.2).sum::<f64>());
        wins += came * (below + missed / 2.0);
        below += missed;
        positives += came;
    }
    Some(wins / (below * positives)).filter(|auc| auc.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn auc_counts_pairs_and_halves_ties() {
        let scored = [(0.1, false), (0.4, true), (0.4, false), (0.8, true)].map(|own| (own.0, own.1, 1.0));
        assert_eq!(auc(&scored), Some(3.5 / 4.0));
        assert_eq!(auc(&[(0.1, true, 1.0), (0.4, true, 1.0)]), None);
    }

    #[test]
    fn a_censored_case_passes_its_weight_to_those_that_were_watched_for_longer() {
        let labels = [(Some(false), 9.0), (None, 2.0), (Some(true), 1.0), (Some(true), 5.0)];
        let labels = labels.map(|(came, after)| Label { came, after });
        let weights: Vec<_> = censoring_weights(&labels).map(|weight| weight as f32).collect();
        assert_eq!(weights, [1.5, 1.0, 1.5]);
    }
}
