//! Every keyword with its help, taken from the parameters that define it.

use serde_json::{Value, json};

use super::spell;
use crate::session::parameters::{Group, Parameter, Takes};
use crate::session::reading;
use crate::session::verbs::QUESTIONS;
use crate::session::verbs::ingest::CHANGES;
use crate::session::verbs::questions::SAVED;
use crate::session::verbs::train::TRAINING;

fn keyword(parameter: &Parameter) -> Value {
    let (arity, value, choices) = match parameter.takes {
        Takes::Flag => ("flag", "", &[][..]),
        Takes::One(value) => ("one", value, &[][..]),
        Takes::Many(value) | Takes::Each(value) => ("many", value, &[][..]),
        Takes::Choice(value, choices) => ("one", value, choices),
        Takes::Source | Takes::Sources(_) | Takes::Events => ("source", "SOURCE", &[][..]),
    };
    json!({
        "name": parameter.name,
        "arity": arity,
        "value": value,
        "choices": choices,
        "default": parameter.default,
        "help": spell(parameter.help, true),
    })
}

fn keywords(groups: &[Group]) -> Vec<Value> {
    groups.iter().flat_map(|group| group.parameters).map(keyword).collect()
}

/// The questions and the sets of options, as JSON. The package's signatures and docstrings are written from it.
pub fn definitions() -> String {
    let questions = QUESTIONS.iter().map(|question| {
        json!({
            "name": question.name,
            "summary": question.summary,
            "details": spell(question.details, true),
            "events": question.events_option(),
            "keywords": keywords(question.parameters),
        })
    });
    let definitions = json!({
        "questions": questions.collect::<Vec<_>>(),
        "reading": keywords(reading::LOG),
        "history": keywords(reading::HISTORY),
        "training": keywords(&[TRAINING]),
        "saved": keywords(&[SAVED]),
        "export": keywords(&[CHANGES]),
    });
    definitions.to_string()
}
