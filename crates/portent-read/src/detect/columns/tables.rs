//! Chooses among the tables of a database, a workbook or an archive.

use portent_core::error::{Error, Message, Result, message};

use super::{best, choose, find, names};
use crate::options::Options;
use crate::table::{RawTable, listed, quoted};

/// Opens the table asked for, the only one, or the only one that looks like a log. `fix` says how to choose, if
/// the file is no database.
pub(crate) fn choose_table<T: RawTable>(
    file: &str,
    tables: &[String],
    asked: Option<&str>,
    fix: Option<&Message>,
    open: impl Fn(&str) -> Result<T>,
) -> Result<T> {
    if tables.is_empty() {
        let fix = "check that this is the right file";
        return Err(Error::data(format!("{file} has no tables")).with_fix(fix));
    }
    let usual_fix = message!("give ‹query›, or ‹table› with one of {list}", list = listed(tables));
    let fix = fix.unwrap_or(&usual_fix);
    if let Some(asked) = asked {
        let missing = || Error::usage(format!("{file} has no table {}", quoted(asked))).with_fix(fix);
        return open(&tables[find(tables, asked).ok_or_else(missing)?]);
    }
    if let [only] = tables {
        return open(only);
    }
    // Any table with a date can be read as events of one type, so one with a type column comes first.
    let rank = |table: &String| {
        let columns = open(table).and_then(|table| choose(file, &table, &Options::default()));
        columns.ok().map(|columns| columns.kind.is_empty())
    };
    let mut logs = best(tables, rank, |_, _| false);
    if logs.len() != 1 {
        let is_log =
            |table: &&String| names::is_one_of(&names::words(table), "events,event,event log,log,logs");
        logs = tables.iter().filter(is_log).collect();
    }
    match logs[..] {
        [only] => open(only),
        _ => Err(Error::data(format!("cannot tell which table of {file} holds the events")).with_fix(fix)),
    }
}
