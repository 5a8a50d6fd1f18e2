//! Where a source lies, whatever the working folder.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;

use super::recipe::Recipe;

/// What the store keeps about a source.
#[derive(Debug, Clone, Default)]
pub(crate) struct Origin {
    /// See [`location`].
    pub location: String,
    /// For each part of a folder or pattern, the locations of its files.
    pub parts: Vec<BTreeSet<String>>,
    pub recipe: Option<Recipe>,
    /// Whether its times take their zone, or AM and PM, from another column. Version 0.1 ignored those.
    pub has_shift: bool,
    /// The templates of the log's messages, and after them those that this source brings.
    pub templates: Vec<String>,
}

impl Origin {
    /// Whether a name that was typed in a folder now unknown may stand for this source.
    pub fn may_be(&self, typed: &str) -> bool {
        may_name(Path::new(typed), Path::new(&self.location))
    }
}

/// Whether a path that was typed in some folder may lead to this absolute one.
pub(crate) fn may_name(typed: &Path, target: &Path) -> bool {
    let tail: PathBuf = typed.iter().filter(|part| ![".", ".."].iter().any(|dots| part == dots)).collect();
    (tail.file_name().is_some() && target.ends_with(tail)) || Path::new(&location(typed)) == target
}

/// The day on which a file was last written, or else today.
pub(super) fn saved_on(path: Option<&Path>) -> Date {
    let saved = path.and_then(|path| path.metadata().and_then(|metadata| metadata.modified()).ok());
    let saved = saved.and_then(|saved| Timestamp::try_from(saved).ok()).unwrap_or_else(Timestamp::now);
    TimeZone::UTC.to_datetime(saved).date()
}

/// A source as messages call it.
pub(crate) fn source_name(path: &Path) -> String {
    if path == "-" { "standard input".to_owned() } else { path.display().to_string() }
}

/// The absolute path of a file, a folder or a pattern, with the links and dots resolved in as much
/// of it as exists.
pub(crate) fn location(path: &Path) -> String {
    if path == "-" {
        return source_name(path);
    }
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let resolved = path.ancestors().find_map(|start| {
        let mut resolved = start.canonicalize().ok()?;
        resolved.extend(path.strip_prefix(start).ok()?);
        Some(resolved)
    });
    resolved.unwrap_or(path).display().to_string()
}
