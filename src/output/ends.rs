//! What a model takes to end a sequence, in words.

use portent_core::model::Model;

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

/// Names the types that end a sequence, if any do.
pub(crate) fn describe(model: &Model) -> Option<Message> {
    let types = either(model, &model.ends.ending);
    (!model.ends.ending.is_empty()).then(|| match model.ends.is_declared {
        true => message!("A sequence is over when its last event is {types}.", types),
        false => message!("Sequences seem to end with {types}. ‹end› names the types that do.", types),
    })
}

/// Why the model may be wrong about which sequences are over. `lists_open` is whether the answer leaves those out.
pub(crate) fn warning(model: &Model, lists_open: bool) -> Option<Message> {
    let doubt = if model.ends.is_young {
        "The log is too young to tell a slow sequence from one that is over, so some that are open may count as over, \
         or the reverse."
    } else if lists_open && !model.ends.exist() {
        "The model knows of no way that a sequence ends, so all count as open."
    } else {
        return None;
    };
    Some(message!("{doubt} Name the types that end a sequence: «train fresh end=TYPE».", doubt))
}
