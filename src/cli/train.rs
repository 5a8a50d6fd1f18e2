use super::Context;
use super::flags::TrainingFlags;
use crate::api::training;
use crate::error::Result;
use crate::report::status;
use crate::store::Store;

/// Start, resume or update a model
///
/// Training has four stages: pairwise, credit, fitted and survival. It writes checkpoints as it goes, so
/// after an interruption the same command carries on, and after an ingest it learns only the new events.
/// A model keeps the settings that it began with.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  portent train
  portent train --holdout 0.2 --model trial
  portent train --fresh --until credit --longest 30d")]
pub(super) struct Args {
    /// Leave this share of the events, the latest, unlearned, for `evaluate` to score
    #[arg(long, value_name = "FRACTION")]
    holdout: Option<f64>,
    #[command(flatten)]
    flags: TrainingFlags,
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    context.style()?;
    let store = Store::open(context.db())?;
    let options = training::options(&args.flags.0, store.log()?.clock, args.holdout)?;
    let trained = store.train(context.model(), &options, context.progress())?;
    context.show(&status::after_training(&store, context.model(), &trained)?)
}
