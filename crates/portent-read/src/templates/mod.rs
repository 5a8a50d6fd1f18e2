//! Types from messages. A column of free text gets a column of templates beside it, such as
//! `Connection closed by <*>`, and a column for each group of a pattern that searches it.

mod choice;
mod cluster;
mod miner;
mod tokens;

use std::cell::Cell;

use indicatif::HumanCount;
use portent_core::error::{Error, Result, message};
use portent_core::progress::Progress;
use regex::Regex;

use crate::options::Options;
use crate::table::{About, RawTable, Row, Scan, Value, Visit, each_text, quoted};
use miner::{MOST_TEMPLATES, Miner, Templates};

/// The types of messages that have no template.
const EMPTY: &str = "(no message)";
const UNMATCHED: &str = "(other message)";
/// The group of a pattern that names an event's sequence.
const SEQUENCE: &str = "sequence";

/// Adds to a table the columns that its messages give. Returns it with the log's templates followed by the new ones. If
/// the type option named the column of messages, it is changed to name the column of templates.
pub(crate) fn add(
    file: &str,
    table: Box<dyn RawTable>,
    options: &mut Options,
    progress: &dyn Progress,
) -> Result<(Box<dyn RawTable>, Vec<String>)> {
    let known = &options.recipe.templates;
    let pattern = options.file.pattern_of_messages();
    let typed = choice::column_to_template(file, &*table, options)?;
    let Some(message) = typed.or(pattern.as_ref().and_then(|_| choice::column_to_search(&*table))) else {
        if pattern.is_some() && options.file.pattern.is_some() {
            return Err(Error::usage(message!(
                "‹pattern› has no group named time, so it searches messages, and {file} has none",
                file
            ))
            .with_fix("name their column with ‹message›, or add a group such as (?<time>\\S+)"));
        }
        return Ok((table, known.clone()));
    };
    let templates = typed.map(|column| learn(&*table, column, known, progress)).transpose()?;
    let all = templates.as_ref().map_or(known, |templates| &templates.texts).clone();
    let mut names = table.columns().to_vec();
    let mut columns: Vec<Column> = (0..names.len()).map(Column::Own).collect();
    let names_message = options.kind.as_ref().is_some_and(|kind| kind.eq_ignore_ascii_case(&names[message]));
    if templates.is_some() {
        let is_taken = names.iter().any(|name| name.eq_ignore_ascii_case("template"));
        names.push(if is_taken { format!("template of {}", names[message]) } else { "template".to_owned() });
        columns.push(Column::Template);
    }
    let groups = pattern.iter().flat_map(|pattern| pattern.capture_names().enumerate());
    for (group, name) in groups.filter_map(|(group, name)| Some((group, name?))) {
        match names.iter().position(|own| own == name) {
            Some(own) => columns[own] = Column::Group(group),
            None => {
                names.push(name.to_owned());
                columns.push(Column::Group(group));
            }
        }
    }
    let known = known.len();
    let table =
        Messages { table, message, templates, known, pattern, names, columns, left_out: Cell::new(0) };
    if names_message && let Some(name) = table.template_column() {
        options.kind = Some(name);
    }
    Ok((Box::new(table), all))
}

fn learn(
    table: &dyn RawTable,
    column: usize,
    known: &[String],
    progress: &dyn Progress,
) -> Result<Templates> {
    let mut miner = Miner::new(known);
    let mut rows = 0_u64;
    progress.start("Grouping messages", "rows", None);
    each_text(table, column, |message| {
        miner.add(message);
        rows += 1;
        if rows.is_multiple_of(4096) {
            progress.reach(rows);
        }
        Ok(())
    })?;
    progress.finish();
    Ok(miner.finish())
}

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Own(usize),
    Template,
    Group(usize),
}

struct Messages {
    table: Box<dyn RawTable>,
    message: usize,
    templates: Option<Templates>,
    /// How many of the templates the log had.
    known: usize,
    pattern: Option<Regex>,
    names: Vec<String>,
    columns: Vec<Column>,
    /// The rows of the last whole scan in which the pattern found no sequence.
    left_out: Cell<u64>,
}

impl Messages {
    fn template_column(&self) -> Option<String> {
        Some(self.names[self.columns.iter().position(|column| *column == Column::Template)?].clone())
    }

    fn has_group(&self, name: &str) -> bool {
        self.pattern.as_ref().is_some_and(|pattern| pattern.capture_names().any(|own| own == Some(name)))
    }
}

