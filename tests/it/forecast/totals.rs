//! Counts over the whole log.

use super::*;
use crate::harness::numbers;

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
