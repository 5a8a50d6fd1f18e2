//! The store's events, as the core reads them.

use std::ops::RangeInclusive;

use portent_core::error::Result as CoreResult;
use portent_core::event::{
    AttributeInfo, AttributeKind, AttributeWalk, CategoryId, EventId, Log, LoggedEvent, Position, Range,
    Scope, SequenceId, SequenceInfo, Summary, Time, TypeId, TypeInfo, Value, Zone,
};
use rusqlite::types::{self, ValueRef};
use rusqlite::{OptionalExtension, Params, Row, params};

use super::attributes::stored_value;
use super::{Store, count, rows, time_in};
use crate::error::{Error, Result};

const SEQUENCES: &str = "SELECT id, name, events, first_time, last_time FROM log_sequence";

fn read_sequence(row: &Row) -> rusqlite::Result<SequenceInfo> {
    Ok(SequenceInfo {
        id: SequenceId(row.get(0)?),
        name: row.get(1)?,
        events: count(row, 2)?,
        first_time: time_in(row, 3)?,
        last_time: time_in(row, 4)?,
    })
}

/// Runs statements, and gives their failure as the core's error.
fn attempt<T>(run: impl FnOnce() -> rusqlite::Result<T>) -> CoreResult<T> {
    run().map_err(|cause| Error::from(cause).into())
}

impl Store {
    /// Runs many reads on one snapshot, which spares each the cost of taking its own.
    pub fn reading<T>(&self, read: impl FnOnce() -> Result<T>) -> Result<T> {
        let _snapshot =
            self.connection.is_autocommit().then(|| self.connection.unchecked_transaction()).transpose()?;
        self.require_same_events()?;
        read()
    }

    /// Runs a query of at most one row.
    fn row<T>(
        &self,
        select: &str,
        values: impl Params,
        read: impl FnOnce(&Row) -> rusqlite::Result<T>,
    ) -> CoreResult<Option<T>> {
        attempt(|| self.connection.prepare_cached(select)?.query_row(values, read).optional())
    }
}

impl Log for Store {
    fn summary(&self) -> CoreResult<Summary> {
        Ok(self.log()?)
    }

    fn zone(&self) -> CoreResult<Zone> {
        Ok(portent_read::offsets_of(&Store::zone(self)?))
    }

    fn types(&self) -> CoreResult<Vec<TypeInfo>> {
        let read =
            |row: &Row| Ok(TypeInfo { id: TypeId(row.get(0)?), name: row.get(1)?, events: count(row, 2)? });
        Ok(rows(&self.connection, "SELECT id, name, events FROM log_type ORDER BY id", [], read)?)
    }

    fn sequence_named(&self, name: &str) -> CoreResult<Option<SequenceInfo>> {
        self.row(&format!("{SEQUENCES} WHERE name = ?1"), [name], read_sequence)
    }

    fn each_sequence(&self, visit: &mut dyn FnMut(SequenceInfo) -> CoreResult<()>) -> CoreResult<()> {
        let mut select = attempt(|| self.connection.prepare(&format!("{SEQUENCES} ORDER BY id")))?;
        for sequence in select.query_map([], read_sequence).map_err(Error::from)? {
            visit(sequence.map_err(Error::from)?)?;
        }
        Ok(())
    }

