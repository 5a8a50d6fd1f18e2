//! How to get a table out of a file.

use encoding_rs::Encoding;

/// Which rows of a file, and in which encoding.
#[derive(Debug, Clone, Default, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct FileOptions {
    /// The table or view of a database
    #[arg(long, value_name = "NAME", conflicts_with = "source_query")]
    pub table: Option<String>,
    /// Read the rows of this query of a database
    #[arg(long, id = "source_query", value_name = "SQL")]
    pub query: Option<String>,
    /// The encoding of a text file that does not mark it, such as windows-1251 or shift_jis
    #[arg(long, value_name = "NAME", value_parser = parse_encoding)]
    pub encoding: Option<&'static Encoding>,
}

fn parse_encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("give a name such as utf-8, utf-16le, windows-1252, windows-1251, shift_jis or gbk")
}
