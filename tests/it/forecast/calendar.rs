//! Working hours, holidays and months.

use super::desk::{day_of, stamp};
use super::*;
use crate::harness::{assert_contains, numbers, texts};

/// Every tenth day is a holiday.
fn is_working_day(day: f64) -> bool {
    day % 7.0 < 5.0 && day % 10.0 < 9.0
}

/// Tickets open at any hour of 150 days, and close after an exponential wait of six working hours.
fn office() -> Workdir {
    let mut random = random(41);
    let mut text = "sequence,time,type\n".to_owned();
    for number in 0..3000 {
        let opened = (f64::from(number) + random.random::<f64>()) / 20.0;
        let (mut closed, mut left) = (opened, wait(&mut random, 0.25));
        while left > 0.0 {
            closed += 1.0 / 96.0;
            left -=
                f64::from(is_working_day(closed) && (9.0..17.0).contains(&(24.0 * closed.fract()))) / 96.0;
        }
        for (time, kind) in [(opened, "opened"), (closed, "closed")].into_iter().filter(|own| own.0 < 150.0) {
            text += &format!("c{number},{},{kind}\n", stamp(time));
        }
    }
    let dir = Workdir::new();
    dir.write("log.csv", text);
    dir.write(
        "holidays.txt",
        (0..36).map(|tenth| stamp(f64::from(10 * tenth + 9))[..10].to_owned() + "\n").collect::<String>(),
    );
    dir.ok(&["ingest", "log.csv"]);
    dir.ok(&["train", "--end", "closed", "--hours", "Mon-Fri 09:00-17:00", "--holidays", "holidays.txt"]);
    dir
}

/// The answer for a ticket that opens at this time.
fn for_new(dir: &Workdir, time: &str, flags: &str) -> Vec<Value> {
    dir.write("new.csv", format!("sequence,time,type\nnew,{time},opened\n"));
    ask(dir, &format!("outcome --type closed --history new.csv {flags}"))
}

#[test]
fn the_calendar_sets_the_limits_and_the_model_knows_that_little_closes_on_a_holiday() {
    let dir = office();
    // Day 186 is a Friday, and day 189 a Monday off.
    let friday = stamp(186.0 + 15.0 / 24.0);
    let working = for_new(&dir, &friday, "--deadline 16bh");
    assert_near(day_of(&working[0]["due"]), 191.0 + 15.0 / 24.0, 1e-6);
    for flags in ["--deadline 2bd", "--within 16bh", &format!("--by {}", stamp(191.0 + 15.0 / 24.0))] {
        assert_eq!(for_new(&dir, &friday, flags), working, "{flags}");
    }
    let chance = |day: f64| numbers(&for_new(&dir, &stamp(day + 8.0 / 24.0), "--within 10h"), "chance")[0];
    assert!(chance(182.0) > 0.6 && chance(189.0) < 0.15, "{} and {}", chance(182.0), chance(189.0));

    let due = for_new(&dir, "2024-08-31T10:00:00Z", "--within 6mo");
    assert!(texts(&due, "due")[0].starts_with("2025-02-28T10:00"), "{due:?}");
    dir.ok(&["export", "-o", "office.portent"]);
    assert_eq!(for_new(&dir, &friday, "--deadline 16bh --model-file office.portent"), working);
}

#[test]
fn working_hours_follow_the_local_clock_across_a_change() {
    let dir = Workdir::new();
    let rows =
        (10..30).map(|day| format!("c{day},2024-03-{day} 10:00,opened\nc{day},2024-03-{day} 12:00,closed\n"));
    dir.write("log.csv", format!("sequence,time,type\n{}", rows.collect::<String>()));
    dir.ok(&words("ingest log.csv --timezone Europe/Rome"));
    dir.ok(&words("train --end closed"));
    assert_contains(&dir.fails(2, &words("outcome --type closed --within 2bh")), "--hours");
    assert_contains(&dir.ok(&["train", "--hours", "Mon-Fri 09:00-17:00"]).stderr, "starts again");
    // The clocks went forward on Sunday, so 10:00 on Monday is 08:00 in UTC.
    let due = for_new(&dir, "2024-03-29 16:00", "--within 2bh");
    assert!(texts(&due, "due")[0].starts_with("2024-04-01T08:00"), "{due:?}");
}

#[test]
fn a_bad_list_of_holidays_is_refused_with_its_line() {
    let dir = Workdir::new();
    dir.write("log.csv", "sequence,time,type\na,2024-01-01 10:00,opened\na,2024-01-02 10:00,closed\n");
    dir.write("days.txt", "Days off\ndate,name\n2024-12-25,Christmas\n,\n2024-02-30,None such\n");
    dir.ok(&["ingest", "log.csv"]);
    let said = dir.fails(1, &words("train --holidays days.txt"));
    assert_contains(&said, "days.txt");
    assert_contains(&said, "line 5");
    assert!(ask(&dir, "models").is_empty());
}
