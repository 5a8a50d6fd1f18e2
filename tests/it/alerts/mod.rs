//! `surprises --bursts` and `--overdue`, on generated logs of a system.

mod survey;
mod system;

use std::fmt::Write;

use serde_json::Value;

use self::system::{Background, DAY, END, HOUR, MINUTE, START, System};
use crate::harness::{ENGINES, Workdir, assert_contains, numbers, texts};

const BURSTS: [&str; 2] = ["surprises", "--bursts"];
const OVERDUE: [&str; 2] = ["surprises", "--overdue"];

fn instant(seconds: f64) -> String {
    jiff::Timestamp::from_second((START + seconds) as i64).unwrap().to_string()
}

fn seconds(row: &Value, column: &str) -> f64 {
    row[column].as_str().unwrap().parse::<jiff::Timestamp>().unwrap().as_second() as f64 - START
}

/// A store with the log, its times written by `time`, and a model trained up to this stage.
fn stored_as(system: &System, time: impl Fn(f64) -> String, stage: &str) -> Workdir {
    let mut csv = "sequence,time,type\n".to_owned();
    for event in &system.events {
        writeln!(csv, "{},{},{}", event.host, time(event.time), event.kind).unwrap();
    }
    let dir = Workdir::new();
    dir.write("log.csv", csv);
    dir.ok(&["ingest", "log.csv"]);
    dir.ok(&["train", "--until", stage]);
    dir
}

fn stored(system: &System) -> Workdir {
    stored_as(system, instant, "pairwise")
}

/// A light background on each host, so that others go on.
fn light(seed: u64, hosts: usize) -> System {
    let mut system = System::empty(seed);
    for host in 0..hosts {
        for time in system.poisson(10.0, |_| 1.0) {
            system.push(host, time, "error");
        }
    }
    system
}

fn rows(dir: &Workdir, search: [&str; 2], flags: &[&str]) -> Vec<Value> {
    dir.rows(&[&search, flags].concat())
}

/// The late types that are alerts at this time, each with its sequence.
fn late(dir: &Workdir, at: f64) -> Vec<String> {
    let rows = rows(dir, OVERDUE, &["--at", &instant(at), "--top", "0"]);
    let alerts = rows.iter().filter(|row| row["alert"] == true);
    let named = |row: &Value| {
        Some(format!("{} {}", row["sequence"].as_str().unwrap_or("all"), row["type"].as_str()?))
    };
    alerts.filter_map(named).collect()
}

