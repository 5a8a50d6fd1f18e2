//! Saved questions, and the trees that answer them.

use super::desk::{self, mean_error};
use super::*;
use crate::harness::{assert_contains, numbers, texts};

const SOON: &str = "questions add soon outcome --type closed --within 2d";

#[test]
fn a_name_stands_for_its_flags_in_every_verb_and_in_sql() {
    let (dir, _) = desk::learned();
    let flags = "--type closed --deadline 3d --where team=red";
    dir.ok(&words(&format!("questions add late outcome {flags} --miss --top 5 --show team")));
    dir.ok(&words("questions add load totals --horizon 2w --every 1w --type closed"));
    dir.ok(&["train"]);
    let same = |named: &str, spelled: &str| assert_eq!(ask(&dir, named), ask(&dir, spelled), "{named}");
    same("outcome --question late", &format!("outcome {flags} --miss --top 5 --show team"));
    same(
        "outcome --question late --top 2 --where team=blue",
        "outcome --type closed --deadline 3d --where team=blue --miss --top 2 --show team",
    );
    same("explain --question late --sequence c2999", "explain --type closed --deadline 3d --sequence c2999");
    same("drivers --question late", &format!("drivers {flags}"));
    same("backtest --question late", &format!("backtest {flags}"));
    same("totals --question load", "totals --horizon 2w --every 1w --type closed");
    let in_sql = |query: &str| dir.rows(&["sql", query]);
    assert_eq!(in_sql("SELECT * FROM saved_outcome('late')"), ask(&dir, &format!("outcome {flags} --miss")));
    assert_eq!(in_sql("SELECT * FROM saved_totals('load')"), ask(&dir, "totals --question load"));
    assert_eq!(in_sql("SELECT * FROM questions"), ask(&dir, "questions"));
    assert_eq!(in_sql("SELECT * FROM track"), ask(&dir, "track"));
    assert_contains(&dir.ok(&words("report --question late")).stdout, "How the recorded answers have fared");

    assert_contains(&dir.fails(2, &words("outcome --question late --within 1d")), "cannot be used with");
    assert_contains(&dir.fails(2, &words("outcome --question load")), "portent totals");
    assert_contains(&dir.fails(1, &words("outcome --question lat")), "\"late\"");
}

#[test]
fn a_mistyped_question_is_not_saved_and_a_name_is_not_taken_over() {
    let (dir, _) = desk::learned();
    dir.ok(&words(SOON));
    for (code, flags, said) in [
        (1, "x outcome --type closd --within 2d", "\"closed\""),
        (1, "x outcome --type closed --due due", "\"due_at\""),
        (2, "x outcome --type closed --within 2", "not a duration"),
        (2, "x outcome --within 2d", "needs a target"),
        (2, "x totals --within 2d", "does not take --within"),
        (2, "soon outcome --type closed --within 3d", "--type closed --within 2d"),
    ] {
        assert_contains(&dir.fails(code, &words(&format!("questions add {flags}"))), said);
    }
    assert_eq!(texts(&ask(&dir, &format!("{SOON} --miss")), "flags"), ["--type closed --within 2d --miss"]);
    assert!(ask(&dir, "questions remove soon").is_empty());
}

/// A case closes after exactly 47, or after 12 if its weight lies in a narrow range.
fn fixed_delays() -> String {
    let mut random = random(32);
    let mut text = "sequence,time,type,weight\n".to_owned();
    for case in 0..3000 {
        let (opened, weight) = (f64::from(case) / 3.0, random.random_range(0..100));
        let closed = opened + if (40..50).contains(&weight) { 12.0 } else { 47.0 };
        for (time, kind) in [(opened, "opened"), (closed, "closed")].into_iter().filter(|own| own.0 < 1000.0)
        {
            text += &format!("c{case},{time},{kind},{weight}\n");
        }
    }
    text
}

#[test]
fn trees_learn_a_sharp_rule_that_the_survival_model_blurs() {
    let dir = trained(&fixed_delays(), "--end closed --tail open");
    let loss = || numbers(&ask(&dir, "backtest --type closed --within 5"), "log_loss")[2];
    let alone = loss();
    dir.ok(&words("questions add soon outcome --type closed --within 5"));
    let together = loss();
    assert!(together < 0.6 * alone, "{together} against {alone}");
}

#[test]
fn the_trees_are_right_repeatable_and_part_of_the_model_file() {
    let (dir, tickets) = desk::learned();
    let model = |dir: &Workdir| {
        dir.ok(&["export", "-o", "desk.portent"]);
        std::fs::read(dir.path("desk.portent")).unwrap()
    };
    let (before, alone) = (model(&dir), ask(&dir, "outcome --type closed --within 2d"));
    let due = "questions add due outcome --type closed --due due_at";
    dir.ok(&words(SOON));
    assert_contains(&dir.ok(&words("outcome --question soon")).stderr, "answers alone until");
    assert_contains(&dir.ok(&words("train --threads 1")).stdout, "(trees)");
    dir.ok(&words(due));
    dir.ok(&words("train --threads 1"));
    let rows = ask(&dir, "outcome --question soon");
    assert_ne!(rows, alone);
    assert!(mean_error(tickets, &rows, |_| 2.0) < 0.04);
    assert!(mean_error(tickets, &ask(&dir, "outcome --question due"), |own| own.due - 100.0) < 0.04);

    let other = Workdir::new();
    desk::ingest(&other, tickets, 100.0);
    other.ok(&words(due));
    other.ok(&words(SOON));
    other.ok(&words("train --end closed --threads 3"));
    assert!(model(&other) == model(&dir), "one run on three threads gives the model of three runs on one");
    let from_file = format!(
        "outcome --question soon --model-file desk.portent --history log.csv --at {}",
        desk::stamp(100.0)
    );
    assert_eq!(numbers(&ask(&other, &from_file), "chance"), numbers(&rows, "chance"));

    dir.ok(&words("questions remove soon"));
    dir.ok(&words("questions remove due"));
    dir.ok(&["train"]);
    assert!(model(&dir) == before, "the trees go with their questions");
}

#[test]
fn with_few_labels_the_survival_model_answers_alone_and_says_so() {
    let dir = trained(&csv(&orders("order", 25, 5)), "--tail open");
    let alone = ask(&dir, "outcome --type cancel --within 3 --all");
    dir.ok(&words("questions add lost outcome --type cancel --within 3"));
    assert_contains(&dir.ok(&["train"]).stderr, "too few labels");
    assert_contains(&dir.ok(&words("outcome --question lost")).stderr, "too few labels");
    assert_eq!(ask(&dir, "outcome --question lost --all"), alone);
}

#[test]
fn a_question_that_the_model_cannot_answer_draws_a_warning_and_stops_no_other() {
    let (dir, _) = desk::learned();
    dir.ok(&words("questions add office outcome --type closed --deadline 16bh"));
    dir.ok(&words(SOON));
    let said = warnings(&dir, "train");
    assert!(said.len() == 1 && said[0].contains("\"office\"") && said[0].contains("--hours"), "{said:?}");
    assert_eq!(numbers(&ask(&dir, "track"), "dates"), [0.0, 1.0]);
}
