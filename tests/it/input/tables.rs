//! Tables as people and programs leave them.

use super::*;

/// Columns padded to one width, under a rule and above a count.
pub fn aligned(log: &[Event]) -> String {
    let row = |case: &str, time: &str, kind: &str| format!("{case:<12} {time:<19} {kind}\n");
    let rows: String = log
        .iter()
        .map(|event| row(&event.sequence, &event.time.strftime("%F %T").to_string(), &event.kind))
        .collect();
    format!(
        "{}{}{rows}\n({} rows)\n",
        row("case", "time", "activity"),
        row("----", "----", "--------"),
        log.len()
    )
}

#[test]
fn rules_units_and_totals_are_no_events() {
    let plain = rows(&LOG, b',', |time| time.to_string());
    let bars = rows(&LOG, b'|', |time| format!(" {time} "));
    for (file, note) in [
        (format!("case,time,type\n-----,-----,-----\n{plain}"), ""),
        (format!("case,time,type\n[id],[UTC],[text]\n{plain}"), "line 2"),
        (format!("case,time,type,cost\n,,,$\n{}", plain.replace('\n', ",5\n")), "line 2"),
        (format!("case,time,type\n{plain}Total,,900\n"), "line 902"),
        (format!("case,time,type\n{plain},,\nGesamtsumme:,900,900\n"), "units or totals"),
        (format!(" case | time | type\n------+------+------\n{bars}(900 rows)\n"), "units or totals"),
        (aligned(&LOG), "spaces"),
        (format!("case,time,type,cost\n{},,,4500\n", plain.replace('\n', ",5\n")), "line 902"),
        (format!("case,time,type\n{plain}\nExported from the help desk\n"), "line 903"),
    ] {
        assert_contains(&assert_is_the_log(file, &[]), note);
    }
}

#[test]
fn an_event_may_be_named_like_a_total() {
    let dir = with_log("type,time\ntotal,2024-01-01\nsum,2024-01-02\nopen,2024-01-03\ntotal,2024-01-04\n");
    ingest(&dir, &[]);
    assert_eq!(column(&dir, "SELECT type FROM events ORDER BY time"), ["total", "sum", "open", "total"]);
}

#[test]
fn single_spaces_part_columns_too() {
    let dir =
        with_log("case time activity\nc1 2024-01-01 09:00:00 \"sent mail\"\nc1 2024-01-01 10:00:00 paid\n");
    ingest(&dir, &[]);
    assert_eq!(
        column(&dir, "SELECT substr(time, 12, 5) || type FROM events"),
        ["09:00sent mail", "10:00paid"]
    );
}

#[test]
fn a_data_row_is_never_the_header() {
    for file in [
        "ts,event,user\n1711402200,login,u1\n1711402300,view,u1\n1711402400,date,u1\n1711402500,view,u2\n",
        "ts,event,user\n1711402200,time,u1\n1711402300,timestamp,u1\n1711402400,date,u1\n1711402500,time,u2\n",
        "2024-01-01,time\n2024-01-02,view\n2024-01-03,date\n2024-01-04,view\n",
    ] {
        let dir = with_log(file);
        ingest(&dir, &[]);
        assert_eq!(column(&dir, "SELECT count(*) FROM events"), ["4"], "{file}");
    }
}

#[test]
fn a_failed_download_is_called_what_it_is() {
    assert_refused("\n<!DOCTYPE html>\n<html><body>Sign in</body></html>", &["HTML", "raw file"]);
    assert_refused("version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 9\n", &["Git LFS"]);
}

#[test]
fn columns_may_be_set_to_the_right_as_pandas_prints_them() {
    let dir = with_log(
        "   case           timestamp     activity\n\
         9    C9 2024-03-04 08:00:00    new order\n\
         10  C10 2024-03-04 09:00:00  in progress\n",
    );
    ingest(&dir, &[]);
    assert_eq!(
        column(&dir, "SELECT sequence || substr(time, 11, 3) || type FROM events ORDER BY time"),
        ["C9T08new order", "C10T09in progress"]
    );
}
