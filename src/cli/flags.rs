//! Turns a verb's parameters into flags, and flags back into its arguments.

use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command};
use portent_read::Data;

use crate::error::Result;
use crate::output::spelling::Spelling;
use crate::session::Verb;
use crate::session::parameters::{Arguments, Choices, Given, Parameter, Takes};

pub(super) fn one_of(choices: Choices) -> PossibleValuesParser {
    let value = |&(name, meaning): &(&'static str, &'static str)| match meaning {
        "" => PossibleValue::new(name),
        _ => PossibleValue::new(name).help(meaning),
    };
    choices.iter().map(value).into()
}

fn flag(parameter: &Parameter) -> Arg {
    let help = Spelling::Flags.apply(parameter.help);
    let mut flag = Arg::new(parameter.name).default_value(parameter.default);
    flag = match help.split_once("\n\n") {
        Some((line, _)) => flag.help(line.to_owned()).long_help(help),
        None => flag.help(help),
    };
    if !parameter.is_positional {
        flag = flag.long(parameter.name.replace('_', "-"));
    }
    if parameter.name == "history_time" {
        flag = flag.alias("time");
    }
    let path = clap::value_parser!(PathBuf);
    match parameter.takes {
        Takes::Flag => flag.action(ArgAction::SetTrue),
        // These values may begin with a dash.
        Takes::One(value @ ("TYPE" | "ZONE" | "REGEX" | "QUERY")) => {
            flag.value_name(value).allow_hyphen_values(true)
        }
        Takes::One(value) => flag.value_name(value).allow_negative_numbers(true),
        Takes::Many(value) => {
            flag.value_name(value).num_args(1..).action(ArgAction::Append).allow_negative_numbers(true)
        }
        Takes::Each(value) => flag.value_name(value).action(ArgAction::Append),
        Takes::Choice(value, choices) => flag.value_name(value).value_parser(one_of(choices)),
        Takes::Source | Takes::Events => flag.value_name("SOURCE").value_parser(path),
        Takes::Sources(value) => {
            flag.value_name(value).num_args(1..).action(ArgAction::Append).value_parser(path)
        }
    }
}

/// A verb's command, with its help and its flags.
pub(super) fn command(verb: &Verb) -> Command {
    let mut command = Command::new(verb.name)
        .about(verb.summary)
        .after_help(format!("Examples:\n  {}", verb.examples.join("\n  ")));
    if !verb.details.is_empty() {
        command = command.long_about(format!("{}\n\n{}", verb.summary, Spelling::Flags.apply(verb.details)));
    }
    for group in verb.groups() {
        command = command.next_help_heading(group.heading).args(group.parameters.iter().map(flag));
    }
    command.next_help_heading(None)
}

/// Gives the arguments the values that were typed.
pub(super) fn read(matches: &ArgMatches, arguments: &mut Arguments) -> Result<()> {
    for Parameter { name, takes, .. } in arguments.parameters() {
        if matches.value_source(name) != Some(ValueSource::CommandLine) {
            continue;
        }
        let value = match takes {
            Takes::Flag => Given::Flag(true),
            _ if takes.is_source() => Given::Sources(
                matches.get_many(name).into_iter().flatten().cloned().map(Data::Path).collect(),
            ),
            _ => Given::Texts(matches.get_many(name).into_iter().flatten().cloned().collect()),
        };
        arguments.give(name, value)?;
    }
    Ok(())
}
