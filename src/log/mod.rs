//! Times and durations as text: as files write them, and as people type them.

mod civil;
mod offsets;
mod scanner;
mod typed;
pub(crate) mod written;
mod zone;

pub(crate) use civil::{DAY, HOUR, SECOND, civil_from_micros, civil_micros};
pub(crate) use offsets::offsets_of;
pub(crate) use portent_core::event::{Clock, EventId, SequenceId, Time, TypeId};
pub(crate) use scanner::Setting;
pub(crate) use typed::{ClockText, elapsed_seconds};
pub(crate) use written::{DateOrder, Notation, Written, full_year};
pub(crate) use zone::offset_micros;
