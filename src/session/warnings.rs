//! Warnings of what a question gave a model that the model could not use.

use portent_core::calendar::Duration;
use portent_core::model::Model;
use portent_core::question::{Query, QuerySummary, Sequences};

use portent_read::ClockText;

use super::parameters::{Arguments, Takes};
use crate::error::{Message, message};
use crate::output::attributes::listed;
use crate::output::{ends, human};
use crate::progress::Diagnostic;

/// Says what the model could not make use of: ends that it does not know, values, attributes and types.
pub(super) fn of_query(query: &Query, answered: &QuerySummary) -> Vec<Message> {
    let model = query.model;
    let values = query.options.set.iter().filter_map(|(name, value)| of_value(model, name, value));
    let missing = listed(query.missing_attributes())
        .map(|names| format!("The events lack {names}, which the model reads, so it answers without."));
    let unseen = (answered.unseen > 0).then(|| {
        let events = human::counted(answered.unseen, "past event");
        format!("Only the time counts for {events} of a type that the model has not learned.")
    });
    let ends = ends::warning(model, query.options.sequences == Sequences::Open);
    ends.into_iter().chain(values.chain(missing).chain(unseen).map(Message::text)).collect()
}

/// Warns of values in `where` that no sequence has, since they may be mistyped.
pub(super) fn of_conditions(query: &Query) -> Option<Message> {
    let unseen = query.unseen_values().into_iter().map(|(name, value)| format!("{name} = {value:?}"));
    let unseen = unseen.collect::<Vec<_>>().join(" or ");
    let subject = if query.is_single() { "The sequence does not have" } else { "No sequence has" };
    (!unseen.is_empty()).then(|| message!("{subject} {unseen}, which ‹where› asks for.", subject, unseen))
}

/// Says which sequences were left out for want of a limit. To lack a due date is common, and so only a note.
pub(super) fn of_limits(arguments: &Arguments, answered: &QuerySummary) -> Option<Diagnostic> {
    let name = arguments.text("due").or(arguments.text("deadline_by"))?;
    let count = human::counted(answered.without_limit, "sequence");
    let values = listed(answered.unlisted.iter().map(String::as_str));
    Some(match (answered.without_limit, arguments.has("due"), values) {
        (0, ..) => return None,
        (_, true, None) => Diagnostic::note(message!("Left out {count} with no {name:?}.", count, name)),
        (_, true, Some(values)) => Diagnostic::warning(message!(
            "Left out {count} whose {name:?} is missing or is no time, such as {values}.",
            count,
            name,
            values
        )),
        (_, false, values) => Diagnostic::warning(message!(
            "Left out {count} whose {name:?} has no deadline: {values}. In ‹deadline_by›, *=DURATION sets one for all others.",
            count,
            name,
            values = values.unwrap_or("it is missing".into())
        )),
    })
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
    (!attribute.knows(value)).then(|| {
        format!(
            "The model knows no value {value:?} of {name:?}, and takes it as a rare one. It knows {known}."
        )
    })
}

/// Says what working days are taken to be, if an option counts them and the model has no working hours.
pub(super) fn of_working_time(model: &Model, arguments: &Arguments) -> Option<Diagnostic> {
    let takes_duration =
        |takes| matches!(takes, Takes::One(value) | Takes::Many(value) if value.contains("DURATION"));
    let texts = arguments
        .parameters()
        .filter(|own| takes_duration(own.takes))
        .flat_map(|own| arguments.texts(own.name));
    let mut durations = texts.filter_map(|text| model.clock.parse_duration(text.rsplit('=').next()?).ok());
    let note = "Working days are taken to be Monday to Friday. «train hours=HOURS» states others.";
    (model.calendar.hours.is_none() && durations.any(|own| matches!(own, Duration::WorkingDays(_))))
        .then(|| Diagnostic::note(note))
}
