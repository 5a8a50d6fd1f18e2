//! A log whose layout is learned from its first lines.

use std::cell::RefCell;

use foldhash::HashSet;
use jiff::civil::Date;

use super::access::{self, Request};
use super::entries::{self, Entry, Flaws, Grammar};
use super::header::{Field, Fields, Step};
use super::layout::{Dated, Layout, mostly};
use super::timestamp::{MONTHS, Style};
use super::{LINE, MESSAGE, TIME, text_value};
use crate::error::Result;
use crate::log::written::{DateOrder, civil_micros};
use crate::source::file_options::FileRecipe;
use crate::source::table::{Flow, RawTable, Roles, Row, Value, Visit};
use crate::source::text::Text;

/// Of the years that `17/06/09` could be in, the first must be nearer to today by so many to be taken.
const YEARS_NEARER: i64 = 3;
/// The host of a line that names none.
const NO_HOST: &str = "-";

#[derive(Clone, Copy)]
enum Column {
    Time,
    Line,
    Message,
    Field(Field),
    /// One of [`access::COLUMNS`].
    Request(usize),
}

/// What shows that lines are a log's, and not a table's.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(in crate::source::formats) enum Evidence {
    /// The time is a cell of its own, and the other cells are short.
    None,
    /// Words follow the time.
    Words,
    /// They include a level, a program or a request.
    Header,
}

pub(in crate::source::formats) struct PlainLog {
    text: Text,
    layout: Layout,
    names: Vec<String>,
    columns: Vec<Column>,
    is_access_log: bool,
    /// For dates such as `03-05` or `17/06/09`.
    order: Option<DateOrder>,
    doubt: Option<String>,
    pub evidence: Evidence,
    pub has_time_as_cell: bool,
    /// The first lines and messages without their digits, if the file may still be growing.
    skeletons: HashSet<String>,
    flaws: RefCell<Flaws>,
}

fn skeleton(message: &str) -> String {
    message.replace(|letter: char| letter.is_ascii_digit(), "").trim().to_owned()
}

impl PlainLog {
    pub(super) fn find(text: &Text, lines: &[&str], usual: Option<&[Step]>) -> Option<Self> {
        let layout = Layout::learn(lines, usual)?;
        let dated = layout.dated(lines);
        let split: Vec<(Fields, &str)> = dated.iter().map(|line| layout.split(line)).collect();
        let is_access_log = mostly(&dated, |line| {
            Request::parse(line.prefix(), line.rest()).is_some_and(|request| request.has_method())
        });
        let mut columns = vec![(TIME, Column::Time), (LINE, Column::Line)];
        if is_access_log {
            columns.extend(
                access::COLUMNS.iter().enumerate().map(|(index, name)| (*name, Column::Request(index))),
            );
        } else {
            let is_filled =
                |field: &Field| split.iter().any(|(fields, _)| !fields.0[*field as usize].is_empty());
            columns.extend(
                Field::ALL.into_iter().filter(is_filled).map(|field| (field.name(), Column::Field(field))),
            );
        }
        columns.push((MESSAGE, Column::Message));
        let (order, doubt) = date_order(layout.style, &dated);
        let growing = dated.iter().zip(&split).rev().skip(1).filter(|_| text.input.may_grow());
        Some(Self {
            text: text.clone(),
            names: columns.iter().map(|(name, _)| (*name).to_owned()).collect(),
            columns: columns.iter().map(|(_, column)| *column).collect(),
            is_access_log,
            order,
            doubt,
            evidence: if is_access_log { Evidence::Header } else { evidence(&dated, &split) },
            has_time_as_cell: mostly(&dated, Dated::is_cell),
            skeletons: growing
                .flat_map(|(line, (_, message))| [line.rest(), message])
                .map(skeleton)
                .collect(),
            flaws: RefCell::default(),
            layout,
        })
    }

    /// Whether a line begins an event.
    pub fn is_dated(&self, line: &str) -> bool {
        self.layout.find(line).is_some()
    }

