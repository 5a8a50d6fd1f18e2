use std::path::PathBuf;

use super::Context;
use super::flags::TrainingFlags;
use crate::api::holdout::train_and_score;
use crate::api::overview::{self, Overview};
use crate::api::training;
use crate::error::Result;
use crate::source::{self, Events, Source};
use crate::store::{Admit, Store};

/// Do the whole job: load a log, learn it, test the model, and show what comes next
///
/// This ingests the log, trains with its last fifth held out, scores the model on that fifth beside a
/// Markov baseline, and learns the rest. A second run reuses what is done, and of a log that has grown
/// it learns only the new events. A store that holds another log is refused.
///
/// The formats that hold one table (csv, json, jsonl and parquet) give the rows of `next`.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  portent run events.csv
  portent run shop.db --table orders --type status --sequence order_id --db orders.db
  portent run events.parquet -o summary.txt")]
pub(super) struct Args {
    /// A SQLite, Parquet, CSV, JSON or XES file, a folder or pattern of them, or - for standard input
    source: PathBuf,
    /// The share of events, the latest, to test the model on; 0 skips the test [default: 0.2]
    #[arg(long, value_name = "FRACTION")]
    holdout: Option<f64>,
    #[command(flatten)]
    reading: source::Options,
    #[command(flatten)]
    training: TrainingFlags,
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    let format = context.style()?.format;
    let progress = context.progress();
    let reading = args.reading.following(Store::recipe_at(context.db(), &args.source)?);
    let source = Source::open(&args.source, &reading, progress)?;
    let options = training::options(&args.training.0, source.clock(), args.holdout)?;
    let mut store = Store::create(context.db())?;
    let loaded = store.ingest(&source, Admit::SameLog, progress)?;
    context.note(&overview::loaded(loaded, context.db()));
    let (model, tested) = train_and_score(&store, context.model(), &options, progress)?;
    let overview = Overview { store: &store, model: &model, name: context.model(), tested, progress };
    if !format.holds_many() {
        return context.show(&overview.one_table()?);
    }
    context.show_all(&overview.sections(&context.same_store())?)
}
