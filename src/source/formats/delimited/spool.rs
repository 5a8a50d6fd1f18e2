//! Rows of another format, copied to a temporary CSV file, so that titles, headers and totals are found in one way.

use std::io::BufWriter;

use tempfile::NamedTempFile;

use super::Csv;
use super::layout::Layout;
use crate::error::Result;
use crate::source::input::{Input, no_room, unfolds_too_far};
use crate::source::text::Text;

pub(in crate::source::formats) struct Spool<'a> {
    input: &'a Input,
    writer: csv::Writer<BufWriter<NamedTempFile>>,
    bytes_left: u64,
}

impl<'a> Spool<'a> {
    pub fn new(input: &'a Input) -> Result<Self> {
        let file = NamedTempFile::new().map_err(|cause| no_room(&input.name, cause))?;
        let mut builder = csv::WriterBuilder::new();
        // Quotes keep a first cell from being taken for a format's signature.
        builder.flexible(true).quote_style(csv::QuoteStyle::Always);
        Ok(Self {
            input,
            writer: builder.from_writer(BufWriter::new(file)),
            bytes_left: input.allowance.bytes,
        })
    }

    /// Adds the next row. Empty ones count too, so that a message gives a row its own number.
    pub fn push(&mut self, cells: &[impl AsRef<str>]) -> Result<()> {
        let bytes = cells.iter().map(|cell| cell.as_ref().len() as u64 + 1).sum::<u64>().max(8);
        self.bytes_left =
            self.bytes_left.checked_sub(bytes).ok_or_else(|| unfolds_too_far(&self.input.name))?;
        let cells = cells.iter().map(|cell| cell.as_ref().as_bytes());
        self.writer.write_record(cells).map_err(|cause| no_room(&self.input.name, cause))
    }

    /// The rows of a sheet, which end at their last filled cell, as a table that calls itself `format`.
    pub fn finish(self, format: String) -> Result<Csv> {
        self.into_table(format, true)
    }

    /// The same for the lines of a text, where one with more cells than the header is a bad row.
    pub fn finish_lines(self, format: String) -> Result<Csv> {
        self.into_table(format, false)
    }

    fn into_table(self, format: String, is_sheet: bool) -> Result<Csv> {
        let name = &self.input.name;
        let file = self.writer.into_inner().map_err(|cause| no_room(name, cause.into_error()))?;
        let file = file.into_inner().map_err(|cause| no_room(name, cause.into_error()))?;
        let text = Text::utf8(Input::of_copy(name.clone(), file.into_temp_path(), self.input.allowance)?);
        let layout = Layout::of_copy(&text.head()?, is_sheet);
        Ok(Csv { format, is_sheet, ..Csv::new(text, layout) })
    }
}
