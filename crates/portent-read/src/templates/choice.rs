//! Chooses the column of free text whose templates are the types.

use foldhash::HashSet;
use portent_core::error::{Error, Result, message};

use super::miner::Miner;
use crate::detect::columns::names;
use crate::options::Options;
use crate::table::{RawTable, each_text, listed, quoted, stop_if};

/// How many rows are looked at, and how much of each.
const ROWS: usize = 2000;
const BYTES: usize = 500;
/// The weakest rank of a name that suggests that its column is the type.
const LIKELY_TYPE: usize = 4;
/// The words that name a column of messages, the surest first.
const MESSAGE_WORDS: [&str; 7] = ["message", "msg", "log", "content", "text", "body", "description"];

fn last_word(name: &str) -> String {
    names::last_word(&names::words(name)).to_owned()
}

/// The column that a pattern searches, where no templates are made.
pub(super) fn column_to_search(table: &dyn RawTable) -> Option<usize> {
    MESSAGE_WORDS.iter().find_map(|word| table.columns().iter().position(|name| last_word(name) == *word))
}

/// Chooses the column whose templates are the types: by the option, or else by the log's recipe, by the format, or
/// by the columns' names and values.
pub(super) fn column_to_template(
    file: &str,
    table: &dyn RawTable,
    options: &Options,
) -> Result<Option<usize>> {
    let columns = table.columns();
    let find = |wanted: &String| columns.iter().position(|name| name.eq_ignore_ascii_case(wanted));
    if let Some(asked) = &options.file.message {
        if asked.eq_ignore_ascii_case("none") {
            return Ok(None);
        }
        let fix = message!("give ‹message› one of {list}, or none", list = listed(columns));
        let missing = Error::usage(format!("{file} has no column {}", quoted(asked))).with_fix(fix);
        return find(asked).map(Some).ok_or(missing);
    }
    let roles = table.about().roles;
    let usual = options.file.usual.message.as_ref().and_then(find);
    if let Some(column) = usual.or(roles.message.as_ref().and_then(find)) {
        return Ok(Some(column));
    }
    // A log whose types are not templates does not get templates from a later source.
    if options.recipe.templates.is_empty() && options.recipe.log.is_some() {
        return Ok(None);
    }
    if let Some(asked) = &options.kind {
        let Some(column) = find(asked) else { return Ok(None) };
        return Ok(Sample::of(table, column)?.is_free_text().then_some(column));
    }
    if !roles.kind.is_empty() {
        return Ok(None);
    }
    let message = column_to_search(table);
    let others = (0..columns.len()).filter(|column| Some(*column) != message);
    let rival =
        others.filter_map(|column| Some((names::type_rank(&names::words(&columns[column]))?, column))).min();
    if let Some((rank, column)) = rival.filter(|(rank, _)| *rank <= LIKELY_TYPE) {
        if Sample::of(table, column)?.is_free_text() {
            return Ok(Some(column));
        }
        if rank <= names::SURE_TYPE {
            return Ok(None);
        }
    }
    let Some(message) = message else { return Ok(None) };
    let sample = Sample::of(table, message)?;
    let is_level =
        |name: &String| names::ends_in(&names::words(name), "level,levelname,loglevel,lvl,severity");
    let has_levels = columns.iter().any(is_level);
    let is_named = MESSAGE_WORDS[..3].contains(&last_word(&columns[message]).as_str());
    let is_unrivalled = rival.is_none_or(|(rank, _)| rank > LIKELY_TYPE);
    let holds_messages = sample.is_free_text() || (is_named && (has_levels || sample.has_sentences(2)));
    let is_filled = 2 * sample.texts.len() > sample.rows;
    Ok(((has_levels || is_unrivalled) && is_filled && holds_messages).then_some(message))
}

/// The first values of a column.
struct Sample {
    rows: usize,
    texts: Vec<String>,
}

impl Sample {
    fn of(table: &dyn RawTable, column: usize) -> Result<Self> {
        let mut sample = Self { rows: 0, texts: Vec::new() };
        each_text(table, column, |text| {
            if !text.is_empty() {
                sample.texts.push(text[..text.floor_char_boundary(BYTES)].to_owned());
            }
            sample.rows += 1;
            stop_if(sample.rows == ROWS)
        })?;
        Ok(sample)
    }

    fn has_sentences(&self, words: usize) -> bool {
        2 * self.texts.iter().filter(|text| text.split_whitespace().count() >= words).count()
            > self.texts.len()
    }

    /// Whether its values are sentences, too many to be types as they are, with far fewer templates.
    fn is_free_text(&self) -> bool {
        let distinct: HashSet<&String> = self.texts.iter().collect();
        distinct.len() >= 30 && 4 * distinct.len() >= self.texts.len() && self.has_sentences(3) && {
            let mut miner = Miner::new(&[]);
            for text in &self.texts {
                miner.add(text);
            }
            2 * miner.finish().texts.len() <= distinct.len()
        }
    }
}
