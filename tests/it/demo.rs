//! The demos show what the paper found.

use serde_json::Value;

use crate::harness::{Workdir, assert_contains, numbers};

/// The points of one curve.
fn curve(rows: &[Value], figure: &str, name: &str) -> Vec<(f64, f64)> {
    let own: Vec<Value> =
        rows.iter().filter(|row| row["figure"] == figure && row["curve"] == name).cloned().collect();
    assert!(!own.is_empty(), "no {name} in {figure}");
    numbers(&own, "x").into_iter().zip(numbers(&own, "y")).collect()
}

fn peak(rows: &[Value], figure: &str, name: &str) -> (f64, f64) {
    curve(rows, figure, name).into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap()
}

#[test]
fn a_foretold_link_earns_less_credit_and_the_future_draws_nearer() {
    let dir = Workdir::new();
    let rows = dir.rows(&["demo", "chain"]);
    let ratio = |figure| peak(&rows, figure, "Y → Z").1 / peak(&rows, figure, "X → Y").1;
    assert!((ratio("pairwise M") - 1.0).abs() < 0.01 && ratio("credit exp C") < 0.1);
    for outcome in ["Y", "Z"] {
        let due = |silence| peak(&rows, "timeline p", &format!("{outcome}, {silence} after X")).0;
        assert!((due(0.0) - due(0.5) - 0.5).abs() < 0.06);
    }
    assert!(!dir.path("portent.db").exists());
}

#[test]
fn a_stretched_chain_gives_the_same_curves() {
    let rows = Workdir::new().rows(&["demo", "scale"]);
    for (own, other) in
        curve(&rows, "rescaled", "Z, stretch 1").iter().zip(curve(&rows, "rescaled", "Z, stretch 100"))
    {
        assert!((own.1 - other.1).abs() < 1e-3);
    }
}

#[test]
fn a_nearer_cue_earns_more_credit() {
    let learned = curve(&Workdir::new().rows(&["demo", "proximity"]), "credit at Z's time", "learned");
    assert!(learned.windows(2).all(|pair| pair[0].0 < pair[1].0 && pair[0].1 > pair[1].1));
}

#[test]
fn the_error_moves_to_the_cue_and_turns_negative_without_the_reward() {
    let rows = Workdir::new().rows(&["demo", "reward"]);
    let [cue, reward, omitted] =
        ["error_at_cue", "error_at_reward", "error_if_omitted"].map(|name| numbers(&rows, name));
    let last = rows.len() - 1;
    let whole = 1.0 / 1.775710;
    assert!(cue[0].abs() < 0.05 && reward[0] > 0.95);
    assert!(
        (cue[last] - whole).abs() < 0.03 && (omitted[last] + whole).abs() < 0.03 && reward[last] < cue[last]
    );
}

#[test]
fn credit_pulls_ahead_as_processes_are_added() {
    let dir = Workdir::new();
    for (variant, events) in [("distinct", "500"), ("shared", "4000")] {
        let rows = dir.rows(&[
            "demo",
            "renewal",
            "--variant",
            variant,
            "--events",
            events,
            "--processes",
            "1,4",
            "--runs",
            "2",
        ]);
        let [_, pairwise_alone, credit_alone, frequent, pairwise, credit] =
            numbers(&rows, "accuracy_given_time")[..]
        else {
            panic!("{rows:?}")
        };
        assert!(pairwise_alone > 0.7 && (credit_alone - pairwise_alone).abs() < 0.12, "{rows:?}");
        assert!(credit > pairwise + 0.05 && pairwise > frequent, "{rows:?}");
    }
    assert_contains(&dir.fails(2, &["demo", "chain", "--runs", "2"]), "renewal");
}
