//! When a sequence is over, and what time it is where the log was kept.

use super::*;
use crate::harness::{assert_contains, numbers, texts};

/// Tickets that begin evenly over `days`, as they stand at its end. Three in ten are escalated for about 20 days.
pub(super) fn tickets(count: u32, days: f64) -> Log {
    let mut random = random(8);
    let mut log = Log::new();
    for ticket in 0..count {
        let mut time = days * f64::from(ticket) / f64::from(count);
        let mut steps = vec![("opened", 0.0), ("resolved", random.random_range(0.1..0.3))];
        if random.random_bool(0.3) {
            steps = vec![
                steps[0],
                ("escalated", steps[1].1),
                ("resolved", 20.0 * random.random_range(-1.2..0.8_f64).exp()),
            ];
        }
        for (kind, wait) in steps.into_iter().chain([("closed", -random.random::<f64>().ln())]) {
            time += wait;
            log.extend((time <= days).then(|| (format!("t{ticket}"), time, kind)));
        }
    }
    log
}

fn chance_over(dir: &Workdir, past: &[(&str, f64, &str)], at: f64) -> f64 {
    dir.write("past.csv", csv(past));
    let rows = ask(dir, &format!("next --history past.csv --at {at} --top 0"));
    rows.iter().find(|row| row["type"] == "(nothing)").map_or(0.0, |row| row["probability"].as_f64().unwrap())
}

#[test]
fn ends_are_inferred_on_a_plain_clock_whether_or_not_sequences_share_it() {
    let shared = tickets(1200, 150.0);
    let start = |name: &str| 150.0 * name[1..].parse::<f64>().unwrap() / 1200.0;
    let own: Log =
        shared.iter().map(|(name, time, kind)| (name.clone(), time - start(name), *kind)).collect();
    for log in [&shared, &own] {
        let dir = trained(&csv(log), "--until credit");
        let said = dir.ok(&["train"]).stderr;
        assert!(said.contains("seem to end with \"closed\".") && !said.contains("too young"), "{said}");
        let past = [("x", 100.0, "opened"), ("x", 100.2, "resolved"), ("x", 101.0, "closed")];
        assert!(chance_over(&dir, &past, 101.0) > 0.95);
        assert!(chance_over(&dir, &past[..2], 100.5) < 0.05);

        let lasts: std::collections::HashMap<_, _> =
            log.iter().map(|(name, _, kind)| (name.as_str(), *kind)).collect();
        let mut open: Vec<&str> =
            lasts.into_iter().filter(|&(_, kind)| kind != "closed").map(|(name, _)| name).collect();
        let rows = ask(&dir, "next --open --top 1");
        let mut listed = texts(&rows, "sequence");
        open.sort_unstable();
        listed.sort_unstable();
        assert_eq!(listed, open);
    }
}

#[test]
fn a_young_log_gets_a_warning_and_named_ends_are_the_only_ones() {
    let dir = trained(&csv(&tickets(1200, 10.0)), "");
    let escalated = [("x", 1.0, "opened"), ("x", 1.2, "escalated")];
    assert_contains(&dir.ok(&["next"]).stderr, "--end");
    assert!(chance_over(&dir, &escalated, 9.0) < 0.5);

    assert_contains(&dir.fails(1, &words("train --end closed")), "--fresh");
    assert_contains(&dir.fails(1, &words("train --fresh --end closd")), "\"closed\"");
    dir.ok(&words("train --fresh --end closed"));
    assert!(!dir.ok(&["next"]).stderr.contains("--end"));
    assert_eq!(chance_over(&dir, &escalated, 9.0), 0.0);
    assert_eq!(chance_over(&dir, &[("x", 1.0, "closed")], 1.0), 1.0);
    assert_contains(&dir.ok(&words("outcome --end --within 30")).stderr, "can show only");
}

#[test]
fn a_time_far_from_all_others_changes_no_forecast() {
    let mut log = tickets(600, 150.0);
    let clean = ask(&trained(&csv(&log), ""), "outcome --end --within 5");
    log.extend([("early".to_owned(), -9000.0, "opened"), ("t10".to_owned(), 7000.0, "closed")]);
    let rows = ask(&trained(&csv(&log), ""), "outcome --end --within 5");
    assert_eq!(
        rows.iter().filter(|row| row["sequence"] != "early").collect::<Vec<_>>(),
        clean.iter().collect::<Vec<_>>()
    );
}

