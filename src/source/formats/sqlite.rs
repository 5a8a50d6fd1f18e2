//! A table, a view or a query of a SQLite database.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::rc::Rc;
use std::time::Duration;

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use rusqlite::types::ValueRef;
use rusqlite::{Connection, ErrorCode, OpenFlags, OptionalExtension};

use crate::error::{Error, Result};
use crate::source::columns::choose_table;
use crate::source::file_options::FileOptions;
use crate::source::input::Input;
use crate::source::table::{Flow, Place, Row, Table, Value, Visit, damaged, quoted};

pub(super) struct Sqlite {
    database: Rc<Database>,
    /// `None` for a query.
    table: Option<String>,
    select: String,
    columns: Vec<String>,
}

struct Database {
    connection: Connection,
    input: Input,
}

impl Sqlite {
    pub fn open(input: Input, options: &FileOptions) -> Result<Self> {
        let name = input.name.clone();
        let unreadable = |cause| damaged(&name, cause);
        let connection = open_read_only(&input.path).map_err(unreadable)?;
        // One transaction, so that every pass sees the same rows while another program writes.
        connection.execute_batch("BEGIN").map_err(unreadable)?;
        let tables = table_names(&connection).map_err(unreadable)?;
        let database = Rc::new(Database { connection, input });
        match &options.query {
            Some(query) => Self::select(&database, None, query.clone()),
            None => choose_table(&name, &tables, options.table.as_deref(), |table| {
                let select = select_in_order(&database.connection, table).map_err(unreadable)?;
                Self::select(&database, Some(table.to_owned()), select)
            }),
        }
    }

    fn select(database: &Rc<Database>, table: Option<String>, select: String) -> Result<Self> {
        let name = &database.input.name;
        let statement = database.connection.prepare(&select).map_err(|cause| match table {
            Some(_) => damaged(name, cause),
            None => Error::usage(format!("--query cannot run on {name}"))
                .because(cause)
                .with_fix("correct the SQL"),
        })?;
        if !statement.readonly() || statement.column_count() == 0 {
            return Err(Error::usage("--query may only read").with_fix("give one SELECT statement"));
        }
        let columns = statement.column_names().map(str::to_owned).collect();
        Ok(Self { database: database.clone(), table, select, columns })
    }
}

impl Table for Sqlite {
    fn describe(&self) -> String {
        self.table
            .as_ref()
            .map_or("SQLite query".to_owned(), |table| format!("SQLite table {}", quoted(table)))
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
        while let Some(row) = rows.next().map_err(unreadable)? {
            let values = columns.iter().map(|&column| row.get_ref(column).map(value));
            let values = values.collect::<rusqlite::Result<Vec<_>>>().map_err(unreadable)?;
            place.number += 1;
            if visit(Row { place, values: Ok(&values) })? == Flow::Stop {
                return Ok(Flow::Stop);
            }
        }
        Ok(Flow::Continue)
    }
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
    let identifier = |name: &str| format!("\"{}\"", name.replace('"', "\"\""));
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
