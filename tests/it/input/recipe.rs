//! What the store remembers of how its log was read, and where it was read from.

use jiff::tz::TimeZone;

use super::growth::{assert_counts_are_true, old_store};
use super::*;

fn latest(dir: &Workdir) -> String {
    column(dir, "SELECT time FROM events ORDER BY time DESC LIMIT 1").remove(0).replace(".000000Z", "")
}

#[test]
fn a_later_source_is_read_in_the_zone_and_order_of_the_first() {
    let dir = with_log("time,type\n25/01/2024 12:00,a\n");
    ingest(&dir, &["--timezone", "Asia/Tokyo"]);
    assert_eq!(dir.rows(&["ingest", "log"])[0]["added"], 0);
    dir.write("next", "time,type\n01/02/2024 12:00,a\n");
    assert_contains(&dir.ok(&["ingest", "next"]).stderr, "day-first dates in Asia/Tokyo");
    assert_eq!(latest(&dir), "2024-02-01T03:00:00");

    // A flag wins, and holds for that source alone.
    dir.write("abroad", "time,type\n02/03/2024 12:00,a\n");
    let notes = dir.ok(&["ingest", "abroad", "--timezone", "-03:00", "--month-first"]).stderr;
    assert_contains(&notes, "Warning: the log was read as day-first dates");
    assert_eq!(latest(&dir), "2024-02-03T15:00:00");
    assert_eq!(dir.rows(&["ingest", "abroad"])[0]["added"], 0);
    dir.write("last", "time,type\n02/03/2024 12:00,a\n");
    dir.ok(&["ingest", "last"]);
    assert_eq!(latest(&dir), "2024-03-02T03:00:00");
}

#[test]
fn a_format_or_a_unit_is_remembered_and_dropped_where_it_does_not_fit() {
    let dir = with_log("time,type\n240125 120000,a\n");
    ingest(&dir, &["--time-format", "%y%m%d %H%M%S"]);
    dir.write("same", "time,type\n240126 120000,a\n");
    dir.ok(&["ingest", "same"]);
    assert_eq!(latest(&dir), "2024-01-26T12:00:00");
    dir.write("other", "time,type\n2024-01-27 12:00,a\n");
    assert_contains(&dir.ok(&["ingest", "other"]).stderr, "not written as the log's were");
    assert_eq!(latest(&dir), "2024-01-27T12:00:00");

    let dir = with_log("time,type\n733095000,a\n");
    ingest(&dir, &["--time-unit", "apple"]);
    dir.write("same", "time,type\n733095060,a\n");
    dir.ok(&["ingest", "same"]);
    assert_eq!(latest(&dir), "2024-03-25T21:31:00");
}

#[test]
fn a_short_file_takes_the_columns_of_the_log() {
    let dir = with_log("parcel,time,type,scan\np,1,x,in\np,2,x,out\nq,3,x,in\nq,4,x,out\n");
    ingest(&dir, &["--sequence", "parcel", "--type", "scan"]);
    dir.ok(&["train"]);
    dir.write("short", "parcel,time,type,scan\nr,5,x,in\ns,6,x,in\n");
    let answers = dir.rows(&["next", "--history", "short", "--all", "--top", "1"]);
    assert_eq!(crate::harness::texts(&answers, "sequence"), ["r", "s"]);
    dir.ok(&["ingest", "short"]);
    assert_eq!(column(&dir, "SELECT sequence || type FROM events WHERE time > 4"), ["rin", "sin"]);

    dir.write("renamed", "ticket_id,time,scan\nt,7,in\nu,8,in\n");
    assert_contains(&dir.ok(&["ingest", "renamed"]).stderr, "sequence came from \"parcel\"");
    assert_eq!(column(&dir, "SELECT sequence FROM events WHERE time > 6"), ["t", "u"]);
}

#[test]
fn a_log_of_one_sequence_stays_one() {
    let dir = with_log("user,time,type\nu,1,a\nu,2,b\nv,3,a\n");
    ingest(&dir, &["--sequence", "none"]);
    dir.write("more", "user,time,type\nv,3,a\nv,4,a\n");
    dir.ok(&["ingest", "more"]);
    assert_eq!(column(&dir, "SELECT sequence || events FROM sequences"), ["all4"]);
}

