//! A log's lines as entries: each is a line that begins one, and the lines that continue it.

use std::borrow::Cow;
use std::cell::RefCell;
use std::io::{BufRead, BufReader, Read};

use indicatif::HumanCount;
use portent_core::error::Message;

use crate::files::text::Text;
use crate::table::{About, Place, Scan};

/// A longer line is skipped.
const LINE_BYTES: u64 = 1 << 20;
/// An entry takes no more lines once it is this long.
const ENTRY_BYTES: usize = 64 << 10;

#[derive(Clone, Copy)]
enum Flaw {
    Joined,
    Leading,
    Overflowing,
    TooLong,
    Binary,
    Misencoded,
    Unfinished,
}

const FLAWS: [&str; 7] = [
    "Lines that begin no event, and so were joined to the message before",
    "Skipped lines that come before the first event",
    "Skipped lines that would make a message longer than the limit of 64 KiB",
    "Skipped lines that are longer than the limit of 1 MiB",
    "Skipped lines of binary data",
    "Lines with bytes that are not text, which were replaced (see ‹encoding›)",
    "Skipped lines that are still being written",
];

/// For each flaw, how many lines have it, and the first that does.
#[derive(Default)]
pub(super) struct Flaws([(u64, u64); FLAWS.len()]);

impl Flaws {
    fn add(&mut self, flaw: Flaw, line: u64) {
        let (count, first) = &mut self.0[flaw as usize];
        *first = if *count == 0 { line } else { *first };
        *count += 1;
    }

    /// Describes a log of this format, with a note for each kind of flaw that it has.
    pub fn about(&self, text: &Text, format: &str) -> About {
        let met = self.0.iter().zip(FLAWS).filter(|((count, _), _)| *count > 0);
        About::new(text.describe(format)).with_notes(met.map(|((count, first), flaw)| {
            let found = format!("{}, the first at {}, line {first}.", HumanCount(*count), text.input.name);
            Message::join([Message::from(flaw), found.into()], ": ")
        }))
    }
}

pub(super) struct Entry<'a, T> {
    pub place: Place<'a>,
    /// All of its lines.
    pub text: &'a str,
    pub first_line: &'a str,
    pub start: T,
}

/// How to tell a log's entries apart.
pub(super) trait Grammar {
    /// What was found in a line that shows it to begin an entry.
    type Start;

    fn start(&self, line: &str) -> Option<Self::Start>;

    /// Whether a last line, which has no line end, is only the start of one.
    fn is_unfinished(&self, _line: &str) -> bool {
        false
    }
}

/// Visits the entries. A pass that reaches the end of the file leaves the flaws that it met in `found`.
pub(super) fn each<G: Grammar>(
    text: &Text,
    grammar: &G,
    found: &RefCell<Flaws>,
    mut visit: impl FnMut(Entry<G::Start>) -> Scan,
) -> Scan {
    let unreadable = |cause| text.input.unreadable(cause);
    let (stream, mark) = text.stream()?;
    mark.allow(u64::MAX);
    let mut reader = BufReader::with_capacity(1 << 16, stream);
    let mut flaws = Flaws::default();
    let mut bytes = Vec::new();
    let mut entry = String::new();
    let mut first_length = 0;
    let mut start = None;
    let mut place = Place { file: &text.input.name, unit: "line", number: 0 };
    for number in 1.. {
        bytes.clear();
        let is_end = (&mut reader).take(LINE_BYTES).read_until(b'\n', &mut bytes).map_err(unreadable)? == 0;
        let has_line_end = bytes.pop_if(|last| *last == b'\n').is_some();
        if bytes.len() as u64 == LINE_BYTES {
            reader.skip_until(b'\n').map_err(unreadable)?;
            flaws.add(Flaw::TooLong, number);
            continue;
        }
        let raw = str::from_utf8(&bytes).map_or_else(|_| String::from_utf8_lossy(&bytes), Cow::Borrowed);
        let line = without_controls(&raw);
        let next_start = grammar.start(&line);
        if !has_line_end && !is_end && grammar.is_unfinished(&line) {
            flaws.add(Flaw::Unfinished, number);
            continue;
        }
        if let Some(start) = start.take_if(|_| next_start.is_some() || is_end) {
            visit(Entry { place, text: &entry, first_line: &entry[..first_length], start })?;
            entry.clear();
        }
        if is_end {
            break;
        }
        if next_start.is_some() && !line.is_empty() {
            start = next_start;
            entry += &line;
            first_length = line.len();
            place.number = number;
        } else if is_binary(&raw) {
            flaws.add(Flaw::Binary, number);
            continue;
        } else if is_filler(&line) {
            continue;
        } else if entry.is_empty() || entry.len() + line.len() > ENTRY_BYTES {
            flaws.add(if entry.is_empty() { Flaw::Leading } else { Flaw::Overflowing }, number);
        } else {
            entry.push('\n');
            entry += &line;
            flaws.add(Flaw::Joined, number);
        }
        if !line.is_ascii() && line.contains(char::REPLACEMENT_CHARACTER) {
            flaws.add(Flaw::Misencoded, number);
        }
    }
    found.replace(flaws);
    Ok(())
}

/// An empty line, or a remark by the program that printed the log, as in `-- Reboot --`.
fn is_filler(line: &str) -> bool {
    line.trim().is_empty() || (line.starts_with("-- ") && line.ends_with(" --"))
}

fn is_binary(line: &str) -> bool {
    let is_odd = |letter: &char| {
        *letter == char::REPLACEMENT_CHARACTER || (letter.is_control() && !matches!(letter, '\t' | '\x1b'))
    };
    5 * line.chars().filter(is_odd).count() > line.chars().count()
}

/// A line without a terminal's escape sequences, such as those for colour, and without control characters.
pub(in crate::formats) fn without_controls(line: &str) -> Cow<'_, str> {
    // The controls from U+0080 on, and the no-break space, begin with the byte 0xc2.
    if !line
        .bytes()
        .fold(false, |found, byte| found | (byte < b' ' && byte != b'\t') | (byte == 0x7f) | (byte == 0xc2))
    {
        return line.into();
    }
    let mut clean = String::with_capacity(line.len());
    let mut letters = line.chars();
    while let Some(letter) = letters.next() {
        match letter {
            '\x1b' => match letters.next() {
                Some('[') => drop(letters.find(|letter| matches!(letter, '@'..='~'))),
                // A title or a link ends at a bell, or at another escape and a backslash.
                Some(']') => {
                    let end = letters.find(|letter| matches!(letter, '\x07' | '\x1b'));
                    if end == Some('\x1b') {
                        letters.next();
                    }
                }
                Some('(' | ')') => drop(letters.next()),
                _ => {}
            },
            '\u{a0}' => clean.push(' '),
            _ if letter.is_control() && letter != '\t' => {}
            _ => clean.push(letter),
        }
    }
    clean.into()
}
