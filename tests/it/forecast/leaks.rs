//! Leaks are known by their cause, and sound attributes that only look like them are read.

use std::fmt::Write;

use super::*;
use crate::harness::{assert_contains, numbers, texts};

/// A desk's export at `now`. `solver` stands on all rows of a resolved ticket, and `code` on those of a third of them.
/// The others show one of the `markers`, which `|` divides. The `team` and the `month` are known from the start, and team b is far slower.
pub(super) fn desk(now: f64, markers: &str) -> String {
    let markers: Vec<&str> = markers.split('|').collect();
    let mut random = random(41);
    let mut log = "sequence,time,type,solver,code,team,month\n".to_owned();
    for ticket in 0..(15.0 * now) as u32 {
        let opened = f64::from(ticket) / 15.0;
        let (team, mean) = if random.random_bool(0.5) { ("a", 0.5) } else { ("b", 10.0) };
        let resolved = opened + wait(&mut random, mean);
        let [solver, code] = [1.0, 0.33].map(|share| {
            let (is_given, value) = (random.random_bool(share), random.random_range(0..6));
            if is_given && resolved <= now {
                format!("{team}{value}")
            } else {
                markers[ticket as usize % markers.len()].to_owned()
            }
        });
        for (time, kind) in [(opened, "opened"), (resolved, "resolved"), (resolved + 5.0, "closed")] {
            if time <= now {
                writeln!(log, "t{ticket},{time},{kind},{solver},{code},{team},m{}", (opened / 50.0) as u32)
                    .unwrap();
            }
        }
    }
    log
}

/// The attributes that are taken for leaks.
fn leaks(log: &str, flags: &str) -> Vec<String> {
    let dir = trained(log, &format!("--until pairwise {flags}"));
    let rows = dir.rows(&["sql", "SELECT attribute FROM attributes WHERE reason LIKE 'leak%' ORDER BY 1"]);
    texts(&rows, "attribute").into_iter().map(str::to_owned).collect()
}

#[test]
fn what_open_sequences_lack_is_a_leak_whatever_marks_it() {
    for marker in ["", "?", "N/A", "nobody yet", "?|-|N/A|", "queue 1|queue 2|queue 3"] {
        assert_eq!(leaks(&desk(195.0, marker), "--end closed"), ["code", "solver"], "{marker}");
    }
    // The sequences that were open at a holdout's cutoff have long been filled in.
    assert_eq!(leaks(&desk(195.0, "-"), "--holdout 0.4"), ["code", "solver"]);
}

/// Tickets as they stand at 90. A resolved one has its final `cost` on all rows, and an open one a small running cost.
/// One in ten is abandoned, so a model that reads the cost takes a small one to mean that.
pub(super) fn desk_with_costs() -> String {
    let mut random = random(47);
    let mut log = "sequence,time,type,cost\n".to_owned();
    for ticket in 0..3000 {
        let mean = [1.0, 3.0, 8.0][ticket % 3];
        let opened = random.random_range(0.0..90.0);
        let resolved = if ticket % 10 == 0 { f64::INFINITY } else { opened + wait(&mut random, mean) };
        let cost = random.random_range(0.0..10.0) + if resolved <= 90.0 { 50.0 + 10.0 * mean } else { 0.0 };
        for (time, kind) in [(opened, "opened"), (resolved, "resolved"), (resolved + 0.1, "closed")] {
            if time <= 90.0 {
                writeln!(log, "t{ticket},{time},{kind},{cost}").unwrap();
            }
        }
    }
    log
}

#[test]
fn a_number_whose_range_open_sequences_lack_is_a_leak() {
    assert_eq!(leaks(&desk_with_costs(), ""), ["cost"]);
}

#[test]
fn a_live_export_expects_as_many_as_come() {
    let dir = trained(&desk(200.0, "?"), "--end closed");
    let rows = ask(&dir, "outcome --type resolved --within 7");
    let waiting = rows.iter().filter(|row| row["last_type"] == "opened").count() as f64;
    // Nearly all that wait are of team b, and half of those are resolved within 7.
    assert_near(numbers(&rows, "chance").iter().sum::<f64>() / waiting, 0.53, 0.1);
}

