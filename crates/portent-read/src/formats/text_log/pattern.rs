//! A log whose lines the user has described by a regular expression with named groups.

use portent_core::error::{Error, Result, message};
use regex::Regex;

use super::entries::Entries;
use super::{LINE, MESSAGE, TIME};
use crate::files::text::Text;
use crate::table::{About, RawTable, Roles, Row, Scan, Value, Visit, quoted};

pub(in crate::formats) struct PatternLog {
    entries: Entries,
    pattern: Regex,
    columns: Vec<String>,
}

impl PatternLog {
    pub fn open(text: &Text, pattern: Regex, lines: &[&str]) -> Result<Self> {
        if !lines.iter().any(|line| pattern.is_match(line)) {
            let (file, first) = (&text.input.name, quoted(lines.first().unwrap_or(&"")));
            let fault =
                message!("‹pattern› fits none of the first lines of {file}, such as {first}", file, first);
            return Err(Error::data(fault).with_fix("correct it, or leave it out"));
        }
        let groups = pattern.capture_names().flatten().filter(|name| ![LINE, MESSAGE].contains(name));
        let columns = [LINE, MESSAGE].into_iter().chain(groups).map(str::to_owned).collect();
        Ok(Self { entries: Entries::of(text), pattern, columns })
    }
}

impl RawTable for PatternLog {
    fn about(&self) -> About {
        let has = |group: &str| self.columns.iter().any(|name| name == group);
        let time: &[&str] = if has("date") { &["date", TIME] } else { &[TIME] };
        let kind: &[&str] = if has("type") { &["type"] } else { &[] };
        let sequence = ["sequence", "host"].into_iter().find(|group| has(group));
        let message = kind.is_empty().then(|| MESSAGE.to_owned());
        let roles = Roles { message, ..Roles::new(time, kind, Some(sequence.as_slice())) };
        About { roles, ..self.entries.about("a text log, by a pattern") }
    }

    fn columns(&self) -> &[String] {
        &self.columns
    }

    fn scan_part(&self, _: usize, columns: &[usize], visit: &mut Visit) -> Scan {
        let start = |line: &str| self.pattern.is_match(line).then_some(());
        self.entries.each(
            start,
            |_| false,
            |entry| {
                let Some(groups) = self.pattern.captures(entry.first_line) else { return Ok(()) };
                // With no group for it, the message is what follows the match.
                let rest = &entry.first_line[groups.get_match().end()..];
                let own = groups.name(MESSAGE).map_or(rest, |own| own.as_str());
                let message = format!("{own}{}", &entry.text[entry.first_line.len()..]);
                let value = |&column: &usize| match self.columns[column].as_str() {
                    LINE => Value::Integer(entry.place.number as i64),
                    MESSAGE => Value::nonempty(message.trim()),
                    group => groups.name(group).map_or(Value::Null, |own| Value::nonempty(own.as_str())),
                };
                visit(Row { place: entry.place, values: Ok(&columns.iter().map(value).collect::<Vec<_>>()) })
            },
        )
    }
}
