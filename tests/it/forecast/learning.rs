//! What the predictors can and cannot learn.

use super::*;
use crate::harness::numbers;

/// The steps of a trial, up to the one that its outcome follows.
fn steps(left: bool, right: bool) -> [&'static str; 4] {
    ["start", if left { "left" } else { "skip" }, if right { "right" } else { "pass" }, "go"]
}

/// In how many of the four cases each predictor finds the true outcome likelier than the other.
fn cases_right(wins: fn(bool, bool) -> bool) -> [usize; 2] {
    let outcome = |wins| if wins { "win" } else { "lose" };
    let cases = [(false, false), (false, true), (true, false), (true, true)];
    let mut log = Log::new();
    let mut random = random(1);
    for (trial, &(left, right)) in cases.iter().cycle().take(600).enumerate() {
        for (step, kind) in steps(left, right).into_iter().chain([outcome(wins(left, right))]).enumerate() {
            log.push((trial.to_string(), step as f64 + random.random_range(0.0..0.5), kind));
        }
    }
    let dir = trained(&csv(&log), "");
    ["credit", "fitted"].map(|predictor| {
        let is_right = |&&(left, right): &&(bool, bool)| {
            let past = (0..).zip(steps(left, right)).map(|(step, kind)| ("x", f64::from(step), kind));
            dir.write("past.csv", csv(&past.collect::<Vec<_>>()));
            let rows = ask(&dir, &format!("next --history past.csv --after 1 --predictor {predictor}"));
            let chance = |wins| of_type(&rows, outcome(wins), "probability");
            chance(wins(left, right)) > chance(!wins(left, right))
        };
        cases.iter().filter(is_right).count()
    })
}

#[test]
fn one_but_not_both_is_learned_by_fitted_and_not_by_credit() {
    assert_eq!(cases_right(|left, _| left), [4, 4], "both learn a rule that is a sum of cues");
    let [credit, fitted] = cases_right(|left, right| left != right);
    assert!(credit < 4 && fitted == 4, "credit {credit}, fitted {fitted}");
}

/// Five types in no order, at a rate of 1. Nothing in a past says anything of what follows.
fn noise() -> Log {
    let mut random = random(5);
    let mut time = 0.0;
    let event = |index: usize| {
        time -= random.random::<f64>().ln();
        ((index / 200).to_string(), time, ["a", "b", "c", "d", "e"][random.random_range(0..5)])
    };
    (0..6000).map(event).collect()
}

#[test]
fn a_sequence_is_expected_to_keep_its_own_habits_and_tempo() {
    let log = noise();
    let dir = trained(&csv(&log), "");
    let next_after = |past: Log| {
        dir.write("past.csv", csv(&past));
        ask(&dir, "next --history past.csv")
    };
    let past = || log[..150].iter().cloned();
    let usual = next_after(past().collect());
    assert_near(of_type(&usual, "a", "probability"), 0.2, 0.08);
    assert_near(of_type(&usual, "a", "wait_median"), 2f64.ln(), 0.2);

    let in_turn = ["a", "b", "c", "d", "e"].into_iter().cycle();
    let regular = next_after(past().zip(in_turn).map(|((name, time, _), kind)| (name, time, kind)).collect());
    assert!(of_type(&regular, "a", "probability") > 0.8, "{regular:?}");

    let hurried = next_after(past().map(|(name, time, kind)| (name, time / 5.0, kind)).collect());
    assert!(of_type(&hurried, "a", "wait_median") < 0.3, "{hurried:?}");
}

#[test]
fn a_process_that_has_changed_is_learned_as_it_is_now() {
    let case = |case: u32| {
        let reply = if case < 1000 { "letter" } else { "email" };
        [(0.0, "asked"), (0.5, reply)].map(|(age, kind)| (case.to_string(), f64::from(case) + age, kind))
    };
    let dir = trained(&csv(&(0..1500).flat_map(case).collect::<Log>()), "");
    for (time, reply) in [(300.0, "letter"), (2000.0, "email")] {
        dir.write("past.csv", csv(&[("new", time, "asked")]));
        let chance = of_type(&ask(&dir, "next --history past.csv --after 0.5"), reply, "probability");
        assert!(chance > 0.9, "{reply}: {chance}");
    }
}

