//! `portent forget`

use std::path::PathBuf;

use super::Context;
use crate::error::Result;
use crate::log::ClockText;
use crate::report::forget::forgotten;
use crate::store::{Selection, Store};

/// Take events back out of the store, leaving no trace of them in its log
///
/// The events that meet all the conditions given are removed in one transaction, and the file is then
/// rewritten without them. It says which models learned from them; the next `train` of each starts
/// again without them. A source that still has the events brings them back if it is ingested again.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  portent forget --source wrong.csv --dry-run
  portent forget --sequence customer-17
  portent forget --before 2020-01-01")]
pub(super) struct Args {
    #[command(flatten)]
    conditions: Conditions,
    /// Say what would be forgotten, but change nothing
    #[arg(long)]
    dry_run: bool,
}

#[derive(clap::Args)]
#[group(required = true)]
struct Conditions {
    /// The events of this file, folder or pattern, but for those that another source brought too
    #[arg(long, value_name = "NAME", num_args = 1..)]
    source: Vec<PathBuf>,
    /// The events of this sequence
    #[arg(long, value_name = "ID", num_args = 1.., allow_negative_numbers = true)]
    sequence: Vec<String>,
    /// The events later than this time, which is in the store's zone unless it gives one
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    after: Option<String>,
    /// The events earlier than this time
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    before: Option<String>,
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    context.style()?;
    let store = Store::open(context.db())?;
    let clock = store.log()?.clock;
    let zone = store.zone()?;
    let time = |text: Option<String>| text.map(|text| clock.parse_moment(&text, &zone)).transpose();
    let Conditions { source, sequence, after, before } = args.conditions;
    let selection =
        Selection { sources: source, sequences: sequence, after: time(after)?, before: time(before)? };
    let result = store.forget(&selection, args.dry_run, context.progress())?;
    context.show(&forgotten(&result, &zone, args.dry_run))
}
