//! Appends events to a table many rows at a time, and keeps the log's counts true.

use std::ops::Range;

use foldhash::HashMap;
use portent_core::event::{AttributeInfo, Clock, Time};
use rusqlite::types::Value;
use rusqlite::{Connection, Statement};

use super::attributes::column;
use super::catalog::highest_id;
use super::time_in;
use crate::error::Result;

/// Rows in one `INSERT`. Running a statement costs several times as much as adding a row to it.
const BATCH: usize = 128;
/// Wide rows come fewer at a time, so that a statement has at most this many values.
const BATCH_VALUES: usize = 2048;

/// The most types or sequences whose counts wait in memory.
const PENDING_COUNTS: usize = 7 << 14;

/// An event by the store's ids.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Row {
    pub sequence: u32,
    pub time: Time,
    pub kind: u32,
}

/// Inserts rows, in order, into a table shaped like `log_event`.
pub(super) struct Inserter<'a> {
    many: Statement<'a>,
    one: Statement<'a>,
    batch: usize,
    waiting: Vec<Row>,
    /// The waiting rows' values of the attributes, row after row.
    cells: Vec<Value>,
}

impl<'a> Inserter<'a> {
    pub fn new(connection: &'a Connection, table: &str, attributes: &[AttributeInfo]) -> Result<Self> {
        let columns = column_list(attributes);
        let marks = format!("?, ?, ?{}", ", ?".repeat(attributes.len()));
        let batch = (BATCH_VALUES / (3 + attributes.len())).clamp(1, BATCH);
        let rows = vec![format!("({marks})"); batch].join(", ");
        // With OR FAIL, SQLite keeps no journal to undo one statement. The transaction undoes all.
        let insert = format!("INSERT OR FAIL INTO {table} (sequence_id, time, type_id{columns}");
        Ok(Self {
            many: connection.prepare(&format!("{insert}) VALUES {rows}"))?,
            one: connection.prepare(&format!("{insert}, id) VALUES ({marks}, ?)"))?,
            batch,
            waiting: Vec::with_capacity(batch),
            cells: Vec::new(),
        })
    }

    /// Takes the row's values out of `cells`.
    pub fn push(&mut self, row: Row, cells: &mut Vec<Value>) -> Result<()> {
        self.waiting.push(row);
        self.cells.append(cells);
        if self.waiting.len() == self.batch {
            bind(&mut self.many, &self.waiting, &self.cells)?;
            self.many.raw_execute()?;
            self.waiting.clear();
            self.cells.clear();
        }
        Ok(())
    }

    /// Inserts one row at once, with this id or else the next.
    fn insert(&mut self, id: Option<i64>, row: Row, cells: &[Value]) -> Result<()> {
        bind(&mut self.one, &[row], cells)?;
        self.one.raw_bind_parameter(4 + cells.len(), id)?;
        self.one.raw_execute()?;
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        let rows = std::mem::take(&mut self.waiting);
        let cells = std::mem::take(&mut self.cells);
        let width = cells.len() / rows.len().max(1);
        for (index, row) in rows.into_iter().enumerate() {
            self.insert(None, row, &cells[index * width..][..width])?;
        }
        Ok(())
    }
}

/// The attributes' columns, each after a comma.
pub(super) fn column_list(attributes: &[AttributeInfo]) -> String {
    attributes.iter().map(|attribute| format!(", {}", column(attribute))).collect()
}

fn bind(insert: &mut Statement, rows: &[Row], cells: &[Value]) -> Result<()> {
    let width = cells.len() / rows.len();
    for (index, row) in rows.iter().enumerate() {
        let first = (3 + width) * index + 1;
        insert.raw_bind_parameter(first, row.sequence)?;
        insert.raw_bind_parameter(first + 1, row.time.number())?;
        insert.raw_bind_parameter(first + 2, row.kind)?;
        for (place, cell) in (first + 3..).zip(&cells[index * width..][..width]) {
            insert.raw_bind_parameter(place, cell)?;
        }
    }
    Ok(())
}

/// How many events, and from when to when.
#[derive(Debug, Clone, Copy)]
struct Tally {
    events: i64,
    first: Time,
    last: Time,
}

impl Default for Tally {
    fn default() -> Self {
        Self { events: 0, first: Time::MAX, last: Time::MIN }
    }
}

impl Tally {
    fn add(&mut self, time: Time) {
        *self = Self { events: self.events + 1, first: self.first.min(time), last: self.last.max(time) };
    }
}

/// Adds events to the log.
pub(super) struct Appender<'a> {
    connection: &'a Connection,
    inserter: Inserter<'a>,
    /// The definition of the index, while it is dropped.
    dropped_index: Option<String>,
    /// The highest id given before.
    last_event: i64,
    all: Tally,
    latest_sequence: u32,
    types: HashMap<u32, i64>,
    /// `None` once there are too many: they are then counted from the table, at the end.
    sequences: Option<HashMap<u32, Tally>>,
}

