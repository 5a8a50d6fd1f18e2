//! Starts, resumes or updates a model.

use portent_core::calendar::WorkingHours;
use portent_core::event::{Clock, Tail, Zone};
use portent_core::model::credit::Mean;
use portent_core::model::{Model, Settings, Stage};
use portent_core::train::{Options, Trained};

use super::shared::PREDICTORS;
use super::status;
use crate::error::{Error, Result, message};
use crate::output::{Table, attributes, doubts, ends, human};
use crate::progress::{Diagnostic, Progress};
use crate::session::parameters::{Arguments, Choices, Group, Parameter, Takes, choice, flag, many, one};
use crate::session::{Action, Request, Session, Verb, training};
use crate::store::Store;

pub(crate) const VERB: Verb = Verb {
    name: "train",
    summary: "Start, resume or update a model",
    details: "Training has four stages: pairwise, credit, fitted and survival. It writes checkpoints as it goes, so \
        after an interruption the same command carries on, and after an ingest it learns the log again. Past a \
        million events it updates the model instead. A model keeps the settings that it began with, but \
        for its hours and holidays, which may be given anew.\n\n\
        It then fits boosted trees for each saved outcome, records the answers to the saved questions, and scores \
        those whose time has passed.",
    examples: &[
        "portent train",
        "portent train --holdout 0.2 --model trial",
        "portent train --fresh --until credit --longest 30d",
    ],
    parameters: &[
        Group::of(&[one("holdout", "FRACTION")
            .help("Leave this share of the events, the latest, unlearned, for «evaluate» to score")]),
        TRAINING,
    ],
    relations: &[],
    action: Action::Write(train),
};

const STAGES: Choices = &[
    PREDICTORS[0],
    PREDICTORS[1],
    PREDICTORS[2],
    ("survival", "When each type comes, next or later: outcomes and totals"),
];

const TAILS: Choices = &[
    ("open", "Each sequence was watched until the log's end, so its silence is evidence"),
    ("cut", "Each sequence was cut at its last event, so its silence says nothing"),
];

pub(crate) const MEANS: Choices = &[
    ("log", "Average its logarithm: stable on long logs"),
    ("arithmetic", "Average the ratio itself, as the paper does: drifts on long logs"),
];

pub(crate) const TRAINING: Group = Group::under(
    "Training",
    &[
        choice("until", "STAGE", STAGES).help("Stop after this stage [default: survival]"),
        flag("fresh").help("Start again, replacing the model of this name"),
        choice("tail", "TAIL", TAILS).help(
            "What the silence after a sequence's last event means [default: open, unless each \
             sequence has a plain clock of its own]",
        ),
        many("end", "TYPE").help(
            "These types end a sequence, and nothing else does; `none` for customers or machines, which \
             never end [default: inferred]",
        ),
        many("censor", "TYPE")
            .help("These types say only that a sequence is no longer watched, and are no outcome"),
        one("use", "COL,...|none").help(
            "Read these attributes and no others, even if they seem to leak [default: those that \
             help and do not leak]",
        ),
        one("ignore", "COL,...").help("Never read these attributes"),
        one("hours", "HOURS|none").help(
            "The working hours in the log's zone, such as 'Mon-Fri 09:00-17:00'; `16bh` and `5bd` count them",
        ),
        Parameter::new("holidays", Takes::Each("FILE|none")).help(
            "The days without work: a file with a date a line, an iCalendar file, or the dates themselves",
        ),
        one("sharpness", "K")
            .help("How sharply the memory tells lags apart; a higher one costs more time [default: 8]"),
        one("shortest", "DURATION")
            .help("The shortest lag that the memory tells apart [default: from the log]"),
        one("longest", "DURATION").help("The longest lag that it remembers [default: from the log]"),
        one("nodes", "N")
            .help("How many lags lie from the shortest to the longest [default: as the sharpness needs]"),
        one("prior", "WEIGHT")
            .help("How strongly a pair with little evidence is drawn towards no effect [default: 1]"),
        one("learning_rate", "RATE")
            .help("The step of the credit stage [default: 0.01 or 0.001, whichever predicts better]"),
        choice("credit_mean", "MEAN", MEANS).help("How the credit stage averages [default: log]"),
        one("max_types", "N").help("Past this many types, pool the rarest as (other) [default: 50000]"),
        one("seed", "N").help("The seed of the fitted stage's random numbers [default: 0]"),
        one("checkpoint_every", "EVENTS")
            .help("Write a checkpoint after this many events [default: every few seconds]"),
    ],
);

