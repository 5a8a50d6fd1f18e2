//! Attributes: those that matter are read, noise costs nothing, and leaks are refused.

use std::fmt::Write;

use super::*;
use crate::harness::{assert_contains, numbers, texts};

const LEAKS: [&str; 5] = ["closed_time", "state", "result", "hours", "variant"];

/// Tickets up to the time 100. A high priority is escalated 6 times in 10, and a low one once. An amount over 100 is
/// refunded 7 times in 10, and a lower one twice. A fifth of the 200 products are passed on before anything else.
fn tickets(name: &str, count: u32, seed: u64, noise: usize, with_leaks: bool) -> String {
    let mut random = random(seed);
    let mut log = "sequence,time,type,priority,amount,product".to_owned();
    (0..noise).for_each(|column| write!(log, ",noise{column}").unwrap());
    log += &if with_leaks { format!(",{}\n", LEAKS.join(",")) } else { "\n".to_owned() };
    for ticket in 0..count {
        let is_high = random.random_bool(0.3);
        let amount = 100.0 * random.random_range(-5.0..5.0_f64).exp();
        let product = random.random_range(0..200);
        let mut kinds = vec!["opened"];
        kinds.extend(random.random_bool(if product % 5 == 0 { 0.9 } else { 0.05 }).then_some("passed"));
        kinds.extend(random.random_bool(if is_high { 0.6 } else { 0.1 }).then_some("escalated"));
        kinds.push(if random.random_bool(if amount > 100.0 { 0.7 } else { 0.2 }) {
            "refunded"
        } else {
            "closed"
        });
        let mut times = vec![100.0 * f64::from(ticket) / f64::from(count)];
        (1..kinds.len()).for_each(|step| times.push(times[step - 1] - 2.0 * random.random::<f64>().ln()));
        let mut fixed = format!("{},{amount},p{product}", if is_high { "high" } else { "low" });
        for column in 0..noise {
            let value = random.random_range(0..[3, 40, 100_000][column % 3]);
            write!(fixed, ",{}{value}", if column % 3 == 2 { "" } else { "v" }).unwrap();
        }
        let end = times[times.len() - 1];
        if with_leaks {
            let state = if end <= 100.0 { "done" } else { "waiting" };
            write!(fixed, ",{end},{state},{},{},{}", kinds[kinds.len() - 1], end - times[0], kinds.join(">"))
                .unwrap();
        }
        for (time, kind) in times.into_iter().zip(kinds).filter(|&(time, _)| time <= 100.0) {
            writeln!(log, "{name}{ticket},{time},{kind},{fixed}").unwrap();
        }
    }
    log
}

fn used(dir: &Workdir) -> Vec<String> {
    let rows = dir.rows(&["sql", "SELECT attribute FROM attributes WHERE used ORDER BY 1"]);
    texts(&rows, "attribute").into_iter().map(str::to_owned).collect()
}

#[test]
fn true_drivers_are_found_and_noise_costs_nothing() {
    let dir = trained(&tickets("t", 5000, 1, 20, false), "");
    assert_eq!(used(&dir), ["amount", "priority", "product"]);
    let drivers = ask(&dir, "drivers --type escalated");
    assert!(drivers[0]["attribute"] == "priority" && drivers[0]["value"] == "high", "{drivers:?}");
    assert_near(numbers(&drivers, "chance")[0], 0.6, 0.04);
    assert_near(numbers(&drivers, "chance_otherwise")[0], 0.1, 0.04);
    assert_near(numbers(&drivers, "sequences")[0], 1500.0, 100.0);
    assert_eq!(ask(&dir, "drivers --type refunded")[0]["attribute"], "amount");

    // A product has only 25 tickets and says nothing of a refund, so ordinary products differ only by luck.
    let ordinary = (0..200).filter(|product| product % 5 > 0);
    let rows: String = ordinary.map(|product| format!("{product},50,opened,low,2000,p{product}\n")).collect();
    dir.write("products.csv", format!("sequence,time,type,priority,amount,product\n{rows}"));
    let chances = numbers(&ask(&dir, "outcome --history products.csv --type refunded"), "chance");
    assert_eq!(chances.len(), 160);
    for chance in &chances {
        assert_near(*chance, chances.iter().sum::<f64>() / 160.0, 0.05);
    }

    dir.write("new.csv", "sequence,time,type,priority,amount,product\nx,50,opened,low,2000,p1\n");
    let chance =
        |flags: &str| numbers(&ask(&dir, &format!("outcome --history new.csv {flags}")), "chance")[0];
    assert_near(chance("--type refunded"), 0.7, 0.07);
    assert_near(chance("--type refunded --set amount=5"), 0.2, 0.07);
    assert!(chance("--type passed --set product=p5") > 0.6 && chance("--type passed") < 0.2);
    assert!((0.03..0.5).contains(&chance("--type passed --set product=unheard")));
    let explained = ask(&dir, "explain --history new.csv --type escalated");
    assert!(
        explained[0]["cue"] == "priority = low" && explained[0]["direction"] == "lowers",
        "{explained:?}"
    );
    assert_contains(&dir.ok(&words("outcome --history new.csv --set noise0=v1")).stderr, "changes nothing");
    assert_contains(&dir.fails(1, &words("next --set priorty=high")), "\"priority\"");
    dir.write("bare.csv", csv(&[("x", 50.0, "opened")]));
    assert_contains(&dir.ok(&words("next --history bare.csv")).stderr, "answers without");

    dir.write("test.csv", tickets("test", 1500, 2, 20, false));
    let loss = |model: &str| {
        numbers(
            &ask(&dir, &format!("evaluate --test test.csv --predictor fitted --model {model}")),
            "type_log_loss",
        )[0]
    };
    dir.ok(&words("train --model bare --use none --until fitted"));
    assert!(loss("default") < 0.8 * loss("bare"), "{} against {}", loss("default"), loss("bare"));

    let groups = ask(&dir, "totals --horizon 10 --type opened --group-by priority");
    assert_near(total(&groups, "priority", "high", "expected"), 150.0, 25.0);
    assert_near(total(&groups, "priority", "low", "expected"), 350.0, 35.0);
}

