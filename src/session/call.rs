//! One call of a question: the model that answers, and the values of its options.

use std::str::FromStr;

use jiff::tz::TimeZone;
use portent_core::event::{Log, SliceLog, Time};
use portent_core::model::{Model, Predictor};
use portent_core::question::{Query, QueryOptions, QuerySummary, Sequences, Types};
use portent_read::{ClockText, MemoryLog};

use super::parameters::{Arguments, invalid};
use super::{Action, Verb, warnings};
use crate::error::{Code, Error, Result, message};
use crate::output::{Table, human};
use crate::progress::{Diagnostic, Progress};
use crate::store::Store;

/// What answers questions: a model, with its store unless it came from a file.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub model: &'a Model,
    /// The store, and the model's name in it.
    pub store: Option<(&'a Store, &'a str)>,
    pub progress: &'a dyn Progress,
}

#[derive(Clone, Copy)]
pub(crate) struct Call<'a> {
    pub context: Context<'a>,
    pub model: &'a Model,
    pub progress: &'a dyn Progress,
    pub arguments: &'a Arguments,
    pub verb: &'a Verb,
    /// The value of the option that takes events.
    pub events: Option<&'a MemoryLog>,
}

impl Context<'_> {
    pub fn ask(self, verb: &Verb, mut arguments: Arguments, events: Option<&MemoryLog>) -> Result<Table> {
        let Action::Ask(answer, _) = verb.action else { unreachable!("only a question is asked") };
        if let (Some(option), Some(_)) = (verb.events_option(), events) {
            arguments.give_events(option)?;
        }
        arguments.check()?;
        let Self { model, progress, .. } = self;
        let answer = || answer(&Call { context: self, model, progress, arguments: &arguments, verb, events });
        let table = self.store.map_or_else(answer, |(store, _)| store.reading(answer))?;
        Ok(table.in_zone(arguments.zone))
    }

    /// Asks with those of these options that the question takes. A flag has no value.
    pub fn ask_with(self, question: &Verb, options: &[(&str, Option<&str>)]) -> Result<Table> {
        let zone = self.store.map_or(Ok(TimeZone::UTC), |(store, _)| store.zone())?;
        let mut arguments = question.arguments().in_zone(zone);
        for &(name, value) in options {
            if arguments.takes(name).is_some() {
                arguments.set(name, value)?;
            }
        }
        self.ask(question, arguments, None)
    }

    /// Warns of what a predictor has not learned of the store's log.
    pub fn staleness(self, predictor: Option<Predictor>) -> Result<Option<Diagnostic>> {
        let Self { model, store: Some((store, name)), .. } = self else { return Ok(None) };
        let log = store.log()?;
        let learned = predictor.or(model.trained()).and_then(|predictor| model.learned(predictor));
        let learned = learned.unwrap_or(model.scope);
        let unlearned = store.events_after(learned.last_event)?;
        let message = if store.has_learned_forgotten(name)? {
            "The model has learned from events that were forgotten. «train» learns without them.".into()
        } else if unlearned > 0 {
            let events = human::counted(unlearned, "event");
            message!("The model is behind the log by {events}. «train» brings it up to date.", events)
        } else if let Some(cutoff) = learned.cutoff.filter(|&cutoff| cutoff < log.now) {
            let cutoff = human::local_time(log.clock, &store.zone()?, cutoff);
            message!(
                "The model is behind the log: events after {cutoff} were held out. «train» learns them.",
                cutoff
            )
        } else {
            return Ok(None);
        };
        Ok(Some(Diagnostic { code: Code::Stale, ..Diagnostic::warning(message) }))
    }
}

impl<'a> Call<'a> {
    /// A whole number that has a default.
    pub fn count<T: FromStr + Default>(&self, name: &str) -> Result<T> {
        Ok(self.arguments.count(name)?.unwrap_or_default())
    }

    pub fn text(&self, name: &str) -> Option<String> {
        self.arguments.text(name).map(str::to_owned)
    }

    pub fn duration(&self, name: &str) -> Result<Option<f64>> {
        self.arguments.duration(name, self.model.clock)
    }

    pub fn time(&self, name: &str) -> Result<Option<Time>> {
        self.arguments.time(name, self.model.clock)
    }

