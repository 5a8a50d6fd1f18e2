//! The DuckDB engine. It opens no file: every relation reaches it as Arrow batches.

mod vtab;

use std::sync::Arc;

use duckdb::{Config, Connection};
use portent_read::identifier;

use super::Engine;
use super::catalog::{Catalog, Relation};
use super::collect::Collector;
use super::mistake::{About, Mistake};
use super::script::Statement;
use crate::error::{Error, Result};

pub(super) struct DuckDb {
    connection: Connection,
    catalog: Arc<Catalog>,
    /// Where large sorts and joins spill. The default would be the user's working folder.
    _scratch: tempfile::TempDir,
}

impl DuckDb {
    pub fn open(catalog: &Arc<Catalog>) -> Result<Self> {
        Self::connect(catalog).map_err(|cause| {
            Error::data("cannot set up DuckDB").because(cause).with_fix("leave out ‹engine› to use SQLite")
        })
    }

    fn connect(
        catalog: &Arc<Catalog>,
    ) -> std::result::Result<Self, Box<dyn std::error::Error + Send + Sync>> {
        let scratch = tempfile::tempdir()?;
        let config = Config::default()
            .enable_autoload_extension(false)?
            .threads(rayon::current_num_threads() as i64)?
            .with("temp_directory", scratch.path().to_string_lossy())?;
        let connection = Connection::open_in_memory_with_flags(config)?;
        connection.register_table_function_with_extra_info::<vtab::Rows, _>(vtab::NAME, catalog)?;
        // Only a library with the ICU extension has a time zone to set; any other is in UTC already.
        let _ = connection.execute_batch("SET TimeZone = 'UTC'");
        connection.execute_batch(
            "SET errors_as_json = true; SET enable_external_access = false; SET lock_configuration = true",
        )?;
        Ok(Self { connection, catalog: catalog.clone(), _scratch: scratch })
    }

    fn query(&self, statement: &Statement<'_>) -> duckdb::Result<Collector> {
        // Defining a view reads its rows, to learn their types, so only those that are needed are defined.
        let lists_all = ["show", "information_schema"].iter().any(|word| statement.find(word).is_some());
        for (index, relation) in self.catalog.relations.iter().enumerate() {
            if lists_all || statement.find(&relation.name).is_some() {
                self.connection.execute_batch(&definition(index, relation))?;
            }
        }
        let mut select = self.connection.prepare(statement.text())?;
        let schema = select.query_arrow([])?.get_schema();
        let mut collector = Collector::new(schema.fields().iter().map(|field| field.name()));
        while let Some(batch) = select.step()? {
            vtab::collect(&batch, &mut collector)
                .map_err(|cause| duckdb::Error::ToSqlConversionFailure(cause.into()))?;
        }
        Ok(collector)
    }
}

/// A view, or for a function a macro, since only macros have optional parameters by position.
fn definition(index: usize, relation: &Relation) -> String {
    let name = identifier(&relation.name);
    let each = |suffix: &str| {
        relation.parameters().iter().map(|name| identifier(name) + suffix).collect::<Vec<_>>().join(", ")
    };
    let rows = format!("FROM {}({index}, [{}])", vtab::NAME, each("::VARCHAR"));
    match relation.schema.as_deref().map(identifier) {
        Some(schema) => {
            format!("CREATE SCHEMA IF NOT EXISTS {schema}; CREATE OR REPLACE VIEW {schema}.{name} AS {rows}")
        }
        None if relation.parameters().is_empty() => format!("CREATE OR REPLACE VIEW {name} AS {rows}"),
        None => format!("CREATE OR REPLACE MACRO {name}({}) AS TABLE {rows}", each(" := NULL")),
    }
}

impl Engine for DuckDb {
    fn run(&self, statement: &Statement<'_>) -> std::result::Result<Collector, Mistake> {
        self.query(statement).map_err(|error| mistake(&error.to_string(), statement))
    }
}

fn mistake(report: &str, statement: &Statement<'_>) -> Mistake {
    let fields: serde_json::Value =
        report.find('{').and_then(|start| serde_json::from_str(&report[start..]).ok()).unwrap_or_default();
    let field = |name: &str| fields[name].as_str();
    let message = field("exception_message").unwrap_or(report);
    let name = field("name").unwrap_or_default().to_owned();
    let about = match field("error_subtype") {
        Some("COLUMN_NOT_FOUND") => About::Column(name),
        Some("MISSING_ENTRY") if field("type").is_some_and(|kind| kind.starts_with("Table")) => {
            About::Relation(name)
        }
        _ => About::Other,
    };
    // If our error lists the names that exist, DuckDB's suggestions are cut off, since they name its internals.
    let message = if let About::Other = about { message } else { message.lines().next().unwrap_or(message) };
    let offset = field("position").and_then(|position| position.parse::<usize>().ok());
    let message = match message.contains("lateral join column") {
        true => "in DuckDB an argument cannot be a column: call the function with no sequence, and join"
            .to_owned(),
        false => {
            message.trim_end().trim_end_matches(['!', '.']).split_whitespace().collect::<Vec<_>>().join(" ")
        }
    };
    Mistake { message, offset: offset.map(|offset| statement.offset() + offset), about }
}
