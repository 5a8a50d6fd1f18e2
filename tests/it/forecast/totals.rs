//! Counts over the whole log.

use super::desk::{self, stamp};
use super::*;
use crate::harness::{assert_contains, numbers};

/// Orders that are shipped 2 to 4 later. Each period of 10 has a rate of its own, within `swing` of 20 a unit.
fn busy_periods(swing: f64, seed: u64) -> Workdir {
    let mut random = random(seed);
    let mut log = Log::new();
    for period in 0..30 {
        let rate = 20.0 * (1.0 + swing * random.random_range(-1.0..1.0));
        let mut time = 10.0 * f64::from(period) - random.random::<f64>().ln() / rate;
        while time < 10.0 * f64::from(period + 1) {
            let name = log.len().to_string();
            let shipped = time + random.random_range(2.0..4.0);
            log.push((name.clone(), time, "order"));
            log.extend((shipped < 300.0).then_some((name, shipped, "ship")));
            time -= random.random::<f64>().ln() / rate;
        }
    }
    trained(&csv(&log), "")
}

#[test]
fn totals_count_sequences_yet_to_begin() {
    let width = |rows: &[Value]| of_type(rows, "order", "high") - of_type(rows, "order", "low");
    let dir = busy_periods(0.0, 11);
    let steady = ask(&dir, "totals --horizon 10");
    assert_near(of_type(&steady, "order", "expected"), 200.0, 15.0);
    assert_near(of_type(&steady, "order", "from_new"), 200.0, 15.0);
    assert_near(of_type(&steady, "ship", "expected"), 200.0, 15.0);
    assert_near(of_type(&steady, "ship", "from_new"), 140.0, 15.0);
    // A Poisson count of 200 has a range of 36.
    assert!((34.0..70.0).contains(&width(&steady)), "{steady:?}");
    let windows = ask(&dir, "totals --horizon 10 --every 2 --type ship");
    assert_near(numbers(&windows, "expected").iter().sum(), 200.0, 25.0);
    assert!(numbers(&windows, "from_new")[0] < 2.0 && numbers(&windows, "from_new")[4] > 30.0, "{windows:?}");
}

#[test]
fn the_range_of_a_total_holds_eight_counts_in_ten_when_periods_differ() {
    let [mut coverage, mut error, mut baseline] = [0.0; 3];
    for seed in 11..14 {
        let dir = busy_periods(0.6, seed);
        // Counts are spread evenly from 80 to 320, so eight in ten of them span 192.
        let rows = ask(&dir, "totals --horizon 10");
        assert_near(of_type(&rows, "order", "high") - of_type(&rows, "order", "low"), 200.0, 80.0);
        let rows = ask(&dir, "backtest --totals --horizon 10 --holdout 0.6");
        coverage += total(&rows, "predictor", "fitted", "coverage_80") / 3.0;
        error += total(&rows, "predictor", "fitted", "mae");
        baseline += total(&rows, "predictor", "mean_of_four", "mae");
    }
    assert_near(coverage, 0.8, 0.15);
    assert!(error < baseline, "{error} against {baseline}");
}

#[test]
fn totals_follow_the_days_of_the_week() {
    let mut random = random(12);
    let monday: jiff::Timestamp = "2024-01-01T00:00:00Z".parse().unwrap();
    let mut log = "sequence,time,type\n".to_owned();
    for call in 0..2500 {
        let day: i64 = 7 * random.random_range(0..10) + random.random_range(0..5);
        let time =
            monday + jiff::SignedDuration::from_secs(86_400 * day + random.random_range(30_000..60_000));
        log += &format!(
            "{call},{time},rang\n{call},{},answered\n",
            time + jiff::SignedDuration::from_secs(random.random_range(1..90))
        );
    }
    let rows = ask(&trained(&log, ""), "totals --horizon 3d --every 1d --type rang --at 2024-03-08");
    numbers(&rows, "expected")
        .into_iter()
        .zip([50.0, 0.0, 0.0])
        .for_each(|(found, truth)| assert_near(found, truth, 7.0));
}

/// Calls on each of some days from Monday, 1 January 2024, between 9 and 17 o'clock. Each is answered within the hour.
fn calls(days: u32, seed: u64, mut count: impl FnMut(u32) -> u32) -> String {
    let mut random = random(seed);
    let mut log = "sequence,time,type\n".to_owned();
    for (day, call) in (0..days).flat_map(|day| (0..count(day)).map(move |call| (day, call))) {
        let rang = f64::from(day) + random.random_range(9.0..17.0) / 24.0;
        let answered = rang + random.random_range(0.1..0.7) / 24.0;
        log += &format!("{day}-{call},{},rang\n{day}-{call},{},answered\n", stamp(rang), stamp(answered));
    }
    log
}

