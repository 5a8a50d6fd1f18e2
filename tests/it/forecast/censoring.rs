//! Sequences that stop being watched, and exports that leave out the open ones.

use super::*;
use crate::harness::{assert_contains, numbers, texts};

/// Patients fail after a mean of 100, unless they leave the study first, which they do after a mean of 60.
fn study() -> Log {
    let mut random = random(21);
    let mut log = Log::new();
    for patient in 0..5000 {
        let entered = f64::from(patient) * 0.12;
        let [failed, left] = [100.0, 60.0].map(|mean| entered + wait(&mut random, mean));
        log.push((format!("p{patient}"), entered, "entered"));
        let (time, kind) = if failed < left { (failed, "failed") } else { (left, "lost") };
        log.extend((time < 600.0).then(|| (format!("p{patient}"), time, kind)));
    }
    log
}

#[test]
fn leaving_a_study_is_no_outcome() {
    let log = study();
    let dir = trained(&csv(&log), "--end failed --censor lost");
    dir.write("new.csv", csv(&[("new", 600.0, "entered")]));
    // As a competing outcome, leaving would make this 0.35.
    let chance = numbers(&ask(&dir, "outcome --history new.csv --type failed --within 100"), "chance")[0];
    assert_near(chance, 1.0 - (-1.0_f64).exp(), 0.06);
    assert!(of_type(&ask(&dir, "next --history new.csv"), "failed", "probability") > 0.999);
    assert_eq!(warnings(&dir, "outcome --type failed --within 30"), [""; 0]);

    let lost = &log.iter().find(|event| event.2 == "lost").unwrap().0;
    assert!(!texts(&ask(&dir, "outcome --type failed"), "sequence").contains(&lost.as_str()));
    for target in ["--type failed", "--end"] {
        assert_eq!(texts(&ask(&dir, &format!("outcome {target} --sequence {lost}")), "status"), ["censored"]);
    }
    assert_contains(&dir.fails(2, &words("outcome --type lost")), "only stops the watching");
    assert_contains(&dir.fails(2, &words("train --fresh --end lost --censor lost")), "both");

    // Without weights, the cases that are left would show a share of 0.5.
    let scores = ask(&dir, "backtest --type failed --within 50");
    let [rows, observed] = ["rows", "observed"].map(|column| total(&scores, "predictor", "fitted", column));
    assert_near(observed / rows, 1.0 - (-0.5_f64).exp(), 0.05);
}

#[test]
fn an_export_of_finished_cases_is_noticed_but_a_cohort_that_has_run_its_course_is_not() {
    let mut random = random(22);
    let live = cases(1500, 120.0, |opened| opened + wait(&mut random, 10.0));
    let is_finished = |name: &String| live.iter().any(|event| event.0 == *name && event.2 == "closed");
    let finished: Log = live.iter().filter(|event| is_finished(&event.0)).cloned().collect();
    let dir = trained(&csv(&finished), "--end closed");
    dir.write("new.csv", csv(&[("new", 120.0, "opened")]));
    for line in ["train", "outcome --type closed --within 7 --history new.csv", "totals"] {
        assert_contains(&warnings(&dir, line).concat(), "only finished sequences");
    }
    let mut cohort = live.clone();
    for (name, time, _) in live.iter().filter(|event| !is_finished(&event.0)) {
        cohort.push((name.clone(), time.max(120.0) + wait(&mut random, 10.0), "closed"));
    }
    let fixed = cases(1500, 120.0, |opened| opened + 10.0)
        .into_iter()
        .filter(|event| event.1 < 110.0 || event.2 == "closed");
    for log in [live, cohort, fixed.collect()] {
        assert!(!warnings(&trained(&csv(&log), "--end closed"), "train").concat().contains("only finished"));
    }
}
