//! Where a source lies, whatever the working folder.

use std::collections::BTreeSet;
use std::path::Path;

use super::recipe::Recipe;

/// What the store keeps about a source.
#[derive(Debug, Clone, Default)]
pub(crate) struct Origin {
    /// See [`location`].
    pub location: String,
    /// For each part of a folder or pattern, the locations of its files.
    pub parts: Vec<BTreeSet<String>>,
    pub recipe: Option<Recipe>,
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
