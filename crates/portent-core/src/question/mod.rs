//! What every question shares: the outcome that is asked about, the sequences, the time, and each one's past.

mod conditions;
mod end_table;
mod examples;
pub(crate) mod excerpts;
mod limit;
mod lookback;
mod names;
mod origins;
mod outcome;
pub(crate) mod segment;
mod spells;
pub(crate) mod stream;
#[cfg(test)]
mod tests;
mod windows;

use conditions::Conditions;
pub(crate) use end_table::EndTable;
pub use examples::{examples, usual_length};
pub use limit::{Limit, Limits, OwnLimit};
pub use lookback::Lookback;
pub use names::{Types, sequence_named};
pub use origins::Origin;
use origins::Origins;
pub(crate) use outcome::censoring_weights;
pub use outcome::{Label, Outcome, Status, Target};
pub(crate) use spells::{Change, Spells};
pub use windows::Windows;

use std::collections::BTreeSet;

use crate::error::Result;
use crate::event::{Event, Log, SequenceId, Summary, Tail, Time, TypeId};
use crate::features::attributes::Reader;
use crate::model::{Model, Predictor};

/// Which sequences a query is about.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum Sequences {
    /// The sequence with the latest event.
    #[default]
    Latest,
    Named(String),
    All,
    /// The sequences that are not over.
    Open,
    /// The sequences that no type of event has ended, however long they have been silent.
    Unended,
}

impl Sequences {
    fn is_single(&self) -> bool {
        !matches!(self, Self::All | Self::Open | Self::Unended)
    }
}

/// What every question about the future shares.
#[derive(Debug, Clone, Default)]
pub struct QueryOptions {
    pub sequences: Sequences,
    /// Default: the log's end for open tails, the sequence's last event for cut ones.
    pub at: Option<Time>,
    /// The types of events to suppose now.
    pub supposed: Vec<String>,
    /// The values of attributes to suppose, by name.
    pub set: Vec<(String, String)>,
    /// Only the sequences that have these values of attributes, by name. Of one attribute's values, any will do.
    pub conditions: Vec<(String, String)>,
    /// Default: the last stage trained.
    pub predictor: Option<Predictor>,
}

/// Facts about the answers to a query, from which its title and warnings are made.
#[derive(Debug, Clone, Default)]
pub struct QuerySummary {
    pub sequences: u64,
    /// The origin, if the query was about one sequence.
    pub only: Option<Origin>,
    /// The number of sequences that were left out as over, and of those, the ones whose last type does not say so.
    pub over: u64,
    pub over_by_silence: u64,
    /// The number of sequences that were left out since they have no limit, and some of the values that they have.
    pub without_limit: u64,
    pub unlisted: BTreeSet<String>,
    /// The number of past events whose type the model has not learned.
    pub unseen: u64,
    /// The longest time that any origin has left until the question's limit.
    pub longest_left: f64,
}

/// A query, checked against a log and a model.
pub struct Query<'a> {
    reader: Reader<'a>,
    /// The supposed values: each attribute's index, and its code.
    set: Vec<(usize, u16)>,
    conditions: Conditions<'a>,
    pub model: &'a Model,
    pub options: &'a QueryOptions,
    pub predictor: Predictor,
    pub summary: Summary,
    pub types: Types<'a>,
    supposed: Vec<TypeId>,
}

impl<'a> Query<'a> {
    /// `log` holds the pasts. It must number its types as the model's vocabulary does.
    pub fn new(log: &'a dyn Log, model: &'a Model, options: &'a QueryOptions) -> Result<Self> {
        let predictor = options.predictor.or(model.trained()).unwrap_or(Predictor::Fitted);
        model.tracker(predictor)?;
        let types = Types::new(log, model)?;
        let supposed = options.supposed.iter().map(|name| types.kind(name)).collect::<Result<_>>()?;
        let mut set = Vec::new();
        for (name, value) in &options.set {
            set.extend(model.attributes.encode(name, value)?);
        }
        Ok(Self {
            reader: model.attributes.on(log)?,
            set,
            conditions: Conditions::new(log, &options.conditions)?,
            model,
            options,
            predictor,
            summary: log.summary()?,
            types,
            supposed,
        })
    }

    /// The log that holds the pasts, with each event's values.
    pub fn log(&self) -> &dyn Log {
        &self.reader
    }

    /// The attributes that the model reads and the log lacks.
    pub fn missing_attributes(&self) -> Vec<&str> {
        self.reader.missing()
    }

    /// The attributes and values of the conditions that no sequence has had, of those that were read so far.
    pub fn unseen_values(&self) -> Vec<(&str, &str)> {
        self.conditions.unseen().collect()
    }

    /// Whether a sequence meets the conditions at a time.
    pub(crate) fn includes(&self, sequence: SequenceId, time: Time) -> Result<bool> {
        self.conditions.hold(self.log(), sequence, time)
    }

    /// Whether the query is about one sequence.
    pub fn is_single(&self) -> bool {
        self.options.sequences.is_single()
    }

    /// The time at which the query is asked, unless each sequence has its own.
    pub fn common_now(&self) -> Result<Option<Time>> {
        Ok(match (self.options.at, self.model.tail, &self.options.sequences) {
            (Some(at), ..) => Some(at),
            (None, Tail::Cut, Sequences::Named(name)) => Some(sequence_named(self.log(), name)?.last_time),
            (None, Tail::Cut, _) if !self.is_single() && self.summary.sequences > 1 => None,
            _ => Some(self.summary.now),
        })
    }

    pub(crate) fn lookback(&self) -> Lookback<'a> {
        Lookback::new(self.model, &[self.predictor])
    }

    pub(crate) fn origins(&self) -> Origins<'_, 'a> {
        Origins::new(self)
    }

    /// A sequence's past with the values that have changed since its last event, and with what the query supposes.
    fn present(&self, sequence: SequenceId, past: &[Event], now: Time) -> Result<Vec<Event>> {
        let mut events = past.to_vec();
        if let Some(last) = past.last() {
            for (index, code) in self.reader.changes(sequence, last.time, now)? {
                suppose(self.model, &mut events, index, code);
            }
        }
        events.extend(self.supposed.iter().map(|&kind| Event::new(now, kind)));
        for &(index, code) in &self.set {
            suppose(self.model, &mut events, index, code);
        }
        Ok(events)
    }
}

/// Gives a past an attribute's value: all along if the attribute is fixed or made missing, and else at its last event.
pub(crate) fn suppose(model: &Model, events: &mut [Event], index: usize, code: u16) {
    let count = if model.attributes.used[index].is_fixed || code == 0 { events.len() } else { 1 };
    for event in events.iter_mut().rev().take(count) {
        event.values[index] = code;
    }
}
