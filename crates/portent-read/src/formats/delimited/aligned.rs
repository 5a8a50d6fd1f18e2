//! Tables whose columns are set apart by spaces.

use csv::StringRecord;
use portent_core::error::Result;

use super::asides::is_rule;
use super::{Csv, Spool};
use crate::detect::columns::names;
use crate::files::text::Text;
use crate::formats::cells::{is_date, is_value};
use crate::table::finished;
use crate::time::{Written, is_numeral};

/// How many lines are looked at, and how many of them may be titles.
const LINES: usize = 200;
const TITLES: usize = 10;
/// A file with no header is a table if every line has the same number of words, and at most this many.
const WORDS_WITH_NO_HEADER: usize = 4;

/// How a line is split into cells.
#[derive(Clone)]
pub(in crate::formats) enum Split {
    /// Splits at any space, except within quotes or, if `joins_times`, between a date and its time of day.
    Words { joins_times: bool },
    /// Splits at two or more spaces, or at a drawn vertical line.
    Gaps,
    /// Splits at these positions, counted in characters.
    Fixed(Vec<usize>),
}

impl Split {
    /// Finds a split that gives the first lines as many cells as their header or, with no header, as each other.
    pub fn find(head: &str, may_lack_header: bool) -> Option<Self> {
        let is_row = |line: &&str| !line.trim().is_empty() && !is_rule(&StringRecord::from(vec![*line]));
        let lines: Vec<&str> = head.lines().filter(is_row).take(LINES).map(without_label).collect();
        let words = Self::Words { joins_times: true };
        let is_header = |line: &&str| {
            let cells = words.cells(line);
            cells.len() > 1
                && !cells.iter().any(|cell| is_value(cell) || cell.contains('='))
                && cells.iter().any(|cell| *cell != "at" && names::time_rank(&names::words(cell)).is_some())
        };
        let with_header = |at: usize| {
            let table = &lines[at..];
            let ways = [Self::Gaps, words.clone(), Self::Words { joins_times: false }, Self::fixed(table)];
            let fitting = ways.into_iter().filter_map(|way| Some((way.misfits(table)?, way)));
            Some(fitting.min_by_key(|(misfits, _)| *misfits)?.1)
        };
        // A title may hold a date, but after two such lines the data has begun.
        let mut dated = (0..lines.len()).filter(|&at| lines[at].split_whitespace().any(is_date));
        let headed = (0..dated.nth(1).unwrap_or(lines.len()).min(TITLES))
            .filter(|&at| is_header(&lines[at]))
            .find_map(with_header);
        let width = words.cells(lines.first()?).len();
        let is_bare = |line: &&str| {
            let cells = words.cells(line);
            cells.len() == width && cells.iter().any(|cell| is_value(cell))
        };
        let may_be_bare = may_lack_header && lines.len() > 1 && (2..=WORDS_WITH_NO_HEADER).contains(&width);
        headed.or_else(|| (may_be_bare && lines[1..].iter().all(is_bare)).then(|| words.clone()))
    }

    /// Counts the rows that do not fit the header under this split. Returns `None` if too many do not, footers aside.
    fn misfits(&self, table: &[&str]) -> Option<usize> {
        let header = self.cells(table[0]);
        let fits = |line: &&&str| {
            let cells = self.cells(line);
            // A date that shares its cell with other words shows a cut in the wrong place.
            let hides_date = !cells.iter().any(|cell| is_date(cell))
                && line.split_whitespace().any(|word| is_date(word) && !is_numeral(word));
            cells.len() == header.len() && cells.iter().any(|cell| is_value(cell)) && !hides_date
        };
        let misfits =
            table[1..].iter().filter(|line| !fits(line)).filter(|line| line.split_whitespace().any(is_value));
        let rows = table[1..].iter().filter(fits).count();
        let footers = table[1..].iter().rev().take(2).filter(|line| !fits(line)).count();
        Some(misfits.count())
            .filter(|misfits| header.len() > 1 && 2 * rows >= table.len() && *misfits <= footers + rows / 50)
    }

