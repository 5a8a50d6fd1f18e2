//! One file a format. To add one, implement [`Table`] and give it an arm in [`open`].

mod arrow;
mod csv;
mod csv_layout;
#[cfg(feature = "duckdb")]
pub(crate) mod duckdb;
mod json;
mod keyed;
mod parquet;
pub(crate) mod sqlite;
mod xes;

use std::path::Path;

use super::file_options::FileOptions;
use super::input::{Input, Signature};
use super::table::Table;
use super::text::Text;
use crate::error::{Error, Result};
use crate::progress::Progress;
use keyed::Keyed;

/// How a Parquet file describes itself.
pub(crate) const PARQUET: &str = "Parquet";

/// How to get a build with DuckDB.
#[cfg(not(feature = "duckdb"))]
pub(crate) const GET_DUCKDB: &str = "install portent again with `--features duckdb`, which links an installed \
    libduckdb (set DUCKDB_LIB_DIR), or with `--features duckdb-bundled`, which compiles it in about an hour";

/// Opens one file as the format that its content shows.
pub(super) fn open(path: &Path, options: &FileOptions, progress: &dyn Progress) -> Result<Box<dyn Table>> {
    let input = Input::open(path)?;
    let name = &input.name;
    match input.content {
        Signature::Sqlite => Ok(Box::new(sqlite::Sqlite::open(input, options)?)),
        #[cfg(feature = "duckdb")]
        Signature::Duckdb => Ok(Box::new(duckdb::DuckDb::open(input, options)?)),
        #[cfg(not(feature = "duckdb"))]
        Signature::Duckdb => {
            Err(Error::data(format!("{name} is a DuckDB database, which this build cannot read"))
                .with_fix(format!("export the table as Parquet, or {GET_DUCKDB}")))
        }
        Signature::Foreign(what) => {
            Err(Error::data(format!("{name} is {what}, which portent does not read"))
                .with_fix("unpack it, or export the log as CSV or Parquet"))
        }
        _ if options.table.is_some() || options.query.is_some() => {
            Err(Error::usage(format!("--table and --query are for databases, and {name} is not one"))
                .with_fix("leave the flag out"))
        }
        Signature::Parquet => Ok(Box::new(parquet::Parquet::open(input)?)),
        _ => open_text(Text::open(input, options.encoding, progress)?),
    }
}

fn open_text(text: Text) -> Result<Box<dyn Table>> {
    let head = text.head()?;
    let body = head.split_inclusive('\n').skip_while(|line| json::is_filler(line)).collect::<String>();
    let mut marks = body.chars().filter(|letter| !letter.is_whitespace());
    Ok(match (marks.next(), marks.next()) {
        (None, _) if head.trim().is_empty() => {
            return Err(Error::data(format!("{} is empty", text.input.name)).with_fix("export the log again"));
        }
        (Some('{'), Some('"' | '}')) | (Some('['), Some('{' | ']')) => {
            Box::new(Keyed::open(json::Json::new(text, &body))?)
        }
        (Some('<'), Some('?' | '!' | 'l')) => Box::new(Keyed::open(xes::Xes(text))?),
        _ => Box::new(csv::Csv::open(text, &head)?),
    })
}
