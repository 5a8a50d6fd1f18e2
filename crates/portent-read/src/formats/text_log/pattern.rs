//! A log whose lines the user has described by a regular expression with named groups.

use std::cell::RefCell;

use portent_core::error::{Error, Result, message};
use regex::Regex;

use super::entries::{self, Flaws, Grammar};
use super::{LINE, MESSAGE, TIME, text_value};
use crate::files::text::Text;
use crate::table::{About, RawTable, Roles, Row, Scan, Value, Visit, quoted};

pub(in crate::formats) struct PatternLog {
    text: Text,
    pattern: Regex,
    columns: Vec<String>,
    flaws: RefCell<Flaws>,
}

impl PatternLog {
    pub fn open(text: &Text, pattern: Regex, lines: &[&str]) -> Result<Self> {
        if !lines.iter().any(|line| pattern.is_match(line)) {
            let first = quoted(lines.first().unwrap_or(&""));
            return Err(Error::data(message!(
                "‹pattern› fits none of the first lines of {file}, such as {first}",
                first,
                file = text.input.name
            ))
            .with_fix("correct it, or leave it out"));
        }
        let groups = pattern.capture_names().flatten().filter(|name| ![LINE, MESSAGE].contains(name));
        let columns = [LINE, MESSAGE].into_iter().chain(groups).map(str::to_owned).collect();
        Ok(Self { text: text.clone(), pattern, columns, flaws: RefCell::default() })
    }

    fn has(&self, group: &str) -> bool {
        self.columns.iter().any(|name| name == group)
    }
}

impl Grammar for PatternLog {
    type Start = ();

    fn start(&self, line: &str) -> Option<()> {
        self.pattern.is_match(line).then_some(())
    }
}

impl RawTable for PatternLog {
    fn about(&self) -> About {
        let time: &[&str] = if self.has("date") { &["date", TIME] } else { &[TIME] };
        let kind: &[&str] = if self.has("type") { &["type"] } else { &[] };
        let sequence = ["sequence", "host"].into_iter().find(|group| self.has(group));
        let message = kind.is_empty().then(|| MESSAGE.to_owned());
        let roles = Roles { message, ..Roles::new(time, kind, Some(sequence.as_slice())) };
        About { roles, ..self.flaws.borrow().about(&self.text, "a text log, by a pattern") }
    }

    fn columns(&self) -> &[String] {
        &self.columns
    }

    fn scan(&self, columns: &[usize], visit: &mut Visit) -> Scan {
        entries::each(&self.text, self, &self.flaws, |entry| {
            let Some(groups) = self.pattern.captures(entry.first_line) else { return Ok(()) };
            // With no group for it, the message is what follows the match.
            let own = groups
                .name(MESSAGE)
                .map_or(&entry.first_line[groups.get_match().end()..], |own| own.as_str());
            let message = format!("{own}{}", &entry.text[entry.first_line.len()..]);
            let value = |&column: &usize| match self.columns[column].as_str() {
                LINE => Value::Integer(entry.place.number as i64),
                MESSAGE => text_value(message.trim()),
                group => groups.name(group).map_or(Value::Null, |own| text_value(own.as_str())),
            };
            visit(Row { place: entry.place, values: Ok(&columns.iter().map(value).collect::<Vec<_>>()) })
        })
    }
}
