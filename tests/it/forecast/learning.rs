//! What the predictors can and cannot learn.

use super::*;
use crate::harness::numbers;

/// After `left` or `right` alone `go` is followed by `win`; after both or neither, by `lose`.
fn one_but_not_both(name: &str, trials: u32, seed: u64) -> Log {
    let mut log = Log::new();
    let mut random = random(seed);
    for trial in 0..trials {
        let left = trial & 1 == 1;
        let right = trial & 2 == 2;
        let mut push = |time: f64, kind| {
            log.push((format!("{name}-{trial}"), time + random.random_range(0.0..0.5), kind))
        };
        push(0.0, "start");
        push(1.0, if left { "left" } else { "skip" });
        push(2.0, if right { "right" } else { "pass" });
        push(3.0, "go");
        push(4.0, if left == right { "lose" } else { "win" });
    }
    log
}

#[test]
fn one_but_not_both_is_learned_by_fitted_and_not_by_credit() {
    let dir = trained(&csv(&one_but_not_both("train", 600, 1)), "");
    dir.write("test.csv", csv(&one_but_not_both("test", 100, 2)));
    let hits = |predictor| {
        let rows = ask(&dir, &format!("evaluate --test test.csv --each --predictor {predictor}"));
        let outcomes = rows.iter().filter(|row| row["type"] == "win" || row["type"] == "lose");
        outcomes
            .filter(|row| row["type"] == row["predicted"] && row["probability"].as_f64() > Some(0.8))
            .count()
    };
    assert_eq!(hits("fitted"), 100);
    // No sum of cues gets more than three of the four cases right.
    assert!(hits("credit") <= 75);
}

/// Visits last a few minutes, so that nothing but the calendar tells the day.
#[test]
fn a_weekly_rhythm_is_learned() {
    let mut random = random(3);
    let mut log = "sequence,time,type\n".to_owned();
    let monday: jiff::Timestamp = "2024-01-01T00:00:00Z".parse().unwrap();
    let time = |seconds| monday + jiff::SignedDuration::from_secs(seconds);
    for visit in 0..1500 {
        let start: i64 = random.random_range(0..20 * 7 * 86_400);
        let kind = if start / 86_400 % 7 < 5 { "work" } else { "play" };
        log += &format!(
            "{visit},{},login\n{visit},{},{kind}\n",
            time(start),
            time(start + random.random_range(1..300))
        );
    }
    let dir = trained(&log, "");
    for (day, kind) in
        [("2024-06-05", "work"), ("2024-06-08", "play"), ("2024-06-09", "play"), ("2024-06-10", "work")]
    {
        dir.write("past.csv", format!("sequence,time,type\nnew,{day}T12:00:00Z,login\n"));
        let chance = of_type(&ask(&dir, "next --history past.csv"), kind, "probability");
        assert!(chance > 0.9, "{day}: {chance}");
    }
}

#[test]
fn stretching_a_plain_clock_scales_the_waits_and_changes_no_probability() {
    let mut random = random(4);
    for seed in 0..3 {
        let log = cycle(400, seed);
        let factor = random.random_range(-8.0..8.0_f64).exp();
        let stretched: Log =
            log.iter().map(|(sequence, time, kind)| (sequence.clone(), time * factor, *kind)).collect();
        let dirs = [trained(&csv(&log), ""), trained(&csv(&stretched), "")];
        for predictor in PREDICTORS {
            let [next, next_stretched] =
                dirs.each_ref().map(|dir| ask(dir, &format!("next --predictor {predictor}")));
            let ahead = |dir, horizon: f64| {
                ask(dir, &format!("timeline --horizon {horizon} --predictor {predictor}"))
            };
            let timeline = ahead(&dirs[0], 3.0);
            let timeline_stretched = ahead(&dirs[1], 3.0 * factor);
            for kind in ["a", "b", "c"] {
                assert_near(
                    of_type(&next_stretched, kind, "probability"),
                    of_type(&next, kind, "probability"),
                    1e-3,
                );
                assert_near(
                    of_type(&next_stretched, kind, "wait_p90") / of_type(&next, kind, "wait_p90") / factor,
                    1.0,
                    1e-3,
                );
                assert_near(
                    of_type(&timeline_stretched, kind, "expected") / of_type(&timeline, kind, "expected"),
                    1.0,
                    0.01,
                );
            }
        }
    }
}

#[test]
fn tiny_logs_get_finite_answers_or_a_clear_message() {
    let one_type: Log = cycle(20, 1).into_iter().map(|(sequence, time, _)| (sequence, time, "a")).collect();
    let all_ties: Log = cycle(20, 1).into_iter().map(|(sequence, _, kind)| (sequence, 5.0, kind)).collect();
    let singles: Log =
        cycle(20, 1).into_iter().map(|(_, time, kind)| (format!("s{time}"), time, kind)).collect();
    for (log, must_train) in [(cycle(20, 1), true), (one_type, true), (all_ties, false), (singles, false)] {
        let dir = Workdir::new();
        dir.write("log.csv", csv(&log));
        dir.ok(&["ingest", "log.csv"]);
        let training = dir.run(&["train"]);
        if training.code != Some(0) {
            assert!(
                !must_train && training.code == Some(1) && training.stderr.contains("help:"),
                "{training:?}"
            );
            continue;
        }
        for predictor in PREDICTORS {
            let column =
                |verb, column| numbers(&ask(&dir, &format!("{verb} --predictor {predictor}")), column);
            assert_near(column("next --top 0", "probability").iter().sum(), 1.0, 1e-9);
            assert!(column("timeline", "chance").iter().all(|chance| (0.0..=1.0).contains(chance)));
            assert!(column("explain", "factor").iter().all(|&factor| factor > 0.0));
            assert!(column("value --reward a=1", "value")[0] >= 0.0);
        }
    }
}

#[test]
fn twenty_events_give_wide_answers() {
    let rows = ask(&trained(&csv(&cycle(20, 1)), ""), "next");
    assert!(numbers(&rows, "probability").iter().all(|chance| (0.02..0.9).contains(chance)), "{rows:#?}");
    assert!(numbers(&rows, "wait_p90")[0] > 3.0 * numbers(&rows, "wait_p10")[0]);
}
