//! The verb of any question.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};
use jiff::tz::TimeZone;

use super::{Context, flags};
use crate::api::questions::Definition;
use crate::api::questions::shared::EXIT_CODE;
use crate::api::{call, model_file};
use crate::error::Result;
use crate::source::{self, Events, FileOptions, MemoryLog, Source, TimeOptions};
use crate::spelling::Spelling;
use crate::store::Store;

/// The exit status for an alert. 1 and 2 are failures.
const ALERT: u8 = 3;

/// The flags of `ingest`, renamed where a question has another use for the name.
#[derive(clap::Args)]
#[command(next_help_heading = "Reading --history", about = None, long_about = None)]
struct HistoryFlags {
    /// Its time column
    #[arg(long, alias = "time", value_name = "COL[,COL]", requires = "history")]
    history_time: Option<String>,
    /// Its type column
    #[arg(long, value_name = "COL[,COL]", requires = "history")]
    history_type: Option<String>,
    /// Its sequence column
    #[arg(long, value_name = "COL[,COL]|none", requires = "history")]
    history_sequence: Option<String>,
    /// A second file or table, with one row of attributes for each of its sequences
    #[arg(long, value_name = "SOURCE", requires = "history")]
    sequence_attributes: Option<PathBuf>,
    #[command(flatten)]
    file: FileOptions,
    #[command(flatten)]
    times: TimeOptions,
}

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
            "history" => HistoryFlags::augment_args(command),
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
        "history" => HistoryFlags::from_arg_matches(matches).map(|flags| source::Options {
            time: flags.history_time,
            kind: flags.history_type,
            sequence: flags.history_sequence,
            sequence_attributes: flags.sequence_attributes,
            file: flags.file,
            times: flags.times,
            ..source::Options::default()
        }),
        _ => source::Options::from_arg_matches(matches),
    };
    options.unwrap_or_else(|error| error.exit())
}

pub(super) fn run(question: &Definition, matches: &ArgMatches, context: &Context) -> Result<ExitCode> {
    let arguments = flags::read(matches, question.parameters)?;
    let rows_are_alerts = arguments.has(EXIT_CODE);
    if !arguments.has("graph") {
        context.style()?;
    }
    let progress = context.progress();
    let path_of = |flag| matches.try_get_one::<PathBuf>(flag).ok().flatten();
    let (store, recipe, model) = match path_of("model_file") {
        Some(path) => {
            let file = model_file::read(path)?;
            (None, model_file::recipe(&file)?, file.model)
        }
        None => {
            let store = Store::open(context.db())?;
            let model = store.model(context.model(), progress)?;
            let recipe = store.reading_recipe()?;
            (Some(store), recipe, model)
        }
    };
    let zone = matches.try_get_one::<TimeZone>("timezone").ok().flatten().cloned();
    let arguments = arguments.in_zone(zone.unwrap_or_else(|| source::zone_of(recipe.as_ref())));
    let mut events = None;
    if let Some((option, path)) = question.events_option().and_then(|option| Some((option, path_of(option)?)))
    {
        let recipe = store.as_ref().map_or(Ok(recipe), |store| store.recipe_for(path))?;
        let source = Source::open(path, &reading(option, matches).following(recipe), progress)?;
        source.require_clock(model.clock)?;
        events = Some(MemoryLog::of(&source, progress)?);
    }
    let store = store.as_ref().map(|store| (store, context.model()));
    let table = call::Context { model: &model, store, progress }.ask(question, arguments, events.as_ref())?;
    match table.document() {
        Some(document) => context.write(|sink| sink.write_all(document.as_bytes()))?,
        None => context.show(&table)?,
    }
    Ok(if rows_are_alerts && !table.is_empty() { ExitCode::from(ALERT) } else { ExitCode::SUCCESS })
}
