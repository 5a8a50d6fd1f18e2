//! Each sequence's own limit, and the options that narrow and widen a list.

use super::desk::{self, day_of, mean_days, mean_error, ticket_of};
use super::*;
use crate::harness::{assert_contains, numbers, texts};

#[test]
fn a_due_date_sets_each_limit_although_the_model_does_not_read_it() {
    let (dir, tickets) = desk::learned();
    let read = ask(&dir, "attributes").into_iter().filter(|row| row["used"] == true).collect::<Vec<_>>();
    assert_eq!(texts(&read, "attribute"), ["priority"]);
    let rows = ask(&dir, "outcome --type closed --due due_at");
    assert!(mean_error(tickets, &rows, |ticket| ticket.due - 100.0) < 0.04);
    for row in &rows {
        let due = ticket_of(tickets, row).due;
        assert_near(day_of(&row["due"]), due, 1e-4);
        assert_near(row["risk"].as_f64().unwrap() + row["chance"].as_f64().unwrap(), 1.0, 1e-12);
        assert_eq!(row["status"], if due < 100.0 { "missed" } else { "pending" });
    }
    assert_contains(&dir.fails(2, &words("outcome --type closed --due team")), "holds no times");
}

#[test]
fn each_value_has_its_own_deadline_and_a_value_without_one_is_reported() {
    let (dir, tickets) = desk::learned();
    let rows = ask(&dir, "outcome --type closed --deadline-by priority high=2d low=8d");
    assert!(mean_error(tickets, &rows, |own| own.opened + 2.0 * mean_days(own.priority) - 100.0) < 0.04);
    assert_eq!(rows, ask(&dir, "outcome --type closed --deadline-by priority *=8d high=2d"));
    assert_contains(
        &warnings(&dir, "outcome --type closed --deadline-by priority high=2d")[0],
        "no deadline: \"low\"",
    );
}

#[test]
fn where_keeps_just_the_matching_rows_and_show_adds_their_values() {
    let (dir, tickets) = desk::learned();
    let mut all = ask(&dir, "outcome --type closed --within 1d --show team,priority");
    assert!(all.iter().all(|row| row["team"] == ticket_of(tickets, row).team));
    all.retain(|row| row["team"] == "red" && row["priority"] == "low");
    assert!(!all.is_empty());
    assert_eq!(
        ask(&dir, "outcome --type closed --within 1d --show team,priority --where team=red priority=low"),
        all
    );
    assert!(
        texts(&ask(&dir, "next --where team=blue --show team"), "team").iter().all(|&team| team == "blue")
    );
    assert_contains(&warnings(&dir, "outcome --type closed --where team=rde")[0], "team = \"rde\"");
}

#[test]
fn miss_lists_the_highest_risk_first_and_marks_what_is_all_but_lost() {
    let (dir, _) = desk::learned();
    let question = "outcome --type closed --deadline 1d --miss";
    let pending: Vec<Value> =
        ask(&dir, question).into_iter().filter(|row| row["status"] == "pending").collect();
    let risks = numbers(&pending, "risk");
    assert!(risks.is_sorted_by(|a, b| a >= b));
    let shown = dir.ok(&words(question)).stdout;
    let lost = risks.iter().filter(|&&risk| risk >= 0.95).count();
    assert_eq!((shown.matches("all but lost").count(), lost > 0), (lost, true), "{shown}");
}
