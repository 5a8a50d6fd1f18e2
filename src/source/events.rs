//! A stream of events, and a log held in memory.

use foldhash::HashMap;

use super::origin::Origin;
use crate::error::{Error, Result};
use crate::log::{Clock, Time};
use crate::progress::Progress;

/// An event as a source gives it: by names, not ids.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Record<'a> {
    pub sequence: &'a str,
    pub time: Time,
    pub kind: &'a str,
    /// In an hour that came twice: the other instant at which another export may have placed it.
    pub other_time: Option<Time>,
}

/// Anything that yields events, in any order of time. Ties keep the order given.
pub(crate) trait Events {
    /// What to call it in a message.
    fn name(&self) -> &str;

    /// Where it lies, and how it is read.
    fn origin(&self) -> Origin {
        Origin { location: self.name().to_owned(), ..Origin::default() }
    }

    fn clock(&self) -> Clock;

    /// About how many events there are, if that is known.
    fn expected(&self) -> Option<u64>;

    /// How many exports it consists of. They may overlap, while repeats within one are true repeats.
    fn parts(&self) -> usize {
        1
    }

    /// Visits each event of one part.
    fn read(
        &self,
        part: usize,
        progress: &dyn Progress,
        visit: &mut dyn FnMut(Record) -> Result<()>,
    ) -> Result<()>;

    /// Refuses a source whose kind of clock is not the store's.
    fn require_clock(&self, store: Clock) -> Result<()> {
        if self.clock() == store {
            return Ok(());
        }
        let name = self.name();
        let own = self.clock().name();
        let other = store.name();
        Err(Error::data(format!("{name} has a {own} clock, but the store's log has a {other} one"))
            .with_fix("use another store with ‹db›, or say how to read its times with ‹time_unit›"))
    }
}

/// Events in memory, in the order they were given.
#[derive(Debug, Clone)]
pub(crate) struct MemoryLog {
    clock: Clock,
    events: Vec<(String, Time, String)>,
}

/// One sequence's events by type name, in time order.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct NamedSequence {
    pub name: String,
    pub events: Vec<(Time, String)>,
}

impl MemoryLog {
    pub fn new(clock: Clock) -> Self {
        Self { clock, events: Vec::new() }
    }

    pub fn push(&mut self, sequence: &str, time: Time, kind: &str) {
        self.events.push((sequence.to_owned(), time, kind.to_owned()));
    }
}

impl Events for MemoryLog {
    fn name(&self) -> &str {
        "the log in memory"
    }

    fn clock(&self) -> Clock {
        self.clock
    }

    fn expected(&self) -> Option<u64> {
        Some(self.events.len() as u64)
    }

    fn read(&self, _: usize, _: &dyn Progress, visit: &mut dyn FnMut(Record) -> Result<()>) -> Result<()> {
        self.events.iter().try_for_each(|(sequence, time, kind)| {
            visit(Record { sequence, time: *time, kind, other_time: None })
        })
    }
}

/// Reads a whole source into memory: its sequences in order of first appearance. It holds the
/// events that an empty store would take from it.
pub(crate) fn read_sequences(source: &dyn Events, progress: &dyn Progress) -> Result<Vec<NamedSequence>> {
    let mut sequences: Vec<NamedSequence> = Vec::new();
    let mut places: HashMap<String, usize> = HashMap::default();
    // For each identity: how many are held, the last part that had it, and how often that part did.
    let mut seen: HashMap<(usize, u64, String), (u64, usize, u64)> = HashMap::default();
    for part in 0..source.parts() {
        source.read(part, progress, &mut |record| {
            let place = places.get(record.sequence).copied().unwrap_or_else(|| {
                places.insert(record.sequence.to_owned(), sequences.len());
                sequences.push(NamedSequence { name: record.sequence.to_owned(), events: Vec::new() });
                sequences.len() - 1
            });
            if source.parts() > 1 {
                let identity = (place, record.time.number().to_bits(), record.kind.to_owned());
                let (held, last_part, occurrence) = seen.entry(identity).or_default();
                *occurrence = if *last_part == part { *occurrence + 1 } else { 1 };
                *last_part = part;
                if *occurrence <= *held {
                    return Ok(());
                }
                *held += 1;
            }
            sequences[place].events.push((record.time, record.kind.to_owned()));
            Ok(())
        })?;
    }
    for sequence in &mut sequences {
        sequence.events.sort_by_key(|(time, _)| *time);
    }
    Ok(sequences)
}