#[test]
fn each_kind_of_leak_is_left_out_and_named_unless_it_is_asked_for() {
    let dir = Workdir::new();
    dir.write("log.csv", tickets("t", 1500, 3, 0, true));
    dir.ok(&["ingest", "log.csv"]);
    let said = dir.ok(&words("train --until pairwise")).stderr;
    let rows = dir.rows(&["attributes"]);
    for (leak, reason) in
        LEAKS.into_iter().zip(["later than", "tells finished", "settles", "settles", "settles"])
    {
        assert_contains(&said, leak);
        let row = rows.iter().find(|row| row["attribute"] == leak).unwrap();
        assert!(row["used"] == false && row["reason"].as_str().unwrap().contains(reason), "{row}");
    }
    assert!(used(&dir).contains(&"priority".to_owned()));
    dir.ok(&words("train --fresh --until pairwise --use result,amount"));
    assert_eq!(used(&dir), ["amount", "result"]);
    dir.ok(&words("train --fresh --until pairwise --ignore priority"));
    assert!(!used(&dir).contains(&"priority".to_owned()));
    assert_contains(&dir.fails(1, &words("train --fresh --use amont")), "\"amount\"");
}

#[test]
fn the_latest_value_and_its_trend_are_read_and_no_later_one() {
    let mut random = random(5);
    let mut log = "sequence,time,type,level\n".to_owned();
    for patient in 0..1500 {
        let levels: [f64; 2] = [random.random(), random.random()];
        let end = if levels[1] > levels[0] { "worse" } else { "better" };
        let start = f64::from(patient);
        writeln!(log, "{patient},{start},test,{}\n{patient},{},test,{}", levels[0], start + 1.0, levels[1])
            .unwrap();
        writeln!(log, "{patient},{},{end},", start + 1.5 + random.random::<f64>()).unwrap();
    }
    let dir = trained(&log, "");
    let ask_of = |levels: [f64; 3], line: &str| {
        let rows: String =
            (0..).zip(levels).map(|(step, level)| format!("x,{},test,{level}\n", 900 + step)).collect();
        dir.write("past.csv", format!("sequence,time,type,level\n{rows}"));
        ask(&dir, &format!("{line} --history past.csv --at 901"))
    };
    assert!(of_type(&ask_of([0.2, 0.5, 0.0], "next"), "worse", "probability") > 0.85);
    assert!(of_type(&ask_of([0.8, 0.5, 0.0], "next"), "better", "probability") > 0.85);
    for line in ["next", "outcome --type worse", "explain"] {
        assert_eq!(ask_of([0.4, 0.5, 0.0], line), ask_of([0.4, 0.5, 0.9], line));
    }
}

#[test]
fn a_model_learns_attributes_that_its_store_gains() {
    let dir = Workdir::new();
    dir.write("log.csv", tickets("t", 600, 6, 0, false));
    dir.ok(&words("ingest log.csv --attributes none"));
    dir.ok(&words("train --until pairwise"));
    dir.ok(&words("ingest log.csv --attributes all"));
    dir.ok(&words("train --until pairwise"));
    assert!(used(&dir).contains(&"priority".to_owned()));
}

#[test]
fn a_final_status_is_caught_before_many_sequences_have_finished() {
    let row = |ticket: u32| {
        let status = if ticket.is_multiple_of(2) { "closed" } else { "refunded" };
        let last = if ticket < 6 { status } else { "waiting" };
        format!("t{ticket},{ticket},opened,{status}\nt{ticket},{ticket}.5,{last},{status}\n")
    };
    let dir = trained(
        &format!("sequence,time,type,result\n{}", (0..60).map(row).collect::<String>()),
        "--until pairwise",
    );
    assert_contains(texts(&dir.rows(&["attributes"]), "reason")[0], "leak");
}
