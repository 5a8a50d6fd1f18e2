//! The columns that are kept beside an event's time, type and sequence.

use std::borrow::Cow;

use portent_core::event::AttributeKind;
use serde::{Deserialize, Serialize};

/// A column that is kept.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Attribute {
    /// Its name, which is unique in any letter case.
    pub name: String,
    /// How its values are read.
    pub kind: AttributeKind,
    /// Whether a row's value is known only once its event has ended, as its duration is.
    #[serde(default)]
    pub known_at_end: bool,
}

/// One event's value of one attribute.
#[derive(Debug, Clone, PartialEq)]
pub enum AttributeValue<'a> {
    /// An empty cell.
    Missing,
    /// A number, a flag or a time.
    Number(f64),
    /// A label, an id or free text, or a value that is not of its attribute's kind.
    Text(Cow<'a, str>),
}

impl AttributeValue<'_> {
    pub(crate) fn owned(&self) -> AttributeValue<'static> {
        match self {
            Self::Missing => AttributeValue::Missing,
            Self::Number(number) => AttributeValue::Number(*number),
            Self::Text(text) => AttributeValue::Text(text.to_string().into()),
        }
    }
}
