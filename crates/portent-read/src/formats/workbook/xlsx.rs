//! Excel's workbooks, a cell at a time. Only the shared texts are held in memory, up to a limit.

use foldhash::HashMap;
use portent_core::error::Result;
use quick_xml::events::{BytesStart, Event};

use super::{COLUMNS, ROWS, each_event, too_large};
use crate::files::input::Input;
use crate::files::zip::Zip;
use crate::formats::delimited::Spool;
use crate::formats::xml;
use crate::limits;
use crate::table::damaged;
use crate::time::{Number, TimeUnit, civil_from_micros};

pub(super) const WORKBOOK: &str = "xl/workbook.xml";
/// Excel allows about 65,000 cell formats.
const STYLES: usize = 1 << 17;
/// The serial date of 1 January 1904, from which the workbooks of old Macs count.
const SERIAL_OF_1904: f64 = 1462.0;
const DAYS_TO_YEAR_10000: f64 = 2_958_466.0;

#[derive(Default)]
pub(super) struct Xlsx {
    /// The names of the sheets that hold cells, and their parts of the archive.
    pub sheets: Vec<String>,
    sheet_parts: Vec<String>,
    counts_from_1904: bool,
    /// The format of each cell style, by the style's number.
    formats: Vec<NumberFormat>,
    /// All shared texts concatenated, and the offset at which each ends.
    texts: String,
    text_ends: Vec<usize>,
}

/// What a number in a cell stands for.
#[derive(Clone, Copy, PartialEq)]
enum NumberFormat {
    Plain,
    Time,
    Duration,
}

impl NumberFormat {
    fn built_in(id: u32) -> Self {
        match id {
            46 => Self::Duration,
            14..=22 | 27..=36 | 45 | 47 | 50..=58 => Self::Time,
            _ => Self::Plain,
        }
    }

    /// The format that a code stands for, such as `dd/mm/yyyy` or `[Red]0.0 "days"`.
    fn of(code: &str) -> Self {
        let code = code.to_ascii_lowercase();
        let mut letters = code.chars();
        while let Some(letter) = letters.next() {
            match letter {
                '\\' | '_' | '*' => drop(letters.next()),
                '"' => drop(letters.find(|letter| *letter == '"')),
                '[' => {
                    let inside: String = letters.by_ref().take_while(|letter| *letter != ']').collect();
                    if !inside.is_empty() && inside.chars().all(|letter| matches!(letter, 'h' | 'm' | 's')) {
                        return Self::Duration;
                    }
                }
                'y' | 'm' | 'd' | 'h' | 's' => return Self::Time,
                _ => {}
            }
        }
        Self::Plain
    }
}

/// Gathers the text of a cell or of a shared string, without its phonetic guide.
#[derive(Default)]
struct Content {
    text: String,
    is_in_text: bool,
    is_in_guide: bool,
}

impl Content {
    fn take(&mut self, event: &Event, input: &Input) -> Result<()> {
        let (name, opens) = match event {
            Event::Start(tag) => (tag.local_name(), true),
            Event::End(tag) => (tag.local_name(), false),
            _ if self.is_in_text && !self.is_in_guide => {
                self.text += &xml::text(event);
                let is_too_long = self.text.len() as u64 > limits::ROW_BYTES;
                return if is_too_long { Err(too_large(input)) } else { Ok(()) };
            }
            _ => return Ok(()),
        };
        match name.as_ref() {
            "t" | "v" => self.is_in_text = opens,
            "rPh" => self.is_in_guide = opens,
            _ => {}
        }
        Ok(())
    }

    /// The text so far. Excel writes control characters as in `_x000D_`.
    fn finish(&mut self) -> String {
        let text = std::mem::take(&mut self.text);
        if !text.contains("_x") {
            return text;
        }
        let mut decoded = String::new();
        let mut rest = text.as_str();
        while let Some((before, after)) = rest.split_once("_x") {
            let code = after.get(..5).and_then(|code| u32::from_str_radix(code.strip_suffix('_')?, 16).ok());
            let letter = code.and_then(char::from_u32);
            decoded += before;
            decoded += &letter.map_or("_x".to_owned(), String::from);
            rest = if letter.is_some() { &after[5..] } else { after };
        }
        decoded + rest
    }
}

