//! Exports that change from night to night: corrections, deletions, shifted times and half-written lines.

use std::fmt::Write;

use jiff::SignedDuration;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::growth::assert_counts_are_true;
use super::*;
use crate::harness::{numbers, texts};

fn keyed<'e>(rows: impl IntoIterator<Item = (&'e usize, &'e Event)>) -> String {
    let line = |(key, Event { sequence, time, kind }): (&usize, &Event)| {
        format!("r{key},{sequence},{time},\"{}\"\n", kind.replace('"', "\"\""))
    };
    format!("row,sequence,time,type\n{}", rows.into_iter().map(line).collect::<String>())
}

fn sorted(events: impl IntoIterator<Item = Event>) -> Vec<Event> {
    let mut events: Vec<Event> = events.into_iter().collect();
    events.sort();
    events
}

/// What the one source of an ingest added, changed and removed.
#[track_caller]
fn counts(dir: &Workdir, args: &[&str]) -> [f64; 3] {
    let rows = dir.rows(&[&["ingest"], args].concat());
    ["added", "changed", "removed"].map(|column| numbers(&rows, column)[0])
}

#[test]
fn after_any_edits_the_store_holds_what_the_whole_export_does() {
    for (seed, flags) in
        [(1, &["--replace", "--key", "row"][..]), (2, &["--replace", "--attributes", "none"])]
    {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut rows: BTreeMap<usize, Event> = LOG[..200].iter().cloned().enumerate().collect();
        let dir = Workdir::new();
        for night in 0..6 {
            dir.write("log", keyed(&rows));
            ingest(&dir, flags);
            assert_eq!(sorted(stored(&dir)), sorted(rows.values().cloned()));
            assert_counts_are_true(&dir);
            rows.retain(|_, event| {
                match random.random_range(0..40) {
                    0 => event.time += SignedDuration::from_mins(random.random_range(-900_i64..900)),
                    1 => event.kind = format!("kind {night}"),
                    2 => event.sequence = format!("case {night}"),
                    choice => return choice != 3,
                }
                true
            });
            rows.extend(LOG.iter().cloned().enumerate().skip(200 + 30 * night).take(30));
        }
    }
}

#[test]
fn a_key_is_remembered_and_each_change_is_counted() {
    let mut rows: BTreeMap<usize, Event> = LOG[..100].iter().cloned().enumerate().collect();
    let dir = with_log(keyed(&rows));
    ingest(&dir, &[]);
    assert_eq!(counts(&dir, &["log", "--key", "row"]), [0.0; 3], "stored events get their keys");
    rows.get_mut(&5).unwrap().time += SignedDuration::from_hours(1);
    rows.get_mut(&6).unwrap().kind = "mended".to_owned();
    rows.remove(&7);
    rows.insert(100, LOG[100].clone());
    dir.write("log", keyed(&rows));
    assert_eq!(counts(&dir, &["log", "--replace", "--dry-run"]), [1.0, 2.0, 1.0]);
    assert_eq!(stored(&dir), LOG[..100]);
    assert_eq!(counts(&dir, &["log"]), [1.0, 2.0, 0.0]);
    assert_eq!(counts(&dir, &["log", "--replace"]), [0.0, 0.0, 1.0]);
    assert_eq!(sorted(stored(&dir)), sorted(rows.values().cloned()));

    // One bad row undoes the corrections before it.
    rows.get_mut(&8).unwrap().kind = "lost".to_owned();
    dir.write("log", keyed(&rows) + ",case,2024-01-01T00:00:00Z,opened\n");
    assert_contains(&dir.fails(1, &["ingest", "log"]), "the key, in \"row\", is empty");
    assert!(stored(&dir).iter().all(|event| event.kind != "lost"));
    assert_contains(&dir.fails(2, &["ingest", "log", "--key", "sequence"]), "many rows share");
    // The numbers of a window's rows are no keys, since each night they stand for other events.
    let window: BTreeMap<usize, Event> = LOG[300..400].iter().cloned().enumerate().collect();
    dir.write("log", keyed(&window));
    assert_contains(&dir.fails(1, &["ingest", "log"]), "belong to other sequences");
}

