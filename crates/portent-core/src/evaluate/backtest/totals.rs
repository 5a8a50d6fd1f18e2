//! Scores `totals` on later dates, beside the counts that came just before.

use super::{Comparison, split, too_long};
use crate::error::Result;
use crate::event::{Log, Scope, Time};
use crate::forecast::totals::totals;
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
    /// The scores of the baselines, followed by the model's score.
    pub scores: Vec<Score>,
    pub comparison: Comparison,
}

/// `model` must have a holdout. The dates lie at least a horizon apart.
pub fn backtest(
    log: &dyn Log,
    model: &Model,
    windows: &Windows,
    classes: &[usize],
    progress: &dyn Progress,
) -> Result<Backtest> {
    let (cutoff, held_out) = split(log, model)?;
    let horizon = windows.horizon();
    let fit = (held_out / horizon) as usize;
    if fit == 0 {
        return Err(too_long("horizon"));
    }
    let dates: Vec<Time> = (0..fit)
        .step_by(fit.div_ceil(MOST_DATES))
        .map(|date| model.clock.after(cutoff, date as f64 * horizon))
        .collect();
    let counts = count(log, model, windows, &dates)?;
    let start = log.summary()?.start;
    progress.start("Backtesting", "dates", Some(dates.len() as u64));
    // For each date, the summed errors of the two baselines and of the model.
    let mut errors = vec![[0.0; 3]; dates.len()];
    let mut covered = 0;
    for (index, (&date, counts)) in dates.iter().zip(&counts).enumerate() {
        let options = QueryOptions { at: Some(date), ..QueryOptions::default() };
        let periods = ((model.clock.between(start, date) / horizon) as usize).clamp(1, PERIODS);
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
    let scored = dates.len() * windows.ends().len();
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
    Ok(Backtest { cutoff, scores, comparison: Comparison::of(&gains) })
}

/// The observed counts, as `[date][horizons earlier][class and window]`. The last index follows the rows of `totals`.
fn count(log: &dyn Log, model: &Model, windows: &Windows, dates: &[Time]) -> Result<Vec<Vec<Vec<f64>>>> {
    let each = windows.ends().len();
    let mut counts = vec![vec![vec![0.0; model.vocabulary.len() * each]; PERIODS + 1]; dates.len()];
    log.scan(Scope::ALL, &mut |logged| {
        let Some(class) = model.vocabulary.class(logged.kind) else { return };
        for (&date, counts) in dates.iter().zip(&mut counts) {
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
