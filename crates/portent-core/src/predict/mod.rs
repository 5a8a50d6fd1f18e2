//! What a model says of the future: one module a question.

pub mod associations;
pub mod drivers;
pub mod explain;
pub mod next;
pub mod outcome;
mod path;
pub mod simulate;
pub mod surprises;
pub mod timeline;
pub mod totals;
pub mod value;

pub use path::Sampling;
