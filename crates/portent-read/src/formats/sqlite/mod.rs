//! A table, a view or a query of a SQLite database.

mod ocel;
pub mod read_only;

use std::rc::Rc;

use portent_core::error::{Error, Result, message};
use rusqlite::limits::Limit;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, Params};

use crate::detect::columns::choose_table;
use crate::files::input::{Input, unfolds_too_far};
use crate::limits;
use crate::options::FileOptions;
use crate::table::{About, Place, RawTable, Row, Scan, Value, Visit, damaged, quoted};
use read_only::open_read_only;

pub(super) struct Sqlite {
    connection: Rc<Connection>,
    input: Input,
    about: About,
    select: String,
    columns: Vec<String>,
    /// The most rows, and the most bytes in a row. A view can make far more than the file stores.
    most_rows: u64,
    row_bytes: u64,
}

impl Sqlite {
    pub fn open(input: Input, options: &FileOptions) -> Result<Self> {
        let name = &input.name;
        let unreadable = |cause| damaged(name, cause);
        let connection = Rc::new(open_read_only(&input.path).map_err(unreadable)?);
        // All passes share one transaction, so that they see the same rows while another program writes.
        connection.execute_batch("BEGIN").map_err(unreadable)?;
        let tables = "SELECT name FROM sqlite_schema WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*' ORDER BY name";
        let tables = texts(&connection, tables, []).map_err(unreadable)?;
        let size = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size";
        let size: i64 = connection.query_row(size, [], |row| row.get(0)).map_err(unreadable)?;
        let row_bytes = limits::ROW_BYTES.max(size as u64);
        let length = row_bytes.try_into().unwrap_or(i32::MAX);
        connection.set_limit(Limit::SQLITE_LIMIT_LENGTH, length).map_err(unreadable)?;
        // The user's own statement is to blame for its errors, and may give any number of rows.
        let is_query = options.query.is_some();
        let most_rows = if is_query { u64::MAX } else { limits::rows(input.allowance.packed).max(row_bytes) };
        let open = |about: About, select: String| {
            let statement = connection.prepare(&select).map_err(|cause| {
                let wrong = Error::usage(message!("‹query› cannot run on {name}", name));
                if is_query { wrong.because(cause).with_fix("correct the SQL") } else { unreadable(cause) }
            })?;
            if !statement.readonly() || statement.column_count() == 0 {
                return Err(Error::usage("‹query› may only read").with_fix("give one SELECT statement"));
            }
            let columns = statement.column_names().map(str::to_owned).collect();
            let (connection, input) = (connection.clone(), input.clone());
            Ok(Self { connection, input, about, select, columns, most_rows, row_bytes })
        };
        if options.table.is_none()
            && !is_query
            && let Some((about, select)) = ocel::find(name, &connection, &tables, options)?
        {
            return open(about, select);
        }
        options.refuse_object_type(name)?;
        match &options.query {
            Some(query) => open(About::new("SQLite query"), query.clone()),
            None => choose_table(name, &tables, options.table.as_deref(), None, |table| {
                let select = select_in_order(&connection, table).map_err(unreadable)?;
                open(About::new(format!("SQLite table {}", quoted(table))), select)
            }),
        }
    }
}

impl RawTable for Sqlite {
    fn about(&self) -> About {
        self.about.clone()
    }

    fn columns(&self) -> &[String] {
        &self.columns
    }

    fn scan_part(&self, _: usize, columns: &[usize], visit: &mut Visit) -> Scan {
        let file = &self.input.name;
        let unreadable = |cause| damaged(file, cause);
        let mut statement = self.connection.prepare(&self.select).map_err(unreadable)?;
        let mut rows = statement.query([]).map_err(unreadable)?;
        let mut place = Place { file, unit: "row", number: 0 };
        while let Some(row) = rows.next().map_err(unreadable)? {
            let mut values = Vec::with_capacity(columns.len());
            let mut bytes = 0;
            for &column in columns {
                let cell = row.get_ref(column).map_err(unreadable)?;
                bytes += cell.as_bytes().map_or(0, <[u8]>::len) as u64;
                if bytes > self.row_bytes {
                    return Err(unfolds_too_far(file).into());
                }
                values.push(value(cell));
            }
            place.number += 1;
            if place.number > self.most_rows {
                return Err(unfolds_too_far(file).into());
            }
            visit(Row { place, values: Ok(&values) })?;
        }
        Ok(())
    }
}

/// Quotes the name of a table or a column for SQL.
pub fn identifier(name: &str) -> String {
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
    // A table WITHOUT ROWID is stored in its primary key's index, and ignores NOT INDEXED.
    let key =
        "SELECT key.name FROM pragma_index_list(?1) AS key, pragma_table_list(?1) WHERE origin = 'pk' AND wr";
    let key = texts(connection, key, [table])?.into_iter().next();
    let order = key.map_or("NOT INDEXED".to_owned(), |key| format!("INDEXED BY {}", identifier(&key)));
    Ok(format!("SELECT * FROM {} {order}", identifier(table)))
}

/// The first column of a query's rows.
fn texts(connection: &Connection, select: &str, parameters: impl Params) -> rusqlite::Result<Vec<String>> {
    connection.prepare(select)?.query_map(parameters, |row| row.get(0))?.collect()
}
