//! Finds the time in a line, where nothing marks its start or its end.

use crate::time::{Notation, Setting, Written};

/// The time must begin within this many bytes of a line's start.
const SEARCHED_BYTES: usize = 1000;

/// How a log writes its times.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Style {
    Date(Notation),
    /// Seconds, or a finer unit, since 1970.
    Epoch,
    /// Seconds since a machine started, as in `[   12.345678]`.
    Uptime,
}

/// Where a line has its time.
#[derive(Debug, Clone, Copy)]
pub(super) struct Span {
    pub style: Style,
    pub start: usize,
    pub end: usize,
    /// The time as [`Written::settled`] gives it, which spares most logs a second parse.
    pub settled: Option<(i64, bool)>,
}

/// The positions where a time may begin: after a space or punctuation, and never inside a word.
pub(super) fn starts(line: &str) -> impl Iterator<Item = usize> {
    let bytes = &line.as_bytes()[..line.len().min(SEARCHED_BYTES)];
    let is_gap = |byte: u8| {
        matches!(byte, b' ' | b'\t' | b'[' | b'(' | b'|' | b'"' | b'=' | b',' | b';' | b'<' | b'>')
    };
    (0..bytes.len())
        .filter(move |&at| bytes[at].is_ascii_alphanumeric() && (at == 0 || is_gap(bytes[at - 1])))
}

impl Style {
    pub fn dates() -> impl Iterator<Item = Self> {
        Notation::ALL.into_iter().map(Self::Date)
    }

    /// The time that begins at `start`, if one in this style does.
    pub fn read(self, line: &str, start: usize, setting: Setting) -> Option<Span> {
        let text = &line[start..];
        if let Self::Date(notation) = self {
            let (written, length) = Written::parse_prefix(text, notation, setting)?;
            return Some(Span { style: self, start, end: start + length, settled: written.settled() });
        }
        let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
        let whole = digits(text);
        let fraction = text[whole..].strip_prefix('.').map_or(0, digits);
        let end = start + if fraction > 0 { whole + 1 + fraction } else { whole };
        let fits = if self == Self::Epoch {
            let is_in_word = line[end..].starts_with(|next: char| next.is_ascii_alphanumeric());
            matches!(whole, 10 | 13 | 16 | 19) && text.starts_with('1') && !is_in_word
        } else {
            (1..=9).contains(&whole)
                && fraction > 0
                && line[end..].starts_with(']')
                && line[..start].trim_end() == "["
        };
        fits.then_some(Span { style: self, start, end, settled: None })
    }
}
