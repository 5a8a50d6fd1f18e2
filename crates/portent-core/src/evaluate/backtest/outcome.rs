//! Scores the chances of `outcome` on later dates, beside two baselines.

use std::collections::BTreeMap;

use super::{Comparison, split, too_long};
use crate::error::{Error, Result};
use crate::event::{Log, Time};
use crate::forecast::{Asked, for_outcomes};
use crate::model::{Model, Tracker};
use crate::progress::Progress;
use crate::question::{EndTable, Limit, Origin, Outcome, Query, QueryOptions, Sequences, Status, Target};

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
}

/// `model` must have a holdout. The outcome's limit cannot be a fixed time.
pub fn backtest(
    log: &dyn Log,
    model: &Model,
    outcome: &Outcome<usize>,
    sequences: &Sequences,
    progress: &dyn Progress,
) -> Result<Backtest> {
    let summary = log.summary()?;
    let (cutoff, held_out) = split(log, model)?;
    let (limit, length) = match outcome.limit {
        Limit::Within(length) | Limit::Deadline(length) if length < held_out => (outcome.limit, length),
        Limit::Within(_) => return Err(too_long("within")),
        Limit::Deadline(_) => return Err(too_long("deadline")),
        Limit::None | Limit::By(_) => {
            let length = model.survival()?.horizon().min(held_out / 2.0);
            (Limit::Within(length), length)
        }
    };
    let asked = if matches!(sequences, Sequences::Named(_)) { 1 } else { summary.sequences };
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
    let options = QueryOptions { sequences: sequences.clone(), ..QueryOptions::default() };
    let outcome = Outcome { limit, target: outcome.target.clone() };
    let all_dates = [earlier_dates.as_slice(), &later_dates].concat();
    let [earlier, later] =
        cases(&Query::new(log, model, &options)?, &outcome, &all_dates, cutoff, group, progress)?;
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
        *gains.entry(case.group).or_insert(0.0) += loss(baseline, case.came) - loss(case.chance, case.came);
    }
    let comparison = Comparison::of(&gains.into_values().collect::<Vec<_>>());
    Ok(Backtest { cutoff, dates: count, limit, scores, comparison })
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
    let mut origins = query.origins().on_dates(dates).with_limit(outcome.limit);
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
            cases[usize::from(is_later)].push(Case {
                group: group(origin),
                kind: (origin.last().kind.0, status == Status::Again),
                octaves: (octave(origin.silence), octave(outcome.limit.left(model.clock, origin))),
                chance,
                came: outcome.label(query.log(), model, &ends, origin, known_until)?,
            });
        }
        Ok(())
    })?;
    Ok(cases)
}

/// The two baselines' chances for each later case: the outcome's rate on the earlier dates, and its rate among the
/// earlier cases with the same last type and a similar silence and time left.
fn baselines(earlier: &[Case], later: &[Case]) -> [Vec<f64>; 2] {
    // Each case is counted by its kind alone, and by its kind and octaves.
    let mut counts = BTreeMap::new();
    for case in earlier {
        for octaves in [None, Some(case.octaves)] {
            let (came, all) = counts.entry((case.kind, octaves)).or_insert((0.0, 0.0));
            (*came, *all) = (*came + f64::from(case.came), *all + 1.0);
        }
    }
    let overall =
        (earlier.iter().filter(|case| case.came).count() as f64 + 0.5) / (earlier.len() as f64 + 1.0);
    let shrunk = |key, prior: f64| {
        counts.get(&key).map_or(prior, |(came, all)| (came + PRIOR * prior) / (all + PRIOR))
    };
    let rate = |case: &Case| shrunk((case.kind, Some(case.octaves)), shrunk((case.kind, None), overall));
    [vec![overall; later.len()], later.iter().map(rate).collect()]
}

fn loss(chance: f64, came: bool) -> f64 {
    -(if came { chance } else { 1.0 - chance }).max(LEAST).ln()
}

fn score(predictor: &'static str, cases: &[Case], chances: &[f64]) -> Score {
    let mut pairs: Vec<(f64, bool)> =
        chances.iter().zip(cases).map(|(&chance, case)| (chance, case.came)).collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut bins: [Bin; BINS] =
        std::array::from_fn(|bin| Bin { from: bin as f64 / BINS as f64, ..Bin::default() });
    for &(chance, came) in &pairs {
        let bin = &mut bins[((chance * BINS as f64) as usize).min(BINS - 1)];
        bin.rows += 1;
        bin.expected += chance;
        bin.observed += u64::from(came);
    }
    let rows = pairs.len() as f64;
    Score {
        predictor,
        rows: pairs.len() as u64,
        log_loss: pairs.iter().map(|&(chance, came)| loss(chance, came)).sum::<f64>() / rows,
        auc: auc(&pairs),
        calibration_error: bins.iter().map(|bin| (bin.expected - bin.observed as f64).abs()).sum::<f64>()
            / rows,
        expected: chances.iter().sum(),
        observed: bins.iter().map(|bin| bin.observed).sum(),
        calibration: bins.into_iter().filter(|bin| bin.rows > 0).collect(),
    }
}

/// The chance that a positive row ranks above a negative one, with ties counting half. `pairs` must be sorted.
fn auc(pairs: &[(f64, bool)]) -> Option<f64> {
    let mut wins = 0.0;
    let mut below = 0.0;
    for equals in pairs.chunk_by(|a, b| a.0 == b.0) {
        let came = equals.iter().filter(|pair| pair.1).count() as f64;
        let missed = equals.len() as f64 - came;
        wins += came * (below + missed / 2.0);
        below += missed;
    }
    Some(wins / (below * (pairs.len() as f64 - below))).filter(|auc| auc.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn auc_counts_pairs_and_halves_ties() {
        assert_eq!(auc(&[(0.1, false), (0.4, true), (0.4, false), (0.8, true)]), Some(3.5 / 4.0));
        assert_eq!(auc(&[(0.1, true), (0.4, true)]), None);
    }
}
