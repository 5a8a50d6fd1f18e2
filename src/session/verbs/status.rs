//! What the store holds, and where each model stands.

use jiff::tz::TimeZone;
use portent_core::event::Clock;

use crate::error::{Code, Error, Message, Result, message};
use crate::output::table::Builder;
use crate::output::{Table, human};
use crate::session::parameters::{Group, one};
use crate::session::{Action, Request, Session, Verb};
use crate::store::{ModelInfo, Store, Summary};

pub(crate) const STATUS: Verb = Verb {
    name: "status",
    summary: "Show what the store holds, and where each model stands",
    details: "",
    examples: &["portent status", "portent status --db tickets.db --format json"],
    parameters: &[],
    relations: &[],
    action: Action::Read(|session, _| status(&*session.store()?)),
};

pub(crate) const MODELS: Verb = Verb {
    name: "models",
    summary: "List the store's models, or remove one",
    details: "",
    examples: &["portent models", "portent models remove trial"],
    parameters: &[Group::of(&[
        one("remove", "NAME").help("Remove this model and its checkpoints; the events stay")
    ])],
    relations: &[],
    action: Action::Write(models),
};

/// `12 events of 3 types in 4 sequences, from … to …`.
pub(super) fn holdings(log: Option<&Summary>, zone: &TimeZone) -> String {
    let Some(log) = log else { return "no events".to_owned() };
    format!(
        "{} of {} in {}, from {} to {}{}{}",
        human::counted(log.events, "event"),
        human::counted(log.types, "type"),
        human::counted(log.sequences, "sequence"),
        human::local_time(log.clock, zone, log.start),
        human::local_time(log.clock, zone, log.now),
        if log.clock == Clock::Calendar { human::utc_mark(zone) } else { " on a plain clock" },
        if log.start > log.first_time || log.now < log.last_time { ", outliers aside" } else { "" },
    )
}

/// The holdings as a sentence, from the very first event to the very last, and with the time between them.
pub(super) fn describe(log: &Summary, zone: &TimeZone) -> String {
    let holdings = holdings(Some(&Summary { start: log.first_time, now: log.last_time, ..*log }), zone);
    match log.clock {
        Clock::Calendar => format!("{holdings} ({}).", human::duration(log.clock, span(log))),
        Clock::Plain => format!("{holdings}."),
    }
}

fn span(log: &Summary) -> f64 {
    log.clock.between(log.first_time, log.last_time)
}

/// Builds one row for each model, with the log's figures. With no model there is still one row for those figures.
fn status(store: &Store) -> Result<Table> {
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
    let table = model_columns(table).finish();
    let Some(log) = log else {
        return Ok(table.with_words_only("The store holds no events. Load a log with «ingest FILE»."));
    };
    let learnable = log.events - store.events_after_export()?;
    let zone = store.zone()?;
    let taken = log.as_of.map(|time| {
        format!("Now is the time of the latest export, {}.", human::local_time(log.clock, &zone, time))
    });
    let title = format!("The store holds {}", describe(&log, &zone));
    let table = table.with_notes(taken);
    Ok(match models.is_empty() {
        true => table.with_words_only(message!("{title}\nIt has no model yet: run «train».", title)),
        false => {
            table.with_title(title).with_notes(models.iter().filter_map(|model| advice(model, learnable)))
        }
    })
}

/// Builds one row for each model, with its settings.
fn models(session: &Session, request: &Request) -> Result<Table> {
    let store = session.store()?;
    if let Some(name) = request.arguments.text("remove") {
        if !store.remove_model(name, request.progress())? {
            return Err(Error::new(Code::NotFound, format!("the store has no model named {name:?}"))
                .with_fix("«models» lists the names"));
        }
        request.progress().note(format!("Removed the model {name:?}."));
    }
    let models = store.models()?;
    let clock = store.clock()?;
    let rows: Vec<_> = models.iter().map(Some).collect();
    let table = model_columns(Table::of(Clock::Plain, &rows));
    let table = table.optional_text("settings", |model| model.map(|model| flags(&model.settings, clock)));
    Ok(table.finish().or_words("The store has no models: run «train»."))
}

/// The row of one model.
pub(super) fn of_model(store: &Store, name: &str) -> Result<Table> {
    let models = store.models()?;
    let row = [models.iter().find(|model| model.name == name)];
    Ok(model_columns(Table::of(Clock::Plain, &row)).finish())
}

type Models<'a> = Builder<'a, Option<&'a ModelInfo>>;

fn model_columns<'a>(table: Models<'a>) -> Models<'a> {
    let under_way = |model: &Option<&'a ModelInfo>| model.filter(|model| model.training.is_some());
    let all_finished = table.rows.iter().all(|model| under_way(model).is_none());
    table
        .optional_text("model", |model| model.map(|model| &model.name))
        .optional_text("stage", |model| (*model)?.trained.as_ref())
        .heading("trained to")
        .optional_count("model_events", |model| Some((*model)?.events))
        .heading("events")
        .optional_text("training", |model| (*model)?.training.as_ref())
        .heading("under way")
        .detail_if(all_finished)
        .optional_count("position", |model| Some((*model)?.position))
        .detail()
        .optional_count("total", |model| Some((*model)?.total))
        .detail()
        .share("progress", |model| {
            under_way(model).map(|model| model.position as f64 / model.total.max(1) as f64)
        })
        .detail_if(all_finished)
        .optional_count("checkpoints", |model| model.map(|model| model.checkpoints))
        .optional_text("saved_at", |model| model.map(|model| &model.written_at))
        .heading("saved")
}

/// Settings as the flags that would give them.
fn flags(settings: &str, clock: Option<Clock>) -> String {
    let settings: serde_json::Map<_, _> = serde_json::from_str(settings).unwrap_or_default();
    let flag = |(name, value): (&String, &serde_json::Value)| {
        let in_seconds = clock == Some(Clock::Calendar) && ["shortest", "longest"].contains(&name.as_str());
        if value.as_array().is_some_and(Vec::is_empty) {
            return format!("--{name} none");
        }
        if let Some(names) = value.as_array() {
            let names: Vec<String> = names.iter().map(ToString::to_string).collect();
            return format!(
                "--{name} {}",
                names.join(if ["end", "censor"].contains(&name.as_str()) { " " } else { "," })
            );
        }
        if name == "hours" {
            return format!("--hours '{}'", value.as_str().unwrap_or_default());
        }
        let value = match value.as_f64() {
            Some(seconds) if in_seconds => format!("{seconds}s"),
            _ => value.to_string(),
        };
        format!("--{} {}", name.replace('_', "-"), value.trim_matches('"'))
    };
    settings.iter().filter(|(_, value)| !value.is_null()).map(flag).collect::<Vec<_>>().join(" ")
}

/// `learnable` counts the events that a model could have learned.
fn advice(model: &ModelInfo, learnable: u64) -> Option<Message> {
    let name = &model.name;
    let unlearned = learnable.saturating_sub(model.events);
    if model.training.is_some() {
        return Some(message!(
            "The model {name:?} is not finished. Unless it is training now, «train» resumes it.",
            name
        ));
    }
    let events = human::counted(unlearned, "event");
    let advice = message!(
        "The model {name:?} has not learned {events}, new or held out. «train» catches up.",
        name,
        events
    );
    (unlearned > 0).then_some(advice)
}
