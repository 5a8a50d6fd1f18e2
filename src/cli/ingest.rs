//! `portent ingest`

use std::path::PathBuf;

use super::context::Context;
use crate::api::ingest::ingest;
use crate::error::Result;
use crate::source::{Data, Options, join_rotations};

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
    let sources: Vec<Data> = join_rotations(&args.sources).into_iter().map(Data::Path).collect();
    context.show(&ingest(context.db(), &sources, &args.options, args.dry_run, context.progress())?)
}
