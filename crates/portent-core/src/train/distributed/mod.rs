//! Training on a cluster, as plain functions on bytes. The caller brings the scheduler and the transport.
//!
//! A [`Cutter`] turns each sorted partition of the log into bounded shards, and gives each shard a task. The
//! [`Driver`] then hands out one [`Round`] after another. In a round every [`Task`] learns from the shards that
//! the round picks, and [`merge`] joins the results in the order of their tasks.
//!
//! Each of these depends only on what it is given. So a task can be run twice, and neither the number of
//! machines nor a restart of the driver changes the model.

mod cutter;
mod driver;
mod results;
mod schedule;
mod shard;
mod task;
#[cfg(test)]
mod tests;
mod work;

pub use cutter::{Cutter, PlacedShard};
pub use driver::{Driver, Round};
pub use results::merge;
use serde::{Deserialize, Serialize};
pub use shard::Cell;
pub use task::Task;

use super::envelope;
use crate::error::Result;
use crate::event::{Clock, Column, SliceLog, TypeId, TypeInfo};
use crate::model::{Model, file};

/// What every machine must know of the log.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Schema {
    pub clock: Clock,
    /// Each type's name. Their ids count from 1 in this order.
    pub types: Vec<String>,
    pub attributes: Vec<Column>,
    pub events: u64,
    /// Into how many parts the sequences are divided, which is also the number of tasks.
    pub partitions: u32,
}

impl Schema {
    pub fn to_bytes(&self) -> Vec<u8> {
        envelope::encode(self)
    }

    /// It fails if the bytes are damaged, or come from another version.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        envelope::decode(bytes)
    }

    /// The mean number of events that a task has.
    fn events_per_task(&self) -> u64 {
        self.events.div_ceil(self.partitions.max(1).into())
    }

    fn type_list(&self) -> Vec<TypeInfo> {
        let info = |(id, name): (u32, &String)| TypeInfo { id: TypeId(id), name: name.clone(), events: 0 };
        (1..).zip(&self.types).map(info).collect()
    }

    /// Reads what [`encode_model`] wrote, and gives the model this log's type ids.
    fn decode_model(&self, bytes: &[u8]) -> Result<Model> {
        let mut model = file::decode(bytes, "the model under training")?.model;
        model.vocabulary.bind(&self.type_list());
        Ok(model)
    }

    /// A log with these types and no events.
    fn empty_log(&self) -> SliceLog {
        SliceLog::new(self.clock, &[], &self.type_list())
    }
}

/// A model travels as its file.
fn encode_model(model: &Model) -> Vec<u8> {
    file::encode(model, serde_json::Value::Null)
}
