//! How the paper's two passes split over threads.
//!
//! A tile is a few lanes of the memory with their part of the table. Tiles never touch each other
//! and each sees every event in order, so the thread count cannot change a result.

use std::iter::Enumerate;
use std::ops::Range;
use std::slice::Chunks;

use rayon::ScopeFifo;

/// The instants that a tile learns before it lets another have the thread.
const TURN: usize = 512;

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
#[derive(Debug, Default)]
pub struct Instants {
    pub instants: Vec<Instant>,
    pub classes: Vec<usize>,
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

    /// Makes the next event begin an instant, whatever its time.
    pub fn close(&mut self) {
        let at = self.classes.len();
        self.instants.push(Instant { elapsed: Some(0.0), events: at..at, weight: i8::MIN });
    }

    /// Each instant that has events.
    pub(crate) fn iter(&self) -> impl Iterator<Item = InstantEvents<'_>> {
        let filled = self.instants.iter().filter(|instant| !instant.events.is_empty());
        filled.map(|instant| (instant, &self.classes[instant.events.clone()]))
    }

    /// Hands every tile all the instants in order, a short run at a time, with the run's first index.
    /// The tiles take turns, so that three of them keep two threads busy to the end.
    pub(crate) fn dispatch<Tile: Send>(
        &self,
        tiles: &mut [Tile],
        learn: impl Fn(&mut Tile, usize, &[InstantEvents]) + Sync,
    ) {
        let all: Vec<InstantEvents> = self.iter().collect();
        rayon::scope_fifo(|scope| {
            tiles.iter_mut().for_each(|tile| queue(scope, tile, all.chunks(TURN).enumerate(), &learn))
        });
    }
}

/// Puts a tile's next turn at the back of the queue.
fn queue<'s, Tile: Send, Item: Sync>(
    scope: &ScopeFifo<'s>,
    tile: &'s mut Tile,
    mut turns: Enumerate<Chunks<'s, Item>>,
    learn: &'s (impl Fn(&mut Tile, usize, &[Item]) + Sync),
) {
    let Some((turn, items)) = turns.next() else { return };
    scope.spawn_fifo(move |scope| {
        learn(tile, turn * TURN, items);
        queue(scope, tile, turns, learn);
    });
}

/// The classes of each tile. Narrow tiles keep more threads busy; wide ones fill wider vectors.
pub(crate) fn tiles(classes: usize) -> impl Iterator<Item = Range<usize>> {
    let width = if classes > 64 { 16 } else { 8 };
    (0..classes).step_by(width).map(move |start| start..(start + width).min(classes))
}

/// Copies a `[cue][outcome][node]` table into one with more classes.
pub(crate) fn widen(table: &[f32], old: usize, new: usize, nodes: usize) -> crate::memory::Floats {
    let mut wider = crate::memory::Floats::zeros(new * new * nodes);
    for (from, to) in table.chunks(old * nodes).zip(wider.chunks_mut(new * nodes)) {
        to[..from.len()].copy_from_slice(from);
    }
    wider
}