#[test]
fn office_hours_follow_the_local_clock_through_its_changes() {
    let mut random = random(9);
    let first: jiff::civil::Date = "2023-01-01".parse().unwrap();
    let mut log = "sequence,time,type\n".to_owned();
    for ticket in 0..3000 {
        let day = first + jiff::Span::new().days(random.random_range(0..600));
        let opened = day.at(random.random_range(18..24), random.random_range(0..60), 0, 0);
        let replied = day.tomorrow().unwrap().at(9, random.random_range(0..60), 0, 0);
        log += &format!("{ticket},{opened},opened\n{ticket},{replied},replied\n");
    }
    let dir = Workdir::new();
    dir.write("log.csv", log);
    dir.ok(&words("ingest log.csv --timezone America/New_York"));
    dir.ok(&words("train --until fitted"));
    // The minutes until nine, in winter, in summer, and over the nights that lose and gain an hour.
    for (evening, minutes) in [("01-16", 660), ("07-16", 660), ("03-09", 600), ("11-02", 720)] {
        dir.write("past.csv", format!("sequence,time,type\nx,2024-{evening}T22:00:00,opened\n"));
        let within = |minutes| {
            of_type(
                &ask(&dir, &format!("next --history past.csv --within {minutes}m")),
                "replied",
                "probability",
            )
        };
        assert!(
            within(minutes - 10) < 0.05 && within(minutes + 70) > 0.3,
            "{evening}: {} then {}",
            within(minutes - 10),
            within(minutes + 70)
        );
    }
}

#[test]
fn a_type_may_have_the_name_of_one_of_our_rows() {
    let rename = |(name, time, kind)| (name, time, if kind == "closed" { "(nothing)" } else { kind });
    let dir = trained(&csv(&tickets(300, 150.0).into_iter().map(rename).collect::<Log>()), "--until fitted");
    let rows = ask(&dir, "next --sequence t0 --top 0");
    assert!(
        of_type(&rows, "((nothing))", "probability") > 0.9
            && of_type(&rows, "(nothing)", "probability") < 0.1
    );
}

#[test]
fn a_log_of_one_type_is_judged_by_its_waits() {
    let dir = Workdir::new();
    dir.write(
        "log.csv",
        csv(&cycle(600, 1).into_iter().map(|(name, time, _)| (name, time, "ping")).collect::<Log>()),
    );
    let said = dir.ok(&["run", "log.csv"]).stdout;
    assert!(said.contains("The log has one type") && !said.contains("100.0%"), "{said}");
    let scores = dir.ok(&["evaluate"]);
    assert!(scores.stdout.contains("wait error") && !scores.stdout.contains("accuracy"), "{scores:?}");
}

/// An order is placed and checked, and then gets one of `kinds` as its last event, or as the last but one.
fn decisions(kinds: usize, is_last: bool) -> String {
    let mut random = random(9);
    let mut log = "sequence,time,type\n".to_owned();
    for order in 0..3000 + 3 * kinds {
        let decision = format!("decision{}", random.random_range(0..kinds));
        let mut time = random.random_range(0.0..200.0);
        for kind in ["placed", "checked", &decision, "closed"].into_iter().take(if is_last { 3 } else { 4 }) {
            if time < 200.0 {
                log += &format!("{order},{time},{kind}\n");
            }
            time -= random.random::<f64>().ln();
        }
    }
    log
}

#[test]
fn types_that_exclude_each_other_share_one_chance_whether_or_not_they_are_ends() {
    for (kinds, are_ends) in [(12, false), (300, true)] {
        let names = (0..kinds).map(|kind| format!("decision{kind} ")).collect::<String>();
        let dir = trained(
            &decisions(kinds, are_ends),
            &format!("--end {}", if are_ends { &names } else { "closed" }),
        );
        dir.write("new.csv", csv(&[("new", 200.0, "placed")]));
        for (within, truth) in [(2, 1.0 - 3.0 * (-2.0_f64).exp()), (30, 1.0)] {
            let outcome =
                |flags: &str| ask(&dir, &format!("outcome --history new.csv --within {within} {flags}"));
            let mut rows = outcome("--top 0");
            rows.retain(|row| row["type"].as_str().unwrap().starts_with("decision"));
            let sum: f64 = numbers(&rows, "chance").iter().sum();
            assert!(sum <= 1.0 + 1e-6, "{sum}");
            assert_near(sum, truth, 0.05);
            assert_near(numbers(&outcome(&format!("--type {names}")), "chance")[0], sum, 1e-6);
        }
    }
}

