//! Finds a delimited file's delimiter and header from its first lines.

use std::cmp::Reverse;

use csv::{ReaderBuilder, StringRecord};

use super::asides::{gives_units, is_rule};
use crate::formats::cells::{is_date, is_value};

const DELIMITERS: [(u8, &str); 4] =
    [(b',', "CSV"), (b'\t', "TSV"), (b';', "CSV with semicolons"), (b'|', "CSV with bars")];

/// How many rows are looked at.
const ROWS: usize = 200;

pub(in crate::formats) struct Layout {
    pub delimiter: u8,
    pub format: &'static str,
    /// The header's cells, if there is one.
    pub header: Option<Vec<String>>,
    pub width: usize,
    /// How many records come before the data: titles and the header.
    pub preamble: usize,
    pub(super) columns: Vec<Content>,
    /// Whether the delimiter splits most rows.
    pub splits_most: bool,
    /// Rows that have the usual width.
    even_rows: usize,
    /// Whether nearly all rows have the usual width.
    pub is_even: bool,
}

/// What most rows hold in a column.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Content {
    Dates,
    /// Numbers, or times of day.
    Numbers,
    Text,
    Nothing,
}

pub(super) fn reader(delimiter: u8) -> ReaderBuilder {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).buffer_capacity(1 << 16);
    builder
}

impl Content {
    fn of(rows: &[&StringRecord], column: usize) -> Self {
        let cells = || rows.iter().filter_map(|row| row.get(column));
        let mostly =
            |test: fn(&str) -> bool| 2 * cells().filter(|cell| test(cell)).count() >= rows.len().max(1);
        match () {
            () if mostly(is_date) => Self::Dates,
            () if mostly(is_value) => Self::Numbers,
            () if mostly(|cell| !cell.trim().is_empty()) => Self::Text,
            () => Self::Nothing,
        }
    }

    pub fn holds_values(self) -> bool {
        matches!(self, Self::Dates | Self::Numbers)
    }
}

impl Layout {
    pub fn find(head: &str) -> Self {
        let declared = head.trim_start_matches('"').strip_prefix("sep=").and_then(|rest| rest.bytes().next());
        let layouts = DELIMITERS.map(|(delimiter, format)| Self::with(head, delimiter, format, false));
        // Commas also turn up inside numbers and dates, but then they do not split the header.
        let rank = |own: &Self| {
            let is_declared = declared == Some(own.delimiter);
            (is_declared, own.splits_most, own.width > 1, own.header.is_some(), own.even_rows, own.width)
        };
        let [first, others @ ..] = layouts;
        others.into_iter().fold(first, |best, other| if rank(&other) > rank(&best) { other } else { best })
    }

    /// The layout under one delimiter. Ragged rows end at their last filled cell, and so may the header.
    pub(super) fn with(head: &str, delimiter: u8, format: &'static str, is_ragged: bool) -> Self {
        let records = reader(delimiter).from_reader(head.as_bytes()).into_records();
        let records: Vec<StringRecord> = records.map_while(Result::ok).take(ROWS).collect();
        let rows: Vec<(usize, &StringRecord)> =
            records.iter().enumerate().filter(|(_, record)| filled(record) > 0 && !is_rule(record)).collect();
        let count = |width| rows.iter().filter(|(_, record)| record.len() == width).count();
        let widths = rows.iter().map(|(_, record)| record.len());
        let usual = widths.clone().max_by_key(|&width| (width > 1, count(width), width)).unwrap_or(1);
        let full: Vec<&StringRecord> =
            rows.iter().map(|(_, record)| *record).filter(|record| record.len() >= usual).collect();
        let columns: Vec<Content> = (0..usual).map(|column| Content::of(&full, column)).collect();
        let first = FirstRows { rows: &rows, usual, columns: &columns };
        let header = first.header();
        let widest = widths.max().unwrap_or(1);
        Self {
            delimiter,
            format,
            header: header.map(|(_, record)| record.iter().map(str::to_owned).collect()),
            width: header.map_or(usual, |(_, record)| record.len()).max(if is_ragged { widest } else { 0 }),
            preamble: header.map_or_else(|| first.titles(), |(index, _)| index + 1),
            splits_most: 2 * count(1) < rows.len(),
            even_rows: count(usual),
            is_even: 10 * count(usual) >= 9 * rows.len(),
            columns,
        }
    }
}

/// The first rows that hold anything, each with its number among the records.
struct FirstRows<'a> {
    rows: &'a [(usize, &'a StringRecord)],
    /// The usual width.
    usual: usize,
    columns: &'a [Content],
}