    /// The time as a value. What it leaves open, such as its year or its zone, is settled as in any time column.
    fn time<'a>(&self, dated: &Dated<'a>) -> Value<'a> {
        let time = &dated.time;
        let Style::Date(style) = dated.style else { return text_value(&dated.line[time.range.clone()]) };
        let year =
            time.year.map(|year| if year < 100 { year + if year < 69 { 2000 } else { 1900 } } else { year });
        let is_open = dated.style.is_open() || style == "yMD";
        let date = year
            .filter(|_| !is_open)
            .and_then(|year| Date::new(year as i16, time.month as i8, time.day as i8).ok());
        match (date.map(|date| civil_micros(date.at(0, 0, 0, 0)) + time.clock), time.zone) {
            (Some(civil), "") => return Value::Local(civil),
            (Some(civil), _) if let Some(offset) = time.offset => return Value::Instant(civil - offset),
            // Syslog's time needs no rewriting.
            (None, "") if style == "b d" && time.range.len() == "Mar 25 21:30:00".len() => {
                return text_value(&dated.line[time.range.clone()]);
            }
            _ => {}
        }
        let date = match (time.year, year) {
            (Some(own), _) if style == "yMD" => format!("{own:02}/{:02}/{:02}", time.month, time.day),
            (Some(own), _) if is_open => format!("{:02}/{:02}/{own:02}", time.month, time.day),
            (_, Some(year)) => format!("{year}-{:02}-{:02}", time.month, time.day),
            _ => {
                let is_swapped = is_open && self.order == Some(DateOrder::Day);
                let [month, day] = if is_swapped { [time.day, time.month] } else { [time.month, time.day] };
                let Some(month) = MONTHS.get(month as usize - 1) else {
                    return text_value(&dated.line[time.range.clone()]);
                };
                format!("{month} {day}")
            }
        };
        let seconds = time.clock / 1_000_000;
        let [hour, minute, second, micros] =
            [seconds / 3600, seconds / 60 % 60, seconds % 60, time.clock % 1_000_000];
        Value::Text(format!("{date} {hour:02}:{minute:02}:{second:02}.{micros:06} {}", time.zone).into())
    }

    fn values<'a>(&self, entry: &Entry<'a>, dated: &Dated<'a>, columns: &[usize]) -> Vec<Value<'a>> {
        let needs_split =
            columns.iter().any(|&column| !matches!(self.columns[column], Column::Time | Column::Line));
        let (fields, message) = if needs_split { self.layout.split(dated) } else { Default::default() };
        let request = (needs_split && self.is_access_log)
            .then(|| Request::parse(dated.prefix(), dated.rest()))
            .flatten();
        let value = |&column: &usize| match self.columns[column] {
            Column::Time => self.time(dated),
            Column::Line => Value::Integer(entry.place.number as i64),
            // The lines that continue the entry follow its message.
            Column::Message => {
                text_value(entry.text[entry.first_line.trim_ascii_end().len() - message.len()..].trim_ascii())
            }
            Column::Field(Field::Host) if fields.0[Field::Host as usize].is_empty() => text_value(NO_HOST),
            Column::Field(field) => text_value(fields.0[field as usize]),
            Column::Request(0) => {
                Value::Text(request.as_ref().map_or(access::MALFORMED.into(), |own| own.kind().into()))
            }
            Column::Request(index) => {
                request.as_ref().map_or(Value::Null, |own| text_value(own.values[index - 1]))
            }
        };
        columns.iter().map(value).collect()
    }
}

fn evidence(dated: &[Dated], split: &[(Fields, &str)]) -> Evidence {
    let has_header = |(fields, _): &(Fields, &str)| {
        [Field::Level, Field::Host].iter().any(|field| !fields.0[*field as usize].is_empty())
    };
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

/// The order of a date's numbers, where the first lines or the habits of loggers tell it, and any doubt.
fn date_order(style: Style, dated: &[Dated]) -> (Option<DateOrder>, Option<String>) {
    let any = |test: &dyn Fn(&super::timestamp::Timestamp) -> bool| {
        dated.iter().any(|line| line.style == style && test(&line.time))
    };
    match style {
        Style::Date("yMD") => (Some(DateOrder::Year), None),
        Style::Date("p-q") if any(&|time| time.month > 12) => (Some(DateOrder::Day), None),
        Style::Date("p-q") if any(&|time| time.day > 12) => (None, None),
        Style::Date("p-q") => (None, Some("Dates such as 03-05 are read with the month first. If the day is, give ‹pattern› and ‹time_format›.".to_owned())),
        Style::Date("p-q-y") => {
            let this_year = i64::from(jiff::tz::TimeZone::UTC.to_datetime(jiff::Timestamp::now()).year() % 100);
            let is_year_last = any(&|time| time.month > this_year || time.year.is_some_and(|last| time.month < last + YEARS_NEARER));
            ((!is_year_last).then_some(DateOrder::Year), None)
        }
        _ => (None, None),
    }
}

impl Grammar for PlainLog {
    fn begins_entry(&self, line: &str) -> bool {
        self.is_dated(line)
    }

    /// A line that is read half-written would be stored again once it is whole.
    fn is_unfinished(&self, line: &str) -> bool {
        let Some(dated) = self.layout.find(line) else { return false };
        let own = [dated.rest(), self.layout.split(&dated).1].map(skeleton);
        let is_start = |own: &String| self.skeletons.iter().any(|other| other.starts_with(own));
        !own.iter().any(|own| self.skeletons.contains(own)) && own.iter().any(is_start)
    }
}

impl RawTable for PlainLog {
    fn describe(&self) -> String {
        self.text.describe(if self.is_access_log { "a web server's log" } else { "a text log" })
    }

    fn columns(&self) -> &[String] {
        &self.names
    }

    fn scan(&self, columns: &[usize], visit: &mut Visit) -> Result<Flow> {
        let flaws = entries::each(&self.text, self, |entry| {
            let Some(dated) = self.layout.find(entry.first_line) else { return Ok(Flow::Continue) };
            visit(Row { place: entry.place, values: Ok(&self.values(&entry, &dated, columns)) })
        })?;
        Ok(flaws.map(|flaws| self.flaws.replace(flaws)).map_or(Flow::Stop, |_| Flow::Continue))
    }

    fn roles(&self) -> Roles {
        let host = Field::Host.name();
        let sequence: &[&str] = if self.names.iter().any(|name| name == host) { &[host] } else { &[] };
        let kind = if self.is_access_log { &access::COLUMNS[..1] } else { &[] };
        Roles {
            message: (!self.is_access_log).then(|| MESSAGE.to_owned()),
            date_order: self.order.filter(|order| *order == DateOrder::Year),
            ..Roles::new(&[TIME], kind, Some(sequence))
        }
    }

    fn recipe(&self) -> FileRecipe {
        FileRecipe { header: Some(self.layout.steps.clone()), ..FileRecipe::default() }
    }

    fn notes(&self) -> Vec<String> {
        self.doubt.iter().cloned().chain(self.flaws.borrow().notes(&self.text.input.name)).collect()
    }
}
