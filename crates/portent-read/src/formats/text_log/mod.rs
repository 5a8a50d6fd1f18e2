//! Raw text logs: lines with a time somewhere, perhaps a header, and a message.

mod access;
mod entries;
mod header;
mod layout;
mod logfmt;
mod pattern;
mod plain;
mod timestamp;

use std::borrow::Cow;

use portent_core::error::{Error, Result};

use super::cells::is_date;
use crate::files::names::rotated_log;
use crate::table::quoted;
pub(super) use entries::without_controls;
pub(super) use header::SEVERITIES;
pub(super) use logfmt::Logfmt;
pub(super) use pattern::PatternLog;
pub(super) use plain::{Evidence, PlainLog};

pub(super) const LINE: &str = "line";
pub(super) const MESSAGE: &str = "message";
const TIME: &str = "time";

/// How many lines are looked at to learn a log's layout.
const LINES: usize = 1000;

/// A file's first lines that hold anything, as they will be read.
pub(super) fn first_lines(head: &str) -> Vec<Cow<'_, str>> {
    head.lines().map(without_controls).filter(|line| !line.trim().is_empty()).take(LINES).collect()
}

/// Refuses a file that is named like a log and holds sentences, but no times that portent knows.
pub(super) fn refuse_undated(lines: &[&str], file: &str) -> Result<()> {
    let is_sentence = |line: &&str| {
        line.split_whitespace().count() >= 3 && !line.split([' ', ',', ';', '|', '\t']).any(is_date)
    };
    if !(rotated_log(file).is_some_and(|log| log.ends_with(".log")) && layout::mostly(lines, is_sentence)) {
        return Ok(());
    }
    let fault =
        format!("the lines of {file} have no date and time that portent knows, as in {}", quoted(lines[0]));
    let fix = "if they have one, give a ‹pattern› with a group such as (?<time>\\S+), and its ‹time_format›";
    Err(Error::data(fault).with_fix(fix))
}