    fn latest_sequence_at(&self, time: Time) -> CoreResult<Option<SequenceInfo>> {
        let log = self.log()?;
        let select = "SELECT sequence_id FROM log_sequence JOIN log_event ON log_event.id = (
                          SELECT id FROM log_event WHERE sequence_id = log_sequence.id AND time <= ?1
                          ORDER BY time DESC, id DESC LIMIT 1)
                      WHERE first_time <= ?1 ORDER BY time DESC, log_event.id DESC LIMIT 1";
        let id = match time >= log.last_time {
            true => Some(log.latest_sequence.0),
            false => self.row(select, [time.number()], |row| row.get(0))?,
        };
        self.row(&format!("{SEQUENCES} WHERE id = ?1"), [id], read_sequence)
    }

    fn first_new_positions(&self, old: Scope, new: Scope) -> CoreResult<Vec<Position>> {
        // Without a holdout only the new arrivals need reading.
        let after = if old.cutoff.is_some() { 0 } else { old.last_event.0 };
        let cutoff = |scope: Scope| scope.cutoff.unwrap_or(Time::MAX).number();
        let select = "SELECT sequence_id, min(time) FROM log_event NOT INDEXED
                 WHERE id > ?1 AND id <= ?2 AND time <= ?3 AND (id > ?4 OR time > ?5)
                 GROUP BY sequence_id ORDER BY sequence_id";
        let bounds = params![after, new.last_event.0, cutoff(new), old.last_event.0, cutoff(old)];
        let read = |row: &Row| Ok(Position::before(SequenceId(row.get(0)?), time_in(row, 1)?));
        Ok(rows(&self.connection, select, bounds, read)?)
    }

    fn position_of(&self, id: EventId) -> CoreResult<Option<(Position, u64)>> {
        let sql = "SELECT sequence_id, time, events FROM log_event JOIN log_sequence ON log_sequence.id = sequence_id WHERE log_event.id = ?1";
        self.row(sql, [id.0], |row| {
            Ok((Position { sequence: SequenceId(row.get(0)?), time: time_in(row, 1)?, id }, count(row, 2)?))
        })
    }

    fn attributes(&self) -> CoreResult<Vec<AttributeInfo>> {
        Ok(Store::attributes(self)?)
    }

    fn read_attributes(
        &self,
        range: Range,
        scope: Scope,
        attributes: &[AttributeInfo],
        visit: AttributeWalk,
    ) -> CoreResult<()> {
        let mut select = "SELECT sequence_id, time, log_event.id, type_id".to_owned();
        for attribute in attributes {
            let is_unread = matches!(attribute.kind, AttributeKind::Text | AttributeKind::Id);
            select += &format!(", {}", if is_unread { "NULL".to_owned() } else { stored_value(attribute) });
        }
        select += " FROM log_event INDEXED BY log_event_in_order";
        if attributes.iter().any(|attribute| attribute.of_sequences) {
            select += " CROSS JOIN log_sequence ON log_sequence.id = sequence_id";
        }
        let (clauses, from) = match range {
            Range::All => (" ORDER BY sequence_id, time, log_event.id", None),
            Range::From(from) => (
                " WHERE sequence_id = ?1 AND (time, log_event.id) >= (?2, ?3) ORDER BY time, log_event.id",
                Some(from),
            ),
            Range::Before(from) => (
                " WHERE sequence_id = ?1 AND (time, log_event.id) < (?2, ?3) ORDER BY time DESC, log_event.id DESC",
                Some(from),
            ),
        };
        let mut values = vec![f64::NAN; attributes.len()];
        attempt(|| {
            let mut select = self.connection.prepare_cached(&(select + clauses))?;
            let mut rows = match from {
                Some(from) => select.query((from.sequence.0, from.time.number(), from.id.0))?,
                None => select.query([])?,
            };
            while let Some(row) = rows.next()? {
                let sequence = from.map_or_else(|| row.get(0).map(SequenceId), |from| Ok(from.sequence))?;
                let position = Position { sequence, time: time_in(row, 1)?, id: EventId(row.get(2)?) };
                if !scope.holds(position.id, position.time) {
                    continue;
                }
                for (index, value) in values.iter_mut().enumerate() {
                    *value = match row.get_ref(4 + index)? {
                        ValueRef::Integer(whole) => whole as f64,
                        ValueRef::Real(real) => real,
                        _ => f64::NAN,
                    };
                }
                if visit(LoggedEvent::new(position, TypeId(row.get(3)?)), &values).is_break() {
                    break;
                }
            }
            Ok(())
        })
    }

    fn changed_values(
        &self,
        sequence: SequenceId,
        times: RangeInclusive<Time>,
        attributes: &[AttributeInfo],
    ) -> CoreResult<Vec<(usize, f64)>> {
        let select = "SELECT attribute_id, value, max(changed_at) FROM attribute_change
             WHERE sequence_id = ?1 AND changed_at BETWEEN ?2 AND ?3 AND typeof(value) <> 'text' GROUP BY attribute_id";
        let bounds = (sequence.0, times.start().number(), times.end().number());
        let changed: Vec<(u32, f64)> =
            rows(&self.connection, select, bounds, |row| Ok((row.get(0)?, row.get(1)?)))?;
        let with_index = |(id, value)| Some((attributes.iter().position(|own| own.id == id)?, value));
        Ok(changed.into_iter().filter_map(with_index).collect())
    }

    fn latest_value(
        &self,
        sequence: SequenceId,
        time: Time,
        attribute: &AttributeInfo,
    ) -> CoreResult<Option<Value>> {
        let (value, id) = (stored_value(attribute), attribute.id);
        // A value that changed after the last event that has one takes its place.
        let select = format!(
            "SELECT value FROM (
                 SELECT * FROM (SELECT {value} AS value, time, 0 AS is_change
                     FROM log_event INDEXED BY log_event_in_order CROSS JOIN log_sequence ON log_sequence.id = sequence_id
                     WHERE sequence_id = ?1 AND time <= ?2 AND {value} IS NOT NULL ORDER BY time DESC, log_event.id DESC LIMIT 1)
                 UNION ALL
                 SELECT value, changed_at, 1 FROM attribute_change WHERE sequence_id = ?1 AND attribute_id = {id} AND changed_at <= ?2)
             ORDER BY time DESC, is_change DESC LIMIT 1"
        );
        let of_number = |number| Value::of_number(attribute.kind, number, |id| self.category_name(id));
        match self.row(&select, (sequence.0, time.number()), |row| row.get(0))? {
            Some(types::Value::Integer(whole)) => of_number(whole as f64),
            Some(types::Value::Real(real)) => of_number(real),
            Some(types::Value::Text(text)) => Ok(Some(Value::Text(text))),
            _ => Ok(None),
        }
    }

    fn category_name(&self, id: CategoryId) -> CoreResult<Option<String>> {
        self.row("SELECT name FROM log_category WHERE id = ?1", [id.0], |row| row.get(0))
    }

    fn snapshot(&self, read: &mut dyn FnMut()) -> CoreResult<()> {
        Ok(self.reading(|| {
            read();
            Ok(())
        })?)
    }
}
