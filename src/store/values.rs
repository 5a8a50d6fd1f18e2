//! Writes the values of attributes.

use portent_core::event::{AttributeInfo, AttributeKind as Kind};
use portent_read::{AttributeValue, SequenceTable};
use rusqlite::types::Value;
use rusqlite::{Connection, OptionalExtension, Statement};

use super::attributes::{self, Owner, column};
use super::names::Names;
use crate::error::{Error, Result};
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

/// Gives stored events the values that they lack, from rows of the table `incoming`. A value that an event
/// has stays, since a later export may show what was not known at the time.
pub(super) struct Filler<'a> {
    /// A cheap query for whether an event lacks any value that its row has, and the update that fills them in.
    statements: Option<[Statement<'a>; 2]>,
    pub filled: u64,
}

impl<'a> Filler<'a> {
    pub fn new(connection: &'a Connection, attributes: &[AttributeInfo]) -> Result<Self> {
        let is_gain = |attribute: &AttributeInfo| {
            let column = column(attribute);
            // Text in a column of another kind is a value that could not be read, or that had another kind.
            format!(
                "(log_event.{column} IS NULL AND incoming.{column} IS NOT NULL
                  OR typeof(log_event.{column}) = 'text' AND typeof(incoming.{column}) IN ('integer', 'real'))"
            )
        };
        let set = |attribute: &AttributeInfo| {
            format!("{0} = iif({1}, incoming.{0}, log_event.{0})", column(attribute), is_gain(attribute))
        };
        let sets: Vec<String> = attributes.iter().map(set).collect();
        let gains: Vec<String> = attributes.iter().map(is_gain).collect();
        // A list, because a chain of a thousand ORs is deeper than SQLite allows.
        let pair = "log_event.id = ?1 AND incoming.id = ?2";
        let select =
            format!("SELECT 1 FROM log_event, incoming WHERE {pair} AND 1 IN ({})", gains.join(", "));
        let update = format!("UPDATE log_event SET {} FROM incoming WHERE {pair}", sets.join(", "));
        let statements = match attributes {
            [] => None,
            _ => Some([connection.prepare(&select)?, connection.prepare(&update)?]),
        };
        Ok(Self { statements, filled: 0 })
    }

    pub fn fill(&mut self, event: i64, row: i64) -> Result<()> {
        if let Some([select, update]) = &mut self.statements
            && select.exists((event, row))?
        {
            self.filled += update.execute((event, row))? as u64;
        }
        Ok(())
    }
}

/// Gives sequences the values of a table, in the place of any that they had. Returns how many changed.
pub(super) fn load_sequences(
    connection: &Connection,
    table: &SequenceTable,
    progress: &dyn Progress,
) -> Result<u64> {
    let attributes =
        attributes::register(connection, &table.attributes(), Owner::Sequences(&table.location), progress)?;
    let columns: Vec<String> = attributes.iter().map(column).collect();
    let marks: Vec<String> = (0..columns.len()).map(|index| format!("?{}", index + 1)).collect();
    let update = format!(
        "UPDATE log_sequence SET ({0}) = ({1}) WHERE id = ?{2} AND ({0}) IS NOT ({1})",
        columns.join(", "),
        marks.join(", "),
        columns.len() + 1
    );
    let mut update = (!columns.is_empty()).then(|| connection.prepare(&update)).transpose()?;
    let mut select = connection.prepare("SELECT id FROM log_sequence WHERE name = ?1")?;
    let mut encoder = Encoder::new(connection, &attributes)?;
    let mut cells = Vec::new();
    let mut changed = 0;
    table.read(progress, &mut |name, values| {
        let id = select.query_row([name], |row| row.get(0)).optional().map_err(Error::from)?;
        let Some(id) = id else { return Ok(false) };
        if let Some(update) = &mut update {
            encoder.encode(values, &mut cells)?;
            cells.push(Value::Integer(id));
            changed +=
                update.execute(rusqlite::params_from_iter(cells.drain(..))).map_err(Error::from)? as u64;
        }
        Ok(true)
    })?;
    if changed > 0 {
        attributes::revise(connection, &attributes)?;
    }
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
        store.ingest(&[&source], None, Admit::Any, &Silent).unwrap();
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
