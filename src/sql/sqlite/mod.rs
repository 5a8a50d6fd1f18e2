//! The built-in engine.

mod vtab;

use std::path::Path;
use std::sync::Arc;

use portent_core::event::{Clock, Time};
use portent_read::identifier;
use portent_read::sqlite::{open_read_only, read_only_uri};
use rusqlite::hooks::{AuthAction, AuthContext, Authorization};
use rusqlite::types::ValueRef;
use rusqlite::{Connection, ErrorCode};

use super::Engine;
use super::catalog::{Catalog, Origin, Relation};
use super::collect::{Collector, hex};
use super::mistake::{About, Mistake};
use super::script::Statement;
use crate::error::{Error, Result};
use crate::output::Table;
use crate::output::table::Value;

/// The name under which the store's file is attached.
pub(super) const STORE: &str = "store";

/// A database in memory, to which every file is attached for reading alone.
pub(super) struct Sqlite(Connection);

impl Sqlite {
    pub fn open(catalog: &Arc<Catalog>) -> Result<Self> {
        Self::connect(catalog).map_err(|cause| {
            Error::data("cannot set up SQLite")
                .because(cause)
                .with_fix("check the files of ‹attach›, of which at most nine may be SQLite databases")
        })
    }

    fn connect(catalog: &Arc<Catalog>) -> rusqlite::Result<Self> {
        let mut connection = Connection::open_in_memory()?;
        let mut attached = Vec::new();
        for (index, relation) in catalog.relations.iter().enumerate() {
            let schema = relation.schema.as_deref().unwrap_or(STORE);
            match &relation.origin {
                Origin::Stored(_) if attached.contains(&schema) => {}
                Origin::Stored(file) => {
                    connection.execute("ATTACH ?1 AS ?2", (read_only_uri(file)?, schema))?;
                    attached.push(schema);
                }
                Origin::Report(_) | Origin::Loaded(_) => vtab::create(&connection, catalog, index)?,
            }
        }
        // SQLite would read a misspelt "column" as a string.
        connection.set_db_config(rusqlite::config::DbConfig::SQLITE_DBCONFIG_DQS_DML, false)?;
        connection.authorizer(Some(allow_reading))?;
        // A recursive query may never end by itself.
        let progress = catalog.progress();
        connection.progress_handler(100_000, Some(move || progress.check_interrupt().is_err()))?;
        Ok(Self(connection))
    }
}

/// Lets a statement read anything, and change only the connection's temporary database.
fn allow_reading(context: AuthContext<'_>) -> Authorization {
    const PRAGMAS: [&str; 7] = [
        "table_info",
        "table_xinfo",
        "table_list",
        "index_list",
        "index_info",
        "database_list",
        "function_list",
    ];
    let allowed = match context.action {
        AuthAction::Select
        | AuthAction::Read { .. }
        | AuthAction::Function { .. }
        | AuthAction::Recursive => true,
        AuthAction::Pragma { pragma_name, .. } => {
            PRAGMAS.iter().any(|name| name.eq_ignore_ascii_case(pragma_name))
        }
        // SQLite reports the first use of a built-in table function, such as `json_each`, as this update.
        AuthAction::Update { table_name: "sqlite_master", .. } => true,
        _ => context.database_name == Some("temp"),
    };
    if allowed { Authorization::Allow } else { Authorization::Deny }
}

impl Engine for Sqlite {
    fn run(&self, statement: &Statement<'_>) -> std::result::Result<Collector, Mistake> {
        collect(&self.0, statement.text()).map_err(|error| mistake(error, statement))
    }
}

