use super::*;
use crate::harness::{assert_contains, numbers, texts};

#[test]
fn counts_include_events_that_future_events_bring_about() {
    let rows = ask(&shop(), "timeline --history new.csv --horizon 12 --every 4");
    assert_eq!(numbers(&rows[..3], "end"), [4.0, 8.0, 12.0]);
    for (kind, truth) in [("pay", 0.7), ("ship", 0.7), ("cancel", 0.3), ("order", 0.0)] {
        assert_near(of_type(&rows, kind, "expected"), truth, 0.05);
    }
    let shipped: Vec<Value> = rows.into_iter().filter(|row| row["type"] == "ship").collect();
    for (chance, truth) in numbers(&shipped, "chance").into_iter().zip([0.0, 0.7, 0.7]) {
        assert_near(chance, truth, 0.05);
    }
}

#[test]
fn simulated_types_and_waits_match_next() {
    let dir = shop();
    let paths = 4000.0;
    let query = "--history new.csv --at 1.4";
    let next = ask(&dir, &format!("next {query}"));
    let mut firsts = ask(&dir, &format!("simulate {query} --horizon 1000 --paths {paths}"));
    firsts.dedup_by_key(|row| row["path"].clone());
    assert_near(1.0 - firsts.len() as f64 / paths, of_type(&next, "(nothing)", "probability"), 0.01);
    for kind in ["pay", "cancel"] {
        let of_kind: Vec<Value> = firsts.iter().filter(|row| row["type"] == kind).cloned().collect();
        assert_near(of_kind.len() as f64 / paths, of_type(&next, kind, "probability"), 0.025);
        for (column, level) in [("wait_p10", 0.1), ("wait_median", 0.5), ("wait_p90", 0.9)] {
            let by = 1.4 + of_type(&next, kind, column);
            let sooner = numbers(&of_kind, "time").into_iter().filter(|&time| time <= by).count();
            assert_near(sooner as f64 / of_kind.len() as f64, level, 0.04);
        }
    }
}

/// The timeline's ways of cutting noise must not move its means.
#[test]
fn the_timeline_is_the_mean_of_plain_simulations() {
    let dir = trained(&csv(&cycle(1500, 3)), "");
    let paths = 4000.0;
    let events = ask(&dir, &format!("simulate --horizon 4 --paths {paths} --seed 1"));
    let now = numbers(&ask(&dir, "next"), "now")[0];
    for row in ask(&dir, "timeline --horizon 4 --every 1 --paths 4000") {
        let [start, end, expected, chance] =
            ["start", "end", "expected", "chance"].map(|column| row[column].as_f64().unwrap());
        let offset = |event: &Value| event["time"].as_f64().unwrap() - now;
        let mut by_end: Vec<_> =
            events.iter().filter(|event| event["type"] == row["type"] && offset(event) <= end).collect();
        let inside = by_end.iter().filter(|event| start == 0.0 || offset(event) > start).count();
        assert_near(inside as f64 / paths, expected, 0.035);
        by_end.dedup_by_key(|event| &event["path"]);
        assert_near(by_end.len() as f64 / paths, chance, 0.03);
    }
    let capped = dir.ok(&words("timeline --horizon 1000 --paths 20 --max-events 5"));
    assert_contains(&capped.stderr, "Capped 20 paths at 5 events");
}

#[test]
fn the_papers_counts_do_not_depend_on_the_windows() {
    let dir = shop();
    for predictor in ["pairwise", "credit"] {
        let line = format!("timeline --history new.csv --horizon 8 --type pay --predictor {predictor}");
        let spaced = ask(&dir, &line);
        let even = ask(&dir, &format!("{line} --every 0.02"));
        let expected = of_type(&even, "pay", "expected");
        assert_near(of_type(&spaced, "pay", "expected") / expected, 1.0, 0.005);
        assert_near(numbers(&even, "chance")[399], 1.0 - (-expected).exp(), 1e-9);
    }
}

#[test]
fn futures_follow_the_seed_alone_and_can_be_ingested() {
    let dir = shop();
    for verb in ["timeline", "simulate"] {
        let futures = |flags| ask(&dir, &format!("{verb} --history new.csv --paths 100 {flags}"));
        assert_eq!(futures("--threads 1"), futures("--threads 3"));
        assert_ne!(futures("--seed 1"), futures("--seed 2"));
    }
    dir.ok(&words("simulate --history new.csv --horizon 20 -o futures.csv"));
    dir.ok(&words("ingest futures.csv --db futures.db"));
    let stored = dir.rows(&["sql", "--db", "futures.db", "SELECT * FROM events"]);
    let simulated = ask(&dir, "simulate --history new.csv --horizon 20");
    assert!(stored.len() > 10);
    let sorted = |rows: &[Value]| {
        let mut events: Vec<_> = texts(rows, "sequence")
            .into_iter()
            .zip(texts(rows, "type"))
            .map(|event| format!("{event:?}"))
            .collect();
        events.sort();
        events
    };
    assert_eq!(sorted(&stored), sorted(&simulated));
}
