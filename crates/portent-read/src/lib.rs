//! Turns any source into events for `portent`. This crate is internal, and makes no promise of stability.
//!
//! [`open_table`] gives the rows of a file, a folder or a table in memory as a [`RawTable`]. A [`Source`] looks at the
//! first rows to choose the columns, and at the whole time column to choose how to read it. It then yields [`Events`].
//! Its choices make a [`Recipe`], which a later source of the same log follows.
//!
//! ```
//! use portent_core::progress::Silent;
//! use portent_read::{ClockText, Data, Events, Options, Source};
//!
//! let folder = tempfile::tempdir()?;
//! let path = folder.path().join("log");
//! std::fs::write(&path, "case;when;activity\n7;25.03.2024 22:30 CET;paid\n")?;
//! let source = Source::of(&Data::Path(path), &Options::default(), &Silent)?;
//! let mut events = Vec::new();
//! source.read(0, &Silent, &mut |event| {
//!     events.push(format!("{} {} {}", event.sequence, source.clock().format_time(event.time), event.kind));
//!     Ok(())
//! })?;
//! assert_eq!(events, ["7 2024-03-25T21:30:00Z paid"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]

mod attribute;
mod detect;
mod files;
mod formats;
mod holidays;
mod limits;
mod location;
mod names;
mod options;
mod recipe;
mod source;
mod table;
mod templates;
mod time;

pub use attribute::{Attribute, AttributeValue};
pub use files::input::Signature;
pub use files::names::join_rotations;
#[cfg(not(feature = "duckdb"))]
pub use formats::GET_DUCKDB;
#[cfg(feature = "duckdb")]
pub use formats::duckdb;
pub use formats::sqlite::{identifier, read_only as sqlite};
pub use formats::{hide_decoder_panics, open_table};
pub use holidays::holidays;
pub use location::{Data, location, may_name, source_name};
pub use names::folded;
pub use options::{FileOptions, Options, TimeOptions};
pub use recipe::{Recipe, zone_name, zone_of};
pub use source::{Events, Keys, MemoryLog, Origin, Record, SequenceTable, Source};
pub use table::{About, ArrowTable, Halt, Place, RawTable, Row, Scan, Value, finished, listed};
pub use time::{ClockText, DAY, DecimalMark, SECOND, TimeUnit, offsets_of};