#[test]
fn a_storm_and_a_missed_job_come_first_on_every_face() {
    let mut system = System::new(Background::DailyRhythm, 1);
    let storm = 40.0 * DAY + 15.0 * HOUR;
    system.storm(1, "error", storm, MINUTE, 100);
    system.miss("backup", 59);
    let dir = stored_as(&system, instant, "fitted");

    let bursts = rows(&dir, BURSTS, &[]);
    assert_eq!((texts(&bursts, "sequence"), texts(&bursts, "type")), (vec!["host-1"], vec!["error"]));
    let burst = &bursts[0];
    assert!(seconds(burst, "start") >= storm && seconds(burst, "end") < storm + MINUTE, "{burst}");
    assert!(numbers(&bursts, "observed")[0] >= 98.0 && numbers(&bursts, "expected")[0] < 1.0, "{burst}");
    let overdue = rows(&dir, OVERDUE, &["--top", "0"]);
    let missed = &overdue[0];
    assert!(
        missed["sequence"] == "host-0" && missed["type"] == "backup" && missed["alert"] == true,
        "{missed}"
    );
    assert!((numbers(&overdue, "expected_wait")[0] / DAY - 1.0).abs() < 0.01, "{missed}");
    assert!(overdue[1..].iter().all(|row| row["alert"] == false));
    assert_eq!(rows(&dir, OVERDUE, &["--type", "backup"]), overdue[..1]);

    // Only `--exit-code` changes the status, and a failure keeps its own.
    let before_storm = instant(storm - 1.0);
    let after_storm = instant(storm + HOUR);
    for (search, flags, status) in [
        (BURSTS, &[][..], 3),
        (BURSTS, &["--since", &before_storm, "--type", "error", "--sequence", "host-1"], 3),
        (BURSTS, &["--since", &after_storm], 0),
        (BURSTS, &["--at", &before_storm], 0),
        (BURSTS, &["--type", "backup"], 0),
        (BURSTS, &["--sequence", "host-0"], 0),
        (BURSTS, &["--threshold", "500"], 0),
        (BURSTS, &["--threshold", "nan"], 2),
        (BURSTS, &["--overdue"], 2),
        (OVERDUE, &[], 3),
        (OVERDUE, &["--type", "backup"], 3),
        (OVERDUE, &["--type", "report"], 0),
        (OVERDUE, &["--sequence", "host-1"], 0),
        (OVERDUE, &["--at", &after_storm], 0),
        (OVERDUE, &["--type", "bakup"], 1),
        (OVERDUE, &["--type", "backup", "--at", &instant(DAY)], 1),
    ] {
        let outcome = dir.run(&[&search, flags, &["--exit-code", "--format", "jsonl"]].concat());
        assert_eq!(outcome.code, Some(status), "{search:?} {flags:?} {outcome:?}");
        assert_eq!(outcome.stdout.lines().count(), usize::from(status == 3), "{search:?} {flags:?}");
    }
    assert_contains(&dir.fails(2, &["surprises", "--exit-code"]), "--bursts");
    assert_contains(&dir.ok(&["surprises", "--bursts", "--type", "backup"]).stdout, "No burst");

    for engine in ENGINES {
        let sql = |query: &str| dir.rows(&["sql", "--engine", engine, query]);
        assert_eq!(sql("SELECT * FROM bursts()"), bursts);
        assert_eq!(texts(&sql("SELECT type FROM overdue() WHERE alert"), "type"), ["backup"]);
        assert!(sql("SELECT * FROM overdue(NULL, 'backup', NULL, NULL, 500)").is_empty());
    }
    let page = dir.ok(&["report"]).stdout;
    let (_, section) = page.split_once("Bursts: ").unwrap();
    assert_contains(section, "<td>host-1</td><td>error</td>");
    assert_contains(
        section.split_once("least expected waits").unwrap().1.split("</tr>").nth(1).unwrap(),
        "backup",
    );
}

#[test]
fn each_burst_is_one_row_whatever_its_length_and_spread() {
    let mut system = light(2, 8);
    let planted = [
        (Some("host-0"), "error", 0.0, 1.0, 60),
        (Some("host-1"), "error", 10.0 * DAY, 6.0 * HOUR, 150),
        (Some("host-2"), "error", 20.0 * DAY, MINUTE, 100),
        (Some("host-2"), "error", 21.0 * DAY, MINUTE, 100),
        (Some("host-3"), "never seen", 30.0 * DAY, HOUR, 2000),
        (None, "error", 50.0 * DAY, 5.0 * MINUTE, 80),
    ];
    for (host, kind, start, length, events) in planted {
        match host {
            Some(host) => system.storm(host[5..].parse().unwrap(), kind, start, length, events),
            None => (0..8).for_each(|host| system.storm(host, kind, start, length, events / 8)),
        }
    }
    let dir = stored(&system);
    let mut found = rows(&dir, BURSTS, &[]);
    assert_eq!(rows(&dir, BURSTS, &["--threads", "1"]), found);
    found.sort_by(|a, b| seconds(a, "start").total_cmp(&seconds(b, "start")));
    assert_eq!(found.len(), planted.len(), "{found:#?}");
    for (row, (host, kind, start, length, events)) in found.iter().zip(planted) {
        assert!(row["sequence"].as_str() == host && row["type"] == kind, "{row}");
        assert!((seconds(row, "start") - start).abs() <= 0.15 * length, "{row}");
        assert!((row["observed"].as_f64().unwrap() / events as f64 - 1.0).abs() < 0.15, "{row}");
    }
}

#[test]
fn no_unit_of_time_is_assumed() {
    let mut system = light(3, 1);
    system.storm(0, "error", 30.0 * DAY, MINUTE, 100);
    (0..58).for_each(|day| system.push(0, f64::from(day) * DAY, "backup"));
    for unit in [1.0, 1e-9] {
        let dir = stored_as(&system, |time| (time * unit).to_string(), "pairwise");
        assert_eq!(texts(&rows(&dir, BURSTS, &[]), "type"), ["error"]);
        let overdue = rows(&dir, OVERDUE, &[]);
        assert!(overdue[0]["type"] == "backup" && overdue[0]["alert"] == true, "{overdue:?}");
    }
}

