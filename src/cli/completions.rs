use super::{Context, command};
use crate::error::Result;

/// Write the script that lets a shell complete verbs and flags
#[derive(clap::Args)]
#[command(after_help = "Examples:
  portent completions bash > ~/.local/share/bash-completion/completions/portent
  portent completions fish > ~/.config/fish/completions/portent.fish")]
pub(super) struct Args {
    /// Your shell
    shell: clap_complete::Shell,
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    // The generator panics when a write fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command(), "portent", &mut script);
    context.write(|sink| sink.write_all(&script))
}