impl<'a> Appender<'a> {
    /// An empty log gets its index at the end: one sort is far quicker than scattered inserts.
    pub fn new(connection: &'a Connection, attributes: &[AttributeInfo], log_is_empty: bool) -> Result<Self> {
        let mut dropped_index = None;
        if log_is_empty {
            let select = "SELECT sql FROM sqlite_schema WHERE name = 'log_event_in_order'";
            dropped_index = Some(connection.query_row(select, [], |row| row.get(0))?);
            connection.execute_batch("DROP INDEX log_event_in_order")?;
        }
        Ok(Self {
            connection,
            inserter: Inserter::new(connection, "log_event", attributes)?,
            dropped_index,
            last_event: highest_id(connection, "log_event")?,
            all: Tally::default(),
            latest_sequence: 0,
            types: HashMap::default(),
            sequences: Some(HashMap::default()),
        })
    }

    pub fn push(&mut self, row: Row, cells: &mut Vec<Value>) -> Result<()> {
        self.all.add(row.time);
        if row.time == self.all.last {
            self.latest_sequence = row.sequence;
        }
        *self.types.entry(row.kind).or_default() += 1;
        if self.types.len() == PENDING_COUNTS {
            self.count_types()?;
        }
        if let Some(sequences) = &mut self.sequences {
            sequences.entry(row.sequence).or_default().add(row.time);
        }
        self.sequences.take_if(|sequences| sequences.len() == PENDING_COUNTS);
        if self.all.events > 1 {
            return self.inserter.push(row, cells);
        }
        // SQLite numbers rows on from the highest that is left, which would reuse a forgotten event's id.
        self.inserter.insert(Some(self.last_event + 1), row, &std::mem::take(cells))
    }

    fn count_types(&mut self) -> Result<()> {
        let mut update = self.connection.prepare("UPDATE log_type SET events = events + ?2 WHERE id = ?1")?;
        for change in self.types.drain() {
            update.execute(change)?;
        }
        Ok(())
    }

    /// Returns the ids of the events that were added.
    pub fn finish(mut self, clock: Clock) -> Result<Range<i64>> {
        self.count_types()?;
        let Self { connection, all, .. } = self;
        self.inserter.finish()?;
        if let Some(index) = &self.dropped_index {
            connection.execute_batch(index)?;
        }
        let added = self.last_event + 1..self.last_event + 1 + all.events;
        if added.is_empty() {
            return Ok(added);
        }
        match self.sequences {
            Some(sequences) => count_sequences(connection, sequences.into_iter().map(Ok))?,
            None => recount_sequences(connection, self.dropped_index.is_none().then_some(all.events))?,
        }
        connection.execute(
            "INSERT INTO log (id, clock, events, types, sequences, first_time, last_time, latest_sequence)
             VALUES (1, ?1, ?2, (SELECT count(*) FROM log_type), (SELECT count(*) FROM log_sequence), ?3, ?4, ?5)
             ON CONFLICT DO UPDATE SET
                 events = events + ?2, types = excluded.types, sequences = excluded.sequences,
                 first_time = min(first_time, ?3), last_time = max(last_time, ?4),
                 latest_sequence = iif(?4 >= last_time, ?5, latest_sequence)",
            (clock.name(), all.events, all.first.number(), all.last.number(), self.latest_sequence),
        )?;
        Ok(added)
    }
}

/// Counts the `newest` events, or else all of them, into their sequences.
fn recount_sequences(connection: &Connection, newest: Option<i64>) -> Result<()> {
    let events = newest.map_or(String::new(), |newest| {
        format!("NOT INDEXED WHERE id > (SELECT max(id) FROM log_event) - {newest}")
    });
    let mut select = connection.prepare(&format!(
        "SELECT sequence_id, count(*), min(time), max(time) FROM log_event {events} GROUP BY sequence_id"
    ))?;
    let tallies = select.query_map([], |row| {
        Ok((row.get(0)?, Tally { events: row.get(1)?, first: time_in(row, 2)?, last: time_in(row, 3)? }))
    })?;
    count_sequences(connection, tallies)
}

fn count_sequences(
    connection: &Connection,
    tallies: impl Iterator<Item = rusqlite::Result<(u32, Tally)>>,
) -> Result<()> {
    let mut update = connection.prepare(
        "UPDATE log_sequence SET events = events + ?2,
             first_time = iif(events = 0, ?3, min(first_time, ?3)),
             last_time = iif(events = 0, ?4, max(last_time, ?4))
         WHERE id = ?1",
    )?;
    for tally in tallies {
        let (id, tally) = tally?;
        update.execute((id, tally.events, tally.first.number(), tally.last.number()))?;
    }
    Ok(())
}
