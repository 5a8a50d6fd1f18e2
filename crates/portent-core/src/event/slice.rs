//! A log made from a slice of events in memory.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use foldhash::HashMap;

use super::{
    AttributeInfo, AttributeKind, AttributeWalk, CategoryId, Clock, Column, EventId, Log, LoggedEvent,
    Position, Range, Record, Scope, SequenceId, SequenceInfo, Summary, Time, TypeId, TypeInfo, Value,
};
use crate::error::{Error, Result};

/// Events in memory. Sequences and types are numbered in order of first appearance, as in a store.
#[derive(Debug, Clone)]
pub struct SliceLog {
    clock: Clock,
    types: Vec<TypeInfo>,
    /// The sequence with the id n is at the index n − 1.
    sequences: Vec<SequenceInfo>,
    sequence_ids: HashMap<String, SequenceId>,
    /// The events in order of position.
    events: Vec<LoggedEvent>,
    /// The index in `events` of each event, in order of id.
    indices: Vec<usize>,
    /// Each attribute, with its values in order of event id.
    attributes: Vec<(AttributeInfo, Vec<f64>)>,
    /// Each label with its id, and the labels in order of id.
    categories: (HashMap<String, CategoryId>, Vec<String>),
}

impl SliceLog {
    /// Takes events in any order of time; ties keep the order given. The `known` types keep their
    /// ids, so that this log can be read beside another.
    pub fn new(clock: Clock, records: &[Record], known: &[TypeInfo]) -> Self {
        let mut types: Vec<TypeInfo> =
            known.iter().map(|kind| TypeInfo { events: 0, ..kind.clone() }).collect();
        types.sort_by_key(|kind| kind.id);
        let mut type_indices: HashMap<String, usize> =
            types.iter().enumerate().map(|(index, kind)| (kind.name.clone(), index)).collect();
        let mut sequences: Vec<SequenceInfo> = Vec::new();
        let mut sequence_ids: HashMap<String, SequenceId> = HashMap::default();
        let mut events = Vec::with_capacity(records.len());
        for (id, &Record { sequence: name, time, kind }) in (1..).zip(records) {
            let index = type_indices.get(kind).copied().unwrap_or_else(|| {
                let id = TypeId(types.last().map_or(1, |last| last.id.0 + 1));
                type_indices.insert(kind.to_owned(), types.len());
                types.push(TypeInfo { id, name: kind.to_owned(), events: 0 });
                types.len() - 1
            });
            types[index].events += 1;
            let sequence = sequence_ids.get(name).copied().unwrap_or_else(|| {
                let id = SequenceId(sequences.len() as u32 + 1);
                sequence_ids.insert(name.to_owned(), id);
                let name = name.to_owned();
                sequences.push(SequenceInfo { id, name, events: 0, first_time: time, last_time: time });
                id
            });
            let info = &mut sequences[sequence.0 as usize - 1];
            info.events += 1;
            info.first_time = info.first_time.min(time);
            info.last_time = info.last_time.max(time);
            events.push(LoggedEvent::new(Position { sequence, time, id: EventId(id) }, types[index].id));
        }
        events.sort_unstable_by_key(|logged| logged.position);
        let mut indices = vec![0; events.len()];
        for (index, logged) in events.iter().enumerate() {
            indices[logged.position.id.0 as usize - 1] = index;
        }
        let (attributes, categories) = Default::default();
        Self { clock, types, sequences, sequence_ids, events, indices, attributes, categories }
    }

    /// Adds an attribute, with a value for each event in the order that they were given. Text and ids are given
    /// as labels are.
    pub fn add_attribute(&mut self, column: Column, values: Vec<f64>) {
        let Column { name, kind, known_at_end } = column;
        let id = self.attributes.len() as u32 + 1;
        let attribute = AttributeInfo {
            id,
            name,
            kind,
            of_events: true,
            of_sequences: false,
            known_at_end,
            is_rewritten: false,
        };
        self.attributes.push((attribute, values));
    }

    /// A label's id, which is new if the label is.
    pub fn add_category(&mut self, name: &str) -> CategoryId {
        let (ids, labels) = &mut self.categories;
        ids.get(name).copied().unwrap_or_else(|| {
            labels.push(name.to_owned());
            *ids.entry(name.to_owned()).or_insert(CategoryId(labels.len() as u32))
        })
    }

    fn sequence(&self, id: SequenceId) -> &SequenceInfo {
        &self.sequences[id.0 as usize - 1]
    }

    fn latest_at(&self, time: Time) -> Option<Position> {
        let positions = self.events.iter().map(|logged| logged.position);
        positions.filter(|position| position.time <= time).max_by_key(|position| (position.time, position.id))
    }

    fn split(&self, at: Position) -> (&[LoggedEvent], &[LoggedEvent]) {
        self.events.split_at(self.events.partition_point(|logged| logged.position < at))
    }
}