/// The calls that are expected in each window, asked at the midnight that begins a day.
#[track_caller]
fn rung(dir: &Workdir, day: u32, flags: &str) -> Vec<f64> {
    numbers(&ask(dir, &format!("totals --type rang --at {} {flags}", stamp(day.into()))), "expected")
}

fn day_of_month(day: u32) -> u32 {
    stamp(day.into())[8..10].parse().unwrap()
}

#[test]
fn every_window_is_a_sum_of_one_forecast_whatever_else_is_asked() {
    let dir = trained(&calls(100, 13, |day| if day < 93 { 20 + day % 7 } else { 3 }), "");
    let sum = |flags: &str| of_type(&ask(&dir, &format!("totals {flags}")), "answered", "expected");
    let whole = sum("--horizon 14d");
    for flags in ["--every 1w", "--every 1d", "--every 5h", "--every 3bd", "--type answered"] {
        assert_near(sum(&format!("--horizon 14d {flags}")), whole, 1e-9 * whole);
    }
    let first = |horizon| {
        ask(&dir, &format!("totals --type answered --every 90m --horizon {horizon}")).swap_remove(0)
    };
    for column in ["expected", "low", "high"] {
        assert_near(first("90m")[column].as_f64().unwrap(), first("12d")[column].as_f64().unwrap(), 1e-9);
    }
    let week = ask(&dir, "totals --type rang --every 1d");
    assert_eq!(week.len(), 7);
    assert_eq!(ask(&dir, "totals --type rang --every 1mo").len(), 1);
}

#[test]
fn one_odd_day_is_not_the_new_level_but_a_lasting_change_is() {
    let mut random = random(14);
    let mut usual = |mean: u32| random.random_range(mean - 5..=mean + 5);
    let odd = trained(&calls(100, 14, |day| if day == 96 { 600 } else { usual(20) }), "");
    assert_near(rung(&odd, 100, "--horizon 28d")[0], 28.0 * 20.0, 50.0);
    let doubled = trained(&calls(100, 15, |day| usual(if day < 88 { 20 } else { 40 })), "");
    assert_near(rung(&doubled, 100, "--horizon 28d")[0], 28.0 * 40.0, 150.0);
}

#[test]
fn the_first_working_day_of_a_month_and_holidays_are_learned_together() {
    // Day 334 is Saturday, 30 November, so December's first working day is the 2nd.
    let holidays = [45, 101, 170, 240, 338];
    let is_first = |day: u32| matches!((day % 7, day_of_month(day)), (0..5, 1) | (0, 2 | 3));
    let count = |day: u32| match day {
        _ if day % 7 >= 5 || holidays.contains(&day) => 0,
        _ if is_first(day) => 60,
        _ => 6 + day * day % 5,
    };
    let dir = Workdir::new();
    dir.write("log.csv", calls(334, 16, count));
    dir.write("holidays.txt", holidays.map(|day| stamp(day.into())[..10].to_owned() + "\n").concat());
    dir.ok(&["ingest", "log.csv"]);
    dir.ok(&words("train --holidays holidays.txt"));
    for (found, truth) in rung(&dir, 334, "--every 1d").into_iter().zip([0.0, 0.0, 60.0, 8.0, 0.0, 8.0, 8.0])
    {
        assert_near(found, truth, 1.0 + 0.12 * truth);
    }
}

#[test]
fn a_season_is_learned_from_two_years_and_none_is_invented() {
    let mut random = random(17);
    let is_december = |day: u32| &stamp(day.into())[5..7] == "12";
    for december in [3, 1] {
        let count = |day| random.random_range(2..=4) * if is_december(day) { december } else { 1 };
        let dir = trained(&calls(1035, 17, count), "");
        let months = rung(&dir, 1035, "--horizon 2mo --every 1mo");
        assert_near(months[0], 90.0, 12.0);
        assert_near(months[1], 93.0 * f64::from(december), 14.0 * f64::from(december));
    }
}

