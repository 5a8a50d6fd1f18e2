//! What more cores would give: trains on one thread, times every task, and schedules those times on many cores.
//!
//! usage: cargo bench --bench scaling -- FILE
//!
//! It prints the seconds, the serial share, and the gain of 2, 4, 8 and 16 cores. Reading the store counts as serial,
//! though it overlaps with the tasks. Contention for memory is not counted.

use portent::{IngestOptions, Store, TrainOptions};
use portent_core::parallel::{Timing, timed};

/// The time outside a task's lists.
fn own_seconds(task: &Timing) -> f64 {
    task.seconds - task.lists.iter().flatten().map(|task| task.seconds).sum::<f64>()
}

/// The time during which no other task could run.
fn serial_seconds(task: &Timing) -> f64 {
    let alone = task.lists.iter().filter(|list| list.len() == 1).flatten();
    own_seconds(task) + alone.map(serial_seconds).sum::<f64>()
}

/// Each task of a list goes to the core that is free first. Those of a short list share out the cores.
fn seconds_on(cores: usize, task: &Timing) -> f64 {
    let of_list = |list: &Vec<Timing>| {
        let mut busy = vec![0.0; cores.min(list.len())];
        for task in list {
            let first = busy.iter_mut().min_by(|a, b| f64::total_cmp(a, b)).expect("a task has a core");
            *first += seconds_on((cores / list.len()).max(1), task);
        }
        busy.into_iter().fold(0.0, f64::max)
    };
    own_seconds(task) + task.lists.iter().map(of_list).sum::<f64>()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let Some(file) = std::env::args().nth(1).filter(|argument| !argument.starts_with("--")) else {
        return Ok(());
    };
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    let folder = tempfile::tempdir()?;
    let mut store = Store::open_or_create(folder.path().join("scaling.db"))?;
    store.ingest(file, &IngestOptions::default())?;
    let (trained, timing) = timed(|| store.train("default", &TrainOptions::default()));
    trained?;
    let gains = [2, 4, 8, 16].map(|cores| (timing.seconds / seconds_on(cores, &timing)).to_string());
    println!("{} {} {}", timing.seconds, serial_seconds(&timing) / timing.seconds, gains.join(" "));
    Ok(())
}
