//! Sums of an attribute, and each sequence's usual amount.

use super::customers::{customer_of, customers, log_of};
use super::desk::stamp;
use super::*;
use crate::harness::{assert_contains, numbers};

/// The amount that a row of `value` expects of one event.
fn usual(row: &Value) -> f64 {
    row["value"].as_f64().unwrap() / row["events"].as_f64().unwrap()
}

#[test]
fn refunds_gaps_and_one_huge_order_wreck_neither_a_value_nor_a_sum() {
    let customers = customers(500, 1e9, 61);
    let mut random = random(62);
    let mut count = 0;
    let log = log_of(&customers, |amount| {
        count += 1;
        match random.random_range(0..10) {
            _ if count == 2000 => "5000000".to_owned(),
            0 => String::new(),
            1 => (-amount).to_string(),
            _ => amount.to_string(),
        }
    });
    // Of nine known amounts, one is a refund that undoes another.
    let net = 7.0 / 9.0;
    let dir = trained(&log, "--end none");
    let rows = ask(&dir, "value --reward order=amount --horizon 60d --all");
    let ratios: Vec<f64> =
        rows.iter().map(|row| usual(row) / (net * customer_of(&customers, row).size)).collect();
    assert!(ratios.iter().map(|ratio| (ratio - 1.0).abs()).sum::<f64>() < 0.2 * 500.0);
    assert!(ratios.iter().all(|ratio| (0.2..5.0).contains(ratio)), "{ratios:?}");

    let truth = 60.0 * net * customers.iter().map(|own| own.rate * own.size).sum::<f64>();
    let said = dir.ok(&words("totals --sum amount --horizon 60d")).stderr;
    assert_contains(&said, "\"amount\" is missing in");
    assert_contains(&said, "is 5,000,000, far beyond");
    let whole = ask(&dir, "totals --sum amount --horizon 60d");
    assert_near(of_type(&whole, "order", "expected") / truth, 1.0, 0.15);
    assert!(of_type(&whole, "order", "high") < 1.5 * truth, "{whole:?}");
    let parts = ask(&dir, "totals --sum amount --horizon 60d --every 1d --group-by segment");
    assert_near(of_type(&parts, "order", "expected") / of_type(&whole, "order", "expected"), 1.0, 1e-6);
    assert_eq!(dir.rows(&["sql", "SELECT * FROM totals('60d', NULL, NULL, NULL, 'amount')"]), whole);
}

#[test]
fn a_newcomers_amount_is_that_of_others_like_it_until_it_has_its_own() {
    let dir = trained(&log_of(&customers(400, 1e9, 63), |amount| amount.to_string()), "--end none");
    let row = |name: &str, day: f64, amount: &str, segment: &str| {
        format!("{name},{},order,{amount},{segment}\n", stamp(day))
    };
    let regular: String =
        (0..20).map(|order| row("regular", 75.0 + 10.0 * f64::from(order), "50", "firm")).collect();
    let rows = [row("firm", 270.0, "", "firm"), row("home", 270.0, "", "home"), regular];
    dir.write("new.csv", "sequence,time,type,amount,segment\n".to_owned() + &rows.concat());
    let rows = ask(&dir, "value --reward order=amount --horizon 60d --history new.csv --all");
    for (name, truth) in [("firm", 200.0), ("home", 20.0), ("regular", 60.0)] {
        assert_near(usual(rows.iter().find(|row| row["sequence"] == name).unwrap()), truth, 0.17 * truth);
    }
    let trace =
        ask(&dir, "value --reward order=amount --history new.csv --sequence regular --trace --last 2");
    assert_eq!(numbers(&trace, "reward"), [50.0, 50.0, 0.0]);
    assert_contains(&dir.fails(1, &words("value --reward order=segment")), "of the kind category");
    assert_contains(&dir.fails(1, &words("totals --sum amuont")), "amount");
}

#[test]
fn an_open_invoice_brings_the_amount_that_it_was_issued_for() {
    for is_repeated in [true, false] {
        invoices(is_repeated);
    }
}

/// Checks a log of invoices, whose payments may repeat their amounts.
fn invoices(is_repeated: bool) {
    let mut random = random(64);
    let mut log = "sequence,time,type,amount\n".to_owned();
    let mut amounts = Vec::new();
    for invoice in 0..1500 {
        let (issued, amount) = (f64::from(invoice) / 10.0, wait(&mut random, 17.0).powi(2).ceil());
        let events = [(issued, "issued"), (issued + random.random_range(5.0..15.0), "paid")];
        for (day, kind) in events.into_iter().filter(|own| own.0 < 150.0) {
            let amount = if is_repeated || kind == "issued" { amount.to_string() } else { String::new() };
            log += &format!("{invoice},{},{kind},{amount}\n", stamp(day));
        }
        amounts.push(amount);
    }
    let dir = trained(&log, "--end paid");
    let rows = ask(&dir, "value --reward paid=amount --horizon 30d --open");
    assert!(rows.len() > 50);
    for row in &rows {
        let amount = amounts[row["sequence"].as_str().unwrap().parse::<usize>().unwrap()];
        assert_near(row["value"].as_f64().unwrap(), amount, 1.0 + 0.1 * amount);
    }
    let lost = ask(&dir, "value --reward paid=-amount --horizon 30d --open");
    assert_eq!(numbers(&lost, "value")[0], -numbers(&rows, "value")[0]);
    let scores = ask(&dir, "backtest --sum amount --type paid --horizon 4d");
    let error = |predictor| total(&scores, "predictor", predictor, "mae");
    assert!(error("fitted") < error("last_period"), "{scores:?}");
}

