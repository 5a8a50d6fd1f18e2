//! How to read a source. Whatever is left out is worked out from the file.

use encoding_rs::Encoding;
use jiff::tz::TimeZone;
use portent_core::error::{Error, Message, Result, message};
use regex::Regex;

use crate::location::Data;
use crate::recipe::{FileRecipe, Recipe};
use crate::time::{DecimalMark, TimeUnit};

/// How to read a source. The help of each option is in the `portent` crate, with its name.
#[derive(Debug, Clone, Default)]
pub struct Options {
    /// The time column, or the columns of its parts, such as a date, an hour and a zone.
    pub time: Option<String>,
    /// For a table with one row a case: the time columns that each give an event, with their name as its type.
    pub steps: Option<String>,
    /// The column that says what happened, or `none` for one type; several are joined with /.
    pub kind: Option<String>,
    /// The column that says to whom it happened, or `none` for one long sequence.
    pub sequence: Option<String>,
    /// The columns that hold a row's own id.
    pub key: Option<String>,
    /// Put types and sequences in lower case with single spaces, which merges those that differ only so.
    pub fold_names: bool,
    /// Which other columns to keep; COL:KIND makes one a category, number, flag, time, text or id.
    pub attributes: Option<String>,
    /// A second file, a table in memory or another table of the same source, with one row of attributes a sequence.
    pub sequence_attributes: Option<Data>,
    /// The column of that table that names the sequence.
    pub sequence_key: Option<String>,
    /// Which rows of the file to read.
    pub file: FileOptions,
    /// How to read the times.
    pub times: TimeOptions,
    /// Leave out rows that cannot be read, and count them, instead of stopping at the first.
    pub skip_bad: bool,
    /// How the log that the events go with was read. It settles what the options leave open.
    pub recipe: Recipe,
}

/// How to read the time column.
#[derive(Debug, Clone, Default)]
pub struct TimeOptions {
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

impl Options {
    /// The same options, for events that go with a log that was read by this recipe.
    pub fn following(&self, recipe: Option<Recipe>) -> Self {
        Self { recipe: recipe.unwrap_or_default(), ..self.clone() }
    }
}

/// Which rows of a file, and in which encoding.
#[derive(Debug, Clone, Default)]
pub struct FileOptions {
    /// The table or view of a database, the files of an archive, or the key that holds a JSON file's events.
    pub table: Option<String>,
    /// Read the rows of this query of a database.
    pub query: Option<String>,
    /// The sheet of a workbook.
    pub sheet: Option<String>,
    /// The objects of an OCEL log that are the sequences.
    pub object_type: Option<String>,
    /// The encoding of a text file that does not mark it, such as windows-1251 or shift_jis.
    pub encoding: Option<&'static Encoding>,
    /// A regular expression whose named groups become columns.
    ///
    /// With a group named time it describes a text log's lines. Without one it searches each message, as
    /// `job (?<sequence>\d+)` does.
    pub pattern: Option<Regex>,
    /// The column of free text whose templates are the types.
    pub message: Option<String>,
    /// How the log that the events go with was read. It settles what the options leave open.
    pub(crate) usual: FileRecipe,
}

impl FileOptions {
    /// The recipe of a table that was opened with these options.
    pub(crate) fn recipe(&self, learned: FileRecipe) -> FileRecipe {
        let pattern = self.pattern().map(|pattern| pattern.as_str().to_owned());
        FileRecipe { pattern, reads_all_zones: true, ..learned }
    }

    /// The pattern that is given, or else the log's.
    fn pattern(&self) -> Option<Regex> {
        self.pattern.clone().or_else(|| Regex::new(self.usual.pattern.as_ref()?).ok())
    }

    pub(crate) fn pattern_of_lines(&self) -> Option<Regex> {
        self.pattern().filter(finds_time)
    }

    pub(crate) fn pattern_of_messages(&self) -> Option<Regex> {
        self.pattern().filter(|pattern| !finds_time(pattern))
    }

    /// Refuses the option for a file that has turned out to be no OCEL log.
    pub(crate) fn refuse_object_type(&self, file: &str) -> Result<()> {
        refuse(self.object_type.is_some(), "‹object_type› is for OCEL logs", file)
    }
}

/// Refuses an option that was given for a kind of file that this is not.
pub(crate) fn refuse(is_given: bool, purpose: &'static str, file: &str) -> Result<()> {
    let fault = message!("{purpose}, and {file} is not one", purpose = Message::from(purpose), file);
    if is_given { Err(Error::usage(fault).with_fix("leave it out")) } else { Ok(()) }
}

fn finds_time(pattern: &Regex) -> bool {
    pattern.capture_names().any(|name| name == Some("time"))
}
