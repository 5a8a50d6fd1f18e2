//! One call of a question: the model that answers, and the values of its options.

use std::collections::BTreeMap;
use std::str::FromStr;

use jiff::tz::TimeZone;
use portent_core::calendar::Duration;
use portent_core::check::Record;
use portent_core::event::{Log, Scope, SliceLog, Tail, Time};
use portent_core::model::file::ModelFile;
use portent_core::model::{Model, Predictor};
use portent_core::question::{Query, QueryOptions, QuerySummary, Sequences, Types};
use portent_read::{ClockText, MemoryLog};

use super::parameters::{Arguments, invalid};
use super::{Action, Verb, model_file, saved, shown, warnings};
use crate::error::{Code, Error, Message, Result, message};
use crate::output::{Table, ends, human};
use crate::progress::{Diagnostic, Progress};
use crate::store::{SavedQuestion, Store};

/// What answers questions: a model, with its store unless it came from a file.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub model: &'a Model,
    /// The store, and the model's name in it.
    pub store: Option<(&'a Store, &'a str)>,
    /// The file that the model came from, if it has no store.
    file: Option<&'a ModelFile>,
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
    /// Whether those events are only one batch of a history, so that the answer must not depend on which others it has.
    pub is_batch: bool,
}

impl<'a> Context<'a> {
    pub fn of_store(model: &'a Model, store: &'a Store, name: &'a str, progress: &'a dyn Progress) -> Self {
        Self { model, store: Some((store, name)), file: None, progress }
    }

    pub fn of_file(file: &'a ModelFile, progress: &'a dyn Progress) -> Self {
        Self { model: &file.model, store: None, file: Some(file), progress }
    }

    /// The saved questions of the store, or of the model's file.
    pub fn questions(self) -> Result<Vec<SavedQuestion>> {
        match self.store {
            Some((store, _)) => store.questions(),
            None => self.file.map_or(Ok(Vec::new()), model_file::questions),
        }
    }

    pub fn ask(self, verb: &Verb, arguments: Arguments, events: Option<&MemoryLog>) -> Result<Table> {
        self.answer(verb, arguments, events, false)
    }

    /// Asks about some of the sequences of a history that is too large to hold.
    pub fn ask_of_batch(self, verb: &Verb, arguments: Arguments, batch: &MemoryLog) -> Result<Table> {
        self.answer(verb, arguments, Some(batch), true)
    }