fn collect(connection: &Connection, sql: &str) -> rusqlite::Result<Collector> {
    let mut select = connection.prepare(sql)?;
    let width = select.column_count();
    let mut collector = Collector::new(select.column_names());
    let mut rows = select.query([])?;
    while let Some(row) = rows.next()? {
        for column in 0..width {
            match row.get_ref(column)? {
                ValueRef::Null => collector.push(Value::Null),
                ValueRef::Integer(whole) => collector.push(Value::Integer(whole)),
                ValueRef::Real(real) => collector.push(Value::Real(real)),
                ValueRef::Blob(bytes) => collector.push(Value::Text(&hex(bytes))),
                ValueRef::Text(bytes) => {
                    let text = String::from_utf8_lossy(bytes);
                    collector.push(instant(&text).map_or(Value::Text(&text), Value::Instant));
                }
            }
        }
    }
    Ok(collector)
}

/// The instant, if the text is one exactly as we write them, so that nothing is lost in reading it.
fn instant(text: &str) -> Option<Time> {
    const SHAPE: &[u8] = b"0000-00-00T00:00:00.000000Z";
    let fits = |(byte, &mark): (u8, &u8)| if mark == b'0' { byte.is_ascii_digit() } else { byte == mark };
    if text.len() != SHAPE.len() || !text.bytes().zip(SHAPE).all(fits) || &text[17..19] == "60" {
        return None;
    }
    let micros = text.parse::<jiff::Timestamp>().ok()?.as_microsecond();
    Some(Time::from_micros(micros)).filter(|time| time.micros() == micros)
}

fn mistake(error: rusqlite::Error, statement: &Statement<'_>) -> Mistake {
    if matches!(
        error.sqlite_error_code(),
        Some(ErrorCode::AuthorizationForStatementDenied | ErrorCode::ReadOnly)
    ) {
        return Mistake::writing(statement);
    }
    let (message, offset) = match error {
        rusqlite::Error::SqlInputError { msg, offset, .. } => (msg, usize::try_from(offset).ok()),
        other => (other.to_string(), None),
    };
    let offset = offset.or((message == "incomplete input").then(|| statement.text().len()));
    let name_after = |start: &str| {
        let name = message.strip_prefix(start)?.split(" - should this be").next()?;
        Some(name.trim_matches('"').to_owned())
    };
    let about = (name_after("no such table: ").map(About::Relation))
        .or_else(|| name_after("no such column: ").map(About::Column))
        .unwrap_or(About::Other);
    Mistake { message, offset: offset.map(|offset| statement.offset() + offset), about }
}

/// Every table and view of a SQLite file.
pub(super) fn relations(file: &Path, schema: Option<&str>) -> Result<Vec<Relation>> {
    let list = || {
        let connection = open_read_only(file)?;
        let mut names = connection.prepare(
            "SELECT name FROM sqlite_schema WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*' ORDER BY 1",
        )?;
        let mut relations = Vec::new();
        for name in names.query_map([], |row| row.get(0))? {
            let name: String = name?;
            // A broken view, or a table that needs an extension, must not hide the others.
            if let Ok(select) = connection.prepare(&format!("SELECT * FROM {}", identifier(&name))) {
                let columns = select.column_names().map(|column| (column.to_owned(), None)).collect();
                let schema = schema.map(str::to_owned);
                relations.push(Relation { schema, name, columns, origin: Origin::Stored(file.to_owned()) });
            }
        }
        Ok(relations)
    };
    list().map_err(|cause| unreadable(file, cause))
}

/// A whole table of a SQLite file, for an engine that does not read such files.
pub(super) fn read_table(file: &Path, relation: &Relation, clock: Clock) -> Result<Table> {
    let select = format!("SELECT * FROM {}", identifier(&relation.name));
    let rows = open_read_only(file).and_then(|connection| collect(&connection, &select));
    let known = |column: &str| relation.columns.iter().find(|(name, _)| name == column)?.1;
    Ok(rows.map_err(|cause| unreadable(file, cause))?.finish(clock, known))
}

fn unreadable(file: &Path, cause: rusqlite::Error) -> Error {
    Error::data(format!("cannot read {}", file.display()))
        .because(cause)
        .with_fix("check the file with `sqlite3 FILE 'PRAGMA integrity_check'`")
}
