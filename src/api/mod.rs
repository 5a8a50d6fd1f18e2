//! What portent can do, defined once. The public API, the command line, SQL and Python all follow from it.
//!
//! Only what is exported by name at the end is public.

mod answer;
#[doc(hidden)]
pub mod bindings;
pub(crate) mod call;
mod headline;
pub(crate) mod holdout;
pub(crate) mod ingest;
mod model;
pub(crate) mod model_file;
mod notes;
mod options;
pub(crate) mod overview;
pub(crate) mod page;
pub(crate) mod parameters;
mod question;
pub(crate) mod questions;
mod store;
mod time;
pub(crate) mod training;
mod verdict;

pub use answer::{Answer, Value};
pub use model::{Candidate, Model, Prediction, Wait};
pub use options::{IngestOptions, NextOptions, TrainOptions};
pub use question::{Argument, Question};
pub use store::{Ingested, Store};
pub use time::Time;

use crate::error::Result;

/// Runs the body of a public function, so that its error names options as a program does.
fn public<T>(body: impl FnOnce() -> Result<T>) -> Result<T> {
    body()
}
