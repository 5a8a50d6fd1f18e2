//! The reasons of `outcome`, `explain` and `drivers`.

use super::desk::stamp;
use super::*;
use crate::harness::{assert_contains, numbers, texts};

/// A ticket is reassigned up to three times within its first hours, and each time makes it twice as slow. Billing is
/// three times as slow, and one ticket in five is stuck, which only its silence shows.
fn desk(has_events: bool) -> Workdir {
    let mut random = random(51);
    let mut text = "sequence,time,type,team,moves\n".to_owned();
    for number in 0..4000 {
        let opened = f64::from(number) / 20.0;
        let team = ["billing", "sales", "support"][random.random_range(0..3)];
        let moves = [0, 0, 0, 0, 0, 0, 0, 1, 2, 3][random.random_range(0..10)];
        let stuck = if random.random_bool(0.2) { 30.0 } else { 1.0 };
        let mean = 0.4 * stuck * f64::from(1 << moves) * if team == "billing" { 3.0 } else { 1.0 };
        let mut rows = vec![(opened, "opened", 0)];
        for step in 1..=3 {
            let kind = if has_events && step <= moves { "reassigned" } else { "updated" };
            rows.push((opened + 0.01 * f64::from(step), kind, step.min(moves)));
        }
        rows.push((opened + 0.03 + wait(&mut random, mean), "closed", moves));
        for (time, kind, moves) in rows.into_iter().filter(|row| row.0 < 200.0) {
            text += &format!("c{number},{},{kind},{team},{moves}\n", stamp(time));
        }
    }
    trained(&text, if has_events { "--end closed --use team" } else { "--end closed" })
}

#[test]
fn why_names_the_planted_reasons_and_explain_gives_the_same_in_full() {
    let dir = desk(true);
    dir.ok(&words("questions add soon outcome --type closed --within 1d"));
    dir.ok(&["train"]);
    let mut text = "sequence,time,type,team\n".to_owned();
    for (name, opened, kind, team) in [
        ("billing", 199.7, "updated", "billing"),
        ("moved", 199.7, "reassigned", "sales"),
        ("silent", 195.0, "updated", "sales"),
    ] {
        for (step, kind) in (0..).zip(["opened", kind, kind, kind]) {
            text += &format!("{name},{},{kind},{team}\n", stamp(opened + 0.01 * f64::from(step)));
        }
    }
    dir.write("new.csv", text);
    let question = format!("--question soon --history new.csv --at {}", stamp(200.0));
    for (name, reason) in [
        ("billing", "team = billing"),
        ("moved", "reassigned 3 times"),
        ("silent", "silent for 5d (usually "),
    ] {
        let row = ask(&dir, &format!("outcome {question} --sequence {name} --why"));
        let listed = texts(&row, "reasons")[0].split("; ").find(|own| own.starts_with(reason));
        let (said, points) = listed.and_then(|own| own.trim_end_matches(']').split_once(" [")).expect(reason);
        assert!(points.starts_with('-'), "{row:?}");
        let causes = ask(&dir, &format!("explain {question} --sequence {name} --top 0"));
        let chance = numbers(&row, "chance")[0];
        assert_eq!(numbers(&causes, "prediction")[0], chance);
        assert_near(
            100.0 * (chance - chance / total(&causes, "cue", said, "factor")),
            points.parse().unwrap(),
            0.5,
        );
    }
    assert_contains(
        texts(&ask(&dir, &format!("outcome {question} --sequence billing --why --miss")), "reasons")[0],
        "billing [+",
    );
    let missed = format!(
        "explain --type closed --deadline 1d --history new.csv --sequence silent --at {}",
        stamp(200.0)
    );
    assert_eq!(texts(&ask(&dir, &missed), "cue"), ["4d past its limit"]);
    let drivers = ask(&dir, "drivers --question soon --open");
    let fall = |value: &str, attribute: &str| {
        let row = drivers.iter().find(|row| row["attribute"] == attribute && row["value"] == value).unwrap();
        row["chance_otherwise"].as_f64().unwrap() - row["chance"].as_f64().unwrap()
    };
    assert!(
        fall("reassigned", "(repeat)") > 0.0 && fall("longer than usual", "(silence)") > 0.1,
        "{drivers:#?}"
    );
}

#[test]
fn drivers_sees_a_count_that_starts_at_zero_and_rises() {
    let rows = ask(&desk(false), "drivers --type closed --within 1d");
    let moves: Vec<Value> = rows.into_iter().filter(|row| row["attribute"] == "moves").collect();
    let chance = |value| total(&moves, "value", value, "chance");
    assert!(chance("0") > chance("2") + 0.15 && chance("1") > chance("3") + 0.15, "{moves:#?}");
    assert_near(total(&moves, "value", "3", "sequences"), 400.0, 80.0);
}

#[test]
fn a_number_is_given_as_equal_only_if_the_model_knows_it_exactly() {
    let mut random = random(52);
    let mut text = "sequence,time,type,parts,weight\n".to_owned();
    for number in 0..3000 {
        let (parts, weight) = (wait(&mut random, 12.0).floor(), random.random_range(1.0..9.0));
        let opened = f64::from(number);
        let closed = opened + wait(&mut random, (1.0 + parts) * weight / 20.0);
        text += &format!("c{number},{opened},opened,{parts},{weight}\nc{number},{closed},closed,,\n");
    }
    let dir = trained(&text, "--end closed --use parts,weight");
    let rows = (0..30).map(|parts| format!("n{parts:02},0,opened,{parts},2.3456\n"));
    dir.write("new.csv", "sequence,time,type,parts,weight\n".to_owned() + &rows.collect::<String>());
    let causes = ask(&dir, "explain --type closed --within 2 --history new.csv --all --top 0");
    for parts in 0..30 {
        let own = causes.iter().filter(|row| row["sequence"] == format!("n{parts:02}"));
        let said: Vec<&str> = own.filter_map(|row| row["cue"].as_str()).collect();
        assert!(said.contains(&format!("parts = {parts}").as_str()), "{said:?}");
        assert!(said.iter().any(|own| own.starts_with("weight = about 2.3")), "{said:?}");
    }
}
