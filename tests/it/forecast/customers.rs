//! The value of a customer base, also further ahead than its log is long.

use super::desk::stamp;
use super::*;
use crate::harness::{assert_contains, numbers};

pub struct Customer {
    /// The mean orders a day, the mean amount, and the day of dropping out.
    pub rate: f64,
    pub size: f64,
    pub gone: f64,
    pub orders: Vec<(f64, f64)>,
}

/// Customers who first order within 60 days, and then until day 550. One in four is a firm, whose orders are ten times
/// as large. The sequence `cN` has the index N.
pub fn customers(count: usize, life: f64, seed: u64) -> Vec<Customer> {
    let mut random = random(seed);
    let customer = |number: usize| {
        let rate = wait(&mut random, 0.02) + wait(&mut random, 0.02);
        let size = random.random_range(10.0..30.0) * if number.is_multiple_of(4) { 10.0 } else { 1.0 };
        let mut day = random.random_range(0.0..60.0);
        let mut own = Customer { rate, size, gone: day + wait(&mut random, life), orders: Vec::new() };
        while day < own.gone.min(550.0) {
            own.orders.push((day, size * random.random_range(0.5..1.5)));
            day += wait(&mut random, 1.0 / rate);
        }
        own
    };
    (0..count).map(customer).collect()
}

/// The log up to day 275. `written` gives the text of each amount.
pub fn log_of(customers: &[Customer], mut written: impl FnMut(f64) -> String) -> String {
    let mut log = "sequence,time,type,amount,segment\n".to_owned();
    for (number, customer) in customers.iter().enumerate() {
        for &(day, amount) in customer.orders.iter().filter(|order| order.0 <= 275.0) {
            let segment = if number.is_multiple_of(4) { "firm" } else { "home" };
            log += &format!("c{number},{},order,{},{segment}\n", stamp(day), written(amount));
        }
    }
    log
}

pub fn customer_of<'c>(customers: &'c [Customer], row: &Value) -> &'c Customer {
    &customers[row["sequence"].as_str().unwrap()[1..].parse::<usize>().unwrap()]
}

fn sum(rows: &[Value], column: &str) -> f64 {
    numbers(rows, column).iter().sum()
}

#[test]
fn nine_months_of_orders_foretell_the_next_nine() {
    // Customers who all drop out at one rate thin out exponentially, which a power law overshoots.
    for (life, tolerance) in [(1e9, 0.1), (300.0, 0.2)] {
        let customers = customers(1200, life, 51);
        let dir = trained(&log_of(&customers, |amount| amount.to_string()), "--end none");
        let line = "value --reward order=amount --horizon 275d --all";
        let rows = ask(&dir, line);
        let later = |row: &Value| customer_of(&customers, row).orders.iter().filter(|order| order.0 > 275.0);
        let spend = |row: &Value| later(row).map(|order| order.1).sum::<f64>();
        let orders = rows.iter().flat_map(later).count() as f64;
        assert_near(sum(&rows, "events") / orders, 1.0, tolerance);
        let mean_amount = rows.iter().map(spend).sum::<f64>() / orders;
        assert_near(sum(&rows, "value") / sum(&rows, "events") / mean_amount, 1.0, 0.1);
        let share = |is: &dyn Fn(&&Value) -> bool| rows.iter().filter(is).count() as f64 / rows.len() as f64;
        assert_near(share(&|row| spend(row) > row["high"].as_f64().unwrap()), 0.1, 0.06);
        assert!(share(&|row| spend(row) < row["low"].as_f64().unwrap()) < 0.16);
        assert_contains(&warnings(&dir, line).concat(), "extended as a power law");
        assert!(warnings(&dir, &line.replace("275d", "100d")).is_empty());
    }
}

