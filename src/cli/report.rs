use std::io::{self, IsTerminal};

use super::Context;
use crate::api::page::{self, Options};
use crate::error::{Error, Result};
use crate::log::ClockText;
use crate::report::html;
use crate::store::Store;

/// Write one self-contained HTML page about the log and its future
///
/// The page shows the log at a glance, how well the model does, what is likely next, what leads to
/// what, and the surprises. It needs no network, and the store is only read.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  portent report -o report.html
  portent report --sequence case-17 --sequence case-4 --horizon 2w -o cases.html")]
pub(super) struct Args {
    /// Show this sequence's future; may be repeated [default: the three latest that are not over]
    #[arg(long = "sequence", value_name = "ID", allow_negative_numbers = true)]
    sequences: Vec<String>,
    /// How far the timelines reach [default: about the longest lag learned]
    #[arg(long, value_name = "DURATION")]
    horizon: Option<String>,
    /// The page's heading
    #[arg(long, value_name = "TEXT", default_value = page::TITLE)]
    title: String,
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    let misplaced = match context.output() {
        Some(path) => path.extension().is_some() && !html::is_page(path),
        None => io::stdout().is_terminal(),
    };
    if misplaced {
        return Err(
            Error::usage("the report is an HTML page").with_fix("write it to a file with -o report.html")
        );
    }
    let store = Store::open(context.db())?;
    let model = store.model(context.model(), context.progress())?;
    let horizon = args.horizon.map(|text| model.clock.parse_duration(&text)).transpose()?;
    let options =
        Options { title: &args.title, model_name: context.model(), sequences: &args.sequences, horizon };
    let page = store.reading(|| page::report(&store, &model, &options, context.progress()))?;
    context.write(|sink| sink.write_all(page.as_bytes()))
}