    fn answer(
        self,
        verb: &Verb,
        mut arguments: Arguments,
        events: Option<&MemoryLog>,
        is_batch: bool,
    ) -> Result<Table> {
        let Action::Ask(answer, _) = verb.action else { unreachable!("only a question is asked") };
        if let (Some(option), Some(_)) = (verb.events_option(), events) {
            arguments.give_events(option)?;
        }
        saved::expand(self, verb, &mut arguments, &[])?;
        arguments.check()?;
        let Self { model, progress, .. } = self;
        let answer = || {
            answer(&Call { context: self, model, progress, arguments: &arguments, verb, events, is_batch })
        };
        let table = self.store.map_or_else(answer, |(store, _)| store.reading(answer))?;
        Ok(table.with_diagnostics(warnings::of_working_time(model, &arguments)).in_zone(arguments.zone))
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

    /// The record that answers are checked against. A model without its store has an empty one.
    pub fn record(self) -> Result<Record> {
        Ok(self.store.map(|(store, name)| store.record(name)).transpose()?.flatten().unwrap_or_default())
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
        } else if (learned.revisions, learned.as_of.or(log.as_of)) != (log.revisions, log.as_of) {
            "The log has changed since the model learned it. «train» brings the model up to date.".into()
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

    /// How many rows or groups `top` keeps. At zero, or with none given, that is all of them.
    pub fn top(&self) -> Result<usize> {
        Ok(Some(self.count("top")?).filter(|&top| top > 0).unwrap_or(usize::MAX))
    }

    pub fn text(&self, name: &str) -> Option<String> {
        self.arguments.text(name).map(str::to_owned)
    }

    pub fn duration(&self, name: &str) -> Result<Option<Duration>> {
        self.arguments.duration(name, self.model.clock, &self.model.calendar)
    }

    /// The length of a duration that begins at a query's now.
    pub fn length(&self, name: &str, query: &Query) -> Result<Option<f64>> {
        Ok(self.duration_from_now(name, query)?.map(|(now, own)| self.model.calendar.length(now, own)))
    }

    /// A query's now, and a duration that begins then.
    pub fn duration_from_now(&self, name: &str, query: &Query) -> Result<Option<(Time, Duration)>> {
        let Some(duration) = self.duration(name)? else { return Ok(None) };
        match (query.common_now()?, duration) {
            (Some(now), _) => Ok(Some((now, duration))),
            (None, Duration::Fixed(_)) => Ok(Some((query.summary.now, duration))),
            (None, _) => {
                let text = message!(
                    "‹{name}› would have another length for each sequence, since their tails are cut",
                    name
                );
                Err(Error::usage(text).with_fix("give ‹at› or ‹sequence›, or a fixed duration such as 30d"))
            }
        }
    }

    pub fn time(&self, name: &str) -> Result<Option<Time>> {
        self.arguments.time(name, self.model.clock)
    }

    /// The attributes and values of an option that takes `COL=VALUE`.
    pub fn assignments(&self, option: &str) -> Result<Vec<(String, String)>> {
        let split = |text: &String| {
            let parts = text.split_once('=').map(|(name, value)| (name.to_owned(), value.to_owned()));
            parts.ok_or_else(|| {
                invalid(option, &format!("{text:?}"), "write it as COL=VALUE, such as priority=high")
            })
        };
        self.arguments.texts(option).iter().map(split).collect()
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
        let history = self.given_log()?;
        // A history's sequences were given in order to be asked about, so no silence may leave them out.
        let default = match &history {
            Some(history) if default == Sequences::Open => {
                if self.is_batch || self.has_unended(history)? {
                    Sequences::Unended
                } else {
                    Sequences::All
                }
            }
            _ if default == Sequences::Latest && self.arguments.has("where") => Sequences::Open,
            _ => default,
        };
        let options = QueryOptions {
            sequences: self.sequences().unwrap_or(default),
            at: self.time("at")?,
            supposed: self.arguments.texts("if").to_vec(),
            set: self.assignments("set")?,
            conditions: self.assignments("where")?,
            predictor: self.predictor(),
        };
        let log = history.as_ref().map_or_else(|| self.log(), |history| Ok(history))?;
        let query = Query::new(log, self.model, &options)?;
        let (table, answered) = answer(&query)?;
        let table = shown::with_shown(self, &query, table)?;
        let none_open = answered.sequences + answered.without_limit == 0 && answered.over > 0;
        let is_narrowed = answered.without_limit > 0 || !options.conditions.is_empty();
        if let (0, Some(at), false) = (answered.sequences, options.at, none_open || is_narrowed) {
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
            .with_notes(match none_open {
                true => Some("No sequence is open. ‹all› lists those that are over too.".into()),
                false => ends::left_out(&answered),
            })
            .with_notes(self.note_on_now(&query)?)
            .with_warnings(is_hindsight.then_some(hindsight))
            .with_diagnostics(warnings::of_limits(self.arguments, &answered))
            .with_warnings(warnings::of_conditions(&query).filter(|_| !self.is_batch))
            .with_warnings(warnings::of_query(&query, &answered)))
    }

    /// Whether any sequence of a history has not come to a type that ends it.
    fn has_unended(&self, history: &dyn Log) -> Result<bool> {
        let scope = Scope { cutoff: self.time("at")?, ..Scope::ALL };
        let mut last_kinds = BTreeMap::new();
        history.scan(scope, &mut |logged| {
            last_kinds.insert(logged.position.sequence, logged.kind);
        })?;
        let is_final = |&kind| self.model.ends.is_final(self.model.vocabulary.class(kind));
        Ok(!last_kinds.values().all(is_final))
    }

    /// Says that a history is asked about at its own last event, if the store's log goes on after that.
    fn note_on_now(&self, query: &Query) -> Result<Option<Message>> {
        let (Some((store, _)), Some(_), None) = (self.context.store, self.events, query.options.at) else {
            return Ok(None);
        };
        let log = store.log()?;
        let now = human::local_time(log.clock, &self.arguments.zone, log.now);
        let note = message!(
            "Now is the history's last event, though the log goes on to {now}. ‹at› sets another.",
            now
        );
        Ok((self.model.tail == Tail::Open && query.summary.now < log.now).then_some(note))
    }
}