#[test]
fn dates_keep_their_weekends_in_any_zone_and_a_clock_change_skips_only_its_hour() {
    let ingested = |log: String| {
        let dir = Workdir::new();
        dir.write("log.csv", log);
        dir.ok(&words("ingest log.csv --timezone Europe/Berlin"));
        dir.ok(&["train"]);
        dir
    };
    // The last date is Friday, 29 March, and the clocks go forward on the Sunday after it.
    let dates = (0..89_u32)
        .filter(|day| day % 7 < 5)
        .map(|day| format!("{},rang\n", &stamp(day.into())[..10]).repeat(20));
    let days = numbers(
        &ask(&ingested("date,type\n".to_owned() + &dates.collect::<String>()), "totals --every 1d"),
        "expected",
    );
    for (found, truth) in days.into_iter().zip([0.0, 0.0, 20.0, 20.0, 20.0, 20.0, 20.0]) {
        assert_near(found, truth, 0.5);
    }
    let steady = (0..90 * 48).map(|half| format!("{},rang\n", stamp((f64::from(half) + 0.5) / 48.0 - 0.25)));
    let dir = ingested("time,type\n".to_owned() + &steady.collect::<String>());
    for found in numbers(&ask(&dir, "totals --horizon 30h --every 3h"), "expected") {
        assert_near(found, 6.0, 0.5);
    }
}

#[test]
fn open_sequences_foretell_a_lull_that_the_counts_do_not_show_yet() {
    let mut random = random(18);
    let mut log = cases(3000, 220.0, |opened| opened + random.random_range(28.0..34.0));
    let late: Vec<String> =
        log.iter().filter(|own| own.2 == "opened" && own.1 > 200.0).map(|own| own.0.clone()).collect();
    log.retain(|own| !late.contains(&own.0));
    let dir = trained(&csv(&log), "--end closed");
    let chances: f64 =
        numbers(&ask(&dir, "outcome --type closed --within 28 --at 220"), "chance").iter().sum();
    // Cases have been closing at 380 in so long, but only about 150 are open.
    assert_near(
        of_type(&ask(&dir, "totals --horizon 28 --at 220"), "closed", "expected"),
        chances,
        0.1 * chances,
    );
}

#[test]
fn groups_add_up_to_the_whole_and_a_condition_gives_its_group() {
    let (dir, _) = desk::learned();
    let whole = of_type(&ask(&dir, "totals --horizon 14d"), "closed", "expected");
    let groups = ask(&dir, "totals --horizon 14d --type closed --group-by team");
    assert_near(of_type(&groups, "closed", "expected"), whole, 1e-6);
    let red = of_type(&ask(&dir, "totals --horizon 14d --where team=red"), "closed", "expected");
    assert_near(red, 210.0, 30.0);
    assert_near(red, total(&groups, "team", "red", "expected"), 12.0);
    assert_contains(&warnings(&dir, "totals --where team=rde").concat(), "No sequence has team = \"rde\"");
}

#[test]
fn the_next_hours_follow_a_storm_that_is_under_way() {
    let mut random = random(19);
    let (mut log, mut day) = ("time,type\n".to_owned(), 0.0);
    // Each storm lasts nine hours, and the last began four hours before the log ends.
    while day < 30.0 {
        log += &format!("{},alarm\n", stamp(day));
        let is_storm = (day + 1.0 + 4.0 / 24.0) % 3.1 < 9.0 / 24.0;
        day += wait(&mut random, if is_storm { 1.0 / 60.0 } else { 1.0 / 6.0 } / 24.0);
    }
    let found = of_type(&ask(&trained(&log, ""), "totals --horizon 1h"), "alarm", "expected");
    assert!((35.0..75.0).contains(&found), "{found}");
}

#[test]
fn a_week_of_dates_keeps_all_its_dates_when_the_clocks_go_back() {
    // The last date is Tuesday, 22 October.
    let dates = (200..296_u32).map(|day| format!("{},rang\n", &stamp(day.into())[..10]).repeat(10));
    let dir = Workdir::new();
    dir.write("log.csv", "date,type\n".to_owned() + &dates.collect::<String>());
    dir.ok(&words("ingest log.csv --timezone Europe/Rome"));
    dir.ok(&["train"]);
    assert_near(of_type(&ask(&dir, "totals --horizon 1w"), "rang", "expected"), 70.0, 0.5);
}

#[test]
fn an_outage_that_has_ended_is_forgotten_and_an_old_export_is_named() {
    let dir = trained(&calls(100, 20, |day| if (88..96).contains(&day) { 0 } else { 27 + day % 6 }), "");
    assert_near(rung(&dir, 100, "--horizon 7d")[0], 7.0 * 29.5, 15.0);
    let late =
        |day: f64| warnings(&dir, &format!("totals --at {}", stamp(day))).concat().contains("The log ends");
    assert!(late(110.0) && !late(101.0));
}
