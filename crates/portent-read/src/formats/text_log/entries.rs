//! A log's lines as entries: each is a line that begins one, and the lines that continue it.

use std::borrow::Cow;
use std::cell::RefCell;
use std::io::{BufRead, BufReader, Read};

use indicatif::HumanCount;
use portent_core::error::Message;

use crate::files::text::Text;
use crate::table::{About, Place, Scan, Seen};
use portent_core::progress::{Diagnostic, Level};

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

const FLAWS: [(Level, &str); 7] = [
    (Level::Note, "Lines that begin no event, and so were joined to the message before"),
    (Level::Note, "Skipped lines that come before the first event"),
    (Level::Warning, "Skipped lines that would make a message longer than the limit of 64 KiB"),
    (Level::Warning, "Skipped lines that are longer than the limit of 1 MiB"),
    (Level::Warning, "Skipped lines of binary data"),
    (Level::Warning, "Lines with bytes that are not text, which were replaced (see ‹encoding›)"),
    (Level::Note, "Skipped lines that are still being written"),
];

/// A log's text, and for each flaw the lines that had it in the last pass that reached the end.
pub(super) struct Entries {
    text: Text,
    flaws: RefCell<[Seen; FLAWS.len()]>,
}

pub(super) struct Entry<'a, T> {
    pub place: Place<'a>,
    /// The text of all the entry's lines.
    pub text: &'a str,
    pub first_line: &'a str,
    pub start: T,
}

impl Entries {
    pub fn of(text: &Text) -> Self {
        Self { text: text.clone(), flaws: RefCell::default() }
    }

    /// Describes a log of this format, with a note for each kind of flaw that it has.
    pub fn about(&self, format: &str) -> About {
        let flaws = self.flaws.borrow();
        let met = flaws.iter().zip(FLAWS).filter(|(seen, _)| seen.any());
        let notes = met.map(|(Seen { count, first }, (level, flaw))| {
            let found = format!("{}, the first at {first}.", HumanCount(*count));
            Diagnostic { level, ..Diagnostic::note(Message::join([Message::from(flaw), found.into()], ": ")) }
        });
        About { notes: notes.collect(), ..About::new(self.text.describe(format)) }
    }

    /// Visits the entries. `start_of` returns `Some` for a line that begins one. `is_unfinished` says whether a last
    /// line, which has no line end, is only the start of a line.
    pub fn each<T>(
        &self,
        start_of: impl Fn(&str) -> Option<T>,
        is_unfinished: impl Fn(&str) -> bool,
        mut visit: impl FnMut(Entry<T>) -> Scan,
    ) -> Scan {
        let input = &self.text.input;
        let unreadable = |cause| input.unreadable(cause);
        let mut reader = BufReader::with_capacity(1 << 16, self.text.stream()?);
        reader.get_mut().left = u64::MAX;
        let mut flaws: [Seen; FLAWS.len()] = Default::default();
        let mut bytes = Vec::new();
        let mut entry = String::new();
        // The place of the entry that is being gathered, the length of its first line, and its start.
        let mut open: Option<(Place, usize, T)> = None;
        for number in 1.. {
            let place = Place { file: &input.name, unit: "line", number };
            let mut note = |flaw: Flaw| flaws[flaw as usize].add(|| place.to_string());
            bytes.clear();
            let is_end =
                (&mut reader).take(LINE_BYTES).read_until(b'\n', &mut bytes).map_err(unreadable)? == 0;
            let has_line_end = bytes.pop_if(|last| *last == b'\n').is_some();
            if bytes.len() as u64 == LINE_BYTES {
                reader.skip_until(b'\n').map_err(unreadable)?;
                note(Flaw::TooLong);
                continue;
            }
            let raw = str::from_utf8(&bytes).map_or_else(|_| String::from_utf8_lossy(&bytes), Cow::Borrowed);
            let line = without_controls(&raw);
            let next_start = start_of(&line);
            if !has_line_end && !is_end && is_unfinished(&line) {
                note(Flaw::Unfinished);
                continue;
            }
            if let Some((place, length, start)) = open.take_if(|_| next_start.is_some() || is_end) {
                visit(Entry { place, text: &entry, first_line: &entry[..length], start })?;
                entry.clear();
            }
            match next_start {
                _ if is_end => break,
                Some(start) if !line.is_empty() => {
                    open = Some((place, line.len(), start));
                    entry += &line;
                }
                _ if is_binary(&raw) => {
                    note(Flaw::Binary);
                    continue;
                }
                _ if is_filler(&line) => continue,
                _ if entry.is_empty() => note(Flaw::Leading),
                _ if entry.len() + line.len() > ENTRY_BYTES => note(Flaw::Overflowing),
                _ => {
                    entry.extend(["\n", &line]);
                    note(Flaw::Joined);
                }
            }
            if !line.is_ascii() && line.contains(char::REPLACEMENT_CHARACTER) {
                note(Flaw::Misencoded);
            }
        }
        self.flaws.replace(flaws);
        Ok(())
    }
}

/// Whether a line is empty, or a remark by the program that printed the log, as in `-- Reboot --`.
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
    let is_suspect = |byte: u8| (byte < b' ' && byte != b'\t') | (byte == 0x7f) | (byte == 0xc2);
    if !line.bytes().fold(false, |found, byte| found | is_suspect(byte)) {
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
