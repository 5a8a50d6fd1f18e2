//! Names that look like SQL, formulas, markup or terminal codes stay plain text everywhere.

use std::fs::File;

use arrow_array::cast::AsArray;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use serde_json::{Value, json};

use crate::harness::{ENGINES, Workdir, assert_contains};

const SQL: &str = "x'); DROP TABLE events;--";
const FORMULA: &str = "=1+1";
const MARKUP: &str = "</script>|\"*\u{1b}[2J";
const NAMES: [&str; 3] = [SQL, FORMULA, MARKUP];

/// Each name is a type, and also a sequence.
fn trained() -> Workdir {
    let dir = Workdir::new();
    let event =
        |n: usize| json!({"sequence": NAMES[n / 40], "time": n % 40 * 10 + n % 3, "type": NAMES[n % 3]});
    dir.write("log.jsonl", (0..120).map(|n| format!("{}\n", event(n))).collect::<String>());
    dir.ok(&["ingest", "log.jsonl"]);
    dir.ok(&["train", "--holdout", "0.2"]);
    dir
}

/// Checks that every name comes out of a command in every format, and only as text.
#[track_caller]
fn check(dir: &Workdir, command: &[&str]) {
    let written = |flags: &[&str]| dir.ok(&[command, flags].concat());
    let holds_all = |format: &str, cells: Vec<String>, names: [&str; 3]| {
        assert!(
            names.iter().all(|name| cells.iter().any(|cell| cell == name)),
            "{command:?} as {format}: {cells:?}"
        );
    };
    let json_cells = |rows: Vec<Value>| {
        let values = rows.iter().flat_map(|row| row.as_object().unwrap().values());
        values.filter_map(Value::as_str).map(str::to_owned).collect()
    };
    holds_all("json", json_cells(dir.rows(command)), NAMES);
    let lines = written(&["--format", "jsonl"]).stdout;
    holds_all(
        "jsonl",
        json_cells(lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()),
        NAMES,
    );

    let csv_cells = |flags: &[&str]| {
        let text = written(flags).stdout;
        let records: Vec<_> =
            csv::Reader::from_reader(text.as_bytes()).records().map(Result::unwrap).collect();
        records.iter().flatten().map(str::to_owned).collect::<Vec<_>>()
    };
    let guarded = csv_cells(&["--format", "csv"]);
    assert!(
        guarded.iter().all(|cell| !cell.starts_with('=') && (!cell.starts_with('\'') || cell == "'=1+1"))
    );
    holds_all("csv", guarded, [SQL, "'=1+1", MARKUP]);
    holds_all("bare csv", csv_cells(&["--format", "csv", "--no-formula-guard"]), NAMES);

    written(&["-o", "out.parquet"]);
    let file = File::open(dir.path("out.parquet")).unwrap();
    let batches: Vec<_> =
        ParquetRecordBatchReaderBuilder::try_new(file).unwrap().build().unwrap().flatten().collect();
    let columns =
        batches.iter().flat_map(|batch| batch.columns()).filter_map(|array| array.as_string_opt::<i32>());
    holds_all("parquet", columns.flatten().flatten().map(str::to_owned).collect(), NAMES);

    for (format, markup) in
        [("table", "</script>|\"*\\u{1b}[2J"), ("markdown", "\\</script\\>\\|\"\\*\\\\u{1b}\\[2J")]
    {
        let outcome = written(&["--format", format]);
        for name in [SQL, FORMULA, markup] {
            assert_contains(&outcome.stdout, name);
        }
        assert!(!outcome.stdout.contains('\u{1b}') && !outcome.stderr.contains('\u{1b}'), "{command:?}");
    }
}

#[test]
fn through_every_verb() {
    let dir = trained();
    let rewards = NAMES.map(|name| format!("{name}=-2"));
    let commands: [&[&str]; 10] = [
        &["next", "--sequence", SQL, "--if", FORMULA],
        &["timeline", "--horizon", "30", "--paths", "5", "--type", SQL, FORMULA, MARKUP],
        &["explain", "--sequence", FORMULA, "--outcome", SQL],
        &[
            "value",
            "--all",
            "--horizon",
            "30",
            "--paths",
            "5",
            "--reward",
            &rewards[0],
            &rewards[1],
            &rewards[2],
        ],
        &["simulate", "--horizon", "200", "--paths", "3"],
        &["associations", "--cue", SQL, "--top", "0"],
        &["surprises", "--top", "0"],
        &["surprises", "--overdue", "--at", "900"],
        &["evaluate", "--each"],
        &["run", "log.jsonl"],
    ];
    for command in commands {
        check(&dir, command);
    }
    for language in ["dot", "mermaid"] {
        assert!(!dir.ok(&["associations", "--graph", language]).stdout.contains('\u{1b}'));
    }
    assert!(!dir.fails(1, &["next", "--sequence", "</script>\u{1b}"]).contains('\u{1b}'));
    assert_eq!(dir.rows(&["status"])[0]["events"], 120);
}

#[test]
fn through_every_engine() {
    let dir = trained();
    let literal = format!("'{}'", SQL.replace('\'', "''"));
    let relations = [
        "events".to_owned(),
        "associations".to_owned(),
        format!("next_event({literal})"),
        format!("explain_event('=1+1', {literal})"),
    ];
    for engine in ENGINES {
        for relation in &relations {
            check(&dir, &["sql", "--engine", engine, &format!("SELECT * FROM {relation}")]);
        }
    }
    assert_eq!(dir.rows(&["status"])[0]["events"], 120);
}

#[test]
fn a_name_in_the_marks_of_our_own_messages_is_not_taken_for_a_call_or_an_option() {
    let dir = Workdir::new();
    let names = ["«offen»", "‹top›"];
    let rows = (0..200).map(|n| format!("«fall» {},{n},{}\n", n / 2, names[n % 2]));
    dir.write("log.csv", "sequence,time,type\n".to_owned() + &rows.collect::<String>());
    let run = dir.ok(&["run", "log.csv", "--end", names[1]]);
    let titled =
        dir.ok(&["outcome", "--type", names[0], "--before", names[1], "--sequence", "«fall» 7"]).stdout;
    assert_contains(&titled, "The chance of \"«offen»\" before \"‹top›\", for sequence \"«fall» 7\"");
    let error = dir.fails(1, &["outcome", "--type", "«offe»"]);
    assert_contains(&error, "named \"«offe»\"");
    let in_sql = dir.fails(1, &["sql", "SELECT * FROM outcome('‹at›')"]);
    assert_contains(&in_sql, "named \"‹at›\"");
    for text in [run.stdout + &run.stderr, error, in_sql, dir.ok(&["report"]).stdout] {
        assert_contains(&text, names[0]);
        assert!(
            !["portent offen", "portent fall", "\"--top", ";--top"]
                .iter()
                .any(|spelled| text.contains(spelled)),
            "{text}"
        );
    }
}
