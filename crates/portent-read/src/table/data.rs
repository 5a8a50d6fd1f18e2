//! Where a source's rows are: at a path, or in memory.

use std::path::{Path, PathBuf};

use super::ArrowTable;
use crate::location::{location, source_name};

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
}
