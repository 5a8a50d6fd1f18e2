//! A table, a view or a query of a SQLite database.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::rc::Rc;
use std::time::Duration;

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use rusqlite::limits::Limit;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, ErrorCode, OpenFlags, OptionalExtension};

use super::ocel::{self, sqlite::Ocel};
use crate::error::{Error, Result};
use crate::source::columns::choose_table;
use crate::source::file_options::{FileOptions, FileRecipe};
use crate::source::input::{Input, unfolds_too_far};
use crate::source::limits;
use crate::source::table::{Flow, Place, RawTable, Roles, Row, Value, Visit, damaged, quoted};

pub(super) struct Sqlite {
    database: Rc<Database>,
    origin: Origin,
    select: String,
    columns: Vec<String>,
}

enum Origin {
    Table(String),
    Query,
    /// With the version's name, and which objects are the sequences.
    Ocel(&'static str, ocel::Choice),
}

struct Database {
    connection: Connection,
    input: Input,
    /// The most bytes in a row. A view can make far more than the file stores.
    row_bytes: u64,
}

impl Sqlite {
    pub fn open(input: Input, options: &FileOptions) -> Result<Self> {
        let name = input.name.clone();
        let unreadable = |cause| damaged(&name, cause);
        let connection = open_read_only(&input.path).map_err(unreadable)?;
        // One transaction, so that every pass sees the same rows while another program writes.
        connection.execute_batch("BEGIN").map_err(unreadable)?;
        let tables = table_names(&connection).map_err(unreadable)?;
        let size = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size";
        let size: i64 = connection.query_row(size, [], |row| row.get(0)).map_err(unreadable)?;
        let row_bytes = limits::ROW_BYTES.max(size as u64);
        connection
            .set_limit(Limit::SQLITE_LIMIT_LENGTH, row_bytes.try_into().unwrap_or(i32::MAX))
            .map_err(unreadable)?;
        let database = Rc::new(Database { connection, input, row_bytes });
        if options.table.is_none()
            && options.query.is_none()
            && let Some(log) = Ocel::find(&name, &database.connection, &tables, options)?
        {
            return Self::select(&database, Origin::Ocel(log.name, log.choice), log.select);
        }
        options.refuse_object_type(&name)?;
        match &options.query {
            Some(query) => Self::select(&database, Origin::Query, query.clone()),
            None => choose_table(&name, &tables, options.table.as_deref(), |table| {
                let select = select_in_order(&database.connection, table).map_err(unreadable)?;
                Self::select(&database, Origin::Table(table.to_owned()), select)
            }),
        }
    }

    fn select(database: &Rc<Database>, origin: Origin, select: String) -> Result<Self> {
        let name = &database.input.name;
        let statement = database.connection.prepare(&select).map_err(|cause| match origin {
            Origin::Table(_) | Origin::Ocel(..) => damaged(name, cause),
            Origin::Query => Error::usage(format!("‹query› cannot run on {name}"))
                .because(cause)
                .with_fix("correct the SQL"),
        })?;
        if !statement.readonly() || statement.column_count() == 0 {
            return Err(Error::usage("‹query› may only read").with_fix("give one SELECT statement"));
        }
        let columns = statement.column_names().map(str::to_owned).collect();
        Ok(Self { database: database.clone(), origin, select, columns })
    }
}

impl RawTable for Sqlite {
    fn describe(&self) -> String {
        match &self.origin {
            Origin::Table(table) => format!("SQLite table {}", quoted(table)),
            Origin::Query => "SQLite query".to_owned(),
            Origin::Ocel(version, _) => (*version).to_owned(),
        }
    }

    fn columns(&self) -> &[String] {
        &self.columns
    }

    fn scan(&self, columns: &[usize], visit: &mut Visit) -> Result<Flow> {
        let file = &self.database.input.name;
        let unreadable = |cause| damaged(file, cause);
        let mut statement = self.database.connection.prepare(&self.select).map_err(unreadable)?;
        let mut rows = statement.query([]).map_err(unreadable)?;
        let mut place = Place { file, unit: "row", number: 0 };
        let most_rows = if matches!(self.origin, Origin::Query) {
            u64::MAX
        } else {
            limits::rows(self.database.input.allowance.packed).max(self.database.row_bytes)
        };
        while let Some(row) = rows.next().map_err(unreadable)? {
            let mut values = Vec::with_capacity(columns.len());
            let mut bytes = 0;
            for &column in columns {
                let cell = row.get_ref(column).map_err(unreadable)?;
                bytes += cell.as_bytes().map_or(0, <[u8]>::len) as u64;
                if bytes > self.database.row_bytes {
                    return Err(unfolds_too_far(file));
                }
                values.push(value(cell));
            }
            place.number += 1;
            if place.number > most_rows {
                return Err(unfolds_too_far(file));
            }
            if visit(Row { place, values: Ok(&values) })? == Flow::Stop {
                return Ok(Flow::Stop);
            }
        }
        Ok(Flow::Continue)
    }

