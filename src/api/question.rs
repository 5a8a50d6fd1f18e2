//! Any verb, as a program calls it.

use std::sync::Arc;

use portent_core::event::Clock;

use super::argument::Options;
use super::{Answer, Argument, Event, Time};
use crate::error::{Error, Result, message};
use crate::progress::Diagnostic;
use crate::session::relay::Kept;
use crate::session::{Request, Session, Verb};
use crate::sql;

/// One of the `portent` command's questions, such as `next`, `timeline` or `evaluate`, with its options. A store
/// also takes `ingest`, `forget`, `train`, `run`, `status`, `models`, `questions`, `report` and `sql` in this form.
///
/// An option has the name of its flag, with underscores for dashes. What the command takes with no flag is `source`,
/// in `sql` `query`, in `track` `name`, and in `questions` `add` and `verb`, or `remove`. A wrong name or value is an
/// error when the question is asked.
///
/// ```
/// use portent::{IngestOptions, Question, Store, TrainOptions, Value};
///
/// let mut store = Store::in_memory()?;
/// store.ingest("sample_data/tickets.parquet", &IngestOptions::default())?;
/// store.train("default", &TrainOptions::default())?;
///
/// let question = Question::new("timeline").with("sequence", "case-1").with("horizon", "3d").with("top", 1);
/// let answer = store.ask("default", &question)?;
/// assert!(answer.column("sequence").unwrap().all(|sequence| sequence == Value::Text("case-1")));
/// # Ok::<(), portent::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Question {
    name: String,
    options: Options,
    events: Option<Vec<Event>>,
}

impl Question {
    /// The question with this verb's name.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), options: Vec::new(), events: None }
    }

    /// Sets an option. `history` and `test` take the path of any source, or a vector of [`Event`]s.
    pub fn with(mut self, option: impl Into<String>, value: impl Into<Argument>) -> Self {
        self.options.push((option.into(), value.into()));
        self
    }

    /// Gives the question events as `(sequence, time, type)`: the history of a question about the future, or the test
    /// of `evaluate`. They are not stored. For events with attributes, use [`with`](Self::with).
    pub fn events(
        self,
        events: impl IntoIterator<Item = (impl Into<String>, Time, impl Into<String>)>,
    ) -> Self {
        let events = events.into_iter().map(|(sequence, time, kind)| Event::new(sequence, time, kind));
        Self { events: Some(events.collect()), ..self }
    }

    /// `clock` is that of the log, if there is one yet.
    pub(super) fn ask(&self, session: &Session, clock: Option<Clock>) -> Result<Answer> {
        let verb = sql::or_other_verb(&self.name)?;
        let mut options = self.options.clone();
        if let Some(events) = &self.events {
            let option = verb.events_option().ok_or_else(|| {
                Error::usage(message!("«{name}» takes no events", name = verb.name))
                    .with_fix("ingest them into a store, and ask that")
            })?;
            options.push((option.to_owned(), events.clone().into()));
        }
        let (table, told) = with_request(verb, options, clock, |request| session.call(request))?;
        Ok(Answer::new(table, told))
    }
}

/// Builds the request for a verb with these options and runs `work` on it. Also returns the diagnostics.
pub(super) fn with_request<T>(
    verb: Verb,
    options: Options,
    clock: Option<Clock>,
    work: impl FnOnce(&Request) -> Result<T>,
) -> Result<(T, Vec<Diagnostic>)> {
    let told = Arc::new(Kept::default());
    let mut request = Request::new(verb, told.clone());
    for (name, value) in options {
        value.give(&name, &mut request, clock)?;
    }
    request.arguments.check()?;
    Ok((work(&request)?, told.take()))
}
