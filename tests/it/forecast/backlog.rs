//! The number of open sequences ahead.

use super::desk::{self, stamp};
use super::*;
use crate::harness::{assert_contains, numbers};

/// Requires each window's backlog to be the one before, plus what arrived, less what ended.
#[track_caller]
fn assert_adds_up(rows: &[Value], mut open: f64) {
    for row in rows {
        let [arrived, ended, own] = ["arrived", "ended", "open"].map(|column| row[column].as_f64().unwrap());
        assert!(arrived >= 0.0 && ended >= 0.0 && own >= 0.0, "{row}");
        assert_near(own, open + arrived - ended, 1e-6);
        open = own;
    }
}

#[test]
fn the_backlog_starts_from_the_open_sequences_and_adds_up_by_window_and_by_group() {
    let (dir, _) = desk::learned();
    let open = |flags: &str| ask(&dir, &format!("outcome --end {flags}")).len() as f64;
    let backlog = |flags: &str| ask(&dir, &format!("totals --backlog --horizon 14d {flags}"));
    let days = backlog("--every 1d");
    assert_adds_up(&days, open(""));
    assert_adds_up(&backlog("--every 5h"), open(""));
    let last = numbers(&days, "open")[13];
    assert_near(numbers(&backlog(""), "open")[0], last, 1e-6);
    // Thirty tickets a day stay for 1 or 4 days.
    assert_near(last, 75.0, 12.0);
    let groups = backlog("--group-by priority");
    assert_near(numbers(&groups, "open").iter().sum(), last, 1e-6);
    assert_near(total(&groups, "priority", "high", "open"), 15.0, 6.0);
    assert_adds_up(&backlog("--where priority=low --every 1d"), open("--where priority=low"));
    assert_eq!(dir.rows(&["sql", "SELECT * FROM backlog('14d', '1d')"]), days);
}

#[test]
fn a_backlog_grows_after_arrivals_double_and_drains_after_they_stop() {
    for (rate, truth) in [(40.0, 740.0), (0.0, 60.0)] {
        let mut random = random(41);
        let (mut log, mut opened) = (Log::new(), 0.0);
        while opened < if rate > 0.0 { 200.0 } else { 190.0 } {
            let (name, closed) = (log.len().to_string(), opened + wait(&mut random, 20.0));
            log.push((name.clone(), opened, "opened"));
            log.extend((closed < 200.0).then_some((name, closed, "closed")));
            opened += wait(&mut random, if opened < 190.0 { 0.05 } else { 1.0 / rate });
        }
        let rows = ask(&trained(&csv(&log), "--end closed"), "totals --backlog --horizon 28 --at 200");
        assert_near(numbers(&rows, "open")[0], truth, 25.0 + 0.15 * truth);
    }
}

#[test]
fn cases_that_open_again_are_scored_as_each_date_showed_them() {
    let mut random = random(42);
    let mut log = Log::new();
    for case in 0..3000 {
        let mut time = random.random_range(0.0..300.0);
        let spells = if case % 2 == 0 { 2 } else { 1 };
        for (kind, mean) in [("opened", 5.0), ("closed", 30.0)].repeat(spells) {
            log.extend((time < 300.0).then(|| (case.to_string(), time, kind)));
            time += wait(&mut random, mean);
        }
    }
    let rows = ask(&trained(&csv(&log), "--end closed"), "backtest --backlog --horizon 6 --holdout 0.5");
    // About 75 are open, and that number varies by 9. In hindsight, 150 more were only resting.
    assert!(total(&rows, "predictor", "fitted", "mae") < 11.0, "{rows:?}");
    assert_near(total(&rows, "predictor", "fitted", "coverage_80"), 0.8, 0.19);
}

#[test]
fn a_saved_backlog_and_a_saved_condition_are_scored_by_what_came() {
    let (dir, tickets) = (Workdir::new(), desk::tickets(34, 43));
    desk::ingest(&dir, &tickets, 30.0);
    dir.ok(&words("questions add queue totals --backlog --horizon 2d"));
    dir.ok(&words("questions add reds totals --type closed --horizon 2d --where team=red"));
    dir.ok(&words("train --end closed"));
    let expected = numbers(&ask(&dir, "totals --question queue"), "open");
    desk::ingest(&dir, &tickets, 33.0);
    dir.ok(&["train"]);
    let track = ask(&dir, "track");
    let count = |is: &dyn Fn(&desk::Ticket) -> bool| tickets.iter().filter(|own| is(own)).count() as f64;
    assert_eq!(total(&track, "question", "queue", "expected"), expected[0]);
    assert_eq!(
        total(&track, "question", "queue", "observed"),
        count(&|own| own.opened <= 32.0 && own.closed > 32.0)
    );
    let is_counted = |own: &desk::Ticket| own.team == "red" && (30.0..32.0).contains(&own.closed);
    assert_eq!(total(&track, "question", "reds", "observed"), count(&is_counted));
    assert_eq!(
        dir.rows(&["sql", "SELECT * FROM saved_backlog('queue')"])[0]["start"],
        stamp(33.0).replace('Z', ".000000Z")
    );
    assert_contains(&dir.fails(2, &["sql", "SELECT * FROM saved_totals('queue')"]), "saved_backlog");
}

