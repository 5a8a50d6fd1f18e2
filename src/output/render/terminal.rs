//! Tables for people: rounded values, bars, and a layout that fits the width.

use std::io;

use jiff::tz::TimeZone;
use tabled::builder::Builder;
use tabled::settings::object::{Columns, Rows};
use tabled::settings::style::HorizontalLine;
use tabled::settings::{Alignment, Color, Padding};
use unicode_width::UnicodeWidthStr;

use super::Style;
use crate::output::file::Sink;
use crate::output::table::{Meaning, Row};
use crate::output::{Table, human};

/// A long table is laid out a page at a time, each with its headings, so that memory stays flat.
const PAGE_ROWS: usize = 5000;
const BAR_WIDTH: usize = 10;
/// Text is wrapped no narrower than this while a column could be dropped instead.
const NARROWEST_TEXT: usize = 14;
/// Longer lines of prose are hard to read.
const PROSE_WIDTH: usize = 100;
const GAP: usize = 2;

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Text,
    Figure,
    Bar,
}

/// One column of a page, heading first.
struct Strip {
    role: Role,
    cells: Vec<String>,
    width: usize,
}

impl Strip {
    fn new(role: Role, heading: &str, cells: impl Iterator<Item = String>) -> Self {
        let cells: Vec<_> = std::iter::once(human::printable(heading).into_owned()).chain(cells).collect();
        Self { role, width: widest(&cells), cells }
    }

    /// The least width at which the column still reads well.
    fn narrowest(&self) -> usize {
        match self.role {
            Role::Text => self.width.min(NARROWEST_TEXT),
            Role::Bar => self.width,
            Role::Figure => widest(&self.cells[1..]).max(widest(self.cells[0].split(' '))),
        }
    }
}

fn widest<T: AsRef<str>>(texts: impl IntoIterator<Item = T>) -> usize {
    texts.into_iter().map(|text| text.as_ref().width()).max().unwrap_or(0)
}

pub(super) fn write(table: &Table, style: Style, sink: &mut Sink<'_>) -> io::Result<()> {
    let title = table.title.as_ref().map(|title| paragraph(&style.spelling.apply(title), style.width));
    write_under(title, table, style, sink)?;
    table
        .appendix
        .as_ref()
        .map_or(Ok(()), |appendix| writeln!(sink).and_then(|()| write(appendix, style, sink)))
}

/// One of several tables on a page. The first line of its title is a heading, and the rest is prose.
pub(super) fn write_section(table: &Table, style: Style, sink: &mut Sink<'_>) -> io::Result<()> {
    let bold = Color::BOLD;
    let width = style.width.unwrap_or(PROSE_WIDTH).min(PROSE_WIDTH);
    let title = table.title.as_ref().map(|title| {
        let title = style.spelling.apply(title);
        let (heading, prose) = title.split_once('\n').unwrap_or((&title, ""));
        let heading = paragraph(heading, style.width);
        let heading = if style.colour { bold.colorize(heading) } else { heading };
        let prose = paragraph(prose, Some(width.saturating_sub(GAP).max(1)));
        prose.lines().fold(heading, |title, line| format!("{title}\n  {line}"))
    });
    write_under(title, table, style, sink)
}

fn write_under(title: Option<String>, table: &Table, style: Style, sink: &mut Sink<'_>) -> io::Result<()> {
    let zone = &table.zone;
    let table = table.terminal_view();
    if let Some(title) = title {
        writeln!(sink, "{title}")?;
        if table.columns.is_empty() {
            return Ok(());
        }
        writeln!(sink)?;
    }
    let mut rows = table.rows().peekable();
    loop {
        let page: Vec<_> = rows.by_ref().take(PAGE_ROWS).collect();
        let mut strips = strips(table, zone, &page);
        let dropped = style.width.map_or_else(Vec::new, |width| fit(&mut strips, width));
        for line in draw(strips, style.colour).lines() {
            writeln!(sink, "{}", line.trim_end())?;
        }
        if page.is_empty() {
            writeln!(sink, "(no rows)")?;
        }
        if !dropped.is_empty() {
            let note = format!("(no room for {}: use --format csv)", dropped.join(", "));
            writeln!(sink, "{}", paragraph(&note, style.width))?;
        }
        if rows.peek().is_none() {
            return Ok(());
        }
        writeln!(sink)?;
    }
}

/// Text made safe for a terminal, with each of its lines wrapped between words.
pub(crate) fn paragraph(text: &str, width: Option<usize>) -> String {
    let line = |line| wrap(&human::printable(line), width.unwrap_or(usize::MAX));
    text.split('\n').map(line).collect::<Vec<_>>().join("\n")
}

/// Breaks a line between words, and within a word only if that alone is too wide.
fn wrap(line: &str, width: usize) -> String {
    textwrap::fill(line, textwrap::Options::new(width).word_splitter(textwrap::WordSplitter::NoHyphenation))
}