#[test]
fn an_old_export_in_a_folder_does_not_undo_a_correction() {
    let dir = Workdir::new();
    let mut rows: BTreeMap<usize, Event> = LOG[..50].iter().cloned().enumerate().collect();
    dir.write("exports/1.csv", keyed(&rows));
    dir.ok(&["ingest", "exports", "--key", "row"]);
    rows.get_mut(&3).unwrap().kind = "mended".to_owned();
    dir.write("exports/2.csv", keyed(rows.range(..10)));
    assert_eq!(counts(&dir, &["exports"]), [0.0, 1.0, 0.0]);
    assert_eq!(counts(&dir, &["exports"]), [0.0; 3]);
    std::fs::remove_file(dir.path("exports/1.csv")).unwrap();
    assert_eq!(counts(&dir, &["exports", "--replace"]), [0.0, 0.0, 40.0]);
    assert_eq!(sorted(stored(&dir)), sorted(rows.range(..10).map(|row| row.1.clone())));
}

#[test]
fn replacing_a_source_keeps_what_another_brought_too() {
    let dir = with_log(csv(&LOG[..100]));
    dir.write("other", csv(&LOG[..20]));
    dir.ok(&["ingest", "log", "other"]);
    dir.write("log", csv(&LOG[50..100]));
    assert_eq!(counts(&dir, &["log", "--replace"]), [0.0, 0.0, 30.0]);
    assert_eq!(stored(&dir), [&LOG[..20], &LOG[50..100]].concat());
}

#[test]
fn a_case_that_is_one_row_moves_and_loses_its_steps() {
    let table =
        |second: &str| format!("case,opened,closed\na,2024-01-01,2024-01-03\nb,2024-01-02,{second}\n");
    let dir = with_log(table("2024-01-05"));
    ingest(&dir, &["--steps", "opened,closed", "--sequence", "case", "--key", "case"]);
    for (second, expected) in
        [("2024-01-06", [0.0, 1.0, 0.0]), ("", [0.0, 0.0, 1.0]), ("2024-01-09", [1.0, 0.0, 0.0])]
    {
        dir.write("log", table(second));
        assert_eq!(counts(&dir, &["log"]), expected);
    }
}

#[test]
fn the_same_events_with_other_times_are_refused() {
    let round =
        |unit: i64| move |time: Timestamp| Timestamp::from_second(time.as_second() / unit * unit).unwrap();
    let shift = |seconds: i64| move |time: Timestamp| time + SignedDuration::from_secs(seconds);
    let changes: [(&dyn Fn(Timestamp) -> Timestamp, &str); 5] = [
        (&round(60), "rounded to 1m"),
        (&round(86_400), "rounded to 24h"),
        (&shift(7200), "2h later"),
        (&shift(-37), "37s earlier"),
        (&|time| round(60)(shift(-19_800)(time)), "5h 30m earlier, and rounded"),
    ];
    let as_one: Vec<Event> =
        LOG.iter().map(|event| Event { sequence: "all".to_owned(), ..event.clone() }).collect();
    for (log, (change, words)) in changes.iter().map(|change| (&*LOG, change)).chain([(&as_one, &changes[2])])
    {
        let dir = with_log(csv(&log[..800]));
        ingest(&dir, &[]);
        let changed = csv_with(log, |time| change(time).to_string());
        dir.write("copy", &changed);
        assert_contains(&dir.fails(1, &["ingest", "copy"]), words);
        assert_eq!(stored(&dir), log[..800]);
        assert!(counts(&dir, &["copy", "--distinct", "--dry-run"])[0] > 800.0);
        dir.write("log", changed);
        ingest(&dir, &["--replace"]);
        assert_eq!(stored(&dir).len(), log.len());
    }
}

#[test]
fn late_events_and_the_gap_in_a_periodic_log_are_not_taken_for_shifted() {
    let dir = with_log(csv(&LOG.iter().step_by(2).cloned().collect::<Vec<_>>()));
    ingest(&dir, &[]);
    dir.write("late", csv(&LOG.iter().skip(1).step_by(2).cloned().collect::<Vec<_>>()));
    assert_eq!(counts(&dir, &["late"])[0], 450.0);
    let beat = |hour: i64| Event {
        sequence: "server".to_owned(),
        time: Timestamp::from_second(1_700_000_000 + 3600 * hour).unwrap(),
        kind: "beat".to_owned(),
    };
    let dir = with_log(csv(&(0..100).chain(124..200).map(beat).collect::<Vec<_>>()));
    ingest(&dir, &[]);
    dir.write("gap", csv(&(100..124).map(beat).collect::<Vec<_>>()));
    assert_eq!(counts(&dir, &["gap"])[0], 24.0);
}

