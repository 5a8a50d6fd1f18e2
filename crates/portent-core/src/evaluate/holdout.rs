//! How a model does on the latest events of its log, before it learns them.

use serde::{Deserialize, Serialize};

use super::{Bin, Method, Test};
use crate::error::Result;
use crate::event::{Event, Log, Record, SliceLog};
use crate::model::{Model, Predictor, Settings};
use crate::progress::Progress;
use crate::question::{Types, excerpts};
use crate::train::{Options, train};

/// With a sample of this many events, an accuracy is known to about half a percentage point.
const SAMPLE: u64 = 50_000;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct HoldoutScores {
    pub events: u64,
    /// How often the likeliest type was the true one: for the model, and for each baseline.
    pub accuracy: f64,
    pub markov_accuracy: f64,
    pub frequent_accuracy: f64,
    /// The geometric mean of the probability given to the true type.
    pub probability: f64,
    pub markov_probability: f64,
    /// The share of waits inside the model's central 80% interval.
    pub coverage: Option<f64>,
    pub calibration: Vec<Bin>,
    /// For a log of one type: the mean absolute error of the model's median wait, and that of the log's median gap.
    #[serde(default)]
    pub wait_errors: Option<(f64, f64)>,
}

/// Scores a predictor and the baselines on the events after the model's cutoff. Returns `None` if none of those events
/// has an earlier event in its sequence.
pub fn score(
    log: &dyn Log,
    model: &Model,
    predictor: Predictor,
    progress: &dyn Progress,
) -> Result<Option<HoldoutScores>> {
    let mut is_scorable = false;
    log.each_sequence(&mut |sequence| {
        is_scorable |=
            sequence.events > 1 && model.scope.cutoff.is_some_and(|cutoff| sequence.last_time > cutoff);
        Ok(())
    })?;
    if !is_scorable {
        return Ok(None);
    }
    let methods = vec![Method::Frequent, Method::Markov, predictor.into()];
    let options = super::Options { methods, sample: Some(SAMPLE) };
    let evaluation = super::evaluate(log, model, Test::Holdout, &options, progress, |_| ())?;
    let [frequent, markov, own] = &evaluation.scores[..] else { return Ok(None) };
    Ok(Some(HoldoutScores {
        events: own.events,
        accuracy: own.accuracy,
        markov_accuracy: markov.accuracy,
        frequent_accuracy: frequent.accuracy,
        probability: (-own.type_log_loss).exp(),
        markov_probability: (-markov.type_log_loss).exp(),
        coverage: own.coverage_80,
        calibration: own.calibration.clone(),
        wait_errors: if model.vocabulary.len() == 1 { own.wait_mae.zip(own.baseline_wait_mae) } else { None },
    }))
}

/// Scores a model that has learned every event, by training a copy with these options, which hold some events out. On a
/// large log the copy learns from a sample.
pub fn score_copy(
    log: &dyn Log,
    model: &Model,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Option<HoldoutScores>> {
    let copy_of = |log: &dyn Log, options: &Options| {
        // In memory, training fails only where the holdout leaves nothing to learn from.
        let Ok(copy) = train(log, None, options, progress) else { return Ok(None) };
        score(log, &copy.model, copy.model.trained().unwrap_or(Predictor::Pairwise), progress)
    };
    // A sample holds no attributes, so a model that reads them is trained on the whole log.
    if model.events <= excerpts::BUDGET || !model.attributes.used.is_empty() {
        return copy_of(log, options);
    }
    let types = Types::new(log, model)?;
    let excerpts = excerpts::read(log, model)?;
    let names: Vec<String> = (0..excerpts.len()).map(|number| number.to_string()).collect();
    let mut records = Vec::new();
    for (excerpt, sequence) in excerpts.iter().zip(&names) {
        let record = |event: &Event| Record { sequence, time: event.time, kind: types.name(event.kind) };
        records.extend(excerpt.events.iter().map(record));
    }
    let settings = Settings { used: None, ignore: None, ..options.settings.clone() };
    copy_of(&SliceLog::new(model.clock, &records, &[]), &Options { settings, ..options.clone() })
}
