//! The core's training on a cluster, with options as keywords and events as Arrow.

use std::sync::Arc;

use arrow_array::RecordBatch;
use portent_core::event::{AttributeKind, Time};
use portent_core::model::file;
use portent_core::train::Options;
use portent_core::train::distributed::{self, PlacedShard, Schema};
use portent_read::{offsets_of, zone_of};

use super::Reader;
use super::events::Events;
use super::reader::unsupported;
use crate::bindings::{Keywords, Model};
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::session::model_file;
use crate::session::parameters::Arguments;
use crate::session::verbs::train;

/// What Spark has counted, outliers aside: the events, their types, the last time, and any hash of the events.
pub type Census = (u64, Vec<String>, f64, i64);

/// Leads the rounds, and makes the model.
pub struct Driver {
    reader: Arc<Reader>,
    /// What a [`Cutter`] is made from.
    pub schema: Schema,
    now: Time,
    pub rounds: distributed::Driver,
}

fn options(reader: &Reader, keywords: Keywords) -> Result<Options> {
    let arguments = Arguments::new(&[train::TRAINING]).with_all(keywords)?;
    if arguments.has("checkpoint_every") {
        let fix = "leave it out: ‹checkpoint› is written after every round";
        return Err(unsupported("‹checkpoint_every›", fix));
    }
    train::options(&arguments, reader.clock)
}

impl Driver {
    /// Checks the options, so that a mistake in one need not wait for the log to be read.
    pub fn check(reader: &Reader, keywords: Keywords) -> Result<()> {
        options(reader, keywords).map(drop)
    }

    pub fn new(reader: Arc<Reader>, keywords: Keywords, census: Census, partitions: u32) -> Result<Self> {
        let attributes = reader.attributes.clone();
        let (events, types, now, checksum) = census;
        let schema = Schema { clock: reader.clock, types, attributes, events, partitions };
        let zone = offsets_of(&zone_of(Some(&reader.recipe)));
        let options = options(&reader, keywords)?;
        let rounds = distributed::Driver::new(schema.clone(), zone, &options, checksum.cast_unsigned())?;
        Ok(Self { reader, schema, now: Time::from_number(now), rounds })
    }

    /// The model, once there is no more round. Notes say what training chose.
    pub fn model(&self, progress: &dyn Progress) -> Result<Model> {
        let model = self.rounds.model().ok_or_else(|| Error::usage("training has not begun"))?;
        let recipe = (self.reader.recipe.clone())
            .of_counts(model.clock, self.now, self.rounds.sequences(), self.schema.types.len() as u64)
            .with_attributes(self.reader.attributes.iter().cloned());
        let model = Model::from_bytes(&file::encode(model, model_file::metadata(Some(recipe), &[])))?;
        model.describe(progress);
        Ok(model)
    }
}

/// Cuts one partition's sorted events into shards.
pub struct Cutter {
    attributes: Vec<AttributeKind>,
    cutter: distributed::Cutter,
}

impl Cutter {
    pub fn new(schema: &[u8], partition: u32) -> Result<Self> {
        let schema = Schema::from_bytes(schema)?;
        let attributes = schema.attributes.iter().map(|column| column.kind).collect();
        Ok(Self { attributes, cutter: distributed::Cutter::new(schema, partition) })
    }

    /// Returns the shards that are done.
    pub fn push(&mut self, batches: &[RecordBatch]) -> Result<Vec<PlacedShard>> {
        let mut shards = Vec::new();
        for batch in batches {
            let events = Events::of(batch, self.attributes.iter().copied())?;
            for row in 0..batch.num_rows() {
                shards.extend(self.cutter.push(events.record(row), events.cells(row))?);
            }
        }
        Ok(shards)
    }

    pub fn finish(&mut self) -> Option<PlacedShard> {
        self.cutter.finish()
    }
}
