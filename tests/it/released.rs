//! Stores and model files that released versions wrote.

use serde_json::{Map, Value};

use crate::harness::{Workdir, assert_contains, numbers};

fn unpacked(bytes: &[u8]) -> Vec<u8> {
    zstd::decode_all(bytes).unwrap()
}

/// Requires every column that a release gave to be the same, but for rounding. Later columns may be added.
#[track_caller]
fn assert_answers(dir: &Workdir, command: &str, released: &[Value]) {
    let rows = dir.rows(&command.split(' ').collect::<Vec<_>>());
    assert_eq!(rows.len(), released.len(), "{command}: {rows:#?}");
    for (row, released) in rows.iter().zip(released) {
        for (column, then) in released.as_object().unwrap() {
            let now = &row[column];
            let time = |value: &Value| value.as_str()?.parse::<jiff::Timestamp>().ok();
            let is_same = match (now.as_f64().zip(then.as_f64()), time(now).zip(time(then))) {
                (Some((now, then)), _) => (now - then).abs() <= 1e-4 * then.abs() + 1e-9,
                (_, Some((now, then))) => now.duration_since(then).as_secs().abs() < 5,
                _ => now == then,
            };
            assert!(is_same, "{command}: {column} is {now}, and was {then}");
        }
    }
}

fn release_0_1_0() -> (Workdir, Map<String, Value>) {
    let dir = Workdir::new();
    dir.write("portent.db", unpacked(include_bytes!("../fixtures/0.1.0/store.db.zst")));
    dir.write("many.portent", unpacked(include_bytes!("../fixtures/0.1.0/many.portent.zst")));
    dir.write("history.csv", include_str!("../fixtures/0.1.0/history.csv"));
    (dir, serde_json::from_str(include_str!("../fixtures/0.1.0/answers.json")).unwrap())
}

/// This fails if answering reads a hyperparameter that the model does not hold, and that one is retuned.
#[test]
fn the_store_and_the_model_file_of_0_1_0_answer_as_they_did() {
    let (dir, answers) = release_0_1_0();
    assert_eq!(answers.len(), 20);
    for (command, rows) in &answers {
        assert_answers(&dir, command, rows.as_array().unwrap());
    }
    assert_contains(&dir.ok(&["outcome"]).stderr, "Warning: Version 0.1 trained this model");
}

#[test]
fn a_model_of_0_1_0_answers_the_same_once_exported_and_can_be_updated() {
    let (dir, answers) = release_0_1_0();
    dir.ok(&["export", "-o", "new.portent"]);
    dir.write("past.csv", "case_id,timestamp,activity,priority\nnew,2024-05-06T09:00:00Z,opened,high\n");
    let outcome = ["outcome", "--history", "past.csv", "--within", "2d"];
    let before = dir.rows(&outcome);
    assert_eq!(dir.rows(&[&outcome[..], &["--model-file", "new.portent"]].concat()), before);

    dir.ok(&["ingest", "past.csv"]);
    assert_contains(&dir.ok(&["train"]).stdout, "2,367 events");
    let command = "next --sequence case-1600 --top 0";
    let chance = |rows: &[Value]| numbers(rows, "probability")[0];
    let updated = chance(&dir.rows(&command.split(' ').collect::<Vec<_>>()));
    assert!((updated - chance(answers[command].as_array().unwrap())).abs() < 0.03, "{updated}");
}

/// A store of schema 2. The model `default` is finished. Each of the others was killed in the middle of the stage that it is named for.
fn killed() -> Workdir {
    let dir = Workdir::new();
    dir.write("portent.db", unpacked(include_bytes!("../fixtures/store-0.1-killed.db.zst")));
    dir
}

#[test]
fn a_released_model_answers_as_it_did_until_it_is_trained() {
    let dir = killed();
    let released: Vec<Value> =
        serde_json::from_str(include_str!("../fixtures/store-0.1-killed-next.json")).unwrap();
    assert_answers(&dir, "next --top 0", &released);
    let next = dir.rows(&["next", "--top", "0"]);

    assert_contains(&dir.fails(1, &["outcome"]), "portent train");
    assert_contains(&dir.ok(&["train"]).stdout, "(survival)");
    assert!(!dir.rows(&["outcome", "--all"]).is_empty());
    assert_eq!(dir.rows(&["next", "--top", "0"]), next);
}

#[test]
fn a_released_run_that_was_killed_in_any_stage_goes_on() {
    let dir = killed();
    let before = dir.rows(&["models"]);
    let finished = numbers(&dir.rows(&["next", "--top", "1"]), "probability")[0];
    for stage in ["pairwise", "credit", "fitted"] {
        let model = before.iter().find(|model| model["model"] == stage).unwrap();
        assert!(model["training"] == stage && model["position"].as_u64() > Some(0), "{model}");
        assert_contains(&dir.ok(&["train", "--model", stage]).stdout, &format!("({stage}, "));
        let chance = numbers(&dir.rows(&["next", "--top", "1", "--model", stage]), "probability")[0];
        assert!((chance - finished).abs() < 0.02, "{stage}: {chance} against {finished}");
    }
}

/// Version 0.1 took `SGT` for the start of a line's message, and the line's time for UTC.
#[test]
fn a_text_log_whose_zone_was_overlooked_is_not_stored_twice() {
    let added = |zone: &str, lines: std::ops::Range<u32>| {
        let dir = Workdir::new();
        let line = |zone, n| format!("2024-03-05 09:{n:02}:07 {zone} INFO worker started\n");
        dir.write("a.log", (0..30).map(|n| line("", n)).collect::<String>());
        dir.ok(&["ingest", "a.log"]);
        let as_released = "UPDATE source_file SET recipe = json_remove(recipe, '$.file.reads_all_zones')";
        rusqlite::Connection::open(dir.path("portent.db")).unwrap().execute(as_released, []).unwrap();
        dir.write("a.log", lines.map(|n| line(zone, n)).collect::<String>());
        let is_warned = dir.ok(&["ingest", "a.log"]).stderr.contains("Warning: an earlier version stored");
        (numbers(&dir.rows(&["status"]), "events")[0] - 30.0, is_warned)
    };
    assert_eq!(added("SGT", 0..40), (0.0, true));
    // A log that is read as it was may grow, or be rotated.
    assert_eq!(added("", 0..40), (10.0, false));
    assert_eq!(added("", 30..60), (30.0, false));
}
