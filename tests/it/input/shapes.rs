//! Times that are spread over columns, rows that are not one event each, and guesses from the values.

use jiff::tz::TimeZone;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::growth::{assert_counts_are_true, old_store};
use super::*;

/// The log with these columns in the place of its time. `|` separates their values.
fn spread(header: &str, time: impl Fn(Timestamp) -> String) -> String {
    format!("case|{header}|activity\n{}", rows(&LOG, b'\t', time)).replace('|', "\t")
}

fn fraction(time: Timestamp) -> f64 {
    (time.as_second() % 86_400) as f64 / 86_400.0
}

fn events(dir: &Workdir) -> Vec<String> {
    column(
        dir,
        "SELECT sequence || ' ' || replace(time, ':00.000000Z', '') || ' ' || type FROM events ORDER BY time, type",
    )
}

#[test]
fn the_parts_of_a_time_are_found_and_joined() {
    for (header, format) in [
        ("Date|Time|Period", "%m/%d/%Y|%-I:%M:%S|%P"),
        ("stamp|half", "%F %I:%M:%S|%p"),
        ("order_date|order_time", "%m/%d/%Y 0:00:00|12/30/1899 %T"),
        ("date|time", "%F|1900-01-01 %T"),
        ("date|time", "%F|2031-05-05 %T"),
        ("time|date", "1970-01-01T%TZ|%FT00:00:00.000Z"),
        ("Datum|Uhrzeit", "%d.%m.%Y|%H.%M.%S"),
        ("UDATE|UTIME", "%Y%m%d|%H%M%S"),
        ("date_seen|date_occ|time_occ", "2030-01-01|%F|%H%M%S"),
        ("ERDAT|ERZET", "%Y%m%d|%H%M%S"),
        ("fl_date|dep_time", "%F|%-H%M%S"),
        ("yyyy|mm|dd|hours|minutes|seconds", "%Y|%m|%d|%H|%M|%S"),
        ("Year|Month|Date|Time", "%Y|%b|%-d|%T"),
        ("date|hour|minute|second", "%F|%-H|%-M|%-S"),
        ("date|hour|min|sec|ampm", "%F|%-I|%-M|%-S|%p"),
        ("Jahr|Monat|Tag|Stunde|Minute|Sekunde", "%Y|%-m|%-d|%-H|%-M|%-S"),
        ("day|month|year|time", "%-d|%B|%y|%T"),
        ("year|month|day|timestamp", "1999|1|1|%F %T"),
    ] {
        assert_is_the_log(spread(header, |time| time.strftime(format).to_string()), &[]);
    }
    let serial = |time: Timestamp| format!("{}|{:.7}", time.as_second() / 86_400 + 25_569, fraction(time));
    assert_contains(&assert_is_the_log(spread("Date|Time", serial), &[]), "fraction of a day");
    let unnamed = spread("a|b|c", |time| time.strftime("%F|%H%M%S|UTC").to_string());
    assert_is_the_log(unnamed, &["--time", "a,b,c"]);
}

#[test]
fn a_zone_may_have_a_column() {
    let zones =
        ["Asia/Kolkata", "America/Sao_Paulo", "Pacific/Auckland"].map(|name| TimeZone::get(name).unwrap());
    let local = |time: Timestamp| time.to_zoned_datetime(zones[time.as_second() as usize % 3].clone());
    for (header, format) in [("timestamp|timezone", "%F %T|%Q"), ("date|time|tz", "%F|%T|%:z")] {
        assert_is_the_log(spread(header, |time| local(time).strftime(format).to_string()), &[]);
    }
    let dir = with_log("time,timezone,type\n2024-01-01 09:00,Asia/Tokyo,a\n");
    assert_contains(&ingest(&dir, &[]), "from 2024-01-01 09:00:00 JST");
    let hours =
        |time| format!("{}|{}", local(time).datetime(), f64::from(local(time).offset().seconds()) / 3600.0);
    assert_is_the_log(spread("timestamp|utc_offset", hours), &[]);
    assert_is_the_log(spread("timestamp|timezone", |time| format!("{time}|Asia/Tokyo")), &[]);
    let notes =
        assert_is_the_log(spread("timestamp|tz_offset", |time| time.strftime("%F %T|-120").to_string()), &[]);
    assert_contains(&notes, "\"tz_offset\" may say more about the time");
}

