//! Arrow batches in memory, such as those of a data frame. They are read as a Parquet file of them would be.

use std::sync::Arc;

use arrow_array::{Array, RecordBatch, StructArray};
use arrow_schema::{DataType, Field, Fields, Schema};
use portent_core::error::{Error, Result};

use super::{About, Place, RawTable, Scan, Visit, arrow, listed, quoted, too_many_columns};
use crate::limits;

/// How many rows are turned into values at a time, since one batch may be the whole table.
const SLICE_ROWS: usize = 4096;

/// A table in memory. A clone shares its batches.
#[derive(Debug, Clone, Default)]
pub struct ArrowTable {
    name: String,
    batches: Arc<[RecordBatch]>,
    /// The dotted names of the fields that hold one value a row.
    columns: Vec<String>,
    /// For each column, the names that lead to it through structs, and its type.
    fields: Vec<(Vec<String>, DataType)>,
    left_out: Vec<String>,
}

impl ArrowTable {
    /// The name of a table that was given none.
    pub const UNNAMED: &str = "the table";

    /// `name` is what messages and the store call it. Every batch must have this schema.
    ///
    /// # Errors
    ///
    /// If two columns have one name.
    pub fn new(name: String, schema: &Schema, batches: Vec<RecordBatch>) -> Result<Self> {
        let mut table = Self { name, batches: batches.into(), ..Self::default() };
        table.add_fields(schema.fields(), &[])?;
        Ok(table)
    }

    fn add_fields(&mut self, fields: &Fields, parents: &[String]) -> Result<()> {
        let mut seen = foldhash::HashSet::default();
        for field in fields {
            let path = [parents, std::slice::from_ref(field.name())].concat();
            let name = path.join(".");
            if !seen.insert(field.name()) {
                return Err(Error::data(format!("{} has two columns named {}", self.name, quoted(&name)))
                    .with_fix("rename or drop one of them"));
            }
            match field.data_type() {
                DataType::Struct(inner) => self.add_fields(inner, &path)?,
                _ if is_readable(field) => {
                    self.columns.push(name);
                    self.fields.push((path, field.data_type().clone()));
                }
                _ => self.left_out.push(name),
            }
        }
        Ok(())
    }

    /// The table's rows.
    pub fn batches(&self) -> &[RecordBatch] {
        &self.batches
    }

    /// What messages and the store call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The zone that a column of instants is shown in, unless that is UTC.
    pub(crate) fn local_zone(&self, column: &str) -> Option<&str> {
        let index = self.columns.iter().position(|name| name == column)?;
        let DataType::Timestamp(_, Some(zone)) = &self.fields[index].1 else { return None };
        Some(&**zone).filter(|zone| !["UTC", "Etc/UTC", "+00:00"].contains(zone))
    }
}

/// Whether a field holds one plain value a row. A period of pandas is stored as a count of days or
/// months, which would pass for a time in another unit.
fn is_readable(field: &Field) -> bool {
    let is_period = field.extension_type_name() == Some("pandas.period");
    let is_compound = field.data_type().is_nested()
        || matches!(field.data_type(), DataType::Interval(_) | DataType::RunEndEncoded(..));
    !is_period && !is_compound
}

impl RawTable for ArrowTable {
    fn about(&self) -> About {
        let list = listed(&self.left_out);
        let left_out = format!("Left out, as they hold lists, periods or other compound values: {list}.");
        About::new("in memory")
            .with_notes((!list.is_empty()).then_some(left_out))
            .with_warnings(too_many_columns(&self.name, self.columns.len()))
    }

    fn columns(&self) -> &[String] {
        &self.columns[..self.columns.len().min(limits::COLUMNS)]
    }

    fn scan_part(&self, _: usize, columns: &[usize], visit: &mut Visit) -> Scan {
        let mut place = Place { file: &self.name, unit: "row", number: 0 };
        for batch in self.batches.iter() {
            for start in (0..batch.num_rows()).step_by(SLICE_ROWS) {
                let slice = StructArray::from(batch.slice(start, SLICE_ROWS.min(batch.num_rows() - start)));
                let values =
                    columns.iter().map(|&column| arrow::field_values(&slice, &self.fields[column].0));
                arrow::visit_rows(values.collect(), slice.len(), &mut place, visit)?;
            }
        }
        Ok(())
    }
}