impl<'a> FirstRows<'a> {
    /// The cells of a row that lie where most rows have a number or a date.
    fn value_cells<'r>(&self, record: &'r StringRecord) -> impl Iterator<Item = &'r str> {
        record.iter().zip(self.columns).filter(|(_, content)| content.holds_values()).map(|(cell, _)| cell)
    }

    /// The numbers of the rows that look like data: those that have the usual width and hold a date or a number.
    fn data(&self) -> impl Iterator<Item = usize> {
        let is_data = |record: &StringRecord| {
            record.len() >= self.usual && filled(record) >= self.usual.min(2) && record.iter().any(is_value)
        };
        self.rows.iter().filter(move |(_, record)| is_data(record)).map(|(index, _)| *index)
    }

    /// How many records come before the data of a file with no header.
    fn titles(&self) -> usize {
        let first = self.rows.iter().find(|(_, record)| self.shares_a_name(record)).map(|(index, _)| *index);
        self.data().next().map_or(0, |data| data.min(first.unwrap_or(data)))
    }

    /// Whether a text in this row recurs in the same column of a data row, which suggests that this row is data too.
    fn shares_a_name(&self, record: &StringRecord) -> bool {
        let shares = |other: &StringRecord| {
            let cells = record.iter().zip(other).zip(self.columns);
            let mut names = cells.filter(|(_, content)| **content == Content::Text);
            names.any(|((own, other), _)| own == other && !own.trim().is_empty())
        };
        let mut others = self.rows.iter().map(|(_, other)| *other).filter(|other| *other != record);
        record.len() >= self.usual
            && others.any(|other| shares(other) && self.value_cells(other).any(is_value))
    }

    fn header(&self) -> Option<(usize, &'a StringRecord)> {
        let first_data = self.data().next().unwrap_or(usize::MAX);
        let much_data = self.data().nth(9).unwrap_or(usize::MAX);
        let rank = |&(index, record): &(usize, &StringRecord)| {
            let is_wide = filled(record) >= self.usual.min(2) && filled(record) * 2 >= self.usual;
            if !is_wide || record.iter().any(is_date) {
                return None;
            }
            let has_values = record.iter().any(is_value);
            let is_blank =
                |cell: &str| ["", "null", "na", "nan", "-"].contains(&cell.trim().to_lowercase().as_str());
            let lacks_its_time =
                self.value_cells(record).next().is_some() && self.value_cells(record).all(is_blank);
            // A data cell may also read `date`, but it would not be in the column of dates.
            let has_time = self.value_cells(record).any(names_a_time)
                || (index <= first_data
                    && !self.value_cells(record).any(is_value)
                    && record.iter().any(names_a_time));
            let is_plain = !has_values && record.len() >= self.usual && index < ROWS / 4;
            let is_doubtful = lacks_its_time || (index > first_data && !has_time);
            let is_before_data = index <= first_data || self.is_after_titles(index);
            let may_be_header = (has_time || is_plain) && !(is_doubtful && self.shares_a_name(record));
            may_be_header.then_some((has_time, is_before_data, filled(record), Reverse(index)))
        };
        // A row of units or types may name a time too, but it comes straight after the header.
        let is_units = |at: usize| {
            let record = self.rows[at].1;
            at > 0 && gives_units(record, self.columns) && filled(self.rows[at - 1].1) >= filled(record)
        };
        let early = self.rows.iter().take_while(|(index, _)| *index < much_data).enumerate();
        let candidates =
            early.filter(|(at, _)| !is_units(*at)).filter_map(|(_, row)| Some((rank(row)?, *row)));
        let ((_, is_before_data, ..), header) = candidates.max_by_key(|(rank, _)| *rank)?;
        (is_before_data || header.1.iter().any(names_a_time)).then_some(header)
    }

    /// Whether the rows before this one that look like data are titles: less full than it, or unlike the rows after it.
    fn is_after_titles(&self, index: usize) -> bool {
        let (before, after) = self.rows.split_at(self.rows.partition_point(|(own, _)| *own < index));
        let is_title = |record: &StringRecord| {
            filled(record) < filled(after[0].1)
                || !self.value_cells(record).all(is_value)
                || record[0].trim_end().ends_with(':')
        };
        let is_set_apart = before.last().is_some_and(|(last, _)| last + 1 < index);
        is_set_apart
            || before.iter().all(|(_, record)| is_title(record))
            || !before.iter().any(|(_, record)| self.shares_a_name(record))
    }
}

fn filled(record: &StringRecord) -> usize {
    record.iter().filter(|cell| !cell.trim().is_empty()).count()
}

fn names_a_time(cell: &str) -> bool {
    ["time", "timestamp", "date", "datetime"].iter().any(|name| cell.trim().eq_ignore_ascii_case(name))
}