#[test]
fn a_function_of_a_leak_or_of_the_length_is_a_leak() {
    let mut random = random(42);
    let mut log = "sequence,time,type,took,overrun,late,band,terms,size\n".to_owned();
    for invoice in 0..1500 {
        let (size, is_long) = (random.random_range(1..50), random.random_bool(0.3));
        let took =
            (random.random_range(10.0..30.0_f64) + f64::from(size) / 5.0 + if is_long { 60.0 } else { 0.0 })
                .round();
        let band = ["early", "usual", "slow"][usize::from(took > 18.0) + usize::from(took > 26.0)];
        let terms = if is_long { "long" } else { "short" };
        let fixed = format!("{took},{},{},{band},{terms},{size}", (took - 30.0).max(0.0), took > 22.0);
        let start = f64::from(invoice);
        writeln!(log, "i{invoice},{start},invoiced,{fixed}\ni{invoice},{},settled,{fixed}", start + took)
            .unwrap();
    }
    assert_eq!(leaks(&log, "--end settled"), ["band", "late", "overrun", "took"]);
    assert_eq!(leaks(&log, "--end settled --ignore took"), ["band", "late", "overrun"]);
}

#[test]
fn a_make_that_decides_whether_machines_fail_is_no_leak_but_a_record_of_failure_is() {
    let mut random = random(43);
    let mut log = "sequence,time,type,make,has_failed\n".to_owned();
    for machine in 0..300 {
        let make = ["old", "new", "newest"][machine % 3];
        let kinds: Vec<bool> = (0..45).map(|_| make == "old" && random.random_bool(0.15)).collect();
        for (step, &is_failure) in (0..).zip(&kinds) {
            let time = 8.0 * (f64::from(step) + random.random::<f64>());
            let kind = if is_failure { "failure" } else { "service" };
            writeln!(log, "m{machine},{time},{kind},{make},{}", kinds.contains(&true)).unwrap();
        }
    }
    assert_eq!(leaks(&log, "--tail open"), ["has_failed"]);
}

#[test]
fn a_field_that_routes_cases_is_no_leak_if_open_cases_have_it() {
    let mut random = random(44);
    let mut log = "sequence,time,type,goods\n".to_owned();
    for order in 0..1200 {
        let goods = ["food", "toys", "tools"][order % 3];
        let mut time = order as f64 / 10.0;
        for kind in ["ordered", "inspected", "shipped"]
            .into_iter()
            .filter(|&kind| kind != "inspected" || goods == "food")
        {
            if time < 120.0 {
                writeln!(log, "o{order},{time},{kind},{goods}").unwrap();
            }
            time += wait(&mut random, 5.0);
        }
    }
    assert_eq!(leaks(&log, "--end shipped"), [""; 0]);
}

#[test]
fn a_value_that_exports_rewrite_as_cases_go_on_is_a_leak_but_a_relabelled_one_is_not() {
    let export = |now: u32, team: &str| {
        let mut log = "sequence,time,type,touches,team\n".to_owned();
        for case in 0..20 * now {
            let times = (0..2 + case % 5).map(|step| case / 20 + 3 * step).take_while(|&time| time < now);
            let (team, touches) =
                (format!("{team}{}", case % 2), times.clone().count() * (1 + case as usize % 7));
            times.for_each(|time| writeln!(log, "c{case},{time},touch,{touches},{team}").unwrap());
        }
        log
    };
    let dir = Workdir::new();
    for (now, team) in [(60, "old"), (62, "new")] {
        dir.write("log.csv", export(now, team));
        dir.ok(&["ingest", "log.csv"]);
    }
    dir.ok(&words("train --until pairwise"));
    let rows = dir.rows(&["sql", "SELECT reason FROM attributes ORDER BY attribute"]);
    assert!(!texts(&rows, "reason")[0].contains("leak"));
    assert_contains(texts(&rows, "reason")[1], "later exports change it");
}
