//! The fields between a line's time and its message.
//!
//! A header is a list of steps, each of which takes one kind of field off the front of the rest. It is
//! learned from the first lines: whichever step nearly all of them allow comes next.

use super::timestamp::{self, Style};
use crate::recipe::Step;
use crate::time::Setting;

/// A step is learned if this share of the lines allows it.
const USUAL: f64 = 0.85;
const MOST_STEPS: usize = 12;
/// A level, or a second copy of the time, may come after at most this many other fields.
const FIELDS_AHEAD: usize = 6;

/// The names of levels: the commonest, those of Java, the rarer ones, and abbreviations.
const LEVELS: [&[&str]; 4] = [
    &["info", "warn", "error", "debug", "warning", "trace", "notice", "fatal", "critical"],
    &["severe", "fine", "finer", "finest"],
    &["alert", "panic", "verbose", "information", "log", "note", "failure"],
    &["crit", "err", "emerg", "inf", "wrn", "dbg", "ftl"],
];
/// Syslog's levels, by their number.
pub(in crate::formats) const SEVERITIES: [&str; 8] =
    ["emerg", "alert", "crit", "err", "warning", "notice", "info", "debug"];

/// A line's fields. A missing one is empty.
#[derive(Debug, Default, Clone, Copy)]
pub(super) struct Fields<'a> {
    pub level: &'a str,
    pub host: &'a str,
    component: &'a str,
    process: &'a str,
    /// What stands in brackets, such as a thread or a request.
    context: &'a str,
    /// What comes before the time.
    prefix: &'a str,
}

/// Fills a field, in which the first value counts.
fn set<'a>(field: &mut &'a str, value: &'a str) {
    if field.is_empty() && value != "-" {
        *field = value;
    }
}

impl<'a> Fields<'a> {
    pub const NAMES: [&'static str; 6] = ["level", "host", "component", "process", "context", "prefix"];

    pub fn values(&self) -> [&'a str; 6] {
        [self.level, self.host, self.component, self.process, self.context, self.prefix]
    }

    /// Assigns an unlabelled word to a field by its form. Of several names, the last one becomes the component.
    fn guess(&mut self, word: &'a str) {
        match word.as_bytes() {
            _ if let Some(level) = level(word) => set(&mut self.level, level),
            [b'[' | b'(', ..] => set(&mut self.context, inside(word)),
            bytes if bytes.iter().all(u8::is_ascii_digit) => set(&mut self.process, word),
            [first, ..] if first.is_ascii_alphabetic() => self.component = word,
            _ => {}
        }
    }

    /// Takes what comes before the time, which may hold a level or syslog's priority.
    pub fn set_prefix(&mut self, prefix: &'a str) {
        let prefix = prefix.trim_end_matches([' ', '\t', '[', '(', '|', '"', '<']).trim_start();
        let priority =
            prefix.strip_prefix('<').and_then(|rest| rest.split_once('>')?.0.parse::<usize>().ok());
        let own = priority
            .map(|priority| SEVERITIES[priority % 8])
            .or_else(|| words(prefix).find_map(|(word, _)| level(word)));
        set(&mut self.level, own.unwrap_or_default());
        if priority.is_none() && level(prefix).is_none() {
            set(&mut self.prefix, prefix);
        }
    }
}

/// The first word, in which brackets hold spaces together, and what follows it.
fn split(text: &str) -> (&str, &str) {
    let text = text.trim_ascii_start();
    let mut depth = 0_u32;
    let ends = |byte: u8| {
        match byte {
            b'[' => depth += 1,
            b']' => depth = depth.saturating_sub(1),
            _ => {}
        }
        depth == 0 && (matches!(byte, b' ' | b'\t') || (byte == b']' && text.starts_with('[')))
    };
    let end =
        text.bytes().position(ends).map_or(text.len(), |at| at + usize::from(text.as_bytes()[at] == b']'));
    text.split_at(end)
}

/// The first few words, each with what follows it.
fn words(text: &str) -> impl Iterator<Item = (&str, &str)> {
    let words = std::iter::successors(Some(split(text)), |(_, rest)| Some(split(rest)));
    words.take(FIELDS_AHEAD + 1).take_while(|(word, _)| !word.is_empty())
}

fn inside(brackets: &str) -> &str {
    brackets.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(brackets).trim()
}

/// The level in `INFO`, `[warn]`, `Error:` or `[core:notice]`.
fn level(word: &str) -> Option<&str> {
    let bare = word.trim_matches(['[', ']', '(', ')', '<', '>', ':', ',', ' ']);
    let bare = if word.starts_with('[') { bare.rsplit(':').next().unwrap_or(bare) } else { bare };
    LEVELS.into_iter().flatten().any(|level| level.eq_ignore_ascii_case(bare)).then_some(bare)
}

fn is_separator(word: &str) -> bool {
    !word.is_empty()
        && word.bytes().all(|byte| matches!(byte, b'-' | b':' | b'|' | b'>' | b']' | b'*' | b'#'))
}

fn is_number(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_digit())
        && word.bytes().all(|byte| byte.is_ascii_digit() || matches!(byte, b'#' | b':'))
}

