//! CSV, TSV and their kin.

mod aligned;
mod asides;
mod layout;
mod spool;

use std::cell::RefCell;
use std::io::Read;

use csv::StringRecord;
use indicatif::HumanCount;
use portent_core::error::Error;

use crate::files::text::Text;
use crate::limits;
use crate::table::{
    About, Place, RawTable, Row, Scan, Seen, Value, Visit, damaged, quoted, too_many_columns,
};
pub(super) use aligned::Split;
use asides::Total;
pub(super) use layout::Layout;
pub(super) use spool::Spool;

/// A sentinel appended to the file, because the parser does not say how a file ended. The sentinel shows that by where
/// it lands: on a row of its own, at the end of an unfinished row, or inside an open quote.
const END: &str = "\u{10FFFF}\n";

pub(super) struct Csv {
    text: Text,
    layout: Layout,
    columns: Vec<String>,
    pub about: About,
    /// In a sheet, a cell with a line break does not begin a new row, and one past the header is a remark.
    is_sheet: bool,
    /// The rows of units and totals that the last whole scan passed over.
    asides: RefCell<Seen>,
}

impl Csv {
    /// `format` is what a note calls the file.
    pub fn new(text: Text, layout: Layout, format: &str) -> Self {
        let name = |column: usize| {
            let cell =
                layout.header.as_ref().and_then(|header| header.get(column)).map_or("", |cell| clean(cell));
            let cell = if column == 0 { cell.trim_start_matches(['#', ' ']) } else { cell };
            if cell.is_empty() { format!("column{}", column + 1) } else { cell.to_owned() }
        };
        let header = if layout.header.is_some() { "" } else { ", with no header" };
        let about = About {
            may_group_with_points: layout.delimiter == b';',
            ..About::new(format!("{format}{header}"))
        };
        Self {
            columns: (0..layout.width.min(limits::COLUMNS)).map(name).collect(),
            about: about.with_warnings(too_many_columns(&text.input.name, layout.width)),
            is_sheet: false,
            asides: RefCell::default(),
            text,
            layout,
        }
    }

    /// Whether a row is empty, a rule, a comment, or the header again where files were joined.
    fn is_filler(&self, record: &StringRecord) -> bool {
        let is_header =
            |header: &Vec<String>| record.iter().map(clean).eq(header.iter().map(|cell| clean(cell)));
        let is_comment = record.len() == 1 && ["#", "```"].iter().any(|mark| record[0].starts_with(mark));
        record.iter().all(|cell| clean(cell).is_empty())
            || asides::is_rule(record)
            || (is_comment && self.layout.width > 1)
            || self.layout.header.as_ref().is_some_and(is_header)
    }

    /// Some writers drop empty cells at a row's end, so a short row is a fault only if it is cut off.
    fn fault(&self, record: &StringRecord, is_cut_off: bool) -> Option<String> {
        let own = record.len();
        let width = self.layout.width;
        if !self.is_sheet && record.iter().skip(width).any(|cell| !clean(cell).is_empty()) {
            return Some(format!("it has {own} fields and not {width}; a delimiter in a value needs quotes"));
        }
        (is_cut_off && own < width).then(|| format!("the file ends after {own} of its {width} fields"))
    }
}

impl RawTable for Csv {
    fn about(&self) -> About {
        let Seen { count, first } = &*self.asides.borrow();
        let asides = (*count > 0).then(|| match count {
            1 => format!("Passed over a row of units or totals, {first}."),
            _ => format!("Passed over {} rows of units or totals, the first at {first}.", HumanCount(*count)),
        });
        self.about.clone().with_notes(asides)
    }

    fn columns(&self) -> &[String] {
        &self.columns
    }

    fn scan_part(&self, _: usize, columns: &[usize], visit: &mut Visit) -> Scan {
        let input = &self.text.input;
        let mut reader =
            layout::reader(self.layout.delimiter).from_reader(self.text.stream()?.chain(END.as_bytes()));
        let mut visit = |place: Place, record: &StringRecord, is_cut_off: bool| {
            let cell = |&column: &usize| Value::nonempty(clean(record.get(column).unwrap_or_default()));
            let values: Vec<Value> = columns.iter().map(cell).collect();
            let fault = self.fault(record, is_cut_off);
            visit(Row { place, values: fault.as_deref().map_or(Ok(&values), Err) })
        };
        let unreadable = |cause: csv::Error| match cause.into_kind() {
            csv::ErrorKind::Io(cause) => input.unreadable(cause),
            _ => damaged(&input.name, "it changed while it was read"),
        };
        let mut record = StringRecord::new();
        let mut records = 0;
        let mut is_first = self.layout.header.is_some();
        let mut asides = Seen::default();
        // `held` is a row that is a total unless an event follows it. If one does, all such rows are events.
        let mut held: Option<(Place, StringRecord)> = None;
        let mut totals_are_events = false;
        while reader.read_record(&mut record).map_err(unreadable)? {
            reader.get_mut().get_mut().0.next_row();
            records += 1;
            let inner_lines = record.as_slice().bytes().filter(|byte| *byte == b'\n').count() as u64;
            let is_open = record.as_slice().ends_with(END);
            let number = reader.position().line() - inner_lines - u64::from(!is_open);
            let (unit, number) = if self.is_sheet { ("row", records as u64) } else { ("line", number) };
            let place = Place { file: &input.name, unit, number };
            if is_open {
                return Err(Error::data(format!("{place}: a quote is never closed"))
                    .with_fix("close or double the quote; if the file is cut short, export it again")
                    .into());
            }
            let is_cut_off = record.as_slice().ends_with(END.trim_end());
            if is_cut_off {
                record = record.iter().map(|cell| cell.trim_end_matches(END.trim_end())).collect();
            }
            if records <= self.layout.preamble || self.is_filler(&record) {
                continue;
            }
            let gives_units =
                std::mem::take(&mut is_first) && asides::gives_units(&record, &self.layout.columns);
            let total = asides::total(&record, &self.layout.columns);
            if gives_units || total == Some(Total::Surely) {
                asides.add(|| shown(place, &record));
                continue;
            }
            if let Some((place, record)) = held.take() {
                totals_are_events = true;
                visit(place, &record, false)?;
            }
            if total.is_some() && !totals_are_events && !(is_cut_off && record.len() < self.layout.width) {
                held = Some((place, record.clone()));
            } else {
                visit(place, &record, is_cut_off)?;
            }
        }
        if let Some((place, record)) = held {
            asides.add(|| shown(place, &record));
        }
        self.asides.replace(asides);
        Ok(())
    }
}

/// The place and the first cells of a row, for a note.
fn shown(place: Place, record: &StringRecord) -> String {
    format!("{place}: {}", quoted(record.iter().take(20).collect::<Vec<_>>().join(" ").trim()))
}

/// Strips what the writing program added to a cell: surrounding spaces and marks, quotes that a space hid from the
/// parser, and the prefixes that tell a spreadsheet that it is text.
fn clean(cell: &str) -> &str {
    let text =
        cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}'));
    let opening = if cell.starts_with(' ') { "\"" } else { "=\"" };
    let unquoted = text.strip_prefix(opening).and_then(|rest| rest.strip_suffix('"'));
    let unguarded = text.strip_prefix('\'').filter(|rest| rest.starts_with(['=', '+', '-', '@']));
    unquoted.filter(|inner| !inner.contains('"')).or(unguarded).unwrap_or(text)
}
