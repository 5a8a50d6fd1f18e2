//! Writes the values of attributes.

use portent_core::event::{AttributeInfo, AttributeKind as Kind};
use portent_read::{AttributeValue, SequenceTable};
use rusqlite::types::Value;
use rusqlite::{Connection, OptionalExtension};

use super::Export;
use super::append::column_list;
use super::attributes::{self, Owner};
use super::changes::{Changes, Continued};
use super::names::Names;
use crate::error::Result;
use crate::progress::Progress;

/// Turns a source's values into those that are stored.
pub(super) struct Encoder<'a> {
    attributes: &'a [AttributeInfo],
    labels: Names<'a>,
}

impl<'a> Encoder<'a> {
    pub fn new(connection: &'a Connection, attributes: &'a [AttributeInfo]) -> Result<Self> {
        Ok(Self { attributes, labels: Names::new(connection, "log_category")? })
    }

    /// Adds one stored value to `cells` for each attribute.
    pub fn encode(&mut self, values: &[AttributeValue], cells: &mut Vec<Value>) -> Result<()> {
        for (attribute, value) in self.attributes.iter().zip(values) {
            cells.push(match (value, attribute.kind) {
                (AttributeValue::Missing, _) => Value::Null,
                // SQLite stores a whole number in as few bytes as it needs.
                (AttributeValue::Number(number), _)
                    if *number as i64 as f64 == *number && number.abs() < 9e18 =>
                {
                    Value::Integer(*number as i64)
                }
                (AttributeValue::Number(number), _) => Value::Real(*number),
                (AttributeValue::Text(label), Kind::Category) => {
                    Value::Integer(self.labels.id(label)?.into())
                }
                (AttributeValue::Text(id), Kind::Id) if !id.starts_with(['0', '+', '-']) || id == "0" => {
                    id.parse().map_or_else(|_| Value::Text(id.to_string()), Value::Integer)
                }
                (AttributeValue::Text(text), _) => Value::Text(text.to_string()),
            });
        }
        Ok(())
    }
}

/// Gives sequences the values of a table. Returns how many changed.
pub(super) fn load_sequences(
    connection: &Connection,
    table: &SequenceTable,
    export: Export,
    continued: &Continued,
    progress: &dyn Progress,
) -> Result<u64> {
    let before = attributes::list(connection)?;
    let attributes =
        attributes::register(connection, &table.attributes(), Owner::Sequences(&table.location), progress)?;
    let is_new = |own: &AttributeInfo| !before.iter().any(|known| known.id == own.id && known.of_sequences);
    let mut changes = Changes::new(connection, &attributes, is_new);
    let columns = column_list(&attributes);
    let mut select = connection.prepare(&format!("SELECT id{columns} FROM log_sequence WHERE name = ?1"))?;
    let mut encoder = Encoder::new(connection, &attributes)?;
    let mut cells = Vec::new();
    let mut changed = 0;
    let mut take = |name: &str, values: &[AttributeValue]| -> Result<bool> {
        let read = |row: &rusqlite::Row| {
            let stored = (1..=attributes.len()).map(|index| row.get(index));
            Ok((row.get(0)?, stored.collect::<rusqlite::Result<Vec<Value>>>()?))
        };
        let Some((sequence, stored)) = select.query_row([name], read).optional()? else { return Ok(false) };
        cells.clear();
        encoder.encode(values, &mut cells)?;
        let is_known = i64::from(sequence) <= continued.last_known;
        changed += u64::from(changes.of_sequence(sequence, is_known, export.as_of, &stored, &cells)?);
        Ok(true)
    };
    table.read(progress, &mut |name, values| Ok(take(name, values)?))?;
    changes.finish(continued, progress)?;
    Ok(changed)
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;

    use portent_core::event::{CategoryId, EventId, Log, Position, Range, Scope, SequenceId, Time};
    use portent_read::{Data, MemoryLog, Options, Source};

    use super::*;
    use crate::progress::Silent;
    use crate::store::{Admit, Store};

    /// Each event's values, with a category by its name.
    fn read(log: &dyn Log, range: Range, scope: Scope) -> Vec<String> {
        let attributes = log.attributes().unwrap();
        let mut rows = Vec::new();
        let mut visit = |_, values: &[f64]| {
            let text = |(attribute, value): (&AttributeInfo, &f64)| match attribute.kind {
                Kind::Category if !value.is_nan() => {
                    log.category_name(CategoryId(*value as u32)).unwrap().unwrap()
                }
                _ => value.to_string(),
            };
            rows.push(attributes.iter().zip(values).map(text).collect::<Vec<_>>().join(" "));
            ControlFlow::Continue(())
        };
        log.read_attributes(range, scope, &attributes, &mut visit).unwrap();
        rows
    }

    #[test]
    fn a_store_and_a_log_in_memory_give_the_same_values_in_sequence_order() {
        let folder = tempfile::tempdir().unwrap();
        let [events, cases] = ["events", "cases"].map(|name| folder.path().join(name));
        let rows =
            "case,time,type,team,amount,paid,note\nb,9,x,red,2.5,yes,hi\na,5,x,,oops,no,\nb,1,x,,7,,\n";
        std::fs::write(&events, rows).unwrap();
        std::fs::write(&cases, "case,team,age\nb,blue,40\n").unwrap();
        let attributes = Some("all,amount:number".to_owned());
        let options =
            Options { attributes, sequence_attributes: Some(Data::Path(cases)), ..Options::default() };
        let source = Source::of(&Data::Path(events), &options, &Silent).unwrap();
        let store = Store::in_memory().unwrap();
        store.ingest(&[&source], None, Admit::Any, Export::default(), &Silent).unwrap();
        let in_memory = MemoryLog::of(&source, &Silent).unwrap().numbered(&[]);

        let expected = ["blue 7 NaN NaN 40", "red 2.5 1 NaN 40", "NaN NaN 0 NaN NaN"];
        let at = |time| Position::before(SequenceId(1), Time::from_number(time));
        for log in [&store as &dyn Log, &in_memory] {
            assert_eq!(read(log, Range::All, Scope::ALL), expected);
            assert_eq!(read(log, Range::From(at(2.0)), Scope::ALL), [expected[1]]);
            assert_eq!(read(log, Range::Before(at(10.0)), Scope::ALL), [expected[1], expected[0]]);
            assert_eq!(read(log, Range::All, Scope { last_event: EventId(2), ..Scope::ALL }), expected[1..]);
        }
    }
}