fn strips(table: &Table, zone: &TimeZone, page: &[Row<'_>]) -> Vec<Strip> {
    let mut strips = Vec::new();
    for (index, column) in table.columns.iter().enumerate() {
        let Some(heading) = &column.heading else { continue };
        let values = page.iter().map(|row| row.value(index));
        let role = if column.meaning == Meaning::Text { Role::Text } else { Role::Figure };
        let cells = values.clone().map(|value| human::cell(value, column.meaning, table.clock, zone));
        strips.push(Strip::new(role, heading, cells));
        if column.bar {
            // Halving and doubling are effects of one size.
            let size =
                |number: f64| if column.meaning == Meaning::Factor { number.ln() } else { number }.abs();
            let sizes =
                values.map(|value| value.number().map(size).filter(|size| size.is_finite()).unwrap_or(0.0));
            let full = if column.meaning == Meaning::Share { 1.0 } else { f64::MIN_POSITIVE };
            let full = sizes.clone().fold(full, f64::max);
            strips.push(Strip::new(Role::Bar, "", sizes.map(|size| bar(size / full))));
        }
    }
    strips
}

fn bar(fraction: f64) -> String {
    const PARTS: [&str; 8] = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];
    let eighths = (fraction * (BAR_WIDTH * 8) as f64).round() as usize;
    "█".repeat(eighths / 8) + PARTS[eighths % 8]
}

/// Gives up bars, then wraps, then drops columns from the right. Returns the dropped headings.
fn fit(strips: &mut Vec<Strip>, width: usize) -> Vec<String> {
    let total = |strips: &[Strip], width_of: fn(&Strip) -> usize| {
        strips.iter().map(|strip| width_of(strip) + GAP).sum::<usize>().saturating_sub(GAP)
    };
    if total(strips, |strip| strip.width) > width {
        strips.retain(|strip| strip.role != Role::Bar);
    }
    let mut dropped = Vec::new();
    while strips.len() > 1 && total(strips, Strip::narrowest) > width {
        dropped.extend(strips.pop().map(|mut strip| strip.cells.swap_remove(0)));
    }
    dropped.reverse();
    let floors: Vec<_> = strips.iter().map(Strip::narrowest).collect();
    for _ in width..total(strips, |strip| strip.width) {
        let roomiest =
            strips.iter_mut().zip(&floors).max_by_key(|(strip, floor)| strip.width.saturating_sub(**floor));
        if let Some((strip, _)) = roomiest {
            strip.width -= 1;
        }
    }
    dropped
}

fn draw(strips: Vec<Strip>, colour: bool) -> String {
    let roles: Vec<_> = strips.iter().map(|strip| strip.role).collect();
    let mut builder = Builder::new();
    for Strip { cells, width, .. } in strips {
        builder.push_column(
            cells.into_iter().map(|cell| if cell.width() > width { wrap(&cell, width) } else { cell }),
        );
    }
    let mut table = builder.build();
    let rule = HorizontalLine::new('─');
    table.with(tabled::settings::Style::empty().horizontals([(1, rule)])).with(Padding::new(0, GAP, 0, 0));
    table.modify(Columns::last(), Padding::zero());
    for (index, role) in roles.into_iter().enumerate() {
        if role == Role::Figure {
            table.modify(Columns::one(index), Alignment::right());
        }
        if role == Role::Bar && colour {
            table.modify(Columns::one(index), Color::FG_CYAN);
        }
    }
    if colour {
        table.modify(Rows::first(), Color::BOLD);
    }
    table.to_string()
}

#[cfg(test)]
mod tests {
    use portent_core::event::Clock;

    use super::*;
    use crate::output::render::Format;

    fn drawn(name: &str, width: Option<usize>) -> String {
        let table = Table::of(Clock::Calendar, &[(name, 0.42, 11_400.0), ("b", 0.05, 30.0)])
            .text("type", |row| row.0)
            .share("probability", |row| row.1)
            .bar()
            .duration("wait_median", |row| row.2)
            .heading("typical wait")
            .number("hidden", |row| row.2)
            .detail()
            .finish();
        let style = Style { width, ..Style::plain(Format::Table) };
        let mut bytes = Vec::new();
        write(&table, style, &mut bytes).unwrap();
        String::from_utf8(bytes).unwrap()
    }

    #[test]
    fn a_table_has_headings_bars_and_rounded_values() {
        let expected = "\
type  probability         typical wait
──────────────────────────────────────
a             42%  ████▎        3h 10m
b              5%  ▌               30s
";
        assert_eq!(drawn("a", None), expected);
    }

    #[test]
    fn lines_break_between_words() {
        assert_eq!(wrap("one two three abcdefghij", 7), "one two\nthree\nabcdefg\nhij");
    }

    #[test]
    fn no_line_is_wider_than_the_terminal() {
        for width in 8..90 {
            let text = drawn("a very long name of a type, 日本語のタイプ名, and then some more", Some(width));
            assert!(text.lines().all(|line| line.width() <= width), "at {width}:\n{text}");
            assert_eq!(text.contains("3h 10m"), width >= 36, "at {width}:\n{text}");
        }
    }
}
