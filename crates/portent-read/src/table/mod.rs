//! What every format yields: named columns, and rows of raw values.

pub(crate) mod arrow;
mod arrow_table;

pub use arrow_table::ArrowTable;

use std::borrow::Cow;
use std::fmt::{self, Write};

use portent_core::error::{Error, Message, Result};
use portent_core::event::{Clock, Time};
use portent_core::progress::Diagnostic;

use crate::limits;
use crate::recipe::FileRecipe;
use crate::time::{ClockText, DAY, DateOrder, civil_from_micros};

/// Rows that can be read any number of times, always in the source's own order.
pub trait RawTable {
    /// What is known of the table beside its rows.
    fn about(&self) -> About;

    /// The names of its columns.
    fn columns(&self) -> &[String];

    /// How many separate exports the rows come from.
    fn parts(&self) -> usize {
        1
    }

    /// Visits the rows of one export, with the values of these columns in this order.
    fn scan_part(&self, part: usize, columns: &[usize], visit: &mut Visit) -> Scan;

    /// Visits the rows of every export in turn.
    fn scan(&self, columns: &[usize], visit: &mut Visit) -> Scan {
        (0..self.parts()).try_for_each(|part| self.scan_part(part, columns, visit))
    }
}

/// What a format knows of a table beside its rows.
#[derive(Debug, Clone, Default)]
pub struct About {
    /// The format, for a person: `CSV with semicolons`.
    pub format: String,
    /// Whether the file is Parquet, whose columns have the types that their writer meant.
    pub is_parquet: bool,
    /// The columns that the format itself gives a role. The user's choice overrules them.
    pub(crate) roles: Roles,
    /// What was learned about the file that a later one should follow.
    pub(crate) recipe: FileRecipe,
    /// What was chosen or left out, for a person. The list is complete once all rows have been scanned.
    pub(crate) notes: Vec<Diagnostic>,
    /// Whether the file seems to come from a locale in which 1.234 means 1234.
    pub(crate) may_group_with_points: bool,
}

impl About {
    pub(crate) fn new(format: impl Into<String>) -> Self {
        Self { format: format.into(), ..Self::default() }
    }

    pub(crate) fn with_notes(mut self, notes: impl IntoIterator<Item = impl Into<Message>>) -> Self {
        self.notes.extend(notes.into_iter().map(Diagnostic::note));
        self
    }

    /// Adds warnings, which are for data that the file holds and the log will lack.
    pub(crate) fn with_warnings(mut self, warnings: impl IntoIterator<Item = impl Into<Message>>) -> Self {
        self.notes.extend(warnings.into_iter().map(Diagnostic::warning));
        self
    }
}

/// Columns by name. A role with no names, or with one that the table lacks, is left to be guessed.
#[derive(Debug, Clone, Default)]
pub(crate) struct Roles {
    pub time: Vec<String>,
    pub kind: Vec<String>,
    /// `Some` of no names says that all events form one sequence.
    pub sequence: Option<Vec<String>>,
    /// The column of free text whose templates are the types.
    pub message: Option<String>,
    /// The order that the format usually gives a date's numbers. It is used only if the values allow several.
    pub date_order: Option<DateOrder>,
}

impl Roles {
    pub fn new(time: &[&str], kind: &[&str], sequence: Option<&[&str]>) -> Self {
        let owned = |names: &[&str]| names.iter().map(|name| (*name).to_owned()).collect();
        Self { time: owned(time), kind: owned(kind), sequence: sequence.map(owned), ..Self::default() }
    }
}

pub(crate) type Visit<'a> = dyn FnMut(Row) -> Scan + 'a;

/// How a scan, or the visit of one row, has ended. A format passes a halt on with `?`.
pub type Scan = std::result::Result<(), Halt>;

