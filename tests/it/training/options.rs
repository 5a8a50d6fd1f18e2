//! What the options of `train` change, and what they must not.

use super::{ingested, log, model, newest, unbroken};
use crate::harness::{assert_contains, numbers, texts};

#[test]
fn only_the_seed_changes_the_model() {
    let rows = log(2500);
    let dir = ingested(&rows);
    let expected = unbroken(&rows);
    for flags in [["--threads", "1"], ["--threads", "5"], ["--checkpoint-every", "3777"], ["--seed", "1"]] {
        dir.ok(&[&["train", "--fresh"], &flags[..]].concat());
        assert_eq!(model(&dir) == expected, flags[0] != "--seed", "{flags:?}");
    }
}

#[test]
fn a_model_keeps_its_settings_and_cannot_unlearn() {
    let dir = ingested(&log(1000));
    dir.ok(&["train", "--until", "credit", "--sharpness", "4", "--holdout", "0.25"]);
    assert!((745..=755).contains(&newest::<i64>(&dir, "events").unwrap()));
    assert_contains(&dir.fails(1, &["train", "--sharpness", "8"]), "--sharpness 4");
    dir.ok(&["train", "--until", "credit"]);
    assert_eq!(newest(&dir, "events"), Some(1000));
    assert_contains(&dir.fails(1, &["train", "--holdout", "0.25"]), "--fresh");
    for flags in [["--nodes", "100000"], ["--holdout", "1"], ["--prior", "0"], ["--learning-rate", "NaN"]] {
        assert_contains(&dir.fails(2, &[&["train", "--fresh"], &flags[..]].concat()), flags[0]);
    }
}

#[test]
fn the_rarest_types_are_pooled() {
    let dir = ingested(&log(1000));
    assert_contains(&dir.ok(&["train", "--max-types", "4"]).stderr, "7 rarest types");
    let next = dir.rows(&["next", "--top", "0"]);
    assert_eq!(texts(&next, "type").iter().filter(|name| name.starts_with("step")).count(), 3);
    assert!(texts(&next, "type").contains(&"(other)"));
}

#[test]
fn credit_stays_finite_at_the_highest_rate_under_either_mean() {
    let dir = ingested(&log(2000));
    for mean in ["log", "arithmetic"] {
        dir.ok(&[
            "train",
            "--fresh",
            "--until",
            "credit",
            "--credit-mean",
            mean,
            "--learning-rate",
            "1",
            "--prior",
            "1e-30",
        ]);
        let total: f64 = numbers(&dir.rows(&["next", "--top", "0"]), "probability").iter().sum();
        assert!((total - 1.0).abs() < 1e-6, "{mean}: {total}");
    }
}
