//! A text file as UTF-8 with `\n` line ends, whatever it was saved as.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use portent_core::error::{Error, Result, message};
use portent_core::progress::Progress;

use super::input::Input;
use crate::limits;
use crate::table::Scan;

/// How much of a file is looked at to tell its format and layout.
const HEAD_BYTES: u64 = 256 << 10;
/// More is looked at, up to this, while that holds only a few lines.
const LONGEST_HEAD_BYTES: usize = 2 << 20;

#[derive(Clone)]
pub(crate) struct Text {
    pub input: Input,
    encoding: &'static Encoding,
    /// Whether nothing named the encoding.
    is_guessed: bool,
}

impl Text {
    pub fn open(input: Input, asked: Option<&'static Encoding>) -> Result<Self> {
        let head = input.head(1024)?;
        let marked = Encoding::for_bom(&head).map(|(encoding, _)| encoding);
        let encoding = marked.or(asked).or_else(|| unmarked_utf16(&head)).or_else(|| declared(&head));
        let text = Self { input, encoding: encoding.unwrap_or(UTF_8), is_guessed: encoding.is_none() };
        if text.head()?.chars().take(1024).filter(|letter| matches!(letter, '\0'..='\u{8}')).count() > 8 {
            let fix = "give a file such as CSV, xlsx, JSON, Parquet or SQLite, with text in UTF-8 or UTF-16";
            return Err(
                Error::data(format!("{} is in no format that portent reads", text.input.name)).with_fix(fix)
            );
        }
        Ok(text)
    }

    /// Returns the same text in an encoding that can decode all of it.
    pub fn checked(self, progress: &dyn Progress) -> Result<Self> {
        let Some(Fault { line, may_be_western }) = self.first_fault()? else { return Ok(self) };
        let file = &self.input.name;
        if !(self.is_guessed && may_be_western) {
            let fault = format!("{file}, line {line}: this is not {} text", self.encoding.name());
            let fix = "name its encoding, such as ‹encoding=windows-1251›, or export it again as UTF-8";
            return Err(Error::data(fault).with_fix(fix));
        }
        progress.warn(message!("{file} is not UTF-8 (line {line}), so it is read as windows-1252. If names look wrong, give ‹encoding›.", file, line));
        Ok(Self { encoding: WINDOWS_1252, ..self })
    }

    /// Text that we wrote ourselves.
    pub fn utf8(input: Input) -> Self {
        Self { input, encoding: UTF_8, is_guessed: false }
    }

    /// A format's name, with the encoding unless that is UTF-8.
    pub fn describe(&self, format: &str) -> String {
        let encoding = self.encoding.name();
        if self.encoding == UTF_8 { format.to_owned() } else { format!("{format}, in {encoding}") }
    }

    /// The text from its start. Its reader must call [`Stream::next_row`] after each row.
    pub fn stream(&self) -> Result<Stream> {
        let mut decoder = DecodeReaderBytesBuilder::new();
        decoder.encoding(Some(self.encoding)).strip_bom(true).bom_override(true);
        Ok(Stream::new(Box::new(decoder.build(self.input.bytes()?))))
    }

    /// If the file may still grow and does not end with a line end: its last lines, and the text without the very last.
    pub fn open_end(&self) -> Result<Option<(String, Self)>> {
        let Some((start, bytes)) = self.input.tail(HEAD_BYTES)? else { return Ok(None) };
        let whole = bytes.iter().rposition(|byte| *byte == b'\n').map_or(0, |end| end + 1);
        if whole == 0 || whole == bytes.len() || !self.encoding.is_ascii_compatible() {
            return Ok(None);
        }
        let first =
            if start == 0 { 0 } else { bytes.iter().position(|byte| *byte == b'\n').unwrap_or(0) + 1 };
        let shorter = Self { input: self.input.cut_at(start + whole as u64), ..self.clone() };
        Ok(Some((self.encoding.decode(&bytes[first..]).0.into_owned(), shorter)))
    }

    /// Visits each line, without its line end.
    pub fn each_line(&self, mut visit: impl FnMut(&str) -> Scan) -> Scan {
        let mut reader = BufReader::new(self.stream()?);
        while let Some(line) = (&mut reader).lines().next() {
            reader.get_mut().next_row();
            visit(&line.map_err(|cause| self.input.unreadable(cause))?)?;
        }
        Ok(())
    }

