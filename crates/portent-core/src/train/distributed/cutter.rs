//! Cuts a stream of sorted events into shards, and spreads those over the tasks.

use foldhash::HashMap;

use super::shard::{Cell, Piece, Shard};
use super::{Schema, envelope};
use crate::error::{Error, Result};
use crate::event::{AttributeKind, Record, Time, TypeId};
use crate::features::LOOKBACK;
use crate::random::{low_discrepancy, splitmix64};
use crate::train::landmarks::LOOKAHEAD;
use crate::train::plan::SPAN;

/// A task has about `SHARDS` shards, each with a number of events in the range `SHARD_EVENTS`. Rounds pick whole
/// shards, so many are needed.
const SHARDS: u64 = 96;
const SHARD_EVENTS: (u64, u64) = (1024, 8192);
/// The number of events after a cut that a shard keeps as context. The extra one shows that the sequence goes on.
const AHEAD: usize = LOOKAHEAD + 1;

/// A shard, and what a scheduler must know of it.
#[derive(Debug, Clone)]
pub struct PlacedShard {
    /// The task that learns from it in every round.
    pub task: u32,
    /// A task takes its shards in this order.
    pub position: u64,
    /// A key that is spread evenly from 0 to below 1. A round picks the shards whose keys lie in its range.
    pub key: f64,
    pub bytes: Vec<u8>,
}

/// Cuts one partition. It holds one shard at a time, however long a sequence is.
pub struct Cutter {
    schema: Schema,
    kinds: HashMap<String, TypeId>,
    /// A shard ends with the first sequence or span that takes it to this many events.
    size: usize,
    shard: Shard,
    /// The index of each label in the shard.
    labels: HashMap<String, usize>,
    /// The name of the last sequence.
    sequence: String,
    /// How many shards are done.
    count: u64,
}

impl Cutter {
    pub fn new(schema: Schema, partition: u32) -> Self {
        Self {
            kinds: schema.type_list().into_iter().map(|kind| (kind.name, kind.id)).collect(),
            size: (schema.events_per_task() / SHARDS).clamp(SHARD_EVENTS.0, SHARD_EVENTS.1) as usize,
            shard: Shard { offset: (partition, 0), ..Shard::default() },
            labels: HashMap::default(),
            sequence: String::new(),
            count: 0,
            schema,
        }
    }

    /// Takes the next event, with a cell for each of the schema's attributes. Returns a shard if one is done. Fails if
    /// the event's type is not in the schema, or if the event is earlier than the one before it in its sequence.
    pub fn push<'a>(
        &mut self,
        record: Record,
        cells: impl Iterator<Item = Cell<'a>>,
    ) -> Result<Option<PlacedShard>> {
        let is_new = self.shard.pieces.is_empty() || record.sequence != self.sequence;
        let is_in_order = is_new || self.shard.times.last().is_some_and(|&last| last <= record.time);
        let (Some(&kind), true) = (self.kinds.get(record.kind), is_in_order) else {
            return Err(Error::data("the events changed while they were being read")
                .with_fix("write them to a table first, and learn from that"));
        };
        let done = (is_new && self.shard.own().len() >= self.size).then(|| self.replace().0);
        if is_new {
            record.sequence.clone_into(&mut self.sequence);
            self.begin(crc32fast::hash(record.sequence.as_bytes()), record.time, 0);
        }
        self.append(record.time, kind, cells);
        Ok(done.or_else(|| self.cut_sequence()))
    }

    /// The last shard, unless the partition is empty.
    pub fn finish(&mut self) -> Option<PlacedShard> {
        (!self.shard.times.is_empty()).then(|| self.replace().0)
    }

    fn begin(&mut self, name: u32, first_time: Time, passed: u64) {
        let start = self.shard.times.len();
        self.shard.pieces.push(Piece { name, first_time, passed, events: start..start });
    }

    fn append<'a>(&mut self, time: Time, kind: TypeId, cells: impl Iterator<Item = Cell<'a>>) {
        let shard = &mut self.shard;
        shard.times.push(time);
        shard.kinds.push(kind);
        shard.pieces.last_mut().expect("a sequence has begun").events.end += 1;
        for cell in cells {
            shard.values.push(match cell {
                Cell::Number(number) => number,
                Cell::Label(label) => self.labels.get(label).copied().unwrap_or_else(|| {
                    self.labels.insert(label.to_owned(), shard.labels.len());
                    shard.labels.push(label.to_owned());
                    shard.labels.len() - 1
                }) as f64,
            });
        }
    }

    /// Cuts the last sequence, once the shard is full and has the context after the cut.
    fn cut_sequence(&mut self) -> Option<PlacedShard> {
        let piece = self.shard.pieces.last()?;
        let start = piece.events.start.max(self.shard.lead);
        let cut = start + (self.size - (start - self.shard.lead)).next_multiple_of(SPAN.into());
        if piece.events.end < cut + AHEAD {
            return None;
        }
        let piece = piece.clone();
        self.shard.ahead = AHEAD;
        let (placed, done) = self.replace();
        self.begin(piece.name, piece.first_time, piece.passed + (cut - start) as u64);
        self.shard.lead = LOOKBACK.min(cut - piece.events.start);
        let kinds: Vec<AttributeKind> = self.schema.attributes.iter().map(|column| column.kind).collect();
        for event in cut - self.shard.lead..piece.events.end {
            let cell = |(&kind, &value): (&AttributeKind, &f64)| match kind {
                AttributeKind::Category if !value.is_nan() => Cell::Label(&done.labels[value as usize]),
                _ => Cell::Number(value),
            };
            let cells = kinds.iter().zip(&done.values[event * kinds.len()..]).map(cell);
            self.append(done.times[event], done.kinds[event], cells);
        }
        Some(placed)
    }

    /// Starts a new shard, and returns the one that is done.
    fn replace(&mut self) -> (PlacedShard, Shard) {
        let (partition, offset) = self.shard.offset;
        let next = Shard { offset: (partition, offset + self.shard.own().len() as u64), ..Shard::default() };
        let done = std::mem::replace(&mut self.shard, next);
        self.labels.clear();
        // A large partition overflows into the tasks after its own. It is divided into long runs, since each cut
        // between two tasks adds a summary that the merge must carry.
        let run = offset / (self.schema.events_per_task() / 2).max(1);
        let placed = PlacedShard {
            task: ((u64::from(partition) + run) % u64::from(self.schema.partitions.max(1))) as u32,
            position: u64::from(partition) << 32 | self.count,
            key: low_discrepancy(splitmix64(partition.into()).wrapping_add(self.count)),
            bytes: envelope::encode(&done),
        };
        self.count += 1;
        (placed, done)
    }
}