#[test]
fn exports_may_be_cut_anywhere_in_a_repeated_hour() {
    // A signal each ten minutes shows the same wall clock in both passes; one each seven does not.
    for (zone, start, minutes) in
        [("Europe/Rome", "2024-10-26T22:00Z", 10), ("America/Denver", "2024-11-03T05:00Z", 7)]
    {
        let start: Timestamp = start.parse().unwrap();
        let event = |step: i64| Event {
            sequence: "a".to_owned(),
            time: start + jiff::SignedDuration::from_mins(step * minutes),
            kind: "beat".to_owned(),
        };
        let log: Vec<Event> = (0..360 / minutes).map(event).collect();
        let local = |time| TimeZone::get(zone).unwrap().to_datetime(time).to_string();
        for cut in (110 / minutes..250 / minutes).map(|cut| cut as usize) {
            let halves = [[&log[..], &log[cut..]], [&log[cut..], &log[..]], [&log[..cut], &log[cut..]]];
            // With a few rows on one side of the cut, a regular signal cannot be told from a repeat.
            let is_clear = minutes == 7 || (15..=21).contains(&cut);
            for exports in &halves[..if is_clear { 3 } else { 2 }] {
                let dir = Workdir::new();
                dir.write("one", csv_with(exports[0], local));
                dir.write("two", csv_with(exports[1], local));
                dir.ok(&["ingest", "one", "two", "--timezone", zone]);
                let mut stored = stored(&dir);
                stored.sort_by_key(|event| event.time);
                assert!(stored == log, "{zone}, cut at {cut}: {} of {}", stored.len(), log.len());
            }
        }
    }
}

#[test]
fn a_lone_row_in_a_repeated_hour_is_known_in_either_pass() {
    let dir = with_log(
        "time,type\n2024-10-27 01:00,a\n2024-10-27 02:40,a\n2024-10-27 02:10,b\n2024-10-27 04:00,a\n",
    );
    ingest(&dir, &["--timezone", "Europe/Rome"]);
    dir.write("lone", "time,type\n2024-10-27 02:10,b\n2024-10-27 02:10,b\n");
    assert_eq!(dir.rows(&["ingest", "lone"])[0]["added"], 1);
}

#[test]
fn far_times_are_named_and_do_not_move_now() {
    let now = |dir: &Workdir| column(dir, "SELECT now FROM log");
    let dir = with_log(csv(&LOG));
    assert!(!ingest(&dir, &[]).contains("far"));
    let before = now(&dir);
    dir.write("typos", "sequence,time,type\nx,2042-01-05,closed\ny,2204-01-05,closed\nz,2004-01-05,closed\n");
    let notes = dir.ok(&["ingest", "typos"]).stderr;
    for part in
        ["2 events lie far after", "2042-01-05", "2204-01-05", "1 event lies far before", "2004-01-05"]
    {
        assert_contains(&notes, part);
    }
    assert_eq!(now(&dir), before);

    let later = |time: Timestamp| (time + jiff::SignedDuration::from_hours(24 * 730)).to_string();
    dir.write("resumed", csv_with(&LOG[..100], later));
    dir.ok(&["ingest", "resumed"]);
    let last = LOG[..100].iter().map(|event| event.time).max().unwrap();
    assert_eq!(now(&dir), [later(last).parse::<Timestamp>().unwrap().as_microsecond().to_string()]);
    assert_counts_are_true(&dir);

    let rows: String = (0..100).chain([90_000]).map(|time| format!("{time},a\n")).collect();
    let dir = with_log(format!("time,type\n{rows}"));
    assert_contains(&ingest(&dir, &[]), "forget --after 99");
    assert_eq!(now(&dir), ["99"]);
}

#[test]
fn an_output_spares_sources_from_any_folder_and_nothing_else() {
    let dir = Workdir::new();
    dir.write("data/log.csv", csv(&LOG[..20]));
    dir.write("data/days/monday.csv", csv(&LOG[20..40]));
    let mut ingest = dir.command(&["ingest", "log.csv", "days", "--db", "../portent.db"]);
    assert!(ingest.current_dir(dir.path("data")).output().unwrap().status.success());
    for source in ["data/log.csv", "data/days/monday.csv"] {
        assert_contains(&dir.fails(2, &["status", "-o", source]), "would overwrite a source");
    }
    for result in ["log.csv", "csv/status.csv", "data/days/status.csv"] {
        dir.write(result, "old");
        dir.ok(&["status", "--format", "csv", "-o", result]);
    }
}

