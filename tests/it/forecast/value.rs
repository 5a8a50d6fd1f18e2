use super::*;
use crate::harness::{numbers, texts};

const REWARDS: &str = "--reward ship=10 cancel=-5 --horizon 12";

#[test]
fn value_is_the_expected_reward() {
    let dir = shop();
    let value = |flags: &str| numbers(&ask(&dir, &format!("value --history new.csv {flags}")), "value")[0];
    assert_near(value(REWARDS), 0.7 * 10.0 - 0.3 * 5.0, 0.5);
    // ∫ 0.7/δ from 1 to 2.
    assert_near(value("--reward pay=1 --horizon 12 --discount hyperbolic"), 0.7 * 2.0_f64.ln(), 0.04);
    for predictor in PREDICTORS {
        let counts =
            ask(&dir, &format!("timeline --history new.csv --horizon 12 --every 12 --predictor {predictor}"));
        let by_hand =
            10.0 * of_type(&counts, "ship", "expected") - 5.0 * of_type(&counts, "cancel", "expected");
        assert_near(value(&format!("{REWARDS} --predictor {predictor}")), by_hand, 1e-9);
    }
}

#[test]
fn a_supposed_event_stands_beside_the_value_without_it() {
    let dir = shop();
    let line = format!("value --history new.csv --at 1.5 {REWARDS}");
    let plain = ask(&dir, &line);
    let paid = ask(&dir, &format!("{line} --if pay"));
    assert_near(numbers(&paid, "value")[0], 10.0, 0.5);
    assert_eq!(numbers(&paid, "value_otherwise"), numbers(&plain, "value"));
    let change = 10.0 - (0.35 * 10.0 - 0.3 * 5.0) / 0.65;
    assert_near(numbers(&ask(&dir, &format!("{line} --if pay --paths 1000")), "change")[0], change, 1.0);
    assert_near(numbers(&paid, "change")[0], change, 1.0);
}

#[test]
fn the_error_falls_on_the_cue_and_on_a_reward_left_out() {
    let dir = shop();
    dir.write("done.csv", csv(&[("new", 0.0, "order"), ("new", 1.5, "pay"), ("new", 6.0, "ship")]));
    let rows = ask(&dir, &format!("value --history done.csv --trace {REWARDS}"));
    assert_eq!(
        (texts(&rows, "type"), numbers(&rows, "reward")),
        (vec!["order", "pay", "ship"], vec![0.0, 0.0, 10.0])
    );
    assert_near(of_type(&rows, "pay", "error"), 4.5, 0.7);
    assert_near(of_type(&rows, "ship", "error"), 0.0, 0.5);
    assert_eq!(ask(&dir, &format!("value --history done.csv --trace --last 2 {REWARDS}")), rows[1..]);
    dir.write("stuck.csv", csv(&[("new", 0.0, "order"), ("new", 1.5, "pay")]));
    let rows = ask(&dir, &format!("value --history stuck.csv --at 500 --trace {REWARDS}"));
    assert_near(of_type(&rows, "(now)", "error"), -10.0, 1.0);
}
