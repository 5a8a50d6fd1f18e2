//! Checks answers against a record of how things went lately.
//!
//! The checks use plain counts, and assume little of the model, so they also catch faults that nobody has foreseen.
//! Each compares with several past dates, and raises a [`Doubt`] only if the answer is far from all of them.

mod finished;
mod inputs;
mod outcome;
mod record;
mod silences;
mod table;
mod totals;
mod track;

pub use self::outcome::check_outcome;
pub use self::record::Record;
pub use self::totals::{check_backlog, check_totals};
pub use self::track::check_track;
use serde::{Deserialize, Serialize};

/// A reason to doubt an answer, with the numbers that show it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Doubt {
    /// The chances sum to `expected`, but like sequences on recent dates give `usual`, which is the nearest such figure.
    UnlikeTable { expected: f64, usual: f64 },
    /// Asked this long `ago`, the latest date whose outcomes are known, the model expects far more or less than came.
    LeftBehind { ago: f64, expected: f64, came: f64 },
    /// An attribute has a group of values in the share `now` of today's sequences, and at the same stages had it in
    /// the share `usual`. The group is named by its lowest and highest code. With a `class`, only the sequences
    /// whose last event is of it are meant.
    UnlikeInputs { attribute: usize, class: Option<usize>, codes: [u16; 2], now: f64, usual: f64 },
    /// Hardly any of the latest sequences is still open, though `usual` were on earlier dates.
    OnlyFinished { open: f64, usual: f64 },
    /// The model expects this many sequences to have another event, but by like sequences on earlier dates at least
    /// `usual` will.
    TakenAsOver { expected: f64, usual: f64 },
    /// A class is expected far more or less often in a period than it came in any recent one. With no class,
    /// the arrivals are meant, here and below.
    UnlikeCounts { class: Option<usize>, expected: f64, usual: f64 },
    /// The latest period's count of a class was unlike all before it, and the forecast has not followed.
    SuddenChange { class: Option<usize>, expected: f64, latest: f64 },
    /// On its latest scored `dates`, a saved question expected far more or less than came.
    OffRecord { question: String, dates: usize, expected: f64, came: f64 },
}

/// A difference counts only if it is this many standard errors, since every night's every answer is checked.
const ERRORS: f64 = 4.0;

/// Whether two counts differ by this factor, and by more than luck explains. `variance` is that of their difference.
fn differ(one: f64, other: f64, factor: f64, variance: f64) -> bool {
    one.max(other) > factor * one.min(other) && (one - other).abs() > ERRORS * (variance + 1.0).sqrt()
}
