//! Where a log's lines have their time, their header and their message.

use std::collections::BTreeMap;

use super::header::{self, Fields};
use super::timestamp::{self, Span, Style};
use crate::recipe::Step;
use crate::time::{DAY, Notation, SECOND, Setting, Written};

/// At most `BANNER_LINES` lines may precede the first time, and at least `DATED_SHARE` of all must have a time.
const BANNER_LINES: usize = 200;
const DATED_SHARE: f64 = 0.05;

#[derive(Clone)]
pub(super) struct Layout {
    pub style: Style,
    setting: Setting,
    /// The most words and marks that come before the time.
    position: usize,
    /// Whether the time stands inside the message or after it, so that there is no header.
    is_inline: bool,
    pub steps: Vec<Step>,
}

/// A line that begins an event.
pub(super) struct Dated<'a> {
    pub line: &'a str,
    pub time: Span,
}

impl<'a> Dated<'a> {
    pub fn prefix(&self) -> &'a str {
        &self.line[..self.time.start]
    }

    pub fn time_text(&self) -> &'a str {
        &self.line[self.time.start..self.time.end]
    }

    /// The time as a written date, or `None` if it is a count such as seconds since 1970.
    pub fn written(&self) -> Option<Written<'a>> {
        let Style::Date(notation) = self.time.style else { return None };
        Written::parse_prefix(self.time_text(), notation, Setting::SuffixedLine).map(|(written, _)| written)
    }

    /// Whether the time ends in a zone, or in anything else that only [`Setting::SuffixedLine`] takes.
    fn has_suffix(&self) -> bool {
        let Span { style, start, end, .. } = self.time;
        self.written().is_some_and(|written| written.has_zone())
            || style.read(self.line, start, Setting::Line).is_none_or(|cautious| cautious.end < end)
    }

    /// What follows the time and any bracket around it.
    pub fn rest(&self) -> &'a str {
        let rest = &self.line[self.time.end..];
        rest.strip_prefix([']', ')', '>', '"']).unwrap_or(rest)
    }

    /// The delimiter that follows the time, if one does.
    pub fn delimiter(&self) -> Option<char> {
        let next = self.rest().trim_start_matches(' ').chars().next()?;
        matches!(next, '|' | '\t' | ';' | ',').then_some(next)
    }

    /// Whether the time may be a cell of a table.
    pub fn is_cell(&self) -> bool {
        let is_last = self.rest().trim().is_empty();
        self.delimiter().is_some()
            || (is_last && self.prefix().trim_end_matches(['"', ' ']).ends_with([',', ';', '|', '\t']))
    }

    fn fields(&self) -> Fields<'a> {
        let mut fields = Fields::default();
        if self.time.style == Style::Date(Notation::Glog) {
            fields.level = &self.time_text()[..1];
        }
        fields.set_prefix(self.prefix());
        fields
    }

    /// Days since 1970, if the time says so.
    fn days(&self) -> Option<i64> {
        if self.time.style == Style::Epoch {
            return Some(self.time_text()[..10].parse::<i64>().ok()? * SECOND / DAY);
        }
        Some(self.written().filter(|written| written.has_year)?.only_civil()? / DAY)
    }
}

/// A line's first time in one of the styles, and how many places come before it.
fn first_time<'a>(line: &'a str, styles: &[Style]) -> Option<(usize, Dated<'a>)> {
    timestamp::starts(line).enumerate().find_map(|(position, start)| {
        let time = styles.iter().find_map(|style| style.read(line, start, Setting::SuffixedLine))?;
        Some((position, Dated { line, time }))
    })
}

fn commonest<T: Ord>(values: impl Iterator<Item = T>) -> Option<(T, usize)> {
    let mut counts = BTreeMap::new();
    for value in values {
        *counts.entry(value).or_insert(0) += 1;
    }
    counts.into_iter().rev().max_by_key(|(_, count)| *count)
}

/// Whether at least four in five pass the test.
pub(super) fn mostly<T>(items: &[T], test: impl Fn(&T) -> bool) -> bool {
    !items.is_empty() && 5 * items.iter().filter(|item| test(item)).count() >= 4 * items.len()
}

