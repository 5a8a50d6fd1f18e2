//! Will it come, and when: against a process whose chances are known.

use super::*;
use crate::harness::{assert_contains, numbers, texts};

/// An order is reviewed at the rate 1. It is then paid at the rate 0.3 or cancelled at the rate 0.2, whichever is
/// first. Apart from all that, it gets one note at the rate 0.5. Orders begin evenly over `span`, where the log ends.
fn races(count: u32, span: f64, seed: u64) -> Log {
    let mut random = random(seed);
    let mut log = Log::new();
    for order in 0..count {
        let mut wait = |rate: f64| -random.random::<f64>().ln() / rate;
        let reviewed = wait(1.0);
        let ends = [(reviewed + wait(0.3), "paid"), (reviewed + wait(0.2), "cancelled")];
        let end = ends[usize::from(ends[1].0 < ends[0].0)];
        for (age, kind) in [(0.0, "placed"), (reviewed, "reviewed"), end, (wait(0.5), "noted")] {
            let time = span * f64::from(order) / f64::from(count) + age;
            log.extend((time <= span).then(|| (format!("o{order}"), time, kind)));
        }
    }
    log
}

/// The chance that a new order has been paid or cancelled by then.
fn settled_by(time: f64) -> f64 {
    1.0 - 2.0 * (-0.5 * time).exp() + (-time).exp()
}

/// A model of this many [`races`], and `new.csv`: the history of an order placed at 50.
fn raced_with(count: u32, seed: u64, flags: &str) -> Workdir {
    let dir = trained(&csv(&races(count, 100.0, seed)), flags);
    dir.write("new.csv", csv(&[("new", 50.0, "placed")]));
    dir
}

fn raced() -> Workdir {
    static STORE: LazyLock<Vec<u8>> =
        LazyLock::new(|| std::fs::read(raced_with(8000, 1, "").path("portent.db")).unwrap());
    let dir = Workdir::new();
    dir.write("portent.db", &*STORE);
    dir.write("new.csv", csv(&[("new", 50.0, "placed")]));
    dir
}

fn chance(dir: &Workdir, question: &str) -> f64 {
    numbers(&ask(dir, &format!("outcome --history new.csv --sequence new {question}")), "chance")[0]
}

#[test]
fn chances_are_those_of_the_process() {
    assert_chances_of_the_process(&raced());
    for seed in [2, 3] {
        assert_chances_of_the_process(&raced_with(12_000, seed, &format!("--seed {seed}")));
    }
}

#[test]
#[ignore = "slow"]
fn a_log_that_is_learned_in_shards_gives_those_chances_on_any_number_of_threads() {
    let dirs = [1, 3].map(|threads| raced_with(40_000, 4, &format!("--threads {threads}")));
    assert_chances_of_the_process(&dirs[0]);
    assert_eq!(ask(&dirs[0], "outcome --top 0"), ask(&dirs[1], "outcome --top 0"));
}

#[track_caller]
fn assert_chances_of_the_process(dir: &Workdir) {
    for (question, truth) in [
        ("--type paid --within 3", 0.6 * settled_by(3.0)),
        ("--type paid", 0.6),
        ("--type paid cancelled --within 3", settled_by(3.0)),
        ("--type reviewed noted --within 1", 1.0 - (-1.5_f64).exp()),
        ("--type reviewed paid --within 1", 1.0 - (-1.0_f64).exp()),
        ("--type reviewed --before noted", 2.0 / 3.0),
        ("--type paid --before cancelled", 0.6),
        ("--type paid --before reviewed", 0.0),
        ("--type paid --within 2 --if reviewed", 0.6 * (1.0 - (-1.0_f64).exp())),
        // Every wait is memoryless, so a silence changes nothing but the time left.
        ("--type paid --at 51 --deadline 4", 0.6 * settled_by(3.0)),
        ("--type paid --at 51 --by 54", 0.6 * settled_by(3.0)),
        ("--end --within 4", settled_by(4.0) * (1.0 - (-2.0_f64).exp())),
    ] {
        let found = chance(dir, question);
        assert!((found - truth).abs() < 0.03, "{question}: {found} against {truth}");
    }
    let row = &ask(dir, "outcome --history new.csv --type paid --within 1")[0];
    let waits = ["wait_p10", "wait_median", "wait_p90"].map(|column| row[column].as_f64().unwrap());
    for (wait, level) in waits.into_iter().zip([0.1, 0.5, 0.9]) {
        assert_near(settled_by(wait), level, 0.04);
    }
    assert_near(row["eta"].as_f64().unwrap(), 50.0 + waits[1], 1e-9);
}

#[test]
fn open_sequences_teach_what_they_can() {
    let log = races(12_000, 6.0, 2);
    let settled = log.iter().filter(|event| ["paid", "cancelled"].contains(&event.2)).count();
    assert!(settled < 6600, "{settled}");
    let dir = trained(&csv(&log), "");
    dir.write("new.csv", csv(&[("new", 3.0, "placed")]));
    for within in [1.0, 2.0, 3.0] {
        assert_near(chance(&dir, &format!("--type paid --within {within}")), 0.6 * settled_by(within), 0.03);
    }
}

