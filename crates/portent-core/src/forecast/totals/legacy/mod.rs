//! The counts of a model from a file of version 2, which answers as it did until it is trained again.
//!
//! Two forecasts are averaged. One adds up what the survival model expects of each sequence, and what
//! new sequences bring, and is corrected by its own errors in the latest periods. The other smooths the
//! counts of those periods. The range comes from the errors that their average would have made.

mod arrivals;
mod expected;
mod history;
mod smoothing;

use self::expected::Expected;
use self::history::History;
use self::smoothing::Series;
use super::{Recent, Row, Total};
use crate::error::Result;
use crate::event::{SequenceId, Time};
use crate::forecast::distributions::count_range;
use crate::hyperparameters::Saved;
use crate::progress::Progress;
use crate::question::{Query, Windows};

/// Every class's total for the sequences that `includes` accepts, and for new ones like them.
pub(super) fn totals(
    query: &Query,
    (now, windows): (Time, &Windows),
    includes: &dyn Fn(SequenceId) -> bool,
    progress: &dyn Progress,
) -> Result<Vec<Total>> {
    let span = query.model.clock.between(query.summary.start, now);
    let history = History::read(query, now, span, windows, includes)?;
    let begun = Expected::ask(query, &history, windows, includes, progress)?;
    let classes = query.model.vocabulary.len();
    let hyper = &query.model.hyper;
    let smoothing = smoothing::choose(&history.classes);
    let (new_before, new_ahead) = arrivals::counts_from_new_sequences(&history, windows);
    let modelled = |class: usize| -> Vec<f64> {
        begun.before.iter().zip(&new_before).map(|(old, new)| old[class] + new[class]).collect()
    };
    let checked: Vec<BiasCorrection> = (0..classes)
        .map(|class| BiasCorrection::new(&history.classes[class], &modelled(class), smoothing, hyper))
        .collect();
    let pooled = checked.iter().fold((0.0, 0.0), |sum, own| (sum.0 + own.excess, sum.1 + own.weight));
    let pooled = (pooled.0.max(0.0) + hyper.totals_prior_variation.powi(2)) / (pooled.1 + 1.0);
    let mut totals = Vec::new();
    for (class, checked) in checked.iter().enumerate() {
        let mut rows = Vec::new();
        let variation = (checked.excess.max(0.0) + hyper.totals_variation_prior * pooled)
            / (checked.weight + hyper.totals_variation_prior);
        for (window, (start, end)) in windows.spans().enumerate() {
            let new = new_ahead[window][class];
            let modelled = begun.ahead[window][class] + new;
            let expected = blend(
                hyper,
                checked.correction * modelled,
                checked.level * history.classes[class].exposures_ahead[window],
            );
            // The level drifts, so a later window is less certain.
            let drift = 1.0 + smoothing.powi(2) * start / history.period;
            let [low, high] = count_range(expected, expected + variation * drift * expected.powi(2));
            let from_new = if modelled > 0.0 { expected * new / modelled } else { 0.0 };
            rows.push(Row { start, end, expected, low, high, from_new });
        }
        let Series { counts, exposures, exposures_ahead } = history.classes[class].clone();
        let recent =
            Recent { period: history.period, counts, exposures, ahead: exposures_ahead[0], unit: 1.0 };
        totals.push(Total { class, rows, recent });
    }
    Ok(totals)
}

fn blend(hyper: &Saved, modelled: f64, smoothed: f64) -> f64 {
    hyper.totals_model_weight * modelled + (1.0 - hyper.totals_model_weight) * smoothed
}

/// What the latest periods say of one class.
struct BiasCorrection {
    /// The ratio of observed to modelled counts in the latest periods.
    correction: f64,
    /// The class's smoothed count for a unit of exposure.
    level: f64,
    /// The squared errors beyond a Poisson count's, relative to the squared forecasts, and their weight.
    excess: f64,
    weight: f64,
}

impl BiasCorrection {
    /// `modelled` is what the model expected of each past period at its start, latest first.
    fn new(series: &Series, modelled: &[f64], smoothing: f64, hyper: &Saved) -> Self {
        let levels = series.levels(smoothing);
        let mut checked = Self { correction: 1.0, level: levels[0], excess: 0.0, weight: 0.0 };
        let mut sums = (0.0, 0.0);
        let mean = modelled.iter().sum::<f64>() / modelled.len().max(1) as f64;
        for (period, &modelled) in modelled.iter().enumerate().rev() {
            let count = series.counts[period];
            let forecast =
                blend(hyper, checked.correction * modelled, levels[period + 1] * series.exposures[period]);
            // A small count says little of the relative error.
            let weight = 1.0 / (forecast.powi(2) + 10.0 * forecast + 10.0);
            checked.excess += weight * ((count - forecast).powi(2) - forecast).min(9.0 / weight);
            checked.weight += weight * forecast.powi(2);
            sums = (
                hyper.totals_correction_decay * sums.0 + count,
                hyper.totals_correction_decay * sums.1 + modelled,
            );
            // Shrunk towards no correction.
            let prior = hyper.totals_correction_prior * mean + 3.0;
            checked.correction = (sums.0 + prior) / (sums.1 + prior);
        }
        checked
    }
}
