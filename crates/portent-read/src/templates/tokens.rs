//! Splits a message into words and marks, and masks what is plainly a value.

/// What stands for a value in a template.
pub(super) const WILDCARD: &str = "<*>";
/// After this many tokens, the rest of a message is one wildcard.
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
    /// A token that becomes a value if messages differ in it: a host, `eth0`, `true`, or nothing at all after `=`.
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

/// Joins the last token to the values before it, or drops the aside that it ends, as in `1300 bytes (1.3 KB)`.
fn simplify(message: &str, tokens: &mut Vec<Token>) {
    // Most tokens are words that follow words.
    if let [.., before, last] = tokens[..]
        && last.class == Class::Word
        && before.class == Class::Word
    {
        return;
    }
    let text = |token: &Token| &message[token.start..token.end];
    let is_hex = |token: &Token| {
        token.end - token.start <= 4 && text(token).bytes().all(|byte| byte.is_ascii_hexdigit())
    };
    let are_one_value = |first: &Token, last: &Token| match (first.class, last.class) {
        (_, Class::Value) => first.may_vary() || DATE_WORDS.contains(&text(first)),
        (Class::Value, Class::Word) => UNITS.contains(&text(last)),
        // In `a=1 b2=2`, the second key must not join the first value.
        (Class::Value, Class::Name) => !message[last.end..].starts_with(['=', '(']),
        _ => false,
    };
    let are_linked = |first: &Token, mark: &Token, last: &Token| match text(mark) {
        "," => first.class == Class::Value && last.class == Class::Value,
        // An address and its port, a time, or a part of an IPv6 or a hardware address.
        ":" | "::" if !mark.follows_space && !last.follows_space => {
            (first.may_vary() || is_hex(first)) && (last.class == Class::Value || is_hex(last))
        }
        _ => false,
    };
    loop {
        if let [.., _, open, inside, close] = &tokens[..]
            && text(close) == ")"
            && text(open) == "("
            && open.follows_space
            && inside.may_vary()
            && ends_phrase(&message[close.end..])
        {
            return tokens.truncate(tokens.len() - 3);
        }
        let joined = match &tokens[..] {
            [.., first, last] if are_one_value(first, last) => 2,
            [.., first, mark, last] if are_linked(first, mark, last) => 3,
            _ => return,
        };
        let first = tokens.len() - joined;
        tokens[first] = Token { class: Class::Value, end: tokens[tokens.len() - 1].end, ..tokens[first] };
        tokens.truncate(first + 1);
    }
}

fn ends_phrase(rest: &str) -> bool {
    matches!(
        rest.as_bytes(),
        [] | [b' ' | b'\n', ..] | [b',' | b';' | b':' | b'.'] | [b',' | b';' | b':' | b'.', b' ', ..]
    )
}

/// Yields the tokens of a text, without joining any. A template gives the same tokens as the messages it came from.
pub(super) struct Lexer<'a> {
    text: &'a str,
    at: usize,
    /// Whether a value is missing here, as in `()` or `user= host=a`.
    lacks_value: bool,
}

/// The classes of a byte, as bits. Looking up each byte's classes is most of the cost of reading a log.
const SPACE: u8 = 1;
const MARK: u8 = 1 << 1;
/// Chinese and Japanese put no spaces around values. Their letters lie from U+3000 on.
const WIDE: u8 = 1 << 2;
const DIGIT: u8 = 1 << 3;
const SLASH: u8 = 1 << 4;
const DOT: u8 = 1 << 5;
const LETTER: u8 = 1 << 6;
const CAPITAL: u8 = 1 << 7;