#[test]
fn a_correction_without_a_key_is_pointed_out_but_a_moving_window_is_not() {
    let dir = with_log(csv(&LOG[..300]));
    ingest(&dir, &[]);
    dir.write("log", csv(&LOG[100..400]));
    assert!(!ingest(&dir, &[]).contains("Warning"));
    let mut log = LOG[100..400].to_vec();
    let later = (1..log.len())
        .rfind(|&at| log[..at].iter().any(|own| own.sequence == log[at].sequence && own.time < log[at].time));
    log[later.unwrap()].kind = "mended".to_owned();
    dir.write("log", csv(&log));
    assert_contains(&ingest(&dir, &[]), "now lacks, which the store keeps: 1.");
}

/// Tickets up to a time, four to each unit of it. A high priority is closed within 1, and a low one after 6 to 9. The
/// tickets that are `raised` show a high priority on all their rows.
fn tickets(until: f64, raised: &[u32]) -> String {
    let mut log = "sequence,time,type,priority\n".to_owned();
    for ticket in 0..(4.0 * until) as u32 {
        let opened = f64::from(ticket) / 4.0;
        let luck = f64::from(ticket * 7919 % 101) / 101.0;
        let is_high = ticket % 3 == 0;
        let priority = if is_high || raised.contains(&ticket) { "high" } else { "low" };
        let closed = opened + if is_high { 0.1 + 0.9 * luck } else { 6.0 + 3.0 * luck };
        writeln!(log, "t{ticket},{opened},opened,{priority}").unwrap();
        if closed <= until {
            writeln!(log, "t{ticket},{closed},closed,{priority}").unwrap();
        }
    }
    log
}

#[test]
fn a_changed_value_is_ignored_dated_or_corrected_as_the_options_say() {
    let dir = with_log(tickets(200.0, &[]));
    ingest(&dir, &["--as-of", "200"]);
    dir.ok(&["train", "--end", "closed"]);
    let chance = |at: &str| {
        let question = ["outcome", "--type", "closed", "--within", "2", "--sequence", "t799", "--at", at];
        numbers(&dir.rows(&question), "chance")[0]
    };
    let priority = || column(&dir, "SELECT priority FROM event_details WHERE sequence = 't799'");
    dir.write("log", tickets(200.0, &[799]));
    assert_contains(&ingest(&dir, &[]), "ignored: 1, of \"priority\"");
    assert!(chance("200.2") < 0.1);

    assert_contains(&ingest(&dir, &["--as-of", "200.1"]), "dated by --as-of: 1");
    assert!(!ingest(&dir, &["--as-of", "200.15"]).contains("dated by"), "it has not changed again");
    let changes =
        dir.rows(&["sql", "SELECT sequence || ' ' || time || ' ' || value AS change FROM attribute_changes"]);
    assert_eq!(texts(&changes, "change"), ["t799 200.1 high"]);
    assert!(chance("200.05") < 0.1 && chance("200.2") > 0.8 && priority() == ["low"]);
    let listed = dir.ok(&["outcome", "--type", "closed", "--format", "json"]);
    assert_contains(&listed.stdout, "\"now\":200.15");
    assert_contains(&listed.stderr, "The log has changed since the model");
    assert_contains(&dir.fails(1, &["ingest", "log", "--replace", "--as-of", "199"]), "earlier than");

    assert_eq!(counts(&dir, &["log", "--replace"]), [0.0, 1.0, 0.0]);
    assert_eq!(priority(), ["high"]);
    dir.ok(&["forget", "--sequence", "t799"]);
    assert_eq!(column(&dir, "SELECT count(*) FROM attribute_change"), ["0"]);
}

#[test]
fn a_dated_table_of_sequences_leaves_earlier_events_as_they_were() {
    let dir = with_log("sequence,time,type\na,1,x\na,2,x\nb,3,x\n");
    dir.write("plans", "sequence,plan\na,free\nb,free\n");
    ingest(&dir, &["--sequence-attributes", "plans", "--as-of", "4"]);
    dir.write("plans", "sequence,plan\na,paid\nb,free\n");
    ingest(&dir, &["--sequence-attributes", "plans", "--as-of", "5"]);
    dir.write("log", "sequence,time,type\na,6,x\n");
    ingest(&dir, &[]);
    assert_eq!(
        column(&dir, "SELECT plan FROM event_details ORDER BY time"),
        ["free", "free", "free", "paid"]
    );
    assert_eq!(column(&dir, "SELECT now FROM log"), ["6"], "a later event passes the time of the export");
}

