//! Times the tasks of training, for the benchmark that estimates the gain of more cores.

use std::cell::RefCell;
use std::time::Instant;

/// The time that a task took, and the lists of tasks that it ran within that time.
#[derive(Debug, Default)]
pub struct Timing {
    pub seconds: f64,
    pub lists: Vec<Vec<Timing>>,
}

thread_local! {
    /// The task that is being timed, if any is.
    static TIMED: RefCell<Option<Timing>> = const { RefCell::new(None) };
}

/// Times `work` and every task in it, from which the gain of more threads can be worked out. Tasks are seen
/// only where there is one thread.
pub fn timed<R>(work: impl FnOnce() -> R) -> (R, Timing) {
    let outer = TIMED.replace(Some(Timing::default()));
    let started = Instant::now();
    let result = work();
    let lists = TIMED.replace(outer).unwrap_or_default().lists;
    (result, Timing { seconds: started.elapsed().as_secs_f64(), lists })
}

/// Runs a list of tasks on this thread, and records their times if the caller is being timed.
pub(super) fn in_turn<T, R>(items: &mut dyn Iterator<Item = T>, work: &dyn Fn(T) -> R) -> Vec<R> {
    if TIMED.with_borrow(Option::is_none) {
        return items.map(work).collect();
    }
    let (results, timings) = items.map(|item| timed(|| work(item))).unzip();
    TIMED.with_borrow_mut(|task| task.get_or_insert_default().lists.push(timings));
    results
}