fn in_scope(logged: &LoggedEvent, scope: Scope) -> bool {
    scope.holds(logged.position.id, logged.position.time)
}

impl Log for SliceLog {
    fn summary(&self) -> Result<Summary> {
        let latest = self
            .latest_at(Time::MAX)
            .ok_or_else(|| Error::data("the log has no events").with_fix("give it at least one event"))?;
        let first_time =
            self.sequences.iter().map(|sequence| sequence.first_time).fold(latest.time, Time::min);
        Ok(Summary {
            clock: self.clock,
            events: self.events.len() as u64,
            types: self.types.iter().filter(|kind| kind.events > 0).count() as u64,
            sequences: self.sequences.len() as u64,
            first_time,
            start: first_time,
            now: latest.time,
            as_of: None,
            revisions: Default::default(),
            last_time: latest.time,
            last_event: EventId(self.events.len() as i64),
            latest_sequence: latest.sequence,
        })
    }

    fn types(&self) -> Result<Vec<TypeInfo>> {
        Ok(self.types.clone())
    }

    fn sequence_named(&self, name: &str) -> Result<Option<SequenceInfo>> {
        Ok(self.sequence_ids.get(name).map(|&id| self.sequence(id).clone()))
    }

    fn each_sequence(&self, visit: &mut dyn FnMut(SequenceInfo) -> Result<()>) -> Result<()> {
        self.sequences.iter().cloned().try_for_each(visit)
    }

    fn latest_sequence_at(&self, time: Time) -> Result<Option<SequenceInfo>> {
        Ok(self.latest_at(time).map(|latest| self.sequence(latest.sequence).clone()))
    }

    fn attributes(&self) -> Result<Vec<AttributeInfo>> {
        Ok(self.attributes.iter().map(|(attribute, _)| attribute.clone()).collect())
    }

    fn read_attributes(
        &self,
        range: Range,
        scope: Scope,
        attributes: &[AttributeInfo],
        visit: AttributeWalk,
    ) -> Result<()> {
        let column = |wanted: &AttributeInfo| {
            let is_read = !matches!(wanted.kind, AttributeKind::Text | AttributeKind::Id);
            self.attributes.iter().find(|(own, _)| own.id == wanted.id && is_read)
        };
        let columns: Vec<&[f64]> =
            attributes.iter().map(|wanted| column(wanted).map_or(&[][..], |own| &own.1)).collect();
        let mut values = Vec::with_capacity(columns.len());
        let visit = |&logged: &LoggedEvent| {
            if !in_scope(&logged, scope) {
                return ControlFlow::Continue(());
            }
            let index = logged.position.id.0 as usize - 1;
            values.clear();
            values.extend(columns.iter().map(|column| column.get(index).copied().unwrap_or(f64::NAN)));
            visit(logged, &values)
        };
        let of = |at: Position| move |logged: &&LoggedEvent| logged.position.sequence == at.sequence;
        let _ = match range {
            Range::All => self.events.iter().try_for_each(visit),
            Range::From(at) => self.split(at).1.iter().take_while(of(at)).try_for_each(visit),
            Range::Before(at) => self.split(at).0.iter().rev().take_while(of(at)).try_for_each(visit),
        };
        Ok(())
    }

    fn latest_value(
        &self,
        sequence: SequenceId,
        time: Time,
        attribute: &AttributeInfo,
    ) -> Result<Option<Value>> {
        let Some((_, values)) = self.attributes.iter().find(|own| own.0.id == attribute.id) else {
            return Ok(None);
        };
        let past = self.split(Position::after(sequence, time)).0.iter().rev();
        let mut given = past.take_while(|logged| logged.position.sequence == sequence).filter_map(|logged| {
            values.get(logged.position.id.0 as usize - 1).filter(|value| !value.is_nan())
        });
        given
            .next()
            .map_or(Ok(None), |&number| Value::of_number(attribute.kind, number, |id| self.category_name(id)))
    }

    fn category_name(&self, id: CategoryId) -> Result<Option<String>> {
        Ok(self.categories.1.get((id.0 as usize).wrapping_sub(1)).cloned())
    }

    fn first_new_positions(&self, old: Scope, new: Scope) -> Result<Vec<Position>> {
        let mut firsts = BTreeMap::new();
        for logged in self.events.iter().filter(|logged| in_scope(logged, new) && !in_scope(logged, old)) {
            let Position { sequence, time, .. } = logged.position;
            firsts.entry(sequence).or_insert(Position::before(sequence, time));
        }
        Ok(firsts.into_values().collect())
    }

    fn position_of(&self, id: EventId) -> Result<Option<(Position, u64)>> {
        let index = usize::try_from(id.0 - 1).ok().and_then(|arrival| self.indices.get(arrival));
        let position = index.map(|&index| self.events[index].position);
        Ok(position.map(|position| (position, self.sequence(position.sequence).events)))
    }
}
