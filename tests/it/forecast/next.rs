use super::*;
use crate::harness::{assert_contains, numbers, texts};

#[test]
fn types_and_waits_match_the_process() {
    let rows = ask(&shop(), "next --history new.csv");
    assert_eq!(texts(&rows, "type")[..2], ["pay", "cancel"]);
    assert_near(of_type(&rows, "pay", "probability"), 0.7, 0.04);
    for (column, pay, cancel) in [("wait_p10", 1.1, 3.3), ("wait_median", 1.5, 4.5), ("wait_p90", 1.9, 5.7)] {
        assert_near(of_type(&rows, "pay", column), pay, 0.15);
        assert_near(of_type(&rows, "cancel", column), cancel, 0.5);
    }
}

#[test]
fn silence_is_evidence_and_waits_count_from_now() {
    let dir = shop();
    let rows = ask(&dir, "next --history new.csv --at 2.8");
    assert!(of_type(&rows, "cancel", "probability") > 0.9, "{rows:#?}");
    assert_near(of_type(&rows, "cancel", "wait_median"), 4.5 - 2.8, 0.3);
    assert!(
        of_type(&ask(&dir, "next --history new.csv --if cancel --at 4"), "(nothing)", "probability") > 0.9
    );
    assert!(of_type(&ask(&dir, "next --sequence order-0"), "(nothing)", "probability") > 0.99);
}

#[test]
fn within_leaves_the_rest_to_nothing_and_after_fixes_the_wait() {
    let dir = shop();
    let rows = ask(&dir, "next --history new.csv --within 1.5");
    assert_near(of_type(&rows, "pay", "probability"), 0.35, 0.05);
    assert_near(of_type(&rows, "(nothing)", "probability"), 0.65, 0.05);
    assert!(of_type(&rows, "pay", "wait_p90") <= 1.5);
    let rows = ask(&dir, "next --history new.csv --at 1 --after 3.5");
    assert!(of_type(&rows, "cancel", "probability") > 0.9);
    assert_eq!(of_type(&rows, "cancel", "wait_median"), 3.5);
}

#[test]
fn probabilities_sum_to_one() {
    let dir = shop();
    for predictor in PREDICTORS {
        for flags in
            ["", "--within 0", "--within 2", "--after 2", "--at 1.5", "--at 1e12", "--at 1e12 --within 1"]
        {
            let rows = ask(&dir, &format!("next --history new.csv --top 0 --predictor {predictor} {flags}"));
            assert_near(numbers(&rows, "probability").iter().sum(), 1.0, 1e-9);
        }
    }
}

/// The density that `evaluate` scores with is the slope of the distribution that `next --within`
/// gives, which starts at the probability of a tie and ends at 1.
#[test]
fn the_density_integrates_to_one() {
    let dir = trained(&csv(&cycle(1500, 2)), "");
    dir.write("past.csv", csv(&[("new", 0.0, "a")]));
    for predictor in ["credit", "fitted"] {
        let within = |wait: f64| {
            ask(&dir, &format!("next --history past.csv --predictor {predictor} --within {wait}"))
        };
        let density = |wait: f64, kind| {
            dir.write("test.csv", csv(&[("new", 0.0, "a"), ("new", wait, kind)]));
            numbers(
                &ask(&dir, &format!("evaluate --test test.csv --predictor {predictor}")),
                "log_likelihood",
            )[0]
            .exp()
        };
        assert_near(of_type(&within(1e15), "(nothing)", "probability"), 0.0, 1e-9);
        assert_near(density(0.0, "b") / of_type(&within(0.0), "b", "probability"), 1.0, 1e-4);
        for wait in [0.03, 0.2, 0.7, 1.6, 2.5, 3.4] {
            let before = within(wait - 1e-5);
            let after = within(wait + 1e-5);
            let slope =
                |kind| (of_type(&after, kind, "probability") - of_type(&before, kind, "probability")) / 2e-5;
            let densities = ["a", "b", "c"].map(|kind| density(wait, kind));
            assert_near(-slope("(nothing)") / densities.iter().sum::<f64>(), 1.0, 1e-3);
            if predictor == "fitted" {
                assert_near(slope("b") / densities[1], 1.0, 1e-3);
            }
        }
    }
}

#[test]
fn no_prediction_changes_when_later_events_are_removed_or_altered() {
    let dir = shop();
    let log = orders("order", 1000, 1);
    let earlier: Log = log.iter().filter(|event| event.1 <= 500.5).cloned().collect();
    let alter = |(sequence, time, kind): (String, f64, _)| {
        if time > 500.5 { (sequence, time + 1.0, "pay") } else { (sequence, time, kind) }
    };
    dir.write("removed.csv", csv(&earlier));
    dir.write("altered.csv", csv(&log.into_iter().map(alter).collect::<Log>()));
    for predictor in PREDICTORS {
        for verb in [
            "next",
            "timeline --sequence order-499",
            "explain --sequence order-498",
            "simulate --sequence order-500",
        ] {
            let line = format!("{verb} --at 500.5 --predictor {predictor}");
            let whole = ask(&dir, &line);
            assert!(!whole.is_empty(), "{line}");
            for history in ["removed.csv", "altered.csv"] {
                assert_eq!(ask(&dir, &format!("{line} --history {history}")), whole, "{line} {history}");
            }
        }
    }
}

#[test]
fn all_gives_each_sequence_its_own_answer_on_any_number_of_threads() {
    let dir = shop();
    let all = ask(&dir, "next --all --top 1 --at 600 --threads 3");
    assert_eq!(all.len(), 601);
    assert_eq!(all, ask(&dir, "next --all --top 1 --at 600 --threads 1"));
    assert_eq!(all[598..599], ask(&dir, "next --sequence order-598 --top 1 --at 600"));
}

#[test]
fn mistakes_say_what_to_do() {
    let dir = shop();
    for (code, line, advice) in [
        (1, "next --sequence ordr-999", "\"order-999\""),
        (1, "next --if cancle", "\"cancel\""),
        (1, "next --history new.csv --sequence old", "\"new\""),
        (1, "next --sequence order-9 --at 3", "later --at"),
        (1, "timeline --type shipp", "\"ship\""),
        (2, "next --within 3d", "number"),
        (2, "timeline --horizon 0", "above zero"),
        (2, "timeline --horizon 10 --every 0", "--every"),
        (2, "evaluate --type pay", "--test"),
        (2, "evaluate --paths 5", "--horizon"),
        (2, "simulate --paths 0", "--paths"),
        (2, "value --reward pay", "TYPE=AMOUNT"),
        (2, "value --reward pay=nan", "TYPE=AMOUNT"),
    ] {
        assert_contains(&dir.fails(code, &words(line)), advice);
    }
}

#[test]
fn a_model_behind_the_log_says_so_and_still_sees_the_new_events() {
    let dir = shop();
    assert!(!dir.ok(&["next"]).stderr.contains("behind"));
    dir.write("more.csv", csv(&[("late", 1010.0, "order"), ("late", 1011.5, "pay")]));
    dir.ok(&["ingest", "more.csv"]);
    assert_contains(&dir.ok(&["next"]).stderr, "behind the log by 2 events");
    let rows = ask(&dir, "next --top 1");
    assert_eq!((texts(&rows, "sequence"), texts(&rows, "type")), (vec!["late"], vec!["ship"]));
}
