//! Loads sources into the store in one transaction, adding only the events that are new.

use std::path::Path;

use jiff::tz::TimeZone;
use rusqlite::{Connection, Transaction, TransactionBehavior};

use super::append::{Appender, Inserter, Row};
use super::catalog::highest_id;
use super::id_set::IdSet;
use super::known::{CREATE_INCOMING, Known, each_incoming};
use super::names::Names;
use super::{Store, Summary, outliers, sources};
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::source::Events;

/// Which sources a store that already holds events takes in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Admit {
    /// Any with the same kind of clock.
    Any,
    /// Only the same log again, or a grown or overlapping export of it.
    SameLog,
}

/// What loading one source did.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Ingested {
    /// Events in the source.
    pub read: u64,
    /// Those of them that the store did not hold.
    pub added: u64,
}

/// What loading several sources did.
#[derive(Debug, Clone)]
pub(crate) struct Load {
    /// By the source's name.
    pub sources: Vec<(String, Ingested)>,
    /// The log with them in it.
    pub log: Option<Summary>,
    pub zone: TimeZone,
}

impl Store {
    /// Loads one source. On an error the store is as it was.
    pub fn ingest(&mut self, source: &dyn Events, admit: Admit, progress: &dyn Progress) -> Result<Ingested> {
        Ok(self.ingest_all(&[source], admit, progress)?.sources[0].1)
    }

    /// Loads every source, or on an error none.
    pub fn ingest_all(
        &mut self,
        sources: &[&dyn Events],
        admit: Admit,
        progress: &dyn Progress,
    ) -> Result<Load> {
        self.transact(sources, admit, progress, |transaction| transaction.commit())
    }

    /// What loading into the store at `path` would do. It changes nothing and creates no store.
    pub fn rehearse(path: &Path, sources: &[&dyn Events], progress: &dyn Progress) -> Result<Load> {
        let store = Self::open_if_any(path)?.map_or_else(Self::temporary, Ok)?;
        store.transact(sources, Admit::Any, progress, |transaction| transaction.rollback())
    }

    fn transact(
        &self,
        sources: &[&dyn Events],
        admit: Admit,
        progress: &dyn Progress,
        end: fn(Transaction) -> rusqlite::Result<()>,
    ) -> Result<Load> {
        // The page cache also bounds each run of SQLite's sorter.
        let usual_cache: i64 = self.connection.pragma_query_value(None, "cache_size", |row| row.get(0))?;
        self.connection.execute_batch("PRAGMA cache_size = -16384; PRAGMA threads = 1")?;
        let attempt = || {
            let transaction = Transaction::new_unchecked(&self.connection, TransactionBehavior::Immediate)?;
            let load =
                |source: &&dyn Events| Ok((source.name().to_owned(), self.load(*source, admit, progress)?));
            let sources = sources.iter().map(load).collect::<Result<_>>()?;
            if let Some(log) = self.summary()? {
                outliers::set_span(&self.connection, &log)?.iter().for_each(|warning| progress.note(warning));
            }
            let load = Load { sources, log: self.summary()?, zone: self.zone()? };
            end(transaction)?;
            Ok(load)
        };
        let load = attempt();
        progress.finish();
        self.connection.pragma_update(None, "cache_size", usual_cache)?;
        self.connection.release_memory()?;
        load
    }

    fn load(&self, source: &dyn Events, admit: Admit, progress: &dyn Progress) -> Result<Ingested> {
        let before = self.summary()?;
        if let Some(log) = before {
            source.require_clock(log.clock)?;
        }
        progress.start("Loading", "events", source.expected());
        let connection = &self.connection;
        let files = sources::register(connection, source.name(), &source.origin(), source.parts())?;
        let mut loader = Loader { connection, source, progress, before, read: 0, in_span: 0, added: 0 };
        for (part, file) in files.into_iter().enumerate() {
            let mut brought =
                if self.summary()?.is_none() { loader.load_first(part)? } else { loader.load_more(part)? };
            sources::add_events_of(connection, file, &mut brought)?;
            sources::set_events_of(connection, file, &brought)?;
        }
        let Loader { read, in_span, added, .. } = loader;
        // Unrelated logs can share a few events by chance, as when each sequence starts at 0.
        if admit == Admit::SameLog && before.is_some_and(|log| 2 * (read - added) <= in_span.min(log.events))
        {
            let name = source.name();
            return Err(Error::data(format!("the store holds another log than {name}")).with_fix(
                "give this log a store of its own with ‹db=NEW.db›, or add it to this one with «ingest»",
            ));
        }
        if added > 0 {
            self.connection.execute(
                "INSERT INTO sources (name, ingested_at, read, added)
                 VALUES (?1, strftime('%Y-%m-%dT%H:%M:%SZ'), ?2, ?3)",
                (source.name(), read as i64, added as i64),
            )?;
        }
        Ok(Ingested { read, added })
    }
}

