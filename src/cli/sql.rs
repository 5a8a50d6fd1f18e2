mod shell;

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use super::Context;
use crate::api::questions::shared::PREDICTORS;
use crate::error::{Error, Result};
use crate::report::Table;
use crate::sql::{Attachment, EngineName, Session};

/// Query the events and the predictions in SQL
///
/// `events`, `types`, `sequences` and `associations` are tables. `next_event`, `timeline`,
/// `explain_event`, `surprises`, `bursts`, `overdue` and `expected_value` are table functions, which
/// cover every sequence when they are given none. Queries cannot change the store or an attached file.
///
/// With no query, this reads one from standard input, or at a terminal opens a shell.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  portent sql \"SELECT type, probability FROM next_event('case-17') ORDER BY rank LIMIT 3\"
  portent sql --attach owners=owners.csv \"SELECT * FROM next_event() JOIN owners USING (sequence)\"
  portent sql --file weekly.sql -o weekly.parquet")]
pub(super) struct Args {
    /// The query, a .sql file that holds it, or - for standard input
    #[arg(allow_hyphen_values = true, value_parser = not_a_flag)]
    query: Option<String>,
    /// Read the query from this file
    #[arg(short, long, value_name = "FILE", conflicts_with = "query")]
    file: Option<PathBuf>,
    /// List the relations and their columns
    #[arg(long, conflicts_with_all = ["query", "file"])]
    list: bool,
    /// SQLite is built in; DuckDB needs a build with the feature `duckdb` or `duckdb-bundled`
    #[arg(long, default_value = "sqlite")]
    engine: EngineName,
    /// Which predictor answers the table functions [default: the last stage trained]
    #[arg(long, value_parser = super::flags::one_of(PREDICTORS))]
    predictor: Option<String>,
    /// Add your own data: a Parquet or CSV file as the table NAME, a SQLite file's tables as NAME.TABLE
    #[arg(long, value_name = "NAME=FILE")]
    attach: Vec<Attachment>,
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    context.style()?;
    let session = Session::open(
        context.db(),
        context.model(),
        args.predictor,
        args.engine,
        &args.attach,
        context.shared_progress(),
    )?;
    let script = match (args.file, args.query) {
        _ if args.list => return context.show(&session.relations()),
        (Some(file), _) => read(&file)?,
        (None, None) if io::stdin().is_terminal() => return shell::run(&session, context),
        (None, None) => read(Path::new("-"))?,
        (None, Some(query)) if query == "-" || names_file(&query) => read(Path::new(&query))?,
        (None, Some(query)) => query,
    };
    let results = session.run(&script)?;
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
        return Err(Error::usage(format!(
            "this format holds one result, and there are {} queries",
            results.len()
        ))
        .with_fix("run them one at a time, or join them with UNION ALL"));
    }
    context.show_all(results)
}
