//! A log whose layout is learned from its first lines.

use foldhash::HashSet;

use super::access::{self, Request};
use super::entries::{self, Entries, Entry};
use super::header::Fields;
use super::layout::{Dated, Layout, mostly};
use super::timestamp::{Span, Style};
use super::{LINE, MESSAGE, TIME};
use crate::files::text::Text;
use crate::recipe::Step;
use crate::table::{About, RawTable, Roles, Row, Scan, Value, Visit};
use crate::time::{DateOrder, Notation};

/// A date such as `17/06/09` is read year first, as in Spark's logs, only if that year is no later than this one, and
/// at least `YEARS_LATER` after the year that the date would otherwise have. The bound is fixed, so that a file reads
/// the same whenever it is read.
const LAST_LEADING_YEAR: i64 = 2026;
const YEARS_LATER: i64 = 3;
/// The host of a line that names none.
const NO_HOST: &str = "-";

#[derive(Clone, Copy)]
enum Column {
    Time,
    Line,
    Message,
    /// One of [`Fields::NAMES`].
    Field(usize),
    /// One of [`access::COLUMNS`].
    Request(usize),
}

/// What shows that lines are a log's, and not a table's.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(in crate::formats) enum Evidence {
    /// The time is a cell of its own, and the other cells are short.
    None,
    /// Words follow the time.
    Words,
    /// The words include a level, a program or a request.
    Header,
}

pub(in crate::formats) struct PlainLog {
    entries: Entries,
    layout: Layout,
    names: Vec<String>,
    columns: Vec<Column>,
    is_access_log: bool,
    usual_order: Option<DateOrder>,
    pub evidence: Evidence,
    pub has_time_as_cell: bool,
    /// The first lines and messages without their digits, if the file may still be growing.
    skeletons: HashSet<String>,
}

fn skeleton(message: &str) -> String {
    message.replace(|letter: char| letter.is_ascii_digit(), "").trim().to_owned()
}

impl PlainLog {
    pub fn find(text: &Text, lines: &[&str], usual: Option<&[Step]>) -> Option<Self> {
        let layout = Layout::learn(lines, usual)?;
        let dated = layout.dated(lines);
        let split: Vec<(Fields, &str)> = dated.iter().map(|line| layout.split(line)).collect();
        let is_access_log = mostly(&dated, |line| {
            Request::parse(line.prefix(), line.rest()).is_some_and(|request| request.has_method())
        });
        let mut columns = vec![(TIME, Column::Time), (LINE, Column::Line)];
        if is_access_log {
            columns.extend(access::COLUMNS.into_iter().zip((0..).map(Column::Request)));
        } else {
            for (index, name) in Fields::NAMES.into_iter().enumerate() {
                if split.iter().any(|(fields, _)| !fields.values()[index].is_empty()) {
                    columns.push((name, Column::Field(index)));
                }
            }
        }
        columns.push((MESSAGE, Column::Message));
        let (names, columns) = columns.into_iter().map(|(name, column)| (name.to_owned(), column)).unzip();
        let finished = if text.input.may_grow() { dated.len().saturating_sub(1) } else { 0 };
        let texts =
            dated.iter().zip(&split).take(finished).flat_map(|(line, (_, message))| [line.rest(), message]);
        Some(Self {
            entries: Entries::of(text),
            names,
            columns,
            is_access_log,
            usual_order: usual_order(layout.style, &dated),
            evidence: if is_access_log { Evidence::Header } else { evidence(&dated, &split) },
            has_time_as_cell: mostly(&dated, Dated::is_cell),
            skeletons: texts.map(skeleton).collect(),
            layout,
        })
    }

    /// Whether a line, as the file has it, begins an event.
    pub fn is_dated(&self, line: &str) -> bool {
        self.layout.find(&entries::without_controls(line)).is_some()
    }

    /// A line that is read half-written would be stored again once it is whole.
    fn is_unfinished(&self, line: &str) -> bool {
        let Some(dated) = self.layout.find(line) else { return false };
        let own = [dated.rest(), self.layout.split(&dated).1].map(skeleton);
        let is_start = |own: &String| self.skeletons.iter().any(|other| other.starts_with(own));
        !own.iter().any(|own| self.skeletons.contains(own)) && own.iter().any(is_start)
    }

