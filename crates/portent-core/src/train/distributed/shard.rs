//! A stretch of one partition's events, and the reading of several as one log.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Schema;
use crate::event::{AttributeKind, EventId, Position, Record, SequenceId, SliceLog, Time, TypeId};
use crate::train::plan::{Plan, SPAN, Span};
use crate::train::survey::Survey;

/// An event's value of one attribute.
#[derive(Debug, Clone, Copy)]
pub enum Cell<'a> {
    /// NaN is missing, in any kind of attribute.
    Number(f64),
    Label(&'a str),
}

/// A partition, and how many of its events come before this point.
pub(super) type Offset = (u32, u64);

/// Consecutive events in order of sequence and time. Where a sequence is cut, some of its events on the other
/// side of the cut come along as context.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Shard {
    /// Where the shard's own events start in its partition.
    pub offset: Offset,
    pub pieces: Vec<Piece>,
    /// How many of the first events are context, and how many of the last.
    pub lead: usize,
    pub ahead: usize,
    pub times: Vec<Time>,
    pub kinds: Vec<TypeId>,
    /// The attributes' values as `[event][attribute]`. A label is given as its index in `labels`.
    pub values: Vec<f64>,
    pub labels: Vec<String>,
}

/// What a shard holds of one sequence.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Piece {
    /// The CRC-32 of the sequence's name.
    pub name: u32,
    pub first_time: Time,
    /// How many of the sequence's events earlier shards own.
    pub passed: u64,
    /// The sequence's events in this shard, context included.
    pub events: Range<usize>,
}

impl Shard {
    /// The shard's own events, which are all but the context.
    pub fn own(&self) -> Range<usize> {
        self.lead..self.times.len() - self.ahead
    }

    fn own_of(&self, piece: &Piece) -> Range<usize> {
        piece.events.start.max(self.own().start)..piece.events.end.min(self.own().end)
    }

    /// The cut at the shard's start, if that lies within a sequence.
    pub fn cut_before(&self) -> Option<Offset> {
        (self.lead > 0).then_some(self.offset)
    }

    pub fn cut_after(&self) -> Option<Offset> {
        (self.ahead > 0).then(|| (self.offset.0, self.offset.1 + self.own().len() as u64))
    }

    pub fn survey(&self, survey: &mut Survey) {
        for piece in &self.pieces {
            let own = self.own_of(piece);
            let mut cursor = survey.enter(piece.name, piece.first_time, piece.passed);
            let before = (piece.events.start..own.start).last();
            cursor.last = before.map(|event| (self.times[event], self.kinds[event]));
            for event in own.clone() {
                survey.add(&mut cursor, self.times[event], self.kinds[event]);
            }
            if own.end == piece.events.end {
                survey.close(cursor);
            }
        }
    }
}

/// The order in which a plan reads the sequences of some shards.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Order {
    AsCut,
    /// In the order in which the sequences began, as on one machine.
    ByTime,
}

/// Some shards as a log in which each piece is a sequence, with a plan of their own events. Only the attributes
/// that are `wanted` are loaded.
pub(super) fn open(
    schema: &Schema,
    shards: &[Shard],
    order: Order,
    wanted: impl Fn(&str) -> bool,
) -> (SliceLog, Plan) {
    let pieces = || shards.iter().flat_map(|shard| shard.pieces.iter().map(move |piece| (shard, piece)));
    let names: Vec<String> = (0..pieces().count()).map(|number| number.to_string()).collect();
    let mut records = Vec::new();
    let mut spans = Vec::new();
    for (number, (shard, piece)) in pieces().enumerate() {
        let own = shard.own_of(piece);
        for start in own.clone().step_by(SPAN.into()) {
            let end = own.end.min(start + usize::from(SPAN));
            let id = EventId((records.len() + start - piece.events.start + 1) as i64);
            let position = Position { sequence: SequenceId(number as u32 + 1), time: shard.times[start], id };
            let (continues, closes) = (start > piece.events.start, end == piece.events.end);
            spans.push((piece.first_time, Span::new(position, (end - start) as u16, continues, closes)));
        }
        records.extend(piece.events.clone().map(|event| Record {
            sequence: &names[number],
            time: shard.times[event],
            kind: &schema.types[shard.kinds[event].0 as usize - 1],
        }));
    }
    if order == Order::ByTime {
        spans.sort_by_key(|&(first_time, _)| first_time);
    }
    let mut log = SliceLog::new(schema.clock, &records, &schema.type_list());
    for (index, column) in schema.attributes.iter().enumerate().filter(|(_, column)| wanted(&column.name)) {
        let mut values = Vec::with_capacity(records.len());
        for shard in shards {
            for &value in shard.values.iter().skip(index).step_by(schema.attributes.len()) {
                values.push(match column.kind {
                    AttributeKind::Category if !value.is_nan() => {
                        log.add_category(&shard.labels[value as usize]).0.into()
                    }
                    _ => value,
                });
            }
        }
        log.add_attribute(column.clone(), values);
    }
    (log, Plan::of_spans(spans.into_iter().map(|(_, span)| span).collect()))
}
