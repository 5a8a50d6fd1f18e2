//! Events in memory, with their attributes.

use portent_core::event::{AttributeKind, Clock};
use portent_read::{self as source, Attribute, MemoryLog};

use super::Time;
use crate::error::{Error, Result};

/// One event, for [`Store::ingest_events`](super::Store::ingest_events) or a question's history.
///
/// ```
/// use portent::{Event, Store, Time};
///
/// let opened = Event::new("case-1", Time::plain(0.0), "opened").with("priority", "high").with("amount", 12.5);
/// assert_eq!(Store::in_memory()?.ingest_events([opened])?.added, 1);
/// # Ok::<(), portent::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Event {
    sequence: String,
    pub(super) time: Time,
    kind: String,
    attributes: Vec<(String, AttributeValue)>,
}

/// The value of an attribute. Text makes a category, `f64` or `i32` a number, `bool` a flag, and a [`Time`] a time.
#[derive(Debug, Clone)]
pub struct AttributeValue(Typed);

#[derive(Debug, Clone)]
enum Typed {
    Category(String),
    Number(f64),
    Flag(bool),
    Time(Time),
}

impl Event {
    /// An event of this type, with no attributes.
    pub fn new(sequence: impl Into<String>, time: Time, kind: impl Into<String>) -> Self {
        Self { sequence: sequence.into(), time, kind: kind.into(), attributes: Vec::new() }
    }

    /// Gives the event an attribute. Every value of one attribute must be of one kind.
    pub fn with(mut self, attribute: impl Into<String>, value: impl Into<AttributeValue>) -> Self {
        self.attributes.push((attribute.into(), value.into()));
        self
    }

    pub(super) fn has_names(&self) -> bool {
        !self.sequence.is_empty() && !self.kind.is_empty()
    }
}

/// From `(sequence, time, type)`.
impl<Sequence: AsRef<str>, Kind: AsRef<str>> From<(Sequence, Time, Kind)> for Event {
    fn from((sequence, time, kind): (Sequence, Time, Kind)) -> Self {
        Self::new(sequence.as_ref(), time, kind.as_ref())
    }
}

impl AttributeValue {
    fn kind(&self) -> AttributeKind {
        match self.0 {
            Typed::Category(_) => AttributeKind::Category,
            Typed::Number(_) => AttributeKind::Number,
            Typed::Flag(_) => AttributeKind::Flag,
            Typed::Time(_) => AttributeKind::Time,
        }
    }

    fn read(self, clock: Clock) -> Result<source::AttributeValue<'static>> {
        use source::AttributeValue::{Missing, Number, Text};
        Ok(match self.0 {
            Typed::Category(label) if !label.is_empty() => Text(label.into()),
            Typed::Number(number) if number.is_finite() => Number(number),
            Typed::Flag(flag) => Number(u8::from(flag).into()),
            Typed::Time(time) => Number(time.on(clock)?.number()),
            Typed::Category(_) | Typed::Number(_) => Missing,
        })
    }
}

macro_rules! value_from {
    ($($kind:ty => $variant:ident),*) => {$(
        impl From<$kind> for AttributeValue {
            fn from(value: $kind) -> Self {
                Self(Typed::$variant(value.into()))
            }
        }
    )*};
}

value_from!(&str => Category, String => Category, f64 => Number, i32 => Number, bool => Flag, Time => Time);

/// The events as a log on this clock.
pub(super) fn log(events: Vec<Event>, clock: Clock) -> Result<MemoryLog> {
    let mut attributes: Vec<Attribute> = Vec::new();
    // A store takes names that differ only in case for one attribute.
    let position = |attributes: &[Attribute], name: &str| {
        attributes.iter().position(|own| own.name.eq_ignore_ascii_case(name))
    };
    for (index, event) in events.iter().enumerate() {
        for (name, value) in &event.attributes {
            let kind = value.kind();
            match position(&attributes, name).map(|column| attributes[column].kind) {
                None if name.is_empty() => {
                    let message = format!("the event at index {index} has an attribute with no name");
                    return Err(Error::data(message).with_fix("give it a name, or leave it out"));
                }
                None => attributes.push(Attribute { name: name.clone(), kind, known_at_end: false }),
                Some(earlier) if earlier != kind => {
                    let (kind, earlier) = (kind.name(), earlier.name());
                    let message = format!(
                        "the attribute {name:?} is a {kind} in the event at index {index}, and a {earlier} before it"
                    );
                    return Err(Error::data(message).with_fix("give all its values one type"));
                }
                Some(_) => {}
            }
        }
    }
    let mut log = MemoryLog::with_attributes(clock, attributes.clone());
    for event in events {
        let mut values = vec![source::AttributeValue::Missing; attributes.len()];
        for (name, value) in event.attributes {
            values[position(&attributes, &name).expect("every name was listed")] = value.read(clock)?;
        }
        log.push_with_values(&event.sequence, event.time.on(clock)?, event.kind, values);
    }
    Ok(log)
}