    fn values<'a>(&self, entry: &Entry<'a, Span>, columns: &[usize]) -> Vec<Value<'a>> {
        let dated = &Dated { line: entry.first_line, time: entry.start };
        let needs_split =
            columns.iter().any(|&column| !matches!(self.columns[column], Column::Time | Column::Line));
        let (mut fields, message) = if needs_split { self.layout.split(dated) } else { Default::default() };
        if fields.host.is_empty() {
            fields.host = NO_HOST;
        }
        let request = (needs_split && self.is_access_log)
            .then(|| Request::parse(dated.prefix(), dated.rest()))
            .flatten();
        let value = |&column: &usize| match self.columns[column] {
            Column::Time => match (dated.time.settled, dated.time.style) {
                (Some((micros, true)), _) => Value::Instant(micros),
                (Some((civil, false)), _) => Value::Local(civil),
                (None, Style::Date(_)) => Value::LineTime(dated.time_text().into()),
                (None, _) => Value::nonempty(dated.time_text()),
            },
            Column::Line => Value::Integer(entry.place.number as i64),
            // The lines that continue the entry follow its message.
            Column::Message => Value::nonempty(
                entry.text[entry.first_line.trim_ascii_end().len() - message.len()..].trim_ascii(),
            ),
            Column::Field(index) => Value::nonempty(fields.values()[index]),
            Column::Request(0) => {
                Value::Text(request.as_ref().map_or(access::MALFORMED.into(), |own| own.kind().into()))
            }
            Column::Request(index) => {
                request.as_ref().map_or(Value::Null, |own| Value::nonempty(own.values[index - 1]))
            }
        };
        columns.iter().map(value).collect()
    }
}

fn evidence(dated: &[Dated], split: &[(Fields, &str)]) -> Evidence {
    let has_header = |(fields, _): &(Fields, &str)| !fields.level.is_empty() || !fields.host.is_empty();
    let messages: HashSet<&str> = split.iter().map(|(_, message)| *message).collect();
    let has_prose = 2 * messages.iter().filter(|message| message.contains(' ')).count()
        > messages.len().max(20)
        && mostly(dated, |line| matches!(line.delimiter(), Some('|' | '\t')));
    // In `09:00:00,INFO,started` the level is a cell, and the file is CSV.
    let is_csv =
        mostly(dated, |line| line.rest().strip_prefix(',').is_some_and(|rest| !rest.starts_with(' ')));
    match () {
        () if mostly(split, has_header) && !is_csv => Evidence::Header,
        () if has_prose || !mostly(dated, Dated::is_cell) => Evidence::Words,
        () => Evidence::None,
    }
}

/// The order in which loggers usually write such dates. It is used if the file's dates are ambiguous.
fn usual_order(style: Style, dated: &[Dated]) -> Option<DateOrder> {
    match style {
        Style::Date(Notation::SixDigits) => Some(DateOrder::Year),
        Style::Date(Notation::NumberedDay) => Some(DateOrder::Month),
        Style::Date(Notation::Numbers) => {
            let years = |line: &Dated| {
                let year = |order| Some(line.written()?.year_month_day(order)?[0]);
                year(DateOrder::Year).zip(year(DateOrder::Day))
            };
            let years: Vec<(i64, i64)> =
                dated.iter().filter(|line| line.time.style == style).map(years).collect::<Option<_>>()?;
            // A number that changes while the other end of the date does not is the day.
            let leads_with_day =
                years.windows(2).any(|pair| pair[0].0 != pair[1].0 && pair[0].1 == pair[1].1);
            let is_likelier =
                |(first, last): &(i64, i64)| (last + YEARS_LATER..=LAST_LEADING_YEAR).contains(first);
            (!leads_with_day && years.iter().all(is_likelier)).then_some(DateOrder::Year)
        }
        _ => None,
    }
}

impl RawTable for PlainLog {
    fn about(&self) -> About {
        let sequence: &[&str] = if self.names.iter().any(|name| name == "host") { &["host"] } else { &[] };
        let mut about =
            self.entries.about(if self.is_access_log { "a web server's log" } else { "a text log" });
        about.roles =
            Roles::new(&[TIME], if self.is_access_log { &access::COLUMNS[..1] } else { &[] }, Some(sequence));
        about.roles.message = (!self.is_access_log).then(|| MESSAGE.to_owned());
        about.roles.date_order = self.usual_order;
        about.recipe.header = Some(self.layout.steps.clone());
        about
    }

    fn columns(&self) -> &[String] {
        &self.names
    }

    fn scan_part(&self, _: usize, columns: &[usize], visit: &mut Visit) -> Scan {
        let start = |line: &str| self.layout.find(line).map(|dated| dated.time);
        let is_unfinished = |line: &str| self.is_unfinished(line);
        self.entries.each(start, is_unfinished, |entry| {
            visit(Row { place: entry.place, values: Ok(&self.values(&entry, columns)) })
        })
    }
}
