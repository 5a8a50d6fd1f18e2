//! Any question, as a program asks it.

use std::time::Duration;

use super::call::Context;
use super::notes::Notes;
use super::questions::Definition;
use super::{Answer, Time};
use crate::error::{Error, Result};
use crate::log::ClockText;
use crate::source::MemoryLog;
use crate::store::Store;

/// One of the `portent` command's questions, such as `next`, `timeline` or `evaluate`, with its options.
///
/// An option has the name of its flag, with underscores for dashes. A wrong name or value is an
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
    options: Vec<(String, Argument)>,
    events: Option<Vec<(String, Time, String)>>,
}

/// The value of an option. It is made from text, a number, a `bool`, a [`Duration`], a [`Time`], or
/// an array or vector of text.
#[derive(Debug, Clone)]
pub struct Argument(Given);

#[derive(Debug, Clone)]
enum Given {
    Flag(bool),
    Texts(Vec<String>),
    Time(Time),
}

impl Question {
    /// The question with this verb's name.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), options: Vec::new(), events: None }
    }

    /// Sets an option.
    pub fn with(mut self, option: impl Into<String>, value: impl Into<Argument>) -> Self {
        self.options.push((option.into(), value.into()));
        self
    }

    /// Gives it events as `(sequence, time, type)`: the history of a question about the future, or
    /// the test of `evaluate`. They are not stored.
    pub fn events(
        self,
        events: impl IntoIterator<Item = (impl Into<String>, Time, impl Into<String>)>,
    ) -> Self {
        let events = events.into_iter().map(|(sequence, time, kind)| (sequence.into(), time, kind.into()));
        Self { events: Some(events.collect()), ..self }
    }

    pub(super) fn ask(
        &self,
        model: &portent_core::model::Model,
        store: Option<(&Store, &str)>,
        zone: jiff::tz::TimeZone,
        notes: Notes,
    ) -> Result<Answer> {
        let question = Definition::named(&self.name)?;
        let mut arguments = question.arguments().in_zone(zone);
        for (name, Argument(given)) in &self.options {
            match given {
                Given::Flag(true) => arguments.switch_on(name)?,
                Given::Flag(false) => arguments.parameter(name).map(drop)?,
                Given::Texts(texts) => arguments.set(name, texts)?,
                Given::Time(time) => arguments.set(name, [model.clock.format_time(time.on(model.clock)?)])?,
            }
        }
        let mut log = MemoryLog::new(model.clock);
        for (sequence, time, kind) in self.events.iter().flatten() {
            log.push(sequence, time.on(model.clock)?, kind);
        }
        if self.events.is_some() && question.events_option().is_none() {
            return Err(Error::usage(format!("«{}» takes no events", self.name))
                .with_fix("ingest them into a store, and ask that"));
        }
        let events = self.events.is_some().then_some(&log);
        let table = Context { model, store, progress: &notes }.ask(question, arguments, events)?;
        Ok(Answer::new(table, notes.into_vec()))
    }
}

impl From<bool> for Argument {
    fn from(flag: bool) -> Self {
        Self(Given::Flag(flag))
    }
}

impl From<Time> for Argument {
    fn from(time: Time) -> Self {
        Self(Given::Time(time))
    }
}

impl From<Duration> for Argument {
    fn from(duration: Duration) -> Self {
        format!("{}s", duration.as_secs_f64()).into()
    }
}

impl<T: Into<String>> From<Vec<T>> for Argument {
    fn from(texts: Vec<T>) -> Self {
        Self(Given::Texts(texts.into_iter().map(Into::into).collect()))
    }
}

impl<T: Into<String>, const N: usize> From<[T; N]> for Argument {
    fn from(texts: [T; N]) -> Self {
        Vec::from(texts).into()
    }
}

macro_rules! as_text {
    ($($kind:ty),*) => {$(
        impl From<$kind> for Argument {
            fn from(value: $kind) -> Self {
                Self(Given::Texts(vec![value.to_string()]))
            }
        }
    )*};
}

as_text!(&str, String, i32, i64, u32, u64, usize, f64);