#[test]
fn a_table_of_daily_counts_is_named_and_its_sum_is_forecast() {
    let mut random = random(65);
    let mut log = "date,queue,tickets\n".to_owned();
    for (day, queue) in (0..140).flat_map(|day| [(day, "billing"), (day, "outages")]) {
        let count = if day % 7 < 5 { random.random_range(35..=45) } else { random.random_range(3..=7) };
        log += &format!("{},{queue},{count}\n", &stamp(day.into())[..10]);
    }
    let dir = Workdir::new();
    dir.write("daily.csv", log);
    let said = dir.ok(&["ingest", "daily.csv"]).stderr;
    assert_contains(&said, "type from \"queue\", one sequence");
    assert_contains(&said, "Warning: daily.csv looks like a table with a row for each period");
    dir.ok(&["train"]);
    assert_contains(&warnings(&dir, "totals").concat(), "--sum tickets");
    let days = ask(&dir, "totals --sum tickets --every 1d --type billing");
    for (found, truth) in numbers(&days, "expected").into_iter().zip([40.0, 40.0, 40.0, 40.0, 40.0, 5.0, 5.0])
    {
        assert_near(found, truth, 1.0 + 0.06 * truth);
    }
    // Eight in ten of a weekday's counts span about nine.
    assert_near(numbers(&days, "high")[1] - numbers(&days, "low")[1], 11.0, 6.0);
}

#[test]
fn values_follow_a_rise_of_all_prices() {
    let mut customers = customers(400, 1e9, 66);
    for order in customers.iter_mut().flat_map(|own| &mut own.orders).filter(|order| order.0 > 240.0) {
        order.1 *= 2.0;
    }
    let dir = trained(&log_of(&customers, |amount| amount.to_string()), "--end none");
    let rows = ask(&dir, "value --reward order=amount --horizon 60d --all");
    let ratios = rows.iter().map(|row| usual(row) / customer_of(&customers, row).size);
    assert_near(ratios.sum::<f64>() / 400.0, 2.0, 0.25);
}

#[test]
fn a_table_of_months_keeps_its_month_ends_and_its_growth() {
    let first: jiff::civil::Date = "2020-03-01".parse().unwrap();
    let row = |month: i32| {
        format!(
            "{},{}\n",
            (first + jiff::Span::new().months(month)).last_of_month(),
            1000 + 20 * month + month % 3
        )
    };
    // The last row is that of 28 February 2023, with 1,702.
    let dir = trained(&("month,count\n".to_owned() + &(0..36).map(row).collect::<String>()), "");
    let months = numbers(&ask(&dir, "totals --sum count --horizon 2mo --every 1mo"), "expected");
    assert!(months.iter().all(|month| (1680.0..1780.0).contains(month)), "{months:?}");
}

#[test]
fn a_saved_sum_is_scored_by_the_amounts_that_came() {
    let mut customers = customers(200, 1e9, 67);
    let whole = log_of(&customers, |amount| amount.to_string());
    let orders = customers.iter().flat_map(|own| &own.orders);
    let came: f64 = orders.filter(|order| order.0 > 260.0 && order.0 <= 267.0).map(|order| order.1).sum();
    customers.iter_mut().for_each(|own| own.orders.retain(|order| order.0 <= 260.0));
    let dir = Workdir::new();
    dir.write("log.csv", log_of(&customers, |amount| amount.to_string()));
    dir.ok(&["ingest", "log.csv", "--as-of", &stamp(260.0)]);
    dir.ok(&words("questions add revenue totals --sum amount --horizon 7d"));
    dir.ok(&words("train --end none"));
    let expected = of_type(&ask(&dir, "totals --question revenue"), "order", "expected");
    dir.write("log.csv", whole);
    dir.ok(&["ingest", "log.csv", "--as-of", &stamp(275.0)]);
    dir.ok(&["train"]);
    let track = ask(&dir, "track");
    assert_eq!(total(&track, "question", "revenue", "expected"), expected);
    assert_near(total(&track, "question", "revenue", "observed"), came, 1e-6 * came);
}
