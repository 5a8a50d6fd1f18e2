//! Learn from a log of timestamped events what comes next, and when.
//!
//! Open a [`Store`], ingest events, train a [`Model`], and ask it about a history in memory:
//!
//! ```
//! use portent::{NextOptions, Store, Time, TrainOptions};
//!
//! // Each order is paid after 1 to 2 hours, and shipped a day after it was placed.
//! let events = (0..300).flat_map(|order| {
//!     let start = f64::from(order);
//!     let steps = [(0.0, "placed"), (1.0 + (0.618 * start).fract(), "paid"), (24.0, "shipped")];
//!     steps.map(|(hours, kind)| (format!("order-{order}"), Time::plain(start + hours), kind))
//! });
//! let mut store = Store::in_memory()?;
//! store.ingest_events(events)?;
//! let model = store.train("default", &TrainOptions::default())?;
//!
//! let prediction = model.next(&[(Time::plain(500.0), "placed")], &NextOptions::default())?;
//! let likeliest = &prediction.candidates[0];
//! assert_eq!(likeliest.name, "paid");
//! assert!(likeliest.wait.is_some_and(|wait| (1.0..2.0).contains(&wait.median)));
//! # Ok::<(), portent::Error>(())
//! ```
//!
//! Every question of the `portent` command can be asked as a [`Question`], of a store or of a model
//! alone. The command reads and writes the same stores and model files. The library never prints.

#![warn(missing_docs)]

mod api;
// Public only so that the Python package can call it: no part of the API.
#[doc(hidden)]
pub mod bindings;
// Public only so that the binary can call it: no part of the API.
#[doc(hidden)]
pub mod cli;
mod demo;
mod error;
mod output;
mod sample;
mod session;
mod sql;
mod store;

use portent_core::progress;

pub use api::{
    Answer, Argument, AttributeValue, Candidate, Event, IngestOptions, Ingested, Model, NextOptions,
    Prediction, Question, Store, Time, TrainOptions, Value, Wait, Warning,
};
pub use error::{Code, Error, Result};
