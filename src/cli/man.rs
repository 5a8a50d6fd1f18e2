use super::{Context, command};
use crate::error::{Error, Result};

/// Write a manual page, for `man`
#[derive(clap::Args)]
#[command(after_help = "Examples:
  portent man -o portent.1
  portent man next | man -l -")]
pub(super) struct Args {
    /// Write this verb's page rather than the program's
    verb: Option<String>,
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    let mut program = command().disable_help_subcommand(true);
    program.build();
    let page = match &args.verb {
        None => &program,
        Some(verb) => program.find_subcommand(verb).ok_or_else(|| {
            Error::usage(format!("there is no verb `{verb}`")).with_fix("`portent --help` lists the verbs")
        })?,
    };
    context.write(|sink| clap_mangen::Man::new(page.clone()).render(sink))
}
