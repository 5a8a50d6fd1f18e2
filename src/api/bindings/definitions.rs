//! Every keyword with its help, taken from the parameters and flags that define it.

use clap::{Arg, Args, Command};
use serde::Serialize;

use crate::api::parameters::{Arguments, Group, Parameter, Takes};
use crate::api::questions::QUESTIONS;
use crate::api::training;
use crate::source::{HistoryOptions, Options};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Arity {
    Flag,
    One,
    Many,
    /// A table or a path.
    Source,
}

#[derive(Debug, Clone, Serialize)]
pub(super) struct Keyword {
    pub name: String,
    pub arity: Arity,
    /// What the help calls its value, such as `DURATION`.
    pub value: String,
    /// The values that it may have, each with its meaning, if they are few.
    choices: Vec<(String, String)>,
    default: Option<&'static str>,
    help: String,
}

impl Keyword {
    pub fn of_parameter(parameter: &Parameter) -> Self {
        let (arity, value, choices) = match parameter.takes {
            Takes::Flag => (Arity::Flag, "", &[][..]),
            Takes::One(value) => (Arity::One, value, &[][..]),
            Takes::Many(value) => (Arity::Many, value, &[][..]),
            Takes::Choice(value, choices) => (Arity::One, value, choices),
            Takes::Events => (Arity::Source, "SOURCE", &[][..]),
        };
        Self {
            name: parameter.name.to_owned(),
            arity,
            value: value.to_owned(),
            choices: choices.iter().map(|&(name, meaning)| (name.to_owned(), meaning.to_owned())).collect(),
            default: parameter.default,
            help: super::spell(parameter.help, true),
        }
    }

    fn of_flag(flag: &Arg) -> Self {
        let value =
            flag.get_value_names().and_then(<[_]>::first).map(ToString::to_string).unwrap_or_default();
        let arity = match &*value {
            _ if !flag.get_action().takes_values() => Arity::Flag,
            "SOURCE" => Arity::Source,
            _ => Arity::One,
        };
        let text =
            |help: Option<&clap::builder::StyledStr>| help.map(ToString::to_string).unwrap_or_default();
        let choices = if arity == Arity::One { flag.get_possible_values() } else { Vec::new() };
        Self {
            name: flag.get_long().unwrap_or_default().replace('-', "_"),
            arity,
            value,
            choices: choices
                .iter()
                .map(|choice| (choice.get_name().to_owned(), text(choice.get_help())))
                .collect(),
            default: None,
            help: text(flag.get_long_help().or(flag.get_help())),
        }
    }
}

/// A parser of one set of flags.
pub(super) fn command<Flags: Args>() -> Command {
    Flags::augment_args(Command::new("portent").no_binary_name(true).disable_help_flag(true))
}

pub(super) fn of_flags<Flags: Args>() -> Vec<Keyword> {
    command::<Flags>().get_arguments().map(Keyword::of_flag).collect()
}

fn of_groups(groups: &'static [Group]) -> Vec<Keyword> {
    Arguments::new(groups).parameters().map(Keyword::of_parameter).collect()
}

/// The questions and the sets of options, as JSON. The package's signatures and docstrings are written from it.
pub fn definitions() -> String {
    let questions = QUESTIONS.iter().map(|question| {
        serde_json::json!({
            "name": question.name,
            "summary": question.summary,
            "details": super::spell(question.details, true),
            "events": question.events_option(),
            "keywords": of_groups(question.parameters),
        })
    });
    let definitions = serde_json::json!({
        "questions": questions.collect::<Vec<_>>(),
        "reading": of_flags::<Options>(),
        "history": of_flags::<HistoryOptions>(),
        "training": of_groups(training::PARAMETERS),
    });
    definitions.to_string()
}
