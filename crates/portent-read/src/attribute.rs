//! The columns that are kept beside an event's time, type and sequence.

use std::borrow::Cow;

pub use portent_core::event::Column as Attribute;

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
