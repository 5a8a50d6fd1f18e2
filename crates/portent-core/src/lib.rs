//! The maths behind `portent`: events, memory, features, models, training, prediction and scoring.
//!
//! **This crate is internal.** It makes no promise of stability: depend on `portent` instead.
//!
//! It reads a log through one trait, [`event::Log`], and knows no file, SQL, flag or terminal.
//!
//! ```
//! use portent_core::event::{Clock, Record, SliceLog, Time};
//! use portent_core::progress::Silent;
//! use portent_core::train::{Options, train};
//!
//! let record = |step: u32| Record {
//!     sequence: "clock",
//!     time: Time::from_number(step.into()),
//!     kind: if step % 2 == 0 { "tick" } else { "tock" },
//! };
//! let records: Vec<Record> = (0..200).map(record).collect();
//! let log = SliceLog::new(Clock::Plain, &records, &[]);
//! let model = train(&log, None, &Options::default(), &Silent)?.model;
//! assert_eq!(model.vocabulary.names(), ["tick", "tock"]);
//! # Ok::<(), portent_core::error::Error>(())
//! ```

pub mod calendar;
pub mod check;
pub mod error;
pub mod evaluate;
pub mod event;
pub mod features;
pub mod forecast;
pub mod hyperparameters;
pub mod insight;
pub mod memory;
pub mod model;
pub mod nearest;
pub mod parallel;
pub mod progress;
mod quantile;
pub mod question;
mod random;
pub mod train;
