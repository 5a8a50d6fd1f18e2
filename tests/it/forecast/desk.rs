//! A help desk whose waits are exponential, so that the chance of closing depends only on the time left.

use super::*;

pub const DAY: f64 = 86_400.0;

/// The time this many days after Monday, 1 January 2024.
pub fn stamp(day: f64) -> String {
    jiff::Timestamp::from_second(1_704_067_200 + (day * DAY).round() as i64).unwrap().to_string()
}

/// The days from that Monday to a time in a row.
pub fn day_of(time: &Value) -> f64 {
    (time.as_str().unwrap().parse::<jiff::Timestamp>().unwrap().as_second() - 1_704_067_200) as f64 / DAY
}

pub struct Ticket {
    pub opened: f64,
    pub closed: f64,
    pub priority: &'static str,
    pub team: &'static str,
    pub due: f64,
}

/// The mean days until a ticket closes.
pub fn mean_days(priority: &str) -> f64 {
    if priority == "high" { 1.0 } else { 4.0 }
}

/// Thirty tickets a day. The sequence `cN` has the index N.
pub fn tickets(days: u32, seed: u64) -> Vec<Ticket> {
    let mut random = random(seed);
    let ticket = |number: u32| {
        let opened = (f64::from(number) + random.random::<f64>()) / 30.0;
        let priority = ["high", "low"][random.random_range(0..2)];
        let team = ["red", "blue"][random.random_range(0..2)];
        let due = opened + [2.0, 5.0, 10.0][random.random_range(0..3)];
        Ticket { opened, closed: opened + wait(&mut random, mean_days(priority)), priority, team, due }
    };
    (0..30 * days).map(ticket).collect()
}

/// The ticket that a row is about.
pub fn ticket_of<'t>(tickets: &'t [Ticket], row: &Value) -> &'t Ticket {
    &tickets[row["sequence"].as_str().unwrap()[1..].parse::<usize>().unwrap()]
}

/// Ingests the export that was taken on this day.
pub fn ingest(dir: &Workdir, tickets: &[Ticket], day: f64) {
    let mut text = "sequence,time,type,priority,team,due_at\n".to_owned();
    for (number, Ticket { opened, closed, priority, team, due }) in tickets.iter().enumerate() {
        for (time, kind) in [(opened, "opened"), (closed, "closed")].into_iter().filter(|own| *own.0 <= day) {
            text += &format!("c{number},{},{kind},{priority},{team},{}\n", stamp(*time), stamp(*due));
        }
    }
    dir.write("log.csv", text);
    dir.ok(&["ingest", "log.csv", "--as-of", &stamp(day)]);
}

/// The mean distance of the rows' chances from the truth, given the days that each ticket has left.
pub fn mean_error(tickets: &[Ticket], rows: &[Value], left: impl Fn(&Ticket) -> f64) -> f64 {
    let error = |row: &Value| {
        let ticket = ticket_of(tickets, row);
        (row["chance"].as_f64().unwrap() + (-left(ticket).max(0.0) / mean_days(ticket.priority)).exp_m1())
            .abs()
    };
    assert!(rows.len() > 20, "{rows:?}");
    rows.iter().map(error).sum::<f64>() / rows.len() as f64
}

/// A hundred days of tickets, and a store that has learned them.
pub fn learned() -> (Workdir, &'static [Ticket]) {
    static DESK: LazyLock<(Vec<u8>, Vec<Ticket>)> = LazyLock::new(|| {
        let (dir, tickets) = (Workdir::new(), tickets(100, 31));
        ingest(&dir, &tickets, 100.0);
        dir.ok(&words("train --end closed"));
        (std::fs::read(dir.path("portent.db")).unwrap(), tickets)
    });
    let dir = Workdir::new();
    dir.write("portent.db", &DESK.0);
    (dir, &DESK.1)
}
