//! The track record of saved questions.

use super::desk::{self, Ticket, stamp, ticket_of};
use super::*;
use crate::harness::{assert_contains, numbers};

/// Trains every second night from day 30 to day 44. Returns each night's answer, and the warnings of the last.
fn nights(dir: &Workdir, tickets: &[Ticket]) -> (Vec<Vec<Value>>, Vec<String>) {
    desk::ingest(dir, tickets, 30.0);
    dir.ok(&words("questions add soon outcome --type closed --within 2d"));
    dir.ok(&words("questions add load totals --horizon 2d --type closed"));
    let night = |day: u32| {
        desk::ingest(dir, tickets, day.into());
        dir.ok(&words("train --end closed"));
        ask(dir, "outcome --question soon")
    };
    ((30..=44).step_by(2).map(night).collect(), warnings(dir, "outcome --question soon"))
}

#[test]
fn the_record_holds_each_nights_answers_scores_them_by_what_came_and_forgets() {
    let (dir, tickets) = (Workdir::new(), desk::tickets(44, 33));
    let (answers, said) = nights(&dir, &tickets);
    assert!(said.is_empty(), "{said:?}");
    let dates = ask(&dir, "track soon --dates");
    let of_totals = ask(&dir, "track load --dates");
    assert_eq!(
        (dates.len(), &dates[7]["rows"], &dates[7]["pending"]),
        (8, &0.into(), &answers[7].len().into())
    );
    for (index, rows) in answers[..7].iter().enumerate() {
        let day = 30.0 + 2.0 * index as f64;
        let has_closed = |ticket: &Ticket| day < ticket.closed && ticket.closed <= day + 2.0;
        let given = |row: &Value| {
            row[if has_closed(ticket_of(&tickets, row)) { "chance" } else { "risk" }].as_f64().unwrap()
        };
        let recorded = |column| dates[index][column].as_f64().unwrap();
        assert_eq!(
            dates[index]["observed"],
            rows.iter().filter(|row| has_closed(ticket_of(&tickets, row))).count() as f64
        );
        assert_near(recorded("expected"), numbers(rows, "chance").iter().sum(), 1e-9);
        assert_near(
            recorded("log_loss"),
            -rows.iter().map(|row| given(row).ln()).sum::<f64>() / recorded("rows"),
            1e-9,
        );
        assert_eq!(of_totals[index]["observed"], tickets.iter().filter(|own| has_closed(own)).count() as f64);
    }
    let whole = ask(&dir, "track soon");
    assert!(
        numbers(&whole, "log_loss") < numbers(&whole, "baseline_log_loss")
            && numbers(&whole, "auc")[0] > 0.55
    );
    dir.ok(&["train"]);
    assert_eq!(ask(&dir, "track soon"), whole, "a second run on one night adds nothing");

    let name = answers[0][0]["sequence"].as_str().unwrap();
    let listed = answers[..7].iter().flatten().filter(|row| row["sequence"] == name).count();
    dir.ok(&["forget", "--sequence", name]);
    assert_eq!(numbers(&ask(&dir, "track soon"), "rows")[0], numbers(&whole, "rows")[0] - listed as f64);
    dir.ok(&["forget", "--after", &stamp(35.0)]);
    let left = ask(&dir, "track soon --dates");
    assert_eq!((left.len(), &left[2]["rows"]), (3, &0.into()), "day 34 can no longer be scored");
}

#[test]
fn answers_name_the_question_once_its_record_is_off() {
    let (dir, mut tickets) = (Workdir::new(), desk::tickets(44, 34));
    for ticket in tickets.iter_mut().filter(|own| own.closed > 38.0) {
        let from = ticket.opened.max(38.0);
        ticket.closed = from + 12.0 * (ticket.closed - from);
    }
    let is_named =
        |said: Vec<String>| said.iter().any(|line| line.contains("\"soon\"") && line.contains("too high"));
    assert!(is_named(nights(&dir, &tickets).1));
    for line in ["outcome --type closed --within 48h", "track", "train", "drivers --question soon"] {
        assert!(is_named(warnings(&dir, line)), "{line}");
    }
    assert!(!is_named(warnings(&dir, "outcome --type closed --within 3d")));
    assert_contains(&dir.ok(&words("report --question soon")).stdout, "has been off lately");
}
