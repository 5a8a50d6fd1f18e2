//! The attributes that the option `show` adds to an answer.

use foldhash::HashMap;
use portent_core::event::{AttributeInfo, AttributeKind, Value};
use portent_core::question::Query;

use super::Call;
use crate::error::Result;
use crate::output::table::{Builder, Meaning, Table};

/// Adds each sequence's latest values after the column that names it.
pub(super) fn with_shown(call: &Call, query: &Query, table: Table) -> Result<Table> {
    let Some(names) = call.arguments.text("show") else { return Ok(table) };
    let log = query.log();
    let mut attributes = Vec::new();
    for name in names.split(',') {
        let attribute = log.attribute_named(name.trim())?;
        if !attributes.contains(&attribute) {
            attributes.push(attribute);
        }
    }
    let now = query.options.at.unwrap_or(query.summary.now);
    let mut known: HashMap<String, Vec<Option<Value>>> = HashMap::default();
    table.with_columns_after("sequence", &mut |sequences, taken| {
        // A simulated path is named after its sequence.
        let sequences: Vec<&str> = match call.verb.name {
            "simulate" => {
                sequences.iter().map(|path| path.rsplit_once('#').map_or(*path, |own| own.0)).collect()
            }
            _ => sequences.to_vec(),
        };
        for &name in &sequences {
            if !known.contains_key(name) {
                let id = log.sequence_named(name)?.map(|sequence| sequence.id);
                let value = |own| id.map_or(Ok(None), |id| log.latest_value(id, now, own));
                known.insert(
                    name.to_owned(),
                    attributes.iter().map(value).collect::<std::result::Result<_, _>>()?,
                );
            }
        }
        let rows: Vec<&[Option<Value>]> = sequences.iter().map(|&name| &known[name][..]).collect();
        let mut columns = Table::of(query.model.clock, &rows);
        for (index, attribute) in attributes.iter().enumerate() {
            columns = add(columns, index, attribute, taken);
        }
        Ok(columns.finish())
    })
}

type Columns<'a> = Builder<'a, &'a [Option<Value>]>;

/// An attribute that has the name of one of the answer's own columns gets a suffix.
fn add<'a>(columns: Columns<'a>, index: usize, attribute: &AttributeInfo, taken: &[String]) -> Columns<'a> {
    let is_taken = taken.iter().any(|own| own.eq_ignore_ascii_case(&attribute.name));
    let name = &format!("{}{}", attribute.name, if is_taken { "_attribute" } else { "" });
    match attribute.kind {
        AttributeKind::Number => columns.real(name, Meaning::Real, |row| match row[index] {
            Some(Value::Number(number)) => Some(number),
            _ => None,
        }),
        AttributeKind::Flag => columns.flag(name, |row| match row[index] {
            Some(Value::Flag(flag)) => Some(flag),
            _ => None,
        }),
        AttributeKind::Time => columns.time(name, |row| match row[index] {
            Some(Value::Time(time)) => Some(time),
            _ => None,
        }),
        _ => columns.optional_text(name, |row| row[index].as_ref().map(Value::to_string)),
    }
}