pub(crate) fn options(arguments: &Arguments, clock: Clock) -> Result<Options> {
    let columns = |name| {
        let columns: Vec<_> =
            arguments.text(name)?.split(',').map(|column| column.trim().to_owned()).collect();
        Settings::list(&columns)
    };
    let of_calendar = calendar_settings(arguments, clock)?;
    let calendar = of_calendar.calendar(Zone::default());
    let settings = Settings {
        used: columns("use"),
        ignore: columns("ignore"),
        tail: arguments.choice("tail", &[Tail::Open, Tail::Cut]),
        end: Settings::list(arguments.texts("end")),
        censor: Settings::list(arguments.texts("censor")),
        sharpness: arguments.count("sharpness")?,
        shortest: arguments.mean_length("shortest", clock, &calendar)?,
        longest: arguments.mean_length("longest", clock, &calendar)?,
        nodes: arguments.count("nodes")?,
        prior: arguments.number("prior")?,
        learning_rate: arguments.number("learning_rate")?,
        credit_mean: arguments.choice("credit_mean", &[Mean::Log, Mean::Arithmetic]),
        max_types: arguments.count("max_types")?,
        seed: arguments.count("seed")?,
        ..of_calendar
    };
    let options = Options {
        settings,
        until: arguments.choice("until", &Stage::ALL),
        holdout: arguments.number("holdout")?,
        checkpoint_every: arguments.count("checkpoint_every")?,
        fresh: arguments.has("fresh"),
        ..Options::default()
    };
    options.check()?;
    Ok(options)
}

/// The settings `hours` and `holidays`.
fn calendar_settings(arguments: &Arguments, clock: Clock) -> Result<Settings> {
    if let (Clock::Plain, Some(name)) =
        (clock, ["hours", "holidays"].into_iter().find(|name| arguments.has(name)))
    {
        return Err(Error::usage(message!(
            "‹{name}› needs dates, but the log's times are plain numbers",
            name
        ))
        .with_fix("leave it out, or ingest the times as dates, with ‹time_unit› if they count from 1970"));
    }
    let hours = |text: &str| match text {
        "none" => Ok(text.to_owned()),
        _ => text.parse::<WorkingHours>().map(|hours| hours.to_string()),
    };
    let holidays = arguments.has("holidays").then(|| portent_read::holidays(arguments.texts("holidays")));
    Ok(Settings {
        hours: arguments.parsed("hours", hours)?,
        holidays: holidays.transpose()?,
        ..Settings::default()
    })
}

fn train(session: &Session, request: &Request) -> Result<Table> {
    let store = session.store()?;
    let name = &session.name;
    let options = options(&request.arguments, store.log()?.clock)?;
    let Trained { model, stages, has_new_outcomes } =
        training::train(&store, name, &options, request.progress())?;
    warn_of_log(&store, name, &model, request.progress())?;
    let events = human::counted(model.events, "event");
    let mut stages: Vec<_> = stages.iter().map(|stage| stage.name()).collect();
    stages
        .extend((has_new_outcomes && model.outcomes.iter().any(|own| own.trees.is_ok())).then_some("trees"));
    let done = match stages.is_empty() {
        true => format!("The model {name:?} is up to date, with {events}."),
        false => format!("The model {name:?} has learned {events} ({}).", stages.join(", ")),
    };
    let next = match model.held_out_after(&store.log()?) {
        Some(_) => "Score it on the held-out events with «evaluate»; «train» then learns those too.",
        None => "Ask it what will come, and when, with «outcome», «totals» or «next».",
    };
    Ok(status::of_model(&store, name)?
        .with_words_only(done)
        .with_diagnostics(choices(&model))
        .with_note(next))
}

/// Warns of what the model's record found in the log, whatever is asked later.
pub(super) fn warn_of_log(store: &Store, name: &str, model: &Model, progress: &dyn Progress) -> Result<()> {
    for warning in doubts::describe(model, &store.record(name)?.unwrap_or_default().doubts) {
        progress.warn(warning);
    }
    let year = model.calendar.local(store.log()?.now).date().year();
    if let Some(last) = model.calendar.holidays.last().filter(|last| last.year() < year) {
        let last = last.to_string();
        progress.warn(message!(
            "The last holiday is {last}, so none is known in {year}. Give ‹holidays› a newer list.",
            last,
            year
        ));
    }
    Ok(())
}

/// Says what training chose: the types that end a sequence, and the attributes that are read.
pub(crate) fn choices(model: &Model) -> impl Iterator<Item = Diagnostic> + use<> {
    let ends = ends::describe(model).map(Diagnostic::note);
    let warning = ends::warning(model, false).map(Diagnostic::warning);
    ends.into_iter()
        .chain(warning)
        .chain(attributes::describe(&model.attributes).into_iter().map(Diagnostic::note))
}