#[test]
fn schedules_are_followed() {
    let mut system = light(4, 1);
    for day in 0..60 {
        // The clocks go back on day 45.
        let midnight = f64::from(day) * DAY + if day >= 45 { HOUR } else { 0.0 };
        let start = midnight + 2.0 * HOUR + system.between(0.0, 5.0 * MINUTE);
        system.storm(0, "batch line", start, MINUTE, 40);
        system.push(0, start, "flaky");
        system.push(100 + day as usize, start, "new id each run");
        if day % 7 < 5 {
            system.push(0, start, "weekdays");
            (0..16).for_each(|beat| {
                system.push(0, f64::from(day) * DAY + (18 + beat) as f64 * HOUR / 2.0, "office")
            });
        }
    }
    [8, 17, 25, 37].into_iter().for_each(|day| system.miss("flaky", day));
    system.miss("weekdays", 30);
    system.miss("office", 31);
    system.miss("batch line", 32);
    system.events.retain(|event| event.host != "host-135");
    let dir = stored(&system);
    for (day, hour, expected) in [
        (26.0, 20.0, None),
        (27.0, 23.0, None),
        (29.0, 23.0, None),
        (30.0, 12.0, Some("host-0 weekdays")),
        (31.0, 14.0, Some("host-0 office")),
        (32.0, 12.0, Some("host-0 batch line")),
        (35.0, 12.0, Some("all new id each run")),
        (37.0, 12.0, Some("host-0 flaky")),
        (45.0, 2.99, None),
    ] {
        assert_eq!(late(&dir, day * DAY + hour * HOUR), Vec::from_iter(expected), "day {day}");
    }
    assert_eq!(rows(&dir, BURSTS, &[]), [Value::Null; 0]);
}

#[test]
fn a_quiet_host_is_one_alert_and_a_finished_session_is_none() {
    let mut system = light(5, 4);
    for host in 0..4 {
        for beat in 0..240 {
            system.push(host, f64::from(beat) * 6.0 * HOUR, "heartbeat");
            system.push(host, f64::from(beat) * 6.0 * HOUR + MINUTE, "rotate");
        }
    }
    system.events.retain(|event| event.host != "host-2" || event.time < 58.0 * DAY);
    for session in 0..20 {
        (0..48).for_each(|beat| system.push(10 + session, (session * 48 + beat) as f64 * HOUR, "keep-alive"));
    }
    let rows = rows(&stored(&system), OVERDUE, &["--top", "0"]);
    let of_host: Vec<_> = rows.iter().filter(|row| row["sequence"] == "host-2").collect();
    assert!(of_host.len() == 1 && of_host[0]["alert"] == true, "{of_host:?}");
    assert!(rows.iter().all(|row| row["type"] != "keep-alive" || row["sequence"].is_null()), "{rows:?}");
}

#[test]
fn irregular_types_are_not_taken_for_regular_by_luck() {
    let mut system = light(7, 1);
    for series in 0..1500 {
        for time in system.poisson(0.12, |_| 1.0) {
            system.push(series % 75, time, &format!("message {}", series / 75));
        }
    }
    let dir = stored(&system);
    let alerts: Vec<String> =
        [40.0, 50.0, 60.0, 120.0].into_iter().flat_map(|day| late(&dir, day * DAY)).collect();
    assert!(alerts.is_empty(), "{alerts:?}");
}

#[test]
fn a_named_type_that_never_came_is_judged_by_other_sequences() {
    let mut system = light(6, 8);
    for host in 1..8 {
        (0..60).for_each(|day| system.push(host, f64::from(day) * DAY + 12.0 * HOUR, "backup"));
    }
    let rows = rows(&stored(&system), OVERDUE, &["--type", "backup", "--at", &instant(END)]);
    assert!(rows.len() == 1 && rows[0]["sequence"] == "host-0" && rows[0]["last_type"].is_null(), "{rows:?}");
}

