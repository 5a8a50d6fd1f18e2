//! Turns an engine's complaint into an error that shows the place and what exists.

use unicode_width::UnicodeWidthStr;

use super::catalog::{Catalog, Relation};
use super::script::Statement;
use crate::error::Error;
use crate::output::human;

/// An engine's complaint about a statement.
pub(super) struct Mistake {
    pub message: String,
    /// The byte of the script that it points at.
    pub offset: Option<usize>,
    pub about: About,
}

pub(super) enum About {
    /// A table or table function that does not exist.
    Relation(String),
    /// A column that does not exist.
    Column(String),
    Writing,
    Other,
}

impl Mistake {
    pub fn writing(statement: &Statement<'_>) -> Self {
        let message = "queries cannot change the store, an attached file or anything else".to_owned();
        Self { message, offset: Some(statement.offset()), about: About::Writing }
    }

    pub fn explain(self, statement: &Statement<'_>, catalog: &Catalog) -> Error {
        // The last part of a name such as `e.time`.
        let bare = |name: &str| name.rsplit('.').next().unwrap_or(name).to_owned();
        let used: Vec<_> = catalog.used_by(statement).collect();
        let (name, fix) = match &self.about {
            About::Relation(name) => {
                let names = catalog.relations.iter().map(|relation| relation.name.as_str());
                (Some(bare(name)), suggestion(&bare(name), names) + &list_relations(catalog))
            }
            About::Column(name) if !used.is_empty() => {
                let names = used.iter().flat_map(|relation| relation.column_names());
                (Some(bare(name)), suggestion(&bare(name), names) + &list_columns(&used))
            }
            About::Writing => (None, "use SELECT, and keep its result with -o FILE".to_owned()),
            _ if used.is_empty() => (None, list_relations(catalog)),
            _ => (None, list_columns(&used)),
        };
        let offset = self.offset.or_else(|| statement.find(&name?));
        let place = offset.and_then(|offset| place(statement.script, offset)).unwrap_or_default();
        Error::usage(self.message + &place).with_fix(fix)
    }
}

fn suggestion<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> String {
    let scored =
        known.map(|known| (strsim::jaro_winkler(&name.to_lowercase(), &known.to_lowercase()), known));
    match scored.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((0.8..1.0, nearest)) => format!("did you mean `{nearest}`?\n"),
        _ => String::new(),
    }
}

fn list_relations(catalog: &Catalog) -> String {
    let signatures: Vec<_> = catalog.relations.iter().map(Relation::signature).collect();
    format!("the relations are:\n  {}", signatures.join("\n  "))
}

fn list_columns(relations: &[&Relation]) -> String {
    let line =
        |relation: &&Relation| format!("{} has {}", relation.signature(), relation.column_names().join(", "));
    relations.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// The line that holds a byte, with a mark under it.
fn place(script: &str, offset: usize) -> Option<String> {
    let (before, after) = script.split_at_checked(offset)?;
    let number = before.matches('\n').count() + 1;
    let before = before.rsplit('\n').next()?;
    let column = before.chars().count() + 1;
    let shown = |text: String| human::printable(&text.replace('\t', " ")).into_owned();
    // A long line is cut to the part around the mark.
    let before = shown(before.chars().skip(column.saturating_sub(50)).collect());
    let after = shown(after.lines().next().unwrap_or_default().chars().take(40).collect());
    Some(format!(", at line {number}, column {column}\n  {before}{after}\n  {}^", " ".repeat(before.width())))
}
