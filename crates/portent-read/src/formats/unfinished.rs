//! Holds back a last line that is still being written.
//!
//! Many finished files have no line end after their last line, so the line must also look cut. If it were read now, it
//! would stop the ingest, or be stored a second time once it is whole.

use portent_core::error::{Result, message};
use portent_core::progress::Progress;
use serde::de::IgnoredAny;

use crate::files::text::Text;

/// A line is judged by at least this many whole lines before it.
const FEWEST_LINES: usize = 2;
/// Its last field is judged only by at least this many, since among a few any value may be the start of another.
const FEWEST_FIELDS: usize = 10;

/// How a format's lines are made up.
#[derive(Clone, Copy)]
pub(super) enum Lines {
    Json,
    Delimited(u8),
    /// Fields that spaces divide, and whose number varies.
    Words,
}

/// The text without its last line, if that looks half-written.
pub(super) fn hold_back(text: Text, lines: Lines, progress: &dyn Progress) -> Result<Text> {
    let Some((tail, shorter)) = text.open_end()? else { return Ok(text) };
    let mut earlier: Vec<&str> = tail.lines().collect();
    let last = earlier.pop().unwrap_or_default();
    if earlier.len() < FEWEST_LINES || last.trim().is_empty() || !is_cut(lines, &earlier, last) {
        return Ok(text);
    }
    progress.warn(message!(
        "the last line of {file} looks half-written, so it waits for the next ingest. If the file is finished, it was \
         cut short: export it again. If the line is whole, add a line end.",
        file = text.input.name
    ));
    Ok(shorter)
}

fn is_cut(lines: Lines, earlier: &[&str], last: &str) -> bool {
    let has_open_quote = |line: &str| line.matches('"').count() % 2 == 1;
    let before = earlier[earlier.len() - 1];
    let has_cut_field = |delimiter: char| {
        let last_field = |line: &str| shape(line.rsplit(delimiter).next().unwrap_or_default().trim());
        ends_early(&last_field(last), &earlier.iter().map(|line| last_field(line)).collect::<Vec<_>>())
    };
    match lines {
        Lines::Json => {
            let parse = |line: &str| serde_json::from_str::<IgnoredAny>(line);
            before.starts_with('{') && parse(before).is_ok() && parse(last).is_err_and(|cause| cause.is_eof())
        }
        Lines::Delimited(delimiter) => {
            // The pieces between quotes are every other one, and their delimiters divide nothing.
            let fields = |line: &str| {
                line.split('"')
                    .step_by(2)
                    .map(|piece| piece.matches(char::from(delimiter)).count())
                    .sum::<usize>()
            };
            // Some writers drop the empty cells at a row's end, and a quoted value may have several lines.
            let is_regular = earlier.iter().rev().take(FEWEST_FIELDS).all(|line| !has_open_quote(line));
            let fewest =
                earlier.iter().rev().take(200).map(|line| fields(line)).filter(|&count| count > 0).min();
            let is_remark = last.starts_with(['#', '(', '`', '-', '+']);
            is_regular
                && !is_remark
                && (has_open_quote(last) || Some(fields(last)) < fewest || has_cut_field(delimiter.into()))
        }
        Lines::Words => {
            let shapes: Vec<String> = earlier.iter().map(|line| shape(line)).collect();
            has_open_quote(last) && !has_open_quote(before)
                || ends_early(&shape(last), &shapes)
                || has_cut_field(' ')
        }
    }
}

/// A text with each digit as 0, so that a time which is cut short is the start of one that is whole.
fn shape(text: &str) -> String {
    text.replace(|letter: char| letter.is_ascii_digit(), "0")
}

/// Whether a shape is new, and is the start of an earlier one. A plain number must be shorter than one length that
/// all have, as a count of seconds is.
fn ends_early(own: &str, earlier: &[String]) -> bool {
    let is_number = |shape: &str| shape.chars().all(|letter| matches!(letter, '0' | '.' | '-'));
    let mut longer = earlier.iter().filter(|other| other.starts_with(own));
    let Some(whole) = longer.clone().next().filter(|_| earlier.len() >= FEWEST_FIELDS) else { return false };
    let is_fixed = whole.len() >= 8 && earlier[1..].iter().all(|other| other == whole);
    longer.all(|other| other.len() > own.len()) && (own.is_empty() || !is_number(whole) || is_fixed)
}