#[test]
fn ends_that_follow_each_other_do_not_share_a_chance() {
    let dir = trained(&decisions(1, false), "--end decision0 closed");
    dir.write("new.csv", csv(&[("new", 200.0, "placed")]));
    let chance =
        |flags: &str| numbers(&ask(&dir, &format!("outcome --history new.csv {flags}")), "chance")[0];
    assert!(chance("--type decision0") > 0.95 && chance("--type closed") > 0.95);
    assert_eq!(chance("--type closed decision0 --within 2"), chance("--end --within 2"));
}

#[test]
fn a_backtest_sees_ends_that_its_model_does_not_believe_in() {
    // From day 150 on, orders are no longer closed: they end with their decision. Two steps take under 6 days 98 times in 100.
    let is_kept = |line: &&str| {
        !line.ends_with("closed") || line.split(',').nth(1).unwrap().parse::<f64>().unwrap() < 150.0
    };
    let log = decisions(1, false).lines().filter(is_kept).collect::<Vec<_>>().join("\n");
    let rows = ask(&trained(&log, "--until pairwise"), "backtest --end --within 6");
    let score = |column| total(&rows, "predictor", "fitted", column);
    assert!(score("observed") > 0.9 * score("rows"), "{rows:#?}");
}

#[test]
fn the_rows_and_the_truth_of_a_backtest_of_the_end_do_not_depend_on_the_model() {
    // A customer leaves after a fifth of their orders, so only a long silence tells that they have gone.
    let mut random = random(10);
    let mut log = Log::new();
    for customer in 0..600 {
        let mut time = random.random_range(0.0..300.0);
        while time < 300.0 {
            log.push((customer.to_string(), time, "order"));
            time = if random.random_bool(0.2) { f64::MAX } else { time - 8.0 * random.random::<f64>().ln() };
        }
    }
    let [first, second] = [1, 2].map(|seed| {
        let dir = trained(&csv(&log), &format!("--until pairwise --seed {seed}"));
        let rows = ask(&dir, "backtest --end --within 30");
        ["rows", "observed", "expected"].map(|column| total(&rows, "predictor", "fitted", column))
    });
    assert!(first[..2] == second[..2] && first[2] != second[2], "{first:?} and {second:?}");
}

#[test]
fn a_model_with_cut_tails_that_knows_its_ends_does_not_say_that_it_has_none() {
    let dir = trained(&csv(&tickets(300, 150.0)), "--tail cut --until fitted");
    let said = dir.ok(&words("surprises --overdue"));
    assert!(said.stdout.contains("escalated") && !said.stderr.contains("no sequence to be over"), "{said:?}");
}

/// Escalated tickets have nearly all stopped there, as if it were an end, but a few have gone on after a long wait.
#[test]
fn a_step_that_few_have_yet_left_is_no_plain_end() {
    let mut log = Log::new();
    for ticket in 0..1000 {
        let opened = f64::from(ticket) / 100.0;
        let steps: &[_] = match ticket % 10 {
            0 if ticket < 40 => &[(0.1, "escalated"), (8.0, "closed")],
            0..3 => &[(0.1, "escalated")],
            _ => &[(0.1 + 0.2 * f64::from(ticket % 7), "closed")],
        };
        log.push((ticket.to_string(), opened, "opened"));
        log.extend(
            steps
                .iter()
                .filter(|step| opened + step.0 < 10.0)
                .map(|step| (ticket.to_string(), opened + step.0, step.1)),
        );
    }
    let dir = trained(&csv(&log), "");
    assert_eq!(chance_over(&dir, &[("x", 1.0, "opened"), ("x", 1.1, "escalated")], 9.0), 0.0);
}