#[test]
fn a_short_file_reads_digits_as_the_log_did() {
    let dir = with_log("date,time,type\n2024-01-01,93000,a\n2024-01-01,235959,a\n");
    ingest(&dir, &[]);
    dir.write("more", "date,time,type\n2024-01-02,900,a\n");
    dir.ok(&["ingest", "more"]);
    assert_eq!(events(&dir)[2], "all 2024-01-02T00:09 a");
    assert_refused("date,time,type\n2024-01-01,930,a\n2024-01-01,975,a\n", &["line 2", "--time"]);
    let unused = with_log("date,hour,type\n2024-01-01,9,a\n");
    assert_contains(&ingest(&unused, &["--time", "date"]), "\"hour\" may say more");
}

#[test]
fn times_with_no_year_need_one_and_follow_the_new_year() {
    let times =
        ["Nov  3 10:00:00", "Dec 31 23:59:00", "Jan  1 00:01:00", "Dec 31 23:58:00", "Feb 29 08:00:00"];
    let dir = with_log(format!("time,type\n{}", times.map(|time| format!("{time},a\n")).concat()));
    let seconds = "2020-03-05T00:00Z".parse::<Timestamp>().unwrap().as_second();
    let saved = std::time::UNIX_EPOCH + std::time::Duration::from_secs(seconds as u64);
    std::fs::File::options().write(true).open(dir.path("log")).unwrap().set_modified(saved).unwrap();
    assert_contains(&dir.fails(1, &["ingest", "log"]), "--year 2019");
    assert_contains(&dir.fails(1, &["ingest", "log", "--year", "2020"]), "no date in 2021");
    ingest(&dir, &["--year", "2019"]);
    assert_eq!(
        column(&dir, "SELECT substr(time, 1, 7) FROM events ORDER BY time"),
        ["2019-11", "2019-12", "2019-12", "2020-01", "2020-02"]
    );

    for (file, flags) in [
        ("time,type\n03-17 16:13:00,a\n", &[][..]),
        ("month,day,hour,minute,type\n3,17,16,13,a\n", &[]),
        ("time,type\n1703@1613,a\n", &["--time-format", "%d%m@%H%M"]),
    ] {
        let dir = with_log(file);
        ingest(&dir, &[flags, &["--year", "2021"]].concat());
        assert_eq!(events(&dir), ["all 2021-03-17T16:13 a"]);
    }
    let shuffled = with_log("time,type\n5 Jun,a\n5 Dec,a\n5 Jan,a\n");
    assert_contains(&ingest(&shuffled, &["--year", "2021"]), "all are taken to be in 2021");
}

#[test]
fn elapsed_times_are_a_plain_clock() {
    let times = [
        "0:00:01.5",
        "59:10",
        "1h 30m",
        "PT2H",
        "0 days 08:16:00",
        "\"1 day, 2:00:00\"",
        "131:00:00",
        "6.00:00:01",
    ];
    let dir = with_log(format!("time,type\n{}", times.map(|time| format!("{time},a\n")).concat()));
    assert_contains(&ingest(&dir, &[]), "elapsed times");
    assert_eq!(
        column(&dir, "SELECT time FROM events ORDER BY time"),
        ["1.5", "3550", "5400", "7200", "29760", "93600", "471600", "518401"]
    );
    assert_refused("time,type\n08:16:00,a\n", &["has no date", "--time-unit plain"]);
    ingest(&with_log("time,type\n08:16:00,a\n"), &["--time-unit", "plain"]);
}

#[test]
fn a_row_with_a_start_and_an_end_is_one_event_whose_length_is_known_late() {
    let row = |n: usize| {
        format!(
            "j{},t{},2024-01-01 10:{:02},2024-01-01 09:{n:02},{},{}\n",
            n % 4,
            n % 3,
            n * 7 % 60,
            60 + n * 7 % 60 - n,
            n % 5
        )
    };
    let dir = with_log(format!(
        "job,task,finished_at,started_at,billed,weight\n{}",
        (0..40).map(row).collect::<String>()
    ));
    assert_contains(&ingest(&dir, &[]), "one event at its start, \"started_at\"");
    assert_eq!(events(&dir)[1], "j1 2024-01-01T09:01 t1");
    assert_eq!(column(&dir, "SELECT name FROM log_attribute WHERE known_at_end"), ["finished_at", "billed"]);
}