#[test]
fn a_log_whose_sequences_never_end_has_no_backlog() {
    let dir = trained(&csv(&cycle(300, 44)), "--end none");
    assert_contains(&dir.fails(1, &words("totals --backlog")), "--end TYPE");
}

#[test]
fn an_attached_file_keeps_a_name_that_a_relation_has_since_taken() {
    let (dir, _) = desk::learned();
    dir.write("mine.csv", "size\n7\n");
    for (engine, name) in
        crate::harness::ENGINES.iter().flat_map(|engine| [(engine, "backlog"), (engine, "questions")])
    {
        let (attach, query) = (format!("{name}=mine.csv"), format!("SELECT size FROM {name}"));
        assert_eq!(
            numbers(&dir.rows(&["sql", "--engine", engine, "--attach", &attach, &query]), "size"),
            [7.0]
        );
    }
    assert_contains(&dir.fails(2, &["sql", "--attach", "events=mine.csv", "SELECT 1"]), "is taken");
}

/// Twenty cases arrive on each of some days, and are served in turn: 12 a day until day `change`, and then at `pace`.
fn queue(days: u32, change: f64, pace: f64, seed: u64) -> Log {
    let mut random = random(seed);
    let mut free = 0.0_f64;
    cases(20 * days, days.into(), |opened| {
        free = free.max(opened) + wait(&mut random, if free < change { 1.0 / 12.0 } else { 1.0 / pace });
        free
    })
}

#[test]
fn a_queue_that_has_been_growing_or_draining_goes_on_doing_so() {
    for pace in [12.0, 30.0] {
        let dir = trained(&csv(&queue(120, 90.0, pace, 45)), "--end closed");
        let open = ask(&dir, "outcome --end").len() as f64;
        let change = numbers(&ask(&dir, "totals --backlog --horizon 14"), "open")[0] - open;
        // The model has not learned the new pace of a queue that drains, and holds the forecast back.
        let share = change / (14.0 * (20.0 - pace));
        assert!((0.5..1.3).contains(&share), "{share}");
    }
}

#[test]
fn a_queue_that_has_nearly_drained_does_not_fill_again() {
    // The queue grows to 480 by day 60, and then loses 10 a day.
    let log = queue(103, 60.0, 30.0, 46);
    let rows = ask(&trained(&csv(&log), "--end closed"), "totals --backlog --horizon 28");
    assert!(numbers(&rows, "open")[0] < 40.0, "{rows:?}");
}

#[test]
fn a_desk_that_has_just_slowed_down_gets_a_range_that_reaches_far_up() {
    let mut random = random(47);
    // Forty cases a day stay for 5 days. In the last week they have been leaving at a third of that pace, so the
    // backlog is on its way from 200 to 600.
    let log = cases(4800, 120.0, |opened| {
        let closed = opened + wait(&mut random, 5.0);
        closed + 2.0 * (closed - opened.max(113.0)).max(0.0)
    });
    let rows = ask(&trained(&csv(&log), "--end closed"), "totals --backlog --horizon 28");
    assert!(numbers(&rows, "high")[0] > 560.0, "{rows:?}");
}

#[test]
fn a_backlog_warns_when_its_latest_arrivals_are_missing() {
    let mut random = random(48);
    let mut log = "sequence,time,type\n".to_owned();
    // A hundred cases open a day. The export holds the latest ends, but none of the last 120 cases.
    for (case, day, kind) in cases(3000, 30.0, |opened| opened + wait(&mut random, 3.0)) {
        if case[1..].parse::<u32>().unwrap() < 2880 {
            log += &format!("{case},{},{kind}\n", stamp(day));
        }
    }
    let dir = trained(&log, "--end closed");
    assert_contains(&warnings(&dir, "totals --backlog --horizon 1d").concat(), "would have 0 new sequences");
}
