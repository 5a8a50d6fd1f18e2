//! Rows of another format, copied to a temporary CSV file, so that titles, headers and totals are found in one way.

use portent_core::error::Result;
use tempfile::NamedTempFile;

use super::Csv;
use super::layout::Layout;
use crate::files::input::{Input, no_room, unfolds_too_far};
use crate::files::text::Text;

pub(in crate::formats) struct Spool<'a> {
    input: &'a Input,
    writer: csv::Writer<NamedTempFile>,
    bytes_left: u64,
    /// How many rows have been added.
    pub rows: u64,
}

impl<'a> Spool<'a> {
    pub fn new(input: &'a Input) -> Result<Self> {
        let file = NamedTempFile::new().map_err(|cause| no_room(&input.name, cause))?;
        let mut builder = csv::WriterBuilder::new();
        // Quotes keep a first cell from being taken for a format's signature.
        builder.flexible(true).quote_style(csv::QuoteStyle::Always);
        Ok(Self { input, writer: builder.from_writer(file), bytes_left: input.allowance.bytes, rows: 0 })
    }

    /// Adds the next row. Empty ones count too, so that a message gives a row its own number.
    pub fn push(&mut self, cells: &[impl AsRef<str>]) -> Result<()> {
        let bytes = cells.iter().map(|cell| cell.as_ref().len() as u64 + 1).sum::<u64>().max(8);
        self.bytes_left =
            self.bytes_left.checked_sub(bytes).ok_or_else(|| unfolds_too_far(&self.input.name))?;
        self.rows += 1;
        let cells = cells.iter().map(|cell| cell.as_ref().as_bytes());
        self.writer.write_record(cells).map_err(|cause| no_room(&self.input.name, cause))
    }

    /// Adds empty rows until there are this many in all.
    pub fn pad_to(&mut self, rows: u64) -> Result<()> {
        (self.rows..rows).try_for_each(|_| self.push(&[""; 0]))
    }

    /// The rows as a table that notes call `format`. In a sheet, rows end at their last filled cell. In a text, a
    /// line with more cells than the header is a bad row.
    pub fn finish(self, format: &str, is_sheet: bool) -> Result<Csv> {
        let name = &self.input.name;
        let file = self.writer.into_inner().map_err(|cause| no_room(name, cause.into_error()))?;
        let text = Text::utf8(Input::of_copy(name.clone(), file.into_temp_path(), self.input.allowance)?);
        let layout = Layout::with(&text.head()?, b',', "", is_sheet);
        Ok(Csv { is_sheet, ..Csv::new(text, layout, format) })
    }
}
