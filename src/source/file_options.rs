//! How to get a table out of a file.

use encoding_rs::Encoding;
use regex::Regex;
use serde::{Deserialize, Serialize};

use super::formats::Step;
use crate::error::Error;

/// Which rows of a file, and in which encoding.
#[derive(Debug, Clone, Default)]
pub(crate) struct FileOptions {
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
    /// 'job (?<sequence>\d+)' does.
    pub pattern: Option<Regex>,
    /// The column of free text whose templates are the types.
    pub message: Option<String>,
    /// How the log that the events go with was read. It settles what the options leave open.
    pub(super) usual: FileRecipe,
}

/// The choices made in getting a log's table out of its file. It is kept as JSON, so a field may be added but never renamed.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct FileRecipe {
    pub object_type: Option<String>,
    pub pattern: Option<String>,
    /// The fields before each message of a text log.
    pub header: Option<Vec<Step>>,
    /// The column that templates were made of.
    pub message: Option<String>,
}

impl FileOptions {
    /// The recipe of a table that was opened with these options.
    pub(super) fn recipe(&self, learned: FileRecipe) -> FileRecipe {
        FileRecipe { pattern: self.pattern().map(|pattern| pattern.as_str().to_owned()), ..learned }
    }

    /// The pattern that is given, or else the log's.
    fn pattern(&self) -> Option<Regex> {
        self.pattern.clone().or_else(|| Regex::new(self.usual.pattern.as_ref()?).ok())
    }

    pub(super) fn pattern_of_lines(&self) -> Option<Regex> {
        self.pattern().filter(finds_time)
    }

    pub(super) fn pattern_of_messages(&self) -> Option<Regex> {
        self.pattern().filter(|pattern| !finds_time(pattern))
    }

    /// Refuses the option for a file that has turned out to be no OCEL log.
    pub(super) fn refuse_object_type(&self, file: &str) -> Result<(), Error> {
        refuse(self.object_type.is_some(), "‹object_type› is for OCEL logs", file)
    }
}

/// Refuses an option that was given for a kind of file that this is not.
pub(super) fn refuse(is_given: bool, purpose: &str, file: &str) -> Result<(), Error> {
    if is_given {
        return Err(Error::usage(format!("{purpose}, and {file} is not one")).with_fix("leave it out"));
    }
    Ok(())
}

fn finds_time(pattern: &Regex) -> bool {
    pattern.capture_names().any(|name| name == Some("time"))
}
