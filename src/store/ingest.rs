//! Loads sources into the store in one transaction.

use indicatif::HumanCount;
use jiff::tz::TimeZone;
use portent_core::event::Time;
use portent_read::{ClockText, Events, SequenceTable};
use rusqlite::{Transaction, TransactionBehavior};

use super::catalog::highest_id;
use super::changes::Continued;
use super::known::{Ingested, Screen};
use super::{Store, Summary, loader, outliers, similar, upgrade, values};
use crate::error::{Error, Result, message};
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

/// What the user says of the export that is being ingested.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Export {
    /// When it was taken. That is the log's now, and dates the values that have changed.
    pub as_of: Option<Time>,
    /// Whether each source is whole, so that what it brought before and no longer holds is removed.
    pub is_whole: bool,
    /// Whether its events are others than the store's, even if they look the same but for a shift in time.
    pub is_distinct: bool,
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
        let [read, added] = [sum(|source| source.read), sum(|source| source.added)];
        Ingested { read, added, changed: sum(|source| source.changed), removed: sum(|source| source.removed) }
    }
}

impl Store {
    /// Loads every source and then a table of sequences, or on an error none.
    pub fn ingest(
        &self,
        sources: &[&dyn Events],
        table: Option<&SequenceTable>,
        admit: Admit,
        export: Export,
        progress: &dyn Progress,
    ) -> Result<Load> {
        let connection = &self.connection;
        // The page cache also bounds each run of SQLite's sorter.
        let usual_cache: i64 = connection.pragma_query_value(None, "cache_size", |row| row.get(0))?;
        connection.execute_batch("PRAGMA cache_size = -16384; PRAGMA threads = 1")?;
        let attempt = || {
            let transaction = Transaction::new_unchecked(connection, TransactionBehavior::Immediate)?;
            let before = self.summary()?;
            let export = checked(export, before, sources, progress)?;
            let mut continued =
                Continued { last_known: highest_id(connection, "log_sequence")?, ..Continued::default() };
            let mut loaded = Vec::new();
            for &source in sources {
                let load = |screen: Screen| {
                    loader::load(self, source, (admit, export), screen, &mut continued, progress)
                };
                loaded.push((source.name().to_owned(), upgrade::load_once(self, source, progress, load)?));
            }
            for table in sources.iter().filter_map(|source| source.sequence_table()).chain(table) {
                let changed = values::load_sequences(connection, table, export, &continued, progress)?;
                progress
                    .note(format!("Sequences that got new values of attributes: {}.", HumanCount(changed)));
            }
            connection
                .execute("UPDATE log SET as_of = ifnull(?1, as_of)", [export.as_of.map(Time::number)])?;
            if let Some(log) = self.summary()? {
                let may_pass = export.as_of.is_none() && loaded.iter().any(|(_, own)| own.added > 0);
                outliers::set_span(connection, &log, may_pass, progress)?;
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
}

/// Refuses an export that is older than one that the store has, if it would undo that one's corrections. Otherwise its
/// time is dropped, since it neither is the log's now nor dates a change.
fn checked(
    export: Export,
    before: Option<Summary>,
    sources: &[&dyn Events],
    progress: &dyn Progress,
) -> Result<Export> {
    let Some(log) = before else { return Ok(export) };
    let Some(latest) = log.as_of.filter(|&latest| export.as_of.is_some_and(|own| own < latest)) else {
        return Ok(export);
    };
    let latest = log.clock.format_time(latest);
    if export.is_whole || sources.iter().any(|source| source.keys().is_some()) {
        return Err(Error::data(message!("‹as_of› is earlier than that of the store's latest export, {latest}", latest))
            .with_fix("ingest exports in the order they were taken; if that time was wrong, «forget after=TIME» drops it"));
    }
    progress.warn(message!(
        "‹as_of› is ignored, since it is earlier than that of the store's latest export, {latest}. If that time was \
         wrong, «forget after=TIME» drops it.",
        latest
    ));
    Ok(Export { as_of: None, ..export })
}

#[cfg(test)]
mod tests {
    use std::ops::Range;

    use portent_core::event::{Clock, Log};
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
        let add = |log| {
            store
                .ingest(&[&log], None, Admit::SameLog, Export::default(), &Silent)
                .map(|load| load.total().added)
                .ok()
        };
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
        store.ingest(&[&log(0..10, |_| "a")], None, Admit::Any, Export::default(), &Silent).unwrap();
        let more = log(0..20_000, |_| "a");
        store.connection.execute_batch("PRAGMA max_page_count = 50").unwrap();
        assert!(
            store
                .ingest(&[&more], None, Admit::Any, Export::default(), &Silent)
                .unwrap_err()
                .to_string()
                .contains("disk is full")
        );
        assert_eq!(store.log().unwrap().events, 10);
        store.connection.execute_batch("PRAGMA max_page_count = 100000").unwrap();
        assert_eq!(
            store.ingest(&[&more], None, Admit::Any, Export::default(), &Silent).unwrap().total().added,
            19_990
        );
    }
}
