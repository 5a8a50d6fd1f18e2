use clap::builder::{RangedU64ValueParser, TypedValueParser};
use portent_core::model::Predictor;
use portent_core::model::credit::Mean;

use super::Context;
use crate::demo::renewal::Variant::{Distinct, Shared};
use crate::demo::{self, renewal};
use crate::error::{Error, Result};
use crate::output::html;
use crate::session::parameters::Choices;
use crate::session::verbs::train::MEANS;

/// Run one of the paper's experiments afresh
///
/// Each generates its events and trains on them in memory, so no store is touched. With -o FILE.html
/// it draws the paper's figures.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  portent demo chain
  portent demo proximity -o proximity.html
  portent demo renewal --variant distinct --processes 1,4,7 --fitted")]
pub(super) struct Args {
    /// Which experiment
    name: Name,
    /// How credit averages
    #[arg(long, value_name = "MEAN", default_value = "log")]
    #[arg(value_parser = super::flags::one_of(MEANS).map(|name| if name == "log" { Mean::Log } else { Mean::Arithmetic }))]
    credit_mean: Mean,
    #[command(flatten)]
    renewal: RenewalFlags,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Name {
    /// X, Y, Z in a row: Y earns less credit for Z than X does for Y
    Chain,
    /// The chain, stretched 10 and 100 times, gives the same curves
    Scale,
    /// The closer a cue is to its outcome, the more credit it earns
    Proximity,
    /// The prediction error moves from a reward to its cue
    Reward,
    /// Credit pulls ahead of pairwise as processes are mixed
    Renewal,
}

const VARIANTS: Choices = &[
    ("distinct", "Each process has its own types and waits; 500 events each"),
    ("shared", "All have the same three types and waits; 20,000 events each"),
];

#[derive(Default, PartialEq, clap::Args)]
#[command(next_help_heading = "For renewal", about = None, long_about = None)]
struct RenewalFlags {
    /// Run only this variant [default: both]
    #[arg(long, value_parser = super::flags::one_of(VARIANTS).map(|name| if name == "shared" { Shared } else { Distinct }))]
    variant: Option<renewal::Variant>,
    /// How many processes to mix in each experiment [default: 1,2,3,4,5,6,7]
    #[arg(long, value_name = "N[,N]", value_delimiter = ',', value_parser = between(1, 20))]
    processes: Vec<usize>,
    /// Runs of each experiment [default: 6]
    #[arg(long, value_name = "N", value_parser = between(1, 100))]
    runs: Option<usize>,
    /// Events of each process [default: the variant's own]
    #[arg(long, value_name = "N", value_parser = between(100, 100_000))]
    events: Option<usize>,
    /// Score the fitted predictor too, which takes several times as long
    #[arg(long)]
    fitted: bool,
}

fn between(least: u64, most: u64) -> RangedU64ValueParser<usize> {
    (least..=most).into()
}

impl RenewalFlags {
    fn options(mut self, mean: Mean) -> renewal::Options {
        self.processes.sort_unstable();
        self.processes.dedup();
        renewal::Options {
            variants: self.variant.map_or(vec![Distinct, Shared], |variant| vec![variant]),
            processes: if self.processes.is_empty() { (1..=7).collect() } else { self.processes },
            runs: self.runs.unwrap_or(6),
            events: self.events,
            until: if self.fitted { Predictor::Fitted } else { Predictor::Credit },
            mean,
        }
    }
}

pub(super) fn run(Args { name, credit_mean: mean, renewal }: Args, context: &Context) -> Result<()> {
    if name != Name::Renewal && renewal != RenewalFlags::default() {
        return Err(Error::usage(
            "--variant, --processes, --runs, --events and --fitted are for the renewal demo",
        )
        .with_fix("leave them out"));
    }
    let is_page = context.output().is_some_and(html::is_page);
    if !is_page {
        context.style()?;
    }
    let demo = match name {
        Name::Chain => demo::chain(mean),
        Name::Scale => demo::scale(mean),
        Name::Proximity => demo::proximity(mean),
        Name::Reward => demo::reward(mean),
        Name::Renewal => renewal::renewal(&renewal.options(mean), context.progress()),
    }?;
    if is_page {
        context.write(|sink| sink.write_all(demo.page().as_bytes()))
    } else {
        context.show(&demo.table())
    }
}
