//! The command line.
//!
//! A question's verb follows from its definition in `api`, through `ask`. Every other verb has a file
//! with its `Args`, whose doc comment is its help and whose `after_help` gives examples, and
//! `fn run(args, context)`.

mod ask;
mod completions;
mod context;
mod demo;
mod export;
mod flags;
mod forget;
mod ingest;
mod man;
mod models;
mod progress;
mod protect;
mod report;
mod run;
mod sample;
mod sql;
mod status;
mod train;

use std::error::Error as _;
use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::{ArgMatches, Args, Command, FromArgMatches};
use context::{Context, Everywhere};

use crate::api::questions::{Definition, QUESTIONS};
use crate::error::{Code, Error, Result};
use crate::report::render::paragraph;
use crate::spelling::Spelling;

/// A verb that is not a question.
struct Verb {
    name: &'static str,
    add_flags: fn(Command) -> Command,
    run: fn(&ArgMatches, &Context) -> Result<()>,
}

/// Lists verbs by their modules.
macro_rules! verbs {
    ($($module:ident),*) => {
        &[$(Verb {
            name: stringify!($module),
            add_flags: $module::Args::augment_args,
            run: |matches, context| $module::run(parsed(matches), context),
        }),*]
    };
}

/// The verbs that the help lists before the questions, and after them.
const BEFORE: &[Verb] = verbs![run, ingest, forget, train, status, models, export];
const AFTER: &[Verb] = verbs![sql, report, sample, demo, completions, man];

fn parsed<T: FromArgMatches>(matches: &ArgMatches) -> T {
    T::from_arg_matches(matches).unwrap_or_else(|error| error.exit())
}

fn command() -> Command {
    let of_verb = |verb: &Verb| (verb.add_flags)(Command::new(verb.name));
    let program = Command::new("portent")
        .subcommands(BEFORE.iter().map(of_verb))
        .subcommands(QUESTIONS.iter().map(|question| ask::command(question)))
        .subcommands(AFTER.iter().map(of_verb));
    Everywhere::augment_args(program)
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

/// The same with these arguments, of which the first is the program's name.
pub fn main_with(arguments: Vec<OsString>) -> u8 {
    run(arguments).unwrap_or_else(|error| fail(&error))
}

fn run(arguments: Vec<OsString>) -> Result<u8> {
    let matches = command().get_matches_from(arguments);
    let everywhere: Everywhere = parsed(&matches);
    protect::check_output(&everywhere, &matches)?;
    let context = Context::new(everywhere)?;
    let (name, matches) = matches.subcommand().expect("a verb is required");
    match BEFORE.iter().chain(AFTER).find(|verb| verb.name == name) {
        Some(verb) => (verb.run)(matches, &context).map(|()| 0),
        None => ask::run(Definition::named(name)?, matches, &context),
    }
}

/// The one place where an error becomes a message and an exit code.
fn fail(error: &Error) -> u8 {
    let causes = || std::iter::successors(error.source(), |&cause| cause.source());
    // The reader has all it wants, as in `portent next --all | head`.
    if causes().filter_map(|cause| cause.downcast_ref()).any(is_closed_pipe) {
        return 0;
    }
    explain_error(error);
    if error.code() == Code::Usage { 2 } else { 1 }
}

fn is_closed_pipe(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::BrokenPipe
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
        let mut words = vec![String::new()];
        let mut quote = None;
        for letter in line.trim().chars() {
            match (letter, quote) {
                ('"' | '\'', None) => quote = Some(letter),
                _ if quote == Some(letter) => quote = None,
                (' ', None) => words.push(String::new()),
                _ => words.last_mut().unwrap().push(letter),
            }
        }
        let parts = words.split(|word| ["|", "&&", ">", "<"].contains(&word.as_str()));
        parts.filter(|part| part[0] == "portent").map(<[String]>::to_vec).collect()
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
