//! Every way of writing a time.

use jiff::Timestamp;
use jiff::tz::{Offset, TimeZone, offset};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;

fn seconds(time: Timestamp) -> f64 {
    time.as_second() as f64
}

fn with_times(times: &[&str]) -> String {
    times.iter().fold("time,type\n".to_owned(), |file, time| format!("{file}\"{time}\",a\n"))
}

/// The times as the `events` view gives them, and the notes.
#[track_caller]
fn read(times: &[&str], flags: &[&str]) -> (Vec<String>, String) {
    let dir = with_log(with_times(times));
    let notes = ingest(&dir, flags);
    let select = "SELECT time FROM events ORDER BY time";
    (column(&dir, select).iter().map(|time| time.replace(".000000Z", "")).collect(), notes)
}

#[test]
fn written_dates_need_no_flag() {
    for format in [
        "%Y-%m-%d %H:%M:%S",
        "%Y%m%dT%H%M%SZ",
        "%Y%m%d%H%M%S",
        "%d/%m/%Y %H:%M:%S",
        "%-m/%-d/%Y %-I:%M:%S %p",
        "%d.%m.%y %H:%M:%S",
        "%B %-d, %Y %I:%M:%S %P",
        "%a, %d %b %Y %H:%M:%S GMT",
    ] {
        assert_is_the_log(csv_with(&LOG, |time| time.strftime(format).to_string()), &[]);
    }
    let zone = |time: Timestamp| offset((time.as_second() % 23 - 11) as i8);
    assert_is_the_log(csv_with(&LOG, |time| time.display_with_offset(zone(time)).to_string()), &[]);
}

