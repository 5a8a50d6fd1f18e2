//! Events as Arrow columns: `sequence`, `time`, `type`, `row`, and one for each attribute.
//!
//! A time is the number behind it, and `row` orders the events of one instant. A category is text, and any other
//! attribute is a number, which is NaN where it is missing.

use std::sync::Arc;

use arrow_array::builder::{ArrayBuilder, Float64Builder, StringBuilder};
use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
use arrow_array::{Array, ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray};
use portent_core::event::{AttributeKind, Record, Time};
use portent_core::train::distributed::Cell;
use portent_read::AttributeValue;

use crate::error::{Error, Result};

/// How many columns come before the attributes.
const ROLES: usize = 4;

enum Values {
    Labels(StringBuilder),
    Numbers(Float64Builder),
}

#[derive(Default)]
pub(super) struct Builder {
    sequences: StringBuilder,
    times: Float64Builder,
    kinds: StringBuilder,
    values: Vec<Values>,
}

impl Builder {
    pub fn new(attributes: impl Iterator<Item = AttributeKind>) -> Self {
        let column = |kind| match kind {
            AttributeKind::Category => Values::Labels(StringBuilder::new()),
            _ => Values::Numbers(Float64Builder::new()),
        };
        Self { values: attributes.map(column).collect(), ..Self::default() }
    }

    pub fn push<'a>(&mut self, record: Record, values: impl Iterator<Item = &'a AttributeValue<'a>>) {
        self.sequences.append_value(record.sequence);
        self.times.append_value(record.time.number());
        self.kinds.append_value(record.kind);
        for pair in self.values.iter_mut().zip(values) {
            match pair {
                (Values::Labels(labels), AttributeValue::Text(label)) => labels.append_value(label),
                (Values::Labels(labels), _) => labels.append_null(),
                (Values::Numbers(numbers), AttributeValue::Number(number)) => numbers.append_value(*number),
                (Values::Numbers(numbers), _) => numbers.append_value(f64::NAN),
            }
        }
    }

    pub fn finish(mut self, first_row: i64) -> RecordBatch {
        let rows = Int64Array::from_iter_values(first_row..first_row + self.times.len() as i64);
        let roles: [(&str, ArrayRef); ROLES] = [
            ("sequence", Arc::new(self.sequences.finish())),
            ("time", Arc::new(self.times.finish())),
            ("type", Arc::new(self.kinds.finish())),
            ("row", Arc::new(rows)),
        ];
        let values = self.values.into_iter().enumerate().map(|(index, values)| {
            let array: ArrayRef = match values {
                Values::Labels(mut labels) => Arc::new(labels.finish()),
                Values::Numbers(mut numbers) => Arc::new(numbers.finish()),
            };
            (format!("value_{index}"), array)
        });
        let columns = roles.into_iter().map(|(name, array)| (name.to_owned(), array)).chain(values);
        RecordBatch::try_from_iter_with_nullable(columns.map(|(name, array)| (name, array, true)))
            .expect("the columns are equally long")
    }
}

enum Column<'a> {
    Labels(&'a StringArray),
    Numbers(&'a Float64Array),
}

/// A batch that a [`Builder`] made, and Spark has sorted.
pub(super) struct Events<'a> {
    sequences: &'a StringArray,
    times: &'a Float64Array,
    kinds: &'a StringArray,
    values: Vec<Column<'a>>,
}

impl<'a> Events<'a> {
    pub fn of(batch: &'a RecordBatch, attributes: impl Iterator<Item = AttributeKind>) -> Result<Self> {
        let text = |index: usize| batch.columns().get(index)?.as_string_opt::<i32>();
        let numbers = |index: usize| batch.columns().get(index)?.as_primitive_opt::<Float64Type>();
        let column = |(index, kind)| match kind {
            AttributeKind::Category => text(index).map(Column::Labels),
            _ => numbers(index).map(Column::Numbers),
        };
        let events = || {
            let values = (ROLES..).zip(attributes).map(column).collect::<Option<_>>()?;
            Some(Self { sequences: text(0)?, times: numbers(1)?, kinds: text(2)?, values })
        };
        events().ok_or_else(|| {
            Error::data("the events have lost a column on their way through Spark")
                .with_fix("install the same version of portent on the driver and on every executor")
        })
    }

    pub fn record(&self, row: usize) -> Record<'a> {
        let time = Time::from_number(self.times.value(row));
        Record { sequence: self.sequences.value(row), time, kind: self.kinds.value(row) }
    }

    pub fn cells(&self, row: usize) -> impl Iterator<Item = Cell<'a>> {
        self.values.iter().map(move |column| match *column {
            Column::Labels(labels) if labels.is_null(row) => Cell::Number(f64::NAN),
            Column::Labels(labels) => Cell::Label(labels.value(row)),
            Column::Numbers(numbers) => Cell::Number(numbers.value(row)),
        })
    }
}
