//! The columns that a log keeps beside each event's time, type and sequence.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{LoggedEvent, Time};
use crate::error::{Code, Error, Result};
use crate::nearest::Nearest;

/// What an attribute's values are, which decides how a [`Log`](super::Log) gives each as an `f64`.
/// A missing value is NaN.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum AttributeKind {
    /// A label, given as its [`CategoryId`].
    Category,
    Number,
    /// 0 or 1.
    Flag,
    /// A time on the log's clock, given as its [`Time::number`](super::Time::number).
    Time,
    /// Free text, which is always given as missing.
    Text,
    /// A label that hardly ever repeats, which is always given as missing.
    Id,
}

impl AttributeKind {
    pub const ALL: [Self; 6] = [Self::Category, Self::Number, Self::Flag, Self::Time, Self::Text, Self::Id];

    pub fn name(self) -> &'static str {
        match self {
            Self::Category => "category",
            Self::Number => "number",
            Self::Flag => "flag",
            Self::Time => "time",
            Self::Text => "text",
            Self::Id => "id",
        }
    }
}

/// A label's number in one log, from 1. The log's attributes share one numbering.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CategoryId(pub u32);

/// The description of an attribute: a source's column that is kept.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Column {
    /// Its name, which is unique in any letter case.
    pub name: String,
    /// How its values are read.
    pub kind: AttributeKind,
    /// Whether a row's value is known only once its event has ended, as its duration is.
    #[serde(default)]
    pub known_at_end: bool,
}

/// An attribute of one log. Only its name means the same in another.
#[derive(Debug, Clone, PartialEq)]
pub struct AttributeInfo {
    pub id: u32,
    pub name: String,
    pub kind: AttributeKind,
    /// Whether events have their own values of the attribute.
    pub of_events: bool,
    /// Whether sequences have values of it. An event with no value is given that of its sequence.
    pub of_sequences: bool,
    /// Whether a value is known only once its event has ended, and so not at the event's time.
    pub known_at_end: bool,
    /// Whether later exports have changed its values on the earlier events of sequences that went on.
    pub is_rewritten: bool,
}

/// Which events of a log to read.
#[derive(Debug, Clone, Copy)]
pub enum Range {
    /// Every event, in order of position.
    All,
    /// One sequence's events from this position on.
    From(super::Position),
    /// One sequence's events before this position, latest first.
    Before(super::Position),
}

/// Takes each event with its values, and says whether to go on.
pub type AttributeWalk<'a> = &'a mut dyn FnMut(LoggedEvent, &[f64]) -> std::ops::ControlFlow<()>;

/// One value of an attribute, as a person would read it.
#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    Text(String),
    Number(f64),
    Flag(bool),
    Time(Time),
}

impl Value {
    /// The value that a log gives as this number. `label` finds a category's name.
    pub fn of_number(
        kind: AttributeKind,
        number: f64,
        label: impl FnOnce(CategoryId) -> Result<Option<String>>,
    ) -> Result<Option<Self>> {
        Ok(match kind {
            AttributeKind::Number => Some(Self::Number(number)),
            AttributeKind::Flag => Some(Self::Flag(number != 0.0)),
            AttributeKind::Time => Some(Self::Time(Time::from_number(number))),
            _ => label(CategoryId(number as u32))?.map(Self::Text),
        })
    }

    /// Whether a user means this value by this text. An empty text stands for no value.
    pub fn is_written(value: Option<&Self>, text: &str) -> bool {
        match value {
            None => text.is_empty(),
            Some(Self::Text(own)) => own == text,
            Some(&Self::Number(own)) => text.trim().parse() == Ok(own),
            Some(&Self::Flag(own)) => Self::flag(text) == Some(own),
            Some(Self::Time(_)) => false,
        }
    }

    /// Reads a flag as a user types it.
    pub(crate) fn flag(text: &str) -> Option<bool> {
        match text.to_ascii_lowercase().as_str() {
            "true" | "yes" | "y" | "t" | "1" => Some(true),
            "false" | "no" | "n" | "f" | "0" => Some(false),
            _ => None,
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Text(text) => text.fmt(formatter),
            Self::Number(number) => number.fmt(formatter),
            Self::Flag(flag) => flag.fmt(formatter),
            Self::Time(time) => time.number().fmt(formatter),
        }
    }
}

/// The error for an attribute's name that is not among `names`.
pub(crate) fn no_such<'a>(name: &'a str, names: impl Iterator<Item = &'a str>) -> Error {
    let mut nearest = Nearest::new(name);
    match names.inspect(|name| nearest.offer(name)).count() {
        0 => Error::new(Code::NotFound, format!("there is no attribute named {name:?}, nor any other"))
            .with_fix("«ingest» a source with more columns, and «train»"),
        _ => nearest.error("attribute"),
    }
}
