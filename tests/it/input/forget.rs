//! Taking events back.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::growth::{assert_counts_are_true, old_store};
use super::*;

type Condition<'a> = &'a dyn Fn(&Event) -> bool;

#[track_caller]
fn forget(dir: &Workdir, flags: &[&str]) -> serde_json::Value {
    let result = dir.rows(&[&["forget"], flags].concat()).remove(0);
    assert_counts_are_true(dir);
    result
}

#[test]
fn any_mix_of_conditions_removes_just_what_meets_them_all() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(3);
    let dir = with_log(csv(&LOG));
    ingest(&dir, &[]);
    let mut left = LOG.clone();
    for round in 0..12 {
        let pivot = left[random.random_range(0..left.len())].clone();
        let after = pivot.time - jiff::SignedDuration::from_hours(random.random_range(0..9));
        let before = pivot.time + jiff::SignedDuration::from_hours(random.random_range(0..9));
        let times = [after, before].map(|time| time.to_string());
        let (flags, meets): (&[&str], Condition) = match round % 3 {
            0 => (&["--sequence", &pivot.sequence], &|event| event.sequence == pivot.sequence),
            1 => (&["--after", &times[0], "--before", &times[1]], &|event| {
                after < event.time && event.time < before
            }),
            _ => (&["--source", "log", "--sequence", &pivot.sequence, "--after", &times[0]], &|event| {
                event.sequence == pivot.sequence && after < event.time
            }),
        };
        let count = left.iter().filter(|event| meets(event)).count();
        assert_eq!(forget(&dir, &[flags, &["--dry-run"]].concat())["events"], count);
        assert_eq!(stored(&dir), left);
        assert_eq!(forget(&dir, flags)["events"], count);
        left.retain(|event| !meets(event));
        assert_eq!(stored(&dir), left);
    }
    assert_eq!(dir.rows(&["ingest", "log"])[0]["added"], LOG.len() - left.len());
    assert_counts_are_true(&dir);
}

#[test]
fn an_event_stays_while_any_source_has_it() {
    let dir = Workdir::new();
    dir.write("first.csv", csv(&LOG[..500]));
    dir.write("days/a.csv", csv(&LOG[300..700]));
    dir.write("days/b.csv", csv(&LOG[700..]));
    dir.ok(&["ingest", "first.csv", "days"]);
    let result = forget(&dir, &["--source", "./first.csv"]);
    assert_eq!([&result["events"], &result["kept"]], [300, 200]);
    assert_eq!(stored(&dir), LOG[300..]);
    std::fs::remove_file(dir.path("days/b.csv")).unwrap();
    assert_eq!(forget(&dir, &["--source", "days/b.csv"])["events"], 200);
    assert_contains(&dir.fails(1, &["forget", "--source", "first.csv"]), "\"days\"");
    assert_eq!(forget(&dir, &["--source", "days"])["events"], 400);
    assert_eq!(column(&dir, "SELECT count(*) FROM sources"), ["0"]);
}

#[test]
fn a_wrong_ingest_is_undone_with_how_it_was_read() {
    let dir = with_log("time,type\n2024-01-01 12:00,a\n");
    ingest(&dir, &["--timezone", "Asia/Tokyo"]);
    assert_eq!(forget(&dir, &["--after", "2024-01-01 11:00", "--dry-run"])["events"], 1);
    forget(&dir, &["--source", "log"]);
    ingest(&dir, &[]);
    assert_eq!(column(&dir, "SELECT time FROM events"), ["2024-01-01T12:00:00.000000Z"]);
}

#[test]
fn no_id_is_given_twice() {
    let dir = with_log("sequence,time,type\ns,1,a\nt,2,b\n");
    ingest(&dir, &[]);
    let ids = "SELECT id || sequence_id || type_id FROM log_event";
    forget(&dir, &["--sequence", "t"]);
    ingest(&dir, &[]);
    assert_eq!(column(&dir, ids), ["111", "333"]);
    forget(&dir, &["--source", "log"]);
    ingest(&dir, &[]);
    assert_eq!(column(&dir, ids), ["444", "555"]);
    assert_counts_are_true(&dir);
}

