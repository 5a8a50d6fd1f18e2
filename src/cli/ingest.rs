//! `portent ingest`

use std::path::PathBuf;

use super::context::Context;
use crate::error::Result;
use crate::report::ingest::ingested;
use crate::source::{Events, Options, Source};
use crate::store::{Admit, Store};

/// Load events into the store, adding only those that are new
///
/// A source is a SQLite, Parquet, CSV, JSON or XES file, perhaps compressed with gzip or zstd; a
/// folder or a quoted pattern of such files; or - for standard input. The time, type and sequence
/// columns are found by name and content, and a note says which were chosen. If any row cannot be
/// read, nothing is stored. The store remembers the columns, the format of times and the zone, and
/// reads later sources the same way.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  portent ingest events.csv
  portent ingest 'exports/*.parquet' --type action --sequence user_id
  portent ingest shop.db --table orders --timezone Europe/Rome --dry-run")]
pub(super) struct Args {
    /// The files, folders or patterns to read
    #[arg(required = true, value_name = "SOURCE")]
    sources: Vec<PathBuf>,
    /// Read everything and say what would be added, but store nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    options: Options,
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    context.style()?;
    let db = context.db();
    let progress = context.progress();
    let mut sources: Vec<Source> = Vec::new();
    for path in &args.sources {
        let recipe = Store::recipe_at(db, path)?.or_else(|| sources.first()?.origin().recipe);
        sources.push(Source::open(path, &args.options.following(recipe), progress)?);
    }
    let sources: Vec<&dyn Events> = sources.iter().map(|source| source as _).collect();
    let load = if args.dry_run {
        Store::rehearse(db, &sources, progress)?
    } else {
        Store::create(db)?.ingest_all(&sources, Admit::Any, progress)?
    };
    context.show(&ingested(&load, args.dry_run))
}
