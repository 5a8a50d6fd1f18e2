//! Turns the API's parameters into flags, and flags back into its arguments.

use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command};

use crate::api::parameters::{Arguments, Choices, Group, Parameter, Takes};
use crate::api::training;
use crate::error::Result;
use crate::spelling::Spelling;

pub(super) fn one_of(choices: Choices) -> PossibleValuesParser {
    choices.iter().map(|&(name, meaning)| PossibleValue::new(name).help(meaning)).into()
}

fn flag(parameter: &Parameter) -> Arg {
    let flag = Arg::new(parameter.name)
        .long(parameter.name.replace('_', "-"))
        .help(Spelling::Flags.apply(parameter.help));
    let flag = flag.default_value(parameter.default);
    match parameter.takes {
        Takes::Flag => flag.action(ArgAction::SetTrue),
        // A type's name may begin with a dash.
        Takes::One(value @ "TYPE") => flag.value_name(value).allow_hyphen_values(true),
        Takes::One(value) => flag.value_name(value).allow_negative_numbers(true),
        Takes::Many(value) => {
            flag.value_name(value).num_args(1..).action(ArgAction::Append).allow_negative_numbers(true)
        }
        Takes::Choice(value, choices) => flag.value_name(value).value_parser(one_of(choices)),
        Takes::Events => flag.value_name("SOURCE").value_parser(clap::value_parser!(std::path::PathBuf)),
    }
}

pub(super) fn add(command: Command, groups: &[Group]) -> Command {
    groups.iter().fold(command, |command, group| {
        command.next_help_heading(group.heading).args(group.parameters.iter().map(flag))
    })
}

/// The values that were typed. A source is left for the caller to read.
pub(super) fn read(matches: &ArgMatches, groups: &'static [Group]) -> Result<Arguments> {
    let mut arguments = Arguments::new(groups);
    for Parameter { name, takes, .. } in arguments.parameters() {
        match takes {
            _ if matches.value_source(name) != Some(ValueSource::CommandLine) => {}
            Takes::Events => {}
            Takes::Flag => arguments.switch_on(name)?,
            _ => arguments.set(name, matches.get_many::<String>(name).into_iter().flatten())?,
        }
    }
    Ok(arguments)
}

/// The flags that `train` and `run` share.
pub(super) struct TrainingFlags(pub Arguments);

impl clap::Args for TrainingFlags {
    fn augment_args(command: Command) -> Command {
        add(command, training::PARAMETERS)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for TrainingFlags {
    fn from_arg_matches(matches: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        let invalid = |error| clap::Error::raw(clap::error::ErrorKind::InvalidValue, error);
        read(matches, training::PARAMETERS).map(Self).map_err(invalid)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> std::result::Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}
