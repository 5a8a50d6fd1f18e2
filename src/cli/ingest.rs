//! `portent ingest`

use std::path::PathBuf;

use super::context::Context;
use crate::error::Result;
use crate::report::ingest::ingested;
use crate::source::{Events, Options, SequenceTable, Source, join_rotations};
use crate::store::{Admit, Store};

/// Load events into the store, adding only those that are new
///
/// A source is a CSV, JSON, Parquet, SQLite, XES or OCEL file, a workbook or a text log, perhaps
/// compressed; a folder, an archive or a quoted pattern of such files; or - for standard input.
/// The time, type and sequence
/// columns are found by name and content, and a note says which were chosen. If any row cannot be
/// read, nothing is stored. The store remembers the columns, the format of times and the zone, and
/// reads later sources the same way. The other columns are kept as attributes.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  portent ingest events.csv
  portent ingest 'exports/*.parquet' --type action --sequence user_id
  portent ingest events.csv --attributes priority,zip:category --sequence-attributes customers.csv
  portent ingest /var/log/syslog* --year 2024
  portent ingest shop.db --table orders --timezone Europe/Rome --dry-run")]
pub(super) struct Args {
    /// The files, folders or patterns to read
    #[arg(required_unless_present = "sequence_attributes", value_name = "SOURCE")]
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
    let paths = join_rotations(&args.sources);
    for (index, path) in paths.iter().enumerate() {
        let recipe = Store::recipe_at(db, path)?.or_else(|| sources.first()?.origin().recipe);
        let recipe = recipe.map(|recipe| recipe.with_attributes(sources.iter().flat_map(Events::attributes)));
        let recipe = match sources.last() {
            Some(last) => recipe.map(|recipe| recipe.with_templates(last.origin().templates)),
            None => recipe,
        };
        let mut options = args.options.following(recipe);
        // The table of sequences is read once, with the last source.
        options.sequence_attributes.take_if(|_| index + 1 < paths.len());
        sources.push(Source::open(path, &options, progress)?);
    }
    let mut table = None;
    if let Some(path) = args.options.sequence_attributes.as_ref().filter(|_| sources.is_empty()) {
        let store = Store::open(db)?;
        let options = args.options.following(store.reading_recipe()?);
        table = Some(SequenceTable::open(path, None, &options, store.log()?.clock, progress)?);
    }
    let sources: Vec<&dyn Events> = sources.iter().map(|source| source as _).collect();
    let load = if args.dry_run {
        Store::rehearse(db, &sources, table.as_ref(), progress)?
    } else {
        Store::create(db)?.ingest_all(&sources, table.as_ref(), Admit::Any, progress)?
    };
    context.show(&ingested(&load, args.dry_run))
}