#[cfg(unix)]
#[test]
fn a_read_only_store_of_any_version_is_read_and_left_alone() {
    use std::fs::{self, Permissions};
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    use std::os::unix::process::CommandExt;

    for is_old in [true, false] {
        let dir = old_store();
        if !is_old {
            dir.ok(&["status"]);
        }
        let before = fs::read(dir.path("portent.db")).unwrap();
        fs::set_permissions(dir.path("portent.db"), Permissions::from_mode(0o444)).unwrap();
        fs::set_permissions(dir.path(""), Permissions::from_mode(0o777)).unwrap();
        // Root may write to anything, so there another user runs a copy that it can reach.
        let programs = Workdir::new();
        fs::set_permissions(programs.path(""), Permissions::from_mode(0o777)).unwrap();
        fs::copy(env!("CARGO_BIN_EXE_portent"), programs.path("portent")).unwrap();
        let run = |args: &[&str]| {
            let mut command = std::process::Command::new(programs.path("portent"));
            command
                .args(args)
                .current_dir(dir.path(""))
                .env_remove("PORTENT_DB")
                .env("TMPDIR", programs.path(""));
            if dir.path("").metadata().unwrap().uid() == 0 {
                command.uid(65_534);
            }
            // Another test's child may still hold the copy open for writing.
            let is_busy = |error: &std::io::Error| error.kind() == std::io::ErrorKind::ExecutableFileBusy;
            std::iter::repeat_with(|| command.output())
                .find(|ran| !ran.as_ref().is_err_and(is_busy))
                .unwrap()
                .unwrap()
        };
        for args in [&["status"][..], &["next"], &["sql", "SELECT count(*) FROM events"]] {
            assert!(run(args).status.success(), "{args:?}");
        }
        assert_contains(
            &String::from_utf8_lossy(&run(&["forget", "--after", "2020-01-01"]).stderr),
            "read-only",
        );
        assert_eq!(fs::read_dir(dir.path("")).unwrap().count(), 1);
        assert_eq!(fs::read_dir(programs.path("")).unwrap().count(), 1);
        assert!(fs::read(dir.path("portent.db")).unwrap() == before);
    }
}

#[test]
fn typed_and_shown_times_are_in_the_zone_of_the_store_and_of_its_model_file() {
    let rows: String = (10..20).map(|hour| format!("p,25/01/2024 {hour}:00,x,s{}\n", hour % 2)).collect();
    let dir = with_log(format!("parcel,time,type,scan\n{rows}"));
    ingest(&dir, &["--timezone", "Asia/Tokyo", "--sequence", "parcel", "--type", "scan"]);
    dir.ok(&["train", "--until", "pairwise"]);
    dir.ok(&["export", "-o", "model"]);
    let at = ["next", "--at", "2024-01-25 12:30"];
    assert_eq!(dir.rows(&at)[0]["now"], "2024-01-25T03:30:00.000000Z");
    assert_eq!(
        dir.rows(&[&at[..], &["--timezone", "UTC"]].concat())[0]["now"],
        "2024-01-25T12:30:00.000000Z"
    );
    assert_contains(&dir.ok(&at).stdout, "2024-01-25 12:30:00 JST");
    assert_contains(&dir.ok(&["status"]).stdout, "2024-01-25 19:00:00 JST");
    assert_contains(&dir.ok(&["surprises"]).stdout, "2024-01-25 19:00:00 JST");
    assert_contains(&dir.ok(&["sql", "SELECT max(time) AS time FROM events"]).stdout, "2024-01-25 10:00:00");
    assert_eq!(dir.rows(&["surprises", "--since", "150m"]).len(), 3);
    assert_eq!(dir.rows(&["surprises", "--since", "90m", "--at", "2024-01-25 15:00"]).len(), 2);
    let before = Timestamp::now();
    let now: Timestamp = dir.rows(&["next", "--at", "now"])[0]["now"].as_str().unwrap().parse().unwrap();
    assert!(before.as_microsecond() <= now.as_microsecond() && now <= Timestamp::now());

    dir.write("past", "parcel,time,type,scan\n\"q\nr\",01/02/2024 09:00,x,s0\n");
    let ask = ["next", "--model-file", "model", "--history", "past", "--db", "none.db"];
    assert_eq!(dir.rows(&ask)[0]["now"], "2024-02-01T00:00:00.000000Z");
    let title = dir.ok(&ask).stdout.lines().next().unwrap().to_owned();
    assert_contains(&title, r#"sequence "q\nr" at 2024-02-01 09:00:00 JST, just after "s0""#);
}
