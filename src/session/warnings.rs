//! Warnings of what a question gave a model that the model could not use.

use portent_core::model::Model;
use portent_core::question::{Query, QuerySummary, Sequences};

use crate::error::Message;
use crate::output::attributes::listed;
use crate::output::{ends, human};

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
