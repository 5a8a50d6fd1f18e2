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

use crate::error::{Error, Result, message};
use crate::output::Table;
use crate::output::table::Meaning;
use crate::session::parameters::{Group, Parameter, Takes, choice, one};
use crate::session::verbs::shared::PREDICTORS;
use crate::session::{Action, Request, Session, Verb, verbs};
use crate::store::Store;

pub(crate) const VERB: Verb = Verb {
    name: "sql",
    summary: "Query the events and the predictions in SQL",
    details: "`events`, `types`, `sequences` and `associations` are tables. `next_event`, `timeline`, \
        `explain_event`, `surprises`, `bursts`, `overdue` and `expected_value` are table functions, which cover every \
        sequence when they are given none. Queries cannot change the store or an attached file.\n\n\
        With no query, this reads one from standard input, or at a terminal opens a shell.",
    examples: &[
        "portent sql \"SELECT type, probability FROM next_event('case-17') ORDER BY rank LIMIT 3\"",
        "portent sql --attach owners=owners.csv \"SELECT * FROM next_event() JOIN owners USING (sequence)\"",
        "portent sql --file weekly.sql -o weekly.parquet",
    ],
    parameters: &[Group::of(&[
        one("query", "QUERY")
            .help("The query, a .sql file that holds it, or - for standard input")
            .positional(),
        choice("engine", "ENGINE", &[("sqlite", ""), ("duckdb", "")])
            .help("SQLite is built in; DuckDB needs a build with the feature `duckdb` or `duckdb-bundled`")
            .default("sqlite"),
        choice("predictor", "PREDICTOR", PREDICTORS)
            .help("Which predictor answers the table functions [default: the last stage trained]"),
        Parameter::new("attach", Takes::Each("NAME=FILE")).help(
            "Add your own data: a Parquet or CSV file as the table NAME, a SQLite file's tables as \
             NAME.TABLE",
        ),
    ])],
    relations: &[],
    action: Action::Read(one_result),
};

/// Any verb by its name: this one, or one of the session's own.
pub(crate) fn or_other_verb(name: &str) -> Result<Verb> {
    if name == VERB.name { Ok(VERB) } else { verbs::named(name) }
}

/// The result of one query, or with none the list of relations.
fn one_result(session: &Session, request: &Request) -> Result<Table> {
    let database = Database::open(session, request)?;
    let Some(query) = request.arguments.text("query") else { return Ok(database.relations()) };
    let [table] = database.run(query)?.try_into().map_err(|results: Vec<Table>| {
        let count = results.len();
        Error::usage(message!("«sql» returns one result, and there are {count} queries", count))
            .with_fix("give one query, which may follow statements that create temporary tables")
    })?;
    Ok(table)
}

trait Engine {
    fn run(&self, statement: &Statement<'_>) -> std::result::Result<Collector, Mistake>;
}

/// An engine that sees one store, one of its models and the user's attached files.
pub(crate) struct Database {
    catalog: Arc<Catalog>,
    engine: Box<dyn Engine>,
}

impl Database {
    pub fn open(session: &Session, request: &Request) -> Result<Self> {
        let attachments = request.arguments.texts("attach").iter().map(|text| Attachment::parse(text));
        let attachments = attachments.collect::<Result<Vec<_>>>()?;
        let engine = request.arguments.choice("engine", &["sqlite", "duckdb"]);
        let start: fn(&Arc<Catalog>) -> Result<Box<dyn Engine>> = match engine {
            #[cfg(feature = "duckdb")]
            Some("duckdb") => |catalog| Ok(Box::new(duckdb::DuckDb::open(catalog)?)),
            #[cfg(not(feature = "duckdb"))]
            Some("duckdb") => {
                let fix =
                    message!("leave out ‹engine› to use SQLite, or {get}", get = portent_read::GET_DUCKDB);
                return Err(Error::usage("this portent was built without DuckDB").with_fix(fix));
            }
            _ => |catalog| Ok(Box::new(sqlite::Sqlite::open(catalog)?)),
        };
        let path = session.path()?;
        let store = Store::open(path)?;
        session.require_pinned(&store)?;
        let clock = store.log()?.clock;
        let stored = log_relations(store.copy.as_deref().unwrap_or(path), &store.attributes()?)?;
        let mut catalog = Catalog::new(Reporter::new(session, store, request), clock, stored);
        for attachment in attachments {
            let relations = attachment.relations(&mut catalog, request.progress())?;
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
        // An engine reports an interruption as a mistake in the query.
        self.catalog.progress().check_interrupt()?;
        results.map_err(|complaint| failure.unwrap_or(complaint))
    }

    fn run_one(&self, statement: &Statement<'_>) -> Result<Option<Table>> {
        let rows = self.engine.run(statement).map_err(|mistake| mistake.explain(statement, &self.catalog))?;
        let table = rows.finish(self.catalog.clock, |column| self.catalog.meaning(statement, column));
        Ok((!statement.creates_temporary() && !table.columns.is_empty()).then_some(table))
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
        ["events", "event_details", "attribute_changes", "sequences", "types", "questions"]
            .contains(&relation.name.as_str())
    });
    for relation in &mut relations {
        let attributes = if relation.name == "event_details" { attributes } else { &[] };
        for (name, meaning) in &mut relation.columns {
            let kind =
                attributes.iter().find(|attribute| attribute.name == *name).map(|attribute| attribute.kind);
            *meaning = match (kind, name.as_str()) {
                (Some(AttributeKind::Category | AttributeKind::Text), _) => Some(Meaning::Text),
                // A value that is not of its column's kind is kept as text, so the values decide.
                (Some(_), _) | (None, "value") => None,
                (None, "events") => Some(Meaning::Count),
                (None, time) if time.ends_with("time") => Some(Meaning::Time),
                (None, _) => Some(Meaning::Text),
            };
        }
    }
    Ok(relations)
}
