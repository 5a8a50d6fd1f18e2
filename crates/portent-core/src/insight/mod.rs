//! Why a prediction is what it is, and what stands out in a log.

pub mod associations;
pub mod drivers;
pub mod explain;
pub mod surprises;