#[test]
fn a_row_from_the_future_is_not_now_but_the_first_after_a_weekend_is() {
    let monday: Timestamp = "2024-01-01T00:00:00Z".parse().unwrap();
    let at = |hour: i64| Event {
        sequence: format!("s{}", hour / 3),
        time: monday + SignedDuration::from_hours(hour),
        kind: "x".to_owned(),
    };
    let weekdays: Vec<Event> = (0..26 * 24).filter(|hour| hour / 24 % 7 < 5).map(at).collect();
    for (day, is_now) in [(28, true), (33, false)] {
        let dir = with_log(csv(&[&weekdays[..], &[at(24 * day + 4)]].concat()));
        assert_eq!(ingest(&dir, &[]).contains("far after all others"), !is_now);
        assert_eq!(column(&dir, "SELECT now = last_time FROM log"), [u8::from(is_now).to_string()]);
    }
    let dir = with_log(csv(&weekdays));
    assert_contains(
        &ingest(&dir, &["--as-of", "2024-01-26 20:30"]),
        "3 events lie after the time of the export",
    );
    assert_contains(&ingest(&dir, &["--as-of", "2024-02-26"]), "far longer than ever before");
}

#[test]
fn a_half_written_last_line_waits_wherever_it_is_cut() {
    let log = &LOG[10..70];
    let time_last = log.iter().map(|event| format!("{},\"{}\",{}\n", event.sequence, event.kind, event.time));
    let logfmt =
        log.iter().map(|own| format!("time={} case={} event=\"{}\"\n", own.time, own.sequence, own.kind));
    let files = [
        csv(log),
        format!("sequence,type,time\n{}", time_last.collect::<String>()),
        text::json_lines(log),
        logfmt.collect(),
    ];
    for file in files {
        let start = file.trim_end().rfind('\n').unwrap() + 1;
        let dir = with_log(&file[..start]);
        ingest(&dir, &[]);
        for end in (start + 2..file.len() - 1).step_by(5).chain([file.len() - 2]) {
            dir.write("log", &file[..end]);
            assert_contains(&ingest(&dir, &[]), "half-written");
        }
        dir.write("log", file.trim_end());
        assert!(!ingest(&dir, &[]).contains("half-written"), "a whole line needs no line end");
        assert_eq!(stored(&dir), log);
    }
}

#[test]
fn a_fixed_year_follows_the_log_into_january() {
    let lines = |month: &str, days: std::ops::Range<u32>| -> String {
        days.map(|day| format!("{month} {day:2} 10:00:00 web1 cron[7]: job {day} done\n")).collect()
    };
    let dir = with_log(lines("Dec", 20..32));
    ingest(&dir, &["--year", "2021"]);
    for (month, year) in [("Nov", 2021), ("Jan", 2022), ("Feb", 2022)] {
        dir.write("log", lines(month, 2..20));
        assert_eq!(ingest(&dir, &["--year", "2021"]).contains("taken to begin in 2022"), year == 2022);
        assert!(stored(&dir).last().unwrap().time.to_string().starts_with(&year.to_string()), "{month}");
    }
    // An archive shows by its own date that it is of the year given.
    dir.write("log", lines("Mar", 2..9));
    let april_2021 = std::time::UNIX_EPOCH + std::time::Duration::from_secs(1_617_235_200);
    std::fs::File::options().write(true).open(dir.path("log")).unwrap().set_modified(april_2021).unwrap();
    ingest(&dir, &["--year", "2021"]);
    assert!(stored(&dir).last().unwrap().time.to_string().starts_with("2021-03"));
}

#[test]
fn the_current_year_does_not_file_a_rolling_export_a_year_ahead() {
    let line = |month: &str, day: u32| format!("{month} {day:2} 10:00:00 web1 cron[7]: job {day} done\n");
    let december = |first: u32| (first..32).map(|day| line("Dec", day)).collect::<String>();
    let dir = with_log(december(10));
    ingest(&dir, &["--year", "2021"]);
    dir.write("log", december(25) + &line("Jan", 1) + &line("Jan", 2));
    let january_2022 = std::time::UNIX_EPOCH + std::time::Duration::from_secs(1_641_168_000);
    std::fs::File::options().write(true).open(dir.path("log")).unwrap().set_modified(january_2022).unwrap();
    assert_eq!(counts(&dir, &["log", "--year", "2022"]), [2.0, 0.0, 0.0]);
}

