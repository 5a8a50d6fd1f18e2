//! The log and the reports as SQL relations: one list of them, and one thin adapter an engine.

mod attach;
mod catalog;
mod collect;
#[cfg(feature = "duckdb")]
mod duckdb;
mod mistake;
mod reports;
mod script;
mod sqlite;

use std::path::Path;
use std::sync::Arc;

pub(crate) use attach::Attachment;
use catalog::{Catalog, Relation};
use collect::Collector;
use mistake::Mistake;
use reports::Reporter;
use script::Statement;
pub(crate) use script::is_complete;

use portent_core::event::{AttributeInfo, AttributeKind};

use crate::error::Result;
use crate::progress::Progress;
use crate::report::Table;
use crate::report::table::Meaning;
use crate::store::Store;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum EngineName {
    Sqlite,
    Duckdb,
}

trait Engine {
    fn run(&self, statement: &Statement<'_>) -> std::result::Result<Collector, Mistake>;
}

/// An engine that sees one store, one of its models and the user's attached files.
pub(crate) struct Session {
    catalog: Arc<Catalog>,
    engine: Box<dyn Engine>,
}

impl Session {
    pub fn open(
        store_path: &Path,
        model: &str,
        predictor: Option<String>,
        engine: EngineName,
        attachments: &[Attachment],
        progress: Arc<dyn Progress + Send>,
    ) -> Result<Self> {
        let start: fn(&Arc<Catalog>) -> Result<Box<dyn Engine>> = match engine {
            EngineName::Sqlite => |catalog| Ok(Box::new(sqlite::Sqlite::open(catalog)?)),
            #[cfg(feature = "duckdb")]
            EngineName::Duckdb => |catalog| Ok(Box::new(duckdb::DuckDb::open(catalog)?)),
            #[cfg(not(feature = "duckdb"))]
            EngineName::Duckdb => {
                return Err(crate::Error::usage("this portent was built without DuckDB").with_fix(format!(
                    "leave out ‹engine› to use SQLite, or {}",
                    crate::source::GET_DUCKDB
                )));
            }
        };
        let store = Store::open(store_path)?;
        let clock = store.log()?.clock;
        let stored = log_relations(store.upgraded_copy().unwrap_or(store_path), &store.attributes()?)?;
        let mut catalog =
            Catalog::new(Reporter::new(store, model, predictor, progress.clone()), clock, stored);
        for attachment in attachments {
            let relations = attachment.relations(&catalog, &*progress)?;
            catalog.relations.extend(relations);
        }
        let catalog = Arc::new(catalog);
        Ok(Self { engine: start(&catalog)?, catalog })
    }

    /// Runs each statement of a script, and returns the results of those that are queries.
    pub fn run(&self, script: &str) -> Result<Vec<Table>> {
        let statements = script::statements(script);
        if let Some(statement) = statements.iter().find(|statement| statement.writes()) {
            return Err(Mistake::writing(statement).explain(statement, &self.catalog));
        }
        let results: Result<Vec<_>> =
            statements.iter().filter_map(|statement| self.run_one(statement).transpose()).collect();
        let failure = self.catalog.end_query();
        results.map_err(|complaint| failure.unwrap_or(complaint))
    }

    fn run_one(&self, statement: &Statement<'_>) -> Result<Option<Table>> {
        let rows = self.engine.run(statement).map_err(|mistake| mistake.explain(statement, &self.catalog))?;
        let table = rows.finish(self.catalog.clock, |column| self.catalog.meaning(statement, column));
        Ok((!statement.creates_temporary() && !table.columns().is_empty()).then_some(table))
    }

    /// Every relation, with its columns.
    pub fn relations(&self) -> Table {
        Table::of(self.catalog.clock, &self.catalog.relations)
            .text("relation", Relation::signature)
            .text("columns", |relation| relation.column_names().join(", "))
            .finish()
    }
}

/// The store's views of the log.
fn log_relations(store_path: &Path, attributes: &[AttributeInfo]) -> Result<Vec<Relation>> {
    let mut relations = sqlite::relations(store_path, None)?;
    relations.retain(|relation| {
        ["events", "event_details", "sequences", "types"].contains(&relation.name.as_str())
    });
    for relation in &mut relations {
        let attributes = if relation.name == "event_details" { attributes } else { &[] };
        for (name, meaning) in &mut relation.columns {
            let kind =
                attributes.iter().find(|attribute| attribute.name == *name).map(|attribute| attribute.kind);
            *meaning = match (kind, name.as_str()) {
                (Some(AttributeKind::Category | AttributeKind::Text), _) => Some(Meaning::Text),
                // A value that is not of its column's kind is kept as text, so the values decide.
                (Some(_), _) => None,
                (None, "events") => Some(Meaning::Count),
                (None, time) if time.ends_with("time") => Some(Meaning::Time),
                (None, _) => Some(Meaning::Text),
            };
        }
    }
    Ok(relations)
}
