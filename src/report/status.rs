//! What the store holds, and where each model stands.

use portent_core::train::Trained;

use super::table::Builder;
use super::{Table, human};
use crate::error::Result;
use crate::log::Clock;
use crate::store::{ModelInfo, Store, Summary, TrainingStatus};

/// The log in a sentence.
pub(crate) fn describe(log: &Summary, zone: &jiff::tz::TimeZone) -> String {
    format!(
        "{} of {} in {}, from {} to {}{}.",
        human::counted(log.events, "event"),
        human::counted(log.types, "type"),
        human::counted(log.sequences, "sequence"),
        human::local_time(log.clock, zone, log.first_time),
        human::local_time(log.clock, zone, log.last_time),
        match log.clock {
            Clock::Calendar =>
                format!("{} ({})", human::utc_mark(zone), human::duration(log.clock, span(log))),
            Clock::Plain => " on the log's own clock".to_owned(),
        }
    )
}

fn span(log: &Summary) -> f64 {
    log.clock.between(log.first_time, log.last_time)
}

/// One row a model, each with the log's figures. With no model there is still one row, for those.
pub(crate) fn status(store: &Store) -> Result<Table> {
    let log = store.summary()?;
    let models = store.models()?;
    let rows: Vec<_> = if models.is_empty() { vec![None] } else { models.iter().map(Some).collect() };
    let table = Table::of(log.map_or(Clock::Plain, |log| log.clock), &rows)
        .count("events", |_| log.map_or(0, |log| log.events))
        .count("types", |_| log.map_or(0, |log| log.types))
        .count("sequences", |_| log.map_or(0, |log| log.sequences))
        .optional_text("clock", |_| Some(log?.clock.name()))
        .time("first_time", |_| Some(log?.first_time))
        .time("last_time", |_| Some(log?.last_time))
        .duration("span", |_| log.as_ref().map(span))
        .details_so_far();
    let table = model_columns(table, &rows).finish();
    let Some(log) = log else {
        return Ok(table.with_words_only("The store holds no events. Load a log with «ingest FILE»."));
    };
    let title = format!("The store holds {}", describe(&log, &store.zone()?));
    Ok(match models.is_empty() {
        true => table.with_words_only(title + "\nIt has no model yet: run «train»."),
        false => table.with_title(title).with_notes(models.iter().filter_map(|model| advice(model, &log))),
    })
}

/// One row a model, with its settings.
pub(crate) fn models(store: &Store) -> Result<Table> {
    let models = store.models()?;
    let clock = store.clock()?;
    let rows: Vec<_> = models.iter().map(Some).collect();
    let table = model_columns(Table::of(Clock::Plain, &rows), &rows);
    let table =
        table.optional_text("settings", |model| model.map(|model| flags(&model.settings, clock))).finish();
    Ok(if models.is_empty() {
        table.with_words_only("The store has no models: run «train».")
    } else {
        table
    })
}

/// The row of the model that has just been trained.
pub(crate) fn after_training(store: &Store, name: &str, trained: &Trained) -> Result<Table> {
    let models = store.models()?;
    let row = [models.iter().find(|model| model.name == name)];
    let events = human::counted(trained.model.events, "event");
    let stages: Vec<_> = trained.stages.iter().map(|stage| stage.name()).collect();
    let done = match stages.is_empty() {
        true => format!("The model {name:?} is up to date, with {events}."),
        false => format!("The model {name:?} has learned {events} ({}).", stages.join(", ")),
    };
    let next = match trained.model.held_out_after(&store.log()?) {
        Some(_) => "Score it on the held-out events with «evaluate»; «train» then learns those too.",
        None => "Ask it what will come, and when, with «outcome», «totals» or «next».",
    };
    Ok(model_columns(Table::of(Clock::Plain, &row), &row)
        .finish()
        .with_words_only(done)
        .with_notes(super::ends::describe(&trained.model))
        .with_notes(super::attributes::describe(&trained.model.attributes))
        .with_note(next))
}

fn model_columns<'a>(
    table: Builder<'a, Option<&'a ModelInfo>>,
    rows: &'a [Option<&'a ModelInfo>],
) -> Builder<'a, Option<&'a ModelInfo>> {
    let status = |model: &Option<&'a ModelInfo>| model.map(|model| &model.status);
    let under_way = |model| status(model).filter(|status| status.training.is_some());
    let all_finished = rows.iter().all(|model| under_way(model).is_none());
    table
        .optional_text("model", |model| model.map(|model| &model.name))
        .optional_text("stage", |model| status(model)?.trained.as_ref())
        .heading("trained to")
        .optional_count("model_events", |model| Some(status(model)?.events))
        .heading("events")
        .optional_text("training", |model| status(model)?.training.as_ref())
        .heading("under way")
        .detail_if(all_finished)
        .optional_count("position", |model| Some(status(model)?.position))
        .detail()
        .optional_count("total", |model| Some(status(model)?.total))
        .detail()
        .share("progress", |model| under_way(model).map(progress))
        .detail_if(all_finished)
        .optional_count("checkpoints", |model| model.map(|model| model.checkpoints))
        .optional_text("saved_at", |model| model.map(|model| &model.written_at))
        .heading("saved")
}

fn progress(status: &TrainingStatus) -> f64 {
    status.position as f64 / status.total.max(1) as f64
}

/// Settings as the flags that would give them.
fn flags(settings: &str, clock: Option<Clock>) -> String {
    let settings: serde_json::Map<_, _> = serde_json::from_str(settings).unwrap_or_default();
    let flag = |(name, value): (&String, &serde_json::Value)| {
        let in_seconds = clock == Some(Clock::Calendar) && ["shortest", "longest"].contains(&name.as_str());
        if let Some(names) = value.as_array() {
            let names: Vec<String> = names.iter().map(ToString::to_string).collect();
            return format!("--{name} {}", names.join(if name == "end" { " " } else { "," }));
        }
        let value =
            value.as_f64().filter(|_| in_seconds).map_or(value.to_string(), |seconds| format!("{seconds}s"));
        format!("--{} {}", name.replace('_', "-"), value.trim_matches('"'))
    };
    settings.iter().filter(|(_, value)| !value.is_null()).map(flag).collect::<Vec<_>>().join(" ")
}

fn advice(model: &ModelInfo, log: &Summary) -> Option<String> {
    let name = &model.name;
    let unlearned = log.events.saturating_sub(model.status.events);
    if model.status.training.is_some() {
        return Some(format!(
            "The model {name:?} is not finished. Unless it is training now, «train» resumes it."
        ));
    }
    (unlearned > 0).then(|| {
        let events = human::counted(unlearned, "event");
        format!("The model {name:?} has not learned {events}, new or held out. «train» catches up.")
    })
}