    /// The first lines, or part of the first if it is very long.
    pub fn head(&self) -> Result<String> {
        let unreadable = |cause| self.input.unreadable(cause);
        let mut head = Vec::new();
        let mut stream = self.stream()?;
        let is_cut = loop {
            let count = (&mut stream).take(HEAD_BYTES).read_to_end(&mut head).map_err(unreadable)?;
            let has_enough =
                head.len() >= LONGEST_HEAD_BYTES || head.split(|byte| *byte == b'\n').nth(10).is_some();
            if has_enough || (count as u64) < HEAD_BYTES {
                break count as u64 == HEAD_BYTES;
            }
        };
        if is_cut && let Some(end) = head.iter().rposition(|byte| *byte == b'\n') {
            head.truncate(end + 1);
        }
        Ok(String::from_utf8_lossy(&head).into_owned())
    }

    /// Decodes the whole file, because one odd byte in its last line decides how all of it reads.
    fn first_fault(&self) -> Result<Option<Fault>> {
        let mut bytes = self.input.bytes()?;
        let mut decoder = self.encoding.new_decoder();
        let mut buffer = vec![0; 1 << 16];
        let mut decoded = vec![0; 1 << 18];
        let mut line = 1;
        let mut first = None;
        let mut faults = 0_usize;
        let mut sound_letters = 0;
        let mut has_runs = false;
        loop {
            let count = bytes.read(&mut buffer).map_err(|cause| self.input.unreadable(cause))?;
            let mut rest = &buffer[..count];
            loop {
                let (result, read, written) =
                    decoder.decode_to_utf8_without_replacement(rest, &mut decoded, count == 0);
                line += decoded[..written].iter().filter(|byte| **byte == b'\n').count();
                sound_letters += decoded[..written].iter().filter(|byte| **byte >= 0xc0).count();
                rest = &rest[read..];
                match result {
                    DecoderResult::InputEmpty => break,
                    DecoderResult::OutputFull => {}
                    DecoderResult::Malformed(..) => {
                        first.get_or_insert(line);
                        faults += 1;
                    }
                }
            }
            // Western text has isolated non-ASCII letters, while other scripts have runs of them.
            has_runs |=
                faults > 0 && buffer[..count].windows(4).any(|run| run.iter().all(|byte| *byte >= 0x80));
            if count == 0 || has_runs {
                // A code page's bytes are valid UTF-8 only by rare chance, so many valid letters mean mixed encodings.
                let may_be_western = !has_runs && 100 * sound_letters < faults;
                return Ok(first.map(|line| Fault { line, may_be_western }));
            }
        }
    }
}

/// The first bytes that are not text in the encoding tried.
struct Fault {
    line: usize,
    may_be_western: bool,
}

/// Detects UTF-16 that has no byte order mark: every other byte of its digits and commas is zero.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let zeros = |start| head.iter().skip(start).step_by(2).filter(|byte| **byte == 0).count();
    let is_most = |own: usize, other: usize| own > head.len() / 4 && own > 4 * other;
    let even = zeros(0);
    let odd = zeros(1);
    is_most(odd, even).then_some(UTF_16LE).or(is_most(even, odd).then_some(UTF_16BE))
}

/// The code page that an XML declaration names. A claim of UTF-16 is ignored, since the bytes were read as ASCII.
fn declared(head: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(head);
    let (declaration, _) = head.strip_prefix("<?xml")?.split_once("?>")?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    let named = Encoding::for_label_no_replacement(label.as_bytes())?.output_encoding();
    (named != UTF_8).then_some(named)
}

pub(crate) struct Stream<R = Box<dyn Read>> {
    text: R,
    after_return: bool,
    /// The bytes that may still be read before a row ends, so that no parser gathers an endless one.
    pub left: u64,
}

impl<R: Read> Read for Stream<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.text.read(buffer)?;
            self.left = self.left.checked_sub(count as u64).ok_or_else(|| {
                let fix =
                    "look for a quote that is never closed, or export the log without its largest column";
                io::Error::other(Error::data("a row is longer than the limit of 16 MiB").with_fix(fix))
            })?;
            let kept = self.unify_line_ends(&mut buffer[..count]);
            if kept > 0 || count == 0 {
                return Ok(kept);
            }
        }
    }
}

impl<R> Stream<R> {
    pub fn new(text: R) -> Self {
        Self { text, after_return: false, left: limits::ROW_BYTES }
    }

    pub fn next_row(&mut self) {
        self.left = limits::ROW_BYTES;
    }

    /// Turns `\r\n` and `\r` into `\n`, and returns the new length.
    fn unify_line_ends(&mut self, bytes: &mut [u8]) -> usize {
        if !self.after_return && !bytes.contains(&b'\r') {
            return bytes.len();
        }
        let mut kept = 0;
        for index in 0..bytes.len() {
            let byte = bytes[index];
            if !(self.after_return && byte == b'\n') {
                bytes[kept] = if byte == b'\r' { b'\n' } else { byte };
                kept += 1;
            }
            self.after_return = byte == b'\r';
        }
        kept
    }
}
