//! Where a source lies: in memory, or at a path that does not depend on the working folder.

use std::path::{Path, PathBuf};

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;

use crate::table::ArrowTable;

/// The rows of a source, before any column is chosen.
#[derive(Debug, Clone)]
pub enum Data {
    /// A file, a folder, a pattern, or `-` for standard input.
    Path(PathBuf),
    /// A table in memory, such as a data frame.
    Table(ArrowTable),
}

impl Data {
    /// What messages call the source.
    pub fn name(&self) -> String {
        match self {
            Self::Path(path) => source_name(path),
            Self::Table(table) => table.name().to_owned(),
        }
    }

    /// The path, unless the rows are in memory.
    pub fn path(&self) -> Option<&Path> {
        if let Self::Path(path) = self { Some(path) } else { None }
    }

    /// What a store knows the source by.
    pub(crate) fn location(&self) -> String {
        self.path().map_or_else(|| self.name(), location)
    }

    /// The day on which the source was last written, or else today.
    pub(crate) fn saved_on(&self) -> Date {
        let saved =
            self.path().and_then(|path| Timestamp::try_from(path.metadata().ok()?.modified().ok()?).ok());
        TimeZone::UTC.to_datetime(saved.unwrap_or_else(Timestamp::now)).date()
    }
}

/// Whether a path that was typed in an unknown working folder could refer to the absolute path `target`.
pub fn may_name(typed: &Path, target: &Path) -> bool {
    let tail: PathBuf = typed.iter().filter(|part| ![".", ".."].iter().any(|dots| part == dots)).collect();
    (tail.file_name().is_some() && target.ends_with(tail)) || Path::new(&location(typed)) == target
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
