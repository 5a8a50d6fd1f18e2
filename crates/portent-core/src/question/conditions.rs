//! Conditions on the attributes of the sequences that a query is about.

use std::cell::Cell;

use crate::error::{Error, Result};
use crate::event::{AttributeInfo, AttributeKind, Log, SequenceId, Time, Value};

/// A sequence must have one of the given values of each attribute.
pub(super) struct Conditions<'a> {
    /// Each attribute with its values, and for each value whether a sequence has had it.
    wanted: Vec<(AttributeInfo, Values<'a>)>,
}

type Values<'a> = Vec<(&'a str, Cell<bool>)>;

impl<'a> Conditions<'a> {
    pub fn new(log: &dyn Log, pairs: &'a [(String, String)]) -> Result<Self> {
        let mut wanted: Vec<(AttributeInfo, Values)> = Vec::new();
        for (name, value) in pairs {
            let attribute = log.attribute_named(name)?;
            if attribute.kind == AttributeKind::Time {
                return Err(Error::usage(format!(
                    "the attribute {name:?} holds times, which are seldom equal"
                ))
                .with_fix("add it with ‹show›, and choose among the rows of the result"));
            }
            let value = (value.as_str(), Cell::new(false));
            match wanted.iter_mut().find(|own| own.0 == attribute) {
                Some(own) => own.1.push(value),
                None => wanted.push((attribute, vec![value])),
            }
        }
        Ok(Self { wanted })
    }

    /// Whether a sequence's latest values at a time meet the conditions.
    pub fn hold(&self, log: &dyn Log, sequence: SequenceId, now: Time) -> Result<bool> {
        let mut all_hold = true;
        for (attribute, values) in &self.wanted {
            let own = log.latest_value(sequence, now, attribute)?;
            let mut holds = false;
            for (_, was_seen) in values.iter().filter(|value| Value::is_written(own.as_ref(), value.0)) {
                was_seen.set(true);
                holds = true;
            }
            all_hold &= holds;
        }
        Ok(all_hold)
    }

    /// The attributes and values that no sequence has had so far.
    pub fn unseen(&self) -> impl Iterator<Item = (&str, &str)> {
        self.wanted.iter().flat_map(|(attribute, values)| {
            values.iter().filter(|value| !value.1.get()).map(|value| (attribute.name.as_str(), value.0))
        })
    }
}
