//! Scores the chances of `outcome` on later dates, beside two baselines.

use std::collections::BTreeMap;

use super::{Comparison, split, too_long};
use crate::calendar::Duration;
use crate::error::{Error, Result};
use crate::evaluate::chances::{Score, loss, score};
use crate::event::{Log, Time};
use crate::forecast::{Asked, for_outcomes};
use crate::model::{BaseRates, Model, Stratum, Tracker};
use crate::progress::Progress;
use crate::question::{
    EndTable, Limit, Origin, Outcome, Query, QueryOptions, Sequences, Status, Target, censoring_weights,
};

/// Dates are chosen to give about this many rows.
const ROWS: u64 = 200_000;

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
    stratum: Stratum,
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
    let scored = |chances: &[f64]| {
        chances.iter().zip(&later).map(|(&own, case)| (own, case.came, case.weight)).collect()
    };
    let scores: Vec<Score> = all.iter().map(|(name, chances)| score(name, scored(chances))).collect();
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
    let asked = Asked::Outcome(outcome.clone());
    let forecaster = for_outcomes(query, &asked)?;
    let ends = EndTable::for_outcome(query.log(), model, outcome)?;
    let ask = |tracker: &mut Tracker<'m>, origin: &Origin| {
        let status = outcome.status(model, origin, false);
        let is_scored = status.is_undecided() && origin.now >= cutoff;
        (status, if is_scored { forecaster.chance(tracker, origin, &asked) } else { 0.0 })
    };
    let mut cases = [Vec::new(), Vec::new()];
    let mut labels = [Vec::new(), Vec::new()];
    let mut origins = query.origins().on_dates(dates).with_limit(&outcome.limit);
    // The log says which sequences had yet to end. If the model chose them, it would never be scored on those that it
    // wrongly takes to be over.
    let is_open = |_: &_, last, now| f64::from(!ends.has_ended(last, now));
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
            let label =
                outcome.label(query.log(), model, &ends, origin.id, origin.moment(model), known_until)?;
            labels[usize::from(is_later)].push(label);
            let Some(came) = label.came else { continue };
            cases[usize::from(is_later)].push(Case {
                group: group(origin),
                stratum: Stratum::new(
                    model,
                    origin.last(),
                    status == Status::Again,
                    origin.silence,
                    origin.left(model),
                ),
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

/// The two baselines' chances for each later case: the outcome's rate on the earlier dates, and its rate among the
/// earlier cases with the same last type and a similar silence and time left.
fn baselines(earlier: &[Case], later: &[Case]) -> [Vec<f64>; 2] {
    let rates = BaseRates::count(earlier.iter().map(|case| (case.stratum, case.came, case.weight)));
    [vec![rates.overall; later.len()], later.iter().map(|case| rates.rate(case.stratum)).collect()]
}