/// Each zone comes twice, with a random date, time of day and layout of the line around it.
#[test]
fn a_written_time_is_the_same_instant_in_csv_json_and_a_text_log() {
    let dates = [
        "%FT{}",
        "%F {}",
        "%Y/%-m/%-d {}",
        "%d.%m.%Y {}",
        "%d.%m.%y {}",
        "%m/%d/%Y {}",
        "%d/%b/%Y:{}",
        "%d-%b-%y {}",
        "%a, %d %b %Y {}",
        "%B %-d, %Y at {}",
        "%a %b %e {} %Y",
        "%G-W%V-%uT{}",
    ];
    let clocks = ["%T", "%T.000", "%T,000", "%T.000000", "%H.%M.%S", "%-I:%M:%S %p", "%I:%M:%S %P"];
    let lines = [
        "{} INFO worker started",
        "[{}] [warn] disk is full",
        "WARN {}: 3 jobs wait",
        "The nightly job ended at {}",
    ];
    // With their minutes ahead of UTC.
    let zones = [
        ("", 0),
        ("Z", 0),
        (" UTC", 0),
        ("+05:45", 345),
        (" -0330", -210),
        ("-07", -420),
        (" -03", -180),
        (" +8", 480),
        (" GMT+1", 60),
        (" UTC-04:00", -240),
        (" SGT", 480),
        (" MESZ", 120),
        (" ACST", 570),
        (" CAT", 120),
        (" Asia/Tokyo", 540),
        (" [Etc/GMT+5]", -300),
    ];
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    for (round, (zone, minutes)) in zones.iter().chain(&zones).enumerate() {
        let [date, clock, line] =
            [&dates[..], &clocks, &lines].map(|ways| *ways.choose(&mut random).unwrap());
        let format = date.replace("{}", &format!("{clock}{zone}"));
        let offset = Offset::from_seconds(60 * minutes).unwrap();
        let instants =
            (0..20).map(|_| Timestamp::from_second(random.random_range(1e9 as i64..2e9 as i64)).unwrap());
        let instants: Vec<Timestamp> = instants.collect();
        let file = |row: &str| -> String {
            let written = instants.iter().map(|time| offset.to_datetime(*time).strftime(&format).to_string());
            written.map(|time| row.replace("{}", &time) + "\n").collect()
        };
        for file in
            [format!("time,type\n{}", file("\"{}\",a")), file(r#"{"time": "{}", "type": "a"}"#), file(line)]
        {
            let dir = with_log(&file);
            let notes = ingest(&dir, &[]);
            assert!(stored(&dir).iter().map(|event| &event.time).eq(&instants), "{round}: {file}{notes}");
        }
    }
}

#[test]
fn a_zone_that_is_unclear_or_only_in_some_rows_is_asked_about_in_every_format() {
    for (times, zone, first) in [
        (["2024-07-01 12:00:00 CST"; 2], "Asia/Shanghai", "2024-07-01T04:00:00Z"),
        (["2024-07-01 12:00:00 AST"; 2], "Asia/Riyadh", "2024-07-01T09:00:00Z"),
        (["2024-07-01 12:00:00", "2024-07-01 13:00:00+02:00"], "+02:00", "2024-07-01T10:00:00Z"),
    ] {
        for file in [with_times(&times), times.map(|time| format!("{time} INFO worker started\n")).concat()] {
            assert_refused(&file, &["--timezone"]);
            let dir = with_log(&file);
            ingest(&dir, &["--timezone", zone]);
            assert_eq!(stored(&dir)[0].time.to_string(), first, "{file}");
        }
    }
    // Rome's winter offset is that of Irish summer time, but Rome never calls it IST.
    with_log(with_times(&["2024-01-01 12:00 IST"])).fails(1, &["ingest", "log", "--timezone", "Europe/Rome"]);
}

#[test]
fn numbers_are_read_by_their_size() {
    let spellings: [fn(Timestamp) -> String; 6] = [
        |time| time.as_second().to_string(),
        |time| time.as_millisecond().to_string(),
        |time| time.as_microsecond().to_string(),
        |time| time.as_nanosecond().to_string(),
        |time| (seconds(time) / 86_400.0 + 2_440_587.5).to_string(),
        |time| format!("{:.10}", seconds(time) / 86_400.0 + 25_569.0),
    ];
    for spell in spellings {
        assert_is_the_log(csv_with(&LOG, spell), &[]);
    }
}

#[test]
fn flags_give_other_epochs_and_layouts() {
    let webkit = csv_with(&LOG, |time| (time.as_microsecond() + 11_644_473_600_000_000).to_string());
    assert_refused(&webkit, &["--time-unit", "webkit"]);
    assert_is_the_log(webkit, &["--time-unit", "webkit"]);
    assert_is_the_log(
        csv_with(&LOG, |time| (seconds(time) - 978_307_200.0).to_string()),
        &["--time-unit", "apple"],
    );
    let terse = csv_with(&LOG, |time| time.strftime("%y%m%d %H%M%S").to_string());
    assert_refused(&terse, &["line 2", "--time-format"]);
    assert_is_the_log(terse, &["--time-format", "%y%m%d %H%M%S"]);
}

#[test]
fn date_and_time_may_be_two_columns() {
    let rows = rows(&LOG, b'\t', |time| time.strftime("%d.%m.%Y|%H:%M:%S").to_string()).replace('|', "\t");
    assert_is_the_log(format!("Case\tDate\tTime\tActivity\n{rows}"), &[]);
    assert_is_the_log(format!("Case\ta\tb\tActivity\n{rows}"), &["--time", "a,b"]);
}

#[test]
fn the_order_of_day_and_month_comes_from_the_whole_column_or_a_flag() {
    let mut times = vec!["01/02/2024"; 5000];
    assert_refused(with_times(&times), &["01/02/2024", "line 2", "--day-first"]);
    assert_eq!(read(&times, &["--day-first"]).0[0], "2024-02-01T00:00:00");
    times.push("02/13/2024");
    assert_eq!(read(&times, &[]).0[0], "2024-01-02T00:00:00");
    times.push("13/02/2024");
    assert_refused(with_times(&times), &["line 5002", "line 5003"]);
}

#[test]
fn numbers_that_could_be_two_things_are_asked_about() {
    assert_refused(with_times(&["45000.5", "45001"]), &["--time-unit excel or plain"]);
    assert_eq!(read(&["45000.5"], &["--time-unit", "excel"]).0, ["2023-03-15T12:00:00"]);
    assert_refused(with_times(&["1,250", "2,500"]), &["--decimal"]);
    assert_eq!(read(&["1,250", "2,500"], &["--decimal", "point"]).0, ["1250", "2500"]);
    assert_eq!(read(&["1,250", "2,5"], &[]).0, ["1.25", "2.5"]);
    assert_refused(with_times(&["1700000000", "-1", "1700000001"]), &["line 3", "-1"]);
}

#[test]
fn small_numbers_are_a_plain_clock() {
    let (times, notes) = read(&["0", "1.5", "45000", "2460000", "20000101"], &[]);
    assert_eq!(times, ["0", "1.5", "45000", "2460000", "20000101"]);
    assert_contains(&notes, "plain");
}

#[test]
fn local_times_follow_the_zone_through_both_changes() {
    let new_york = TimeZone::get("America/New_York").unwrap();
    let local = |time| new_york.to_datetime(time).to_string();
    assert_is_the_log(csv_with(&LOG, local), &["--timezone", "America/New_York"]);

    let rome = ["--timezone", "Europe/Rome"];
    let mut autumn =
        ["2024-10-27 01:50", "2024-10-27 02:40", "2024-10-27 02:10", "2024-10-27 02:50", "2024-10-27 03:00"];
    let expected =
        ["26T23:50", "27T00:40", "27T01:10", "27T01:50", "27T02:00"].map(|time| format!("2024-10-{time}:00"));
    assert_eq!(read(&autumn, &rome).0, expected);
    autumn.reverse();
    assert_eq!(read(&autumn, &rome).0, expected);
    let (spring, notes) = read(&["2024-03-31 01:59", "2024-03-31 02:30", "2024-03-31 03:00"], &rome);
    assert_eq!(spring, ["2024-03-31T00:59:00", "2024-03-31T01:00:00", "2024-03-31T01:30:00"]);
    assert_contains(&notes, "skipped");
}

#[test]
fn times_with_and_without_an_offset_need_a_zone() {
    let times = ["2024-07-01T12:00+02:00", "2024-07-01T13:00"];
    assert_refused(with_times(&times), &["--timezone"]);
    assert_eq!(read(&times, &["--timezone", "+02:00"]).0, ["2024-07-01T10:00:00", "2024-07-01T11:00:00"]);
}

#[test]
fn placeholders_are_reported_and_left_out() {
    let dates = [
        "0001-01-01",
        "2024-05-01",
        "9999-12-31 23:59:59",
        "0000-00-00 00:00:00",
        "1970-01-01",
        "1900-01-01",
    ];
    let (times, notes) = read(&dates, &[]);
    assert_eq!(times, ["2024-05-01T00:00:00"]);
    assert_contains(&notes, "5 rows with a placeholder");
    assert_eq!(read(&["0", "1700000000", "253402300799"], &[]).0, ["2023-11-14T22:13:20"]);
    // A log may truly begin at an origin.
    assert_eq!(read(&["0", "60"], &["--time-unit", "s"]).0, ["1970-01-01T00:00:00", "1970-01-01T00:01:00"]);
}

#[test]
fn the_view_sorts_fractions_and_times_before_1970() {
    let (times, _) =
        read(&["1970-01-01T00:00:01.5Z", "1969-12-31T23:59:59.25Z", "1970-01-01T00:00:01Z"], &[]);
    assert_eq!(times, ["1969-12-31T23:59:59.250000Z", "1970-01-01T00:00:01", "1970-01-01T00:00:01.500000Z"]);
}
