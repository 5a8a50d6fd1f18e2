//! How many events to expect in the whole log, sequences yet to begin included.
//!
//! Two forecasts are averaged. One adds up what the survival model expects of each sequence, and what
//! new sequences bring, and is corrected by its own errors in the latest periods. The other smooths the
//! counts of those periods. The range comes from the errors that their average would have made, so it
//! carries what sequences share, such as a busy week.

mod arrivals;
mod expected;
mod groups;
mod history;
mod negative_binomial;
mod smoothing;

use self::expected::Expected;
pub use self::groups::Groups;
use self::history::History;
use self::smoothing::Series;
use super::for_totals;
use crate::calendar::Duration;
use crate::error::{Error, Result};
use crate::event::{Clock, DAY, HOUR, SequenceId, Time, WEEK};
use crate::hyperparameters::Saved;
use crate::model::Model;
use crate::progress::Progress;
use crate::question::{Query, Windows};

const MOST_WINDOWS: usize = 200;

/// One class in one window.
#[derive(Debug, Clone)]
pub struct Row {
    pub class: usize,
    /// The window's start and end, as times from now.
    pub start: f64,
    pub end: f64,
    pub expected: f64,
    /// The 10% and 90% points.
    pub low: f64,
    pub high: f64,
    /// The part of `expected` that comes from sequences yet to begin.
    pub from_new: f64,
}

#[derive(Debug, Clone)]
pub struct Totals {
    pub now: Time,
    /// The rows in order of class, and then of window.
    pub rows: Vec<Row>,
    /// The length of the past periods that the forecast was checked on, and by class their counts, latest first.
    pub period: f64,
    pub counts: Vec<Vec<f64>>,
    /// By class, how busy the calendar makes each of those periods and the first window, in mean periods.
    pub exposures: Vec<(Vec<f64>, f64)>,
}

/// How far ahead to count, and in windows of what length.
#[derive(Debug, Clone, Copy, Default)]
pub struct Periods {
    pub horizon: Option<Duration>,
    pub every: Option<Duration>,
}

/// The windows from `now` on. The default horizon is a week, or less of a young log, or an eighth of a plain clock's
/// `span`.
pub fn windows(model: &Model, now: Time, span: f64, Periods { horizon, every }: Periods) -> Result<Windows> {
    let round =
        [WEEK, DAY, HOUR].into_iter().find(|&round| model.clock == Clock::Calendar && 4.0 * round <= span);
    let usual = Duration::Fixed(round.unwrap_or((span / 8.0).max(f64::MIN_POSITIVE)));
    let horizon = horizon.or(every).unwrap_or(usual);
    let length = model.calendar.length(now, horizon);
    let windows = Windows::new(model, Some(length), Some((now, every.unwrap_or(horizon))))?;
    if windows.ends().len() > MOST_WINDOWS {
        return Err(Windows::too_many(MOST_WINDOWS));
    }
    Ok(windows)
}

pub fn totals(query: &Query, windows: &Windows, progress: &dyn Progress) -> Result<Totals> {
    totals_of(query, windows, &|_| true, progress)
}

/// The totals of the sequences that `includes` accepts, and of new ones like them.
pub fn totals_of(
    query: &Query,
    windows: &Windows,
    includes: &dyn Fn(SequenceId) -> bool,
    progress: &dyn Progress,
) -> Result<Totals> {
    let forecaster = for_totals(query)?;
    let now = query.options.at.unwrap_or(query.summary.now);
    let span = query.model.clock.between(query.summary.start, now);
    if span <= 0.0 {
        return Err(Error::data("the log covers no time by then, so it has no rate of events")
            .with_fix("give a later ‹at›, or more events"));
    }
    let history = History::read(query, now, span, windows, includes)?;
    let begun = Expected::ask(query, &*forecaster, &history, windows, includes, progress)?;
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
    let mut rows = Vec::new();
    for (class, checked) in checked.iter().enumerate() {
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
            let [low, high] =
                negative_binomial::range(expected, expected + variation * drift * expected.powi(2));
            let from_new = if modelled > 0.0 { expected * new / modelled } else { 0.0 };
            rows.push(Row { class, start, end, expected, low, high, from_new });
        }
    }
    Ok(Totals {
        now,
        rows,
        period: history.period,
        exposures: history
            .classes
            .iter()
            .map(|own| (own.exposures.clone(), own.exposures_ahead[0]))
            .collect(),
        counts: history.classes.into_iter().map(|series| series.counts).collect(),
    })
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
