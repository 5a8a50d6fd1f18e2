//! The command line.
//!
//! A verb's flags and help follow from its definition in `session`, through `call`. A verb that needs more than that,
//! or that only the command line has, has a file of its own.

mod call;
mod completions;
mod context;
mod demo;
mod export;
mod flags;
mod man;
mod models;
mod progress;
mod protect;
mod questions;
mod run;
mod sample;
mod sql;

use std::error::Error as _;
use std::ffi::OsString;
use std::io::{self, ErrorKind, Write};
use std::process::ExitCode;

use clap::{ArgMatches, Args, Command, FromArgMatches};
use context::{Context, Everywhere};

use crate::error::{Code, Error, Result};
use crate::output::render::paragraph;
use crate::output::spelling::Spelling;
use crate::session::verbs;

/// The verbs by the job that they do, in the order of the help.
const JOBS: &[(&str, &[&str])] = &[
    ("Start here", &["sample", "run"]),
    ("Keep a log", &["ingest", "forget", "status"]),
    ("Keep a model", &["train", "questions", "models", "export"]),
    ("Predict", &["outcome", "totals", "next", "timeline", "value", "simulate"]),
    ("Understand", &["explain", "drivers", "attributes", "associations", "surprises"]),
    ("Test the predictions", &["backtest", "track", "evaluate"]),
    ("Query and share", &["sql", "report"]),
    ("Learn the tool", &["demo", "man", "completions"]),
];

fn parsed<T: FromArgMatches>(matches: &ArgMatches) -> T {
    T::from_arg_matches(matches).unwrap_or_else(|error| error.exit())
}

fn subcommand(name: &'static str) -> Command {
    match name {
        "completions" => completions::Args::augment_args(Command::new(name)),
        "demo" => demo::Args::augment_args(Command::new(name)),
        "export" => export::Args::augment_args(Command::new(name)),
        "man" => man::Args::augment_args(Command::new(name)),
        "sample" => sample::Args::augment_args(Command::new(name)),
        "models" => models::command(),
        "questions" => questions::command(),
        "sql" => sql::command(),
        _ => call::command(&verbs::named(name).expect("the jobs list only verbs")),
    }
}

fn command() -> Command {
    let mut program = Command::new("portent");
    // clap lists subcommands under one heading, so the template holds the list.
    let mut listing = String::new();
    for (job, names) in JOBS {
        listing += &format!("{job}:\n");
        for verb in names.iter().map(|name| subcommand(name)) {
            listing +=
                &format!("  {:<14}{}\n", verb.get_name(), verb.get_about().cloned().unwrap_or_default());
            program = program.subcommand(verb);
        }
        listing.push('\n');
    }
    Everywhere::augment_args(program)
        .help_template(format!(
            "{{about}}\n\nUsage: {{usage}}\n\n{listing}Options:\n{{options}}{{after-help}}"
        ))
        .bin_name("portent")
        .version(env!("CARGO_PKG_VERSION"))
        .about("Learn from a log of timestamped events what comes next, and when")
        .after_help(
            "Examples:\n  portent sample\n  portent run events.csv\n  portent next --sequence case-17",
        )
        .subcommand_required(true)
        .arg_required_else_help(true)
        .max_term_width(100)
}

/// Runs the program and returns its exit code.
pub fn main() -> ExitCode {
    ExitCode::from(main_with(std::env::args_os().collect()))
}

/// Runs the program with these arguments, of which the first is the program's name.
pub fn main_with(arguments: Vec<OsString>) -> u8 {
    portent_read::hide_decoder_panics();
    run(arguments).unwrap_or_else(|error| fail(&error))
}

fn run(arguments: Vec<OsString>) -> Result<u8> {
    let matches = command().get_matches_from(arguments);
    let context = Context::new(parsed(&matches))?;
    protect::check_output(&context, &matches)?;
    let (name, matches) = matches.subcommand().expect("a verb is required");
    match name {
        "completions" => completions::run(parsed(matches), &context),
        "demo" => demo::run(parsed(matches), &context),
        "export" => export::run(parsed(matches), &context),
        "man" => man::run(parsed(matches), &context),
        "sample" => sample::run(parsed(matches), &context),
        "models" => models::run(matches, &context),
        "questions" => questions::run(matches, &context),
        "run" => run::run(matches, &context),
        "sql" => sql::run(matches, &context),
        _ => return call::run(verbs::named(name)?, matches, &context),
    }
    .map(|()| 0)
}

/// The one place where an error becomes a message and an exit code.
fn fail(error: &Error) -> u8 {
    let causes = std::iter::successors(error.source(), |&cause| cause.source());
    // The reader has all it wants, as in `portent next --all | head`.
    if causes
        .filter_map(|cause| cause.downcast_ref().map(io::Error::kind))
        .any(|kind| kind == ErrorKind::BrokenPipe)
    {
        return 0;
    }
    explain_error(error);
    if error.code() == Code::Usage { 2 } else { 1 }
}

/// Says on standard error what went wrong, why, and what to do next.
fn explain_error(error: &Error) {
    let mut message = format!("error: {}", Spelling::Flags.apply(error.core().with_causes()));
    if let Some(fix) = error.core().fix() {
        message = format!("{message}\nhelp: {}", Spelling::Flags.apply(fix));
    }
    // With standard error closed there is nobody left to tell.
    let _ = writeln!(io::stderr(), "{}", paragraph(&message, None));
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The words of each `portent` command in a line of shell.
    fn commands(line: &str) -> Vec<Vec<String>> {
        let words = shlex::split(line).unwrap();
        let parts = words.split(|word| ["|", "&&", ">", "<"].contains(&word.as_str()));
        parts
            .filter(|part| part.first().is_some_and(|word| word == "portent"))
            .map(<[String]>::to_vec)
            .collect()
    }

    #[test]
    fn every_verb_of_the_session_has_a_job() {
        for verb in verbs::all() {
            assert!(command().find_subcommand(verb.name).is_some(), "add {} to JOBS", verb.name);
        }
    }

    #[test]
    fn every_verb_has_examples_that_parse() {
        for verb in command().get_subcommands() {
            let help = verb.get_after_help().map(ToString::to_string).unwrap_or_default();
            let examples: Vec<_> = help.lines().flat_map(commands).collect();
            assert!(
                examples.iter().any(|words| words[1] == verb.get_name()),
                "{} has no example",
                verb.get_name()
            );
            for words in examples {
                command().try_get_matches_from(&words).unwrap_or_else(|error| panic!("{words:?}: {error}"));
            }
        }
    }
}
