//! Training with a test on the way: learn the earlier events, score on the latest, then learn those too.

use portent_core::evaluate::holdout::{self, HoldoutScores};
use portent_core::model::{Model, Predictor, Settings, Stage};
use portent_core::train::Options;
use serde::{Deserialize, Serialize};

use super::training;
use crate::error::Result;
use crate::progress::Progress;
use crate::store::Store;

/// The share of events, the latest, that is held out unless the caller says otherwise.
pub(crate) const HOLDOUT: f64 = 0.2;
/// The name under which the scores are kept with their model.
const NOTE: &str = "trial";

/// How a model did on events that it had not yet learned.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Holdout {
    pub holdout: f64,
    /// How many events the log held at the time of the test.
    pub log_events: u64,
    /// `None` if no held-out event had an earlier one in its sequence.
    #[serde(alias = "marks")]
    pub scores: Option<HoldoutScores>,
    settings: Settings,
    predictor: Predictor,
}

/// Brings a model up to date with the log, and says how it does. Whatever is done already is reused.
/// A holdout of zero skips the test.
pub(crate) fn train_and_score(
    store: &Store,
    name: &str,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Option<Holdout>> {
    let whole = |fresh| {
        training::train(store, name, &Options { holdout: None, fresh, ..options.clone() }, progress).map(drop)
    };
    if options.holdout == Some(0.0) {
        return whole(options.fresh).map(|()| None);
    }
    let kept = if options.fresh { None } else { store.kept_options(name)? };
    let held = kept.as_ref().and_then(|kept| kept.holdout);
    let holdout = options.holdout.or(held).unwrap_or(HOLDOUT);
    if let Some(kept) = &kept
        && let Some(tested) = kept_scores(store, name, &kept.settings, options)?
    {
        return whole(false).map(|()| Some(tested));
    }
    // The test needs no survival stage, which then learns the whole log at once.
    let until = Some(options.until.unwrap_or(Stage::Fitted).min(Stage::Fitted));
    let holding = Options { holdout: Some(holdout), until, ..options.clone() };
    match kept {
        // This model has seen the events that would test it, so a copy is tested in its place.
        Some(kept) if held != Some(holdout) => {
            whole(false)?;
            let copy = format!("{name} (trial)");
            let is_stale = store
                .kept_options(&copy)?
                .is_some_and(|copy| (copy.settings, copy.holdout) != (kept.settings.clone(), Some(holdout)));
            let holding = Options { settings: kept.settings, fresh: is_stale, ..holding };
            let tested = hold_out(store, &copy, name, &holding, progress)?;
            store.remove_model(&copy, progress)?;
            Ok(Some(tested))
        }
        _ => {
            let tested = hold_out(store, name, name, &holding, progress)?;
            whole(false).map(|()| Some(tested))
        }
    }
}

/// A model's scores, without writing to the log: on its own holdout, or those kept with it, or
/// else those of a copy trained in memory on a sample of its events. Also says whether a copy stood in.
pub(crate) fn scores_of(
    store: &Store,
    name: &str,
    model: &Model,
    progress: &dyn Progress,
) -> Result<(Holdout, bool)> {
    let Options { settings, holdout, .. } = store.kept_options(name)?.unwrap_or_default();
    let predictor = model.trained().unwrap_or(Predictor::Pairwise);
    let log_events = store.log()?.events;
    let options =
        Options { settings: settings.clone(), until: Some(predictor.into()), holdout, ..Options::default() };
    if let Some(tested) = kept_scores(store, name, &settings, &options)? {
        return Ok((tested, false));
    }
    let tested =
        Holdout { holdout: holdout.unwrap_or(HOLDOUT), log_events, scores: None, settings, predictor };
    if holdout.is_some() {
        return Ok((Holdout { scores: holdout::score(store, model, predictor, progress)?, ..tested }, false));
    }
    let scores = holdout::score_copy(store, model, &Options { holdout: Some(HOLDOUT), ..options }, progress)?;
    Ok((Holdout { scores, ..tested }, true))
}

/// The scores kept with a model, unless they were made with other options or the log has doubled since.
fn kept_scores(store: &Store, name: &str, settings: &Settings, options: &Options) -> Result<Option<Holdout>> {
    let events = store.log()?.events;
    let tested = store.model_note(name, NOTE)?.and_then(|note| serde_json::from_str::<Holdout>(&note).ok());
    Ok(tested.filter(|tested| {
        tested.settings == *settings
            && Stage::from(tested.predictor) >= options.until.unwrap_or(Stage::Fitted).min(Stage::Fitted)
            && options.holdout.is_none_or(|holdout| holdout == tested.holdout)
            && events <= 2 * tested.log_events
    }))
}

/// Trains `subject` with a holdout, scores it, and keeps the result with the model `owner`.
fn hold_out(
    store: &Store,
    subject: &str,
    owner: &str,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Holdout> {
    let model = training::train(store, subject, options, progress)?.model;
    let predictor = model.trained().unwrap_or(Predictor::Pairwise);
    let tested = Holdout {
        holdout: options.holdout.unwrap_or(HOLDOUT),
        log_events: store.log()?.events,
        scores: holdout::score(store, &model, predictor, progress)?,
        settings: store.kept_options(subject)?.unwrap_or_default().settings,
        predictor,
    };
    store.set_model_note(owner, NOTE, &serde_json::to_string(&tested).unwrap_or_default())?;
    Ok(tested)
}
