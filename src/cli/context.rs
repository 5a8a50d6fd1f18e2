//! The flags that every verb takes, and where a verb's results go.

use std::io::{self, IsTerminal};
use std::num::NonZeroU16;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::ArgMatches;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::flags;
use super::progress::{Bar, width_of};
use crate::error::{Error, Result};
use crate::output::Table;
use crate::output::file::{Sink, buffered, write_whole};
use crate::output::human::shell_word;
use crate::output::render::{Format, Style, render_all};
use crate::output::spelling::Spelling;
use crate::progress::Progress;
use crate::session::relay::Kept;
use crate::session::{Request, Session, Verb};

const DEFAULT_STORE: &str = "portent.db";
const DEFAULT_MODEL: &str = "default";

const FORMATS: [&str; 6] = ["table", "csv", "json", "jsonl", "markdown", "parquet"];

#[derive(clap::Args)]
#[command(next_help_heading = "Options for every verb")]
pub(super) struct Everywhere {
    /// The SQLite store
    #[arg(long, global = true, value_name = "FILE", env = "PORTENT_DB", hide_env_values = true)]
    #[arg(default_value = DEFAULT_STORE)]
    pub db: PathBuf,
    /// Which of the store's models
    #[arg(long, global = true, value_name = "NAME", default_value = DEFAULT_MODEL)]
    #[arg(value_parser = clap::builder::NonEmptyStringValueParser::new())]
    model: String,
    /// How to write the result [default: table]
    #[arg(long, global = true, value_parser = PossibleValuesParser::new(FORMATS).try_map(|name| Format::named(&name).ok_or("no such format")))]
    format: Option<Format>,
    /// Write the result to this file, whose extension picks the format
    #[arg(short, long, global = true, value_name = "FILE")]
    output: Option<PathBuf>,
    /// In CSV, put no ' before text that a spreadsheet would run as a formula
    #[arg(long, global = true)]
    no_formula_guard: bool,
    /// How many threads to use; results never depend on it [default: one a core]
    #[arg(long, global = true, value_name = "N")]
    threads: Option<NonZeroU16>,
    /// Show no progress and no notes; warnings are still shown
    #[arg(short, long, global = true)]
    quiet: bool,
}

/// What a verb needs beside its own arguments.
pub(super) struct Context {
    pub flags: Everywhere,
    pub bar: Arc<Bar>,
}

impl Context {
    pub fn new(flags: Everywhere) -> Result<Self> {
        if let Some(threads) = flags.threads {
            let refuse = |cause| {
                Error::usage(format!("cannot start {threads} threads"))
                    .because(cause)
                    .with_fix("lower --threads")
            };
            rayon::ThreadPoolBuilder::new()
                .num_threads(threads.get().into())
                .build_global()
                .map_err(refuse)?;
        }
        Ok(Self { bar: Arc::new(Bar::new(flags.quiet)), flags })
    }

    pub fn session(&self) -> Session {
        Session::at(self.flags.db.clone()).named(&self.flags.model)
    }

    /// Builds the request for a verb from the flags that were typed.
    pub fn request(&self, verb: Verb, matches: &ArgMatches) -> Result<Request> {
        let mut request = Request::new(verb, self.bar.clone());
        flags::read(matches, &mut request.arguments)?;
        Ok(request)
    }

    /// The flags that another command needs to find the same model, each with a space before it.
    pub fn same_store(&self) -> String {
        let flag = |name: &str, value: &str, default: &str| match value == default {
            true => String::new(),
            false => format!(" --{name} {}", shell_word(value)),
        };
        flag("db", &self.flags.db.to_string_lossy(), DEFAULT_STORE)
            + &flag("model", &self.flags.model, DEFAULT_MODEL)
    }

    /// The file of `-o`. `None` is standard output.
    pub fn output(&self) -> Option<&Path> {
        self.flags.output.as_deref().filter(|path| *path != "-")
    }

    pub fn progress(&self) -> &dyn Progress {
        &*self.bar
    }

    /// How tables will be rendered. A verb that changes the store asks first, to refuse a bad call early.
    pub fn style(&self) -> Result<Style> {
        let format = match (self.flags.format, self.output()) {
            (Some(format), _) => format,
            (None, None) => Format::Table,
            (None, Some(path)) => Format::of_file(path).ok_or_else(|| {
                Error::usage(format!("cannot tell a format from the name {}", path.display()))
                    .with_fix("end it in .csv, .json, .jsonl, .md, .parquet or .txt, or add --format")
            })?,
        };
        let on_screen = self.output().is_none() && io::stdout().is_terminal();
        if on_screen && format == Format::Parquet {
            return Err(Error::usage("Parquet is not text, and would garble the terminal")
                .with_fix("add -o FILE.parquet"));
        }
        let width = self.output().is_none().then(|| width_of(terminal_size::terminal_size_of(io::stdout())));
        let colour = on_screen && colour_allowed();
        let guard_formulas = !self.flags.no_formula_guard;
        Ok(Style { format, width: width.flatten(), colour, spelling: Spelling::Flags, guard_formulas })
    }

    /// Writes a verb's result in the chosen format, and then its notes and warnings.
    pub fn show(&self, table: &Table) -> Result<()> {
        self.show_all(std::slice::from_ref(table))
    }

    /// Writes several results, in a format that [holds many](Format::holds_many).
    pub fn show_all(&self, tables: &[Table]) -> Result<()> {
        if let [table] = tables
            && let Some(document) = table.document.as_deref()
        {
            self.write(|sink| sink.write_all(document.as_bytes()))?;
        } else {
            let style = self.style()?;
            self.write(|sink| render_all(tables, style, sink))?;
        }
        let told = Kept::default();
        for note in tables.iter().flat_map(|table| &table.notes) {
            told.beside(self.progress()).tell(note.clone());
        }
        Ok(())
    }

    /// Writes a result that is no table, such as a page or a graph, to `-o` or standard output.
    pub fn write(&self, fill: impl FnOnce(&mut Sink<'_>) -> io::Result<()>) -> Result<()> {
        self.bar.finish();
        match self.output() {
            Some(path) => write_whole(path, fill),
            None => buffered(io::stdout(), fill).map_err(|cause| {
                Error::data("cannot write to standard output")
                    .because(cause)
                    .with_fix("write to a file with -o")
            }),
        }
    }
}

fn colour_allowed() -> bool {
    std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_some_and(|terminal| terminal != "dumb")
}
