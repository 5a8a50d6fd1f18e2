//! A table, a view or a query of a SQLite database.

mod ocel;
pub mod read_only;

use std::rc::Rc;

use portent_core::error::{Error, Result, message};
use rusqlite::limits::Limit;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OptionalExtension};

use crate::detect::columns::choose_table;
use crate::files::input::{Input, unfolds_too_far};
use crate::limits;
use crate::options::FileOptions;
use crate::table::{About, Place, RawTable, Row, Scan, Value, Visit, damaged, quoted};
use ocel::Ocel;
use read_only::open_read_only;

pub(super) struct Sqlite {
    database: Rc<Database>,
    about: About,
    /// Whether the user wrote the statement, which is then to blame for its errors and may give any number of rows.
    is_query: bool,
    select: String,
    columns: Vec<String>,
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
        // All passes share one transaction, so that they see the same rows while another program writes.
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
            return Self::select(&database, log.about, log.select, false);
        }
        options.refuse_object_type(&name)?;
        match &options.query {
            Some(query) => Self::select(&database, About::new("SQLite query"), query.clone(), true),
            None => choose_table(&name, &tables, options.table.as_deref(), None, |table| {
                let select = select_in_order(&database.connection, table).map_err(unreadable)?;
                Self::select(&database, About::new(format!("SQLite table {}", quoted(table))), select, false)
            }),
        }
    }

    fn select(database: &Rc<Database>, about: About, select: String, is_query: bool) -> Result<Self> {
        let name = &database.input.name;
        let statement = database.connection.prepare(&select).map_err(|cause| {
            if !is_query {
                return damaged(name, cause);
            }
            Error::usage(message!("‹query› cannot run on {name}", name))
                .because(cause)
                .with_fix("correct the SQL")
        })?;
        if !statement.readonly() || statement.column_count() == 0 {
            return Err(Error::usage("‹query› may only read").with_fix("give one SELECT statement"));
        }
        let columns = statement.column_names().map(str::to_owned).collect();
        Ok(Self { database: database.clone(), about, is_query, select, columns })
    }
}

impl RawTable for Sqlite {
    fn about(&self) -> About {
        self.about.clone()
    }

    fn columns(&self) -> &[String] {
        &self.columns
    }

    fn scan(&self, columns: &[usize], visit: &mut Visit) -> Scan {
        let file = &self.database.input.name;
        let unreadable = |cause| damaged(file, cause);
        let mut statement = self.database.connection.prepare(&self.select).map_err(unreadable)?;
        let mut rows = statement.query([]).map_err(unreadable)?;
        let mut place = Place { file, unit: "row", number: 0 };
        let most_rows = if self.is_query {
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
                    return Err(unfolds_too_far(file).into());
                }
                values.push(value(cell));
            }
            place.number += 1;
            if place.number > most_rows {
                return Err(unfolds_too_far(file).into());
            }
            visit(Row { place, values: Ok(&values) })?;
        }
        Ok(())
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