/// The cases of the log's last fifth are all still open, so only earlier ones show how long a case now takes.
#[test]
fn a_wait_that_the_latest_cases_cannot_show_is_expected_to_be_as_it_last_was() {
    let mut random = random(2);
    let mut log = Log::new();
    for case in 0..4000 {
        let opened = f64::from(case) / 40.0;
        let closed = opened + if opened < 40.0 { 40.0 } else { 20.0 } + random.random_range(0.0..2.0);
        log.push((case.to_string(), opened, "opened"));
        log.extend((closed < 100.0).then(|| (case.to_string(), closed, "closed")));
    }
    let dir = trained(&csv(&log), "--tail open --end closed");
    dir.write("past.csv", csv(&[("new", 100.0, "opened")]));
    let wait = of_type(&ask(&dir, "next --history past.csv"), "closed", "wait_median");
    assert_near(wait, 21.0, 1.0);
    // Of the cases that the log shows closed, half took longer than this.
    let chance = of_type(&ask(&dir, "outcome --history past.csv --top 1 --within 30"), "closed", "chance");
    assert!(chance > 2.0 / 3.0, "{chance}");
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

/// Tickets open and are resolved only from Monday to Friday, and a timer closes each five days after that.
#[test]
fn a_timer_that_runs_at_weekends_does_not_make_them_working_days() {
    let mut random = random(5);
    let mut log = "sequence,time,type\n".to_owned();
    let monday: jiff::Timestamp = "2024-01-01T00:00:00Z".parse().unwrap();
    let time = |days: f64| monday + jiff::SignedDuration::from_secs((days * 86_400.0) as i64);
    let day_of = |worked: f64| worked + 2.0 * (worked / 5.0).floor();
    for ticket in 0..3000 {
        let opened = random.random_range(0.0..50.0);
        let resolved = day_of(opened + wait(&mut random, 3.0));
        let events = [(day_of(opened), "opened"), (resolved, "resolved"), (resolved + 5.0, "closed")];
        for (day, kind) in events.into_iter().filter(|event| event.0 < 68.0) {
            log += &format!("{ticket},{},{kind}\n", time(day));
        }
    }
    let dir = trained(&log, "--end closed");
    let chance = |opened: f64| {
        dir.write("past.csv", format!("sequence,time,type\nnew,{},opened\n", time(opened)));
        let question =
            format!("outcome --history past.csv --type resolved --within 2d --at {}", time(opened + 0.5));
        of_type(&ask(&dir, &question), "resolved", "chance")
    };
    let (weekend, weekdays) = (chance(67.5), chance(70.5));
    assert!(weekend < 0.02, "{weekend}");
    assert_near(weekdays, 1.0 - (-2.0_f64 / 3.0).exp(), 0.07);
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

/// A gap of 600 is followed by one type and a gap of 601 by another, though both lie in one bin and between two knots.
#[test]
fn a_gap_that_repeats_to_the_tick_is_told_from_its_neighbour() {
    let mut random = random(11);
    let mut log = Log::new();
    for sequence in 0..600 {
        let (gap, last) = if random.random_bool(0.5) { (600.0, "cleared") } else { (601.0, "escalated") };
        let start = f64::from(random.random_range(0..100_000));
        let end = gap + f64::from(random.random_range(1..3000));
        log.extend(
            [(0.0, "raised"), (gap, "retried"), (end, last)]
                .map(|(time, kind)| (format!("s{sequence}"), start + time, kind)),
        );
    }
    let dir = trained(&csv(&log), "--until fitted");
    for (gap, last) in [(600.0, "cleared"), (601.0, "escalated")] {
        dir.write("past.csv", csv(&[("x", 0.0, "raised"), ("x", gap, "retried")]));
        assert!(of_type(&ask(&dir, "next --history past.csv"), last, "probability") > 0.9, "{gap}");
    }
}

/// Machines fail at one rate whatever their age. The first was installed at the log's start and the others much later,
/// so hardly any is seen at the longest silences, and none past them.
#[test]
fn a_silence_longer_than_the_log_keeps_the_last_hazard() {
    let mut random = random(61);
    let mut log = vec![("first".to_owned(), 0.0, "replaced"), ("first".to_owned(), 985.0, "replaced")];
    for machine in 0..3000 {
        let mut time = random.random_range(60.0..70.0);
        while time < 1000.0 {
            log.push((format!("m{machine}"), time, "replaced"));
            time += wait(&mut random, 1500.0);
        }
    }
    let dir = trained(&csv(&log), "--tail open --end none");
    dir.write("old.csv", csv(&[("old", 65.0, "replaced")]));
    for silence in [950, 1100, 1300, 2000] {
        let rows = ask(
            &dir,
            &format!("outcome --type replaced --within 50 --history old.csv --at {}", 65 + silence),
        );
        assert_near((of_type(&rows, "replaced", "chance") / -(-50.0_f64 / 1500.0).exp_m1()).ln(), 0.0, 0.7);
    }
}
