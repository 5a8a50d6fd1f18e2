//! The questions about the future, on small generated logs whose truth is known.

mod amounts;
mod attributes;
mod backlog;
mod calendar;
mod censoring;
mod checks;
mod customers;
mod desk;
mod ends;
mod evaluate;
mod explain;
mod laws;
mod leaks;
mod learning;
mod limits;
mod many_types;
mod model_file;
mod next;
mod outcome;
mod reasons;
mod saved;
mod timeline;
mod totals;
mod track;
mod value;

use std::sync::LazyLock;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::Value;

use crate::harness::Workdir;

const PREDICTORS: [&str; 3] = ["pairwise", "credit", "fitted"];

/// Sequence, time and type.
type Log = Vec<(String, f64, &'static str)>;

/// `TEST_SEED=N` gives every test other logs of the same process. A bound must hold on any of them.
fn random(seed: u64) -> Xoshiro256PlusPlus {
    let draw = std::env::var("TEST_SEED").map_or(0, |text| text.parse::<u64>().unwrap());
    Xoshiro256PlusPlus::seed_from_u64(seed + (draw << 32))
}

fn csv(log: &[(impl AsRef<str>, f64, &str)]) -> String {
    let rows = log.iter().map(|(sequence, time, kind)| format!("{},{time},{kind}\n", sequence.as_ref()));
    rows.fold("sequence,time,type\n".to_owned(), |text, row| text + &row)
}

/// An exponential wait with this mean.
fn wait(random: &mut Xoshiro256PlusPlus, mean: f64) -> f64 {
    -mean * (1.0 - random.random::<f64>()).ln()
}

/// Cases that open evenly until `now`, as they stand then. `closes` gives the time at which each closes.
fn cases(count: u32, now: f64, mut closes: impl FnMut(f64) -> f64) -> Log {
    let mut log = Log::new();
    for case in 0..count {
        let opened = now * f64::from(case + 1) / f64::from(count);
        let closed = closes(opened);
        log.push((format!("c{case}"), opened, "opened"));
        log.extend((closed <= now).then(|| (format!("c{case}"), closed, "closed")));
    }
    log
}

/// The warnings of a command line.
#[track_caller]
fn warnings(dir: &Workdir, line: &str) -> Vec<String> {
    let said = dir.ok(&words(line)).stderr;
    said.lines().filter(|line| line.starts_with("Warning:")).map(str::to_owned).collect()
}

/// A command line whose words hold no spaces.
fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

#[track_caller]
fn ask(dir: &Workdir, line: &str) -> Vec<Value> {
    dir.rows(&words(line))
}

fn trained(log: &str, flags: &str) -> Workdir {
    let dir = Workdir::new();
    dir.write("log.csv", log);
    dir.ok(&["ingest", "log.csv"]);
    dir.ok(&words(&format!("train {flags}")));
    dir
}

/// An order is paid after 1 to 2 with probability 0.7, and then shipped 4 to 5 later. Otherwise it
/// is cancelled after 3 to 6. Nothing follows either end.
fn orders(name: &str, count: u32, seed: u64) -> Log {
    let mut log = Log::new();
    let mut random = random(seed);
    for order in 0..count {
        let sequence = format!("{name}-{order}");
        let placed = f64::from(order);
        log.push((sequence.clone(), placed, "order"));
        if order % 10 < 7 {
            let paid = placed + random.random_range(1.0..2.0);
            log.extend([
                (sequence.clone(), paid, "pay"),
                (sequence, paid + random.random_range(4.0..5.0), "ship"),
            ]);
        } else {
            log.push((sequence, placed + random.random_range(3.0..6.0), "cancel"));
        }
    }
    log
}

/// A model of 1,000 [`orders`] with open tails, and `new.csv`: the history of an order placed at 0.
fn shop() -> Workdir {
    static STORE: LazyLock<Vec<u8>> = LazyLock::new(|| {
        std::fs::read(trained(&csv(&orders("order", 1000, 1)), "--tail open").path("portent.db")).unwrap()
    });
    let dir = Workdir::new();
    dir.write("portent.db", &*STORE);
    dir.write("new.csv", csv(&[("new", 0.0, "order")]));
    dir
}

/// One endless sequence with ties, in which each type tends to follow the one before it.
fn cycle(events: usize, seed: u64) -> Log {
    let mut random = random(seed);
    let mut time = 0.0;
    let mut state = 0;
    let event = |_| {
        state = (state + if random.random_bool(0.8) { 1 } else { 2 }) % 3;
        time += if random.random_bool(0.1) { 0.0 } else { random.random_range(0.1..1.0 + state as f64) };
        ("loop".to_owned(), time, ["a", "b", "c"][state])
    };
    (0..events).map(event).collect()
}

/// A column's sum over the rows in which `key` is `name`, of which there must be some.
#[track_caller]
fn total(rows: &[Value], key: &str, name: &str, column: &str) -> f64 {
    let values = rows.iter().filter(|row| row[key] == name).map(|row| row[column].as_f64().unwrap());
    values.reduce(|sum, value| sum + value).unwrap_or_else(|| panic!("no {key} {name} in {rows:#?}"))
}

#[track_caller]
fn of_type(rows: &[Value], kind: &str, column: &str) -> f64 {
    total(rows, "type", kind, column)
}

#[track_caller]
fn assert_near(value: f64, truth: f64, tolerance: f64) {
    assert!((value - truth).abs() <= tolerance, "{value} is not within {tolerance} of {truth}");
}
