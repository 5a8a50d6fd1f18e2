//! A log as a model reads it: each event with the codes of its values.

use std::cell::RefCell;
use std::ops::ControlFlow;

use foldhash::HashMap;

use super::{Attribute, Attributes, Encoding};
use crate::error::Result;
use crate::event::{
    AttributeInfo, AttributeKind, AttributeWalk, CategoryId, Clock, EventId, Log, Position, Range, Scope,
    SequenceId, SequenceInfo, Summary, Time, TypeInfo, Value, Walk, Zone,
};
use crate::hyperparameters::HYPER;
use crate::random::is_drawn;

pub struct Reader<'a> {
    log: &'a dyn Log,
    clock: Clock,
    attributes: &'a [Attribute],
    /// The log's columns for those of the model's attributes that it has, and each one's index in the model.
    columns: Vec<AttributeInfo>,
    indices: Vec<usize>,
    /// The code of each label that has been met, by column and value.
    codes: RefCell<HashMap<(usize, u64), u16>>,
    /// In this share of the sequences each attribute is hidden.
    dropout: f64,
}

impl Attributes {
    /// Wraps a log, so that its events carry the codes of these attributes.
    pub fn on<'a>(&'a self, log: &'a dyn Log) -> Result<Reader<'a>> {
        let attributes = &self.used;
        let all = if attributes.is_empty() { Vec::new() } else { log.attributes()? };
        let with_index = |column: AttributeInfo| {
            Some((attributes.iter().position(|attribute| attribute.name == column.name)?, column))
        };
        let (indices, columns): (Vec<_>, Vec<_>) = all.into_iter().filter_map(with_index).unzip();
        let clock = if columns.is_empty() { Clock::Plain } else { log.summary()?.clock };
        Ok(Reader { log, clock, attributes, columns, indices, codes: RefCell::default(), dropout: 0.0 })
    }
}

impl<'a> Reader<'a> {
    /// Hides each attribute in a share of the sequences, for training on a log that has this many in all.
    pub(crate) fn with_dropout(self, sequences: u64) -> Self {
        let can_spare = sequences >= HYPER.attributes.dropout_min_sequences;
        Self { dropout: if can_spare { HYPER.attributes.dropout } else { 0.0 }, ..self }
    }

    /// The attributes that the model reads and this log lacks.
    pub fn missing(&self) -> Vec<&'a str> {
        let lacked = self.attributes.iter().enumerate().filter(|(index, _)| !self.indices.contains(index));
        lacked.map(|(_, attribute)| attribute.name.as_str()).collect()
    }

    /// The values that a sequence was given between its last event and now, each as its attribute's index and its code.
    pub(crate) fn changes(&self, sequence: SequenceId, last: Time, now: Time) -> Result<Vec<(usize, u16)>> {
        if self.columns.is_empty() {
            return Ok(Vec::new());
        }
        let changed = self.log.changed_values(sequence, last..=now, &self.columns)?;
        changed
            .into_iter()
            .map(|(column, value)| Ok((self.indices[column], self.code(column, last, value)?)))
            .collect()
    }

    /// The code of a value. This log may have read the column as another kind than the model's log did, so labels and
    /// numbers are compared as text.
    fn code(&self, column: usize, time: Time, value: f64) -> Result<u16> {
        let attribute = &self.attributes[self.indices[column]];
        let kind = self.columns[column].kind;
        match (&attribute.encoding, kind) {
            _ if value.is_nan() => return Ok(0),
            (Encoding::Quantiles(_), AttributeKind::Time) => {
                return Ok(attribute.code_of_number(self.clock.between(time, Time::from_number(value))));
            }
            (Encoding::Quantiles(_), AttributeKind::Number | AttributeKind::Flag) => {
                return Ok(attribute.code_of_number(value));
            }
            _ => {}
        }
        let key = (column, value.to_bits());
        if let Some(&code) = self.codes.borrow().get(&key) {
            return Ok(code);
        }
        let label = if kind == AttributeKind::Category {
            self.log.category_name(CategoryId(value as u32))?
        } else {
            Some(value.to_string())
        };
        let code = label.and_then(|label| attribute.code_of_text(&label)).unwrap_or(0);
        self.codes.borrow_mut().insert(key, code);
        Ok(code)
    }
}

/// Defines methods that the wrapped log answers as it is.
macro_rules! forward {
    ($($method:ident($($name:ident: $type:ty),*) -> $output:ty;)*) => {$(
        fn $method(&self, $($name: $type),*) -> Result<$output> {
            self.log.$method($($name),*)
        }
    )*};
}

impl Log for Reader<'_> {
    fn walk(&self, range: Range, scope: Scope, visit: Walk) -> Result<()> {
        let mut outcome = Ok(());
        self.log.read_attributes(range, scope, &self.columns, &mut |mut logged, values| {
            for (column, (&index, &value)) in self.indices.iter().zip(values).enumerate() {
                let key = u64::from(logged.position.sequence.0) << 8 | index as u64;
                match self.code(column, logged.position.time, value) {
                    Ok(code) => logged.values[index] = if is_drawn(key, self.dropout) { 0 } else { code },
                    Err(error) => {
                        outcome = Err(error);
                        return ControlFlow::Break(());
                    }
                }
            }
            visit(logged)
        })?;
        outcome
    }

    forward! {
        summary() -> Summary;
        zone() -> Zone;
        types() -> Vec<TypeInfo>;
        sequence_named(name: &str) -> Option<SequenceInfo>;
        each_sequence(visit: &mut dyn FnMut(SequenceInfo) -> Result<()>) -> ();
        latest_sequence_at(time: Time) -> Option<SequenceInfo>;
        first_new_positions(old: Scope, new: Scope) -> Vec<Position>;
        position_of(id: EventId) -> Option<(Position, u64)>;
        attributes() -> Vec<AttributeInfo>;
        read_attributes(range: Range, scope: Scope, attributes: &[AttributeInfo], visit: AttributeWalk) -> ();
        latest_value(sequence: SequenceId, time: Time, attribute: &AttributeInfo) -> Option<Value>;
        category_name(id: CategoryId) -> Option<String>;
        snapshot(read: &mut dyn FnMut()) -> ();
    }
}