    fn roles(&self) -> Roles {
        if matches!(self.origin, Origin::Ocel(..)) { ocel::roles() } else { Roles::default() }
    }

    fn notes(&self) -> Vec<String> {
        if let Origin::Ocel(_, choice) = &self.origin { vec![choice.note.clone()] } else { Vec::new() }
    }

    fn recipe(&self) -> FileRecipe {
        if let Origin::Ocel(_, choice) = &self.origin { choice.recipe() } else { FileRecipe::default() }
    }
}

pub(super) fn identifier(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

fn value(value: ValueRef<'_>) -> Value<'_> {
    match value {
        ValueRef::Null => Value::Null,
        ValueRef::Integer(number) => Value::Integer(number),
        ValueRef::Real(number) => Value::real(number),
        // SQLite keeps whatever bytes it was given, such as those of an imported Windows file.
        ValueRef::Text(bytes) => Value::Text(match str::from_utf8(bytes) {
            Ok(text) => text.into(),
            Err(_) => encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0,
        }),
        ValueRef::Blob(bytes) => Value::bytes(bytes),
    }
}

/// Selects a table's rows in the order they are stored. An index would reorder ties.
fn select_in_order(connection: &Connection, table: &str) -> rusqlite::Result<String> {
    // A table WITHOUT ROWID is its primary key, and pays no heed to NOT INDEXED.
    let key =
        "SELECT key.name FROM pragma_index_list(?1) AS key, pragma_table_list(?1) WHERE origin = 'pk' AND wr";
    let key: Option<String> = connection.query_row(key, [table], |row| row.get(0)).optional()?;
    let order = key.map_or("NOT INDEXED".to_owned(), |key| format!("INDEXED BY {}", identifier(&key)));
    Ok(format!("SELECT * FROM {} {order}", identifier(table)))
}

fn table_names(connection: &Connection) -> rusqlite::Result<Vec<String>> {
    let mut select = connection.prepare(
        "SELECT name FROM sqlite_schema WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*' ORDER BY name",
    )?;
    select.query_map([], |row| row.get(0))?.collect()
}

/// Whether a write-ahead log lies beside the database, perhaps with rows that are not yet in it.
pub(crate) fn has_write_ahead_log(path: &Path) -> bool {
    let mut name = path.canonicalize().unwrap_or_else(|_| path.to_owned()).into_os_string();
    name.push("-wal");
    Path::new(&name).exists()
}

/// Whether reading failed because a database in WAL mode makes files beside itself.
pub(crate) fn needs_writable_folder(error: &rusqlite::Error) -> bool {
    matches!(error.sqlite_error_code(), Some(ErrorCode::CannotOpen | ErrorCode::ReadOnly))
}

/// Opens a database for reading alone, also in a folder that cannot be written to.
pub(crate) fn open_read_only(path: &Path) -> rusqlite::Result<Connection> {
    connect(&read_only_uri(path)?)
}

/// The URI by which SQLite opens or attaches a database for reading alone.
pub(crate) fn read_only_uri(path: &Path) -> rusqlite::Result<String> {
    let name = Path::new(".").join(path);
    let uri =
        format!("file:{}?mode=ro", percent_encode(name.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC));
    // SQLite would make files beside it that only a writer can remove, and that then keep writers out.
    if !is_writable(path) && !has_write_ahead_log(path) && is_in_wal_mode(path) {
        return Ok(uri + "&immutable=1");
    }
    match connect(&uri) {
        // With no log beside it, nobody is writing and the file holds every row.
        Err(error) if needs_writable_folder(&error) && !has_write_ahead_log(path) => Ok(uri + "&immutable=1"),
        other => other.map(|_| uri),
    }
}

#[cfg(unix)]
fn is_writable(path: &Path) -> bool {
    rustix::fs::access(path, rustix::fs::Access::WRITE_OK).is_ok()
}

#[cfg(not(unix))]
fn is_writable(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| !metadata.permissions().readonly())
}

fn is_in_wal_mode(path: &Path) -> bool {
    let mut header = [0; 20];
    File::open(path).and_then(|mut file| file.read_exact(&mut header)).is_ok() && header[19] == 2
}

fn connect(uri: &str) -> rusqlite::Result<Connection> {
    let flags =
        OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let connection = Connection::open_with_flags(uri, flags)?;
    connection.busy_timeout(Duration::from_secs(30))?;
    connection.query_row("SELECT count(*) FROM sqlite_schema", [], |_| Ok(()))?;
    Ok(connection)
}
