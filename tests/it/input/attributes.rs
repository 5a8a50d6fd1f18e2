//! The other columns of a source.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};

use super::growth::{assert_counts_are_true, old_store};
use super::*;

fn kinds(dir: &Workdir) -> Vec<String> {
    column(dir, "SELECT name || ' ' || kind FROM log_attribute ORDER BY id")
}

fn details(dir: &Workdir) -> Vec<Value> {
    dir.rows(&["sql", "SELECT * FROM event_details ORDER BY time"])
}

#[test]
fn each_column_gets_its_kind_and_reads_back() {
    let row = |n: usize| {
        let team = ["red", "blue", ""][n % 3];
        let flag = ["Yes", "no"][n % 2];
        let [day, minute] = [n % 28 + 1, n % 60];
        format!(
            "c{},{},a,{team},\"$1,2{minute:02}.50\",{flag},{day}/01/2024 10:00,said thing {n},{:x}f,0{},{},{n},x{},\n",
            n % 7,
            1_700_000_000 + n,
            n * 7919,
            1000 + n % 4,
            110 + n % 5,
            n % 2,
        )
    };
    let rows: String = (0..120).map(row).collect();
    let dir = with_log(format!(
        "case,ts,activity,team,amount,paid,due,comment,token,area,resource,n,Type,empty\n{rows}"
    ));
    let notes = ingest(&dir, &["--type", "activity", "--timezone", "Asia/Tokyo"]);
    assert_contains(
        &notes,
        r#""amount" (number); "paid" (flag); "due" (time); "comment" (text); "token", "n" (id)"#,
    );
    assert_eq!(
        details(&dir)[1],
        json!({
            "sequence": "c1", "time": "2023-11-14T22:13:21.000000Z", "type": "a", "team": "blue", "amount": 1201.5,
            "paid": 0, "due": "2024-01-02T01:00:00.000000Z", "comment": "said thing 1", "token": "1eeff",
            "area": "01001", "resource": "111", "n": 1, "Type_2": "x1",
        })
    );
    assert_eq!(dir.rows(&["sql", "SELECT * FROM events LIMIT 1"])[0].as_object().unwrap().len(), 3);
}

#[test]
fn any_values_read_back_however_the_exports_overlap() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(5);
    let labels = ["\"; DROP", "a,b", "ü\n=1", "None", "7", "007"];
    let event = |time: usize| {
        let label = Some(labels[random.random_range(0..labels.len())]).filter(|_| random.random_bool(0.8));
        let amount =
            Some(f64::from(random.random_range(-9999..9999)) / 8.0).filter(|_| random.random_bool(0.8));
        json!({"sequence": format!("s{}", time % 9), "time": time, "type": "a", "the \"label\"": label, "amount": amount})
    };
    let log: Vec<Value> = (0..700).map(event).collect();
    let dir = Workdir::new();
    for (name, range) in [("one", 100..400), ("two", 0..200), ("three", 350..700)] {
        dir.write(name, log[range].iter().map(|event| format!("{event}\n")).collect::<String>());
    }
    dir.ok(&["ingest", "one", "--attributes", "none"]);
    assert!(kinds(&dir).is_empty());
    dir.ok(&["ingest", "two", "three", "one", "--attributes", "all"]);
    assert_eq!(details(&dir), log);
    assert_counts_are_true(&dir);
}

#[test]
fn a_value_stays_as_it_was_first_seen() {
    let dir = with_log("case,time,type,state,amount\na,1,x,open,\n");
    ingest(&dir, &[]);
    dir.write("log", "case,time,type,state,amount\na,1,x,closed,5\na,2,y,closed,n/a\n");
    assert_contains(&ingest(&dir, &[]), "got values of attributes: 1");
    assert_eq!(column(&dir, "SELECT state || ifnull(amount, '-') FROM event_details"), ["open5", "closed-"]);
    assert!(!ingest(&dir, &[]).contains("got values"));
}

#[test]
fn the_choice_and_the_kinds_are_remembered_and_can_be_changed() {
    let dir = with_log("case,time,type,size,room,secret\na,1,x,1,10,s\na,2,x,2,20,s\n");
    assert_contains(&dir.fails(2, &["ingest", "log", "--attributes", "size,colour"]), "\"colour\"");
    ingest(&dir, &["--attributes", "size,room:category"]);
    dir.write("more", "case,time,type,size,room,secret\na,3,x,XL,30,s\n");
    assert_contains(&dir.ok(&["ingest", "more"]).stderr, "\"size\" that are no number: 1, such as \"XL\"");
    assert_eq!(kinds(&dir), ["size number", "room category"]);
    assert_contains(&ingest(&dir, &["--attributes", "size:category,room:number"]), "from number to category");
    assert_eq!(column(&dir, "SELECT size || ' ' || room FROM event_details"), ["1 10", "2 20", "XL 30"]);
    assert_eq!(column(&dir, "SELECT typeof(room) FROM event_details"), ["integer", "integer", "text"]);
}

