//! Builds a table from row structs, one column at a time.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch, StringArray, TimestampMicrosecondArray,
};
use portent_core::event::{Clock, Time};

use super::{Column, Meaning, Table};

/// Keeps a batch's text far below the 2 GB that Arrow's offsets can address.
const BATCH_ROWS: usize = 8192;

/// Each method adds a column, read from the rows by a closure, or changes the last column's looks.
///
/// ```text
/// Table::of(clock, &rows)
///     .text("type", |row| &row.name)
///     .share("probability", |row| row.probability).bar()
///     .duration("wait_median", |row| row.wait).heading("typical wait")
///     .duration("wait_p90", |row| row.long_wait).detail()
///     .finish()
/// ```
///
/// Where a value may be missing, the closure returns an `Option`.
pub(crate) struct Builder<'a, Row> {
    clock: Clock,
    pub rows: &'a [Row],
    columns: Vec<Column>,
    /// Each batch's arrays so far.
    batches: Vec<Vec<ArrayRef>>,
}

impl<'a, Row> Builder<'a, Row> {
    pub(super) fn new(clock: Clock, rows: &'a [Row]) -> Self {
        Self { clock, rows, columns: Vec::new(), batches: vec![Vec::new(); rows.len().div_ceil(BATCH_ROWS)] }
    }

    pub fn text<T: AsRef<str>>(self, name: &str, read: impl Fn(&'a Row) -> T) -> Self {
        self.optional_text(name, |row| Some(read(row)))
    }

    pub fn optional_text<T: AsRef<str>>(self, name: &str, read: impl Fn(&'a Row) -> Option<T>) -> Self {
        self.add(name, Meaning::Text, |rows| Arc::new(rows.iter().map(&read).collect::<StringArray>()))
    }

    pub fn flag<T: Into<Option<bool>>>(self, name: &str, read: impl Fn(&'a Row) -> T) -> Self {
        self.add(name, Meaning::Flag, |rows| {
            Arc::new(rows.iter().map(|row| read(row).into()).collect::<BooleanArray>())
        })
    }

    /// A count, of any integer type.
    pub fn count<T: TryInto<i64>>(self, name: &str, read: impl Fn(&'a Row) -> T) -> Self {
        self.optional_count(name, |row| Some(read(row)))
    }

    pub fn optional_count<T: TryInto<i64>>(self, name: &str, read: impl Fn(&'a Row) -> Option<T>) -> Self {
        self.integer(name, Meaning::Count, |row| read(row)?.try_into().ok())
    }

    pub fn number<T: Into<Option<f64>>>(self, name: &str, read: impl Fn(&'a Row) -> T) -> Self {
        self.real(name, Meaning::Number, read)
    }

    pub fn share<T: Into<Option<f64>>>(self, name: &str, read: impl Fn(&'a Row) -> T) -> Self {
        self.real(name, Meaning::Share, read)
    }

    pub fn factor<T: Into<Option<f64>>>(self, name: &str, read: impl Fn(&'a Row) -> T) -> Self {
        self.real(name, Meaning::Factor, read)
    }

    pub fn duration<T: Into<Option<f64>>>(self, name: &str, read: impl Fn(&'a Row) -> T) -> Self {
        self.real(name, Meaning::Duration, read)
    }

    pub fn time<T: Into<Option<Time>>>(self, name: &str, read: impl Fn(&'a Row) -> T) -> Self {
        match self.clock {
            Clock::Plain => self.real(name, Meaning::Time, |row| read(row).into().map(Time::number)),
            Clock::Calendar => self.add(name, Meaning::Time, |rows| {
                let micros = rows.iter().map(|row| read(row).into().map(Time::micros));
                Arc::new(micros.collect::<TimestampMicrosecondArray>().with_timezone("UTC"))
            }),
        }
    }

    /// A column of any meaning that is stored as whole numbers.
    pub fn integer(self, name: &str, meaning: Meaning, read: impl Fn(&'a Row) -> Option<i64>) -> Self {
        self.add(name, meaning, |rows| Arc::new(rows.iter().map(&read).collect::<Int64Array>()))
    }

    /// A column of any meaning that is stored as floats.
    pub fn real<T: Into<Option<f64>>>(
        self,
        name: &str,
        meaning: Meaning,
        read: impl Fn(&'a Row) -> T,
    ) -> Self {
        self.add(name, meaning, |rows| {
            let finite = rows.iter().map(|row| read(row).into().filter(|number| number.is_finite()));
            Arc::new(finite.collect::<Float64Array>())
        })
    }

    /// A terminal draws a bar beside each value of the last column.
    pub fn bar(self) -> Self {
        self.restyle(|column| column.bar = true)
    }

    /// A terminal calls the last column this.
    pub fn heading(self, heading: &str) -> Self {
        self.restyle(|column| column.heading = Some(heading.to_owned()))
    }

    /// A terminal leaves the last column out. Every other format keeps it.
    pub fn detail(self) -> Self {
        self.detail_if(true)
    }

    pub fn detail_if(self, hidden: bool) -> Self {
        if hidden { self.restyle(|column| column.heading = None) } else { self }
    }

    /// A terminal leaves out every column up to here.
    pub fn details_so_far(mut self) -> Self {
        for column in &mut self.columns {
            column.heading = None;
        }
        self
    }

    pub fn finish(self) -> Table {
        let mut table = Table {
            clock: self.clock,
            zone: jiff::tz::TimeZone::UTC,
            columns: self.columns,
            batches: Vec::new(),
            title: None,
            notes: Vec::new(),
            terminal_view: None,
            appendix: None,
            document: None,
        };
        let schema = table.schema();
        let batch =
            |arrays| RecordBatch::try_new(schema.clone(), arrays).expect("arrays match their meanings");
        table.batches = self.batches.into_iter().map(batch).collect();
        table
    }

    fn add(mut self, name: &str, meaning: Meaning, array: impl Fn(&'a [Row]) -> ArrayRef) -> Self {
        let name = name.to_owned();
        self.columns.push(Column { heading: Some(name.clone()), name, meaning, bar: false });
        for (arrays, rows) in self.batches.iter_mut().zip(self.rows.chunks(BATCH_ROWS)) {
            arrays.push(array(rows));
        }
        self
    }

    fn restyle(mut self, change: impl FnOnce(&mut Column)) -> Self {
        if let Some(column) = self.columns.last_mut() {
            change(column);
        }
        self
    }
}

#[cfg(test)]
mod tests {
    use super::super::Value;
    use super::*;

    #[test]
    fn what_is_not_finite_becomes_null() {
        let table = Table::of(Clock::Plain, &[f64::NAN, f64::INFINITY, 0.5]).number("x", |x| *x).finish();
        let values: Vec<_> = table.rows().map(|row| row.value(0)).collect();
        assert_eq!(values, [Value::Null, Value::Null, Value::Real(0.5)]);
    }

    #[test]
    fn rows_keep_their_order_across_batches() {
        let numbers: Vec<i64> = (0..2 * BATCH_ROWS as i64 + 1).collect();
        let table = Table::of(Clock::Plain, &numbers).count("n", |n| *n).finish();
        assert!(table.rows().map(|row| row.value(0)).eq(numbers.iter().map(|&n| Value::Integer(n))));
    }
}
