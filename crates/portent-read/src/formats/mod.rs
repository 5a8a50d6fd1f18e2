//! Each format has one file or folder. To add one, implement [`RawTable`] and give it an arm in [`open`].

mod cells;
mod delimited;
#[cfg(feature = "duckdb")]
pub mod duckdb;
mod folder;
mod guarded;
mod journal;
mod json;
mod keyed;
mod ocel;
mod parquet;
mod parquet_pages;
pub(crate) mod sqlite;
mod text_log;
mod unfinished;
mod workbook;
mod xes;
mod xml;

use portent_core::error::{Error, Result};
use portent_core::progress::Progress;

use crate::files::input::{Input, Signature};
use crate::files::text::Text;
use crate::options::{FileOptions, refuse};
use crate::table::RawTable;
use delimited::{Csv, Layout, Split};
pub use folder::open_table;
pub use guarded::hide_decoder_panics;
use journal::{Export, Journal};
use keyed::Keyed;
use text_log::{Evidence, Logfmt, PatternLog, PlainLog};
use unfinished::{Lines, hold_back};
use workbook::is_workbook;

/// How to get a build with DuckDB.
#[cfg(not(feature = "duckdb"))]
pub const GET_DUCKDB: &str = "install portent again with `--features duckdb`, which links an installed \
    libduckdb (set DUCKDB_LIB_DIR), or with `--features duckdb-bundled`, which compiles it in about an hour";

/// Whether a file holds other files. A workbook is a zip archive too, but is read as one.
fn is_archive(input: &Input) -> Result<bool> {
    Ok(input.content == Signature::Tar || (input.content == Signature::Zip && !is_workbook(input)?))
}

/// Opens a file that is no archive as the format that its content shows.
fn open(input: Input, options: &FileOptions, progress: &dyn Progress) -> Result<Box<dyn RawTable>> {
    let name = &input.name;
    refuse_misfits(options, Some(input.content), name)?;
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
                .with_fix("export the log as CSV, xlsx, JSON or Parquet"))
        }
        Signature::Zip => Ok(Box::new(workbook::open(&input, options)?)),
        Signature::Parquet => {
            refuse_choices(options, name)?;
            Ok(Box::new(parquet::Parquet::open(input)?))
        }
        _ if Export::begins(&input.head(32)?) => Keyed::open(Journal(Export(input))),
        _ => open_text(Text::open(input, options.encoding)?, options, progress),
    }
}

/// Refuses the options that are for another kind of file. A table in memory has no `content`.
fn refuse_misfits(options: &FileOptions, content: Option<Signature>, name: &str) -> Result<()> {
    let is_database = matches!(content, Some(Signature::Sqlite | Signature::Duckdb));
    refuse(options.query.is_some() && !is_database, "‹query› is for databases", name)?;
    refuse(options.sheet.is_some() && content != Some(Signature::Zip), "‹sheet› is for workbooks", name)?;
    refuse(options.encoding.is_some() && content.is_none(), "‹encoding› is for text files", name)?;
    let describes_lines = options.pattern.is_some() && options.pattern_of_lines().is_some();
    let is_text = content == Some(Signature::Text);
    refuse(describes_lines && !is_text, "a ‹pattern› with a time is for text files", name)
}

/// Refuses the options that choose among tables, for a file that is only one.
fn refuse_choices(options: &FileOptions, file: &str) -> Result<()> {
    refuse(options.table.is_some(), "‹table› is for databases, archives and JSON", file)?;
    options.refuse_object_type(file)
}

/// Opens a text file. A text log may have a few undecodable bytes, but any other text must decode throughout.
fn open_text(text: Text, options: &FileOptions, progress: &dyn Progress) -> Result<Box<dyn RawTable>> {
    let head = text.head()?;
    refuse_non_data(&text.input.name, &head)?;
    let lines = text_log::first_lines(&head);
    let lines: Vec<&str> = lines.iter().map(|line| &**line).collect();
    if let Some(pattern) = options.pattern_of_lines() {
        match PatternLog::open(&text, pattern.clone(), &lines) {
            // A pattern that comes from the log's recipe, and not from an option, need not fit a later source.
            Err(_) if options.pattern.is_none() => {}
            Err(error) => return Err(error),
            Ok(_) => {
                let text = hold_back(text, Lines::Words, progress)?;
                return Ok(Box::new(PatternLog::open(&text, pattern, &lines)?));
            }
        }
    }
    if json::begins(&head) {
        return json::open(hold_back(text, Lines::Json, progress)?.checked(progress)?, &head, options);
    }
    refuse_choices(options, &text.input.name)?;
    let first_line = head.lines().find(|line| !json::is_filler(line)).unwrap_or_default().trim_start();
    if ["<?", "<!", "<log"].iter().any(|start| first_line.starts_with(start)) {
        return xes::Xes::open(text.checked(progress)?);
    }
    if Logfmt::find(&text, &lines).is_some()
        && let Some(log) = Logfmt::find(&hold_back(text.clone(), Lines::Words, progress)?, &lines)
    {
        return Keyed::open(log);
    }
    let layout = Layout::find(&head);
    if let Some(log) = PlainLog::find(&text, &lines, options.usual.header.as_deref())
        && log.evidence > Evidence::None
        && !is_table(&log, &layout, &head)
    {
        return Ok(Box::new(log));
    }
    if !(layout.is_even && layout.splits_most) && Split::find(&head, true).is_none() {
        text_log::refuse_undated(&lines, &text.input.name)?;
    }
    let text = if layout.splits_most {
        hold_back(text, Lines::Delimited(layout.delimiter), progress)?
    } else {
        text
    };
    let text = text.checked(progress)?;
    let head = text.head()?;
    let layout = if head.is_ascii() { layout } else { Layout::find(&head) };
    if !(layout.splits_most && layout.header.is_some())
        && let Some(split) = Split::find(&head, !layout.splits_most)
    {
        return Ok(Box::new(split.open(&text)?));
    }
    let format = text.describe(layout.format);
    Ok(Box::new(Csv::new(text, layout, &format)))
}

/// Whether lines that pass for a log are rather a table. Commas in messages split a log's lines too, but unevenly, and
/// what passes for a header is then a line like the others.
fn is_table(log: &PlainLog, layout: &Layout, head: &str) -> bool {
    let header = layout.header.as_ref().map(|cells| cells.join(&char::from(layout.delimiter).to_string()));
    if layout.splits_most && header.is_some_and(|header| !log.is_dated(&header)) {
        return layout.is_even || log.has_time_as_cell;
    }
    Split::find(head, log.evidence < Evidence::Header).is_some()
}

/// Refuses what a failed download leaves in place of the data: an empty file, a web page or a Git LFS pointer.
fn refuse_non_data(file: &str, head: &str) -> Result<()> {
    let start = head.trim_start();
    let start = start[..start.floor_char_boundary(2000)].to_lowercase();
    let tags = ["<!doctype html", "<html", "<head>", "<body", "<table", "<meta ", "<script"];
    let refuse = |what: &str, fix: &'static str| Err(Error::data(format!("{file} is {what}")).with_fix(fix));
    if start.is_empty() {
        refuse("empty", "export the log again")
    } else if start.starts_with('<') && !start.contains("<log") && tags.iter().any(|tag| start.contains(tag))
    {
        let fix = "download the raw file, or if the page is a table, save that as CSV";
        refuse("a web page (HTML), and not the data itself", fix)
    } else if start.starts_with("version https://git-lfs") {
        refuse("a Git LFS pointer, and not the data itself", "fetch the file with `git lfs pull`")
    } else {
        Ok(())
    }
}
