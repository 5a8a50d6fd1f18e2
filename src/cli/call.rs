//! The command of a session's verb: parse, call, show.

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::sync::Arc;

use clap::{Arg, ArgMatches, Command};

use super::{Context, flags};
use crate::error::{Error, Result};
use crate::output::html;
use crate::session::verbs::shared::EXIT_CODE;
use crate::session::{Session, Verb, model_file};

/// The exit status for an alert. 1 and 2 are failures.
const ALERT: u8 = 3;

pub(super) fn command(verb: &Verb) -> Command {
    flags::command(verb).args(verb.events_option().map(|events| {
        Arg::new("model_file")
            .long("model-file")
            .value_name("FILE")
            .value_parser(clap::value_parser!(PathBuf))
            .help(format!("With --{events}, answer from this file of `portent export`, and use no store"))
    }))
}

/// Returns the exit code.
pub(super) fn run(verb: Verb, matches: &ArgMatches, context: &Context) -> Result<u8> {
    let request = context.request(verb, matches)?;
    if verb.name == "report" {
        require_place_for_page(context)?;
    } else if !request.arguments.has("graph") {
        context.style()?;
    }
    let session = match matches.try_get_one::<PathBuf>("model_file") {
        Ok(Some(path)) => {
            Session::of_model(Arc::new(model_file::read(path, verb.needs(&request.arguments))?))
        }
        _ => context.session(),
    };
    let table = session.call(&request)?;
    context.show(&table)?;
    Ok(if request.arguments.has(EXIT_CODE) && !table.is_empty() { ALERT } else { 0 })
}

fn require_place_for_page(context: &Context) -> Result<()> {
    let is_misplaced = match context.output() {
        Some(path) => path.extension().is_some() && !html::is_page(path),
        None => io::stdout().is_terminal(),
    };
    if is_misplaced {
        return Err(
            Error::usage("the report is an HTML page").with_fix("write it to a file with -o report.html")
        );
    }
    Ok(())
}