#[test]
fn a_chance_never_falls_as_the_horizon_grows_and_every_verb_gives_the_same() {
    let dir = raced();
    let mut random = random(3);
    for question in ["--type paid", "--type paid noted", "--type paid --before noted", "--end"] {
        let mut horizons: Vec<f64> = (0..6).map(|_| random.random_range(-5.0..6.0_f64).exp()).collect();
        horizons.sort_by(f64::total_cmp);
        let limits = horizons.iter().map(|horizon| format!("--within {horizon}")).chain([String::new()]);
        let chances: Vec<f64> = limits.map(|limit| chance(&dir, &format!("{question} {limit}"))).collect();
        assert!(chances.is_sorted() && chances[0] < chances[6], "{question}: {chances:?}");
    }
    let paid = chance(&dir, "--type paid --within 3");
    let timeline = ask(&dir, "timeline --history new.csv --horizon 3 --every 3");
    assert_eq!(of_type(&timeline, "paid", "chance"), paid);
    assert_near(
        numbers(&ask(&dir, "value --history new.csv --horizon 3 --reward paid=1"), "value")[0],
        paid,
        0.005,
    );
    assert_eq!(
        numbers(&ask(&dir, "explain --history new.csv --type paid --within 3"), "prediction")[0],
        paid
    );
    let query = "SELECT chance FROM outcome('paid', 3, NULL, NULL, 'o7999')";
    let of_verb = ask(&dir, "outcome --type paid --within 3 --sequence o7999");
    assert_eq!(dir.rows(&["sql", query])[0]["chance"], of_verb[0]["chance"]);
}

#[test]
fn what_is_settled_is_said_and_listed_last() {
    let dir = raced();
    let past = [
        ("met", 48.0, "placed"),
        ("met", 49.0, "paid"),
        ("missed", 40.0, "placed"),
        ("tight", 47.5, "placed"),
        ("easy", 50.0, "placed"),
    ];
    dir.write("past.csv", csv(&past));
    let rows = ask(&dir, "outcome --history past.csv --all --type paid --deadline 3 --miss");
    assert_eq!(texts(&rows, "sequence"), ["tight", "easy", "missed", "met"]);
    assert_eq!(texts(&rows, "status"), ["pending", "pending", "missed", "met"]);
    assert_eq!(numbers(&rows, "chance")[2..], [0.0, 1.0]);
    let explained =
        dir.ok(&words("explain --history past.csv --sequence met --type paid --deadline 3")).stdout;
    assert_contains(&explained, "is 100% (met)");
    let again = ask(&dir, "outcome --history past.csv --sequence met --type paid --within 3");
    assert!(again[0]["status"] == "again" && numbers(&again, "chance")[0] < 0.03, "{again:?}");
    assert_eq!(
        texts(&ask(&dir, "outcome --history new.csv --within 1 --top 2"), "type"),
        ["reviewed", "noted"]
    );
    assert_contains(&dir.fails(2, &words("outcome --type paid --by 3")), "before now");
    assert_contains(&dir.fails(2, &words("outcome --type paid --before paid")), "itself");
}

#[test]
fn later_events_change_no_answer_at_an_earlier_time() {
    let log = races(600, 100.0, 4);
    let dir = trained(&csv(&log.iter().filter(|event| event.1 <= 70.0).cloned().collect::<Log>()), "");
    let answers = || {
        ["outcome --all --type paid --within 3", "outcome --end", "totals --horizon 5"]
            .map(|line| ask(&dir, &format!("{line} --at 70")))
    };
    let before = answers();
    dir.write("log.csv", csv(&log));
    dir.ok(&["ingest", "log.csv"]);
    assert!(answers() == before);
}

#[test]
fn stretching_a_plain_clock_changes_no_chance() {
    let log = races(600, 100.0, 5);
    let answers = [1.0, 0.00731, 412.7].map(|factor| {
        let dir = trained(
            &csv(&log.iter().map(|(name, time, kind)| (name.clone(), time * factor, *kind)).collect::<Log>()),
            "",
        );
        numbers(&ask(&dir, &format!("outcome --type paid --within {}", 3.0 * factor)), "chance")
    });
    for stretched in &answers[1..] {
        assert_eq!(stretched.len(), answers[0].len());
        stretched.iter().zip(&answers[0]).for_each(|(&own, &plain)| assert_near(own, plain, 1e-3));
    }
}

#[test]
fn a_backtest_scores_the_model_beside_baselines() {
    let dir = trained(&csv(&races(2500, 100.0, 6)), "--until fitted");
    let rows = ask(&dir, "backtest --type paid --within 3");
    let score = |predictor, column| total(&rows, "predictor", predictor, column);
    assert!(score("fitted", "log_loss") < 0.95 * score("base_rate", "log_loss"), "{rows:#?}");
    assert_near(score("fitted", "expected") / score("fitted", "observed"), 1.0, 0.1);
    assert!(score("fitted", "auc") > 0.6 && score("base_rate", "auc") == 0.5);
    // The wait for a review is memoryless, so the last type says all there is.
    let said = dir.ok(&words("backtest --type reviewed --within 1 --holdout 0.1"));
    assert!(said.stdout.contains("mean chance") && said.stderr.contains("On this log"), "{said:?}");
    assert_contains(&dir.fails(1, &words("backtest --type paid --within 60")), "--holdout");
}

#[test]
fn remaining_time_is_scored_on_whole_sequences() {
    let dir = raced();
    let whole = races(2000, 1e5, 7)
        .into_iter()
        .take(1600)
        .map(|(name, time, kind)| (format!("test-{name}"), time % 50.0 + 25.0, kind));
    dir.write("test.csv", csv(&whole.collect::<Log>()));
    let rows = ask(&dir, "evaluate --test test.csv --remaining");
    let score = |predictor, column| total(&rows, "predictor", predictor, column);
    assert_eq!(score("fitted", "prefixes"), 1600.0);
    assert!(score("fitted", "mae") < 0.9 * score("by_last_type", "mae"), "{rows:#?}");
    assert_near(score("fitted", "coverage_80"), 0.85, 0.05);
}