#[test]
fn a_column_that_is_filled_late_is_kept_and_a_decimal_comma_is_read() {
    let row = |n| format!("{n};a;1.00{},5;{}\n", n % 10, if n < 4500 { "" } else { "2,5" });
    let dir = with_log(format!("time;type;price;late\n{}", (0..4600).map(row).collect::<String>()));
    ingest(&dir, &[]);
    assert_eq!(column(&dir, "SELECT max(price) || ' ' || sum(late) FROM event_details"), ["1009.5 250.0"]);
}

#[test]
fn a_second_table_gives_each_sequence_its_values() {
    let dir = with_log("user,time,type,plan\nu,1,a,\nu,2,b,trial\nv,3,a,\nw,4,a,\n");
    dir.write("users.csv", "age,user,plan\n30,u,gold\n41,v,\n50,nobody,gold\n");
    assert_contains(&ingest(&dir, &["--sequence-attributes", "users.csv"]), "has no events: 1");
    let values = "SELECT ifnull(age, '-') || ifnull(plan, '-') FROM event_details ORDER BY time";
    assert_eq!(column(&dir, values), ["30gold", "30trial", "41-", "--"]);
    assert_contains(&dir.fails(2, &["status", "-o", "users.csv"]), "would overwrite a source");

    dir.write("twice.csv", "user,age\nu,1\nu,2\n");
    assert_contains(&dir.fails(1, &["ingest", "--sequence-attributes", "twice.csv"]), "line 3");
    dir.write("others.csv", "id,age\nx,1\n");
    assert_contains(&dir.fails(1, &["ingest", "--sequence-attributes", "others.csv"]), "--sequence-key");
    dir.write("users.csv", "id,age\nw,60\n");
    dir.ok(&["ingest", "--sequence-attributes", "users.csv"]);
    assert_eq!(column(&dir, values), ["30gold", "30trial", "41-", "60-"]);

    dir.ok(&["train", "--until", "pairwise"]);
    dir.ok(&["next", "--history", "log", "--sequence-attributes", "users.csv"]);
    assert_eq!(dir.rows(&["forget", "--source", "users.csv"])[0]["events"], 0);
    assert_eq!(kinds(&dir), ["plan category"]);
    assert_eq!(column(&dir, "SELECT name FROM log_category"), ["trial"]);
}

#[test]
fn the_second_table_may_lie_in_the_same_database() {
    let dir = Workdir::new();
    let script = "CREATE TABLE visits (user_id, time, action); INSERT INTO visits VALUES (1, 5, 'in'), (1, 6, 'out'), (2, 7, 'in');
                  CREATE TABLE users (id, city); INSERT INTO users VALUES (1, 'Oslo'), (2, 'Rome')";
    Connection::open(dir.path("log")).unwrap().execute_batch(script).unwrap();
    ingest(&dir, &["--sequence-attributes", "users"]);
    assert_eq!(column(&dir, "SELECT city FROM event_details ORDER BY time"), ["Oslo", "Oslo", "Rome"]);
}

#[test]
fn an_old_store_gains_attributes_and_no_events() {
    let dir = old_store();
    let log = stored(&dir);
    let rows = rows(&log, b',', |time| time.to_string()).replace('\n', ",red\n");
    dir.write("log", format!("sequence,time,type,team\n{rows}"));
    assert_eq!(dir.rows(&["ingest", "log"])[0]["added"], 0);
    assert_eq!(
        column(&dir, "SELECT count(*) FROM event_details WHERE team = 'red'"),
        [log.len().to_string()]
    );
}

#[test]
fn a_very_wide_file_and_a_very_long_value_are_read_with_a_note() {
    let header: String = (0..1200).map(|n| format!(",c{n}")).collect();
    let row = |time| format!("{time},a,{}{}\n", "é".repeat(40_000), ",x".repeat(1199));
    let dir = with_log(format!("time,type{header}\n{}{}", row(1), row(2)));
    let notes = ingest(&dir, &["--sequence", "none"]);
    assert_contains(&notes, "200 columns of log are left out: \"c1000\"");
    assert_contains(&notes, "cut at the limit of 64 KiB: 2");
    assert_eq!(dir.rows(&["ingest", "log"])[0]["added"], 0);
    assert_eq!(details(&dir)[0]["c999"], "x");
    dir.ok(&["forget", "--after", "1"]);
}