/// Customers who buy at their own pace, until most of them stop for good.
fn customers() -> Log {
    let mut random = random(9);
    let mut log = Log::new();
    for customer in 0..1200 {
        let mut time = random.random_range(0.0..200.0);
        let (pace, leaves) = (random.random_range(10.0..60.0), time + wait(&mut random, 100.0));
        while time < leaves.min(300.0) {
            log.push((format!("c{customer}"), time, "purchase"));
            time += wait(&mut random, pace);
        }
    }
    log
}

#[test]
fn customers_never_end_so_every_answer_covers_them_all() {
    let dir = Workdir::new();
    dir.write("log.csv", csv(&customers()));
    dir.ok(&["ingest", "log.csv"]);
    for (flags, words_of_train) in [("", "seem never to end"), ("--end none", "No sequence ever ends")] {
        let said = dir.ok(&words(&format!("train --fresh {flags}"))).stderr;
        assert_contains(&said, words_of_train);
        let question = "--type purchase --within 30";
        assert!(!(said + &dir.ok(&words(&format!("outcome {question}"))).stderr).contains("--end"));
        let listed = ask(&dir, &format!("outcome {question} --miss"));
        assert!(listed.len() == 1200 && numbers(&listed, "chance")[0] < 0.03);
    }
    assert_eq!(
        ask(&dir, "backtest --type purchase --within 30"),
        ask(&dir, "backtest --type purchase --within 30 --all")
    );
    assert_contains(&dir.fails(1, &words("outcome --end")), "no sequence ends");
}

/// A visit's pages repeat as purchases do, but it lasts only a moment of the log.
#[test]
fn visits_end_by_their_silence_but_a_history_that_is_given_is_answered() {
    let mut random = random(10);
    let mut log = Log::new();
    for visit in 0..800 {
        let pages = 1 + wait(&mut random, 4.0) as u32;
        log.extend(
            (0..pages).map(|page| (format!("v{visit}"), f64::from(visit) + 0.1 * f64::from(page), "page")),
        );
    }
    let dir = trained(&csv(&log), "");
    let open = ask(&dir, "outcome --type page --at 799").len();
    let said = dir.ok(&words("outcome --type page --at 799"));
    assert_contains(
        &said.stderr,
        &format!("Left out {} sequences as over, judging by their silence", 800 - open),
    );
    assert!(open < 5 && said.stdout.contains(" at 799"), "{said:?}");
    dir.write("past.csv", csv(&[("old", 1.0, "page"), ("new", 50.0, "page")]));
    assert_eq!(texts(&ask(&dir, "outcome --type page --history past.csv"), "sequence"), ["new", "old"]);
    assert_eq!(ask(&dir, "outcome --type page --history past.csv --open").len(), 1);
    assert_contains(
        &dir.ok(&words("outcome --type page --history past.csv")).stderr,
        "Now is the history's last event",
    );

    let dir = shop();
    dir.write("past.csv", csv(&[("done", 0.0, "order"), ("done", 4.0, "cancel")]));
    assert_eq!(ask(&dir, "outcome --type pay --history past.csv").len(), 1);
}

/// Claims take up to a fifth of the log's span, and a few are paid a second time much later.
#[test]
fn a_payment_that_plainly_ends_claims_is_found_in_a_young_log() {
    let mut random = random(11);
    let mut log = Log::new();
    for claim in 0..1000 {
        let submitted = f64::from(claim) / 10.0;
        let approved = submitted + random.random_range(0.0..3.0);
        let paid = approved + random.random_range(2.0..20.0);
        let again = if claim % 100 == 0 { paid + 50.0 } else { 999.0 };
        let steps = [(submitted, "submitted"), (approved, "approved"), (paid, "paid"), (again, "paid")];
        log.extend(
            steps
                .into_iter()
                .filter(|step| step.0 < 100.0)
                .map(|(time, kind)| (claim.to_string(), time, kind)),
        );
    }
    let dir = trained(&csv(&log), "");
    assert_contains(&dir.ok(&["train"]).stderr, "seem to end with \"paid\".");
    assert_eq!(warnings(&dir, "outcome --type paid --within 10"), [""; 0]);
    let paid: std::collections::BTreeSet<_> =
        log.iter().filter(|event| event.2 == "paid").map(|event| &event.0).collect();
    assert_eq!(ask(&dir, "outcome --type paid").len(), 1000 - paid.len());
}
