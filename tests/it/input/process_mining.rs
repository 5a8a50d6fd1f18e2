//! XES and OCEL.

use serde_json::{Value, json};

use super::*;

fn xes_event(kind: &str, time: &str, more: &str) -> String {
    let kind = quick_xml::escape::escape(kind);
    format!(
        "<event>{more}<string key='concept:name' value='{kind}'><string key='concept:name' value='nested'/></string>
         <date key='time:timestamp' value='{time}'/></event>"
    )
}

/// With other keys that are named like a time, a type and a sequence.
pub fn xes(log: &[Event]) -> String {
    let rivals = "<date key='time' value='2001-01-01T00:00:00Z'/><string key='type' value='x'/><int key='sequence' value='1'/>";
    let mut xes =
        "<?xml version='1.0' encoding='UTF-8'?>\n<log><string key='concept:name' value='all'/>".to_owned();
    for (name, events) in cases(log) {
        xes += &format!("<trace><string key='concept:name' value='{name}'/>");
        xes.extend(events.iter().map(|event| xes_event(&event.kind, &event.time.to_string(), rivals)));
        xes += "</trace>";
    }
    xes + "</log>"
}

/// Every event has its ticket, and the first ten have a customer too.
fn links(log: &[Event], index: usize) -> Vec<(&str, &str)> {
    let customer = (index < 10).then_some((["ann", "bob"][index % 2], "customer"));
    customer.into_iter().chain([(log[index].sequence.as_str(), "ticket")]).collect()
}

fn objects(log: &[Event]) -> std::collections::BTreeMap<&str, &str> {
    (0..log.len()).flat_map(|index| links(log, index)).collect()
}

pub fn ocel_json(log: &[Event]) -> [String; 2] {
    let ids = |index| links(log, index).into_iter().map(|(id, _)| id);
    let first = |(index, event): (usize, &Event)| {
        let objects: Vec<_> = ids(index).collect();
        let time = event.time.to_string();
        (
            format!("e{index}"),
            json!({"ocel:activity": event.kind, "ocel:timestamp": time, "ocel:omap": objects, "ocel:vmap": {"cost": 5}}),
        )
    };
    let second = |(index, event): (usize, &Event)| {
        let objects: Value = ids(index).map(|id| json!({"objectId": id, "qualifier": "of"})).collect();
        let attributes = json!([{"name": "cost", "value": 5}]);
        json!({"id": index, "type": event.kind, "time": event.time.to_string(), "attributes": attributes, "relationships": objects})
    };
    let versions = [
        json!({
            "ocel:events": log.iter().enumerate().map(first).collect::<Value>(),
            "ocel:objects": objects(log).into_iter().map(|(id, kind)| (id, json!({"ocel:type": kind}))).collect::<Value>(),
        }),
        json!({
            "objectTypes": [{"name": "ticket"}, {"name": "customer"}],
            "objects": objects(log).into_iter().map(|(id, kind)| json!({"id": id, "type": kind})).collect::<Value>(),
            "events": log.iter().enumerate().map(second).collect::<Value>(),
        }),
    ];
    versions.map(|version| version.to_string())
}

