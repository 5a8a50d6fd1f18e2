//! New events, new types and late events.

use super::{Row, ingested, log, model, store, unbroken, write};
use crate::harness::{Workdir, assert_contains, numbers, texts};

fn add(dir: &Workdir, rows: &[Row]) {
    write(dir, "more.csv", rows);
    dir.ok(&["ingest", "more.csv"]);
}

fn lifts(dir: &Workdir) -> Vec<f64> {
    let store = store(dir);
    let mut select = store.prepare("SELECT lift FROM association_curves ORDER BY cue, outcome, lag").unwrap();
    select.query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect()
}

#[test]
fn late_events_new_types_and_deletions_leave_the_pairwise_table_exact() {
    let mut rows = log(12_000);
    rows.extend((0..40).map(|index| (index % 3, 40_000 + 700 * index, "novel".to_owned())));
    let train = ["train", "--until", "pairwise", "--shortest", "1", "--longest", "500"];
    let at_once = ingested(&rows);
    at_once.ok(&train);

    let grown = ingested(rows.iter().filter(|row| row.2 != "novel" && (row.1 < 9000 || row.1 % 7 != 0)));
    // A run that stops short of a stage that the model has must update the model, and cannot start it again.
    grown.ok(&[&["train", "--until", "credit"], &train[3..]].concat());
    add(&grown, &rows);
    grown.ok(&train);
    assert_eq!(texts(&grown.rows(&["status"]), "stage"), ["credit"]);
    let assert_exact = |at_once: &Workdir| {
        let (found, expected) = (lifts(&grown), lifts(at_once));
        assert_eq!((found.len(), expected.len()), (11 * 11 * 14, 11 * 11 * 14));
        assert!(found.iter().zip(expected).all(|(found, expected)| (found / expected - 1.0).abs() < 1e-3));
    };
    assert_exact(&at_once);

    grown.ok(&["train", "--until", "credit"]);
    rows.retain(|row| row.1 < 9000 || row.1 % 21 != 0);
    write(&grown, "more.csv", &rows);
    grown.ok(&["ingest", "more.csv", "--replace"]);
    grown.ok(&train);
    assert_eq!(texts(&grown.rows(&["status"]), "stage"), ["credit"]);
    let at_once = ingested(&rows);
    at_once.ok(&train);
    assert_exact(&at_once);
}

#[test]
fn an_update_learns_a_new_type_and_keeps_the_old() {
    let rows = log(3000);
    let dir = ingested(&rows);
    dir.ok(&["train", "--tail", "cut"]);
    let pair = |case: u32| {
        [(1000 + case, 90_000 + case, "ping".to_owned()), (1000 + case, 90_005 + case, "pong".to_owned())]
    };
    add(&dir, &(0..300).flat_map(pair).collect::<Vec<_>>());
    assert_contains(&dir.ok(&["next", "--sequence", "s0"]).stderr, "portent train");
    dir.ok(&["train"]);
    for (cue, outcome) in [("ping", "pong"), ("step 4", "step 5")] {
        dir.write("past.csv", format!("sequence,time,type\nx,1,{cue}\n"));
        let next = dir.rows(&["next", "--history", "past.csv", "--top", "1"]);
        assert_eq!(texts(&next, "type")[0], outcome);
        assert!(numbers(&next, "probability")[0] > 0.7, "{next:?}");
    }
    let before = model(&dir);
    dir.ok(&["train"]);
    assert!(model(&dir) == before, "there was nothing left to learn");
}

#[test]
fn nightly_training_and_run_both_end_with_the_model_of_a_first_training() {
    let rows = log(1200);
    let expected = unbroken(&rows);
    let dir = ingested(&rows[..1150]);
    dir.ok(&["train"]);
    add(&dir, &rows);
    dir.ok(&["train"]);
    assert!(model(&dir) == expected);

    let dir = Workdir::new();
    write(&dir, "log.csv", &rows);
    dir.ok(&["run", "log.csv"]);
    assert!(model(&dir) == expected);
}

#[test]
fn a_declared_end_may_be_too_new_to_be_learned_and_is_never_pooled() {
    let ticket = |case: u32| {
        let end = if case < 380 { "closed" } else { "archived" };
        [(0, "opened"), (2, ["red", "green"][case as usize % 2]), (5 + case % 7, end)]
            .map(|(age, kind)| (case, 10 * case + age, kind.to_owned()))
    };
    let dir = ingested(&(0..400).flat_map(ticket).collect::<Vec<_>>());
    dir.write("past.csv", "sequence,time,type\nx,2000,opened\n");
    let chance =
        |kind| numbers(&dir.rows(&["outcome", "--history", "past.csv", "--type", kind]), "chance")[0];
    dir.ok(&["train", "--end", "closed", "archived", "--holdout", "0.2", "--max-types", "4"]);
    assert!(chance("closed") > 0.9 && chance("archived") < 0.02, "{}", chance("archived"));
    for predictor in ["pairwise", "credit", "fitted"] {
        let next = dir.rows(&["next", "--history", "past.csv", "--top", "0", "--predictor", predictor]);
        assert!((numbers(&next, "probability").iter().sum::<f64>() - 1.0).abs() < 1e-4, "{next:?}");
    }
    assert!(!dir.rows(&["backtest", "--type", "closed", "--within", "8"]).is_empty());
    dir.ok(&["train", "--fresh", "--until", "pairwise"]);
    assert_contains(&dir.fails(1, &["backtest", "--type", "archived"]), "among the held-out events");
}

#[test]
fn asking_at_a_time_warns_only_of_later_events_that_the_model_has_learned() {
    let rows = log(600);
    let last = rows.iter().map(|row| row.1).max().unwrap();
    let dir = ingested(&rows);
    let train = ["train", "--until", "pairwise"];
    let warns_at =
        |time: u32| dir.ok(&["next", "--at", &time.to_string()]).stderr.contains("learned from later events");
    dir.ok(&train);
    add(&dir, &[(0, last + 10, "step 1".to_owned())]);
    assert_eq!([last - 1, last, last + 9].map(warns_at), [true, false, false]);
    dir.ok(&train);
    assert_eq!([last, last + 9, last + 10].map(warns_at), [true, true, false]);
}
