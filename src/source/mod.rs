//! Turns a file into events: one file a format, plus the guessing of columns and times.
//!
//! A format yields a [`RawTable`]. A [`Source`] looks at its first rows to choose the
//! columns, at its whole time column to choose a reading, and then yields events.

mod archive;
mod attributes;
mod columns;
mod data;
mod events;
mod file_names;
mod file_options;
mod folder;
mod formats;
mod input;
mod limits;
mod memory;
mod options;
mod origin;
mod reader;
mod recipe;
mod sequence_table;
mod table;
mod templates;
mod text;
mod times;
mod unicode;
mod zip;

pub(crate) use attributes::{Attribute, AttributeValue};
pub use data::Data;
pub(crate) use events::Events;
pub(crate) use file_names::join_rotations;
pub(crate) use file_options::FileOptions;
pub(crate) use folder::open_table;
pub use formats::ArrowTable;
#[cfg(not(feature = "duckdb"))]
pub(crate) use formats::GET_DUCKDB;
#[cfg(feature = "duckdb")]
pub(crate) use formats::duckdb;
pub(crate) use formats::{PARQUET, sqlite};
pub(crate) use input::Signature;
pub(crate) use memory::MemoryLog;
pub(crate) use options::{DecimalMark, Options, TimeOptions, TimeUnit};
pub(crate) use origin::{Origin, location, may_name, source_name};
pub(crate) use reader::Source;
pub(crate) use recipe::{Recipe, zone_of};
pub(crate) use sequence_table::SequenceTable;
pub(crate) use table::{Flow, RawTable, Row, Value, listed};
pub(crate) use unicode::folded;