#[cfg(unix)]
#[test]
fn the_cron_recipe_is_silent_until_there_is_an_alert() {
    let recipes = include_str!("../../../docs/recipes.md");
    let script = &recipes[recipes.find("# watch.sh").unwrap()..];
    let now = jiff::Timestamp::now().as_second() as f64 - START;
    let dir = Workdir::new();
    dir.write("watch.sh", script.split_once("```").unwrap().0);
    let export = |name: &str, ages: Vec<f64>, kind: &str| {
        let rows: String = ages.iter().map(|age| format!("{},{kind}\n", instant(now - age))).collect();
        dir.write(&format!("exports/{name}.csv"), format!("time,type\n{rows}"));
    };
    let watch = || {
        let programs = std::path::Path::new(env!("CARGO_BIN_EXE_portent")).parent().unwrap();
        let path = format!("{}:/usr/bin:/bin", programs.display());
        let mut command = std::process::Command::new("/bin/sh");
        command.args([dir.path("watch.sh"), dir.path("")]).env("PATH", path).env_remove("PORTENT_DB");
        let output = command.output().unwrap();
        (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
    };
    export("old", (0..500).map(|hours| f64::from(hours) * HOUR).collect(), "heartbeat");
    assert_eq!(watch().0, Some(1), "there is no model yet");
    dir.ok(&["train", "--until", "pairwise"]);
    assert_eq!(watch(), (Some(0), String::new()));
    export("new", (600..700).map(f64::from).collect(), "timeout");
    let (status, printed) = watch();
    assert!(status == Some(3) && printed.contains("timeout"), "{status:?} {printed}");
}

#[test]
fn tiny_and_tied_logs_have_no_bursts() {
    for times in [vec![0.0], vec![0.0; 50], vec![0.0, DAY, 2.0 * DAY]] {
        let mut system = System::empty(0);
        times.iter().for_each(|&time| system.push(0, time, "error"));
        system.push(0, 1.0, "other");
        let dir = stored(&system);
        assert!(
            rows(&dir, BURSTS, &[]).is_empty() && rows(&dir, BURSTS, &["--at", &instant(-DAY)]).is_empty()
        );
        assert!(late(&dir, END).is_empty() && late(&dir, -DAY).is_empty());
    }
}

#[test]
#[ignore = "slow"]
fn a_storm_is_first_and_a_sound_log_raises_at_most_one_alert() {
    // In a log with a heavy tail, storms as large as the planted one come of themselves.
    for background in Background::ALL.into_iter().filter(|&background| background != Background::HeavyTailed)
    {
        for seed in 0..3 {
            assert!(survey::false_bursts(background, seed) <= 1, "{background:?} {seed}");
            assert!(survey::finds_storm(background, seed, MINUTE, 100), "{background:?} {seed}");
        }
    }
}

#[test]
#[ignore = "slow"]
fn a_missed_job_is_first_and_a_sound_log_raises_at_most_one_alert() {
    for (background, seed) in [(Background::OfficeHours, 1), (Background::Clustered, 2)] {
        let trial = survey::overdue_trial(background, seed, 29);
        let is_soon = trial.hours_to_alert.is_some_and(|hours| hours <= 10);
        assert!(trial.false_alerts <= 1 && trial.is_first && is_soon, "{background:?} {trial:?}");
    }
}

#[test]
#[ignore = "prints the table of docs/benchmarks.md, which takes minutes"]
fn figures() {
    for background in Background::ALL {
        let seeds = || 1000..1030;
        let storms = |length, events| {
            seeds().filter(|&seed| survey::finds_storm(background, seed, length, events)).count()
        };
        let false_bursts: Vec<usize> = seeds().map(|seed| survey::false_bursts(background, seed)).collect();
        let trials: Vec<_> = seeds().take(3).map(|seed| survey::overdue_trial(background, seed, 5)).collect();
        let hours = |trial: &survey::OverdueTrial| {
            trial.hours_to_alert.map_or("never".to_owned(), |hours| hours.to_string())
        };
        println!(
            "| {background:?} | {} | {} | {} | {} | {} | {} | {} |",
            storms(MINUTE, 100),
            storms(6.0 * HOUR, 200),
            false_bursts.iter().sum::<usize>(),
            false_bursts.iter().filter(|&&alerts| alerts > 1).count(),
            trials.iter().filter(|trial| trial.is_first).count(),
            trials.iter().map(hours).collect::<Vec<_>>().join(", "),
            trials.iter().map(|trial| trial.false_alerts).sum::<usize>(),
        );
    }
}
