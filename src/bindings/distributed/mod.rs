//! What `portent.spark` calls: reading, training and asking, with the log divided among machines.
//!
//! A [`Reader`] turns a frame's rows into events of one plain shape, which Spark can sort. Training is the core's,
//! and an [`Asker`] answers for the sequences of one partition.

mod asker;
mod events;
mod reader;
mod training;

pub use asker::Asker;
pub use portent_core::train::distributed::{PlacedShard, Round, Task, merge};
pub use reader::{EXTREMES, Reader};
pub use training::{Census, Cutter, Driver};
