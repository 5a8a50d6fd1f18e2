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
use super::keyed::Keyed;
use crate::files::names::rotated_log;
use crate::files::text::Text;
use crate::options::FileOptions;
use crate::table::{RawTable, Value, quoted};
pub(super) use entries::without_controls;
pub(super) use header::SEVERITIES;
use logfmt::Logfmt;
use pattern::PatternLog;
pub(super) use plain::{Evidence, PlainLog};

pub(super) const LINE: &str = "line";
pub(super) const MESSAGE: &str = "message";
const TIME: &str = "time";

/// How many lines are looked at to learn a log's layout.
const LINES: usize = 1000;

/// A file's first lines that hold anything, as they will be read.
pub(super) struct FirstLines<'a>(Vec<Cow<'a, str>>);

impl<'a> FirstLines<'a> {
    pub fn of(head: &'a str) -> Self {
        Self(head.lines().map(without_controls).filter(|line| !line.trim().is_empty()).take(LINES).collect())
    }

    fn lines(&self) -> Vec<&str> {
        self.0.iter().map(|line| &**line).collect()
    }

    /// The log that a pattern describes: the one given, or the one remembered if it fits.
    pub fn by_pattern(&self, text: &Text, options: &FileOptions) -> Result<Option<Box<dyn RawTable>>> {
        let Some(pattern) = options.pattern_of_lines() else { return Ok(None) };
        match PatternLog::open(text, &pattern, &self.lines()) {
            Err(_) if options.pattern.is_none() => Ok(None),
            log => Ok(Some(Box::new(log?))),
        }
    }

    /// Refuses a file that is named like a log and holds sentences, but no times that we know.
    pub fn refuse_undated(&self, file: &str) -> Result<()> {
        let is_sentence = |line: &Cow<str>| {
            line.split_whitespace().count() >= 3 && !line.split([' ', ',', ';', '|', '\t']).any(is_date)
        };
        if !(rotated_log(file).is_some_and(|log| log.ends_with(".log"))
            && layout::mostly(&self.0, is_sentence))
        {
            return Ok(());
        }
        Err(Error::data(format!(
            "the lines of {file} have no date and time that portent knows, as in {}",
            quoted(&self.0[0])
        ))
        .with_fix(
            "if they have one, give a ‹pattern› with a group such as (?<time>\\S+), and its ‹time_format›",
        ))
    }

    pub fn as_logfmt(&self, text: &Text) -> Result<Option<Box<dyn RawTable>>> {
        Logfmt::find(text, &self.lines()).map(|log| Ok(Box::new(Keyed::open(log)?) as _)).transpose()
    }

    pub fn as_plain_log(&self, text: &Text, options: &FileOptions) -> Option<PlainLog> {
        PlainLog::find(text, &self.lines(), options.usual.header.as_deref())
    }
}

fn text_value(text: &str) -> Value<'_> {
    if text.is_empty() { Value::Null } else { Value::Text(text.into()) }
}
