//! What holds for every verb.

use crate::harness::{Workdir, assert_contains};

#[test]
fn a_bad_call_exits_with_2() {
    let dir = Workdir::new();
    assert_contains(&dir.fails(2, &["man", "--format", "xml"]), "jsonl");
    assert_contains(&dir.fails(2, &["man", "nonsense"]), "help: ");
}

#[test]
fn completions_and_the_manual_know_the_flags() {
    let dir = Workdir::new();
    assert_contains(&dir.ok(&["completions", "bash"]).stdout, "--threads");
    assert_contains(&dir.ok(&["man"]).stdout, ".TH portent 1");
}

fn loaded() -> Workdir {
    let dir = Workdir::new();
    let rows = (0..5000).map(|n| format!("a sequence with a long name {},{n},step {}\n", n % 9, n % 4));
    dir.write("log.csv", "sequence,time,type\n".to_owned() + &rows.collect::<String>());
    dir.ok(&["ingest", "log.csv"]);
    dir
}

#[test]
fn the_extension_picks_the_format() {
    let dir = loaded();
    for (file, start) in
        [("a.csv", "n\n1\n"), ("a.JSON", "[\n{\"n\":1}"), ("a.jsonl", "{\"n\":1}\n"), ("a.md", "| n |")]
    {
        assert_eq!(dir.ok(&["sql", "SELECT 1 AS n", "-o", file]).stdout, "");
        assert!(dir.read(file).starts_with(start), "{file}");
    }
    assert_contains(&dir.fails(2, &["status", "-o", "a.xlsx"]), "--format");
    assert_contains(&dir.fails(2, &["status", "-o", "nowhere/a.csv"]), "does not exist");
}

#[test]
fn an_output_never_replaces_a_source_or_the_store() {
    let dir = loaded();
    dir.write("more/new.csv", "sequence,time,type\na,1,b\n");
    let calls: [&[&str]; 7] = [
        &["status", "-o", "./portent.db"],
        &["status", "-o", "portent.db-wal"],
        &["status", "-o", "log.csv"],
        &["ingest", "more/new.csv", "-o", "more/../more/new.csv"],
        &["ingest", "more", "-o", "more/new.csv"],
        &["ingest", "more/*.csv", "-o", "more/new.csv"],
        &["sql", "SELECT 1", "--attach", "new=more/new.csv", "-o", "more/new.csv"],
    ];
    for call in calls {
        assert_contains(&dir.fails(2, &[call, &["--format", "csv"]].concat()), "would overwrite");
    }
    assert_eq!(dir.read("more/new.csv"), "sequence,time,type\na,1,b\n");
    assert_eq!(dir.rows(&["status"])[0]["events"], 5000);
}

#[test]
fn a_closed_pipe_is_no_error() {
    let dir = loaded();
    for format in ["table", "csv", "json", "jsonl", "markdown", "parquet"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let query = "SELECT *, hex(randomblob(20)) FROM events";
        let output = dir.command(&["sql", query, "--format", format]).stdout(writer).output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()), "{format}");
    }
}

#[test]
fn a_pipe_gets_no_progress_and_quiet_no_notes() {
    let dir = loaded();
    let notes = dir.ok(&["train", "--until", "pairwise"]).stderr;
    assert!(!notes.is_empty() && !notes.contains(['\u{1b}', '\r']), "{notes}");
    assert_eq!(dir.ok(&["train", "--until", "credit", "--quiet"]).stderr, "");
}

#[test]
fn tables_fit_a_narrow_terminal() {
    let dir = loaded();
    dir.ok(&["train", "--until", "credit"]);
    for call in [&["status"][..], &["next", "--all"], &["timeline"], &["associations"]] {
        let text =
            String::from_utf8(dir.command(call).env("COLUMNS", "44").output().unwrap().stdout).unwrap();
        assert!(text.contains('─') && text.lines().all(|line| line.chars().count() <= 44), "{text}");
    }
}

#[test]
fn the_environment_can_name_the_store() {
    let dir = loaded();
    let output = dir.command(&["status"]).env("PORTENT_DB", "other.db").output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_contains(&String::from_utf8_lossy(&output.stderr), "other.db");
}

