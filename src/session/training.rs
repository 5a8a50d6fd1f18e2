//! Training in a store: the model, the trees of the saved outcomes, and then the saved questions' track records.

use portent_core::check::check_track;
use portent_core::evaluate::observed::{Measure, Window, observed};
use portent_core::evaluate::track;
use portent_core::event::{Time, TypeId};
use portent_core::model::Stage;
use portent_core::question::{Limit, Query, QueryOptions, Sequences};
use portent_core::train::{Options, Trained};

use super::verbs::{target, totals};
use super::{Call, Context, saved};
use crate::error::{Code, Result, message};
use crate::progress::Progress;
use crate::store::{SavedQuestion, Store, Track};

/// Starts, resumes or updates the model of this name. A saved question that it cannot answer draws a warning, and does
/// not stop the others.
pub(crate) fn train(
    store: &Store,
    name: &str,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Trained> {
    let questions = store.questions()?;
    let clock = store.log()?.clock;
    let outcome =
        |question: &SavedQuestion| target::stated(&saved::arguments(question).ok()?.1, clock, None).ok()?;
    let outcomes = questions.iter().filter(|own| own.verb == "outcome").filter_map(outcome).collect();
    let trained = store.train(name, &Options { outcomes, ..options.clone() }, progress)?;
    let model = &trained.model;
    if model.learned(Stage::Survival) != Some(model.scope) {
        return Ok(trained);
    }
    let context = Context::of_store(model, store, name, progress);
    for question in &questions {
        let update = || match store.track(&question.name, name)? {
            Some(track) => update(context, question, &track, !trained.stages.is_empty()),
            None => Ok(()),
        };
        match store.updating_tracks(update) {
            Err(error) if matches!(error.code(), Code::Usage | Code::Data | Code::NotFound) => {
                let fix = error.core().fix().map(|fix| message!("; {fix}", fix)).unwrap_or_default();
                progress.warn(message!(
                    "The question {name:?} was passed over: {cause}{fix}.",
                    name = question.name,
                    cause = error.core().message(),
                    fix
                ));
            }
            done => done?,
        }
        for warning in saved::warnings(context, std::slice::from_ref(&question.name))? {
            progress.tell(warning);
        }
    }
    Ok(trained)
}

/// Records today's answers to a question, and scores the earlier ones. `is_new` says that the model has just changed.
fn update(context: Context, question: &SavedQuestion, track: &Track, is_new: bool) -> Result<()> {
    let Context { model, progress, .. } = context;
    let (verb, arguments) = saved::arguments(question)?;
    let call =
        Call { context, model, progress, arguments: &arguments, verb: &verb, events: None, is_batch: false };
    let options = QueryOptions {
        sequences: call.sequences().unwrap_or(Sequences::Open),
        conditions: call.assignments("where")?,
        ..QueryOptions::default()
    };
    let query = Query::new(call.log()?, model, &options)?;
    let now = query.summary.now;
    // A model with a holdout is behind on purpose, and sequences with clocks of their own have no common date.
    let is_current = model.held_out_after(&query.summary).is_none() && query.common_now()?.is_some();
    let is_due = is_current && (is_new || !track.has_date(now)?);
    if question.verb == "totals" {
        if is_due {
            let counts = totals::counts(&call, &query)?.into_iter();
            let counts = counts.filter(|own| !own.0.is_some_and(|class| model.vocabulary.is_pool(class)));
            let counts = counts.map(|(class, own)| (class.map(|class| model.vocabulary.kind(class)), own));
            track.add(now, &[], &counts.take(track::ANSWERS).collect::<Vec<_>>())?;
        }
        track.score_counts(now, |windows| observe(&query, totals::measure(&arguments), windows))?;
    } else if let Some(outcome) = target::resolved(&call, &query.types)? {
        if let Some(own) = outcome.model_in(model).filter(|own| is_due && own.trees.is_err()) {
            progress.note(message!(
                "Question {name:?}: {note}",
                name = question.name,
                note = saved::of_trees(own)
            ));
        }
        if is_due && outcome.limit != Limit::None {
            track.add(now, &track::chances(&query, &outcome, progress)?, &[])?;
        }
        track.score_chances(|dates| Ok(track::label(call.log()?, model, &outcome, dates)?))?;
    }
    let is_count = totals::measure(&arguments) == Measure::Counts;
    track.set_doubt(check_track(model.clock, &question.name, &track.dates()?, is_count).as_ref())
}

/// What came in each window of a record. A type that the model has since pooled with others can no longer be scored.
fn observe(
    query: &Query,
    measure: Measure,
    windows: &[(Option<TypeId>, Time, Time)],
) -> Result<Vec<Option<f64>>> {
    let vocabulary = &query.model.vocabulary;
    let window = |&(kind, start, end): &(Option<TypeId>, Time, Time)| {
        let class = kind.and_then(|kind| vocabulary.class(kind)).filter(|&class| !vocabulary.is_pool(class));
        (class.is_some() == kind.is_some()).then_some(Window { class, start, end })
    };
    let known: Vec<Window> = windows.iter().filter_map(window).collect();
    let mut values = observed(query, measure, &known)?.into_iter();
    Ok(windows.iter().map(|own| window(own).and_then(|_| values.next())).collect())
}
