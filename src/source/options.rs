//! How to read a source. Whatever is left out is worked out from the file.

use std::path::PathBuf;

use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use super::data::Data;
use super::file_options::FileOptions;
use super::formats::ArrowTable;
use super::recipe::Recipe;

/// The source flags, shared by every verb that reads a log.
#[derive(Debug, Clone, Default, clap::Args)]
#[group(id = "source_options")]
#[command(next_help_heading = "Reading the source", about = None, long_about = None)]
pub(crate) struct Options {
    /// The time column, or the columns of its parts, such as a date, an hour and a zone
    #[arg(long, value_name = "COL[,COL]")]
    pub time: Option<String>,
    /// For a table with one row a case: the time columns that each give an event, with their name as its type
    #[arg(long, value_name = "COL[,COL]", conflicts_with_all = ["time", "type_column"])]
    pub steps: Option<String>,
    /// The column that says what happened, or `none` for one type; several are joined with /
    #[arg(long = "type", id = "type_column", value_name = "COL[,COL]|none")]
    pub kind: Option<String>,
    /// The column that says to whom it happened, or `none` for one long sequence
    #[arg(long, id = "sequence_column", value_name = "COL[,COL]|none")]
    pub sequence: Option<String>,
    /// Put types and sequences in lower case with single spaces, which merges those that differ only so
    #[arg(long)]
    pub fold_names: bool,
    /// Which other columns to keep; COL:KIND makes one a category, number, flag, time, text or id [default: all]
    #[arg(long, value_name = "COL[:KIND],...|all|none")]
    pub attributes: Option<String>,
    /// A second file, or another table of the same source, with one row of attributes a sequence
    #[arg(long, value_name = "SOURCE")]
    pub sequence_attributes: Option<PathBuf>,
    /// A table in memory that stands in for that file.
    #[arg(skip)]
    pub sequence_table: Option<ArrowTable>,
    /// Its column that names the sequence [default: the one named as in the events]
    #[arg(long, value_name = "COL[,COL]", requires = "sequence_attributes")]
    pub sequence_key: Option<String>,
    #[command(flatten)]
    pub file: FileOptions,
    #[command(flatten)]
    pub times: TimeOptions,
    /// Leave out rows that cannot be read, and count them, instead of stopping at the first
    #[arg(long)]
    pub skip_bad: bool,
    /// How the log that the events go with was read. It settles what the flags leave open.
    #[arg(skip)]
    pub recipe: Option<Recipe>,
}

/// The flags of `ingest`, renamed where a question has another use for the name.
#[derive(clap::Args)]
#[command(next_help_heading = "Reading --history", about = None, long_about = None)]
pub(crate) struct HistoryOptions {
    /// Its time column
    #[arg(long, alias = "time", value_name = "COL[,COL]")]
    history_time: Option<String>,
    /// Its type column
    #[arg(long, value_name = "COL[,COL]")]
    history_type: Option<String>,
    /// Its sequence column
    #[arg(long, value_name = "COL[,COL]|none")]
    history_sequence: Option<String>,
    /// Leave out its rows that cannot be read, and count them, instead of stopping at the first
    #[arg(long)]
    skip_bad: bool,
    /// A second file or table, with one row of attributes for each of its sequences
    #[arg(long, value_name = "SOURCE")]
    sequence_attributes: Option<PathBuf>,
    #[command(flatten)]
    file: FileOptions,
    #[command(flatten)]
    times: TimeOptions,
}

impl From<HistoryOptions> for Options {
    fn from(history: HistoryOptions) -> Self {
        Self {
            time: history.history_time,
            kind: history.history_type,
            sequence: history.history_sequence,
            sequence_attributes: history.sequence_attributes,
            skip_bad: history.skip_bad,
            file: history.file,
            times: history.times,
            ..Self::default()
        }
    }
}

/// How to read the time column.
#[derive(Debug, Clone, Default, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct TimeOptions {
    /// What the numbers in the time column count [default: by their size]
    #[arg(long, value_name = "UNIT", conflicts_with = "time_format")]
    pub time_unit: Option<TimeUnit>,
    /// The layout of times in strptime's notation, such as '%y%m%d %H%M%S'
    #[arg(long, value_name = "FORMAT")]
    pub time_format: Option<String>,
    /// The zone of times that give none, such as Europe/Rome or +01:00 [default: the store's, or UTC]
    #[arg(long, value_name = "ZONE", value_parser = parse_zone, allow_hyphen_values = true)]
    pub timezone: Option<TimeZone>,
    /// The year of the first row, for times that have none
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i16).range(1000..2999))]
    pub year: Option<i16>,
    /// Read 01/02/2024 as 1 February
    #[arg(long, conflicts_with = "month_first")]
    pub day_first: bool,
    /// Read 01/02/2024 as 2 January
    #[arg(long)]
    pub month_first: bool,
    /// The decimal mark of times such as 1,250 [default: from the whole column]
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<DecimalMark>,
}

/// What a number in a time column counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum TimeUnit {
    /// Seconds since 1970
    #[value(name = "s")]
    Seconds,
    /// Milliseconds since 1970
    #[value(name = "ms")]
    Millis,
    /// Microseconds since 1970
    #[value(name = "us")]
    Micros,
    /// Nanoseconds since 1970
    #[value(name = "ns")]
    Nanos,
    /// Julian days
    Julian,
    /// Spreadsheet days since 1900
    Excel,
    /// Microseconds since 1601, as Chrome keeps them
    Webkit,
    /// Seconds since 2001, as Safari and Core Data keep them
    Apple,
    /// The log's own unit, on no calendar
    Plain,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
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

fn parse_zone(name: &str) -> Result<TimeZone, &'static str> {
    match name {
        "local" => TimeZone::try_system().ok(),
        _ => jiff::fmt::temporal::DateTimeParser::new().parse_time_zone(name).ok(),
    }
    .ok_or("give a zone such as Europe/Rome, an offset such as +01:00, UTC or local")
}
