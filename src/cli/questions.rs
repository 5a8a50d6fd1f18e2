//! `portent questions`, whose actions are typed as subcommands.

use clap::{Arg, ArgMatches, Command};

use super::{Context, flags};
use crate::error::Result;
use crate::session::parameters::Group;
use crate::session::verbs::questions::{ADD, OF_VERB, SAVED, VERB};
use crate::session::{Request, Verb};

const ADDING: Verb = Verb {
    name: "add",
    summary: "Save a question under a name",
    details: "",
    examples: VERB.examples.split_at(2).0,
    parameters: &[Group::of(&[ADD, OF_VERB]), SAVED],
    ..VERB
};

pub(super) fn command() -> Command {
    let add =
        flags::command(&ADDING).mut_args(|own| if own.is_positional() { own.required(true) } else { own });
    let list = Command::new("list")
        .about("List the saved questions; this is the default")
        .after_help("Examples:\n  portent questions list --format json");
    let remove = Command::new("remove")
        .about("Remove a question and its record")
        .arg(Arg::new("name").value_name("NAME").help("The question's name").required(true))
        .after_help("Examples:\n  portent questions remove late");
    flags::command(&Verb { parameters: &[], ..VERB }).subcommands([add, list, remove])
}

pub(super) fn run(matches: &ArgMatches, context: &Context) -> Result<()> {
    context.style()?;
    let mut request = Request::new(VERB, context.bar.clone());
    match matches.subcommand() {
        Some(("add", matches)) => request = context.request(ADDING, matches)?,
        Some(("remove", matches)) => request.arguments.set("remove", matches.get_one::<String>("name"))?,
        _ => {}
    }
    context.show(&context.session().call(&request)?)
}