const KINDS: [u8; 256] = {
    let mut kinds = [0; 256];
    let mut byte = 0;
    while byte < kinds.len() {
        kinds[byte] = match byte as u8 {
            ..=b' ' | 0x7f => SPACE,
            b'=' | b':' | b',' | b';' | b'(' | b')' | b'[' | b']' | b'{' | b'}' | b'<' | b'>' | b'"'
            | b'\'' | b'|' => MARK,
            0xe3.. => WIDE,
            b'0'..=b'9' => DIGIT,
            b'/' | b'\\' => SLASH,
            b'.' | b'@' => DOT,
            b'A'..=b'Z' => LETTER | CAPITAL,
            b'a'..=b'z' | 0x80.. => LETTER,
            _ => 0,
        };
        byte += 1;
    }
    kinds
};

fn is(kinds: u8, byte: u8) -> bool {
    KINDS[usize::from(byte)] & kinds != 0
}

/// The word that begins the bytes, and the kinds of byte in it.
fn word(bytes: &[u8]) -> (&[u8], u8) {
    let mut kinds = 0;
    for (at, &byte) in bytes.iter().enumerate() {
        if is(SPACE | MARK | WIDE, byte) {
            return (&bytes[..at], kinds);
        }
        kinds |= KINDS[usize::from(byte)];
    }
    (bytes, kinds)
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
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
            [mark, ..] if is(MARK, *mark) => (Class::Mark, 1),
            [first, ..] if is(WIDE, *first) => {
                let length = run(&|byte| byte >= 0x80);
                (if length > LONGEST_WORD { Class::Value } else { Class::Word }, length)
            }
            _ => {
                let (mut own, mut kinds) = word(bytes);
                // A final dot or a run of dots, as in `loading...ok`, is not part of the word.
                if kinds & (DOT | SLASH) == DOT
                    && let Some(end) =
                        (1..own.len()).find(|&at| matches!(own[at..], [b'.'] | [b'.', b'.', ..]))
                {
                    (own, kinds) = word(&own[..end]);
                }
                // The marks in a URL are part of it.
                if (kinds & SLASH != 0 && own.contains(&b'?')) || bytes[own.len()..].starts_with(b"://") {
                    return (Class::Value, run(&|byte| !is(SPACE, byte) && !b"\"'<>)]".contains(&byte)));
                }
                (classify(own, kinds), own.len())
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
        let start = before + bytes[before..].iter().position(|&byte| !is(SPACE, byte) || byte == b'\n')?;
        if bytes[start] == b'\n' {
            return None;
        }
        let (class, length) = Self::token(&self.text[start..]);
        self.at = start + length;
        self.lacks_value = match (&bytes[start..self.at], bytes.get(self.at)) {
            (b"(", Some(b')')) | (b"[", Some(b']')) => true,
            (b"=", next) => {
                start == before && next.is_none_or(|&byte| is(SPACE, byte) || matches!(byte, b',' | b';'))
            }
            _ => false,
        };
        Some(Token { class, start, end: self.at, follows_space: start > before })
    }
}

fn classify(word: &[u8], kinds: u8) -> Class {
    let count = |kinds| word.iter().filter(|byte| is(kinds, **byte)).count();
    let is_hex = || word.iter().all(u8::is_ascii_hexdigit);
    let is_path =
        kinds & SLASH != 0 && (count(SLASH) > 1 || (!word[0].is_ascii_alphabetic() && word.len() > 1));
    // A digit or two may be part of a word, as in `ipv4` or `sha1sum`.
    let is_word_with_digit =
        || word.len() > 2 && word[..2].iter().all(u8::is_ascii_alphabetic) && count(DIGIT) <= 2 && !is_hex();
    match word {
        _ if is_path || word.len() > LONGEST_WORD || (word.len() >= 8 && is_hex()) => Class::Value,
        _ if kinds & DIGIT != 0 && is_word_with_digit() => Class::Name,
        _ if kinds & DIGIT != 0 => Class::Value,
        _ if kinds & LETTER == 0 => Class::Mark,
        b"true" | b"false" | b"True" | b"False" | b"null" | b"None" | b"nil" => Class::Name,
        // A dotted name with a capital letter is a class or a constant, which says what happened.
        _ if kinds & (DOT | CAPITAL) == DOT => Class::Name,
        _ => Class::Word,
    }
}
