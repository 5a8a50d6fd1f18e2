//! How to read a source. Whatever is left out is worked out from the file.

use std::path::PathBuf;

use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use super::data::Data;
use super::file_options::FileOptions;
use super::formats::ArrowTable;
use super::recipe::Recipe;

/// How to read a source. The help of each option is in the `portent` crate, with its name.
#[derive(Debug, Clone, Default)]
pub(crate) struct Options {
    /// The time column, or the columns of its parts, such as a date, an hour and a zone.
    pub time: Option<String>,
    /// For a table with one row a case: the time columns that each give an event, with their name as its type.
    pub steps: Option<String>,
    /// The column that says what happened, or `none` for one type; several are joined with /.
    pub kind: Option<String>,
    /// The column that says to whom it happened, or `none` for one long sequence.
    pub sequence: Option<String>,
    /// Put types and sequences in lower case with single spaces, which merges those that differ only so.
    pub fold_names: bool,
    /// Which other columns to keep; COL:KIND makes one a category, number, flag, time, text or id.
    pub attributes: Option<String>,
    /// A second file, or another table of the same source, with one row of attributes a sequence.
    pub sequence_attributes: Option<PathBuf>,
    /// A table in memory that stands in for that file.
    pub sequence_table: Option<ArrowTable>,
    /// Its column that names the sequence.
    pub sequence_key: Option<String>,
    pub file: FileOptions,
    pub times: TimeOptions,
    /// Leave out rows that cannot be read, and count them, instead of stopping at the first.
    pub skip_bad: bool,
    /// How the log that the events go with was read. It settles what the options leave open.
    pub recipe: Option<Recipe>,
}

/// How to read the time column.
#[derive(Debug, Clone, Default)]
pub(crate) struct TimeOptions {
    /// What the numbers in the time column count.
    pub time_unit: Option<TimeUnit>,
    /// The layout of times in strptime's notation, such as '%y%m%d %H%M%S'.
    pub time_format: Option<String>,
    /// The zone of times that give none, such as Europe/Rome or +01:00.
    pub timezone: Option<TimeZone>,
    /// The year of the first row, for times that have none.
    pub year: Option<i16>,
    /// Read 01/02/2024 as 1 February.
    pub day_first: bool,
    /// Read 01/02/2024 as 2 January.
    pub month_first: bool,
    /// The decimal mark of times such as 1,250.
    pub decimal: Option<DecimalMark>,
}

/// What a number in a time column counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum TimeUnit {
    /// Seconds since 1970.
    Seconds,
    /// Milliseconds since 1970.
    Millis,
    /// Microseconds since 1970.
    Micros,
    /// Nanoseconds since 1970.
    Nanos,
    /// Julian days.
    Julian,
    /// Spreadsheet days since 1900.
    Excel,
    /// Microseconds since 1601, as Chrome keeps them.
    Webkit,
    /// Seconds since 2001, as Safari and Core Data keep them.
    Apple,
    /// The log's own unit, on no calendar.
    Plain,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum DecimalMark {
    Point,
    Comma,
}

impl Options {
    /// The same options, for events that go with a log that was read by this recipe.
    pub fn following(&self, recipe: Option<Recipe>) -> Self {
        Self { recipe, ..self.clone() }
    }

    /// Where the attributes of the sequences are, if any were given.
    pub fn sequence_data(&self) -> Option<Data> {
        let path = self.sequence_attributes.clone()?;
        Some(self.sequence_table.clone().map_or(Data::Path(path), Data::Table))
    }
}
