//! The text formats that hold full numbers: CSV, JSON, JSON Lines and Markdown.

use std::borrow::Cow;
use std::io;

use portent_core::event::Time;
use rayon::prelude::*;
use serde::{Serialize, Serializer};

use super::Style;
use crate::output::file::Sink;
use crate::output::table::{Column, Meaning, Row, Value};
use crate::output::{Table, human};

/// One thread formats `RUN` rows at a time, and at most `RUNS_HELD` such runs wait in memory to be written.
const RUN: usize = 1024;
const RUNS_HELD: usize = 32;

/// An instant in UTC. Every one has six decimals, so that text order is time order.
pub(crate) fn rfc3339(time: Time) -> String {
    let nearest_end = if time.micros() < 0 { jiff::Timestamp::MIN } else { jiff::Timestamp::MAX };
    format!("{:.6}", jiff::Timestamp::from_microsecond(time.micros()).unwrap_or(nearest_end))
}

impl<'a> Value<'a> {
    /// The whole value as text. Null is empty.
    pub fn in_full(self) -> Cow<'a, str> {
        match self {
            Self::Null => "".into(),
            Self::Text(text) => text.into(),
            Self::Flag(flag) => flag.to_string().into(),
            Self::Integer(whole) => whole.to_string().into(),
            // Unlike `Display`, this turns to exponents for very small and very large numbers.
            Self::Real(real) => format!("{real:?}").into(),
            Self::Instant(time) => rfc3339(time).into(),
        }
    }
}

impl Serialize for Value<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Null => serializer.serialize_none(),
            Self::Flag(flag) => serializer.serialize_bool(flag),
            Self::Integer(whole) => serializer.serialize_i64(whole),
            Self::Real(real) => serializer.serialize_f64(real),
            Self::Text(_) | Self::Instant(_) => serializer.serialize_str(&self.in_full()),
        }
    }
}

/// Formats runs of rows in parallel, and writes them in order. `spell` also gets the index of the run's first row.
fn write_runs(
    table: &Table,
    sink: &mut Sink<'_>,
    spell: impl Fn(usize, &[Row<'_>]) -> io::Result<Vec<u8>> + Sync,
) -> io::Result<()> {
    let mut rows = table.rows().peekable();
    let mut done = 0;
    while rows.peek().is_some() {
        let held: Vec<Row> = rows.by_ref().take(RUN * RUNS_HELD).collect();
        let texts: Vec<_> =
            held.par_chunks(RUN).enumerate().map(|(index, run)| spell(done + index * RUN, run)).collect();
        for text in texts {
            sink.write_all(&text?)?;
        }
        done += held.len();
    }
    Ok(())
}

pub(super) fn csv(table: &Table, guard_formulas: bool, sink: &mut Sink<'_>) -> io::Result<()> {
    let names = table.columns.iter().map(|column| Value::Text(&column.name));
    sink.write_all(&records([names], guard_formulas)?)?;
    write_runs(table, sink, |_, run| records(run.iter().map(|row| row.values()), guard_formulas))
}

fn records<'a>(
    rows: impl IntoIterator<Item = impl Iterator<Item = Value<'a>>>,
    guard_formulas: bool,
) -> io::Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        for value in row {
            match value {
                Value::Text(text) if guard_formulas && is_formula(text) => {
                    writer.write_field(format!("'{text}"))?
                }
                _ => writer.write_field(value.in_full().as_bytes())?,
            }
        }
        writer.write_record(None::<&[u8]>)?;
    }
    writer.into_inner().map_err(csv::IntoInnerError::into_error)
}

/// Whether a spreadsheet would run this text. A signed number, such as the id `-7`, is only a number.
fn is_formula(text: &str) -> bool {
    let is_number = || text.parse::<f64>().is_ok_and(f64::is_finite);
    text.starts_with(['\t', '\r']) || (text.trim_start().starts_with(['=', '+', '-', '@']) && !is_number())
}

pub(super) fn json(table: &Table, sink: &mut Sink<'_>) -> io::Result<()> {
    sink.write_all(b"[")?;
    objects(table, sink, |index| if index == 0 { "\n" } else { ",\n" }, "")?;
    sink.write_all(if table.is_empty() { b"]\n" } else { b"\n]\n" })
}

pub(super) fn json_lines(table: &Table, sink: &mut Sink<'_>) -> io::Result<()> {
    objects(table, sink, |_| "", "\n")
}

/// Writes each row as a JSON object between two texts. The first text depends on the row's index.
fn objects(
    table: &Table,
    sink: &mut Sink<'_>,
    before: fn(usize) -> &'static str,
    after: &str,
) -> io::Result<()> {
    write_runs(table, sink, |first, run| {
        let mut text = Vec::new();
        for (index, row) in (first..).zip(run) {
            text.extend(before(index).as_bytes());
            let names = table.columns.iter().map(|column| &column.name);
            serde_json::Serializer::new(&mut text).collect_map(names.zip(row.values()))?;
            text.extend(after.as_bytes());
        }
        Ok(text)
    })
}

