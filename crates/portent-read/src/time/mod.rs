//! Times and durations as text: as files write them, and as people type them.

mod civil;
mod number;
mod scanner;
mod typed;
mod written;
mod zone;

pub use civil::{DAY, HOUR, SECOND};
pub(crate) use civil::{civil_from_micros, civil_micros};
pub use number::{DecimalMark, TimeUnit};
pub(crate) use number::{Number, Size, is_numeral};
pub(crate) use scanner::Setting;
pub use typed::ClockText;
pub(crate) use typed::elapsed_seconds;
pub(crate) use written::{DateOrder, Notation, Written, full_year};
pub use zone::offsets_of;
pub(crate) use zone::{instant_in, offset_micros};
