//! Splits a message into words and marks, and masks what is plainly a value.

/// What stands for a value in a template.
pub(super) const WILDCARD: &str = "<*>";
/// What follows so many tokens is one wildcard.
const MOST_TOKENS: usize = 64;
/// A longer word is a value, such as a key or encoded data.
const LONGEST_WORD: usize = 120;

const UNITS: [&str; 20] = [
    "B", "kB", "KB", "MB", "GB", "TB", "KiB", "MiB", "GiB", "TiB", "ns", "us", "ms", "s", "sec", "secs",
    "min", "h", "AM", "PM",
];
const DATE_WORDS: [&str; 19] = [
    "Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec", "Mon", "Tue", "Wed",
    "Thu", "Fri", "Sat", "Sun",
];

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Class {
    Word,
    /// Punctuation, which no wildcard stands for.
    Mark,
    /// A value if it is ever seen to differ: a host, `eth0`, `true`, or nothing at all after `=`.
    Name,
    /// A number, an id, an address or a path.
    Value,
}

/// A range of a message.
#[derive(Debug, Clone, Copy)]
pub(super) struct Token {
    pub class: Class,
    start: usize,
    end: usize,
    pub follows_space: bool,
}

impl Token {
    pub fn text<'a>(&self, message: &'a str) -> &'a str {
        if self.class == Class::Value { WILDCARD } else { &message[self.start..self.end] }
    }

    fn may_vary(&self) -> bool {
        matches!(self.class, Class::Name | Class::Value)
    }
}

/// The tokens of a message's first line. A list of values is one value, whatever its length.
pub(super) fn of_message(message: &str, tokens: &mut Vec<Token>) {
    tokens.clear();
    for token in Lexer::new(message) {
        if tokens.len() == MOST_TOKENS {
            tokens.push(Token { class: Class::Value, follows_space: true, ..token });
            return;
        }
        tokens.push(token);
        simplify(message, tokens);
    }
}

/// The tokens of a template, which are those of the messages that it was made from.
pub(super) fn of_template(template: &str) -> impl Iterator<Item = Token> {
    Lexer::new(template)
}

/// Joins the last token to the values before it, or drops the aside that it ends, as in `1300 bytes (1.3 KB)`.
fn simplify(message: &str, tokens: &mut Vec<Token>) {
    let text = |token: &Token| &message[token.start..token.end];
    let is_hex = |token: &Token| {
        token.end - token.start <= 4 && text(token).bytes().all(|byte| byte.is_ascii_hexdigit())
    };
    loop {
        let joined = match &tokens[..] {
            [.., _, open, inside, close]
                if text(close) == ")"
                    && text(open) == "("
                    && open.follows_space
                    && inside.may_vary()
                    && ends_phrase(&message[close.end..]) =>
            {
                return tokens.truncate(tokens.len() - 3);
            }
            [.., first, last]
                if last.class == Class::Value && (first.may_vary() || DATE_WORDS.contains(&text(first))) =>
            {
                2
            }
            [.., first, last]
                if first.class == Class::Value
                    && last.class == Class::Word
                    && UNITS.contains(&text(last)) =>
            {
                2
            }
            // In `a=1 b2=2`, the second key must not join the first value.
            [.., first, last]
                if first.class == Class::Value
                    && last.class == Class::Name
                    && !message[last.end..].starts_with(['=', '(']) =>
            {
                2
            }
            [.., first, mark, last]
                if text(mark) == "," && first.class == Class::Value && last.class == Class::Value =>
            {
                3
            }
            // An address and its port, a time, or a part of an IPv6 or a hardware address.
            [.., first, mark, last]
                if matches!(text(mark), ":" | "::")
                    && !mark.follows_space
                    && !last.follows_space
                    && (first.may_vary() || is_hex(first))
                    && (last.class == Class::Value || is_hex(last)) =>
            {
                3
            }
            _ => return,
        };
        let end = tokens[tokens.len() - 1].end;
        tokens.truncate(tokens.len() + 1 - joined);
        if let Some(first) = tokens.last_mut() {
            *first = Token { class: Class::Value, end, ..*first };
        }
    }
}

fn ends_phrase(rest: &str) -> bool {
    matches!(
        rest.as_bytes(),
        [] | [b' ' | b'\n', ..] | [b',' | b';' | b':' | b'.'] | [b',' | b';' | b':' | b'.', b' ', ..]
    )
}

struct Lexer<'a> {
    text: &'a str,
    at: usize,
    /// Whether a value is missing here, as in `()` or `user= host=a`.
    lacks_value: bool,
}

fn is_mark(byte: u8) -> bool {
    matches!(
        byte,
        b'=' | b':'
            | b','
            | b';'
            | b'('
            | b')'
            | b'['
            | b']'
            | b'{'
            | b'}'
            | b'<'
            | b'>'
            | b'"'
            | b'\''
            | b'|'
    )
}

