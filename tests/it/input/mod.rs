//! From a file to events in the store. Most tests save the sample log in another way, and expect
//! the very same events.

mod attributes;
mod columns;
mod containers;
mod exports;
mod faults;
mod forget;
mod growth;
mod json;
mod parquet;
mod process_mining;
mod recipe;
mod shapes;
mod sqlite;
mod tables;
mod text;
mod text_logs;
mod times;

use std::collections::BTreeMap;
use std::sync::LazyLock;

use jiff::Timestamp;
use rusqlite::Connection;

use crate::harness::{Workdir, assert_contains};

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Event {
    sequence: String,
    time: Timestamp,
    kind: String,
}

/// The first events of the sample log, to the second, with one type that is hard to write.
static LOG: LazyLock<Vec<Event>> = LazyLock::new(|| {
    let dir = Workdir::new();
    dir.ok(&["ingest", concat!(env!("CARGO_MANIFEST_DIR"), "/sample_data/tickets.parquet")]);
    let mut log = stored(&dir);
    log.truncate(900);
    for event in &mut log {
        event.time = Timestamp::from_second(event.time.as_second()).unwrap();
    }
    log[7].kind = "café; \"€5\", <b> & more".to_owned();
    log
});

fn store(dir: &Workdir) -> Connection {
    Connection::open(dir.path("portent.db")).unwrap()
}

/// The events of a calendar store, in order of arrival.
fn stored(dir: &Workdir) -> Vec<Event> {
    let store = store(dir);
    let select = "SELECT s.name, time, t.name FROM log_event AS e
        JOIN log_sequence AS s ON s.id = sequence_id JOIN log_type AS t ON t.id = type_id ORDER BY e.id";
    let event = |row: &rusqlite::Row| {
        Ok(Event {
            sequence: row.get(0)?,
            time: Timestamp::from_microsecond(row.get(1)?).unwrap(),
            kind: row.get(2)?,
        })
    };
    store.prepare(select).unwrap().query_map([], event).unwrap().map(Result::unwrap).collect()
}

/// A query's first column, as text.
fn column(dir: &Workdir, select: &str) -> Vec<String> {
    let store = store(dir);
    let mut select =
        store.prepare(&format!("WITH q (x) AS ({select}) SELECT CAST(x AS TEXT) FROM q")).unwrap();
    select.query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect()
}

/// Rows with no header, the times written by `time`.
fn rows(log: &[Event], delimiter: u8, time: impl Fn(Timestamp) -> String) -> String {
    let mut writer = csv::WriterBuilder::new().delimiter(delimiter).from_writer(Vec::new());
    for event in log {
        writer.write_record([&event.sequence, &time(event.time), &event.kind]).unwrap();
    }
    String::from_utf8(writer.into_inner().unwrap()).unwrap()
}

fn csv_with(log: &[Event], time: impl Fn(Timestamp) -> String) -> String {
    format!("sequence,time,type\n{}", rows(log, b',', time))
}

fn csv(log: &[Event]) -> String {
    csv_with(log, |time| time.to_string())
}

/// A folder with a file named `log`, so that only its content can tell its format.
fn with_log(contents: impl AsRef<[u8]>) -> Workdir {
    let dir = Workdir::new();
    dir.write("log", contents);
    dir
}

/// Ingests `log`, and returns the notes.
#[track_caller]
fn ingest(dir: &Workdir, flags: &[&str]) -> String {
    dir.ok(&[&["ingest", "log"], flags].concat()).stderr
}

#[track_caller]
fn assert_holds_the_log(dir: &Workdir) {
    let stored = stored(dir);
    assert_eq!(stored.len(), LOG.len());
    for (stored, given) in stored.iter().zip(&*LOG) {
        assert_eq!(stored, given);
    }
}

#[track_caller]
fn assert_is_the_log(contents: impl AsRef<[u8]>, flags: &[&str]) -> String {
    let dir = with_log(contents);
    let notes = ingest(&dir, flags);
    assert_holds_the_log(&dir);
    notes
}

/// For a format that lists events by sequence, and so in another order.
#[track_caller]
fn assert_has_the_events(contents: impl AsRef<[u8]>, log: &[Event]) {
    let dir = with_log(contents);
    let notes = ingest(&dir, &[]);
    let [stored, given] = [stored(&dir), log.to_vec()].map(|mut events| {
        events.sort();
        events
    });
    assert!(stored == given, "{} events, the first {:?}\n{notes}", stored.len(), stored.first());
}

/// The events of each sequence.
fn cases(log: &[Event]) -> BTreeMap<&str, Vec<&Event>> {
    let mut cases: BTreeMap<&str, Vec<&Event>> = BTreeMap::new();
    log.iter().for_each(|event| cases.entry(&event.sequence).or_default().push(event));
    cases
}

/// Runs a command that may succeed or refuse, on Linux within 1.5 GB of address space. Returns its notes.
#[track_caller]
fn run_with_little_memory(dir: &Workdir, args: &[&str]) -> String {
    let mut command = dir.command(args);
    if cfg!(target_os = "linux") {
        command = std::process::Command::new("sh");
        command.args(["-c", "ulimit -v 1500000 && exec \"$0\" \"$@\"", env!("CARGO_BIN_EXE_portent")]);
        command.args(args).current_dir(dir.path("")).env_remove("PORTENT_DB");
    }
    let output = command.output().unwrap();
    let notes = String::from_utf8_lossy(&output.stderr).into_owned();
    assert!(matches!(output.status.code(), Some(0 | 1)), "{}: {notes}", output.status);
    notes
}

/// Expects bad data, and a message with each of `parts`.
#[track_caller]
fn assert_refused(contents: impl AsRef<[u8]>, parts: &[&str]) {
    let message = with_log(contents).fails(1, &["ingest", "log"]);
    for part in parts {
        assert_contains(&message, part);
    }
}
