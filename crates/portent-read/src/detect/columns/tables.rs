//! Chooses among the tables of a database, a workbook or an archive.

use portent_core::error::{Error, Message, Result, message};

use super::{choose, find, names};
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
        return Err(
            Error::data(format!("{file} has no tables")).with_fix("check that this is the right file")
        );
    }
    let fix = fix
        .cloned()
        .unwrap_or(message!("give ‹query›, or ‹table› with one of {list}", list = listed(tables)));
    if let Some(asked) = asked {
        let missing = || Error::usage(format!("{file} has no table {}", quoted(asked))).with_fix(fix);
        return open(&tables[find(tables, asked).ok_or_else(missing)?]);
    }
    if let [only] = tables {
        return open(only);
    }
    // Any table with a date can be read as events of one type, so one with a type column comes first.
    let has_types = |table: &String| {
        let columns = open(table).and_then(|table| choose(file, &table, &Options::default()));
        columns.ok().map(|columns| !columns.kind.is_empty())
    };
    let ranks: Vec<Option<bool>> = tables.iter().map(has_types).collect();
    let highest = ranks.iter().flatten().max();
    let ranked = tables.iter().zip(&ranks).filter(|(_, rank)| highest.is_some() && rank.as_ref() == highest);
    let mut logs: Vec<&String> = ranked.map(|(table, _)| table).collect();
    if logs.len() != 1 {
        logs = tables.iter().filter(|table| names::names_a_log(&names::words(table))).collect();
    }
    match logs[..] {
        [only] => open(only),
        _ => Err(Error::data(format!("cannot tell which table of {file} holds the events")).with_fix(fix)),
    }
}
