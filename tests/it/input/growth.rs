//! A store that is fed again and again.

use super::*;
use crate::harness::numbers;

/// Checks every stored count and span against the events themselves.
#[track_caller]
pub fn assert_counts_are_true(dir: &Workdir) {
    for (kept, counted) in [
        ("id, events FROM log_type", "type_id, count(*) FROM log_event GROUP BY 1"),
        (
            "id, events, first_time, last_time FROM log_sequence",
            "sequence_id, count(*), min(time), max(time) FROM log_event GROUP BY 1",
        ),
        (
            "events, types, sequences, first_time, last_time, latest_sequence FROM log",
            "count(*), count(DISTINCT type_id), count(DISTINCT sequence_id), min(time), max(time),
             (SELECT sequence_id FROM log_event ORDER BY time DESC, id DESC LIMIT 1) FROM log_event HAVING count(*)",
        ),
    ] {
        for (one, other) in [(kept, counted), (counted, kept)] {
            assert_eq!(column(dir, &format!("SELECT count(*) FROM (SELECT {one} EXCEPT SELECT {other})")), ["0"]);
        }
    }
    assert_eq!(column(dir, "SELECT * FROM pragma_integrity_check"), ["ok"]);
    assert_eq!(column(dir, "SELECT name FROM pragma_index_list('log_event')"), ["log_event_in_order"]);
}

/// A folder with a store that version 0.1 wrote.
pub fn old_store() -> Workdir {
    let dir = Workdir::new();
    dir.write(
        "portent.db",
        zstd::decode_all(&include_bytes!("../../fixtures/store-0.1.db.zst")[..]).unwrap(),
    );
    dir
}

#[test]
fn overlapping_exports_add_only_what_is_new() {
    let dir = Workdir::new();
    dir.write("a", csv(&LOG[..500]));
    dir.write("b", parquet::file(&LOG[300..700]));
    dir.write("c", text::json_lines(&LOG));
    dir.ok(&["ingest", "a"]);
    assert_eq!(numbers(&dir.rows(&["ingest", "a", "b", "c"]), "added"), [0.0, 200.0, 200.0]);
    assert_holds_the_log(&dir);
    assert_counts_are_true(&dir);
    assert_eq!(column(&dir, "SELECT name FROM sources"), ["a", "b", "c"]);
}

#[test]
fn exports_in_one_folder_may_overlap() {
    let dir = Workdir::new();
    dir.write("log/monday.csv", csv(&LOG[..500]));
    dir.write("log/quiet.csv", csv(&[]));
    dir.write("log/tuesday.csv", csv(&LOG[400..]));
    ingest(&dir, &[]);
    assert_holds_the_log(&dir);
}

#[test]
fn true_repeats_are_kept_and_ties_keep_their_order() {
    let dir = with_log("time,type\n2,b\n2,a\n2,b\n1,c\n");
    ingest(&dir, &[]);
    dir.write("log", "time,type\n2,b\n2,b\n2,c\n2,b\n0.5,a\n");
    ingest(&dir, &[]);
    let in_order = "SELECT name FROM log_event AS e JOIN log_type AS t ON t.id = type_id ORDER BY time, e.id";
    assert_eq!(column(&dir, in_order), ["a", "c", "b", "a", "b", "c", "b"]);
    assert_eq!(column(&dir, "SELECT name FROM log_type ORDER BY id"), ["b", "a", "c"]);
    assert_counts_are_true(&dir);
}

#[test]
fn counts_stay_true_with_more_sequences_than_wait_in_memory() {
    let dir = Workdir::new();
    for round in 0..2 {
        let rows: String =
            (0..130_000).map(|n| format!("{},{},a\n", n % 120_000, n + round * 200_000)).collect();
        dir.write("log", format!("sequence,time,type\n{rows}"));
        ingest(&dir, &[]);
    }
    assert_counts_are_true(&dir);
}

#[test]
fn the_other_clock_is_refused() {
    let dir = with_log(csv(&LOG));
    ingest(&dir, &[]);
    dir.write("log", "time,type\n1,a\n");
    assert_contains(&dir.fails(1, &["ingest", "log"]), "plain clock");
    assert_holds_the_log(&dir);
}

#[test]
fn simulated_plain_times_read_back_as_plain_whatever_dates_they_look_like() {
    // Small numbers, spreadsheet days, dates in digits and seconds since 1970.
    for origin in [0, 45_000, 20_240_101, 1_700_000_000] {
        let dir = Workdir::new();
        let rows: String =
            (0..20).map(|step| format!("{},{}\n", origin + step, ["a", "b"][step % 2])).collect();
        dir.write("log.csv", format!("time,type\n{rows}"));
        dir.ok(&["ingest", "log.csv", "--time-unit", "plain"]);
        dir.ok(&["train"]);
        let simulate = ["simulate", "--horizon", "5", "--paths", "3"];
        let simulated = dir.rows(&simulate).len();
        assert!(simulated > 0);
        for file in ["a.csv", "a.parquet", "a.json", "a.jsonl"] {
            dir.ok(&[&simulate[..], &["-o", file]].concat());
        }
        // Each later format must give the very events of the first.
        for (file, added) in [("a.csv", simulated), ("a.parquet", 0), ("a.json", 0), ("a.jsonl", 0)] {
            assert_eq!(dir.rows(&["ingest", file])[0]["added"], added, "{file} from {origin}");
        }
        dir.ok(&["next", "--history", "a.csv"]);
    }
}

#[test]
fn dates_as_numbers_do_not_join_a_log_of_small_numbers() {
    let dir = with_log("time,type\n1,a\n2,b\n");
    ingest(&dir, &[]);
    dir.write("log", "time,type\n1700000000,a\n");
    assert_contains(&dir.fails(1, &["ingest", "log"]), "calendar clock");
}

#[test]
fn a_dry_run_counts_and_stores_nothing() {
    let dir = with_log(csv(&LOG));
    assert_eq!(numbers(&dir.rows(&["ingest", "log", "--dry-run"]), "added"), [900.0]);
    assert!(!dir.path("portent.db").exists());
    dir.write("start", csv(&LOG[..100]));
    dir.ok(&["ingest", "start"]);
    assert_eq!(numbers(&dir.rows(&["ingest", "log", "--dry-run"]), "added"), [800.0]);
    assert_eq!(stored(&dir), LOG[..100]);
}

#[test]
fn a_store_of_the_first_version_is_read_and_grows() {
    let dir = old_store();
    dir.write("log", "sequence,time,type\ncase-1,2024-01-01T09:00:00Z,opened\ncase-1,2030-01-01,closed\n");
    let next = dir.rows(&["next", "--top", "1"]);
    assert_eq!((next[0]["type"].as_str(), next[0]["wait_median"].as_f64()), (Some("closed"), Some(7800.0)));
    assert!((numbers(&next, "probability")[0] - 0.9682).abs() < 1e-3);
    dir.ok(&["next", "--model", "stopped"]);
    // The checkpoint before the newest is from the middle of a stage.
    let store = rusqlite::Connection::open(dir.path("portent.db")).unwrap();
    store.execute("DELETE FROM checkpoints WHERE trained = 'fitted'", []).unwrap();
    assert_contains(&dir.ok(&["train"]).stdout, "(fitted, survival)");
    let before = stored(&dir);
    assert_eq!(numbers(&dir.rows(&["ingest", "log"]), "added"), [1.0]);
    assert_eq!(stored(&dir)[..before.len()], before);
    assert_counts_are_true(&dir);
    dir.ok(&["train"]);
    assert!(!dir.rows(&["next"]).is_empty());
}