impl Xlsx {
    pub fn open(zip: &Zip) -> Result<Self> {
        let mut book = Self::default();
        // By id, the kind of each part and its name in the archive.
        let mut parts: HashMap<String, (String, String)> = HashMap::default();
        each_event(zip, "xl/_rels/workbook.xml.rels", |event| {
            if let Event::Start(tag) = event
                && parts.len() < limits::MEMBERS
            {
                let [id, kind, target] = ["Id", "Type", "Target"].map(|name| attribute(zip, tag, name));
                let target = target?;
                let name = target.strip_prefix('/').map_or_else(|| format!("xl/{target}"), str::to_owned);
                parts.insert(id?, (kind?.rsplit('/').next().unwrap_or_default().to_owned(), name));
            }
            Ok(())
        })?;
        each_event(zip, WORKBOOK, |event| {
            let Event::Start(tag) = event else { return Ok(()) };
            if tag.local_name().as_ref() == "workbookPr" {
                book.counts_from_1904 |= matches!(attribute(zip, tag, "date1904")?.as_str(), "1" | "true");
            } else if tag.local_name().as_ref() == "sheet"
                && let Some((kind, part)) = parts.remove(&attribute(zip, tag, "id")?)
                && kind == "worksheet"
            {
                book.sheets.push(attribute(zip, tag, "name")?);
                book.sheet_parts.push(part);
            }
            Ok(())
        })?;
        let part = |wanted: &str| parts.values().find(|(kind, _)| kind == wanted).map(|(_, part)| part);
        part("styles").map_or(Ok(()), |part| book.read_styles(zip, part))?;
        part("sharedStrings").map_or(Ok(()), |part| book.read_texts(zip, part))?;
        Ok(book)
    }

    fn read_styles(&mut self, zip: &Zip, part: &str) -> Result<()> {
        let mut own_formats = HashMap::default();
        let mut is_in_cell_styles = false;
        each_event(zip, part, |event| {
            match event {
                Event::Start(tag) if own_formats.len() + self.formats.len() < STYLES => {
                    let id: u32 = attribute(zip, tag, "numFmtId")?.parse().unwrap_or(0);
                    match tag.local_name().as_ref() {
                        // Conditional formats come after the cells' styles, and so do not change them.
                        "numFmt" => {
                            own_formats.insert(id, NumberFormat::of(&attribute(zip, tag, "formatCode")?));
                        }
                        "cellXfs" => is_in_cell_styles = true,
                        "xf" if is_in_cell_styles => {
                            let format = own_formats.get(&id).copied();
                            self.formats.push(format.unwrap_or(NumberFormat::built_in(id)));
                        }
                        _ => {}
                    }
                }
                Event::End(tag) if tag.local_name().as_ref() == "cellXfs" => is_in_cell_styles = false,
                _ => {}
            }
            Ok(())
        })
    }

    fn read_texts(&mut self, zip: &Zip, part: &str) -> Result<()> {
        let input = zip.input;
        let mut content = Content::default();
        each_event(zip, part, |event| {
            content.take(event, input)?;
            if matches!(event, Event::End(tag) if tag.local_name().as_ref() == "si") {
                self.texts += &content.finish();
                self.text_ends.push(self.texts.len());
            }
            let bytes = self.texts.len() + size_of_val(&self.text_ends[..]);
            input.check_resident(bytes as u64, "texts", "export the sheet as CSV")
        })
    }