/// The warnings that a command gives under `--quiet`, which must be all that it writes to standard error.
#[track_caller]
fn warnings(dir: &Workdir, call: &[&str]) -> String {
    let stderr = dir.ok(&[call, &["--quiet"]].concat()).stderr;
    let is_marked = |line: &str| line.starts_with("Warning: ") && !line.starts_with("Warning: Warning");
    // A warning indents its examples.
    assert!(stderr.lines().all(|line| is_marked(line) || line.starts_with("  ")), "{call:?}\n{stderr}");
    stderr
}

#[test]
fn every_warning_is_marked_and_quiet_hides_none() {
    let dir = Workdir::new();
    let order = |n: u32| format!("o{n},{},placed\no{n},{}.5,paid\n", 2 * n, 2 * n + 1 + n % 3);
    let log = |orders: std::ops::Range<u32>| {
        format!("sequence,time,type\n{}", orders.map(order).collect::<String>())
    };
    dir.write("log.csv", log(0..100) + "o1,never,paid\n");
    assert_contains(
        &warnings(&dir, &["run", "log.csv", "--skip-bad", "--end", "paid", "-o", "summary.txt"]),
        "Warning: Skipped 1 row",
    );
    assert_contains(&dir.read("summary.txt"), "Warnings\n  Skipped 1 row");
    assert_eq!(warnings(&dir, &["next"]), "");
    assert_contains(
        &warnings(&dir, &["next", "--day-first"]),
        "Warning: --day-first does nothing without --history",
    );

    dir.write("more.csv", log(100..101));
    dir.ok(&["ingest", "more.csv"]);
    let behind = "Warning: The model is behind the log by 2 events. `portent train` brings it up to date.";
    let calls: [&[&str]; 7] = [
        &["export", "-o", "model.portent"],
        &["next"],
        &["totals", "--format", "csv"],
        &["associations", "--graph", "dot"],
        &["associations", "--curves"],
        &["sql", "SELECT count(*) FROM sequences AS s, next_event(s.sequence)"],
        &["report", "-o", "report.html"],
    ];
    for call in calls {
        assert_eq!(warnings(&dir, call).matches(behind).count(), 1, "{call:?}");
    }
    let page = dir.read("report.html");
    assert_contains(&page, &format!("<main>\n<section class=\"warnings\" role=\"alert\"><p>{behind}</p>"));
    assert_eq!(page.matches("behind the log").count(), 1);
}

#[test]
fn rows_that_are_left_out_draw_a_warning() {
    let dir = Workdir::new();
    let line =
        |n| format!("2024-03-05T09:00:{n:02}Z INFO {}\n", if n % 2 == 0 { "job 7 began" } else { "idle" });
    dir.write("a.log", (0..40).map(line).collect::<String>());
    assert_contains(&warnings(&dir, &["ingest", "a.log", "--pattern", r"job (?P<sequence>\d+)"]), "20 rows");
}

#[test]
fn run_keeps_the_warnings_of_its_sections() {
    let dir = Workdir::new();
    let rows = (0..300).map(|n| format!("s{},{n},{}\n", n % 5, ["a", "b", "c"][n % 3]));
    dir.write("log.csv", "sequence,time,type\n".to_owned() + &rows.collect::<String>());
    let warned = warnings(&dir, &["run", "log.csv", "--tail", "cut", "-o", "summary.txt"]);
    assert_eq!(warned.matches("Warning: The sequences' tails are cut").count(), 1, "{warned}");
    let summary = dir.read("summary.txt");
    assert!(summary.starts_with("Warnings\n") && summary.contains("tails are cut"), "{summary}");
    for call in [
        "outcome --type a --within",
        "explain --type a --within",
        "drivers --type a --within",
        "timeline --horizon",
        "value --reward a=1 --horizon",
    ] {
        let warned = |limit| warnings(&dir, &call.split(' ').chain([limit]).collect::<Vec<_>>());
        assert_contains(&warned("100000"), "Warning: The log can show only");
        assert!(!warned("10").contains("can show only"), "{call}");
    }
}

#[test]
fn the_help_groups_the_verbs_by_their_job() {
    assert_contains(&Workdir::new().ok(&["--help"]).stdout, "Test the predictions:\n  backtest ");
}
