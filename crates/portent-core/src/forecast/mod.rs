//! What a model says of the future. Each public module is one question, and asks a `Forecaster` for its chances
//! and counts.

pub mod amounts;
mod distributions;
mod forecaster;
pub mod next;
pub mod outcome;
mod path;
mod rates;
mod sampled;
pub mod simulate;
mod survival;
pub mod timeline;
pub mod totals;
pub mod value;

pub use forecaster::{Asked, Estimate};
pub(crate) use forecaster::{Counts, Forecaster, Wanted, for_counts, for_outcomes};
pub use path::Sampling;
pub(crate) use survival::survival_chance;
