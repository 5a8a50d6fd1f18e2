//! Scores each sequence's value on later dates, beside what the sequence itself brought before.

use foldhash::HashMap;

use super::{Comparison, dates, split};
use crate::calendar::Duration;
use crate::error::Result;
use crate::event::{Log, Range, SequenceId, Time};
use crate::forecast::value::{Options, ValueFunction, value};
use crate::model::Model;
use crate::progress::{Progress, Unreported};
use crate::question::{Query, QueryOptions};
use crate::random::splitmix64;

const MOST_DATES: usize = 8;
/// For the test of the difference, the sequences are dealt into this many groups.
const GROUPS: usize = 20;
const PREDICTORS: [&str; 3] = ["last_period", "own_rate", "fitted"];

#[derive(Debug, Clone)]
pub struct Score {
    pub predictor: &'static str,
    /// How many values were scored: one for each sequence on each date.
    pub rows: u64,
    pub mae: f64,
    pub rmse: f64,
    pub expected: f64,
    pub observed: f64,
    pub coverage_80: Option<f64>,
}

#[derive(Debug, Clone)]
pub struct Backtest {
    pub cutoff: Time,
    pub dates: usize,
    /// The length of the first date's horizon.
    pub horizon: f64,
    /// The scores of the baselines, followed by the model's score.
    pub scores: Vec<Score>,
    pub comparison: Comparison,
}

/// One sequence's rewards around one date.
#[derive(Clone, Copy, Default)]
struct Rewards {
    /// All before the date, those of the horizon before it, and the discounted ones of the horizon after it.
    before: f64,
    latest: f64,
    after: f64,
}

/// `model` must have a holdout.
pub fn backtest(
    log: &dyn Log,
    model: &Model,
    (asked, options): (&QueryOptions, &Options),
    duration: Duration,
    progress: &dyn Progress,
) -> Result<Backtest> {
    let (cutoff, _) = split(log, model)?;
    let dates = dates(model, [cutoff, log.summary()?.now], MOST_DATES, duration)?;
    progress.start("Backtesting", "dates", Some(dates.len() as u64));
    // By predictor: the sums of the absolute errors and of the forecasts, and by group that of the squared errors.
    let mut sums = [(0.0, 0.0, [0.0; GROUPS]); PREDICTORS.len()];
    let (mut rows, mut covered, mut observed) = (0_u64, 0_u64, 0.0);
    for (index, &date) in dates.iter().enumerate() {
        let (asked, horizon) =
            (QueryOptions { at: Some(date), ..asked.clone() }, model.calendar.length(date, duration));
        let query = Query::new(log, model, &asked)?;
        let function =
            ValueFunction::new(&query, None, &Options { horizon: Some(horizon), ..options.clone() })?;
        let mut all: HashMap<SequenceId, Rewards> = HashMap::default();
        function.each_reward(
            log,
            Range::All,
            model.clock.after(date, horizon),
            &mut |position, reward| {
                let (own, delay) =
                    (all.entry(position.sequence).or_default(), model.clock.between(date, position.time));
                if delay > 0.0 {
                    own.after += reward * options.discount.at(model, delay);
                } else {
                    own.before += reward;
                    own.latest += if delay > -horizon { reward } else { 0.0 };
                }
            },
        )?;
        let discount = function.mean_discount();
        value(&query, &function, &Unreported(progress), |batch| {
            for row in batch {
                let own = all.get(&row.origin.id).copied().unwrap_or_default();
                // A sequence that is younger than the horizon is not scaled up, which would make one event a flood.
                let age = model.clock.between(row.origin.first_time, date).max(horizon);
                let guesses =
                    [discount * own.latest, discount * own.before * horizon / age, row.outlook.worth.value];
                let group = splitmix64(row.origin.id.0.into()) as usize % GROUPS;
                for (sums, guess) in sums.iter_mut().zip(guesses) {
                    (sums.0, sums.1) = (sums.0 + (guess - own.after).abs(), sums.1 + guess);
                    sums.2[group] += (guess - own.after).powi(2);
                }
                covered += u64::from((row.outlook.range[0]..=row.outlook.range[1]).contains(&own.after));
                (rows, observed) = (rows + 1, observed + own.after);
            }
        })?;
        progress.reach(index as u64 + 1);
    }
    progress.finish();
    let count = rows.max(1) as f64;
    let score = |(predictor, (error, expected, squares)): (&'static str, (f64, f64, [f64; GROUPS]))| Score {
        predictor,
        rows,
        mae: error / count,
        rmse: (squares.iter().sum::<f64>() / count).sqrt(),
        expected,
        observed,
        coverage_80: (predictor == "fitted").then(|| covered as f64 / count),
    };
    let scores: Vec<Score> = PREDICTORS.into_iter().zip(sums).map(score).collect();
    let best = usize::from(scores[1].rmse < scores[0].rmse);
    let gains: Vec<f64> = sums[best]
        .2
        .iter()
        .zip(sums[2].2)
        .map(|(other, own)| other - own)
        .filter(|&gain| gain != 0.0)
        .collect();
    Ok(Backtest {
        cutoff,
        dates: dates.len(),
        horizon: model.calendar.length(cutoff, duration),
        scores,
        comparison: Comparison::of(&gains),
    })
}