#[test]
fn the_same_events_with_other_keys_are_refused() {
    let rows: BTreeMap<usize, Event> = LOG[..100].iter().cloned().enumerate().collect();
    let dir = with_log(keyed(&rows));
    ingest(&dir, &["--key", "row"]);
    dir.write("log", keyed(&rows).replace("\nr", "\nrow "));
    assert_contains(&dir.run(&["ingest", "log"]).stderr, "own events with other keys");
    assert_eq!(stored(&dir), LOG[..100]);
    ingest(&dir, &["--replace"]);
    assert_eq!(sorted(stored(&dir)), sorted(rows.into_values()));
}

#[test]
fn new_rows_on_the_same_days_of_a_dense_log_are_no_copy_of_it() {
    let rows = |ids: std::ops::Range<u32>| {
        let rows = ids.map(|id| format!("r{id},shop,2024-03-{:02},sale\n", 1 + id % 20));
        format!("row,sequence,time,type\n{}", rows.collect::<String>())
    };
    let dir = with_log(rows(0..200));
    ingest(&dir, &["--key", "row"]);
    dir.write("log", rows(200..240));
    assert_eq!(counts(&dir, &["log"]), [40.0, 0.0, 0.0]);
}

fn two_tickets(priority: &str) -> String {
    format!("sequence,time,type,priority\nB,0,opened,low\nA,1,opened,{priority}\nB,2,closed,low\n")
}

#[test]
fn a_correction_overrules_a_dated_change() {
    let dir = with_log(two_tickets("low"));
    ingest(&dir, &["--as-of", "3"]);
    dir.write("log", two_tickets(""));
    assert_contains(&ingest(&dir, &["--as-of", "4"]), "now empty, and are kept");
    dir.write("log", two_tickets("high"));
    ingest(&dir, &["--as-of", "5"]);
    assert_eq!(column(&dir, "SELECT value FROM attribute_changes"), ["high"]);
    dir.write("log", two_tickets("low"));
    assert_eq!(counts(&dir, &["log", "--replace"]), [0.0, 1.0, 0.0]);
    assert_eq!(column(&dir, "SELECT value FROM attribute_changes"), [""; 0]);
}

#[test]
fn a_wrong_time_of_export_is_shown_and_can_be_dropped() {
    let dir = with_log(two_tickets("low"));
    ingest(&dir, &["--as-of", "300"]);
    assert_contains(&ingest(&dir, &["--as-of", "3"]), "--as-of is ignored");
    assert_contains(&dir.ok(&["status"]).stderr, "latest export, 300");
    assert_contains(&dir.ok(&["forget", "--after", "3"]).stderr, "latest export goes too");
    assert!(!ingest(&dir, &["--as-of", "3"]).contains("ignored"));
}

#[test]
fn status_does_not_ask_to_learn_what_lies_after_the_export() {
    let dir = with_log(two_tickets("low") + "A,9,closed,low\n");
    ingest(&dir, &["--as-of", "3"]);
    dir.ok(&["train", "--until", "pairwise"]);
    assert!(!dir.ok(&["status"]).stderr.contains("has not learned"));
}

#[test]
fn a_deleted_row_that_a_file_held_under_its_old_name_is_counted() {
    let dir = with_log(two_tickets("low"));
    dir.write("old", two_tickets("low"));
    dir.ok(&["ingest", "old", "log"]);
    dir.write("log", two_tickets("low").replace("B,2,closed,low\n", ""));
    assert_contains(&ingest(&dir, &["--replace"]), "another source brought them too: 1.");
}

#[test]
fn a_column_of_bits_is_no_time_whatever_its_name() {
    let rows = (0..60).map(|row| format!("s{},{},x{},{}\n", row / 3, row % 3, row % 2, row / 3 % 2));
    let dir = with_log(format!("sequence,time,type,fin\n{}", rows.collect::<String>()));
    ingest(&dir, &[]);
    assert_eq!(column(&dir, "SELECT kind || known_at_end FROM log_attribute"), ["number0"]);
}
