//! JSON, wherever it keeps its events.

use serde_json::{Map, Value, json};

use super::*;

fn object(event: &Event) -> Value {
    json!({"case_id": event.sequence, "time": event.time.to_string(), "activity": event.kind})
}

fn steps(events: &[&Event]) -> Vec<Value> {
    events.iter().map(|event| json!({"at": event.time.to_string(), "status": event.kind})).collect()
}

/// The log in each shape, as APIs, pandas and point-process libraries write it.
pub fn shapes(log: &[Event]) -> Vec<String> {
    let objects: Vec<Value> = log.iter().map(object).collect();
    let names = ["case_id", "time", "activity"];
    let by_index = |value: &dyn Fn(&Value) -> Value| -> Value {
        objects.iter().enumerate().map(|(index, row)| (index.to_string(), value(row))).collect()
    };
    let arrays: Vec<Value> = objects.iter().map(|row| json!(names.map(|name| &row[name]))).collect();
    let cases = cases(log);
    let nested: Vec<Value> = (cases.iter())
        .map(|(id, events)| json!({"history": steps(events), "id": id, "created": "2020-01-01", "tags": [{"name": "x"}]}))
        .collect();
    let lists = cases.iter().map(|(id, events)| {
        let times: Vec<String> = events.iter().map(|event| event.time.to_string()).collect();
        let types: Vec<&String> = events.iter().map(|event| &event.kind).collect();
        format!("{}\n", json!({"case": id, "time": times, "type": types}))
    });
    let documents = [
        json!({"errors": [], "users": [{"id": 1}, {"id": 2}], "data": {"page": {"items": objects}}}),
        json!({"tickets": nested}),
        cases.iter().map(|(id, events)| (*id, json!(steps(events)))).collect(),
        names.into_iter().map(|name| (name, by_index(&|row| row[name].clone()))).collect(),
        names
            .into_iter()
            .map(|name| (name, objects.iter().map(|row| row[name].clone()).collect::<Value>()))
            .collect(),
        by_index(&Value::clone),
        json!({"data": {"events": {"edges": objects.iter().map(|row| json!({"node": row})).collect::<Value>()}}}),
        json!({"columns": ["case_id", "activity"], "index": objects.iter().map(|row| row["time"].clone()).collect::<Value>(),
    "data": objects.iter().map(|row| json!([row["case_id"], row["activity"]])).collect::<Value>()}),
        json!({"monday": objects[..10], "tuesday": objects[10..]}),
        json!({"columns": names, "index": (0..log.len()).collect::<Vec<_>>(), "data": arrays}),
        json!({"schema": {"fields": names.map(|name| json!({"name": name, "type": "string"}))}, "data": objects}),
    ];
    let pages = objects.chunks(100).map(|page| format!("{}\n", json!({"next": "more", "results": page})));
    let lines = [nested.iter().map(|case| format!("{case}\n")).collect(), lists.collect(), pages.collect()];
    documents.iter().map(Value::to_string).chain(lines).collect()
}

#[test]
fn every_shape_gives_the_same_events() {
    for file in shapes(&LOG) {
        assert_has_the_events(file, &LOG);
    }
}

#[test]
fn lists_with_no_id_are_a_sequence_each() {
    let case = |times: &[f64]| json!({"dim_process": 2, "time_since_start": times, "type_event": vec![1; times.len()]});
    let dir = with_log(json!([case(&[0.0, 1.5]), case(&[0.0, 2.0, 2.5])]).to_string());
    ingest(&dir, &[]);
    assert_eq!(
        column(&dir, "SELECT count(*) || ' ' || max(time) FROM events GROUP BY sequence"),
        ["2 1.5", "3 2.5"]
    );
    assert_refused(
        "{\"time\": [1, 2], \"type\": [1, 1]}\n{\"time\": [1, 2, 3], \"type\": [1, 1, 2]}\n{\"time\": [1, 2], \"type\": [1]}\n",
        &["line 3", "differ in length"],
    );
}

#[test]
fn other_rows_with_times_are_named_and_can_be_asked_for() {
    let logins = json!([{"when": 1, "who": "ann", "what": "in"}, {"when": 2, "who": "ann", "what": "out"}]);
    let file = json!({"logins": logins, "tickets": LOG.iter().map(object).collect::<Value>()}).to_string();
    assert_contains(&assert_is_the_log(&file, &[]), "\"logins\"");
    let dir = with_log(&file);
    ingest(&dir, &["--table", "logins"]);
    assert_eq!(column(&dir, "SELECT type FROM events"), ["in", "out"]);
}

#[test]
fn long_numeric_ids_stay_distinct() {
    let ids =
        ["100000000000000000000001", "100000000000000000000002", "9007199254740992.0", "9007199254740993.0"];
    let dir = with_log(ids.map(|id| format!("{{\"time\": 1, \"type\": \"a\", \"case\": {id}}}\n")).concat());
    ingest(&dir, &[]);
    assert_eq!(
        column(&dir, "SELECT name FROM log_sequence ORDER BY id"),
        ids.map(|id| id.trim_end_matches(".0"))
    );
}

#[test]
fn a_long_key_over_many_fields_is_left_out_with_a_note() {
    let fields: Map<String, Value> = (0..50_000).map(|field| (field.to_string(), json!(1))).collect();
    let wide = json!({"time": 2, "type": "a", "k".repeat(200_000): fields});
    let dir = with_log(format!("{{\"time\": 1, \"type\": \"a\"}}\n{wide}\n"));
    let outcome = run_with_little_memory(&dir, &["ingest", "log"]);
    assert_contains(&outcome, "Left out fields");
    assert_eq!(column(&dir, "SELECT count(*) FROM events"), ["2"]);
}
