//! The store's events, as the core reads them.

use portent_core::error::Result as CoreResult;
use portent_core::event::{
    AttributeInfo, AttributeWalk, CategoryId, EventId, Log, LoggedEvent, Position, Range, Scope, SequenceId,
    SequenceInfo, Summary, Time, TypeId, TypeInfo, Walk, Zone,
};
use rusqlite::{OptionalExtension, Row, params};

use super::{Store, time_in};
use crate::error::{Error, Result};

/// Reads `time, id, type_id`.
fn logged(row: &Row, sequence: SequenceId) -> rusqlite::Result<LoggedEvent> {
    let position = Position { sequence, time: time_in(row, 0)?, id: EventId(row.get(1)?) };
    Ok(LoggedEvent::new(position, TypeId(row.get(2)?)))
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
        read()
    }

    fn walk(&self, sql: &str, from: Position, scope: Scope, visit: Walk) -> rusqlite::Result<()> {
        let mut select = self.connection.prepare_cached(sql)?;
        let mut rows = select.query(params![from.sequence.0, from.time.number(), from.id.0])?;
        while let Some(row) = rows.next()? {
            let logged = logged(row, from.sequence)?;
            if scope.holds(logged.position.id, logged.position.time) && visit(logged).is_break() {
                break;
            }
        }
        Ok(())
    }
}

impl Log for Store {
    fn summary(&self) -> CoreResult<Summary> {
        Ok(self.log()?)
    }

    fn zone(&self) -> CoreResult<Zone> {
        Ok(crate::log::offsets_of(&Store::zone(self)?))
    }

    fn types(&self) -> CoreResult<Vec<TypeInfo>> {
        Ok(Store::types(self)?)
    }

    fn sequence_named(&self, name: &str) -> CoreResult<Option<SequenceInfo>> {
        Ok(Store::sequence_named(self, name)?)
    }

    fn each_sequence(&self, visit: &mut dyn FnMut(SequenceInfo) -> CoreResult<()>) -> CoreResult<()> {
        Ok(Store::each_sequence(self, |sequence| Ok(visit(sequence)?))?)
    }

    fn latest_sequence_at(&self, time: Time) -> CoreResult<Option<SequenceInfo>> {
        let log = self.log()?;
        let select = "SELECT sequence_id FROM log_sequence JOIN log_event ON log_event.id = (
                          SELECT id FROM log_event WHERE sequence_id = log_sequence.id AND time <= ?1
                          ORDER BY time DESC, id DESC LIMIT 1)
                      WHERE first_time <= ?1 ORDER BY time DESC, log_event.id DESC LIMIT 1";
        let id = match time >= log.last_time {
            true => Some(log.latest_sequence.0),
            false => {
                attempt(|| self.connection.query_row(select, [time.number()], |row| row.get(0)).optional())?
            }
        };
        Ok(id.map(|id| self.sequence(SequenceId(id))).transpose()?)
    }

    fn scan(&self, scope: Scope, visit: &mut dyn FnMut(LoggedEvent)) -> CoreResult<()> {
        attempt(|| {
            let sql = "SELECT time, id, type_id, sequence_id FROM log_event ORDER BY sequence_id, time, id";
            let mut select = self.connection.prepare(sql)?;
            let mut rows = select.query([])?;
            while let Some(row) = rows.next()? {
                let logged = logged(row, SequenceId(row.get(3)?))?;
                if scope.holds(logged.position.id, logged.position.time) {
                    visit(logged);
                }
            }
            Ok(())
        })
    }

    fn walk_from(&self, from: Position, scope: Scope, visit: Walk) -> CoreResult<()> {
        let sql = "SELECT time, id, type_id FROM log_event WHERE sequence_id = ?1 AND (time, id) >= (?2, ?3) ORDER BY time, id";
        attempt(|| self.walk(sql, from, scope, visit))
    }

    fn walk_back(&self, from: Position, scope: Scope, visit: Walk) -> CoreResult<()> {
        let sql = "SELECT time, id, type_id FROM log_event WHERE sequence_id = ?1 AND (time, id) < (?2, ?3) ORDER BY time DESC, id DESC";
        attempt(|| self.walk(sql, from, scope, visit))
    }

    fn first_new_positions(&self, old: Scope, new: Scope) -> CoreResult<Vec<Position>> {
        // Without a holdout only the new arrivals need reading.
        let after = if old.cutoff.is_some() { 0 } else { old.last_event.0 };
        let cutoff = |scope: Scope| scope.cutoff.unwrap_or(Time::MAX).number();
        attempt(|| {
            let mut select = self.connection.prepare(
                "SELECT sequence_id, min(time) FROM log_event NOT INDEXED
                 WHERE id > ?1 AND id <= ?2 AND time <= ?3 AND (id > ?4 OR time > ?5)
                 GROUP BY sequence_id ORDER BY sequence_id",
            )?;
            let bounds = params![after, new.last_event.0, cutoff(new), old.last_event.0, cutoff(old)];
            select
                .query_map(bounds, |row| Ok(Position::before(SequenceId(row.get(0)?), time_in(row, 1)?)))?
                .collect()
        })
    }

    fn position_of(&self, id: EventId) -> CoreResult<Option<(Position, u64)>> {
        let sql = "SELECT sequence_id, time, events FROM log_event JOIN log_sequence ON log_sequence.id = sequence_id WHERE log_event.id = ?1";
        let read = |row: &Row| {
            let position = Position { sequence: SequenceId(row.get(0)?), time: time_in(row, 1)?, id };
            Ok((position, row.get::<_, i64>(2)?.unsigned_abs()))
        };
        attempt(|| self.connection.prepare_cached(sql)?.query_row([id.0], read).optional())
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
        Ok(self.read_values(range, scope, attributes, visit)?)
    }

    fn category_name(&self, id: CategoryId) -> CoreResult<Option<String>> {
        let select = "SELECT name FROM log_category WHERE id = ?1";
        attempt(|| self.connection.prepare_cached(select)?.query_row([id.0], |row| row.get(0)).optional())
    }

    fn category_named(&self, name: &str) -> CoreResult<Option<CategoryId>> {
        let select = "SELECT id FROM log_category WHERE name = ?1";
        attempt(|| {
            self.connection
                .prepare_cached(select)?
                .query_row([name], |row| row.get(0).map(CategoryId))
                .optional()
        })
    }

    fn snapshot(&self, read: &mut dyn FnMut()) -> CoreResult<()> {
        Ok(self.reading(|| {
            read();
            Ok(())
        })?)
    }
}
