//! `associations`, on logs whose causes are known.

use rand::RngExt;
use serde_json::Value;

use crate::harness::{assert_contains, numbers, texts};
use crate::planted::Log;

/// `fault` brings `beep` after 1 and `repair` after 20, and that `bill` after 300. `noise` means nothing.
fn workshop(faults: usize, sequences: usize) -> Log {
    let mut log = Log::new(1);
    for index in 0..faults {
        let sequence = index % sequences;
        let span = 500.0 * (faults / sequences) as f64;
        let [fault, noise] = [(); 2].map(|()| log.random.random_range(0.0..span));
        let beep = fault + log.wait(1.0, 1.5);
        let repair = fault + log.wait(20.0, 1.5);
        let bill = repair + log.wait(300.0, 1.2);
        let beeps = log.random.random_bool(0.7);
        let bills = log.random.random_bool(0.8);
        let repairs = log.random.random_bool(0.6);
        let events = [
            (fault, "fault", true),
            (noise, "noise", true),
            (beep, "beep", beeps),
            (repair, "repair", repairs),
        ];
        for (time, kind, _) in
            events.into_iter().chain([(bill, "bill", repairs && bills)]).filter(|event| event.2)
        {
            log.push(sequence, time, kind);
        }
    }
    log
}

fn pair<'a>(rows: &'a [Value], cue: &str, outcome: &str) -> &'a Value {
    rows.iter().find(|row| row["cue"] == cue && row["outcome"] == outcome).unwrap()
}

#[track_caller]
fn assert_the_causes_lead(rows: &[Value], faults: usize) {
    for (cue, outcome, lag, chance) in
        [("fault", "beep", 1.0, 0.7), ("fault", "repair", 20.0, 0.6), ("repair", "bill", 300.0, 0.48)]
    {
        let row = pair(&rows[..3], cue, outcome);
        let off = |column: &str, expected: f64| (row[column].as_f64().unwrap() / expected - 1.0).abs();
        assert!(off("lag", lag) < 0.1 && off("support", chance * faults as f64) < 0.1, "{row}");
        assert!(row["lift"].as_f64().unwrap() > 1.5 && row["share"].as_f64().unwrap() > 0.7, "{row}");
    }
}

#[test]
fn causes_rank_above_their_company_and_chance() {
    let dir = workshop(1500, 10).trained(&[]);
    let rows = dir.rows(&["associations", "--top", "0"]);
    assert_eq!(rows.len(), 25);
    assert_the_causes_lead(&rows, 1500);
    // A beep is followed by a repair just as often as a fault is, but accounts for few.
    let curves = dir.rows(&["associations", "--cue", "beep", "--outcome", "repair", "--curves"]);
    assert!(numbers(&curves, "lift").iter().any(|&lift| lift > 5.0));
    assert!(pair(&rows, "beep", "repair")["share"].as_f64().unwrap() < 0.25);
    for row in rows.iter().filter(|row| row["cue"] == "noise" || row["outcome"] == "noise") {
        assert!(row["strength"].as_f64().unwrap() < 8.0, "{row}");
    }
    let effect = |cue| pair(&rows, cue, "repair")["effect"].as_f64().unwrap();
    assert!(
        effect("fault") > 2.0 && (0.6..1.6).contains(&effect("noise")),
        "{} {}",
        effect("fault"),
        effect("noise")
    );

    let selected = dir.rows(&["associations", "--outcome", "repair", "--top", "1", "--threads", "1"]);
    assert_eq!(&selected[0], pair(&rows, "fault", "repair"));
    let shown = dir.ok(&["associations", "--outcome", "repair"]).stdout;
    assert_contains(&shown, "\"fault\" accounts for ");
    assert!(["lift", "credit", "effect"].iter().all(|measure| !shown.contains(measure)), "{shown}");
    let graph = dir.ok(&["associations", "--graph", "dot"]).stdout;
    assert!(graph.contains("\"bill\"") && !graph.contains("noise"), "{graph}");
    assert_contains(&dir.fails(1, &["associations", "--cue", "falt"]), "\"fault\"");
}

#[test]
#[ignore = "slow"]
fn a_large_log_is_ranked_on_a_sample_with_pairwise_alone() {
    for sequences in [1, 500] {
        let dir = workshop(35_000, sequences).trained(&["--until", "pairwise"]);
        let outcome = dir.ok(&["associations", "--format", "json"]);
        assert_contains(&outcome.stderr, "sample");
        let rows: Vec<Value> = serde_json::from_str(&outcome.stdout).unwrap();
        assert_the_causes_lead(&rows, 35_000);
        assert!(rows[0]["credit"].is_null() && rows[0]["effect"].is_null());
    }
}

#[test]
fn a_cause_that_shares_its_timestamp_with_the_outcome_is_found() {
    let mut log = Log::new(3);
    for index in 0..600 {
        let [fault, noise] = [(); 2].map(|()| f64::from(log.random.random_range(0..100_000)));
        log.push(index % 3, noise, "noise");
        log.push(index % 3, fault, "fault");
        if log.random.random_bool(0.7) {
            log.push(index % 3, fault, "alarm");
        }
    }
    let rows = log.trained(&["--until", "pairwise"]).rows(&["associations", "--top", "0"]);
    let first = pair(&rows[..1], "fault", "alarm");
    assert!(first["lag"] == 0.0 && (380..460).contains(&first["support"].as_u64().unwrap()), "{first}");
    assert!(numbers(&rows[1..], "strength").iter().all(|&strength| strength < 8.0), "{rows:?}");
}

#[test]
fn names_stay_text_in_graphs() {
    let mut log = Log::new(2);
    let name = "a\"] --> <b>\\";
    for trial in 0..50 {
        log.push(0, 100.0 * f64::from(trial), name);
        log.push(0, 100.0 * f64::from(trial) + 1.0, "end");
    }
    let dir = log.trained(&["--until", "pairwise"]);
    assert_eq!(texts(&dir.rows(&["associations", "--top", "1"]), "cue"), [name]);
    assert_contains(&dir.ok(&["associations", "--graph", "dot"]).stdout, r#"[label="a\"] --> <b>\\"]"#);
    assert_contains(
        &dir.ok(&["associations", "--graph", "mermaid"]).stdout,
        r#"["a#34;#93; --#62; #60;b#62;#92;"]"#,
    );
}
