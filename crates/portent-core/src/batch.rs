//! Works through a stream in parallel, a bounded batch at a time, and keeps its order.

use crate::error::Result;

/// A batch is full at this many events.
const EVENTS: usize = 1 << 18;

/// Collects items, and hands them to `work` whenever enough have come.
pub(crate) struct Batches<Item, Work> {
    items: Vec<Item>,
    events: usize,
    most: usize,
    work: Work,
}

impl<Item, Work: FnMut(Vec<Item>) -> Result<()>> Batches<Item, Work> {
    /// Batches of at most `most` items.
    pub fn new(most: usize, work: Work) -> Self {
        Self { items: Vec::new(), events: 0, most, work }
    }

    /// Adds an item that holds this many events.
    pub fn push(&mut self, item: Item, events: usize) -> Result<()> {
        self.items.push(item);
        self.events += events;
        if self.events >= EVENTS || self.items.len() >= self.most { self.flush() } else { Ok(()) }
    }

    pub fn flush(&mut self) -> Result<()> {
        self.events = 0;
        if self.items.is_empty() { Ok(()) } else { (self.work)(std::mem::take(&mut self.items)) }
    }
}