impl Step {
    /// The rest after this step's fields, if it begins with them. Otherwise no field is set.
    pub(super) fn take<'a>(self, rest: &'a str, fields: &mut Fields<'a>) -> Option<&'a str> {
        let (word, after) =
            if matches!(self, Self::Cell(_) | Self::Time | Self::Level) { ("", "") } else { split(rest) };
        match self {
            Self::Cell(delimiter) => {
                let (cell, after) = rest.split_once(delimiter)?;
                fields.guess(cell.trim());
                Some(after)
            }
            Self::Syslog => {
                let mut parts = words(rest);
                let [host, program, process, (_, mut after)] =
                    [parts.next()?, parts.next()?, parts.next()?, parts.next()?];
                set(&mut fields.host, host.0);
                set(&mut fields.component, program.0);
                set(&mut fields.process, process.0);
                loop {
                    after = split(after).1;
                    if !after.starts_with('[') {
                        return Some(after.trim_start_matches([' ', '\u{feff}']));
                    }
                }
            }
            Self::Time => timestamp::starts(rest).take(FIELDS_AHEAD / 2 + 1).find_map(|start| {
                // A time that comes after words is part of the message, and not of the header.
                let is_after_words =
                    rest[..start].split_whitespace().any(|word| word.chars().all(char::is_alphabetic));
                let time = Style::dates().find_map(|style| style.read(rest, start, Setting::Line))?;
                (!is_after_words).then(|| &rest[time.end..])
            }),
            Self::HostAndTag => {
                let is_host =
                    word.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_/@".contains(&byte));
                (is_host && !word.is_empty() && level(word).is_none()).then_some(())?;
                let (_, message) = words(after).take(3).find(|(word, _)| word.ends_with(':'))?;
                let tag = after[..after.len() - message.len() - 1].trim();
                let (program, process) = tag.split_once('[').unwrap_or((tag, ""));
                set(&mut fields.host, word);
                set(&mut fields.component, program);
                set(&mut fields.process, process.split(']').next().unwrap_or_default());
                Some(message)
            }
            Self::Level => Self::take_level(rest, fields),
            Self::Separator if is_separator(word) => Some(after),
            Self::Separator => {
                let (next, after) = split(after);
                (next == "-" && !word.contains(char::is_alphabetic)).then_some(after)
            }
            Self::Brackets => (word.starts_with('[') && word.ends_with(']')).then(|| {
                set(&mut fields.context, inside(word));
                after
            }),
            Self::Number => {
                let (next, _) = split(after);
                let is_in_header =
                    word.ends_with(':') || is_separator(next) || next.starts_with('[') || next.ends_with(']');
                (is_number(word) && is_in_header).then(|| {
                    set(&mut fields.process, word.split([':', '#']).next().unwrap_or(word));
                    after
                })
            }
            Self::Component => {
                let name = word.trim_end_matches([':', ']']);
                let is_code =
                    name.contains(['.', '_', ':', '[']) || name.chars().skip(1).any(char::is_uppercase);
                let is_set_apart = after.starts_with("  ") || is_separator(split(after).0);
                let has_level = !fields.level.is_empty();
                let is_name = is_set_apart
                    || (name.len() < word.len() && (is_code || has_level))
                    || (name.contains('.') && has_level);
                (is_name && name.starts_with(char::is_alphabetic) && !name.contains('=')).then(|| {
                    fields.component = name;
                    // A short name may be padded up to its colon.
                    after.trim_start().strip_prefix(": ").unwrap_or(after)
                })
            }
        }
    }

