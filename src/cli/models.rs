//! `portent models`, whose options are typed as subcommands.

use clap::{ArgMatches, Command, FromArgMatches, Subcommand};

use super::{Context, flags};
use crate::error::Result;
use crate::session::verbs::status::MODELS;
use crate::session::{Request, Verb};

#[derive(Subcommand)]
enum Action {
    /// List the models with their settings; this is the default
    #[command(after_help = "Examples:\n  portent models list --format json")]
    List,
    /// Remove a model and its checkpoints; the events stay
    #[command(after_help = "Examples:\n  portent models remove trial")]
    Remove {
        /// The model's name
        name: String,
    },
}

const WITHOUT_FLAGS: Verb = Verb { parameters: &[], ..MODELS };

pub(super) fn command() -> Command {
    Action::augment_subcommands(flags::command(&WITHOUT_FLAGS))
}

pub(super) fn run(matches: &ArgMatches, context: &Context) -> Result<()> {
    context.style()?;
    let mut request = Request::new(MODELS, context.bar.clone());
    if let Ok(Action::Remove { name }) = Action::from_arg_matches(matches) {
        request.arguments.set("remove", [name])?;
    }
    context.show(&context.session().call(&request)?)
}
