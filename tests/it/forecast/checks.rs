//! portent checks its own answers: it warns of those that are far wrong, and is silent on a sound log.

use super::*;
use crate::harness::{assert_contains, numbers};

const QUESTION: &str = "outcome --type closed --within 3";

#[test]
fn a_sound_log_draws_no_warning_even_when_its_arrivals_surge() {
    let mut random = random(31);
    let all = cases(6000, 200.0, |opened| opened + wait(&mut random, 5.0));
    // Only every third case before the last ten units is kept.
    let is_kept = |name: &str| name[1..].parse::<u32>().is_ok_and(|case| case % 3 == 0 || case > 5700);
    let log: Log = all.into_iter().filter(|event| is_kept(&event.0)).collect();
    let dir = trained(&csv(&log), "--end closed");
    for line in ["train", QUESTION, "outcome --end --deadline 10", "outcome --type closed --within 20 --all"]
    {
        assert_eq!(warnings(&dir, line), [""; 0], "{line}");
    }
}

#[test]
fn a_queue_that_backs_up_is_followed_or_noticed() {
    let mut random = random(32);
    let mut log = Log::new();
    let (mut opened, mut free) = (0.0, 0.0_f64);
    while opened < 200.0 {
        free = free.max(opened) + wait(&mut random, 1.0 / 20.0);
        let name = log.len().to_string();
        log.push((name.clone(), opened, "opened"));
        log.extend((free < 200.0).then_some((name, free, "closed")));
        opened += wait(&mut random, if opened < 170.0 { 1.0 / 14.0 } else { 1.0 / 32.0 });
    }
    let dir = trained(&csv(&log), "--end closed");
    let expected: f64 = numbers(&ask(&dir, QUESTION), "chance").iter().sum();
    assert!(expected < 1.4 * 60.0 || !warnings(&dir, QUESTION).is_empty(), "{expected} against 60");
}

#[test]
fn work_that_has_stopped_is_noticed_by_outcome_totals_and_the_report() {
    let mut random = random(33);
    let closes =
        |opened: f64| Some(opened + wait(&mut random, 3.0)).filter(|&time| time < 193.0).unwrap_or(999.0);
    let dir = trained(&csv(&cases(4000, 200.0, closes)), "--end closed");
    assert_contains(&warnings(&dir, QUESTION).concat(), "where 0 came");
    assert_contains(&warnings(&dir, "totals --horizon 7").concat(), "would have 0 of \"closed\"");
    assert_contains(&dir.ok(&["report"]).stdout, "left the model behind");
    // The record says nothing of a time before it was taken.
    assert!(!warnings(&dir, &format!("{QUESTION} --at 150")).concat().contains("recent dates"));
}

#[test]
fn a_leak_that_is_read_against_advice_is_found_by_its_effect() {
    let log = leaks::desk(200.0, "?");
    let dir = trained(&log, "--end closed --use solver");
    let said = warnings(&dir, "outcome --type resolved --within 7").concat();
    assert_contains(&said, "\"solver\" is \"?\" in");
    assert_contains(&said, "they should sum to about");
    assert_contains(&warnings(&dir, "totals").concat(), "--ignore solver");
    dir.ok(&words("train --fresh --end closed"));
    assert_eq!(warnings(&dir, "outcome --type resolved --within 7"), [""; 0]);
}

#[test]
fn open_sequences_that_a_leak_makes_seem_over_are_noticed() {
    let dir = trained(&leaks::desk_with_costs(), "--use cost");
    assert_contains(&warnings(&dir, "outcome --type resolved --within 7").concat(), "Too many sequences");
    dir.ok(&words("train --fresh"));
    assert_eq!(warnings(&dir, "outcome --type resolved --within 7"), [""; 0]);
}
