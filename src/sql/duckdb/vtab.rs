//! Rows into DuckDB and out of it. DuckDB's crate has its own version of Arrow, so values are copied.

use std::error::Error;
use std::sync::{Arc, Mutex, PoisonError};

use duckdb::arrow::array::{
    Array, ArrayRef, AsArray, BooleanArray, Float64Array, Int64Array, RecordBatch, StringArray, StructArray,
    TimestampMicrosecondArray,
};
use duckdb::arrow::error::ArrowError;
use duckdb::core::{DataChunkHandle, LogicalTypeHandle, LogicalTypeId};
use duckdb::vtab::{BindInfo, InitInfo, TableFunctionInfo, VTab, record_batch_to_duckdb_data_chunk};
use portent_core::event::Time;
use portent_read::duckdb::{simplify, value};

use crate::output::Table;
use crate::output::table::{Row, Value};
use crate::sql::catalog::Catalog;
use crate::sql::collect::Collector;

/// `portent_rows(index, [arguments])` gives the rows of the catalog's relation with that index.
pub(super) const NAME: &str = "portent_rows";

/// The most rows that DuckDB takes at once.
const CHUNK_ROWS: usize = 2048;

pub(super) struct Rows;

impl VTab for Rows {
    type BindData = Arc<Table>;
    /// The batch and the row in it that come next.
    type InitData = Mutex<(usize, usize)>;

    fn parameters() -> Option<Vec<LogicalTypeHandle>> {
        Some(vec![LogicalTypeId::Bigint.into(), LogicalTypeHandle::list(&LogicalTypeId::Varchar.into())])
    }

    fn bind(bind: &BindInfo) -> Result<Arc<Table>, Box<dyn Error>> {
        // SAFETY: the function is registered with an `Arc<Catalog>`, which DuckDB keeps as long as the function.
        let catalog = unsafe { &*bind.get_extra_info::<Arc<Catalog>>() };
        let index = bind.get_parameter(0).to_int64() as usize;
        let given = bind.get_parameter(1).to_list().unwrap_or_default();
        if catalog.relations.get(index).is_none_or(|relation| relation.parameters().len() != given.len()) {
            return Err(format!("{NAME} is internal").into());
        }
        let arguments = given.iter().map(|value| (!value.is_null()).then(|| value.to_string())).collect();
        let table = catalog.rows(index, arguments)?;
        for field in table.schema().fields() {
            let kind = match field.data_type() {
                arrow_schema::DataType::Utf8 => LogicalTypeId::Varchar,
                arrow_schema::DataType::Boolean => LogicalTypeId::Boolean,
                arrow_schema::DataType::Int64 => LogicalTypeId::Bigint,
                // In UTC. A zoned timestamp would need the ICU extension for its arithmetic.
                arrow_schema::DataType::Timestamp(..) => LogicalTypeId::Timestamp,
                _ => LogicalTypeId::Double,
            };
            bind.add_result_column(field.name(), kind.into());
        }
        bind.set_cardinality(table.batches.iter().map(|batch| batch.num_rows() as u64).sum(), true);
        Ok(table)
    }

    fn init(_: &InitInfo) -> Result<Self::InitData, Box<dyn Error>> {
        Ok(Mutex::default())
    }

    fn func(call: &TableFunctionInfo<Self>, output: &mut DataChunkHandle) -> Result<(), Box<dyn Error>> {
        let mut next = call.get_init_data().lock().unwrap_or_else(PoisonError::into_inner);
        let (number, start) = *next;
        let Some(batch) = call.get_bind_data().batches.get(number) else {
            output.set_len(0);
            return Ok(());
        };
        let end = batch.num_rows().min(start + CHUNK_ROWS);
        *next = if end == batch.num_rows() { (number + 1, 0) } else { (number, end) };
        let columns = batch.schema_ref().fields().iter().enumerate().map(|(column, field)| {
            let values = (start..end).map(|index| Row { batch, index }.value(column));
            (field.name(), array(field.data_type(), values))
        });
        record_batch_to_duckdb_data_chunk(&RecordBatch::try_from_iter(columns)?, output)
    }
}

fn array<'a>(kind: &arrow_schema::DataType, values: impl Iterator<Item = Value<'a>>) -> ArrayRef {
    match kind {
        arrow_schema::DataType::Utf8 => Arc::new(values.map(Value::text).collect::<StringArray>()),
        arrow_schema::DataType::Boolean => Arc::new(values.map(Value::flag).collect::<BooleanArray>()),
        arrow_schema::DataType::Int64 => Arc::new(values.map(Value::integer).collect::<Int64Array>()),
        arrow_schema::DataType::Timestamp(..) => Arc::new(
            values.map(|value| value.instant().map(Time::micros)).collect::<TimestampMicrosecondArray>(),
        ),
        _ => Arc::new(values.map(Value::number).collect::<Float64Array>()),
    }
}

/// Adds a batch of DuckDB's result.
pub(super) fn collect(batch: &StructArray, collector: &mut Collector) -> Result<(), ArrowError> {
    let columns = simplify(batch.columns())?;
    for row in 0..batch.len() {
        for column in &columns {
            match column.as_boolean_opt().filter(|flags| flags.is_valid(row)) {
                Some(flags) => collector.push(Value::Flag(flags.value(row))),
                None => collector.push_raw(&value(column, row)),
            }
        }
    }
    Ok(())
}