impl RawTable for Messages {
    fn about(&self) -> About {
        let mut about = self.table.about();
        let message = &self.names[self.message];
        let group = |name: &str| self.has_group(name).then(|| vec![name.to_owned()]);
        let roles = &mut about.roles;
        roles.kind =
            group("type").or(self.template_column().map(|name| vec![name])).unwrap_or(roles.kind.clone());
        roles.sequence = group(SEQUENCE).or(roles.sequence.take());
        roles.message = Some(message.clone());
        if let Some(templates) = &self.templates {
            about.recipe.message = Some(message.clone());
            let count = templates.texts.len();
            let new = format!(", {} of them new", HumanCount((count - self.known) as u64));
            about = about.with_notes([message!(
                "Templates of {column}: {count}{new}. ‹message› chooses another column, or none.",
                column = quoted(message),
                count = HumanCount(count as u64),
                new = if self.known > 0 { &new } else { "" }
            )]);
            let full =
                format!("No more templates can be kept. Messages that fit none have the type {UNMATCHED}.");
            about = about.with_warnings((count >= MOST_TEMPLATES).then_some(full));
        }
        let count = HumanCount(self.left_out.get());
        let left_out = message!("Left out, as ‹pattern› finds no sequence in them: {count} rows.", count);
        about.with_warnings((count.0 > 0).then_some(left_out))
    }

    fn columns(&self) -> &[String] {
        &self.names
    }

    fn parts(&self) -> usize {
        self.table.parts()
    }

    fn scan_part(&self, part: usize, columns: &[usize], visit: &mut Visit) -> Scan {
        if part == 0 {
            self.left_out.set(0);
        }
        let columns: Vec<Column> = columns.iter().map(|&column| self.columns[column]).collect();
        let position = |column: &Column| if let Column::Own(own) = column { Some(*own) } else { None };
        let mut own: Vec<usize> = columns.iter().filter_map(position).collect();
        let needs_sequence = self.has_group(SEQUENCE);
        if own.len() == columns.len() && !needs_sequence {
            return self.table.scan_part(part, &own, visit);
        }
        let message = own.iter().position(|own| *own == self.message).unwrap_or(own.len());
        own.extend((message == own.len()).then_some(self.message));
        let mut tokens = Vec::new();
        self.table.scan_part(part, &own, &mut |row| {
            let Ok(own) = row.values else { return visit(row) };
            let message = own[message].text();
            let groups = self.pattern.as_ref().and_then(|pattern| pattern.captures(&message));
            let groups = groups.as_ref();
            if needs_sequence
                && groups.and_then(|groups| groups.name(SEQUENCE)).is_none_or(|id| id.is_empty())
            {
                self.left_out.update(|count| count + 1);
                return Ok(());
            }
            let mut own = own.iter();
            let value = |column: &Column| match column {
                Column::Own(_) => own.next().map_or(Value::Null, Value::borrowed),
                Column::Template => {
                    let template =
                        self.templates.as_ref().and_then(|templates| templates.find(&message, &mut tokens));
                    Value::Text(template.unwrap_or(if tokens.is_empty() { EMPTY } else { UNMATCHED }).into())
                }
                Column::Group(group) => groups
                    .and_then(|groups| groups.get(*group))
                    .map_or(Value::Null, |found| Value::Text(found.as_str().into())),
            };
            visit(Row { place: row.place, values: Ok(&columns.iter().map(value).collect::<Vec<_>>()) })
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn mined(known: &[String], messages: &[String]) -> Templates {
        let mut miner = Miner::new(known);
        for message in messages {
            miner.add(message);
        }
        miner.finish()
    }

    fn messages() -> impl Strategy<Value = Vec<String>> {
        let piece = r#"(open|closed|ann|bob|eve|joe|Mar|ms|ab|eth0|a\.b|42|0x1f|/var/log|http://a|é|用户|[-=:,;.()\[\]<>*"?]|\.\.|<\*>|\(7\))"#;
        let message =
            proptest::string::string_regex(&format!("({piece} ?){{1,7}}|({piece} ?){{60,90}}")).unwrap();
        prop::collection::vec(message, 1..40)
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 40, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn every_message_has_a_template_and_keeps_it_whatever_comes_later(today in messages(), tomorrow in messages()) {
            let first = mined(&[], &today);
            let later = mined(&first.texts, &tomorrow);
            for message in &today {
                let template = first.find(message, &mut Vec::new());
                prop_assert!(template.is_some(), "{message:?} among {:?}", first.texts);
                prop_assert_eq!(template, later.find(message, &mut Vec::new()));
            }
        }
    }
}
