//! Workbooks: Excel's xlsx and OpenDocument's ods. A sheet is copied out, and then read as CSV is.
//!
//! The calamine crate reads these formats too, but it has no bounds on memory, and it reads every number as a
//! float. These are the peaks of resident memory of calamine 0.40, streaming where it can, and of a whole ingest
//! with the readers here:
//!
//! | Workbook | File | calamine | Here |
//! |---|---|---|---|
//! | ods: 5,000 events, and one remark 16,000 columns to their right | 46 kB | 4,890 MiB | 17 MiB |
//! | xlsx: 20,000 styles that share a font with a name of 100 kB | 81 kB | 1,915 MiB | 15 MiB |
//! | xlsx: 14 million shared texts | 659 kB | 752 MiB | 132 MiB |
//! | xlsx: one cell of 250 MB | 324 kB | 719 MiB | Refused at 28 MiB |
//!
//! It also reads the ids 1234567890123456700 and 1234567890123456701 as one number, which would merge two
//! sequences without a word. The price of doing without it is that xls and xlsb files are refused.

mod ods;
mod xlsx;

use portent_core::error::{Error, Result, message};
use quick_xml::events::Event;

use super::delimited::{Csv, Spool};
use super::xml;
use crate::detect::columns::choose_table;
use crate::files::input::{Bounded, Input};
use crate::files::text::Stream;
use crate::files::zip::Zip;
use crate::options::FileOptions;
use crate::table::{damaged, finished, listed, quoted};
use xlsx::Xlsx;

/// The size of a sheet in Excel and in LibreOffice.
const ROWS: u64 = 1 << 20;
const COLUMNS: usize = 1 << 14;

/// Whether a zip archive is a workbook.
pub(super) fn is_workbook(input: &Input) -> Result<bool> {
    let zip = Zip::open(input)?;
    let has = |name| zip.find(name).is_some();
    if has("xl/workbook.bin") {
        let message = format!("{} is a binary (.xlsb) workbook, which portent does not read", input.name);
        return Err(Error::data(message).with_fix("save it as xlsx or CSV"));
    }
    let is_ods = has(ods::CONTENT) && (has("mimetype") || has("META-INF/manifest.xml"));
    Ok(has(xlsx::WORKBOOK) || is_ods)
}

pub(super) fn open(input: &Input, options: &FileOptions) -> Result<Csv> {
    let zip = Zip::open(input)?;
    let xlsx = zip.find(xlsx::WORKBOOK).map(|_| Xlsx::open(&zip)).transpose()?;
    let (format, sheets) = match &xlsx {
        Some(book) => ("xlsx", book.sheets.clone()),
        None => ("ods", ods::sheets(&zip)?),
    };
    let open = |sheet: &str| {
        let mut spool = Spool::new(input)?;
        match &xlsx {
            Some(book) => book.copy(&zip, sheet, &mut spool)?,
            None => ods::copy(&zip, sheet, &mut spool)?,
        }
        spool.finish(&format!("{format}, sheet {}", quoted(sheet)), true)
    };
    let file = &input.name;
    let asked = options.sheet.as_deref().or(options.table.as_deref());
    let choice = message!("‹sheet› chooses among {list}", list = listed(&sheets));
    let mut table = choose_table(file, &sheets, asked, Some(&choice), open)?;
    if asked.is_none() && sheets.len() > 1 {
        table.about =
            table.about.with_notes([message!("One sheet of {file} is read. {choice}.", file, choice)]);
    }
    Ok(table)
}

/// Visits the XML of one part of a workbook.
fn each_event(zip: &Zip, part: &str, mut visit: impl FnMut(&Event) -> Result<()>) -> Result<()> {
    let input = zip.input;
    let entry = zip.find(part).ok_or_else(|| damaged(&input.name, format!("it lacks {}", quoted(part))))?;
    let stream = Stream::new(Bounded { bytes: zip.read(entry)?, left: input.allowance.bytes });
    finished(xml::each_event(input, stream, |event, stream| {
        stream.next_row();
        match event {
            Event::Eof => Err(damaged(&input.name, "its content ends too early").into()),
            _ => Ok(visit(event)?),
        }
    }))
}

fn too_large(input: &Input) -> Error {
    let limit = "1,048,576 rows, 16,384 columns or 16 MiB a row";
    Error::data(format!("{} has cells past a sheet's limit of {limit}", input.name))
        .with_fix("save it again, or export the log as CSV")
}
