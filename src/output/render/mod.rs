//! A table in each output format.

mod terminal;
mod text;

use std::io;
use std::path::Path;

use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
pub(crate) use terminal::paragraph;

use super::Table;
use super::file::Sink;
use crate::output::spelling::Spelling;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Table,
    Csv,
    Json,
    Jsonl,
    Markdown,
    Parquet,
}

impl Format {
    /// Whether several tables can follow one another, as on a page for people.
    pub fn holds_many(self) -> bool {
        matches!(self, Self::Table | Self::Markdown)
    }

    /// The format that a file's extension stands for.
    pub fn of_file(path: &Path) -> Option<Self> {
        Self::named(&path.extension()?.to_str()?.to_ascii_lowercase())
    }

    /// The format with this name or extension.
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "table" | "txt" => Some(Self::Table),
            "csv" => Some(Self::Csv),
            "json" => Some(Self::Json),
            "jsonl" | "ndjson" => Some(Self::Jsonl),
            "md" | "markdown" => Some(Self::Markdown),
            "parquet" | "pq" => Some(Self::Parquet),
            _ => None,
        }
    }
}

/// How a table is rendered.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Style {
    pub format: Format,
    /// The columns that a terminal table may fill. `None` is no limit.
    pub width: Option<usize>,
    pub colour: bool,
    pub spelling: Spelling,
    /// Whether CSV marks text that a spreadsheet would run.
    pub guard_formulas: bool,
}

impl Style {
    /// The style for bytes that no terminal or spreadsheet will read.
    pub fn plain(format: Format) -> Self {
        Self { format, width: None, colour: false, spelling: Spelling::Plain, guard_formulas: false }
    }
}

/// Renders one table, or several in a format that [holds many](Format::holds_many).
pub(crate) fn render_all(tables: &[Table], style: Style, sink: &mut Sink<'_>) -> io::Result<()> {
    if let [table] = tables {
        return render(table, style, sink);
    }
    for (index, table) in tables.iter().enumerate() {
        sink.write_all(if index == 0 { b"" } else { b"\n" })?;
        match style.format {
            Format::Markdown => text::markdown_section(table, style, sink),
            _ => terminal::write_section(table, style, sink),
        }?;
    }
    Ok(())
}

pub(crate) fn render(table: &Table, style: Style, sink: &mut Sink<'_>) -> io::Result<()> {
    match style.format {
        Format::Table => terminal::write(table, style, sink),
        Format::Csv => text::csv(table, style.guard_formulas, sink),
        Format::Json => text::json(table, sink),
        Format::Jsonl => text::json_lines(table, sink),
        Format::Markdown => text::markdown(table, sink),
        Format::Parquet => parquet(table, sink).map_err(io::Error::other),
    }
}

fn parquet(table: &Table, sink: &mut Sink<'_>) -> Result<(), ParquetError> {
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let mut writer = ArrowWriter::try_new(sink, table.schema(), Some(properties))?;
    for batch in &table.batches {
        writer.write(batch)?;
    }
    writer.close().map(drop)
}
