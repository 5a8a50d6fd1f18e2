//! The names of types and sequences. Each has one spelling, though Unicode can write it in several ways.

use std::borrow::Cow;

use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::table::Value;

/// The text in normalization form C: `u` followed by a combining diaeresis becomes `ü`.
pub(crate) fn composed(text: Cow<'_, str>) -> Cow<'_, str> {
    if text.is_ascii() || is_nfc(&text) { text } else { text.nfc().collect::<String>().into() }
}

/// The name in lower case, with one space between its words.
pub fn folded(name: &str) -> String {
    name.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

/// The name that the values of one or more columns make. It is empty if they all are.
pub(crate) fn joined_name<'a>(values: &'a [Value], is_folded: bool) -> Cow<'a, str> {
    let name = composed(match values {
        [only] => only.text(),
        _ if values.iter().all(|value| value.text().is_empty()) => "".into(),
        _ => values.iter().map(Value::text).collect::<Vec<_>>().join("/").into(),
    });
    if is_folded { folded(&name).into() } else { name }
}
