//! Scores `totals` on later dates, beside the counts that came just before.

use super::{Comparison, split, too_long};
use crate::error::Result;
use crate::event::{Log, Scope, Summary, Time};
use crate::forecast::totals::{self, Periods, totals};
use crate::model::Model;
use crate::progress::{Progress, Unreported};
use crate::question::{Query, QueryOptions, Windows};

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

/// `model` must have a holdout. The dates lie at least a horizon apart.
pub fn backtest(
    log: &dyn Log,
    model: &Model,
    periods: Periods,
    classes: &[usize],
    progress: &dyn Progress,
) -> Result<Backtest> {
    let (cutoff, _) = split(log, model)?;
    let Summary { start, now, .. } = log.summary()?;
    let span = model.clock.between(start, now);
    let dates = dates(model, [cutoff, now], |date| totals::windows(model, date, span, periods))?;
    let counts = count(log, model, &dates)?;
    progress.start("Backtesting", "dates", Some(dates.len() as u64));
    // For each date, the summed errors of the two baselines and of the model.
    let mut errors = vec![[0.0; 3]; dates.len()];
    let mut covered = 0;
    for (index, (&(date, ref windows), counts)) in dates.iter().zip(&counts).enumerate() {
        let options = QueryOptions { at: Some(date), ..QueryOptions::default() };
        let periods = ((model.clock.between(start, date) / windows.horizon()) as usize).clamp(1, PERIODS);
        let rows = totals(&Query::new(log, model, &options)?, windows, &Unreported(progress))?.rows;
        for (place, row) in rows.iter().enumerate().filter(|(_, row)| classes.contains(&row.class)) {
            let truth = counts[0][place];
            let mean = counts[1..=periods].iter().map(|counts| counts[place]).sum::<f64>() / periods as f64;
            for (error, guess) in errors[index].iter_mut().zip([counts[1][place], mean, row.expected]) {
                *error += (guess - truth).abs();
            }
            covered += u64::from((row.low..=row.high).contains(&truth));
        }
        progress.reach(index as u64 + 1);
        progress.check_interrupt()?;
    }
    progress.finish();
    let scored = dates.iter().map(|(_, windows)| windows.ends().len()).sum::<usize>();
    let rows = (scored * classes.len()) as f64;
    let score = |(index, predictor)| Score {
        predictor,
        windows: scored as u64,
        mae: errors.iter().map(|errors: &[f64; 3]| errors[index]).sum::<f64>() / rows,
        coverage_80: (predictor == "fitted").then(|| covered as f64 / rows),
    };
    let scores: Vec<Score> =
        ["last_period", "mean_of_four", "fitted"].into_iter().enumerate().map(score).collect();
    let best = usize::from(scores[1].mae < scores[0].mae);
    let gains: Vec<f64> = errors.iter().map(|errors| errors[best] - errors[2]).collect();
    Ok(Backtest { cutoff, horizon: dates[0].1.horizon(), scores, comparison: Comparison::of(&gains) })
}

/// Dates at least a horizon apart whose horizons lie between two times, each with its windows.
fn dates(
    model: &Model,
    [from, to]: [Time; 2],
    windows: impl Fn(Time) -> Result<Windows>,
) -> Result<Vec<(Time, Windows)>> {
    let fit = (model.clock.between(from, to) / windows(from)?.horizon()) as usize;
    let step = fit.div_ceil(MOST_DATES).max(1) as f64;
    let mut dates = Vec::new();
    let mut passed = 0.0;
    while dates.len() < MOST_DATES {
        let date = model.clock.after(from, passed);
        let own = windows(date)?;
        if model.clock.between(date, to) < own.horizon() {
            break;
        }
        passed += step * own.horizon();
        dates.push((date, own));
    }
    if dates.is_empty() { Err(too_long("horizon")) } else { Ok(dates) }
}

/// The observed counts, as `[date][horizons earlier][class and window]`. The last index follows the rows of `totals`.
fn count(log: &dyn Log, model: &Model, dates: &[(Time, Windows)]) -> Result<Vec<Vec<Vec<f64>>>> {
    let zeros =
        |own: &(Time, Windows)| vec![vec![0.0; model.vocabulary.len() * own.1.ends().len()]; PERIODS + 1];
    let mut counts: Vec<_> = dates.iter().map(zeros).collect();
    log.scan(Scope::ALL, &mut |logged| {
        let Some(class) = model.vocabulary.class(logged.kind) else { return };
        for (&(date, ref windows), counts) in dates.iter().zip(&mut counts) {
            let each = windows.ends().len();
            let ahead = model.clock.between(date, logged.position.time);
            // A window includes its end.
            let earlier = 1.0 - (ahead / windows.horizon()).ceil();
            if (0.0..=PERIODS as f64).contains(&earlier) {
                counts[earlier as usize][class * each + windows.of(ahead + earlier * windows.horizon())] +=
                    1.0;
            }
        }
    })?;
    Ok(counts)
}