struct Loader<'a> {
    connection: &'a Connection,
    source: &'a dyn Events,
    progress: &'a dyn Progress,
    /// The log before this source.
    before: Option<Summary>,
    read: u64,
    /// Events read whose time lies within that log's span.
    in_span: u64,
    added: u64,
}

impl Loader<'_> {
    /// Returns the rows that may be stored under another time: by their number from 1, at that time.
    fn read(&mut self, part: usize, mut take: impl FnMut(Row) -> Result<()>) -> Result<Vec<(i64, Row)>> {
        let read_before = self.read;
        let mut others = Vec::new();
        let mut sequences = Names::new(self.connection, "log_sequence")?;
        let mut types = Names::new(self.connection, "log_type")?;
        self.source.read(part, self.progress, &mut |record| {
            let time = record.time;
            self.read += 1;
            self.in_span +=
                u64::from(self.before.is_some_and(|log| log.first_time <= time && time <= log.last_time));
            if self.read.is_multiple_of(4096) {
                self.progress.reach(self.read);
            }
            let row = Row { sequence: sequences.id(record.sequence)?, time, kind: types.id(record.kind)? };
            others.extend(
                record.other_time.map(|time| ((self.read - read_before) as i64, Row { time, ..row })),
            );
            take(row)
        })?;
        Ok(others)
    }

    /// Loads a part into an empty log, and returns its events.
    fn load_first(&mut self, part: usize) -> Result<IdSet> {
        let mut appender = Appender::new(self.connection, true)?;
        self.read(part, |row| appender.push(row))?;
        self.finish(appender, IdSet::default())
    }

    /// Stages the part, finds the events that the log holds already, and appends the rest in order.
    /// Returns them all.
    fn load_more(&mut self, part: usize) -> Result<IdSet> {
        let connection = self.connection;
        let last_sequence = highest_id(connection, "log_sequence")?;
        connection.execute_batch(CREATE_INCOMING)?;
        let mut inserter = Inserter::new(connection, "incoming")?;
        let others = self.read(part, |row| inserter.push(row))?;
        inserter.finish()?;

        let known = Known::find(connection, last_sequence, &others)?;
        let mut appender = Appender::new(connection, false)?;
        each_incoming(connection, "ORDER BY id", |id, row| {
            if known.rows.holds(id) { Ok(()) } else { appender.push(row) }
        })?;
        let events = self.finish(appender, known.events)?;
        connection.execute_batch("DROP TABLE incoming")?;
        Ok(events)
    }

    fn finish(&mut self, appender: Appender, mut events: IdSet) -> Result<IdSet> {
        let added = appender.finish(self.source.clock())?;
        self.added += added.end.abs_diff(added.start);
        events.extend(added);
        Ok(events)
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Range;

    use super::*;
    use crate::log::{Clock, Time};
    use crate::progress::Silent;
    use crate::source::MemoryLog;

    fn log(times: Range<u32>, kind: impl Fn(u32) -> &'static str) -> MemoryLog {
        let mut log = MemoryLog::new(Clock::Plain);
        times.for_each(|time| log.push("case", Time::from_number(time.into()), kind(time)));
        log
    }

    #[test]
    fn only_the_same_log_is_admitted_as_the_same() {
        let mut store = Store::in_memory().unwrap();
        let mut add = |log| store.ingest(&log, Admit::SameLog, &Silent).map(|ingested| ingested.added).ok();
        assert_eq!(add(log(0..100, |_| "a")), Some(100));
        assert_eq!(add(log(0..100, |_| "a")), Some(0));
        assert_eq!(add(log(95..300, |_| "a")), Some(200));
        assert_eq!(add(log(0..300, |time| if time < 5 { "a" } else { "b" })), None);
        assert_eq!(add(log(500..600, |_| "a")), None);
        assert_eq!(store.log().unwrap().events, 300);
        assert_eq!(store.types().unwrap().len(), 1);
    }

    #[test]
    fn a_full_disk_loses_nothing_and_the_same_call_carries_on() {
        let mut store = Store::in_memory().unwrap();
        store.ingest(&log(0..10, |_| "a"), Admit::Any, &Silent).unwrap();
        let more = log(0..20_000, |_| "a");
        store.connection.execute_batch("PRAGMA max_page_count = 50").unwrap();
        assert!(store.ingest(&more, Admit::Any, &Silent).unwrap_err().to_string().contains("disk is full"));
        assert_eq!(store.log().unwrap().events, 10);
        store.connection.execute_batch("PRAGMA max_page_count = 100000").unwrap();
        assert_eq!(store.ingest(&more, Admit::Any, &Silent).unwrap().added, 19_990);
    }
}