/// Why a scan ends before its last row.
#[derive(Debug)]
pub enum Halt {
    /// The visitor wants no more rows.
    Enough,
    /// The rows cannot be read, or the visitor has failed.
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub(crate) fn stop_if(has_enough: bool) -> Scan {
    if has_enough { Err(Halt::Enough) } else { Ok(()) }
}

/// The result of a scan for the code that began it, to which an early stop is no failure.
pub fn finished(scan: Scan) -> Result<()> {
    if let Err(Halt::Failed(error)) = scan { Err(error) } else { Ok(()) }
}

/// Visits the text of one column. A row that has no values gives an empty text.
pub(crate) fn each_text(
    table: &dyn RawTable,
    column: usize,
    mut visit: impl FnMut(&str) -> Scan,
) -> Result<()> {
    finished(
        table.scan(&[column], &mut |row| {
            visit(&row.values.map(|values| values[0].text()).unwrap_or_default())
        }),
    )
}

/// One row of a [`RawTable`].
#[derive(Debug, Clone, Copy)]
pub struct Row<'a> {
    /// Where the row is.
    pub place: Place<'a>,
    /// The values, or what is wrong with a row that has none to give.
    pub values: std::result::Result<&'a [Value<'a>], &'a str>,
}

/// Where a row is: `events.csv, line 7`.
#[derive(Debug, Clone, Copy)]
pub struct Place<'a> {
    pub(crate) file: &'a str,
    pub(crate) unit: &'static str,
    pub(crate) number: u64,
}

impl fmt::Display for Place<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, {} {}", self.file, self.unit, self.number)
    }
}

/// How often something was seen among the rows, and its first example.
#[derive(Debug, Clone, Default)]
pub(crate) struct Seen {
    pub count: u64,
    pub first: String,
}

impl Seen {
    pub fn add(&mut self, example: impl FnOnce() -> String) {
        if self.count == 0 {
            self.first = example();
        }
        self.count += 1;
    }

    pub fn any(&self) -> bool {
        self.count > 0
    }
}

