//! How to get a table out of a file.

use encoding_rs::Encoding;

use crate::error::Error;

/// Which rows of a file, and in which encoding.
#[derive(Debug, Clone, Default, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct FileOptions {
    /// The table or view of a database, the files of an archive, or the key that holds a JSON file's events
    #[arg(long, value_name = "NAME", conflicts_with = "source_query")]
    pub table: Option<String>,
    /// Read the rows of this query of a database
    #[arg(long, id = "source_query", value_name = "SQL")]
    pub query: Option<String>,
    /// The sheet of a workbook [default: the one that looks like a log]
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
    /// The objects of an OCEL log that are the sequences [default: the type that most events have]
    #[arg(long, value_name = "NAME")]
    pub object_type: Option<String>,
    /// The encoding of a text file that does not mark it, such as windows-1251 or shift_jis
    #[arg(long, value_name = "NAME", value_parser = parse_encoding)]
    pub encoding: Option<&'static Encoding>,
}

impl FileOptions {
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

fn parse_encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("give a name such as utf-8, utf-16le, windows-1252, windows-1251, shift_jis or gbk")
}
