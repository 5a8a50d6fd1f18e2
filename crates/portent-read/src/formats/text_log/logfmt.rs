//! logfmt: lines of `key=value` pairs.

use super::entries::Entries;
use super::layout::mostly;
use super::{LINE, MESSAGE};
use crate::detect::columns::names;
use crate::files::text::Text;
use crate::formats::cells::is_date;
use crate::formats::keyed::{self, Fields, Objects, VisitFields};
use crate::limits;
use crate::table::{About, Scan, Value};

pub(in crate::formats) struct Logfmt(Entries);

/// The key that begins the text, and what follows its `=`.
fn key(text: &str) -> Option<(&str, &str)> {
    let length =
        text.bytes().take_while(|byte| byte.is_ascii_alphanumeric() || b"_-.@/".contains(byte)).count();
    (length > 0).then_some((&text[..length], text[length..].strip_prefix('=')?))
}

/// The value that begins the text, and what follows it. `None` if its quote is never closed.
fn value(text: &str) -> Option<(String, &str)> {
    let Some(quoted) = text.strip_prefix('"') else {
        // Some writers do not quote spaces, and then a value runs on to the next key.
        let mut gaps = text.match_indices([' ', '\t']).map(|(at, _)| at);
        let (value, rest) =
            text.split_at(gaps.find(|at| key(&text[at + 1..]).is_some()).unwrap_or(text.len()));
        return Some((value.trim_end().to_owned(), rest));
    };
    let mut value = String::new();
    let mut letters = quoted.chars();
    loop {
        match letters.next()? {
            '"' => return Some((value, letters.as_str())),
            '\\' => match letters.next()? {
                'n' => value.push('\n'),
                't' => value.push('\t'),
                escaped @ ('"' | '\\') => value.push(escaped),
                other => value.extend(['\\', other]),
            },
            letter => value.push(letter),
        }
    }
}

fn parse(line: &str) -> Option<Fields> {
    let mut fields = Fields::new();
    let mut rest = line.trim();
    while !rest.is_empty() && fields.len() <= limits::COLUMNS {
        let Some((name, after)) = key(rest) else {
            // A key with no value is a flag.
            let (name, after) = rest.split_once(' ').unwrap_or((rest, ""));
            fields.push((name.to_owned(), Value::flag(true)));
            rest = after.trim_start();
            continue;
        };
        let (value, after) = value(after)?;
        let name = if name == "msg" { MESSAGE } else { name };
        fields.push((name.to_owned(), Value::nonempty(value)));
        rest = after.trim_start();
    }
    Some(fields)
}

impl Logfmt {
    pub fn find(text: &Text, lines: &[&str]) -> Option<Self> {
        let is_time = |(name, value): &(String, Value)| {
            is_date(&value.text()) || names::time_rank(&names::words(name)).is_some()
        };
        let is_pairs =
            |line: &&str| parse(line).is_some_and(|fields| fields.len() >= 2 && fields.iter().any(is_time));
        let pairs: Vec<&str> = lines.iter().copied().filter(|line| key(line).is_some()).collect();
        let is_logfmt = 3 * pairs.len() >= lines.len() && mostly(&pairs, is_pairs);
        is_logfmt.then(|| Self(Entries::of(text)))
    }
}

impl Objects for Logfmt {
    fn about(&self) -> About {
        self.0.about("logfmt")
    }

    fn each(&self, visit: &mut VisitFields) -> Scan {
        let start = |line: &str| key(line).map(drop);
        self.0.each(
            start,
            |_| false,
            |entry| {
                let Some(mut fields) = parse(entry.first_line) else {
                    return visit(entry.place, Err("a quote is never closed"));
                };
                let more = &entry.text[entry.first_line.len()..];
                if !more.is_empty() {
                    let own = keyed::last(&fields, MESSAGE).map(Value::text).unwrap_or_default();
                    fields.push((MESSAGE.to_owned(), Value::Text(format!("{own}{more}").into())));
                }
                for (name, _) in fields.iter_mut().filter(|(name, _)| name == LINE) {
                    *name += "_2";
                }
                fields.push((LINE.to_owned(), Value::Integer(entry.place.number as i64)));
                visit(entry.place, Ok(&fields))
            },
        )
    }
}
