//! The user's own files, as relations.

use std::path::PathBuf;
use std::sync::Arc;

use portent_core::event::Clock;
use portent_read::{self as source, ClockText, Data, FileOptions, Signature, open_table};

use super::catalog::{Catalog, Origin, Relation};
use super::collect::Collector;
use super::sqlite;
use crate::error::{Error, Result, message};
use crate::output::Table;
use crate::output::table::Value;
use crate::progress::Progress;
use crate::session::parameters::invalid;

/// `--attach NAME=FILE`.
#[derive(Debug, Clone)]
pub(crate) struct Attachment {
    name: String,
    pub file: PathBuf,
}

impl Attachment {
    pub fn parse(text: &str) -> Result<Self> {
        let parts = text.split_once('=').filter(|(name, file)| !name.is_empty() && !file.is_empty());
        let fix = "give a name and a file, as in owners=owners.csv";
        let (name, file) = parts.ok_or_else(|| invalid("attach", &format!("{text:?}"), fix))?;
        Ok(Self { name: name.to_owned(), file: file.into() })
    }

    /// The relations that the file adds to a catalog. A built-in relation of its name makes way, unless it is a part of
    /// the log, so that a script keeps working when a later version adds one.
    pub(super) fn relations(&self, catalog: &mut Catalog, progress: &dyn Progress) -> Result<Vec<Relation>> {
        let reserved = [
            "main",
            "temp",
            "memory",
            "system",
            sqlite::STORE,
            "events",
            "event_details",
            "types",
            "sequences",
        ];
        catalog.relations.retain(|own| {
            own.schema.is_some()
                || matches!(own.origin, Origin::Loaded(_))
                || !own.name.eq_ignore_ascii_case(&self.name)
        });
        let taken =
            catalog.relations.iter().map(|relation| relation.schema.as_deref().unwrap_or(&relation.name));
        if taken.chain(reserved).any(|name| name.eq_ignore_ascii_case(&self.name)) {
            let (name, file) = (&self.name, self.file.display());
            let fix = message!("choose another, as in ‹attach› my_{name}={file}", name, file);
            return Err(Error::usage(format!("the name `{name}` is taken")).with_fix(fix));
        }
        match Signature::of_file(&self.file) {
            Some(Signature::Sqlite) => sqlite::relations(&self.file, Some(&self.name)),
            Some(Signature::Duckdb) => {
                Err(Error::data(format!("cannot attach {}, a DuckDB database", self.file.display()))
                    .with_fix("export the table that you need as Parquet"))
            }
            _ => {
                let file = open_table(&Data::Path(self.file.clone()), &FileOptions::default(), progress)?;
                let table = Arc::new(load(&*file)?);
                Ok(vec![Relation::like(&table, &self.name, Origin::Loaded(table.clone()))])
            }
        }
    }
}

/// Reads a whole file into memory, the same for either engine.
fn load(file: &dyn source::RawTable) -> Result<Table> {
    let columns: Vec<_> = (0..file.columns().len()).collect();
    let scan = |visit: &mut dyn FnMut(usize, &source::Value<'_>)| {
        source::finished(file.scan(&columns, &mut |row: source::Row<'_>| {
            let values = row.values.map_err(|fault| {
                portent_core::error::Error::data(format!("{}: {fault}", row.place))
                    .with_fix("mend the row, or remove it")
            })?;
            for (column, value) in values.iter().enumerate() {
                visit(column, value);
            }
            Ok(())
        }))
    };
    // A column of text takes another type only if all of it does. Names that join to the log's stay text.
    let is_name = |name: &String| ["sequence", "type"].contains(&name.to_lowercase().as_str());
    let has_types = file.about().is_parquet;
    let mut stays_text: Vec<_> = file.columns().iter().map(|name| has_types || is_name(name)).collect();
    if !has_types {
        let mut kinds = vec![None; columns.len()];
        scan(&mut |column, value| {
            if matches!(value, source::Value::Text(_)) && !stays_text[column] && !value.text().is_empty() {
                let kind = typed(&value.text()).map(|value| value.instant().is_some());
                stays_text[column] = kind.is_none() || *kinds[column].get_or_insert(kind) != kind;
            }
        })?;
    }
    let mut collector = Collector::new(file.columns());
    scan(&mut |column, value| match value {
        source::Value::Text(_) if !stays_text[column] => {
            collector.push(typed(&value.text()).unwrap_or(Value::Null))
        }
        _ => collector.push_raw(value),
    })?;
    Ok(collector.finish(Clock::Calendar, |_| None))
}

/// The number or instant that a text stands for beyond doubt. `007`, `+15550100` and `1E5` may be codes.
fn typed(text: &str) -> Option<Value<'static>> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let is_plain = whole == "-0" || whole.parse::<i64>().is_ok_and(|number| number.to_string() == whole);
    if is_plain && fraction.is_empty() {
        text.parse().ok().map(Value::Integer)
    } else if is_plain || text.contains("e-") {
        text.parse().ok().map(Value::Real)
    } else if text.contains(':') && text.get(4..5) == Some("-") {
        Clock::Calendar.parse_time(text).ok().map(Value::Instant)
    } else {
        None
    }
}
