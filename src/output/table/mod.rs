//! The one table type: Arrow batches whose columns know what they mean.

mod builder;
mod presentation;

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type, TimestampMicrosecondType};
use arrow_array::{Array, RecordBatch};
use arrow_schema::{DataType, Field, Schema, SchemaRef, TimeUnit};
pub(crate) use builder::Builder;
use jiff::tz::TimeZone;
use portent_core::event::{Clock, Time};

use crate::error::{Message, Result};
use crate::progress::Diagnostic;

/// What a column's values stand for, which decides how they are stored and shown.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Meaning {
    Text,
    Flag,
    /// A whole number of things.
    Count,
    /// A whole number that may be an id or a year, so its digits are not grouped.
    Integer,
    /// An estimate, shown to three digits.
    Number,
    /// A number that may be exact, such as a sum of money, so more of it is shown.
    Real,
    /// A probability or a part of a whole: `42%`.
    Share,
    /// A multiplier, where 1 means no effect: `×2.5`.
    Factor,
    /// Seconds, or the plain clock's unit: `3h 10m`.
    Duration,
    /// A point on the table's clock.
    Time,
}

/// One column's name, meaning and looks.
#[derive(Debug, Clone)]
pub(crate) struct Column {
    pub name: String,
    pub meaning: Meaning,
    /// What a terminal calls it. `None` leaves the column out of terminal tables.
    pub heading: Option<String>,
    /// Whether a terminal draws a bar beside each value.
    pub bar: bool,
}

impl Meaning {
    pub fn data_type(self, clock: Clock) -> DataType {
        match (self, clock) {
            (Meaning::Text, _) => DataType::Utf8,
            (Meaning::Flag, _) => DataType::Boolean,
            (Meaning::Count | Meaning::Integer, _) => DataType::Int64,
            (Meaning::Time, Clock::Calendar) => {
                DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into()))
            }
            _ => DataType::Float64,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Value<'a> {
    Null,
    Text(&'a str),
    Flag(bool),
    Integer(i64),
    /// Always finite. A time on a plain clock is one of these.
    Real(f64),
    /// A time on a calendar clock.
    Instant(Time),
}

impl<'a> Value<'a> {
    pub fn text(self) -> Option<&'a str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    pub fn flag(self) -> Option<bool> {
        if let Self::Flag(flag) = self { Some(flag) } else { None }
    }

    pub fn integer(self) -> Option<i64> {
        if let Self::Integer(whole) = self { Some(whole) } else { None }
    }

    pub fn instant(self) -> Option<Time> {
        if let Self::Instant(time) = self { Some(time) } else { None }
    }

    pub fn number(self) -> Option<f64> {
        match self {
            Self::Integer(number) => Some(number as f64),
            Self::Real(number) => Some(number),
            _ => None,
        }
    }
}

/// A result. It never holds NaN or infinity: those become null.
///
/// Build one with [`Table::of`]. Building one from no rows is a cheap way to get a report's columns.
#[derive(Debug, Clone)]
pub(crate) struct Table {
    pub clock: Clock,
    pub zone: TimeZone,
    pub columns: Vec<Column>,
    pub batches: Vec<RecordBatch>,
    pub title: Option<Message>,
    pub notes: Vec<Diagnostic>,
    terminal_view: Option<Box<Table>>,
    pub appendix: Option<Box<Table>>,
    pub document: Option<String>,
}

type MoreColumns<'a> = dyn FnMut(&[&str], &[String]) -> Result<Table> + 'a;

impl Table {
    /// Starts a table with one row for each of `rows`. Each call on the builder adds a column.
    pub fn of<Row>(clock: Clock, rows: &[Row]) -> Builder<'_, Row> {
        Builder::new(clock, rows)
    }

    /// The zone in which a terminal shows its times. Files always have UTC.
    pub fn in_zone(self, zone: TimeZone) -> Self {
        Self { zone, ..self }
    }

    /// Adds the rows of a table with the same columns, so that a huge result can be built in parts.
    pub fn append(&mut self, more: Table) {
        debug_assert_eq!(self.schema(), more.schema());
        self.batches.extend(more.batches);
    }

    /// Puts more columns after the column `key`, here and in the terminal's view. `more` makes them from that column's
    /// texts, given the names that are taken.
    pub fn with_columns_after(mut self, key: &str, more: &mut MoreColumns) -> Result<Self> {
        if let Some(view) = self.terminal_view.take() {
            self.terminal_view = Some(Box::new(view.with_columns_after(key, more)?));
        }
        let Some(place) = self.columns.iter().position(|column| column.name == key) else { return Ok(self) };
        let taken: Vec<String> = self.columns.iter().map(|column| column.name.clone()).collect();
        self.columns.splice(place + 1..place + 1, more(&[], &taken)?.columns);
        let schema = self.schema();
        for batch in &mut self.batches {
            let keys: Vec<&str> =
                batch.column(place).as_string::<i32>().iter().map(Option::unwrap_or_default).collect();
            // A builder makes batches of one size, so these rows fill just one.
            let added = more(&keys, &taken)?.batches.remove(0);
            let mut arrays = batch.columns().to_vec();
            arrays.splice(place + 1..place + 1, added.columns().iter().cloned());
            *batch = RecordBatch::try_new(schema.clone(), arrays).expect("arrays match their meanings");
        }
        Ok(self)
    }

    pub fn schema(&self) -> SchemaRef {
        let field = |column: &Column| Field::new(&column.name, column.meaning.data_type(self.clock), true);
        Arc::new(Schema::new(self.columns.iter().map(field).collect::<Vec<_>>()))
    }

    pub fn is_empty(&self) -> bool {
        self.rows().next().is_none()
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.batches.iter().flat_map(|batch| (0..batch.num_rows()).map(move |index| Row { batch, index }))
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Row<'a> {
    pub batch: &'a RecordBatch,
    pub index: usize,
}

impl<'a> Row<'a> {
    pub fn value(self, column: usize) -> Value<'a> {
        let array = self.batch.column(column);
        if array.is_null(self.index) {
            return Value::Null;
        }
        match array.data_type() {
            DataType::Utf8 => Value::Text(array.as_string::<i32>().value(self.index)),
            DataType::Boolean => Value::Flag(array.as_boolean().value(self.index)),
            DataType::Int64 => Value::Integer(array.as_primitive::<Int64Type>().value(self.index)),
            DataType::Timestamp(..) => Value::Instant(Time::from_micros(
                array.as_primitive::<TimestampMicrosecondType>().value(self.index),
            )),
            _ => Value::Real(array.as_primitive::<Float64Type>().value(self.index)),
        }
    }

    pub fn values(self) -> impl Iterator<Item = Value<'a>> {
        (0..self.batch.num_columns()).map(move |column| self.value(column))
    }
}
