//! A log held in memory.

use foldhash::HashMap;
use portent_core::error::Result;
use portent_core::event::{self, AttributeKind, Clock, SliceLog, Time, TypeInfo};
use portent_core::progress::Progress;

use super::events::{Events, Record};
use crate::attribute::{Attribute, AttributeValue};

/// Events in memory, in the order they were given.
#[derive(Debug, Clone)]
pub struct MemoryLog {
    clock: Clock,
    events: Vec<(String, Time, String)>,
    attributes: Vec<Attribute>,
    /// For each attribute, each event's value.
    values: Vec<Vec<AttributeValue<'static>>>,
}

impl MemoryLog {
    /// An empty log with these attributes.
    pub fn with_attributes(clock: Clock, attributes: Vec<Attribute>) -> Self {
        Self { clock, events: Vec::new(), values: vec![Vec::new(); attributes.len()], attributes }
    }

    /// Reads a whole source. It holds the events that an empty store would take from it.
    pub fn of(source: &dyn Events, progress: &dyn Progress) -> Result<Self> {
        let mut log = Self::with_attributes(source.clock(), source.attributes());
        // For each identity: how many are held, the last part that had it, and how often that part did.
        let mut seen: HashMap<(String, u64, String), (u64, usize, u64)> = HashMap::default();
        for part in 0..source.parts() {
            source.read(part, progress, &mut |record| {
                if source.parts() > 1 {
                    let identity =
                        (record.sequence.to_owned(), record.time.number().to_bits(), record.kind.to_owned());
                    let (held, last_part, occurrence) = seen.entry(identity).or_default();
                    *occurrence = if *last_part == part { *occurrence + 1 } else { 1 };
                    *last_part = part;
                    if *occurrence <= *held {
                        return Ok(());
                    }
                    *held += 1;
                }
                let values = record.attributes.iter().map(AttributeValue::owned).collect();
                log.push_with_values(record.sequence, record.time, record.kind.to_owned(), values);
                Ok(())
            })?;
        }
        if let Some(table) = source.sequence_table() {
            let columns: Vec<usize> =
                table.attributes().into_iter().map(|attribute| log.column_of(attribute)).collect();
            let mut events: HashMap<&str, Vec<usize>> = HashMap::default();
            for (index, (sequence, ..)) in log.events.iter().enumerate() {
                events.entry(sequence).or_default().push(index);
            }
            table.read(progress, &mut |sequence, values| {
                for &event in events.get(sequence).into_iter().flatten() {
                    for (&column, value) in columns.iter().zip(values) {
                        if log.values[column][event] == AttributeValue::Missing {
                            log.values[column][event] = value.owned();
                        }
                    }
                }
                Ok(events.contains_key(sequence))
            })?;
        }
        Ok(log)
    }

    fn column_of(&mut self, attribute: Attribute) -> usize {
        self.attributes.iter().position(|own| own.name == attribute.name).unwrap_or_else(|| {
            self.attributes.push(attribute);
            self.values.push(vec![AttributeValue::Missing; self.events.len()]);
            self.values.len() - 1
        })
    }

    /// Adds an event with a value for each attribute.
    pub fn push_with_values(
        &mut self,
        sequence: &str,
        time: Time,
        kind: String,
        values: Vec<AttributeValue<'static>>,
    ) {
        self.events.push((sequence.to_owned(), time, kind));
        for (values, value) in self.values.iter_mut().zip(values) {
            values.push(value);
        }
    }

    /// Whether the log has no events.
    pub fn is_empty(&self) -> bool {
        self.events.is_empty()
    }

    /// The log as the core reads it. The `known` types keep their ids.
    pub fn numbered(&self, known: &[TypeInfo]) -> SliceLog {
        let records =
            self.events.iter().map(|(sequence, time, kind)| event::Record { sequence, time: *time, kind });
        let mut log = SliceLog::new(self.clock, &records.collect::<Vec<_>>(), known);
        for (attribute, values) in self.attributes.iter().zip(&self.values) {
            let is_text =
                matches!(attribute.kind, AttributeKind::Category | AttributeKind::Text | AttributeKind::Id);
            let number = |value: &AttributeValue| match value {
                AttributeValue::Number(number) => *number,
                AttributeValue::Text(label) if is_text => log.add_category(label).0.into(),
                _ => f64::NAN,
            };
            let values = values.iter().map(number).collect();
            log.add_attribute(attribute.clone(), values);
        }
        log
    }
}

impl Events for MemoryLog {
    fn name(&self) -> &str {
        "the log in memory"
    }

    fn clock(&self) -> Clock {
        self.clock
    }

    fn expected(&self) -> Option<u64> {
        Some(self.events.len() as u64)
    }

    fn attributes(&self) -> Vec<Attribute> {
        self.attributes.clone()
    }

    fn read(&self, _: usize, _: &dyn Progress, visit: &mut dyn FnMut(Record) -> Result<()>) -> Result<()> {
        self.events.iter().enumerate().try_for_each(|(index, (sequence, time, kind))| {
            let attributes: Vec<AttributeValue> =
                self.values.iter().map(|values| values[index].clone()).collect();
            visit(Record {
                sequence,
                time: *time,
                kind,
                other_time: None,
                key: None,
                attributes: &attributes,
            })
        })
    }
}
