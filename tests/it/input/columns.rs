//! Which columns are chosen, and when the user is asked.

use super::*;

/// A file with this header, whose rows `row` makes from their number.
fn file(header: &str, row: impl Fn(usize) -> String) -> String {
    (0..100).fold(format!("{header}\n"), |file, number| file + &row(number) + "\n")
}

#[test]
fn the_choice_is_by_name_and_content_and_is_told() {
    let row = |n: usize| format!("{n},{},{},{n},{}", n % 3, n % 10, n + 5);
    let notes =
        ingest(&with_log(file("event_id,alarm_id,device_id,start_timestamp,end_timestamp", row)), &[]);
    assert_contains(
        &notes,
        r#"time from "start_timestamp" (plain numbers), type from "alarm_id", sequence from "device_id""#,
    );

    let row = |n| format!("p{},2024-01-01T10:{:02},k{}", n % 20, n % 60, n % 3);
    let notes = ingest(&with_log(file("x,y,z", row)), &[]);
    assert_contains(&notes, r#"type from "z", sequence from "x""#);
}

#[test]
fn the_finest_time_is_chosen_over_a_day_or_a_duration() {
    for (header, row, chosen) in [
        ("date,time", "2024-01-01,1704103200", r#""time" (seconds"#),
        ("date,start_time", "2024-01-01,2024-01-01 10:00", r#""start_time" (dates"#),
        ("time,timestamp", "0.25,1704103200000", r#""timestamp" (milliseconds"#),
        ("day,clock", "2024-01-01,10:00", r#""day" and "clock""#),
        ("date,response_time", "2024-01-01,12", r#""date" (dates"#),
    ] {
        let notes = ingest(&with_log(format!("{header},type\n{row},a\n")), &[]);
        assert_contains(&notes, &format!("time from {chosen}"));
    }
}

#[test]
fn equal_candidates_are_listed() {
    let row = |n| format!("{n},{},{},{}", n % 3, n % 7, n % 11);
    assert_refused(file("time,type,user_id,session_id", row), &["--sequence", "\"user_id\", \"session_id\""]);
    assert_refused(file("time,event,action,user", row), &["--type", "\"event\", \"action\""]);
    assert_refused(file("a,b,c,d", row), &["--time"]);
    let message = with_log(file("time,type,b,c", row)).fails(2, &["ingest", "log", "--type", "kind"]);
    assert_contains(&message, r#"no column "kind""#);
}

#[test]
fn several_columns_make_one_name() {
    let dir = with_log("time,verb,state,site,desk\n1,pay,ok,north,4\n");
    ingest(&dir, &["--type", "verb,State", "--sequence", "site,desk"]);
    assert_eq!(column(&dir, "SELECT sequence || ' ' || type FROM events"), ["north/4 pay/ok"]);
}

#[test]
fn a_nearly_unique_type_is_called_out() {
    let messages = file("time,message", |n| format!("{n},request-{n}"));
    assert_refused(&messages, &["nearly unique", "--type"]);
    assert_contains(&ingest(&with_log(messages), &["--type", "message"]), "nearly unique");
}

#[test]
fn an_empty_type_points_to_the_flag_that_chooses_another_column() {
    assert_refused("time,state\n1,\n2,a\n3,a\n", &["\"state\", is empty", "--type", "--skip-bad"]);
}
