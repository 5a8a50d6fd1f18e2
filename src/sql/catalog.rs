//! Every relation of a database, and the rows that the running query has asked for.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use portent_core::event::Clock;

use super::reports::{Report, Reporter, reports};
use super::script::Statement;
use super::sqlite;
use crate::error::Error;
use crate::output::Table;
use crate::output::table::Meaning;
use crate::progress::Progress;

/// How many results a query keeps. A join asks for the same ones again and again.
const KEPT_RESULTS: usize = 16;

/// What a table function was called with, in the order of its parameters. `None` is the default.
pub(super) type Arguments = Vec<Option<String>>;

/// A table or a table function.
pub(crate) struct Relation {
    /// The `--attach` name of the database that it lies in.
    pub(super) schema: Option<String>,
    pub(super) name: String,
    /// Each column's name, and its meaning where that is fixed.
    pub(super) columns: Vec<(String, Option<Meaning>)>,
    pub(super) origin: Origin,
}

pub(super) enum Origin {
    /// Computed from the model.
    Report(Report),
    /// A table or view of the same name in a SQLite file.
    Stored(PathBuf),
    /// Read from a file when the database was opened.
    Loaded(Arc<Table>),
}

impl Relation {
    /// A relation with the columns of `shape`.
    pub(super) fn like(shape: &Table, name: &str, origin: Origin) -> Self {
        let columns = shape.columns.iter().map(|column| (column.name.clone(), Some(column.meaning)));
        Self { schema: None, name: name.to_owned(), columns: columns.collect(), origin }
    }

    pub(super) fn parameters(&self) -> &'static [&'static str] {
        match self.origin {
            Origin::Report(report) => report.relation.parameters,
            _ => &[],
        }
    }

    /// How a query names it, such as `crm.owners` or `timeline(sequence, horizon)`.
    pub fn signature(&self) -> String {
        match (&self.schema, self.parameters()) {
            (Some(schema), _) => format!("{schema}.{}", self.name),
            (None, []) => self.name.clone(),
            (None, parameters) => format!("{}({})", self.name, parameters.join(", ")),
        }
    }

    pub fn column_names(&self) -> Vec<&str> {
        self.columns.iter().map(|(name, _)| name.as_str()).collect()
    }
}

/// What both engines see. They call back into it, DuckDB from threads of its own.
pub(super) struct Catalog {
    pub clock: Clock,
    pub relations: Vec<Relation>,
    state: Mutex<State>,
}

struct State {
    reporter: Reporter,
    /// The cached results, with the most recently used last.
    results: Vec<(usize, Arguments, Arc<Table>)>,
    /// An engine keeps only an error's text, so the error waits here with its cause and fix.
    failure: Option<Error>,
}

impl Catalog {
    /// The store's own relations, and then the reports.
    pub fn new(reporter: Reporter, clock: Clock, stored: Vec<Relation>) -> Self {
        let reports = reports().map(|report| {
            Relation::like(&(report.relation.columns)(clock), report.relation.name, Origin::Report(report))
        });
        let relations = stored.into_iter().chain(reports).collect();
        let state = Mutex::new(State { reporter, results: Vec::new(), failure: None });
        Self { clock, relations, state }
    }

    pub fn progress(&self) -> Arc<dyn Progress + Send> {
        self.state().reporter.progress.clone()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The rows of the relation with this index. On an error, [`Catalog::end_query`] returns the error with its cause and fix.
    pub fn rows(&self, index: usize, arguments: Arguments) -> Result<Arc<Table>, String> {
        let state = &mut *self.state();
        let kept = state.results.iter().position(|result| result.0 == index && result.1 == arguments);
        let relation = &self.relations[index];
        let table = match (kept, &relation.origin) {
            (Some(position), _) => Ok(state.results.remove(position).2),
            (None, Origin::Report(report)) => state.reporter.run(*report, &arguments).map(Arc::new),
            (None, Origin::Stored(file)) => sqlite::read_table(file, relation, self.clock).map(Arc::new),
            (None, Origin::Loaded(table)) => Ok(table.clone()),
        };
        let table = table.map_err(|error| state.failure.insert(error).to_string())?;
        if state.results.len() == KEPT_RESULTS {
            state.results.remove(0);
        }
        state.results.push((index, arguments, table.clone()));
        Ok(table)
    }

    /// Forgets the model and the results, so that the next query sees the store as it is then.
    /// Returns the error of a relation that failed.
    pub fn end_query(&self) -> Option<Error> {
        let mut state = self.state();
        state.reporter.forget();
        state.results.clear();
        state.failure.take()
    }

    /// The clock of a relation's time columns. An attached file may have instants beside a plain log.
    pub fn clock_of(&self, relation: &Relation) -> Clock {
        if let Origin::Loaded(table) = &relation.origin { table.clock } else { self.clock }
    }

    /// The relations that a statement names.
    pub fn used_by<'a>(&'a self, statement: &'a Statement<'_>) -> impl Iterator<Item = &'a Relation> {
        self.relations.iter().filter(|relation| statement.find(&relation.name).is_some())
    }

    /// What a result's column means, if it comes straight from a relation.
    pub fn meaning(&self, statement: &Statement<'_>, column: &str) -> Option<Meaning> {
        let mut columns = self.used_by(statement).flat_map(|relation| &relation.columns);
        if statement.defines(column) { None } else { columns.find(|(name, _)| name == column)?.1 }
    }
}
