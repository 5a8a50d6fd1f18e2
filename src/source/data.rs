//! Where a source's rows are: at a path, or in memory.

use std::path::{Path, PathBuf};

use super::file_options::FileOptions;
use super::folder::open_table;
use super::formats::ArrowTable;
use super::origin::{location, source_name};
use super::table::RawTable;
use crate::error::Result;
use crate::progress::Progress;

/// The rows of a source, before any column is chosen.
#[derive(Debug, Clone)]
pub enum Data {
    /// A file, a folder, a pattern, or `-` for standard input.
    Path(PathBuf),
    /// A table in memory, such as a data frame.
    Table(ArrowTable),
}

impl Data {
    /// What messages call it.
    pub(crate) fn name(&self) -> String {
        match self {
            Self::Path(path) => source_name(path),
            Self::Table(table) => table.name().to_owned(),
        }
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        if let Self::Path(path) = self { Some(path) } else { None }
    }

    /// What a store knows it by.
    pub(super) fn location(&self) -> String {
        self.path().map_or_else(|| self.name(), location)
    }

    pub(super) fn open(&self, options: &FileOptions, progress: &dyn Progress) -> Result<Box<dyn RawTable>> {
        match self {
            Self::Path(path) => open_table(path, options, progress),
            Self::Table(table) => table.open(options),
        }
    }
}