pub(super) fn markdown(table: &Table, sink: &mut Sink<'_>) -> io::Result<()> {
    let mut line = |cells: Vec<Cow<'_, str>>| writeln!(sink, "| {} |", cells.join(" | "));
    let columns = &table.columns;
    line(columns.iter().map(|column| escape_markdown(&column.name).into()).collect())?;
    let rule = |column: &Column| if column.meaning == Meaning::Text { "---" } else { "--:" }.into();
    line(columns.iter().map(rule).collect())?;
    for row in table.rows() {
        let cells = row.values().map(|value| match value {
            Value::Text(text) => escape_markdown(text).into(),
            other => other.in_full(),
        });
        line(cells.collect())?;
    }
    Ok(())
}

/// One of several tables on a page for people. The first line of its title is a heading.
pub(super) fn markdown_section(table: &Table, style: Style, sink: &mut Sink<'_>) -> io::Result<()> {
    let title = table.title.as_ref().map(|title| style.spelling.apply(title)).unwrap_or_default();
    let lines = title.lines().enumerate();
    let mut blocks: Vec<_> = lines
        .map(|(index, line)| if index == 0 { "## " } else { "" }.to_owned() + &escape_markdown(line) + "\n")
        .collect();
    if table.columns.is_empty() {
        return sink.write_all(blocks.join("\n").as_bytes());
    }
    blocks.push(String::new());
    sink.write_all(blocks.join("\n").as_bytes())?;
    markdown(table, sink)
}

fn escape_markdown(text: &str) -> String {
    let letters: Vec<char> = human::printable(text).chars().collect();
    let is_word = |index: usize| letters.get(index).is_some_and(|letter| letter.is_alphanumeric());
    let mut escaped = String::new();
    for (index, &letter) in letters.iter().enumerate() {
        // An underscore within a word is no emphasis, and column names are full of them.
        let emphasises = letter == '_' && !(is_word(index.wrapping_sub(1)) && is_word(index + 1));
        if emphasises || "\\`*[]<>|&~$".contains(letter) {
            escaped.push('\\');
        }
        escaped.push(letter);
    }
    escaped
}

#[cfg(test)]
mod tests {
    use portent_core::event::Clock;

    use super::*;

    fn written(write: impl Fn(&Table, &mut Sink<'_>) -> io::Result<()>) -> String {
        let table =
            Table::of(Clock::Calendar, &[("=1+1", Some(-0.5)), ("-7", None), ("<b>|_a_b", Some(1e-9))])
                .text("type", |row| row.0)
                .number("change", |row| row.1)
                .finish();
        let mut bytes = Vec::new();
        write(&table, &mut bytes).unwrap();
        String::from_utf8(bytes).unwrap()
    }

    #[test]
    fn csv_guards_formulas_but_never_numbers() {
        assert_eq!(
            written(|table, sink| csv(table, true, sink)),
            "type,change\n'=1+1,-0.5\n-7,\n<b>|_a_b,1e-9\n"
        );
        assert!(written(|table, sink| csv(table, false, sink)).contains("\n=1+1,"));
    }

    #[test]
    fn json_is_one_array_of_objects() {
        let rows: serde_json::Value = serde_json::from_str(&written(json)).unwrap();
        assert_eq!(rows[1], serde_json::json!({"type": "-7", "change": null}));
    }

    #[test]
    fn a_table_of_many_runs_keeps_its_order() {
        let numbers: Vec<usize> = (0..RUN * RUNS_HELD + RUN + 1).collect();
        let table = Table::of(Clock::Plain, &numbers).count("n", |&number| number).finish();
        let mut as_csv = Vec::new();
        let mut as_json = Vec::new();
        csv(&table, true, &mut as_csv).unwrap();
        json(&table, &mut as_json).unwrap();
        let lines = str::from_utf8(&as_csv).unwrap().lines().skip(1);
        assert_eq!(lines.map(|line| line.parse().unwrap()).collect::<Vec<usize>>(), numbers);
        let rows: Vec<serde_json::Value> = serde_json::from_slice(&as_json).unwrap();
        assert_eq!(rows.iter().map(|row| row["n"].as_u64().unwrap() as usize).collect::<Vec<_>>(), numbers);
    }

    #[test]
    fn markdown_keeps_text_as_text() {
        assert!(written(markdown).ends_with("| \\<b\\>\\|\\_a_b | 1e-9 |\n"));
    }

    #[test]
    fn instants_have_one_width() {
        assert_eq!(rfc3339(Time::from_micros(1_000_000)), "1970-01-01T00:00:01.000000Z");
    }
}
