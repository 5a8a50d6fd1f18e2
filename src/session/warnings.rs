//! The warnings that questions share.

use portent_core::features::attributes::RARE;
use portent_core::model::{Model, Predictor};
use portent_core::question::{Query, QuerySummary, Sequences};

use crate::error::{Code, Message, Result, message};
use crate::output::attributes::listed;
use crate::output::{ends, human};
use crate::progress::Diagnostic;
use crate::store::Store;

/// Warns of what a predictor of the model with this name has not learned of the store's log.
pub(super) fn staleness(
    store: &Store,
    name: &str,
    model: &Model,
    predictor: Option<Predictor>,
) -> Result<Option<Diagnostic>> {
    let log = store.log()?;
    let learned = predictor.or(model.trained()).and_then(|predictor| model.learned(predictor));
    let learned = learned.unwrap_or(model.scope);
    let unlearned = store.events_after(learned.last_event)?;
    let message = if store.has_learned_forgotten(name)? {
        "The model has learned from events that were forgotten. «train» learns without them.".into()
    } else if unlearned > 0 {
        let events = human::counted(unlearned, "event");
        message!("The model is behind the log by {events}. «train» brings it up to date.", events)
    } else if let Some(cutoff) = learned.cutoff.filter(|&cutoff| cutoff < log.now) {
        let cutoff = human::local_time(log.clock, &store.zone()?, cutoff);
        message!(
            "The model is behind the log: events after {cutoff} were held out. «train» learns them.",
            cutoff
        )
    } else {
        return Ok(None);
    };
    Ok(Some(Diagnostic { code: Code::Stale, ..Diagnostic::warning(message) }))
}

/// Says what the model could not make use of: ends that it does not know, values, attributes and types.
pub(super) fn of_query(query: &Query, answered: &QuerySummary) -> Vec<Message> {
    let model = query.model;
    let mut warnings = Vec::from_iter(ends::warning(model, query.options.sequences == Sequences::Open));
    warnings.extend(
        query.options.set.iter().filter_map(|(name, value)| of_value(model, name, value)).map(Message::text),
    );
    if let Some(names) = listed(query.missing_attributes()) {
        warnings
            .push(format!("The events lack {names}, which the model reads, so it answers without.").into());
    }
    if answered.unseen > 0 {
        let events = human::counted(answered.unseen, "past event");
        warnings.push(
            format!("Only the time counts for {events} of a type that the model has not learned.").into(),
        );
    }
    warnings
}

/// Says if an attribute's value has no effect on an answer, or less than a user may think.
fn of_value(model: &Model, name: &str, value: &str) -> Option<String> {
    let attribute = match model.attributes.find(name).ok()? {
        Ok(index) => &model.attributes.used[index],
        Err(reason) => {
            let reason = reason.words();
            return Some(format!(
                "Setting {name:?} changes nothing, since the model does not read it: {reason}."
            ));
        }
    };
    let known = listed((2..).map_while(|code| attribute.label(code)))?;
    (attribute.code_of_text(value) == Some(RARE)).then(|| {
        format!(
            "The model knows no value {value:?} of {name:?}, and takes it as a rare one. It knows {known}."
        )
    })
}