    pub fn predictor(&self) -> Option<Predictor> {
        self.arguments.choice("predictor", &Predictor::ALL)
    }

    /// The store's log, for a question that cannot do without it.
    pub fn log(&self) -> Result<&'a dyn Log> {
        let name = self.verb.name;
        let (message, fix) = match (self.context.store, self.verb.events_option()) {
            (Some((store, _)), _) => return Ok(store),
            (None, Some(option)) => (
                message!("a model file holds no events, so «{name}» needs ‹{option}›", name, option),
                "give the events to ask about",
            ),
            (None, None) => (
                message!("«{name}» reads the whole log, which a model file does not hold", name),
                "ask it of the store",
            ),
        };
        Err(Error::usage(message).with_fix(fix))
    }

    /// The events that came with the question, with their types numbered as the model's are.
    pub fn given_log(&self) -> Result<Option<SliceLog>> {
        let Some(events) = self.events else { return Ok(None) };
        let known = match self.context.store {
            Some((store, _)) => Types::new(store, self.model)?.list(),
            None => self.model.vocabulary.types().to_vec(),
        };
        if events.is_empty() {
            let option = self.verb.events_option().unwrap_or_default();
            return Err(Error::data(message!("‹{option}› has no events", option))
                .with_fix("give it at least one event"));
        }
        Ok(Some(events.numbered(&known)))
    }

    /// Answers for the sequences that the shared options choose, and adds the notes that they share.
    pub fn query(&self, answer: impl FnOnce(&Query) -> Result<(Table, QuerySummary)>) -> Result<Table> {
        self.query_or(Sequences::Latest, answer)
    }

    /// The sequences that the shared options choose, if any option does.
    pub fn sequences(&self) -> Option<Sequences> {
        match self.text("sequence") {
            Some(name) => Some(Sequences::Named(name)),
            None if self.arguments.has("open") => Some(Sequences::Open),
            None => self.arguments.has("all").then_some(Sequences::All),
        }
    }

    /// Works as [`Self::query`] does, but asks about the `default` sequences if the options choose none.
    pub fn query_or(
        &self,
        default: Sequences,
        answer: impl FnOnce(&Query) -> Result<(Table, QuerySummary)>,
    ) -> Result<Table> {
        let options = QueryOptions {
            sequences: self.sequences().unwrap_or(default),
            at: self.time("at")?,
            supposed: self.arguments.texts("if").to_vec(),
            set: self.arguments.texts("set").iter().map(|text| assignment(text)).collect::<Result<_>>()?,
            predictor: self.predictor(),
        };
        let history = self.given_log()?;
        let log = history.as_ref().map_or_else(|| self.log(), |history| Ok(history))?;
        let query = Query::new(log, self.model, &options)?;
        let (table, answered) = answer(&query)?;
        let none_open = answered.sequences == 0 && options.sequences == Sequences::Open;
        if let (0, Some(at), false) = (answered.sequences, options.at, none_open) {
            let at = self.model.clock.format_time(at);
            let message = match &options.sequences {
                Sequences::Named(name) => format!("the sequence {name:?} has no event by {at}"),
                _ => format!("no sequence has an event by {at}"),
            };
            return Err(Error::data(message).with_fix("give a later ‹at›"));
        }
        let is_hindsight = match (options.at, self.context.store) {
            (Some(at), Some((store, _))) if history.is_none() && at < query.summary.now => {
                store.holds_later_event(self.model.scope, at)?
            }
            _ => false,
        };
        let hindsight = "The past stops at ‹at›, but the model has learned from later events too.";
        Ok(table
            .with_diagnostics(self.context.staleness(options.predictor)?)
            .with_notes(none_open.then_some("No sequence is open. ‹all› lists those that are over too."))
            .with_warnings(is_hindsight.then_some(hindsight))
            .with_warnings(warnings::of_query(&query, &answered)))
    }
}

fn assignment(text: &str) -> Result<(String, String)> {
    let parts = text.split_once('=').map(|(name, value)| (name.to_owned(), value.to_owned()));
    parts.ok_or_else(|| invalid("set", &format!("{text:?}"), "write it as COL=VALUE, such as priority=high"))
}
