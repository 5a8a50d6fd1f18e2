use std::io::{self, IsTerminal};

use super::Context;
use crate::error::{Error, Result};

/// Write the model as one file that stands alone
///
/// The file holds the model's types, clock and settings, and no event. With --model-file, any question
/// about a --history is answered from it with no store, and so is `evaluate --test`.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  portent export -o desk.portent
  portent next --model-file desk.portent --history today.csv --all")]
pub(super) struct Args;

pub(super) fn run(_: Args, context: &Context) -> Result<()> {
    if context.output().is_none() && io::stdout().is_terminal() {
        return Err(
            Error::usage("a model file is not text").with_fix("write it to a file with -o desk.portent")
        );
    }
    let bytes = context.session().export(context.progress())?;
    context.write(|sink| sink.write_all(&bytes))?;
    if let Some(path) = context.output() {
        let path = path.display();
        context
            .progress()
            .note(format!("Wrote {path}. Ask it with `portent next --model-file {path} --history FILE`."));
    }
    Ok(())
}
