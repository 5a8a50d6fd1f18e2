//! Where a source lies, whatever the working folder.

use std::path::{Path, PathBuf};

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;

/// Whether a path that was typed in some folder may lead to this absolute one.
pub fn may_name(typed: &Path, target: &Path) -> bool {
    let tail: PathBuf = typed.iter().filter(|part| ![".", ".."].iter().any(|dots| part == dots)).collect();
    (tail.file_name().is_some() && target.ends_with(tail)) || Path::new(&location(typed)) == target
}

/// The day on which a file was last written, or else today.
pub(crate) fn saved_on(path: Option<&Path>) -> Date {
    let saved = path.and_then(|path| path.metadata().and_then(|metadata| metadata.modified()).ok());
    let saved = saved.and_then(|saved| Timestamp::try_from(saved).ok()).unwrap_or_else(Timestamp::now);
    TimeZone::UTC.to_datetime(saved).date()
}

/// A source as messages call it.
pub fn source_name(path: &Path) -> String {
    if path == "-" { "standard input".to_owned() } else { path.display().to_string() }
}

/// The absolute path of a file, a folder or a pattern, with the links and dots resolved in as much
/// of it as exists.
pub fn location(path: &Path) -> String {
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