    /// Cuts where every line has a space. A piece with no heading joins the one that it lies a single space from.
    fn fixed(table: &[&str]) -> Self {
        let rows = if table.len() > 4 { &table[..table.len() - 1] } else { table };
        let mut is_used = Vec::new();
        for line in rows {
            is_used.resize(is_used.len().max(line.chars().count()), false);
            for (letter, is_used) in line.chars().zip(&mut is_used) {
                *is_used |= letter != ' ';
            }
        }
        let header: Vec<char> = table[0].chars().collect();
        let mut starts = Vec::new();
        let mut position = 0;
        let mut gap = usize::MAX;
        let mut last_has_heading = false;
        for run in is_used.chunk_by(|a, b| a == b) {
            if run[0] {
                let has_heading = header.iter().skip(position).take(run.len()).any(|letter| *letter != ' ');
                let is_index =
                    starts.len() == 1 && !last_has_heading && run_holds_numbers(&rows[1..], position);
                // A right-aligned heading stands over the time of day, and not over the date.
                let piece = |row: &&str| row.chars().skip(position).take(run.len()).collect::<String>();
                let is_dates = rows.len() > 1 && rows[1..].iter().all(|row| is_date(&piece(row)));
                if gap > 1 || is_index || is_dates || (has_heading && last_has_heading) {
                    starts.push(if starts.is_empty() { 0 } else { position - 1 });
                    last_has_heading = false;
                }
                last_has_heading |= has_heading;
            } else if !starts.is_empty() {
                gap = run.len();
            }
            position += run.len();
        }
        Self::Fixed(starts)
    }

    fn cells<'a>(&self, line: &'a str) -> Vec<&'a str> {
        match self {
            Self::Words { joins_times } => words(line, *joins_times),
            Self::Gaps if line.contains('│') => {
                line.trim().trim_matches('│').split('│').map(str::trim).collect()
            }
            Self::Gaps => line.split("  ").map(str::trim).filter(|cell| !cell.is_empty()).collect(),
            Self::Fixed(starts) => {
                // A value that is wider than any in the first lines stays whole.
                let mut letters = line.char_indices().enumerate();
                let mut cuts = vec![0];
                for &start in starts.iter().skip(1) {
                    let space = letters.find(|(position, (_, letter))| *position >= start && *letter == ' ');
                    cuts.push(space.map_or(line.len(), |(_, (at, _))| at));
                }
                cuts.push(line.len());
                cuts.windows(2).map(|ends| line[ends[0]..ends[1]].trim()).collect()
            }
        }
    }

    pub fn open(&self, text: &Text) -> Result<Csv> {
        let mut copy = Spool::new(&text.input)?;
        finished(text.each_line(|line| {
            let is_comment = line.starts_with('#') && without_label(line) == line;
            let mut cells = if is_comment { Vec::new() } else { self.cells(without_label(line)) };
            if line.trim_start().starts_with(['(', '[']) && line.contains("rows") {
                cells = vec![line];
            }
            Ok(copy.push(&cells)?)
        }))?;
        copy.finish(&text.describe("columns set apart by spaces"), false)
    }
}

/// Whether all that lies before a position is a row's number.
fn run_holds_numbers(rows: &[&str], position: usize) -> bool {
    rows.iter().all(|row| row.chars().take(position).all(|letter| letter == ' ' || letter.is_ascii_digit()))
}

/// A web server's log in the W3C format names its columns after this label.
fn without_label(line: &str) -> &str {
    line.strip_prefix("#Fields:").or(line.strip_prefix("# ")).unwrap_or(line)
}

fn words(line: &str, joins_times: bool) -> Vec<&str> {
    let mut cells: Vec<&str> = Vec::new();
    let mut rest = line.trim();
    let word_end = |text: &str| text.find([' ', '\t']).unwrap_or(text.len());
    while !rest.is_empty() {
        if let Some((quoted, after)) = rest.strip_prefix('"').and_then(|inner| inner.split_once('"')) {
            cells.push(quoted);
            rest = after.trim_start();
            continue;
        }
        let mut end = word_end(rest);
        // After a date may come its time of day, and then AM or PM, or an offset.
        while joins_times && end < rest.len() && is_date(&rest[..end]) {
            let next = rest[end..].trim_start();
            let word = &next[..word_end(next)];
            let longer = rest.len() - next.len() + word.len();
            let belongs = Written::is_time_of_day(word)
                || word.starts_with(['+', '-'])
                || ["AM", "PM", "UTC"].contains(&word);
            if !(belongs && is_date(&rest[..longer])) {
                break;
            }
            end = longer;
        }
        cells.push(&rest[..end]);
        rest = rest[end..].trim_start();
    }
    cells
}
