//! A shard of the log as the paper's two passes read it: instants, each with its classes.

use std::ops::Range;

/// The events of one sequence that share a time.
#[derive(Debug, Clone)]
pub struct Instant {
    /// The time since the sequence's previous instant, or `None` where a sequence starts.
    pub elapsed: Option<f64>,
    /// Its events, as a range of [`Instants::classes`].
    pub events: Range<usize>,
    /// The weight is 1 to learn from the instant, 0 only to remember it, and −1 to subtract what it once added.
    pub weight: i8,
}

impl Instant {
    /// Those of its `classes` that are learned from: all or none.
    pub fn learned<'c>(&self, classes: &'c [usize]) -> &'c [usize] {
        if self.weight == 0 { &[] } else { classes }
    }
}

/// An instant with its classes.
pub(crate) type InstantEvents<'a> = (&'a Instant, &'a [usize]);

/// Consecutive instants, of one sequence after another. If the first has an `elapsed`, it continues a sequence from
/// the shard before.
#[derive(Debug, Default)]
pub struct Instants {
    pub instants: Vec<Instant>,
    pub classes: Vec<usize>,
    /// Whether the last sequence goes on in the next shard.
    pub goes_on: bool,
}

impl Instants {
    /// Adds an event, to the last instant if no time has passed.
    pub fn push(&mut self, elapsed: Option<f64>, class: usize, weight: i8) {
        let at = self.classes.len();
        self.classes.push(class);
        match self.instants.last_mut() {
            Some(last) if elapsed == Some(0.0) && last.weight == weight => last.events.end += 1,
            _ => self.instants.push(Instant { elapsed, events: at..at + 1, weight }),
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = InstantEvents<'_>> {
        self.instants.iter().map(|instant| (instant, &self.classes[instant.events.clone()]))
    }
}

/// The classes of each tile. A tile is a few lanes of the memory with their part of a table of all pairs. Tiles are
/// independent, so each is a task. Narrow tiles keep more threads busy, and wide ones fill wider vectors.
pub(crate) fn tiles(classes: usize) -> impl Iterator<Item = Range<usize>> {
    let width = if classes > 64 { 16 } else { 8 };
    (0..classes).step_by(width).map(move |start| start..(start + width).min(classes))
}
