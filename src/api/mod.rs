//! The public API: a thin wrapper of the session, with types of its own that can grow.

mod answer;
mod argument;
mod event;
mod model;
mod options;
mod question;
mod store;
mod time;

pub use answer::{Answer, Value, Warning};
pub use argument::Argument;
pub use event::{AttributeValue, Event};
pub use model::{Candidate, Model, Prediction, Wait};
pub use options::{IngestOptions, NextOptions, TrainOptions};
pub use question::Question;
pub use store::{Ingested, Store};
pub use time::Time;