fn is_space(byte: u8) -> bool {
    byte <= b' ' || byte == 0x7f
}

/// Chinese and Japanese put no spaces around values. Their letters lie from U+3000 on.
fn begins_wide_letter(byte: u8) -> bool {
    byte >= 0xe3
}

impl<'a> Lexer<'a> {
    fn new(text: &'a str) -> Self {
        Self { text, at: text.len() - text.trim_start().len(), lacks_value: false }
    }

    /// The class and length of the token that begins the rest.
    fn token(rest: &str) -> (Class, usize) {
        let bytes = rest.as_bytes();
        let run = |is_part: &dyn Fn(u8) -> bool| bytes.iter().take_while(|byte| is_part(**byte)).count();
        match bytes {
            [b'<', b'*', b'>', ..] => (Class::Value, WILDCARD.len()),
            [b'<', b'0'..=b'9', b' ' | b'.', ..] => (Class::Value, 2),
            [mark @ (b'.' | b':'), ..] if !matches!(bytes, [b'.', b'/', ..] | [b'.', b'.', b'/', ..]) => {
                (Class::Mark, run(&|byte| byte == *mark).min(LONGEST_WORD))
            }
            [mark, ..] if is_mark(*mark) => (Class::Mark, 1),
            [first, ..] if begins_wide_letter(*first) => {
                let length = run(&|byte| byte >= 0x80);
                (if length > LONGEST_WORD { Class::Value } else { Class::Word }, length)
            }
            _ => {
                let length = bytes
                    .iter()
                    .position(|&byte| is_space(byte) || is_mark(byte) || begins_wide_letter(byte));
                let word = &rest[..length.unwrap_or(rest.len())];
                // Dots end a sentence, or lead the eye to a value.
                let is_path = word.contains('/');
                let word = if is_path {
                    word
                } else {
                    word.split("..").next().unwrap_or(word).trim_end_matches('.')
                };
                // The marks in a URL are part of it.
                if (is_path && word.contains('?')) || rest[word.len()..].starts_with("://") {
                    return (Class::Value, run(&|byte| !is_space(byte) && !b"\"'<>)]".contains(&byte)));
                }
                (classify(word), word.len())
            }
        }
    }
}

impl Iterator for Lexer<'_> {
    type Item = Token;

    fn next(&mut self) -> Option<Token> {
        let bytes = self.text.as_bytes();
        let before = self.at;
        if std::mem::take(&mut self.lacks_value) {
            return Some(Token { class: Class::Name, start: before, end: before, follows_space: false });
        }
        let start = before + bytes[before..].iter().position(|&byte| !is_space(byte) || byte == b'\n')?;
        if bytes[start] == b'\n' {
            return None;
        }
        let (class, length) = Self::token(&self.text[start..]);
        self.at = start + length;
        self.lacks_value = match (&bytes[start..self.at], bytes.get(self.at)) {
            (b"(", Some(b')')) | (b"[", Some(b']')) => true,
            (b"=", next) => {
                start == before && next.is_none_or(|&byte| is_space(byte) || matches!(byte, b',' | b';'))
            }
            _ => false,
        };
        Some(Token { class, start, end: self.at, follows_space: start > before })
    }
}

fn classify(word: &str) -> Class {
    let bytes = word.as_bytes();
    let mut digits = 0;
    let mut slashes = 0;
    let mut dots = 0;
    let mut capitals = 0;
    let mut is_hex = true;
    for &byte in bytes {
        digits += usize::from(byte.is_ascii_digit());
        slashes += usize::from(matches!(byte, b'/' | b'\\'));
        dots += usize::from(matches!(byte, b'.' | b'@'));
        capitals += usize::from(byte.is_ascii_uppercase());
        is_hex &= byte.is_ascii_hexdigit();
    }
    let is_path = slashes > 1 || (slashes == 1 && !bytes[0].is_ascii_alphabetic() && bytes.len() > 1);
    // A digit or two may be part of a word, as in `ipv4` or `sha1sum`.
    let is_word_with_digit =
        digits <= 2 && !is_hex && bytes.len() > 2 && bytes[..2].iter().all(u8::is_ascii_alphabetic);
    match word {
        _ if is_path || bytes.len() > LONGEST_WORD || (is_hex && bytes.len() >= 8) => Class::Value,
        _ if digits > 0 && is_word_with_digit => Class::Name,
        _ if digits > 0 => Class::Value,
        "true" | "false" | "True" | "False" | "null" | "None" | "nil" => Class::Name,
        // With a capital it is a class or a constant, which says what happened.
        _ if dots > 0 && capitals == 0 => Class::Name,
        _ if bytes.iter().all(u8::is_ascii_punctuation) => Class::Mark,
        _ => Class::Word,
    }
}
