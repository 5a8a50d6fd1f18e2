//! The interactive shell.

use std::path::PathBuf;

use rustyline::DefaultEditor;
use rustyline::error::ReadlineError;

use crate::cli::{Context, explain_error};
use crate::error::{Error, Result};
use crate::sql::{Database, is_complete};

const HELP: &str = "End a query with a semicolon. .tables lists the relations, and .quit or Ctrl-D leaves.";

pub(super) fn run(database: &Database, context: &Context) -> Result<()> {
    if context.output().is_some() {
        return Err(
            Error::usage("-o needs a query to write the result of").with_fix("give a query, or leave out -o")
        );
    }
    let no_terminal = |cause: ReadlineError| {
        Error::data("cannot read from the terminal").because(cause).with_fix("give the query as an argument")
    };
    let mut editor = DefaultEditor::new().map_err(no_terminal)?;
    let history = history_file();
    // The shell works without a history: there is none at first, and home may be read-only.
    let _ = history.as_ref().map(|file| editor.load_history(file));
    context.show(&database.relations().with_note(format!("\n{HELP}")))?;
    let mut script = String::new();
    loop {
        let line = match editor.readline(if script.is_empty() { "portent> " } else { "      -> " }) {
            Ok(line) => line,
            Err(ReadlineError::Interrupted) => {
                script.clear();
                continue;
            }
            Err(ReadlineError::Eof) => return Ok(()),
            Err(cause) => return Err(no_terminal(cause)),
        };
        script = script + &line + "\n";
        let outcome = match script.trim().trim_end_matches(';') {
            ".quit" | ".exit" | ".q" | "\\q" | "quit" | "exit" => return Ok(()),
            ".tables" | ".schema" => context.show(&database.relations()),
            command if command == "help" || command.starts_with('.') => {
                context.write(|sink| writeln!(sink, "{HELP}"))
            }
            _ if !is_complete(&script) => continue,
            _ => database.run(&script).and_then(|results| super::show(&results, context)),
        };
        if let Err(error) = outcome {
            explain_error(&error);
        }
        let _ = editor.add_history_entry(std::mem::take(&mut script).trim());
        let _ = history.as_ref().map(|file| editor.append_history(file));
    }
}

fn history_file() -> Option<PathBuf> {
    let chosen = std::env::var_os("PORTENT_HISTORY").map(PathBuf::from);
    chosen.or_else(|| Some(std::env::home_dir()?.join(".portent_history")))
}
