//! Scores `totals` on later dates, beside the counts that came just before.

use super::{Comparison, dates, split};
use crate::error::Result;
use crate::evaluate::observed::{Measure, Window, observed};
use crate::evaluate::track::{self, Count};
use crate::event::{Log, Summary, Time};
use crate::forecast::totals::{self, Periods};
use crate::model::Model;
use crate::progress::{Progress, Unreported};
use crate::question::{Query, QueryOptions};

const MOST_DATES: usize = 26;
/// One baseline repeats the latest period, and the other takes the mean of this many periods.
const PERIODS: usize = 4;

#[derive(Debug, Clone)]
pub struct Score {
    pub predictor: &'static str,
    /// How many windows were scored, each for every type.
    pub windows: u64,
    /// The mean absolute error of one type's count in one window.
    pub mae: f64,
    pub coverage_80: Option<f64>,
}

#[derive(Debug, Clone)]
pub struct Backtest {
    pub cutoff: Time,
    /// The length of the first date's horizon.
    pub horizon: f64,
    /// The scores of the baselines, followed by the model's score.
    pub scores: Vec<Score>,
    pub comparison: Comparison,
}

/// `model` must have a holdout. The dates lie at least a horizon apart. `asked` gives the conditions.
pub fn backtest(
    log: &dyn Log,
    model: &Model,
    (asked, periods): (&QueryOptions, Periods),
    (measure, classes): (Measure, &[usize]),
    progress: &dyn Progress,
) -> Result<Backtest> {
    let (cutoff, _) = split(log, model)?;
    let Summary { start, now, .. } = log.summary()?;
    let span = model.clock.between(start, now);
    let horizon = periods.horizon(model, span);
    let with_windows = |date| Ok((date, totals::windows(model, date, span, periods)?));
    let dates = dates(model, [cutoff, now], MOST_DATES, horizon)?
        .into_iter()
        .map(with_windows)
        .collect::<Result<Vec<_>>>()?;
    progress.start("Backtesting", "dates", Some(dates.len() as u64));
    // Each forecast with the index of its date. Each has its own window in `asks`, and then those before it.
    let mut forecasts: Vec<(usize, Count)> = Vec::new();
    let mut asks = Vec::new();
    for (index, &(date, ref windows)) in dates.iter().enumerate() {
        let options = QueryOptions { at: Some(date), ..asked.clone() };
        let query = Query::new(log, model, &options)?;
        for (class, count) in track::counts(&query, (measure, classes), windows, &Unreported(progress))? {
            asks.extend((0..=PERIODS).map(|ago| {
                let back = |time, periods: usize| {
                    model.clock.after(time, totals::length(model, time, horizon.times(-(periods as i32))))
                };
                match class {
                    None if ago > 0 => Window { class, start: back(date, ago - 1), end: date },
                    None => Window { class, start: date, end: count.end },
                    _ => Window { class, start: back(count.start, ago), end: back(count.end, ago) },
                }
            }));
            forecasts.push((index, count));
        }
        progress.reach(index as u64 + 1);
        progress.check_interrupt()?;
    }
    progress.finish();
    let truths = observed(&Query::new(log, model, asked)?, measure, &asks)?;
    // For each date, the summed errors of the two baselines and of the model.
    let mut errors = vec![[0.0; 3]; dates.len()];
    let mut covered = 0;
    for ((index, count), truths) in forecasts.iter().zip(truths.chunks(PERIODS + 1)) {
        let (date, windows) = &dates[*index];
        let mut truths = truths.to_vec();
        if measure == Measure::Backlog {
            // The log shows changes of the backlog, which count from its size on the date.
            for (ago, truth) in truths.iter_mut().enumerate() {
                *truth = count.baseline + if ago == 0 { *truth } else { -*truth };
            }
        }
        let periods = ((model.clock.between(start, *date) / windows.horizon()) as usize).clamp(1, PERIODS);
        let mean = truths[1..=periods].iter().sum::<f64>() / periods as f64;
        for (error, guess) in errors[*index].iter_mut().zip([truths[1], mean, count.expected]) {
            *error += (guess - truths[0]).abs();
        }
        covered += u64::from((count.low..=count.high).contains(&truths[0]));
    }
    let rows = forecasts.len().max(1) as f64;
    let score = |(index, predictor)| Score {
        predictor,
        windows: dates.iter().map(|(_, windows)| windows.ends().len() as u64).sum(),
        mae: errors.iter().map(|errors: &[f64; 3]| errors[index]).sum::<f64>() / rows,
        coverage_80: (predictor == "fitted").then(|| covered as f64 / rows),
    };
    let latest = if measure == Measure::Backlog { "open_now" } else { "last_period" };
    let scores: Vec<Score> = [latest, "mean_of_four", "fitted"].into_iter().enumerate().map(score).collect();
    let best = usize::from(scores[1].mae < scores[0].mae);
    let gains: Vec<f64> = errors.iter().map(|errors| errors[best] - errors[2]).collect();
    Ok(Backtest { cutoff, horizon: dates[0].1.horizon(), scores, comparison: Comparison::of(&gains) })
}