#[test]
fn a_wide_table_gives_an_event_for_each_filled_cell() {
    let dir = with_log(
        "order_id,status,placed,paid,updated_at\n1,done,2024-01-01 09:00,2024-01-02 09:00,2024-02-01\n2,open,2024-01-03 09:00,,2024-02-01\n",
    );
    assert_contains(&ingest(&dir, &[]), "--steps");
    assert_eq!(
        events(&dir),
        ["1 2024-01-01T09:00 placed", "1 2024-01-02T09:00 paid", "2 2024-01-03T09:00 placed"]
    );
    dir.write("later", "order_id,placed,sent\n2,2024-01-03 09:00,2024-01-04 09:00\n");
    assert_eq!(dir.rows(&["ingest", "later"])[0]["added"], 1);
    assert_eq!(events(&dir)[3], "2 2024-01-04T09:00 sent");

    let dir = with_log("a,b\n1.5,2.5\n3.5,\n");
    ingest(&dir, &["--steps", "a,b"]);
    assert_eq!(events(&dir), ["log:2 1.5 a", "log:2 2.5 b", "log:3 3.5 a"]);
    dir.ok(&["forget", "--source", "log"]);
    ingest(&dir, &["--steps", "a,b", "--sequence", "none"]);
    assert_eq!(column(&dir, "SELECT sequence FROM sequences"), ["all"]);

    let long = with_log(
        "id,user,status,created_at,processed_at\n1,u,x,2024-01-01,2024-01-02\n2,u,x,2024-01-03,2024-01-04\n",
    );
    assert_contains(&ingest(&long, &[]), "time from \"created_at\"");
}

#[test]
fn times_alone_are_a_log_of_one_type() {
    let dir = with_log("user_id,timestamp,amount\n7,1700000040,3\n7,1700000100,3\n");
    assert_contains(&ingest(&dir, &[]), "one type");
    assert_eq!(events(&dir), ["7 2023-11-14T22:14 event", "7 2023-11-14T22:15 event"]);
    let typed = with_log(csv(&LOG));
    ingest(&typed, &[]);
    typed.write("bare", "sequence,time\na,2024-01-01\n");
    assert_contains(&typed.fails(1, &["ingest", "bare"]), "--type");
}

#[test]
fn the_values_overrule_a_header() {
    let choice = |header: &str, rows: usize, row: &dyn Fn(usize) -> String| {
        let rows: String = (0..rows).map(|n| format!("{n},{}\n", row(n))).collect();
        ingest(&with_log(format!("time,{header}\n{rows}")), &["--dry-run"])
    };
    let row = |n: usize| format!("c{},task,s{},r{}", n / 4, n % 4, n % 3);
    assert_contains(&choice("case,type,step,x", 40, &row), "type from \"step\"");
    assert_contains(&choice("case,event_type,doing,employee", 40, &row), "type from \"doing\"");
    let purchases = |n: usize| format!("c{},purchase,town{}", n / 4, n / 8);
    assert_contains(&choice("case,event,place", 40, &purchases), "type from \"event\"");
    let sorted = |n: usize| format!("c{},t{},s{}", n % 50, n / 4100, n % 7);
    assert_contains(&choice("case,type,status", 4200, &sorted), "type from \"type\"");
    let system = |n: usize| format!("n{},k{},INFO,E{}", n / 8, n % 2, n % 5);
    assert_contains(
        &choice("Node,Type,Level,EventId", 40, &system),
        "type from \"EventId\", sequence from \"Node\"",
    );
    assert_contains(&choice("sensor", 40, &|n| format!("door{}", n % 3)), "type from \"sensor\"");
    let coded = |n: usize| format!("k{},{}", n % 3, n % 6);
    assert_contains(&choice("type,message_id", 40, &coded), "one sequence");
    for header in ["Fallnummer,Aktivität", "ID du cas,Activité", "número de caso,Actividad"] {
        let (sequence, kind) = header.split_once(',').unwrap();
        assert_contains(
            &choice(header, 9, &coded),
            &format!("type from {kind:?}, sequence from {sequence:?}"),
        );
    }
}

#[test]
fn unicode_forms_are_one_name_and_other_spellings_draw_a_warning() {
    let dir = with_log("time,type\n1,gepru\u{308}ft\n2,geprüft\n3,Paid  out\n4,paid out\n");
    assert_contains(&ingest(&dir, &[]), "--fold-names");
    assert_eq!(column(&dir, "SELECT type FROM types ORDER BY 1"), ["Paid  out", "geprüft", "paid out"]);
    dir.ok(&["forget", "--source", "log"]);
    assert!(!ingest(&dir, &["--fold-names"]).contains("Warning"));
    dir.write("more", "time,type\n5,PAID OUT\n");
    dir.ok(&["ingest", "more"]);
    assert_eq!(column(&dir, "SELECT type || events FROM types ORDER BY 1"), ["geprüft2", "paid out3"]);
}

