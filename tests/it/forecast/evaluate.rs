use super::*;
use crate::harness::{assert_contains, numbers, texts};

#[track_caller]
fn score(rows: &[Value], predictor: &str, column: &str) -> f64 {
    total(rows, "predictor", predictor, column)
}

#[test]
fn scores_match_the_process() {
    let dir = shop();
    dir.write("test.csv", csv(&orders("test", 400, 5)));
    let rows = ask(&dir, "evaluate --test test.csv");
    assert_eq!(texts(&rows, "predictor"), ["frequent", "markov", "pairwise", "credit", "fitted"]);
    assert_eq!(numbers(&rows, "events"), [680.0; 5]);
    assert!(rows[1]["log_likelihood"].is_null());
    let entropy = -(0.7 * 0.7_f64.ln() + 0.3 * 0.3_f64.ln()) / 1.7;
    assert_near(score(&rows, "frequent", "accuracy"), 0.7 / 1.7, 1e-9);
    assert_near(score(&rows, "markov", "type_log_loss"), entropy, 0.005);
    for (column, truth, tolerance) in [
        ("accuracy", 1.4 / 1.7, 1e-9),
        ("accuracy_given_time", 1.0, 0.01),
        ("type_log_loss", entropy, 0.03),
        ("coverage_80", 0.8, 0.06),
        ("calibration_error", 0.0, 0.03),
    ] {
        assert_near(score(&rows, "fitted", column), truth, tolerance);
    }
}

#[test]
fn wait_scores_match_a_poisson_process() {
    let mut random = random(8);
    let mut time = 0.0;
    let event = |_| {
        time -= 2.0 * random.random::<f64>().ln();
        ("one".to_owned(), time, if random.random() { "heads" } else { "tails" })
    };
    let dir = trained(&csv(&(0..4000).map(event).collect::<Log>()), "--holdout 0.5");
    let rows = ask(&dir, "evaluate --predictor fitted");
    let ln_2 = 2.0_f64.ln();
    assert_near(score(&rows, "fitted", "log_likelihood"), -1.0 - 2.0 * ln_2, 0.08);
    assert_near(score(&rows, "fitted", "wait_mae"), 2.0 * ln_2, 0.1);
    assert_near(score(&rows, "fitted", "wait_rmse"), 2.0, 0.15);
}

#[test]
fn timelines_beat_the_rates_and_add_up() {
    let dir = shop();
    dir.write("test.csv", csv(&orders("test", 100, 6)));
    let rows = ask(&dir, "evaluate --test test.csv --horizon 10");
    assert_eq!(texts(&rows, "predictor"), ["base_rate", "recent_rate", "credit", "fitted"]);
    let log = orders("test", 100, 6);
    let end = log.iter().map(|event| event.1).fold(0.0, f64::max);
    let later =
        |from: &(String, f64, &str)| log.iter().filter(|event| event.0 == from.0 && event.1 > from.1).count();
    let observed = log.iter().filter(|event| event.1 + 10.0 <= end).map(later).sum::<usize>() as f64;
    assert_eq!(numbers(&rows, "observed"), [observed; 4]);
    assert_near(score(&rows, "fitted", "expected") / observed, 1.0, 0.05);
    // Only an order's fate is uncertain. A count of 0 or 1 with mean p has the mean deviance −2p ln p.
    let least = [0.7_f64, 0.7, 0.3].map(|chance| -2.0 * chance * chance.ln()).iter().sum::<f64>() / 4.0 / 2.7;
    assert_near(score(&rows, "fitted", "deviance"), least, 0.02);
    assert!(numbers(&rows[..2], "deviance").iter().all(|&baseline| baseline > 2.0 * least));
    assert_contains(&dir.fails(1, &words("evaluate --test test.csv --horizon 500")), "shorter --horizon");
}

#[test]
fn each_row_is_what_next_said_and_an_unseen_type_is_a_miss() {
    let dir = shop();
    dir.write(
        "test.csv",
        csv(&[
            ("new", 0.0, "order"),
            ("new", 4.0, "cancel"),
            ("new", 5.0, "refund"),
            ("order-7", 2000.0, "pay"),
        ]),
    );
    let rows = ask(&dir, "evaluate --test test.csv --each");
    assert_eq!(
        (texts(&rows, "type"), texts(&rows, "predicted")[0]),
        (vec!["cancel", "refund", "pay"], "pay")
    );
    let next = ask(&dir, "next --history new.csv");
    let given_some =
        of_type(&next, "cancel", "probability") / (1.0 - of_type(&next, "(nothing)", "probability"));
    assert_near(of_type(&rows, "cancel", "probability"), given_some, 1e-9);
    assert_eq!(of_type(&rows, "refund", "probability"), 1e-6);
    let loss = numbers(&rows, "probability").iter().map(|probability| -probability.ln() / 3.0).sum();
    assert_near(score(&ask(&dir, "evaluate --test test.csv"), "fitted", "type_log_loss"), loss, 1e-9);
}

#[test]
fn training_events_are_never_scored() {
    let dir = shop();
    assert_contains(&dir.ok(&["evaluate"]).stderr, "a copy was trained without the latest fifth");
    dir.write("test.csv", csv(&orders("order", 1000, 1)));
    assert_contains(&dir.fails(1, &words("evaluate --test test.csv")), "has learned from");
    dir.write("test.csv", csv(&orders("order", 1010, 1)));
    assert_eq!(numbers(&ask(&dir, "evaluate --test test.csv --predictor markov"), "events"), [17.0]);
}

#[test]
fn a_long_holdout_scores_as_the_same_events_do_from_a_file() {
    let log = cycle(3000, 7);
    let dir = trained(&csv(&log), "--holdout 0.5");
    let held = ask(&dir, "evaluate --each --threads 3");
    assert_near(held.len() as f64, 1500.0, 3.0);
    assert_eq!(held, ask(&dir, "evaluate --each --test log.csv --threads 1"));
    assert_eq!(ask(&dir, "evaluate --threads 1"), ask(&dir, "evaluate --threads 3"));
    // Later events change no earlier prediction.
    dir.write("fewer.csv", csv(&log[..2800]));
    assert_eq!(held[..held.len() - 200], ask(&dir, "evaluate --each --test fewer.csv"));
    let sample = ask(&dir, "evaluate --each --sample 500");
    assert!(sample.len() < held.len() && sample.iter().all(|row| held.contains(row)));
}