    fn take_level<'a>(rest: &'a str, fields: &mut Fields<'a>) -> Option<&'a str> {
        let mut found = *fields;
        let mut numbers = 0;
        for (index, (word, after)) in words(rest).enumerate() {
            // Android gives a letter, after the numbers of a process and a thread.
            let is_letter = numbers == 2 && matches!(word, "V" | "D" | "I" | "W" | "E" | "F" | "A");
            // Further on, a plain `error` is a word of the message.
            let is_prose = index > 0 && word.bytes().all(|byte| byte.is_ascii_lowercase());
            if let Some(level) = level(word).or(is_letter.then_some(word))
                && !is_prose
            {
                found.level = level;
                *fields = found;
                return Some(after);
            }
            // Python may put nothing but colons between its fields.
            let glued = word.trim_start_matches(':').split_once(':');
            if let Some((level, tail)) = glued.filter(|(own, _)| index == 0 && level(own).is_some()) {
                set(&mut fields.level, level);
                return Some(&rest[rest.len() - after.len() - tail.len()..]);
            }
            numbers += usize::from(is_number(word));
            found.guess(word.trim_end_matches(':'));
        }
        None
    }
}

/// The message, after taking the header's fields. A line may lack some of them.
pub(super) fn parse<'a>(steps: &[Step], mut rest: &'a str, fields: &mut Fields<'a>) -> &'a str {
    for step in steps {
        rest = match step.take(rest, fields) {
            Some(after) => after,
            // A line may have a host but no tag, as in `web1 last message repeated 2 times`.
            None if *step == Step::HostAndTag => {
                let (host, after) = split(rest);
                set(&mut fields.host, host);
                after
            }
            None => rest,
        };
    }
    rest.trim_ascii()
}

/// The first lines, each with the fields before its time and the rest after it.
pub(super) type Sample<'a> = [(Fields<'a>, &'a str)];

/// The share of the lines that allow `step` after `steps`, with more of the line to follow.
pub(super) fn share(sample: &Sample, steps: &[Step], step: Step) -> f64 {
    let allows = |(fields, rest): &&(Fields, &str)| {
        let mut fields = *fields;
        step.take(parse(steps, rest, &mut fields), &mut fields).is_some_and(|after| !after.trim().is_empty())
    };
    sample.iter().filter(allows).count() as f64 / sample.len() as f64
}

/// `first` is the step that the line's start calls for. `is_syslog` says that its time is written as syslog's is.
pub(super) fn learn(sample: &Sample, first: Option<Step>, is_syslog: bool) -> Vec<Step> {
    let mut steps: Vec<Step> = first.into_iter().collect();
    if let Some(cell @ Step::Cell(_)) = first {
        while steps.len() < MOST_STEPS && share(sample, &steps, cell) > 0.98 {
            steps.push(cell);
        }
    }
    let has_level = sample.iter().any(|(fields, _)| !fields.level.is_empty());
    // After a program's name comes whatever that program wrote.
    while first.is_none() && steps.len() < MOST_STEPS && !steps.contains(&Step::HostAndTag) {
        let is_new = |step: Step| !steps.contains(&step);
        let may_be_host =
            steps == [Step::Time] || (steps.is_empty() && (is_syslog || names_processes(sample)));
        let order = [
            (Step::Time, steps.is_empty()),
            (Step::HostAndTag, may_be_host),
            (Step::Level, !has_level && is_new(Step::Level) && is_new(Step::Component)),
            (Step::Separator, true),
            (Step::Brackets, true),
            (Step::Number, true),
            (Step::Component, is_new(Step::Component)),
        ];
        match order.into_iter().find(|&(step, is_allowed)| is_allowed && share(sample, &steps, step) >= USUAL)
        {
            Some((step, _)) => steps.push(step),
            None => break,
        }
    }
    steps
}

/// Whether a tenth of the lines have a process id in their tag, which tells a tag from any word before a colon.
fn names_processes(sample: &Sample) -> bool {
    let names_one = |(_, rest): &&(Fields, &str)| {
        let mut fields = Fields::default();
        Step::HostAndTag.take(rest, &mut fields).is_some() && is_number(fields.process)
    };
    10 * sample.iter().filter(names_one).count() >= sample.len()
}
