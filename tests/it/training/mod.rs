//! Training: the same model whatever happens on the way, and keeping up with a log that grows.

mod faults;
mod growth;
mod options;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rusqlite::{Connection, OptionalExtension};

use crate::harness::Workdir;

/// A sequence, a time and a type.
type Row = (u32, u32, String);

/// Ten types that mostly follow in turn, with ties: one long sequence and many short ones.
fn log(events: usize) -> Vec<Row> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(3);
    let mut rows = Vec::new();
    let mut sequence = 0;
    let mut time = 0;
    let mut kind = 0;
    for index in 0..events {
        if index > events / 2 && random.random_bool(0.1) {
            (sequence, time) = (sequence + 1, random.random_range(0..events as u32 * 5));
        }
        kind = if random.random_bool(0.8) { (kind + 1) % 10 } else { random.random_range(0..10) };
        time += random.random_range(0..4 * kind + 3);
        rows.push((sequence, time, format!("step {kind}")));
    }
    rows
}

fn write<'r>(dir: &Workdir, name: &str, rows: impl IntoIterator<Item = &'r Row>) {
    let lines = rows.into_iter().map(|(sequence, time, kind)| format!("s{sequence},{time},{kind}\n"));
    dir.write(name, format!("sequence,time,type\n{}", lines.collect::<String>()));
}

/// A folder whose store holds these rows.
fn ingested<'r>(rows: impl IntoIterator<Item = &'r Row>) -> Workdir {
    let dir = Workdir::new();
    write(&dir, "log.csv", rows);
    dir.ok(&["ingest", "log.csv"]);
    dir
}

fn store(dir: &Workdir) -> Connection {
    Connection::open(dir.path("portent.db")).unwrap()
}

/// One column of the newest checkpoint.
fn newest<T: rusqlite::types::FromSql>(dir: &Workdir, column: &str) -> Option<T> {
    let sql = format!("SELECT {column} FROM checkpoints ORDER BY id DESC LIMIT 1");
    store(dir).query_row(&sql, [], |row| row.get(0)).optional().unwrap()
}

/// Every bit of the model.
fn model(dir: &Workdir) -> Vec<u8> {
    newest(dir, "model").unwrap()
}

/// The model that an undisturbed run makes of these rows.
fn unbroken(rows: &[Row]) -> Vec<u8> {
    let dir = ingested(rows);
    dir.ok(&["train"]);
    model(&dir)
}
