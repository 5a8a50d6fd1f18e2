//! Backtests: a model that has learned the earlier part of a log is asked on later dates.

pub mod outcome;
pub mod totals;
pub mod value;

use crate::calendar::Duration;
use crate::error::{Error, Result, message};
use crate::event::{Log, Time};
use crate::forecast::totals::length;
use crate::model::{Model, Settings, Stage};
use crate::progress::Progress;
use crate::question::{Outcome, Windows};
use crate::train::{Options, train};

/// Trains a model in memory with these settings and saved outcomes, holding out the latest `holdout` share of the events.
pub fn earlier_model(
    log: &dyn Log,
    settings: &Settings,
    holdout: f64,
    until: Stage,
    outcomes: &[Outcome],
    progress: &dyn Progress,
) -> Result<Model> {
    let options = Options {
        settings: settings.clone(),
        holdout: Some(holdout),
        until: Some(until),
        outcomes: outcomes.to_vec(),
        ..Options::default()
    };
    Ok(train(log, None, &options, progress)?.model)
}

/// Returns the model's training cutoff, and the length of the log after it.
fn split(log: &dyn Log, model: &Model) -> Result<(Time, f64)> {
    let summary = log.summary()?;
    let cutoff = model.held_out_after(&summary).ok_or_else(|| {
        Error::data("no event is later than those that are learned from, so there is nothing to test on")
            .with_fix("give a larger ‹holdout›")
    })?;
    Ok((cutoff, model.clock.between(cutoff, summary.now)))
}

/// At most `most` dates, at least a horizon apart, whose horizons lie between two times.
fn dates(model: &Model, [from, to]: [Time; 2], most: usize, horizon: Duration) -> Result<Vec<Time>> {
    let after =
        |time: Time, horizons: i32| model.clock.after(time, length(model, time, horizon.times(horizons)));
    let fit = (model.clock.between(from, to)
        / Windows::horizon_of(model, Some(length(model, from, horizon)))?) as usize;
    let step = fit.div_ceil(most).clamp(1, i32::MAX as usize / most) as i32;
    let dates = (0..most as i32).map(|index| after(from, index * step));
    let dates: Vec<Time> = dates.take_while(|&date| after(date, 1) <= to).collect();
    if dates.is_empty() { Err(too_long("horizon")) } else { Ok(dates) }
}

fn too_long(option: &str) -> Error {
    Error::data(message!("‹{option}› is longer than the part of the log that is held out", option))
        .with_fix(message!("give a shorter ‹{option}›, or a larger ‹holdout›", option))
}

/// Whether the model beat the best baseline.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Comparison {
    Better,
    /// The difference is within two standard errors.
    Level,
    Worse,
    TooFew,
}

impl Comparison {
    /// A paired test. Each gain is the baseline's loss less the model's, in one of several nearly independent groups.
    fn of(gains: &[f64]) -> Self {
        let count = gains.len() as f64;
        let mean = gains.iter().sum::<f64>() / count;
        let error =
            (gains.iter().map(|gain| (gain - mean).powi(2)).sum::<f64>() / (count - 1.0) / count).sqrt();
        match mean {
            _ if gains.len() < 5 => Self::TooFew,
            _ if mean > 2.0 * error => Self::Better,
            _ if mean < -2.0 * error => Self::Worse,
            _ => Self::Level,
        }
    }
}
