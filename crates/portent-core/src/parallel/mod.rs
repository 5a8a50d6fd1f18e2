//! How training spreads over threads: lists of tasks, whose results come back in the list's order.
//!
//! The data decides what the tasks are, so the number of threads cannot change a result.

mod timing;

use std::sync::{Mutex, PoisonError};

pub use timing::{Timing, timed};

/// Runs `work` on each item. The items are made on the calling thread while the first are worked on, so they
/// may be read from a log that threads cannot share.
pub(crate) fn map<T: Send, R: Send>(
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    if rayon::current_num_threads() == 1 {
        return timing::in_turn(&mut items.into_iter(), &work);
    }
    let done = Mutex::new(Vec::new());
    rayon::in_place_scope_fifo(|scope| {
        for (index, item) in items.into_iter().enumerate() {
            let (work, done) = (&work, &done);
            scope.spawn_fifo(move |_| {
                let result = work(item);
                done.lock().unwrap_or_else(PoisonError::into_inner).push((index, result));
            });
        }
    });
    let mut done = done.into_inner().unwrap_or_else(PoisonError::into_inner);
    done.sort_unstable_by_key(|&(index, _)| index);
    done.into_iter().map(|(_, result)| result).collect()
}

/// Merges neighbours in pairs until one is left, so `merge` must be associative.
pub(crate) fn reduce<T: Send>(mut items: Vec<T>, merge: impl Fn(T, T) -> T + Sync) -> Option<T> {
    while items.len() > 1 {
        let mut left = items.into_iter();
        let pairs = std::iter::from_fn(|| Some((left.next()?, left.next())));
        items = map(pairs, |(first, second)| second.into_iter().fold(first, &merge));
    }
    items.pop()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merging_keeps_the_order_on_any_number_of_threads() {
        for threads in [1, 3] {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let merged =
                pool.install(|| reduce(map('a'..='k', String::from), |first, second| first + &second));
            assert_eq!(merged.unwrap(), "abcdefghijk");
        }
    }
}
