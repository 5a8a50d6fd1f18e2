//! `surprises`, on a log with planted faults.

use std::collections::HashMap;

use rand::RngExt;
use serde_json::Value;

use crate::harness::{assert_contains, numbers};
use crate::planted::{Log, auc};

const TYPES: [&str; 7] = ["ordered", "paid", "picked", "shipped", "collected", "delivered", "returned"];
const END: f64 = 15_000.0;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Fault {
    WrongType,
    LongWait,
    /// A step is left out, and the next one comes.
    Skipped,
    /// The sequence stops short.
    Stopped,
}

/// Orders, an eighth of them with one fault, by sequence and the time of the event that shows it.
fn orders() -> (Log, HashMap<String, (Fault, f64)>) {
    let mut log = Log::new(3);
    let mut faults = HashMap::new();
    for order in 0..1500 {
        let mut steps = vec![("ordered", 0.0), ("paid", 1.0), ("picked", 6.0)];
        steps.extend(if log.random.random_bool(0.7) {
            vec![("shipped", 4.0), ("delivered", 30.0)]
        } else {
            vec![("collected", 15.0)]
        });
        steps.extend(log.random.random_bool(0.15).then_some(("returned", 80.0)));
        let fault =
            [Fault::WrongType, Fault::LongWait, Fault::Skipped, Fault::Stopped].get(order % 32).copied();
        let place = log.random.random_range(1..3);
        let mut time = 10.0 * order as f64;
        for (index, (mut kind, median)) in steps.into_iter().enumerate() {
            time += log.wait(median, 4.0);
            match fault.filter(|_| index == place) {
                Some(Fault::WrongType) => {
                    kind = TYPES[(index + log.random.random_range(1..TYPES.len())) % TYPES.len()];
                }
                Some(Fault::LongWait) => time += log.wait(20.0 * median, 2.0),
                Some(Fault::Skipped) => continue,
                Some(Fault::Stopped) => {
                    faults.insert(format!("s{order}"), (Fault::Stopped, time));
                    break;
                }
                None => {}
            }
            if time <= END {
                log.push(order, time, kind);
                if let Some(fault) = fault.filter(|_| index >= place) {
                    faults.entry(format!("s{order}")).or_insert((fault, time));
                }
            }
        }
    }
    (log, faults)
}

#[test]
fn planted_faults_rank_first_though_the_model_learned_from_them() {
    let (log, faults) = orders();
    let dir = log.trained(&["--tail", "open"]);
    let events = dir.rows(&["surprises", "--top", "0"]);
    let silences = dir.rows(&["surprises", "--overdue", "--top", "0"]);
    let fault_of = |row: &Value| faults.get(row["sequence"].as_str().unwrap()).copied();
    for (fault, rows, reason) in [
        (Fault::WrongType, &events, Some("type")),
        (Fault::LongWait, &events, Some("late")),
        (Fault::Skipped, &events, None),
        (Fault::Stopped, &silences, None),
    ] {
        let shows = |row: &&Value| {
            fault_of(row)
                .is_some_and(|(own, time)| own == fault && row["time"].as_f64().is_none_or(|at| at == time))
        };
        let planted: Vec<Value> = rows.iter().filter(shows).cloned().collect();
        let ordinary: Vec<Value> = rows.iter().filter(|row| fault_of(row).is_none()).cloned().collect();
        let auc = auc(&numbers(&planted, "surprise"), &numbers(&ordinary, "surprise"));
        println!("{fault:?}: AUC {auc:.3} over {} faults", planted.len());
        assert!(planted.len() > 40 && auc >= 0.9, "{fault:?}: {auc}");
        let is_explained = |row: &&Value| {
            reason.is_none_or(|reason| row["reason"] == reason)
                && ["paid", "picked"].iter().any(|&due| row["expected"] == due)
        };
        assert!(
            planted.iter().filter(is_explained).count() as f64 > 0.75 * planted.len() as f64,
            "{fault:?}"
        );
    }

    assert_eq!(dir.rows(&["surprises", "--top", "7", "--threads", "1"]), events[..7]);
    assert_eq!(dir.rows(&["surprises", "--overdue", "--top", "7"]), silences[..7]);
    let within = |row: &&Value| (9000.0..=9100.0).contains(&row["time"].as_f64().unwrap());
    let period = dir.rows(&["surprises", "--top", "0", "--since", "9000", "--at", "9100"]);
    assert!(period.iter().eq(events.iter().filter(within)));
    assert_contains(&dir.fails(1, &["surprises", "--sequence", "S77"]), "\"s77\"");
}
