//! CSV and JSON as people save them.

use std::io::Write;

use serde_json::{Value, json};

use super::*;

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn objects(log: &[Event]) -> Vec<Value> {
    let object = |event: &Event| json!({"case": {"id": event.sequence}, "tags": [1], "ts": event.time.as_millisecond(), "event": event.kind});
    log.iter().map(object).collect()
}

pub fn json_lines(log: &[Event]) -> String {
    objects(log).iter().map(|object| format!("{object}\n")).collect()
}

#[test]
fn every_encoding_gives_the_same_names() {
    let text = csv(&LOG);
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let marked = format!("\u{feff}{text}");
    assert_is_the_log(&marked, &[]);
    assert_is_the_log(utf16(&marked, u16::to_le_bytes), &[]);
    assert_is_the_log(utf16(&marked, u16::to_be_bytes), &[]);
    assert_is_the_log(utf16(&text, u16::to_le_bytes), &[]);
    assert_contains(&assert_is_the_log(encoding_rs::WINDOWS_1252.encode(&text).0, &[]), "windows-1252");
}

#[test]
fn another_code_page_is_asked_for() {
    let bytes = encoding_rs::WINDOWS_1251.encode("time,type\n1,открыт\n").0;
    assert_refused(&bytes, &["line 2", "--encoding"]);
    assert_refused([b"time,type\n1,\xff\n", "2,café\n".as_bytes()].concat(), &["line 2", "--encoding"]);
    let dir = with_log(bytes);
    ingest(&dir, &["--encoding", "windows-1251"]);
    assert_eq!(column(&dir, "SELECT type FROM types"), ["открыт"]);
}

#[test]
fn every_layout_gives_the_same_events() {
    let plain = |delimiter| rows(&LOG, delimiter, |time| time.to_string());
    let decimal_commas = rows(&LOG, b';', |time| format!("{},0", time.as_second()));
    for file in [
        format!("Case ID\tTIMESTAMP\tEventType\n{}", plain(b'\t')),
        format!("sequence|time|type\n{}", plain(b'|')).replace('\n', "\r"),
        format!("sep=;\r\nsequence;time;type\r\n{decimal_commas}"),
        format!("Tickets,,\nExported,2024-01-01,\n\n,,\n sequence , time , type \n\n{},,\n\n", plain(b',')),
        format!("sequence,time,type,remark\n{}", plain(b',')),
        format!("sequence,time,type\n{}", rows(&LOG, b',', |time| format!("  {time} ")).trim_end()),
        csv(&LOG[..100]) + &csv(&LOG[100..]),
        format!("```csv\n{}```\n", csv(&LOG)),
    ] {
        assert_is_the_log(file, &[]);
    }
    assert_is_the_log(plain(b','), &["--sequence", "column1", "--type", "column3"]);
}

#[test]
fn csv_and_json_give_the_same_events_compressed_or_not() {
    let array = serde_json::to_string_pretty(&objects(&LOG)).unwrap();
    let wrapped = json!({"version": 1, "events": objects(&LOG), "more": false}).to_string();
    let one_after_another = objects(&LOG).iter().map(|object| format!("{object:#}\n")).collect();
    for file in [csv(&LOG), json_lines(&LOG), array, wrapped, one_after_another] {
        assert_is_the_log(&file, &[]);
        assert_is_the_log(gzip(file.as_bytes()), &[]);
        assert_is_the_log(zstd::encode_all(file.as_bytes(), 1).unwrap(), &[]);
    }
}

#[test]
fn standard_input_is_a_source() {
    let dir = Workdir::new();
    assert_eq!(dir.run_with_input(&["ingest", "-"], &gzip(csv(&LOG).as_bytes())).code, Some(0));
    assert_holds_the_log(&dir);
}

#[test]
fn our_own_output_reads_back() {
    let dir = with_log("sequence,time,type\n007,0.1,=1+1\n007,1e-7,x'); DROP TABLE events;--\n");
    ingest(&dir, &[]);
    for file in ["out.csv", "out.json", "out.jsonl", "out.parquet"] {
        dir.ok(&["sql", "SELECT * FROM events", "-o", file]);
        let again = dir.rows(&["ingest", file]);
        assert_eq!((&again[0]["known"], &again[0]["added"]), (&json!(2), &json!(0)), "{file}");
    }
}

#[test]
fn a_bad_row_is_named_by_its_line() {
    assert_refused(
        "time,type\r\n1,a\r\n\r\n2,\"b\r\nc\"\r\nsoon,d\r\n",
        &["line 6", "\"soon\"", "--skip-bad"],
    );
    assert_refused("time,type\n1,a\n2,b,c\n3,a\n", &["line 3", "3 fields"]);
    assert_refused("time,type\n1,a\n2,\n", &["line 3", "type", "empty"]);
    assert_refused("time,type\n1,a\n2,\"b\n3,c\n", &["line 3", "never closed"]);
    assert_refused(gzip(b"time,type,user\n1,a,x\n2,a,x\n3,b"), &["line 4", "ends"]);
    assert_refused("{\"time\":1,\"type\":\"a\"}\n\n{\"time\":2,\n", &["line 3", "not JSON"]);
}

#[test]
fn skipped_rows_are_counted_and_shown() {
    let notes =
        assert_is_the_log(csv(&LOG) + "x,soon,a\nx,,a\nx,2024-01-01,\nx,2024-01-01,a,b\n", &["--skip-bad"]);
    assert_contains(&notes, "Skipped 4 rows");
    assert_contains(&notes, "line 902: the time \"soon\"");
}