#[test]
fn the_table_agrees_with_outcome_and_timeline_and_tells_who_has_gone() {
    let customers = customers(600, 300.0, 52);
    let dir = trained(&log_of(&customers, |amount| amount.to_string()), "--end none");
    let rows = ask(&dir, "value --reward order=amount --horizon 1y --all");
    let chances = |flags: &str| ask(&dir, &format!("outcome --type order --all {flags}"));
    assert_near(sum(&rows, "active"), sum(&chances(""), "chance"), 1e-6);
    assert_near(sum(&rows, "events"), sum(&ask(&dir, "timeline --horizon 1y --all"), "expected"), 1e-6);
    let mean_active = |is_gone: bool| {
        let is_plain = |own: &Customer| {
            own.rate > 0.04
                && if is_gone { own.gone < 150.0 && own.orders.len() > 3 } else { own.gone > 275.0 }
        };
        let own: Vec<Value> =
            rows.iter().filter(|row| is_plain(customer_of(&customers, row))).cloned().collect();
        sum(&own, "active") / own.len() as f64
    };
    assert!(
        mean_active(true) < 0.3 && mean_active(false) > 0.75,
        "{} {}",
        mean_active(true),
        mean_active(false)
    );

    // A steady flow over one year is worth (1 − 1/2) / ln 2 = 0.72 at 100%, and a falling one a little more.
    let discounted =
        sum(&ask(&dir, "value --reward order=amount --horizon 1y --all --discount-rate 100%"), "value");
    assert_near(discounted / sum(&rows, "value"), 0.745, 0.025);
    assert_contains(&dir.fails(2, &words("value --reward order=1 --discount-rate 10")), "10% or 0.1");
    let scores = ask(&dir, "backtest --reward order=amount --horizon 60d");
    let error = |predictor| total(&scores, "predictor", predictor, "rmse");
    assert!(error("fitted") < error("own_rate").min(error("last_period")), "{scores:?}");
}

#[test]
fn renewals_keep_their_rhythm() {
    let mut random = random(53);
    let mut log = Log::new();
    for member in 0..400 {
        let first = random.random_range(0.0..100.0);
        let times = (0..).map(|month| first + 30.0 * f64::from(month)).take_while(|&time| time < 400.0);
        log.extend(times.map(|time| (member.to_string(), time + random.random_range(0.0..1.0), "renewed")));
    }
    let dir = trained(&csv(&log), "--end none");
    dir.write("fresh.csv", csv(&[310.0, 340.0, 370.0, 400.0].map(|time| ("new", time, "renewed"))));
    // A Poisson process of the same rate would expect half an event.
    let rows = ask(&dir, "value --history fresh.csv --reward renewed=1 --horizon 15");
    assert!(numbers(&rows, "value")[0] < 0.1, "{rows:?}");
}

/// A hundred days of machines that fail every 200 on average, and may also report every 8.
fn machines(count: u32, do_report: bool) -> String {
    let mut random = random(54);
    let mut log = Log::new();
    for machine in 0..count {
        let mut time = random.random_range(0.0..10.0);
        while time < 100.0 {
            let is_report = do_report && random.random_bool(0.96);
            log.push((machine.to_string(), time, if is_report { "report" } else { "failed" }));
            time += wait(&mut random, if do_report { 8.0 } else { 200.0 });
        }
    }
    csv(&log)
}

/// The mean chance of a failure within some time, over the true one.
fn share_of_truth(dir: &Workdir, within: f64) -> f64 {
    let rows = ask(dir, &format!("outcome --type failed --all --within {within}"));
    sum(&rows, "chance") / rows.len() as f64 / -(-within / 200.0).exp_m1()
}

#[test]
fn a_chance_goes_on_growing_past_the_time_that_the_log_shows() {
    let dir = trained(&machines(1500, true), "--tail open");
    // The log shows 75 ahead, by when the true chance is 31%. By 300 it is 78%.
    for within in [75.0, 150.0, 300.0] {
        assert_near(share_of_truth(&dir, within), 1.0, 0.25);
    }
}

#[test]
fn saying_that_no_sequence_ends_does_not_make_long_silences_final() {
    let log = machines(3000, false);
    let [declared, inferred] =
        ["--tail open --end none", "--tail open"].map(|flags| share_of_truth(&trained(&log, flags), 300.0));
    assert_near(declared, 1.0, 0.25);
    assert_eq!(declared, inferred);
}

#[test]
fn an_end_that_was_not_named_is_not_extended_past_the_time_that_the_log_shows() {
    let mut random = random(55);
    let mut log = Log::new();
    for case in 0..1000 {
        let first = random.random_range(0.0..100.0);
        let times = std::iter::successors(Some(first), |time| Some(time + wait(&mut random, 5.0)));
        // Each case takes a step of its own kind every 5 days, and the longest outlast the log.
        let steps = times
            .take(2 + case % 25)
            .zip("a b c d e f g h i j k l m n o p q r s t u v w x y z".split(' '))
            .take_while(|own| own.0 < 100.0);
        log.extend(steps.map(|(time, step)| (case.to_string(), time, step)));
    }
    let dir = trained(&csv(&log), "");
    let chance = |within: u32| sum(&ask(&dir, &format!("outcome --end --within {within}")), "chance");
    assert_near(chance(300) / chance(80), 1.0, 0.002);
    assert_contains(&warnings(&dir, "outcome --end --within 300").concat(), "may be too low for longer");
}
