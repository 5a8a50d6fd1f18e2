//! Scores the chances of `outcome` on later dates, beside two baselines.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use super::{Comparison, split, too_long};
use crate::error::{Error, Result};
use crate::evaluate::remaining::{is_over, read};
use crate::event::{Log, Position, Scope, Time};
use crate::model::{Model, Predictor};
use crate::predict::outcome::{Asked, Limit, Row, Status, Target, outcome};
use crate::progress::{Progress, Silent};
use crate::query::{Query, QueryOptions, Sequences};

/// Dates are chosen to give about this many rows.
const ROWS: u64 = 200_000;
/// No chance counts as surer than this, so that a log loss is finite.
const LEAST: f64 = 1e-4;
/// Pseudo-rows that shrink a baseline's rate towards the simpler one.
const PRIOR: f64 = 5.0;
const BINS: usize = 10;

#[derive(Debug, Clone)]
pub struct Score {
    pub predictor: &'static str,
    pub rows: u64,
    pub log_loss: f64,
    /// `None` if it always came, or never did.
    pub auc: Option<f64>,
    pub calibration_error: f64,
    pub expected: f64,
    pub observed: u64,
    /// The tenths of chance that are not empty, lowest first.
    pub calibration: Vec<Bin>,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Bin {
    /// Where the tenth begins.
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
    /// The limit that was asked, which is the log's own if none was given.
    pub limit: Limit,
    /// The baselines, then the model.
    pub scores: Vec<Score>,
    pub comparison: Comparison,
}

/// One sequence on one date.
struct Case {
    /// Rows of one group are not independent: a sequence, or where those are few a stretch of dates.
    group: u64,
    /// Its last type and whether it has had the target, and the octaves of its silence and of the time left.
    kind: (u32, bool),
    octaves: (i32, i32),
    chance: f64,
    came: bool,
}

struct Asker<'a> {
    log: &'a dyn Log,
    model: &'a Model,
    target: &'a Target,
    limit: Limit,
    sequences: &'a Sequences,
}

/// `model` must have a holdout. `limit` cannot be a fixed time.
pub fn backtest(
    log: &dyn Log,
    model: &Model,
    target: &Target,
    limit: Limit,
    sequences: &Sequences,
    progress: &dyn Progress,
) -> Result<Backtest> {
    let summary = log.summary()?;
    let (cutoff, held_out) = split(log, model)?;
    let (limit, length) = match limit {
        Limit::Within(length) if length < held_out => (limit, length),
        Limit::Deadline(length) if length < held_out => (limit, length),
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
    let asker = Asker { log: &model.attributes.on(log)?, model, target, limit, sequences };
    progress.start("Backtesting", "dates", Some(2 * count as u64));
    let learned = model.clock.between(summary.start, cutoff);
    let mut parts = [Vec::new(), Vec::new()];
    let periods =
        [(dates(summary.start, learned - length), cutoff), (dates(cutoff, held_out - length), summary.now)];
    for (part, (dates, end)) in periods.into_iter().enumerate() {
        for (index, date) in dates.into_iter().enumerate().filter(|_| part == 1 || learned > length) {
            let stretch = (asked < 20)
                .then(|| (index as f64 / count as f64 * ((held_out - length) / length).min(30.0)) as u64);
            parts[part].extend(asker.ask(date, end, stretch)?);
            progress.reach((part * count + index + 1) as u64);
        }
    }
    progress.finish();
    let [earlier, later] = parts;
    if later.is_empty() {
        return Err(Error::data(
            "no sequence was open on any of the later dates, so there is nothing to score",
        )
        .with_fix("add ‹all›, or give a larger ‹holdout›"));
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

impl Asker<'_> {
    /// The sequences that are undecided on a date, and what came of each. The log is known up to `end`.
    fn ask(&self, date: Time, end: Time, stretch: Option<u64>) -> Result<Vec<Case>> {
        let options =
            QueryOptions { sequences: self.sequences.clone(), at: Some(date), ..QueryOptions::default() };
        let query = Query::new(self.log, self.model, &options)?;
        let (rows, _) = outcome(&query, &Asked::Target(self.target.clone()), self.limit, &Silent)?;
        let octave =
            |duration: f64| (duration / self.model.bins.median_gap()).max(1e-9).log2().floor() as i32;
        let case = |row: &Row| {
            Ok(Case {
                group: stretch.or(row.id.map(|id| id.0.into())).unwrap_or_default(),
                kind: (row.last.kind.0, row.status == Status::Again),
                octaves: (octave(row.silence), octave(row.left)),
                chance: row.chance,
                came: self.came(row, end)?,
            })
        };
        self.log.reading(|| {
            rows.iter()
                .filter(|row| matches!(row.status, Status::Pending | Status::Again))
                .map(case)
                .collect()
        })
    }

    fn came(&self, row: &Row, end: Time) -> Result<bool> {
        let Some(id) = row.id else { return Ok(false) };
        let is_in_time = |time| self.model.clock.between(row.now, time) <= row.left;
        if *self.target == Target::End {
            let mut events = read(self.log, id)?;
            events.retain(|event| event.time <= end);
            let mut tracker = self.model.tracker(Predictor::Fitted)?;
            if self.model.ends.is_declared {
                let ends = |class| self.model.ends.ending.contains(&class);
                let mut later = events.iter().filter(|event| event.time > row.now && is_in_time(event.time));
                return Ok(later.any(|event| self.model.vocabulary.class(event.kind).is_some_and(ends)));
            }
            return Ok(events.last().is_some_and(|last| is_in_time(last.time))
                && is_over(self.model, &mut tracker, &events, end));
        }
        let mut settled = None;
        self.log.walk_from(Position::after(id, row.now), Scope::ALL, &mut |logged| {
            settled = if is_in_time(logged.position.time) {
                self.target.settled_by(self.model, logged.event())
            } else {
                Some(false)
            };
            settled.map_or(ControlFlow::Continue(()), |_| ControlFlow::Break(()))
        })?;
        Ok(settled == Some(true))
    }
}

/// For each later case: how often it came on the earlier dates, in all, and after the same last type and
/// about as long a silence.
fn baselines(earlier: &[Case], later: &[Case]) -> [Vec<f64>; 2] {
    let mut by_kind = BTreeMap::new();
    let mut by_silence = BTreeMap::new();
    for case in earlier {
        for counts in [
            by_kind.entry(case.kind).or_insert((0.0, 0.0)),
            by_silence.entry((case.kind, case.octaves)).or_insert((0.0, 0.0)),
        ] {
            *counts = (counts.0 + f64::from(case.came), counts.1 + 1.0);
        }
    }
    let overall =
        (earlier.iter().filter(|case| case.came).count() as f64 + 0.5) / (earlier.len() as f64 + 1.0);
    let shrunk = |counts: Option<&(f64, f64)>, prior: f64| {
        counts.map_or(prior, |(came, all)| (came + PRIOR * prior) / (all + PRIOR))
    };
    let rate = |case: &Case| {
        shrunk(by_silence.get(&(case.kind, case.octaves)), shrunk(by_kind.get(&case.kind), overall))
    };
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

/// The chance that a row that came ranks above one that did not, where equals count half. `pairs` are sorted.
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
