//! The answer to a question: one table.

use std::fmt;

use super::Time;
use crate::error::Code;
use crate::output::render::{Format, Style, paragraph, render};
use crate::output::{Table, table};
use crate::progress::Diagnostic;

/// The table that the command of the same name gives, with the same columns. It displays as that
/// command's does in a terminal, with any warnings below it.
#[derive(Debug, Clone)]
pub struct Answer(Table, Remarks);

/// One cell of an [`Answer`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// No value.
    Null,
    /// A name or other text.
    Text(&'a str),
    /// Yes or no.
    Flag(bool),
    /// A count or a rank.
    Integer(i64),
    /// Always finite. A duration is one of these, and so is a time on a plain clock.
    Real(f64),
    /// A time on the calendar.
    Time(Time),
}

impl Answer {
    pub(super) fn new(table: Table, told: Vec<Diagnostic>) -> Self {
        let remarks = Remarks::of(table.notes.iter().chain(&told));
        Self(table, remarks)
    }

    /// The columns' names.
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.0.columns.iter().map(|column| column.name.as_str())
    }

    /// One column's values from top to bottom, or `None` if there is no such column.
    pub fn column(&self, name: &str) -> Option<impl Iterator<Item = Value<'_>> + use<'_>> {
        let index = self.columns().position(|column| column == name)?;
        Some(self.0.rows().map(move |row| public(row.value(index))))
    }

    /// Each row's values, in the order of the columns.
    pub fn rows(&self) -> impl Iterator<Item = Vec<Value<'_>>> {
        self.0.rows().map(|row| row.values().map(public).collect())
    }

    /// For people to read: how to take the answer, and each warning after `Warning: `.
    pub fn notes(&self) -> &[String] {
        &self.1.notes
    }

    /// The reasons why the answer may be wrong.
    pub fn warnings(&self) -> &[Warning] {
        &self.1.warnings
    }
}

/// A reason why a result may be wrong, such as rows that were left out or a model that is behind its log.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// [`Code::Stale`] if the model is out of date with the log, and otherwise [`Code::Data`].
    pub code: Code,
    /// The reason, for people to read.
    pub text: String,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Warning: {}", self.text)
    }
}

/// Diagnostics as the public types hold them.
#[derive(Debug, Clone, Default)]
pub(super) struct Remarks {
    pub notes: Vec<String>,
    pub warnings: Vec<Warning>,
}

impl Remarks {
    pub fn of<'a>(diagnostics: impl IntoIterator<Item = &'a Diagnostic>) -> Self {
        let mut remarks = Self::default();
        for diagnostic in diagnostics {
            let text = diagnostic.message.plain();
            if diagnostic.is_warning() {
                let warning = Warning { code: diagnostic.code, text };
                remarks.notes.push(warning.to_string());
                remarks.warnings.push(warning);
            } else {
                remarks.notes.push(text);
            }
        }
        remarks
    }
}

fn public(value: table::Value<'_>) -> Value<'_> {
    match value {
        table::Value::Null => Value::Null,
        table::Value::Text(text) => Value::Text(text),
        table::Value::Flag(flag) => Value::Flag(flag),
        table::Value::Integer(whole) => Value::Integer(whole),
        table::Value::Real(real) => Value::Real(real),
        table::Value::Instant(time) => Value::Time(Time::instant(time)),
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(document) = self.0.document.as_deref() {
            return f.write_str(document);
        }
        let mut text = Vec::new();
        render(&self.0, Style::plain(Format::Table), &mut text).map_err(|_| fmt::Error)?;
        f.write_str(&String::from_utf8_lossy(&text))?;
        for warning in self.warnings() {
            writeln!(f, "{}", paragraph(&warning.to_string(), None))?;
        }
        Ok(())
    }
}
