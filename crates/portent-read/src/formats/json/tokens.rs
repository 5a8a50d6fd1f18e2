//! JSON a token at a time. Numbers come as their digits, so that a long id keeps them all.

use std::io::Read;
use std::rc::Rc;

use json_event_parser::{JsonEvent, LowLevelJsonParser};
use portent_core::error::{Error, Result};

use crate::files::input::unreadable;
use crate::files::text::Stream;
use crate::limits;
use crate::table::{Value, damaged};

/// The least that is read at a time.
const READ_BYTES: usize = 64 << 10;

pub(super) enum Token {
    Scalar(Value<'static>),
    Key(String),
    Array,
    Object,
    End,
}

pub(super) struct Tokens {
    /// What messages call the file.
    file: Rc<str>,
    /// The rest of the text, or `None` once all of the text is in the buffer.
    stream: Option<Stream>,
    buffer: Vec<u8>,
    start: usize,
    parser: LowLevelJsonParser,
    depth: usize,
}

impl Tokens {
    /// The tokens of `text`, and then of the stream.
    pub fn new(file: Rc<str>, text: &str, stream: Option<Stream>) -> Self {
        Self { file, stream, buffer: text.into(), start: 0, parser: LowLevelJsonParser::new(), depth: 0 }
    }

    /// The error for JSON that goes beyond a limit.
    pub fn beyond(&self, limit: &str) -> Error {
        Error::data(format!("{}: {limit}", self.file))
            .with_fix("export the log as JSON Lines, with one event a line")
    }

    /// Tells the stream that a row has ended, which resets its limit on a row's bytes.
    pub fn next_row(&mut self) {
        if let Some(stream) = &mut self.stream {
            stream.next_row();
        }
    }

    /// The first token of the next value at the top, of which a file may have many.
    pub fn next_document(&mut self) -> Result<Option<Token>> {
        self.parser = LowLevelJsonParser::new();
        loop {
            let rest = &self.buffer[self.start..];
            self.start += rest.len() - rest.trim_ascii_start().len();
            if self.start < self.buffer.len() {
                return self.next().map(Some);
            }
            if self.stream.is_none() {
                return Ok(None);
            }
            self.fill()?;
        }
    }

    pub fn next(&mut self) -> Result<Token> {
        loop {
            let parsed = self.parser.parse_next(&self.buffer[self.start..], self.stream.is_none());
            self.start += parsed.consumed_bytes;
            let token = match parsed.event {
                None if self.stream.is_none() => return Err(damaged(&self.file, "it ends too early")),
                None => {
                    self.fill()?;
                    continue;
                }
                Some(Err(cause)) => {
                    return Err(damaged(&self.file, cause.to_string().replace(char::is_control, "?")));
                }
                Some(Ok(JsonEvent::Null)) => Token::Scalar(Value::Null),
                Some(Ok(JsonEvent::Boolean(flag))) => Token::Scalar(Value::flag(flag)),
                Some(Ok(JsonEvent::Number(digits))) => Token::Scalar(Value::number(&digits)),
                Some(Ok(JsonEvent::String(text))) => Token::Scalar(Value::Text(text.into_owned().into())),
                Some(Ok(JsonEvent::ObjectKey(key))) => Token::Key(key.into_owned()),
                Some(Ok(JsonEvent::StartArray)) => Token::Array,
                Some(Ok(JsonEvent::StartObject)) => Token::Object,
                Some(Ok(JsonEvent::EndArray | JsonEvent::EndObject)) => Token::End,
            };
            match token {
                Token::Array | Token::Object if self.depth == limits::NESTING => {
                    return Err(self.beyond("it nests values deeper than the limit of 128"));
                }
                Token::Array | Token::Object => self.depth += 1,
                Token::End => self.depth -= 1,
                _ => {}
            }
            return Ok(token);
        }
    }

    /// The key, if it has one, and the first token of the next item of the array or object that is open.
    pub fn next_item(&mut self) -> Result<Option<(Option<String>, Token)>> {
        Ok(match self.next()? {
            Token::End => None,
            Token::Key(key) => Some((Some(key), self.next()?)),
            first => Some((None, first)),
        })
    }

    /// Passes the value that begins with `first`, however large.
    pub fn skip(&mut self, first: &Token) -> Result<()> {
        let outside = self.depth - usize::from(matches!(first, Token::Array | Token::Object));
        self.next_row();
        while self.depth > outside {
            self.next()?;
            self.next_row();
        }
        Ok(())
    }

    /// Reads at least as much again as is waiting, since the parser starts a long token afresh each time.
    fn fill(&mut self) -> Result<()> {
        self.buffer.drain(..self.start);
        self.start = 0;
        let wanted = self.buffer.len().clamp(READ_BYTES, limits::ROW_BYTES as usize / 8) as u64;
        let Some(stream) = &mut self.stream else { return Ok(()) };
        if stream.take(wanted).read_to_end(&mut self.buffer).map_err(|cause| unreadable(&self.file, cause))?
            == 0
        {
            self.stream = None;
        }
        Ok(())
    }
}