pub fn ocel_sqlite(log: &[Event]) -> [Vec<u8>; 2] {
    let dir = Workdir::new();
    let first = Connection::open(dir.path("first")).unwrap();
    let schema = r#"BEGIN; CREATE TABLE events ("ocel:eid", "ocel:timestamp", "ocel:activity", cost);
        CREATE TABLE relations ("ocel:eid", "ocel:oid", "ocel:type")"#;
    first.execute_batch(schema).unwrap();
    let second = Connection::open(dir.path("second")).unwrap();
    let schema = "BEGIN; CREATE TABLE event (ocel_id, ocel_type); CREATE TABLE object (ocel_id, ocel_type);
        CREATE TABLE event_object (ocel_event_id, ocel_object_id); CREATE TABLE event_map_type (ocel_type, ocel_type_map)";
    second.execute_batch(schema).unwrap();
    for (index, Event { time, kind, .. }) in log.iter().enumerate() {
        let id = format!("e{index}");
        let table: String = kind.chars().filter(char::is_ascii_alphabetic).collect();
        first.execute("INSERT INTO events VALUES (?, ?, ?, 5)", (&id, time.to_string(), kind)).unwrap();
        second
            .execute_batch(&format!("CREATE TABLE IF NOT EXISTS event_{table} (ocel_id, ocel_time, cost)"))
            .unwrap();
        second
            .execute(&format!("INSERT INTO event_{table} VALUES (?, ?, 5)"), (&id, time.to_string()))
            .unwrap();
        second.execute("INSERT INTO event VALUES (?, ?)", (&id, kind)).unwrap();
        second.execute("INSERT INTO event_map_type VALUES (?, ?)", (kind, table)).unwrap();
        for (object, kind) in links(log, index) {
            first.execute("INSERT INTO relations VALUES (?, ?, ?)", (&id, object, kind)).unwrap();
            second.execute("INSERT INTO event_object VALUES (?, ?)", (&id, object)).unwrap();
        }
    }
    for object in objects(log) {
        second.execute("INSERT INTO object VALUES (?, ?)", object).unwrap();
    }
    first.execute_batch("COMMIT").and(second.execute_batch("COMMIT")).unwrap();
    ["first", "second"].map(|name| std::fs::read(dir.path(name)).unwrap())
}

#[test]
fn the_standard_keys_of_xes_win_and_metadata_of_any_size_is_skipped() {
    assert_has_the_events(xes(&LOG), &LOG);
    let metadata = format!(
        "<log><string key='all' value=''>{}</string>",
        format!("<int key='{}' value='1'/>", "k".repeat(1 << 20)).repeat(17)
    );
    assert_has_the_events(xes(&LOG[..50]).replace("<log>", &metadata), &LOG[..50]);
}

#[test]
fn each_trace_is_a_sequence_whatever_its_name() {
    let trace = |name: &str| format!("<trace>{name}{}</trace>", xes_event("a", "2024-01-01T09:00:00Z", ""));
    let name = "<string key='concept:name' value='same'/>";
    let dir = with_log(format!("<log>{}</log>", [name, name, "", ""].map(trace).concat()));
    assert_contains(&ingest(&dir, &[]), "name of an earlier one");
    assert_eq!(
        column(&dir, "SELECT name FROM log_sequence ORDER BY id"),
        ["same", "same (2)", "trace 3", "trace 4"]
    );
}

#[test]
fn the_lifecycle_joins_the_type_only_where_it_varies() {
    let types = |transitions: [&str; 2], flags: &[&str]| {
        let event = |transition| {
            xes_event(
                "pay",
                "2024-01-01T09:00:00Z",
                &format!("<string key='lifecycle:transition' value='{transition}'/>"),
            )
        };
        let dir = with_log(format!("<log><trace>{}</trace></log>", transitions.map(event).concat()));
        ingest(&dir, flags);
        column(&dir, "SELECT name FROM log_type ORDER BY id")
    };
    assert_eq!(types(["start", "complete"], &[]), ["pay/start", "pay/complete"]);
    assert_eq!(types(["complete", "COMPLETE"], &[]), ["pay"]);
    assert_eq!(types(["start", "complete"], &["--type", "concept:name"]), ["pay"]);
}

#[test]
fn an_object_type_of_an_ocel_log_gives_the_sequences() {
    for file in ocel_json(&LOG).map(String::into_bytes).into_iter().chain(ocel_sqlite(&LOG)) {
        let notes = assert_is_the_log(&file, &[]);
        assert_contains(&notes, "Each object of type \"ticket\" is a sequence");
        assert_contains(&notes, "--object-type");
        let dir = with_log(&file);
        assert_contains(&ingest(&dir, &["--object-type", "customer"]), "Left out 890 of 900");
        assert_eq!(column(&dir, "SELECT name || events FROM log_sequence ORDER BY id"), ["ann5", "bob5"]);
        dir.write("log.gz", text::gzip(&file));
        let costs = dir.rows(&["sql", "SELECT sum(cost) AS cost FROM f", "--attach", "f=log.gz"]);
        assert_eq!(costs[0]["cost"], 4500);
    }
}
