use super::Context;
use crate::error::Result;
use crate::output::human;
use crate::output::render::Format;
use crate::sample;

/// Write the sample log into this folder
///
/// It is generated: a year and a half of tickets at an imaginary help desk, as tickets.parquet and
/// tickets.sqlite. With -o or --format it is written there, in that format, instead.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  portent sample
  portent sample -o tickets.csv")]
pub(super) struct Args {
    /// Replace files of the same names that hold something else
    #[arg(long)]
    force: bool,
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    let entries = sample::entries();
    if context.output().is_some() || context.style()?.format != Format::Table {
        return context.show(&sample::table(&entries));
    }
    sample::write_files(&entries, args.force)?;
    let events = human::count(entries.len() as u64);
    context.progress().note(format!("Wrote {events} generated events to tickets.parquet and tickets.sqlite. Try `portent run tickets.parquet`."));
    Ok(())
}