/// One cell. A text format gives only text and nulls. All times are in microseconds.
#[derive(Debug, Clone, PartialEq)]
pub enum Value<'a> {
    /// An empty cell.
    Null,
    /// A whole number.
    Integer(i64),
    /// Any other finite number.
    Real(f64),
    /// Text, which may have spaces around it.
    Text(Cow<'a, str>),
    /// A date and time from a text log's line. Such a time may use notations that are not accepted in a table's cell.
    LineTime(Cow<'a, str>),
    /// An instant, counted from the start of 1970 in UTC.
    Instant(i64),
    /// A date or a local time, in a zone that the file does not name.
    Local(i64),
    /// A time of day, counted from midnight.
    TimeOfDay(i64),
}

impl<'a> Value<'a> {
    pub(crate) fn real(number: f64) -> Self {
        if number.is_finite() { Self::Real(number) } else { Self::Null }
    }

    /// The text, or a null if it is empty.
    pub(crate) fn nonempty(text: impl Into<Cow<'a, str>>) -> Self {
        let text = text.into();
        if text.is_empty() { Self::Null } else { Self::Text(text) }
    }

    pub(crate) fn flag(flag: bool) -> Self {
        Self::Text(if flag { "true" } else { "false" }.into())
    }

    /// A number from its digits. One with more than a float keeps may be an id, and stays text.
    pub(crate) fn number(digits: &str) -> Self {
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        let has_exponent = digits.contains(['e', 'E']);
        let fraction = fraction.trim_end_matches('0');
        if fraction.is_empty()
            && let Ok(number) = whole.parse()
        {
            return Self::Integer(number);
        }
        let significant =
            whole.bytes().chain(fraction.bytes()).skip_while(|byte| matches!(byte, b'-' | b'0')).count();
        if !has_exponent && (significant > 17 || whole.trim_start_matches('-').len() > 15) {
            let point = if fraction.is_empty() { "" } else { "." };
            return Self::Text(format!("{whole}{point}{fraction}").into());
        }
        digits.parse().map_or(Self::Null, Self::real)
    }

    /// Bytes as text if they are text, else as a UUID or in hexadecimal, up to twice the longest name.
    pub(crate) fn bytes(bytes: &'a [u8]) -> Self {
        if let Some(text) = str::from_utf8(bytes).ok().filter(|text| !text.contains(char::is_control)) {
            return Self::Text(text.into());
        }
        let mut text = String::new();
        for (index, byte) in bytes.iter().take(limits::NAME_BYTES).enumerate() {
            let dash = if bytes.len() == 16 && matches!(index, 4 | 6 | 8 | 10) { "-" } else { "" };
            let _ = write!(text, "{dash}{byte:02x}");
        }
        Self::Text(text.into())
    }

    pub(crate) fn is_empty(&self) -> bool {
        matches!(self, Self::Null) || matches!(self, Self::Text(text) if text.trim().is_empty())
    }

    pub(crate) fn borrowed(&self) -> Value<'_> {
        match self {
            Self::Text(text) => Value::Text(Cow::Borrowed(text)),
            Self::LineTime(text) => Value::LineTime(Cow::Borrowed(text)),
            other => other.clone(),
        }
    }

    pub(crate) fn into_owned(self) -> Value<'static> {
        match self {
            Self::Null => Value::Null,
            Self::Integer(number) => Value::Integer(number),
            Self::Real(number) => Value::Real(number),
            Self::Text(text) => Value::Text(text.into_owned().into()),
            Self::LineTime(text) => Value::LineTime(text.into_owned().into()),
            Self::Instant(micros) => Value::Instant(micros),
            Self::Local(micros) => Value::Local(micros),
            Self::TimeOfDay(micros) => Value::TimeOfDay(micros),
        }
    }

    /// The value as text with no spaces around it; empty for a null. The number 3 is `3` however it is stored.
    pub fn text(&self) -> Cow<'_, str> {
        let civil = |micros| civil_from_micros(micros).unwrap_or(jiff::civil::DateTime::MAX);
        match *self {
            Self::Null => "".into(),
            Self::Text(ref text) | Self::LineTime(ref text) => text.trim().into(),
            Self::Integer(number) => number.to_string().into(),
            Self::Real(number) => number.to_string().into(),
            Self::Instant(micros) => Clock::Calendar.format_time(Time::from_micros(micros)).into(),
            Self::Local(micros) if micros % DAY == 0 => civil(micros).date().to_string().into(),
            Self::Local(micros) => civil(micros).to_string().into(),
            Self::TimeOfDay(micros) => civil(micros).time().to_string().into(),
        }
    }
}

/// Whether the text stands for no value, in a column of numbers, flags or times.
pub(crate) fn is_missing(text: &str) -> bool {
    const WORDS: [&str; 13] =
        ["", "null", "none", "na", "n/a", "#n/a", "<na>", "nan", "nat", "\\N", "-", "?", "."];
    text.len() <= 4 && WORDS.iter().any(|word| text.eq_ignore_ascii_case(word))
}

/// A user's text in a message: quoted, with control characters spelled out, and cut short.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// Names in a message, the first 30 of them.
pub fn listed<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    let mut names = names.into_iter();
    let mut list: Vec<String> = names.by_ref().take(30).map(|name| quoted(name)).collect();
    list.extend(names.next().map(|_| "…".to_owned()));
    list.join(", ")
}

/// The note on a file, if it has more columns than are read.
pub(crate) fn too_many_columns(file: &str, columns: usize) -> Option<String> {
    (columns > limits::COLUMNS).then(|| {
        format!("{file} has more than the limit of 10,000 columns, and the later ones are left out.")
    })
}

/// A file that stops making sense partway.
pub(crate) fn damaged(file: &str, cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Error {
    Error::data(format!("cannot read {file}"))
        .because(cause)
        .with_fix("if the file is cut short or damaged, copy or export it again")
}
