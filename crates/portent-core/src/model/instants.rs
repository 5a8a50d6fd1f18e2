//! A shard of the log as the paper's two passes read it: instants, each with its classes.

use std::ops::Range;

/// The events of one sequence that share a time.
#[derive(Debug, Clone)]
pub struct Instant {
    /// The time since the sequence's previous instant, or `None` where a sequence starts.
    pub elapsed: Option<f64>,
    /// Its events, as a range of [`Instants::classes`].
    pub events: Range<usize>,
    /// 1 to learn from it, 0 only to remember it, and −1 to take back what it once taught.
    pub weight: i8,
}

/// An instant with its classes.
pub(crate) type InstantEvents<'a> = (&'a Instant, &'a [usize]);

/// A run of instants, from one sequence after another.
/// The first carries on a sequence from the shard before, if it has an `elapsed`.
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

/// A tile is a few lanes of the memory with their part of a table of all pairs. Tiles never touch each
/// other, so each is a task. These are the classes of each. Narrow tiles keep more threads busy; wide ones fill wider vectors.
pub(crate) fn tiles(classes: usize) -> impl Iterator<Item = Range<usize>> {
    let width = if classes > 64 { 16 } else { 8 };
    (0..classes).step_by(width).map(move |start| start..(start + width).min(classes))
}
