//! Loads sources into the store in one transaction, adding only the events that are new.

use indicatif::HumanCount;
use jiff::tz::TimeZone;
use portent_core::event::AttributeInfo;
use portent_read::{Events, SequenceTable};
use rusqlite::types::Value;
use rusqlite::{Connection, Transaction, TransactionBehavior};

use super::append::{Appender, Inserter, Row};
use super::attributes::{self, Owner};
use super::catalog::highest_id;
use super::id_set::IdSet;
use super::known::{Ingested, Known, Screen, create_incoming};
use super::names::Names;
use super::values::{self, Encoder, Filler};
use super::{Store, Summary, outliers, similar, sources, upgrade};
use crate::error::{Error, Result};
use crate::progress::Progress;

/// Which sources a store that already holds events takes in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Admit {
    /// Any source with the same kind of clock.
    Any,
    /// Only the same log again, or a grown or overlapping export of it.
    SameLog,
    /// None: the ingest says what it would add, and changes nothing.
    DryRun,
}

/// What loading several sources did.
#[derive(Debug, Clone)]
pub(crate) struct Load {
    /// Each source's name, with its counts.
    pub sources: Vec<(String, Ingested)>,
    /// The log with the sources in it.
    pub log: Option<Summary>,
    pub zone: TimeZone,
}

impl Load {
    pub fn total(&self) -> Ingested {
        let sum = |count: fn(&Ingested) -> u64| self.sources.iter().map(|(_, source)| count(source)).sum();
        Ingested { read: sum(|source| source.read), added: sum(|source| source.added) }
    }
}

impl Store {
    /// Loads every source and then a table of sequences, or on an error none.
    pub fn ingest(
        &self,
        sources: &[&dyn Events],
        table: Option<&SequenceTable>,
        admit: Admit,
        progress: &dyn Progress,
    ) -> Result<Load> {
        let connection = &self.connection;
        // The page cache also bounds each run of SQLite's sorter.
        let usual_cache: i64 = connection.pragma_query_value(None, "cache_size", |row| row.get(0))?;
        connection.execute_batch("PRAGMA cache_size = -16384; PRAGMA threads = 1")?;
        let attempt = || {
            let transaction = Transaction::new_unchecked(connection, TransactionBehavior::Immediate)?;
            let before = self.summary()?;
            let mut loaded = Vec::new();
            for &source in sources {
                let load = |screen: Screen| self.load(source, admit, screen, progress);
                loaded.push((source.name().to_owned(), upgrade::load_once(self, source, progress, load)?));
            }
            for table in sources.iter().filter_map(|source| source.sequence_table()).chain(table) {
                let changed = values::load_sequences(connection, table, progress)?;
                progress
                    .note(format!("Sequences that got new values of attributes: {}.", HumanCount(changed)));
            }
            if let Some(log) = self.summary()? {
                outliers::set_span(connection, &log, progress)?;
                if before.is_none_or(|before| log.types > before.types || log.sequences > before.sequences) {
                    similar::warn(connection, &log, progress)?;
                }
            }
            let load = Load { sources: loaded, log: self.summary()?, zone: self.zone()? };
            if admit == Admit::DryRun { transaction.rollback() } else { transaction.commit() }?;
            Ok(load)
        };
        let load = attempt();
        progress.finish();
        connection.pragma_update(None, "cache_size", usual_cache)?;
        connection.release_memory()?;
        load
    }

