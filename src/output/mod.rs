//! The one table type, and its renderings: terminal, files and HTML.

pub(crate) mod attributes;
pub(crate) mod doubts;
pub(crate) mod ends;
pub(crate) mod file;
pub(crate) mod html;
pub(crate) mod human;
pub(crate) mod render;
pub(crate) mod spelling;
pub(crate) mod table;

pub(crate) use table::Table;
