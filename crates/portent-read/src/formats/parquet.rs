//! Parquet, a batch at a time and only the columns asked for.

use std::fs::File;
use std::sync::Arc;

use arrow_array::{Array, StructArray};
use arrow_schema::{DataType, Fields, Schema, TimeUnit};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder,
};
use parquet::basic::Type;
use parquet::errors::ParquetError;
use portent_core::error::Result;

use super::guarded::guarded;
use super::parquet_pages::Footprint;
use crate::files::input::{Input, unfolds_too_far};
use crate::limits;
use crate::table::{About, Place, RawTable, Scan, Value, Visit, arrow, damaged, too_many_columns};

/// A batch has at most this many rows, and fewer where they would take more than these bytes.
const BATCH_ROWS: u64 = 4096;
const BATCH_BYTES: u64 = 32 << 20;
/// What a cell takes in a batch, apart from its text.
const CELL_BYTES: u64 = 48;
/// A dictionary stores a text once for many rows, so this many bytes a cell do not count towards the expansion limit.
const FREE_TEXT_BYTES: u64 = 1 << 10;

pub(super) struct Parquet {
    input: Input,
    metadata: ArrowReaderMetadata,
    /// The dotted names of the fields that hold one value a row.
    columns: Vec<String>,
    /// The position of each such field among the leaves of the file's schema.
    leaves: Vec<usize>,
    /// How many rows the metadata promises.
    rows: i128,
}

impl Parquet {
    pub fn open(input: Input) -> Result<Self> {
        let metadata = guarded(&input, || load_metadata(&File::open(&input.path)?))?;
        let all = metadata.parquet_schema().columns();
        let leaves: Vec<usize> = (0..all.len()).filter(|&leaf| all[leaf].max_rep_level() == 0).collect();
        let name = |&leaf: &usize| all[leaf].path().string();
        let columns = leaves.iter().take(limits::COLUMNS).map(name).collect();
        let rows: i128 =
            metadata.metadata().row_groups().iter().map(|group| i128::from(group.num_rows())).sum();
        if rows > i128::from(limits::rows(input.allowance.packed)) {
            return Err(unfolds_too_far(&input.name));
        }
        Ok(Self { input, metadata, columns, leaves, rows })
    }

    /// The batches of one row group, each small enough to hold.
    fn batches(&self, group: usize, columns: &[usize]) -> Result<ParquetRecordBatchReader> {
        let input = &self.input;
        let file = File::open(&input.path).map_err(|cause| input.unreadable(cause))?;
        let leaves = || columns.iter().map(|&column| self.leaves[column]);
        let mut resident = 0;
        let mut row_bytes = 1;
        for leaf in leaves() {
            let chunk = self.metadata.metadata().row_group(group).column(leaf);
            let footprint = guarded(input, || Footprint::of(&file, chunk))?;
            resident += footprint.resident_bytes();
            let fix =
                "export it with smaller pages or fewer columns; if it is cut short or damaged, copy it again";
            input.check_resident(resident + row_bytes, "pages", fix)?;
            row_bytes += CELL_BYTES + guarded(input, || footprint.row_bytes(&file, chunk))?;
        }
        guarded(input, || {
            ParquetRecordBatchReaderBuilder::new_with_metadata(file, self.metadata.clone())
                .with_row_groups(vec![group])
                .with_projection(ProjectionMask::leaves(self.metadata.parquet_schema(), leaves()))
                .with_batch_size((BATCH_BYTES / row_bytes).clamp(1, BATCH_ROWS) as usize)
                .build()
        })
    }
}

impl RawTable for Parquet {
    fn about(&self) -> About {
        About { is_parquet: true, ..About::new("Parquet") }
            .with_warnings(too_many_columns(&self.input.name, self.leaves.len()))
    }

    fn columns(&self) -> &[String] {
        &self.columns
    }

    fn scan_part(&self, _: usize, columns: &[usize], visit: &mut Visit) -> Scan {
        let mut place = Place { file: &self.input.name, unit: "row", number: 0 };
        let schema = self.metadata.parquet_schema();
        let mut allowance = self.input.allowance.bytes;
        for group in 0..self.metadata.metadata().num_row_groups() {
            let mut batches = self.batches(group, columns)?;
            while let Some(batch) = guarded(&self.input, || batches.next().transpose())? {
                let batch = StructArray::from(batch);
                let values = |&column: &usize| {
                    arrow::field_values(&batch, schema.column(self.leaves[column]).path().parts())
                };
                let columns: Vec<_> = columns.iter().map(values).collect();
                let excess = columns.iter().flatten().map(|value| match value {
                    Value::Text(text) => (text.len() as u64).saturating_sub(FREE_TEXT_BYTES),
                    _ => 0,
                });
                allowance = allowance.checked_sub(excess.sum()).ok_or_else(|| unfolds_too_far(place.file))?;
                arrow::visit_rows(columns, batch.len(), &mut place, visit)?;
            }
        }
        if i128::from(place.number) != self.rows {
            let cause = format!("it has {} of its {} rows", place.number, self.rows);
            return Err(damaged(place.file, cause).into());
        }
        Ok(())
    }
}

/// INT96 times are instants, though no schema says so. They are read as microseconds: as
/// nanoseconds, the default, years past 2262 wrap around.
fn load_metadata(file: &File) -> std::result::Result<ArrowReaderMetadata, ParquetError> {
    let metadata = ArrowReaderMetadata::load(file, ArrowReaderOptions::new())?;
    let mut fields = metadata.schema().fields().clone();
    for leaf in metadata.parquet_schema().columns().iter().filter(|leaf| leaf.physical_type() == Type::INT96)
    {
        fields = in_microseconds(&fields, leaf.path().parts());
    }
    if &fields == metadata.schema().fields() {
        return Ok(metadata);
    }
    let options = ArrowReaderOptions::new().with_schema(Arc::new(Schema::new(fields)));
    ArrowReaderMetadata::try_new(metadata.metadata().clone(), options)
}

fn in_microseconds(fields: &Fields, path: &[String]) -> Fields {
    let change = |field: &arrow_schema::FieldRef| {
        let data_type = match (field.data_type(), path) {
            (DataType::Timestamp(..), [name]) if name == field.name() => {
                DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into()))
            }
            (DataType::Struct(inner), [name, rest @ ..]) if name == field.name() => {
                DataType::Struct(in_microseconds(inner, rest))
            }
            (other, _) => other.clone(),
        };
        field.as_ref().clone().with_data_type(data_type)
    };
    fields.iter().map(change).collect()
}
