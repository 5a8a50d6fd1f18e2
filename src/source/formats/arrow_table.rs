//! Arrow batches in memory, such as those of a data frame. They are read as a Parquet file of them would be.

use std::sync::Arc;

use arrow_array::{Array, RecordBatch, StructArray};
use arrow_schema::{DataType, Field, Fields, Schema};

use super::{arrow, refuse_choices};
use crate::error::{Error, Result};
use crate::source::file_options::{FileOptions, refuse};
use crate::source::limits;
use crate::source::table::{Flow, Place, RawTable, Visit, listed, quoted, too_many_columns};

/// How many rows are turned into values at a time, since one batch may be the whole table.
const SLICE_ROWS: usize = 4096;

/// A table in memory. A clone shares its batches.
#[derive(Debug, Clone)]
pub struct ArrowTable {
    name: String,
    batches: Arc<[RecordBatch]>,
    /// The dotted names of the fields that hold one value a row.
    columns: Vec<String>,
    /// For each of them, the names that lead to it through structs, and its type.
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
        let mut table = Self {
            name,
            batches: batches.into(),
            columns: Vec::new(),
            fields: Vec::new(),
            left_out: Vec::new(),
        };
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

    /// Its rows.
    pub fn batches(&self) -> &[RecordBatch] {
        &self.batches
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// The zone that a column of instants is shown in, unless that is UTC.
    pub(in crate::source) fn local_zone(&self, column: &str) -> Option<&str> {
        let index = self.columns.iter().position(|name| name == column)?;
        let DataType::Timestamp(_, Some(zone)) = &self.fields[index].1 else { return None };
        Some(&**zone).filter(|zone| !["UTC", "Etc/UTC", "+00:00"].contains(zone))
    }

    pub(in crate::source) fn open(&self, options: &FileOptions) -> Result<Box<dyn RawTable>> {
        let name = &self.name;
        refuse_choices(options, name)?;
        refuse(options.query.is_some(), "‹query› is for databases", name)?;
        refuse(options.sheet.is_some(), "‹sheet› is for workbooks", name)?;
        refuse(options.encoding.is_some(), "‹encoding› is for text files", name)?;
        let describes_lines = options.pattern.is_some() && options.pattern_of_lines().is_some();
        refuse(describes_lines, "a ‹pattern› with a time is for text files", name)?;
        Ok(Box::new(self.clone()))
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
    fn describe(&self) -> String {
        "in memory".to_owned()
    }

    fn columns(&self) -> &[String] {
        &self.columns[..self.columns.len().min(limits::COLUMNS)]
    }

    fn scan(&self, columns: &[usize], visit: &mut Visit) -> Result<Flow> {
        let mut place = Place { file: &self.name, unit: "row", number: 0 };
        for batch in self.batches.iter() {
            for start in (0..batch.num_rows()).step_by(SLICE_ROWS) {
                let slice = StructArray::from(batch.slice(start, SLICE_ROWS.min(batch.num_rows() - start)));
                let values =
                    columns.iter().map(|&column| arrow::field_values(&slice, &self.fields[column].0));
                if arrow::visit_rows(values.collect(), slice.len(), &mut place, visit)? == Flow::Stop {
                    return Ok(Flow::Stop);
                }
            }
        }
        Ok(Flow::Continue)
    }

    fn notes(&self) -> Vec<String> {
        let left_out = (!self.left_out.is_empty()).then(|| {
            format!(
                "Left out, as they hold lists, periods or other compound values: {}.",
                listed(&self.left_out)
            )
        });
        let too_wide = (self.columns.len() > limits::COLUMNS).then(|| too_many_columns(&self.name));
        left_out.into_iter().chain(too_wide).collect()
    }
}
