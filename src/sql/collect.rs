//! Gathers rows whose types are known only once all have been seen, as SQLite's are.

use std::borrow::Cow;
use std::ops::Range;

use portent_core::event::{Clock, Time};
use portent_read as source;

use crate::output::Table;
use crate::output::table::{Builder, Meaning, Value};

const PAGE_ROWS: usize = 8192;

/// A cell of a page. Text is held as a range of the page's buffer.
enum Cell {
    Text(Range<usize>),
    Other(Value<'static>),
}

#[derive(Default)]
struct Page {
    cells: Vec<Cell>,
    text: String,
}

impl Page {
    fn value(&self, cell: &Cell) -> Value<'_> {
        match cell {
            Cell::Text(range) => Value::Text(&self.text[range.clone()]),
            Cell::Other(value) => *value,
        }
    }
}

/// Takes values one at a time, row by row, and gives each column the narrowest type that holds them.
#[derive(Default)]
pub(super) struct Collector {
    names: Vec<String>,
    /// `None` while a column has held only nulls.
    meanings: Vec<Option<Meaning>>,
    pages: Vec<Page>,
    page: Page,
}

impl Collector {
    pub fn new(names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let mut distinct: Vec<String> = Vec::new();
        for name in names {
            // A join can repeat a name, which JSON and Parquet cannot hold.
            let name = name.as_ref();
            let mut candidates = std::iter::once(name.to_owned()).chain((2..).map(|n| format!("{name}_{n}")));
            let free = candidates.find(|name| !distinct.iter().any(|taken| taken.eq_ignore_ascii_case(name)));
            distinct.extend(free);
        }
        Self { meanings: vec![None; distinct.len()], names: distinct, ..Self::default() }
    }

    pub fn push(&mut self, value: Value<'_>) {
        let page = &mut self.page;
        let (cell, meaning) = match value {
            Value::Null => (Cell::Other(Value::Null), None),
            Value::Flag(flag) => (Cell::Other(Value::Flag(flag)), Some(Meaning::Flag)),
            Value::Integer(whole) => (Cell::Other(Value::Integer(whole)), Some(Meaning::Integer)),
            Value::Real(real) => (Cell::Other(Value::Real(real)), Some(Meaning::Real)),
            Value::Instant(time) => (Cell::Other(Value::Instant(time)), Some(Meaning::Time)),
            Value::Text(text) => {
                page.text.push_str(text);
                (Cell::Text(page.text.len() - text.len()..page.text.len()), Some(Meaning::Text))
            }
        };
        let column = &mut self.meanings[page.cells.len() % self.names.len()];
        *column = match (*column, meaning) {
            (only, None) | (None, only) => only,
            (before, now) if before == now => now,
            (Some(Meaning::Integer | Meaning::Real), Some(Meaning::Integer | Meaning::Real)) => {
                Some(Meaning::Real)
            }
            _ => Some(Meaning::Text),
        };
        page.cells.push(cell);
        if page.cells.len() == PAGE_ROWS * self.names.len() {
            self.pages.push(std::mem::take(page));
        }
    }

    /// Takes a value as a file gives it. A time in no named zone is in UTC, as for `ingest`.
    pub fn push_raw(&mut self, value: &source::Value<'_>) {
        match *value {
            source::Value::Null => self.push(Value::Null),
            source::Value::Integer(whole) => self.push(Value::Integer(whole)),
            source::Value::Real(real) => self.push(Value::Real(real)),
            source::Value::Text(ref text) => self.push(Value::Text(text)),
            source::Value::Instant(micros) | source::Value::Local(micros) => {
                self.push(Value::Instant(Time::from_micros(micros)));
            }
            source::Value::TimeOfDay(_) | source::Value::LineTime(_) => self.push(Value::Text(&value.text())),
        }
    }

    /// `known` gives the meaning that a column of some name has in the relation it came from.
    pub fn finish(self, clock: Clock, known: impl Fn(&str) -> Option<Meaning>) -> Table {
        let has_instants = self.meanings.contains(&Some(Meaning::Time));
        let meaning = |(name, seen): (&String, &Option<Meaning>)| match (*seen, known(name)) {
            (None, known) => known.unwrap_or(Meaning::Text),
            (Some(Meaning::Time), Some(Meaning::Text)) => Meaning::Text,
            (Some(Meaning::Integer), Some(Meaning::Count)) => Meaning::Count,
            (Some(Meaning::Real), Some(known @ (Meaning::Share | Meaning::Factor | Meaning::Number))) => {
                known
            }
            (Some(Meaning::Real), Some(Meaning::Duration)) if clock == Clock::Calendar => Meaning::Duration,
            (Some(seen), _) => seen,
        };
        let meanings: Vec<_> = self.names.iter().zip(&self.meanings).map(meaning).collect();
        let clock = if has_instants { Clock::Calendar } else { clock };
        let table_of = |page: Page| {
            let rows: Vec<_> = page.cells.chunks(self.names.len().max(1)).collect();
            let columns = self.names.iter().zip(&meanings).enumerate();
            let add = |table, (index, (name, &meaning)): (usize, (&String, _))| {
                add_column(table, name, meaning, |row: &&[Cell]| page.value(&row[index]))
            };
            columns.fold(Table::of(clock, &rows), add).finish()
        };
        let mut table = table_of(Page::default());
        for page in self.pages.into_iter().chain([self.page]) {
            table.append(table_of(page));
        }
        table
    }
}

fn add_column<'a, 'v, Row>(
    table: Builder<'a, Row>,
    name: &str,
    meaning: Meaning,
    read: impl Fn(&'a Row) -> Value<'v>,
) -> Builder<'a, Row> {
    match meaning {
        Meaning::Text => table.optional_text(name, |row| {
            let value = read(row);
            value.text().map(Cow::from).or_else(|| (value != Value::Null).then(|| value.in_full()))
        }),
        Meaning::Flag => table.flag(name, |row| read(row).flag()),
        Meaning::Count | Meaning::Integer => table.integer(name, meaning, |row| read(row).integer()),
        Meaning::Time => table.time(name, |row| read(row).instant()),
        _ => table.real(name, meaning, |row| read(row).number()),
    }
}

/// Bytes as hexadecimal digits, since no output format but Parquet holds them.
pub(super) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_widens_to_hold_what_comes_pages_later() {
        let mut collector = Collector::new(["a", "A"]);
        for _ in 0..2 * PAGE_ROWS {
            collector.push(Value::Integer(1));
        }
        collector.push(Value::Real(0.5));
        collector.push(Value::Text("x"));
        let table = collector.finish(Clock::Plain, |_| None);
        assert_eq!(table.columns[1].name, "A_2");
        let rows: Vec<Vec<_>> = table.rows().map(|row| row.values().collect()).collect();
        assert_eq!(rows[0], [Value::Real(1.0), Value::Text("1")]);
        assert_eq!(rows[PAGE_ROWS], [Value::Real(0.5), Value::Text("x")]);
    }
}
