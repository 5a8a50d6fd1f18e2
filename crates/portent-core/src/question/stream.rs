//! The one loop behind every question: read items in order, work on a bounded batch of them in parallel, take
//! the answers in order, report progress, and stop when interrupted.

use rayon::prelude::*;

use crate::error::Result;
use crate::progress::Progress;

/// A batch is full at this cost, which bounds its memory and the wait for an interruption.
const COST: usize = 1 << 18;

/// A piece of work: an origin, or a segment of a sequence.
pub(crate) trait Item: Sync {
    /// About how much work the item is, in events replayed.
    fn cost(&self) -> usize;

    /// How far the item moves the progress bar.
    fn steps(&self) -> u64 {
        1
    }
}

/// Takes the next item of a stream.
pub(crate) type Emit<'a, T> = &'a mut dyn FnMut(T) -> Result<()>;

pub(crate) struct Stream<'a> {
    /// The most items in a batch.
    pub batch: usize,
    /// The caller calls `start` on this, and the stream calls `finish`.
    pub progress: &'a dyn Progress,
}

impl Stream<'_> {
    /// Runs `work` on each item that `read` emits, with a copy of `state` for each thread.
    pub fn map<T: Item, State: Clone + Sync, Answer: Send>(
        self,
        read: impl FnOnce(Emit<T>) -> Result<()>,
        state: &State,
        work: impl Fn(&mut State, &T) -> Answer + Sync,
        mut take: impl FnMut(Vec<T>, Vec<Answer>) -> Result<()>,
    ) -> Result<()> {
        let mut done = 0;
        let mut flush = |items: Vec<T>| {
            let answers = items.par_iter().map_init(|| state.clone(), &work).collect();
            done += items.iter().map(Item::steps).sum::<u64>();
            take(items, answers)?;
            self.progress.reach(done);
            self.progress.check_interrupt()
        };
        let mut items = Vec::new();
        let mut cost = 0;
        read(&mut |item| {
            cost += item.cost();
            items.push(item);
            if cost < COST && items.len() < self.batch {
                return Ok(());
            }
            cost = 0;
            flush(std::mem::take(&mut items))
        })?;
        if !items.is_empty() {
            flush(items)?;
        }
        self.progress.finish();
        Ok(())
    }
}
