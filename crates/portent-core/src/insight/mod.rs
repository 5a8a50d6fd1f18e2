//! Why a prediction is what it is, and what stands out in a log.

pub mod associations;
mod causes;
pub mod drivers;
pub mod explain;
pub mod reasons;
pub mod surprises;

pub use causes::Cause;