#[test]
fn a_source_that_an_old_version_read_differently_is_not_stored_twice() {
    let log = stored(&old_store());
    let renamed = |count: usize| {
        let mut log = log.clone();
        log.iter_mut().take(count).for_each(|event| event.kind += "/complete");
        csv(&log)
    };
    let zoned =
        rows(&log, b'\t', |time| time.strftime("%F %T%.f|Asia/Kathmandu").to_string()).replace('|', "\t");
    let later = |time: Timestamp| (time + jiff::SignedDuration::from_hours(24 * 400)).to_string();
    for (contents, added) in [
        (renamed(log.len()), 0),
        (renamed(3), 0),
        (format!("sequence\ttime\tzone\ttype\n{zoned}"), 0),
        (csv_with(&log, later), log.len()),
    ] {
        let dir = old_store();
        let source = column(&dir, "SELECT name FROM sources").remove(0);
        dir.write(&source, contents);
        let notes = dir.ok(&["ingest", &source]).stderr;
        assert_eq!(notes.contains("portent forget --source"), added == 0, "{notes}");
        assert_eq!(stored(&dir).len(), log.len() + added);
        assert_counts_are_true(&dir);
        dir.ok(&["forget", "--source", &source]);
        assert_eq!(dir.rows(&["ingest", &source])[0]["added"], log.len());
    }
}

#[test]
fn mangled_parts_and_attributes_are_read_whole_or_refused() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(11);
    let noise = [
        "",
        "-1",
        "1e308",
        "9223372036854775807",
        "24",
        "60",
        "0,5",
        "NaN",
        "é",
        "Feb",
        "pm",
        "P1Y",
        "9:99",
        "31.02.",
    ];
    for (header, row) in [
        ("year,month,day,hour,minute,ampm,utc_offset,type", "2024,3,4,9,44,pm,5.5,a"),
        ("date,time,type,amount,due", "45355,0.25,a,$5,2024-01-02"),
        ("UDATE,UTIME,timezone,type", "20240304,214400,Asia/Tokyo,a"),
        ("case,placed,paid,sent", "c,Mar 4 10:00,Dec 31 10:00,Feb 28 10:00"),
        ("time,type,end_time", "1 days 02:00:00,a,30:00:00"),
    ] {
        for _ in 0..12 {
            let mut rows: Vec<Vec<&str>> = vec![row.split(',').collect(); 3];
            for _ in 0..random.random_range(1..4) {
                let cells = &mut rows[random.random_range(0..3)];
                let place = random.random_range(0..cells.len());
                cells[place] = noise[random.random_range(0..noise.len())];
            }
            let rows: String = rows.iter().map(|cells| cells.join(";") + "\n").collect();
            let dir = with_log(format!("{}\n{rows}", header.replace(',', ";")));
            let outcome = dir.run(&["ingest", "log", "--year", "2023"]);
            assert!(matches!(outcome.code, Some(0 | 1)), "{rows}{}", outcome.stderr);
            let has_events =
                dir.path("portent.db").exists() && column(&dir, "SELECT count(*) FROM events") != ["0"];
            assert_eq!(has_events, outcome.code == Some(0), "{rows}{}", outcome.stderr);
        }
    }
}

#[test]
fn other_events_under_the_name_of_an_old_source_are_added() {
    let dir = old_store();
    let source = column(&dir, "SELECT name FROM sources").remove(0);
    let log = stored(&dir);
    let last = log.iter().max_by_key(|event| event.time).unwrap();
    // The same events a moment later, and one of another sequence at the instant where the old ones end.
    let shift = last.time.duration_since(log.iter().map(|event| event.time).min().unwrap())
        + jiff::SignedDuration::from_mins(15);
    let later = log.iter().map(|event| Event { time: event.time + shift, ..event.clone() });
    let next: Vec<Event> = later.chain([Event { sequence: "other".to_owned(), ..last.clone() }]).collect();
    for export in [&next[log.len()..], &next[..log.len()]] {
        dir.write(&source, csv(export));
        assert_eq!(dir.rows(&["ingest", &source])[0]["added"], export.len());
    }
}
