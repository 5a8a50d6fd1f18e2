//! Times and durations as text: as files write them, and as people type them.

mod scanner;
mod typed;
pub(crate) mod written;
pub(crate) mod zone;

pub(crate) use portent_core::event::{Clock, EventId, SequenceId, Time, TypeId};
pub(crate) use typed::ClockText;
mod offsets;
pub(crate) use offsets::offsets_of;