impl Layout {
    /// `usual` is the header of the log that the lines go with. It is kept if they allow it, since a
    /// few lines may suggest another, and their messages would then not be those of the log.
    pub fn learn(lines: &[&str], usual: Option<&[Step]>) -> Option<Self> {
        let dates: Vec<Style> = Style::dates().collect();
        let styles = [&dates[..], &[Style::Epoch, Style::Uptime]].concat();
        // A long number is an id, and not a time, if a date on the same line gives another day.
        let time_of = |line| {
            let first = first_time(line, &styles)?;
            let is_other_day = |(_, date): &(usize, Dated)| {
                first.1.days().zip(date.days()).is_some_and(|(own, other)| own.abs_diff(other) > 2)
            };
            first_time(line, &dates).filter(is_other_day).or(Some(first))
        };
        let times: Vec<(usize, Dated)> = lines.iter().filter_map(|line| time_of(line)).collect();
        let (style, count) = commonest(times.iter().map(|(_, dated)| dated.time.style))?;
        let in_style = times.iter().filter(|(_, dated)| dated.time.style == style);
        let (usual_position, at_usual) = commonest(in_style.map(|(position, _)| *position))?;
        // The lines that continue an entry may hold times too, but at scattered positions and never at their start.
        let is_fixed = 5 * at_usual >= 4 * count || (usual_position == 0 && 2 * at_usual >= count);
        let is_first = usual_position == 0
            && mostly(&times, |(position, dated)| *position > 0 || matches!(dated.prefix().trim(), "" | "["));
        let slack = if is_first { 0 } else { 3 };
        let position = if is_fixed { usual_position + slack } else { usize::MAX };
        let is_suffixed = mostly(&times, |(_, dated)| dated.has_suffix());
        let setting = if is_suffixed { Setting::SuffixedLine } else { Setting::Line };
        let mut layout = Self { style, setting, position, is_inline: !is_fixed, steps: Vec::new() };

        let dated = layout.dated(lines);
        let starts_soon = lines.iter().take(BANNER_LINES).any(|line| layout.find(line).is_some());
        let least = if is_fixed && is_first { DATED_SHARE } else { 0.3 };
        if !starts_soon || (dated.len() as f64) < least * lines.len() as f64 {
            return None;
        }
        let is_sentence = |text: &str| {
            text.split_whitespace().filter(|word| word.chars().all(char::is_lowercase)).count() >= 2
                && !text.starts_with(|c: char| c.is_ascii_digit())
        };
        layout.is_inline |= mostly(&dated, |line| line.rest().trim().is_empty())
            || mostly(&dated, |line| is_sentence(line.prefix()) || line.prefix().contains('='));
        if !layout.is_inline {
            layout.steps = Self::header(&dated, style, usual);
        }
        Some(layout)
    }

    fn header(dated: &[Dated], style: Style, usual: Option<&[Step]>) -> Vec<Step> {
        let sample: Vec<_> = dated.iter().map(|line| (line.fields(), after_time(line))).collect();
        let allows = |steps: &&[Step]| {
            (0..steps.len()).all(|at| header::share(&sample, &steps[..at], steps[at]) >= 0.5)
        };
        let delimiter =
            ['|', '\t', ';'].into_iter().find(|&own| mostly(dated, |line| line.delimiter() == Some(own)));
        let is_rfc_5424 =
            mostly(dated, |line| line.prefix().starts_with('<') && line.prefix().ends_with(">1 "));
        let first = delimiter.map(Step::Cell).or(is_rfc_5424.then_some(Step::Syslog));
        let learned = header::learn(&sample, first, style == Style::Date(Notation::NamedDay));
        // The log's usual header is kept only if it begins like the learned one. Otherwise this is another system.
        usual
            .filter(allows)
            .filter(|usual| usual.is_empty() || learned.is_empty() || usual[0] == learned[0])
            .map_or(learned, <[Step]>::to_vec)
    }

    pub fn dated<'a>(&self, lines: &[&'a str]) -> Vec<Dated<'a>> {
        lines.iter().filter_map(|line| self.find(line)).collect()
    }

    /// The line's time, unless it only continues the line before.
    pub fn find<'a>(&self, line: &'a str) -> Option<Dated<'a>> {
        if line.starts_with('\t') {
            return None;
        }
        let read = |style: Style, start| Some(Dated { line, time: style.read(line, start, self.setting)? });
        let mut starts = timestamp::starts(line).take(self.position.saturating_add(1));
        starts.find_map(|start| read(self.style, start)).or_else(|| {
            // A log's notation may change, as when its program is upgraded.
            let may_change = self.position == 0 && !line.starts_with(' ');
            let start = if may_change { timestamp::starts(line).next() } else { None }?;
            Style::dates().find_map(|style| read(style, start))
        })
    }

    /// A line's header and message.
    pub fn split<'a>(&self, dated: &Dated<'a>) -> (Fields<'a>, &'a str) {
        if self.is_inline {
            return (Fields::default(), dated.line.trim());
        }
        let mut fields = dated.fields();
        let message = header::parse(&self.steps, after_time(dated), &mut fields);
        (fields, message)
    }
}

/// The rest of a line, without a comma or a colon that only ends its time.
fn after_time<'a>(dated: &Dated<'a>) -> &'a str {
    dated.rest().strip_prefix([',', ':']).unwrap_or(dated.rest())
}