#[cfg(unix)]
#[test]
fn the_bytes_leave_the_files_though_another_program_has_them_open() {
    let dir = Workdir::new();
    let rows = |person: &str| -> String {
        (0..3000)
            .map(|n| format!("{person}{},{n},{person}-did,{person}-said-{n},{person}-team\n", n % 500))
            .collect()
    };
    dir.write("kept.csv", format!("sequence,time,type,remark,team\n{}", rows("public")));
    dir.write("hush.csv", format!("sequence,time,type,remark,team\n{}", rows("hush")));
    dir.ok(&["ingest", "kept.csv"]);
    let other = store(&dir);
    other.query_row("SELECT * FROM log", [], |_| Ok(())).unwrap();
    dir.ok(&["ingest", "hush.csv"]);
    let traces = || {
        // Closing a file drops this process's locks on it, so another reads them.
        let mut search = std::process::Command::new("grep");
        search.args(["-q", "hush", "portent.db", "portent.db-wal"]).current_dir(dir.path(""));
        search.status().unwrap().success()
    };
    assert!(traces());
    dir.ok(&["forget", "--source", "hush.csv"]);
    assert!(!traces());
}

#[test]
fn a_mistake_forgets_nothing() {
    let dir = with_log(csv(&LOG));
    ingest(&dir, &[]);
    assert_contains(&dir.fails(2, &["forget"]), "--sequence");
    assert_contains(&dir.fails(2, &["forget", "--after", "soon"]), "not a time");
    assert_contains(&dir.fails(1, &["forget", "--sequence", &LOG[0].sequence, "nobody"]), "\"nobody\"");
    assert_holds_the_log(&dir);
}

#[test]
fn an_old_store_forgets_by_source_and_names_its_models() {
    let dir = old_store();
    let before = stored(&dir).len();
    let source = column(&dir, "SELECT name FROM sources").remove(0);
    dir.write("new.csv", "sequence,time,type\nnew,2024-01-02,opened\n");
    dir.ok(&["ingest", "new.csv"]);
    assert!(forget(&dir, &["--sequence", "new", "--dry-run"])["models"].is_null());
    let result = forget(&dir, &["--source", &source]);
    assert_eq!(result["events"], before);
    assert_eq!(result["models"], "default, stopped");
    assert_contains(&dir.ok(&["next"]).stderr, "forgotten");
    assert_eq!(stored(&dir).len(), 1);
}

#[test]
fn the_next_training_learns_without_what_was_forgotten() {
    let dir = with_log(csv(&LOG[..200]));
    ingest(&dir, &[]);
    dir.ok(&["train", "--model", "early", "--until", "pairwise"]);
    dir.write("wrong.csv", "sequence,time,type\nx,2025-01-01,hush-hush\nx,2025-01-02,hush-hush\n");
    dir.ok(&["ingest", "wrong.csv"]);
    dir.ok(&["train", "--until", "pairwise", "--sharpness", "4"]);
    assert_eq!(forget(&dir, &["--source", "wrong.csv"])["models"], "default");
    assert_contains(&dir.ok(&["next"]).stderr, "forgotten");
    assert!(!dir.ok(&["next", "--model", "early"]).stderr.contains("model"));
    assert_contains(&dir.ok(&["train", "--until", "pairwise"]).stderr, "starts again");

    dir.ok(&["train", "--model", "new", "--until", "pairwise", "--sharpness", "4"]);
    assert_eq!(dir.rows(&["next", "--top", "0"]), dir.rows(&["next", "--top", "0", "--model", "new"]));
    assert!(!dir.ok(&["next"]).stderr.contains("forgotten"));
    assert!(!std::fs::read(dir.path("portent.db")).unwrap().windows(9).any(|bytes| bytes == b"hush-hush"));
}

#[test]
fn a_forgotten_label_leaves_the_file_with_the_model_that_knew_it() {
    let row = |row: u32| {
        let owner = if row / 2 % 50 == 7 { "Zebulon".to_owned() } else { format!("u{}", row / 2 % 5) };
        format!("c{},{row},{},{owner}\n", row / 2, ["opened", "closed"][row as usize % 2])
    };
    for replace in [&["train"][..], &["models", "remove", "default"]] {
        let dir = with_log(format!("sequence,time,type,owner\n{}", (0..600).map(row).collect::<String>()));
        ingest(&dir, &[]);
        dir.ok(&["train", "--use", "owner"]);
        forget(&dir, &["--sequence", "c7", "c57", "c107", "c157", "c207", "c257"]);
        let has_label =
            || std::fs::read(dir.path("portent.db")).unwrap().windows(7).any(|bytes| bytes == b"Zebulon");
        assert!(has_label(), "the model keeps its labels");
        dir.ok(replace);
        assert!(!has_label());
    }
}
