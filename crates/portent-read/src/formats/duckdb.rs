//! A table, a view or a query of a DuckDB database.

use std::rc::Rc;
use std::sync::Arc;

use duckdb::arrow::array::{Array, ArrayRef, AsArray, StringArray};
use duckdb::arrow::compute::cast;
use duckdb::arrow::datatypes::{
    DataType, Float64Type, Int64Type, IntervalMonthDayNanoType, IntervalUnit, TimeUnit,
    TimestampMicrosecondType,
};
use duckdb::arrow::error::ArrowError;
use duckdb::arrow::util::display::{ArrayFormatter, FormatOptions};
use duckdb::{AccessMode, Config, Connection};
use portent_core::error::{Error, Result, message};

use super::sqlite::identifier;
use crate::detect::columns::choose_table;
use crate::files::input::Input;
use crate::options::FileOptions;
use crate::table::{About, Place, RawTable, Row, Scan, Value, Visit, damaged, quoted};

pub(super) struct DuckDb {
    connection: Rc<Connection>,
    input: Input,
    format: String,
    select: String,
    columns: Vec<String>,
}

impl DuckDb {
    pub fn open(input: Input, options: &FileOptions) -> Result<Self> {
        let name = &input.name;
        let locked = |cause| {
            Error::data(format!("cannot read {name}"))
                .because(cause)
                .with_fix("close any program that is writing to it, or export the table as Parquet")
        };
        let connection = Rc::new(connect(&input).map_err(locked)?);
        let (names, in_sql) = tables(&connection).map_err(locked)?;
        let open = |format: String, query: &str| -> duckdb::Result<Self> {
            // Only a query can stand in brackets. The line break ends any comment.
            let select = format!("({query}\n)");
            let mut describe = connection.prepare(&format!("DESCRIBE SELECT * FROM {select}"))?;
            let columns = describe.query_map([], |row| row.get(0))?.collect::<duckdb::Result<_>>()?;
            Ok(Self { connection: connection.clone(), input: input.clone(), format, select, columns })
        };
        if let Some(query) = &options.query {
            return open("DuckDB query".to_owned(), query.trim_end().trim_end_matches(';')).map_err(
                |cause| {
                    Error::usage(message!("‹query› cannot run on {name}", name))
                        .because(cause.to_string())
                        .with_fix("give one SELECT statement")
                },
            );
        }
        choose_table(name, &names, options.table.as_deref(), None, |table| {
            let index = names.iter().position(|name| name == table).unwrap_or_default();
            open(format!("DuckDB table {}", quoted(table)), &format!("FROM {}", in_sql[index]))
                .map_err(|cause| damaged(name, cause.to_string()))
        })
    }
}

fn connect(input: &Input) -> duckdb::Result<Connection> {
    let config = Config::default().access_mode(AccessMode::ReadOnly)?.enable_autoload_extension(false)?;
    // An absolute path is never taken for `:memory:` or for an address.
    let path = std::path::absolute(&input.path).unwrap_or_else(|_| input.path.clone());
    Connection::open_with_flags(path, config)
}

/// The tables' names, both as they are shown and as SQL must write them.
fn tables(connection: &Connection) -> duckdb::Result<(Vec<String>, Vec<String>)> {
    let mut select = connection.prepare(
        "SELECT table_schema, table_name FROM information_schema.tables
         WHERE table_catalog = current_database() ORDER BY ALL",
    )?;
    let named = |(schema, table): (String, String)| {
        let in_sql = format!("{}.{}", identifier(&schema), identifier(&table));
        (if schema == "main" { table } else { format!("{schema}.{table}") }, in_sql)
    };
    select.query_map([], |row| Ok(named((row.get(0)?, row.get(1)?))))?.collect()
}

impl RawTable for DuckDb {
    fn about(&self) -> About {
        About::new(&self.format)
    }

    fn columns(&self) -> &[String] {
        &self.columns
    }