    fn load(
        &self,
        source: &dyn Events,
        admit: Admit,
        screen: Screen,
        progress: &dyn Progress,
    ) -> Result<Ingested> {
        let connection = &self.connection;
        let name = source.name();
        let before = self.summary()?;
        if let Some(log) = before {
            source.require_clock(log.clock)?;
        }
        progress.start("Loading", "events", source.expected());
        let files = sources::register(connection, name, &source.origin(), source.parts())?;
        let attributes = attributes::register(connection, &source.attributes(), Owner::Events, progress)?;
        let mut loader =
            Loader { connection, source, attributes, progress, before, counts: Counts::default() };
        for (part, file) in files.into_iter().enumerate() {
            let mut events = match self.summary()? {
                None => loader.load_first(part)?,
                Some(_) => loader.load_more(part, screen)?,
            };
            sources::add_events_of(connection, file, &mut events)?;
            sources::set_events_of(connection, file, &events)?;
        }
        let Counts { read, in_span, added, filled } = loader.counts;
        // Unrelated logs can share a few events by chance, as when each sequence starts at 0.
        if admit == Admit::SameLog && before.is_some_and(|log| 2 * (read - added) <= in_span.min(log.events))
        {
            return Err(Error::data(format!("the store holds another log than {name}")).with_fix(
                "give this log a store of its own with ‹db=NEW.db›, or add it to this one with «ingest»",
            ));
        }
        if filled > 0 {
            attributes::revise(connection, &loader.attributes)?;
            progress.note(format!("Known events that got values of attributes: {}.", HumanCount(filled)));
        }
        if added > 0 {
            connection.execute(
                "INSERT INTO sources (name, ingested_at, read, added)
                 VALUES (?1, strftime('%Y-%m-%dT%H:%M:%SZ'), ?2, ?3)",
                (name, read as i64, added as i64),
            )?;
        }
        Ok(Ingested { read, added })
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Counts {
    read: u64,
    /// Events read whose time lies within the span of the log before this source.
    in_span: u64,
    added: u64,
    /// Known events that got values of attributes.
    filled: u64,
}

struct Loader<'a> {
    connection: &'a Connection,
    source: &'a dyn Events,
    attributes: Vec<AttributeInfo>,
    progress: &'a dyn Progress,
    /// The log before this source.
    before: Option<Summary>,
    counts: Counts,
}

impl Loader<'_> {
    /// Reads one part. Returns the rows in a repeated hour, each by its number from 1 and with its alternative time.
    fn read(
        &mut self,
        part: usize,
        mut take: impl FnMut(Row, &mut Vec<Value>) -> Result<()>,
    ) -> Result<Vec<(i64, Row)>> {
        let counts = &mut self.counts;
        let read_before = counts.read;
        let mut others = Vec::new();
        let mut sequences = Names::new(self.connection, "log_sequence")?;
        let mut types = Names::new(self.connection, "log_type")?;
        let mut encoder = Encoder::new(self.connection, &self.attributes)?;
        let mut cells = Vec::new();
        self.source.read(part, self.progress, &mut |record| {
            let time = record.time;
            counts.read += 1;
            counts.in_span +=
                u64::from(self.before.is_some_and(|log| log.first_time <= time && time <= log.last_time));
            if counts.read.is_multiple_of(4096) {
                self.progress.reach(counts.read);
            }
            let row = Row { sequence: sequences.id(record.sequence)?, time, kind: types.id(record.kind)? };
            others.extend(
                record.other_time.map(|time| ((counts.read - read_before) as i64, Row { time, ..row })),
            );
            encoder.encode(record.attributes, &mut cells)?;
            Ok(take(row, &mut cells)?)
        })?;
        Ok(others)
    }

    /// Loads a part into an empty log, and returns its events.
    fn load_first(&mut self, part: usize) -> Result<IdSet> {
        let mut appender = Appender::new(self.connection, &self.attributes, true)?;
        self.read(part, |row, cells| appender.push(row, cells))?;
        self.finish(appender, IdSet::default())
    }

    /// Stages the part, finds the events that the log holds already, and appends the rest in order.
    /// Returns them all.
    fn load_more(&mut self, part: usize, screen: Screen) -> Result<IdSet> {
        let connection = self.connection;
        let last_sequence = highest_id(connection, "log_sequence")?;
        create_incoming(connection, &self.attributes)?;
        let mut inserter = Inserter::new(connection, "incoming", &self.attributes)?;
        let others = self.read(part, |row, cells| inserter.push(row, cells))?;
        inserter.finish()?;

        let mut filler = Filler::new(connection, &self.attributes)?;
        let mut known = Known::find(connection, last_sequence, &others, &mut filler)?;
        self.counts.filled += filler.filled;
        screen(&mut known)?;
        let mut appender = Appender::new(connection, &self.attributes, false)?;
        known.append_rest(connection, &self.attributes, &mut appender)?;
        let events = self.finish(appender, known.events)?;
        connection.execute_batch("DROP TABLE incoming")?;
        Ok(events)
    }

    fn finish(&mut self, appender: Appender, mut events: IdSet) -> Result<IdSet> {
        let added = appender.finish(self.source.clock())?;
        self.counts.added += added.end.abs_diff(added.start);
        events.extend(added);
        Ok(events)
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Range;

    use portent_core::event::{Clock, Log, Time};
    use portent_read::MemoryLog;

    use super::*;
    use crate::progress::Silent;

    fn log(times: Range<u32>, kind: impl Fn(u32) -> &'static str) -> MemoryLog {
        let mut log = MemoryLog::with_attributes(Clock::Plain, Vec::new());
        for time in times {
            log.push_with_values("case", Time::from_number(time.into()), kind(time).into(), Vec::new());
        }
        log
    }

    #[test]
    fn only_the_same_log_is_admitted_as_the_same() {
        let store = Store::in_memory().unwrap();
        let add =
            |log| store.ingest(&[&log], None, Admit::SameLog, &Silent).map(|load| load.total().added).ok();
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
        let store = Store::in_memory().unwrap();
        store.ingest(&[&log(0..10, |_| "a")], None, Admit::Any, &Silent).unwrap();
        let more = log(0..20_000, |_| "a");
        store.connection.execute_batch("PRAGMA max_page_count = 50").unwrap();
        assert!(
            store
                .ingest(&[&more], None, Admit::Any, &Silent)
                .unwrap_err()
                .to_string()
                .contains("disk is full")
        );
        assert_eq!(store.log().unwrap().events, 10);
        store.connection.execute_batch("PRAGMA max_page_count = 100000").unwrap();
        assert_eq!(store.ingest(&[&more], None, Admit::Any, &Silent).unwrap().total().added, 19_990);
    }
}
