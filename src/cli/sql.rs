mod shell;

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use clap::{Arg, ArgAction, ArgMatches, Command};

use super::{Context, flags};
use crate::error::{Error, Result};
use crate::output::Table;
use crate::sql::{Database, VERB};

pub(super) fn command() -> Command {
    let file =
        Arg::new("file").short('f').long("file").value_name("FILE").help("Read the query from this file");
    let list = Arg::new("list").long("list").help("List the relations and their columns");
    flags::command(&VERB)
        .mut_arg("query", |query| query.value_parser(not_a_flag))
        .arg(file.value_parser(clap::value_parser!(PathBuf)).conflicts_with("query"))
        .arg(list.action(ArgAction::SetTrue).conflicts_with_all(["query", "file"]))
}

pub(super) fn run(matches: &ArgMatches, context: &Context) -> Result<()> {
    context.style()?;
    let request = context.request(VERB, matches)?;
    let database = Database::open(&context.session(), &request)?;
    let script = match (matches.get_one::<PathBuf>("file"), request.arguments.text("query")) {
        _ if matches.get_flag("list") => return context.show(&database.relations()),
        (Some(file), _) => read(file)?,
        (None, None) if io::stdin().is_terminal() => return shell::run(&database, context),
        (None, None) => read(Path::new("-"))?,
        (None, Some(query)) if query == "-" || names_file(query) => read(Path::new(query))?,
        (None, Some(query)) => query.to_owned(),
    };
    let results = database.run(&script)?;
    if results.is_empty() {
        return Err(Error::usage("there is no query to run")
            .with_fix("give one, as in: portent sql \"SELECT * FROM types\""));
    }
    show(&results, context)
}

/// A query may begin with a `--` comment, but a misspelt flag is no query.
fn not_a_flag(text: &str) -> std::result::Result<String, &'static str> {
    let is_flag = text.starts_with('-') && text != "-" && !text.contains('\n');
    if is_flag { Err("there is no such flag") } else { Ok(text.to_owned()) }
}

fn names_file(query: &str) -> bool {
    Path::new(query).is_file() || (query.ends_with(".sql") && !query.contains(' '))
}

fn read(file: &Path) -> Result<String> {
    let text = if file == "-" { io::read_to_string(io::stdin()) } else { std::fs::read_to_string(file) };
    let text = text.map_err(|cause| {
        Error::data(format!("cannot read the query from {}", file.display()))
            .because(cause)
            .with_fix("give a file of UTF-8 text, or the query itself in quotes")
    })?;
    Ok(text.trim_start_matches('\u{feff}').to_owned())
}

fn show(results: &[Table], context: &Context) -> Result<()> {
    if results.len() > 1 && !context.style()?.format.holds_many() {
        let message = format!("this format holds one result, and there are {} queries", results.len());
        return Err(Error::usage(message).with_fix("run them one at a time, or join them with UNION ALL"));
    }
    context.show_all(results)
}