    fn scan_part(&self, _: usize, columns: &[usize], visit: &mut Visit) -> Scan {
        let file = &self.input.name;
        let unreadable = |cause: duckdb::Error| damaged(file, cause.to_string());
        // The extra column keeps the statement valid when no other is asked for.
        let wanted: String = columns.iter().map(|column| format!("#{}, ", column + 1)).collect();
        let sql = format!("SELECT {wanted}true FROM {}", self.select);
        let mut statement = self.connection.prepare(&sql).map_err(unreadable)?;
        // The stream's iterator panics on an error, where `step` returns it.
        let _ = statement.stream_arrow([]).map_err(unreadable)?;
        let mut place = Place { file, unit: "row", number: 0 };
        while let Some(batch) = statement.step().map_err(unreadable)? {
            let arrays = simplify(&batch.columns()[..columns.len()]).map_err(|cause| damaged(file, cause))?;
            for row in 0..batch.len() {
                let values: Vec<_> = arrays.iter().map(|array| value(array, row)).collect();
                place.number += 1;
                visit(Row { place, values: Ok(&values) })?;
            }
        }
        Ok(())
    }
}

/// Casts each of DuckDB's arrays to one that [`value`] reads. A date, a list and the like become text.
pub fn simplify(arrays: &[ArrayRef]) -> std::result::Result<Vec<ArrayRef>, ArrowError> {
    let as_text = |array: &ArrayRef| -> std::result::Result<ArrayRef, ArrowError> {
        let formatter = ArrayFormatter::try_new(array, &FormatOptions::new())?;
        let nulls = array.logical_nulls();
        let is_valid = |row| nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row));
        let text = |row| is_valid(row).then(|| formatter.value(row).try_to_string()).transpose();
        Ok(Arc::new((0..array.len()).map(text).collect::<std::result::Result<StringArray, _>>()?))
    };
    let simple = |array: &ArrayRef| match array.data_type() {
        DataType::Utf8 | DataType::Boolean => Ok(array.clone()),
        DataType::Timestamp(_, zone) => {
            cast(array, &DataType::Timestamp(TimeUnit::Microsecond, zone.clone()))
        }
        // A sum of integers has this decimal type. A value past 64 bits is an id, and keeps its digits as text.
        kind if kind.is_integer() || matches!(kind, DataType::Decimal128(_, 0)) => {
            let whole = cast(array, &DataType::Int64)?;
            if whole.null_count() == array.null_count() { Ok(whole) } else { as_text(array) }
        }
        // A duration is in seconds everywhere. A month is 30 days, as in DuckDB's own `epoch`.
        DataType::Interval(IntervalUnit::MonthDayNano) => {
            let seconds = array.as_primitive::<IntervalMonthDayNanoType>().unary::<_, Float64Type>(|span| {
                (30.0 * f64::from(span.months) + f64::from(span.days)) * 86_400.0
                    + span.nanoseconds as f64 / 1e9
            });
            Ok(Arc::new(seconds) as ArrayRef)
        }
        // A decimal with more digits than a float keeps may be an id too.
        DataType::Decimal128(16.., _) => {
            let texts = as_text(array)?;
            let values: Vec<_> =
                texts.as_string::<i32>().iter().map(|text| text.map(Value::number)).collect();
            let is_exact = |value: &Value| match value {
                Value::Integer(number) => number.unsigned_abs() < 1 << 53,
                other => !matches!(other, Value::Text(_)),
            };
            if values.iter().flatten().all(is_exact) {
                return cast(array, &DataType::Float64);
            }
            Ok(Arc::new(values.iter().map(|value| value.as_ref().map(Value::text)).collect::<StringArray>())
                as ArrayRef)
        }
        // The float is widened through its shortest digits, so that 0.1 stays 0.1.
        DataType::Float32 => cast(&as_text(array)?, &DataType::Float64),
        kind if kind.is_numeric() => cast(array, &DataType::Float64),
        _ => as_text(array),
    };
    arrays.iter().map(simple).collect()
}

/// One value of an array from [`simplify`].
pub fn value(array: &ArrayRef, row: usize) -> Value<'_> {
    let micros = || array.as_primitive::<TimestampMicrosecondType>().value(row);
    match array.data_type() {
        _ if array.is_null(row) => Value::Null,
        DataType::Boolean => Value::flag(array.as_boolean().value(row)),
        DataType::Int64 => Value::Integer(array.as_primitive::<Int64Type>().value(row)),
        DataType::Float64 => Value::real(array.as_primitive::<Float64Type>().value(row)),
        DataType::Timestamp(_, Some(_)) => Value::Instant(micros()),
        DataType::Timestamp(_, None) => Value::Local(micros()),
        _ => Value::Text(array.as_string::<i32>().value(row).into()),
    }
}
