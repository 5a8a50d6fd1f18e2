//! What a model takes to end a sequence, in words.

use portent_core::model::Model;
use portent_core::question::QuerySummary;

use super::human;
use crate::error::{Message, message};

/// More names than this are counted, not listed.
const LISTED: usize = 6;

/// `"closed" or "merged"`.
pub(crate) fn either(model: &Model, classes: &[usize]) -> String {
    let name = |&class: &usize| format!("{:?}", model.vocabulary.names()[class]);
    let mut names: Vec<String> = classes.iter().take(LISTED).map(name).collect();
    names.extend((classes.len() > LISTED).then(|| format!("{} more", classes.len() - LISTED)));
    match names.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} or {last}", others.join(", ")),
        _ => names.concat(),
    }
}

/// Says how sequences end, if the model knows.
pub(crate) fn describe(model: &Model) -> Option<Message> {
    let ends = &model.ends;
    let types = either(model, &ends.ending);
    let ending = match (ends.is_endless, model.settings.end.is_some()) {
        (true, true) => Some("No sequence ever ends.".into()),
        (true, false) => Some(
            "Sequences seem never to end, as customers and machines do not, so all count as open.".into(),
        ),
        _ if ends.ending.is_empty() => None,
        (false, true) => Some(message!("A sequence is over when its last event is {types}.", types)),
        (false, false) => {
            Some(message!("Sequences seem to end with {types}. ‹end› names the types that do.", types))
        }
    };
    let types = either(model, &ends.censoring);
    let censoring =
        (!types.is_empty()).then(|| message!("After {types} a sequence is no longer watched.", types));
    let sentences: Vec<Message> = ending.into_iter().chain(censoring).collect();
    (!sentences.is_empty()).then(|| Message::join(sentences, " "))
}

/// Says how many sequences an answer leaves out as over, and how many of those only their silence marks as such.
pub(crate) fn left_out(answered: &QuerySummary) -> Option<Message> {
    let sequences = human::counted(answered.over, "sequence");
    let silent = match answered.over_by_silence {
        0 => String::new(),
        count if count == answered.over => ", judging by their silence".to_owned(),
        count => format!(", {} of them judging by their silence alone", human::count(count)),
    };
    (answered.over > 0)
        .then(|| message!("Left out {sequences} as over{silent}. ‹all› lists them too.", sequences, silent))
}

/// Why the model may be wrong about which sequences are over. `lists_open` is whether the answer leaves those out.
pub(crate) fn warning(model: &Model, lists_open: bool) -> Option<Message> {
    let doubt = if model.ends.is_young {
        "The log is too young to tell a slow sequence from one that is over, so some that are open may count as over, \
         or the reverse."
    } else if lists_open && !model.ends.exist() && !model.ends.is_endless {
        "The model knows of no way that a sequence ends, so all count as open."
    } else {
        return None;
    };
    Some(message!(
        "{doubt} Name the types that end a sequence with «train fresh end=TYPE», or give ‹end=none› if none does.",
        doubt
    ))
}
