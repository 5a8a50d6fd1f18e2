//! The verb of any question.

use std::path::PathBuf;

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};
use jiff::tz::TimeZone;

use super::{Context, flags};
use crate::api::questions::Definition;
use crate::api::questions::shared::EXIT_CODE;
use crate::api::{call, ingest, model_file};
use crate::error::Result;
use crate::source::{self, Data, HistoryOptions};
use crate::spelling::Spelling;
use crate::store::Store;

/// The exit status for an alert. 1 and 2 are failures.
const ALERT: u8 = 3;

pub(super) fn command(question: &Definition) -> Command {
    let mut command = flags::add(Command::new(question.name), question.parameters);
    if let Some(events) = question.events_option() {
        let model_file = Arg::new("model_file")
            .long("model-file")
            .value_name("FILE")
            .value_parser(clap::value_parser!(PathBuf))
            .help(format!("With --{events}, answer from this file of `portent export`, and use no store"))
            .help_heading(None);
        command = command.arg(model_file);
        command = match events {
            "history" => HistoryOptions::augment_args(command).mut_args(|flag| match flag.get_long() {
                Some("history-time" | "history-type" | "history-sequence" | "sequence-attributes") => {
                    flag.requires(events)
                }
                _ => flag,
            }),
            _ => source::Options::augment_args(command).mut_args(|flag| match flag.get_long() {
                Some("time" | "type" | "sequence" | "table" | "query") => flag.requires(events),
                _ => flag,
            }),
        };
    }
    command
        .about(question.summary)
        .long_about(format!("{}\n\n{}", question.summary, Spelling::Flags.apply(question.details)))
        .after_help(format!("Examples:\n  {}", question.examples.join("\n  ")))
}

/// How to read the source that comes with a question.
fn reading(events: &str, matches: &ArgMatches) -> source::Options {
    let options = match events {
        "history" => HistoryOptions::from_arg_matches(matches).map(Into::into),
        _ => source::Options::from_arg_matches(matches),
    };
    options.unwrap_or_else(|error| error.exit())
}

/// Returns the exit code.
pub(super) fn run(question: &Definition, matches: &ArgMatches, context: &Context) -> Result<u8> {
    let arguments = flags::read(matches, question.parameters)?;
    let rows_are_alerts = arguments.has(EXIT_CODE);
    if !arguments.has("graph") {
        context.style()?;
    }
    let progress = context.progress();
    let path_of = |flag| matches.try_get_one::<PathBuf>(flag).ok().flatten();
    let needs = question.needs(&arguments);
    let (store, recipe, model) = match path_of("model_file") {
        Some(path) => {
            let file = model_file::read(path, needs)?;
            (None, model_file::recipe(&file)?, file.model)
        }
        None => {
            let store = Store::open(context.db())?;
            let model = store.model_for(needs, context.model(), progress)?;
            let recipe = store.reading_recipe()?;
            (Some(store), recipe, model)
        }
    };
    let zone = matches.try_get_one::<TimeZone>("timezone").ok().flatten().cloned();
    let arguments = arguments.in_zone(zone.unwrap_or_else(|| source::zone_of(recipe.as_ref())));
    let mut events = None;
    if let Some((option, path)) = question.events_option().and_then(|option| Some((option, path_of(option)?)))
    {
        let data = Data::Path(path.clone());
        let options = reading(option, matches).following(recipe);
        events = Some(ingest::read(&data, &options, store.as_ref(), model.clock, progress)?);
    }
    let store = store.as_ref().map(|store| (store, context.model()));
    let table = call::Context { model: &model, store, progress }.ask(question, arguments, events.as_ref())?;
    match table.document() {
        Some(document) => context.write(|sink| sink.write_all(document.as_bytes()))?,
        None => context.show(&table)?,
    }
    Ok(if rows_are_alerts && !table.is_empty() { ALERT } else { 0 })
}
