//! OpenDocument's workbooks, a cell at a time. A few bytes can repeat a cell millions of times, so
//! empty ones are only counted.

use portent_core::error::Result;
use quick_xml::events::{BytesStart, Event};

use super::{COLUMNS, ROWS, each_event, too_large};
use crate::files::input::Input;
use crate::files::zip::Zip;
use crate::formats::delimited::Spool;
use crate::formats::xml;
use crate::limits;

pub(super) const CONTENT: &str = "content.xml";

pub(super) fn sheets(zip: &Zip) -> Result<Vec<String>> {
    let mut sheets = Vec::new();
    each_event(zip, CONTENT, |event| {
        if let Event::Start(tag) = event
            && tag.name().as_ref() == "table:table"
            && sheets.len() < limits::MEMBERS
        {
            sheets.extend(xml::attribute(zip.input, tag, "table:name")?);
        }
        Ok(())
    })?;
    Ok(sheets)
}

pub(super) fn copy(zip: &Zip, name: &str, copy: &mut Spool) -> Result<()> {
    let input = zip.input;
    let mut sheet = Sheet { input, copy, rows: 0, row: Row::default(), cell: Cell::default() };
    let mut is_inside = false;
    each_event(zip, CONTENT, |event| {
        match event {
            Event::Start(tag) if tag.name().as_ref() == "table:table" => {
                is_inside = xml::attribute(input, tag, "table:name")?.as_deref() == Some(name);
            }
            Event::End(tag) if tag.name().as_ref() == "table:table" => is_inside = false,
            _ if is_inside => sheet.take(event)?,
            _ => {}
        }
        Ok(())
    })
}

struct Sheet<'a, 'c> {
    input: &'a Input,
    copy: &'a mut Spool<'c>,
    rows: u64,
    row: Row,
    cell: Cell,
}

#[derive(Default)]
struct Row {
    repeats: u64,
    cells: Vec<String>,
    empty_cells: u64,
    bytes: u64,
}

#[derive(Default)]
struct Cell {
    repeats: u64,
    /// The value behind the text that is shown, for a number, a time or a flag.
    value: Option<String>,
    text: String,
    is_in_paragraph: bool,
    is_in_comment: bool,
}

impl Sheet<'_, '_> {
    fn count(&self, tag: &BytesStart, name: &str) -> Result<u64> {
        let count = xml::attribute(self.input, tag, name)?;
        Ok(count.and_then(|count| count.parse::<u32>().ok()).map_or(1, u64::from))
    }

    fn take(&mut self, event: &Event) -> Result<()> {
        match event {
            Event::Start(tag) => match tag.name().as_ref() {
                "table:table-row" => {
                    let repeats = self.count(tag, "table:number-rows-repeated")?;
                    self.row = Row { repeats, ..Row::default() };
                }
                "table:table-cell" | "table:covered-table-cell" => {
                    let repeats = self.count(tag, "table:number-columns-repeated")?;
                    self.cell = Cell { repeats, value: self.value(tag)?, ..Cell::default() };
                }
                "office:annotation" => self.cell.is_in_comment = true,
                "text:p" => {
                    self.cell.is_in_paragraph = true;
                    self.add(if self.cell.text.is_empty() { "" } else { "\n" })?;
                }
                "text:s" => self.add(&" ".repeat(self.count(tag, "text:c")?.min(100) as usize))?,
                "text:tab" => self.add("\t")?,
                _ => {}
            },
            Event::End(tag) => match tag.name().as_ref() {
                "table:table-row" => self.end_row()?,
                "table:table-cell" | "table:covered-table-cell" => self.end_cell()?,
                "office:annotation" => self.cell.is_in_comment = false,
                "text:p" => self.cell.is_in_paragraph = false,
                _ => {}
            },
            _ => self.add(&xml::text(event))?,
        }
        Ok(())
    }

    fn value(&self, cell: &BytesStart) -> Result<Option<String>> {
        let attribute = |name| xml::attribute(self.input, cell, name);
        Ok(match attribute("office:value-type")?.as_deref() {
            Some("float" | "percentage" | "currency") => attribute("office:value")?,
            Some("date") => attribute("office:date-value")?,
            Some("boolean") => attribute("office:boolean-value")?,
            // A time of day is written as in `PT09H30M00S`.
            Some("time") => attribute("office:time-value")?
                .and_then(|time| Some(time.strip_prefix("PT")?.strip_suffix('S')?.replace(['H', 'M'], ":"))),
            _ => None,
        })
    }

    fn add(&mut self, text: &str) -> Result<()> {
        if self.cell.is_in_paragraph && !self.cell.is_in_comment {
            self.cell.text += text;
        }
        if self.cell.text.len() as u64 > limits::ROW_BYTES { Err(too_large(self.input)) } else { Ok(()) }
    }

    fn end_cell(&mut self) -> Result<()> {
        let Cell { repeats, value, text, .. } = std::mem::take(&mut self.cell);
        let text = value.unwrap_or(text);
        let row = &mut self.row;
        if text.is_empty() {
            row.empty_cells += repeats;
            return Ok(());
        }
        let start = row.cells.len() as u64 + std::mem::take(&mut row.empty_cells);
        row.bytes += text.len() as u64 * repeats;
        if start + repeats > COLUMNS as u64 || row.bytes > limits::ROW_BYTES {
            return Err(too_large(self.input));
        }
        row.cells.resize(start as usize, String::new());
        row.cells.resize((start + repeats) as usize, text);
        Ok(())
    }

    fn end_row(&mut self) -> Result<()> {
        let Row { repeats, cells, .. } = std::mem::take(&mut self.row);
        self.rows += repeats;
        // Writers pad a sheet to its full size with empty rows, so those are copied only if a filled one follows.
        if cells.is_empty() {
            return Ok(());
        }
        if self.rows > ROWS {
            return Err(too_large(self.input));
        }
        self.copy.pad_to(self.rows - repeats)?;
        (0..repeats).try_for_each(|_| self.copy.push(&cells))
    }
}