    pub fn copy(&self, zip: &Zip, sheet: &str, spool: &mut Spool) -> Result<()> {
        let input = zip.input;
        let part = &self.sheet_parts[self.sheets.iter().position(|name| name == sheet).unwrap_or_default()];
        let mut content = Content::default();
        let mut row: Vec<String> = Vec::new();
        let mut row_bytes = 0;
        // Both count from 1. A row or a cell that gives no position follows the one before.
        let mut row_number = 0;
        let mut column = 0;
        let mut kind = String::new();
        let mut style = 0;
        each_event(zip, part, |event| {
            content.take(event, input)?;
            match event {
                Event::Start(tag) if tag.local_name().as_ref() == "row" => {
                    row_number = attribute(zip, tag, "r")?.parse::<u32>().map_or(row_number + 1, u64::from);
                    column = 0;
                }
                Event::Start(tag) if tag.local_name().as_ref() == "c" => {
                    column = column_number(&attribute(zip, tag, "r")?).unwrap_or(column + 1);
                    kind = attribute(zip, tag, "t")?;
                    style = attribute(zip, tag, "s")?.parse().unwrap_or(0);
                }
                Event::End(tag) if tag.local_name().as_ref() == "c" => {
                    let text = self.cell(input, content.finish(), &kind, style)?;
                    row_bytes += text.len() as u64;
                    if !text.is_empty() {
                        if row_number > ROWS || column > COLUMNS || row_bytes > limits::ROW_BYTES {
                            return Err(too_large(input));
                        }
                        row.resize(row.len().max(column), String::new());
                        row[column - 1] = text;
                    }
                }
                Event::End(tag) if tag.local_name().as_ref() == "row" && !row.is_empty() => {
                    if row_number <= spool.rows {
                        return Err(damaged(&input.name, "its rows are out of order"));
                    }
                    spool.pad_to(row_number - 1)?;
                    spool.push(&row)?;
                    row.clear();
                    row_bytes = 0;
                }
                _ => {}
            }
            Ok(())
        })
    }

    fn cell(&self, input: &Input, value: String, kind: &str, style: usize) -> Result<String> {
        Ok(match kind {
            _ if value.is_empty() => value,
            "s" => {
                let index = value.trim().parse().ok().filter(|index| *index < self.text_ends.len());
                let index: usize = index.ok_or_else(|| damaged(&input.name, "a cell's text is missing"))?;
                let start = index.checked_sub(1).map_or(0, |before| self.text_ends[before]);
                self.texts[start..self.text_ends[index]].to_owned()
            }
            "b" => (value.trim() == "1").to_string(),
            "e" => String::new(),
            "" | "n" => self.number(value, self.formats.get(style).copied().unwrap_or(NumberFormat::Plain)),
            _ => value,
        })
    }

    /// Formats a cell's number as text: as a number, or as a date, a time of day or a duration to the millisecond.
    fn number(&self, digits: String, format: NumberFormat) -> String {
        let Ok(days) = digits.trim().parse::<f64>() else { return digits };
        if format == NumberFormat::Plain || !(0.0..DAYS_TO_YEAR_10000).contains(&days) {
            // Excel writes fractions with 17 digits. The shortest text of the same float is easier to read.
            return if digits.contains(['.', 'e', 'E']) { days.to_string() } else { digits };
        }
        if format == NumberFormat::Duration || days < 1.0 {
            let millis = (days * 86_400_000.0).round() as i64;
            let seconds = millis / 1000;
            let fraction = if millis % 1000 == 0 { String::new() } else { format!(".{:03}", millis % 1000) };
            return format!("{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60);
        }
        let serial = Number::Real(if self.counts_from_1904 { days + SERIAL_OF_1904 } else { days });
        civil_from_micros(serial.micros(TimeUnit::Excel))
            .map_or(digits, |time| time.to_string().replace('T', " "))
    }
}

/// An attribute by its name without any prefix. It is empty if it is missing.
fn attribute(zip: &Zip, tag: &BytesStart, name: &str) -> Result<String> {
    let mut attributes = tag.attributes();
    let mut sound = attributes.with_checks(false).map_while(|own| own.ok());
    let Some(found) = sound.find(|own| own.key.local_name().as_ref() == name) else {
        return Ok(String::new());
    };
    let mut value = xml::value(zip.input, &found)?;
    value.truncate(value.floor_char_boundary(limits::COLUMN_NAME_BYTES));
    value.shrink_to(limits::COLUMN_NAME_BYTES);
    Ok(value)
}

/// The column of a cell such as `AB12`, from 1.
fn column_number(cell: &str) -> Option<usize> {
    let letters = cell.bytes().take_while(u8::is_ascii_uppercase).take(4);
    Some(letters.fold(0, |number, letter| 26 * number + usize::from(letter - b'A' + 1)))
        .filter(|number| *number > 0)
}
