//! Runs work without the GIL, while the calling thread shows its progress and watches for Ctrl-C.
//!
//! Python delivers signals only to its main thread, and only when that asks for them. So the work runs
//! on other threads, which never call Python, and the caller wakes now and then to do both.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use portent::Code;
use portent::bindings::{self, CoreError, CoreResult, Diagnostic, Progress, SharedProgress};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

/// How often the caller wakes.
const POLL: Duration = Duration::from_millis(100);
/// How long work that only reads has to stop, before it is left to end in the background.
const GRACE: Duration = Duration::from_secs(1);
/// As large as a program's main stack, on which the command runs the same work.
const STACK_BYTES: usize = 8 << 20;

/// The exception for an error.
pub fn exception(py: Python<'_>, error: &portent::Error, has_store: bool) -> PyErr {
    let (message, fix) = bindings::spell_error(error, has_store);
    let class = if error.code() == Code::Usage { "UsageError" } else { "DataError" };
    let made = py
        .import("portent._errors")
        .and_then(|errors| errors.call_method1(class, (message, fix, error.code().name())));
    made.map_or_else(|failure| failure, PyErr::from_value)
}

/// Runs work that is too short to need progress.
pub fn quickly<T: Send>(py: Python<'_>, work: impl FnOnce() -> portent::Result<T> + Send) -> PyResult<T> {
    py.detach(work).map_err(|error| exception(py, &error, false))
}

/// The progress that the work has reported so far, and whether it should stop.
#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    is_interrupted: AtomicBool,
}

#[derive(Default)]
struct State {
    /// The work under way, its unit, how many are done, and of how many.
    step: Option<(String, String, u64, Option<u64>)>,
    /// The notes that are not yet shown.
    notes: Vec<Diagnostic>,
}

impl Shared {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Progress for Shared {
    fn start(&self, work: &str, unit: &str, total: Option<u64>) {
        self.state().step = Some((work.to_owned(), unit.to_owned(), 0, total));
    }

    fn reach(&self, done: u64) {
        if let Some(step) = &mut self.state().step {
            step.2 = done;
        }
    }

    fn finish(&self) {
        self.state().step = None;
    }

    fn tell(&self, diagnostic: Diagnostic) {
        self.state().notes.push(diagnostic);
    }

    fn check_interrupt(&self) -> CoreResult<()> {
        match self.is_interrupted.load(Ordering::Relaxed) {
            true => Err(CoreError::new(Code::Interrupted, "the work was interrupted")),
            false => Ok(()),
        }
    }
}

/// A `portent._monitor.Monitor`.
#[derive(FromPyObject)]
pub struct Monitor<'py> {
    /// The number of threads. Zero means one for each core.
    threads: usize,
    has_store: bool,
    progress: Bound<'py, PyAny>,
    note: Bound<'py, PyAny>,
    warn: Bound<'py, PyAny>,
}

impl Monitor<'_> {
    /// Runs work that changes nothing.
    pub fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&dyn Progress) -> portent::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        self.run(false, |progress| work(&*progress))
    }

    /// Runs any work. If it `writes` to a store, then after Ctrl-C this waits for it to stop, unless a second one comes.
    pub fn run<T: Send + 'static>(
        &self,
        writes: bool,
        work: impl FnOnce(SharedProgress) -> portent::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let py = self.note.py();
        // Each call has its own pool, since a global one would have no threads in a forked process.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads).stack_size(STACK_BYTES).build();
        let pool = pool.map_err(|cause| {
            let error =
                CoreError::usage("cannot start the threads").because(cause).with_fix("lower ‹threads›");
            exception(py, &error.into(), self.has_store)
        })?;
        let shared = Arc::new(Shared::default());
        let progress: SharedProgress = shared.clone();
        let (sender, mut receiver) = mpsc::channel();
        pool.spawn(move || {
            // The send fails after an interruption, when the caller no longer waits.
            let _ = sender.send(catch_unwind(AssertUnwindSafe(|| work(progress))));
        });
        loop {
            let received = wait(py, &mut receiver, POLL);
            if let Err(interruption) = py.check_signals().and_then(|()| self.show(&shared)) {
                shared.is_interrupted.store(true, Ordering::Relaxed);
                let interrupted = Instant::now();
                while received.is_err() && (writes || interrupted.elapsed() < GRACE) {
                    if !matches!(wait(py, &mut receiver, POLL), Err(RecvTimeoutError::Timeout)) {
                        break;
                    }
                    py.check_signals()?;
                }
                return Err(interruption);
            }
            match received {
                Ok(Ok(result)) => return result.map_err(|error| exception(py, &error, self.has_store)),
                Ok(Err(panic)) => resume_unwind(panic),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err("the work never ran"));
                }
            }
        }
    }

    fn show(&self, shared: &Shared) -> PyResult<()> {
        let notes = std::mem::take(&mut shared.state().notes);
        for note in notes {
            let text = bindings::spell(&note.message, self.has_store);
            match note.is_warning() {
                true => self.warn.call1((text, note.code.name()))?,
                false => self.note.call1((text,))?,
            };
        }
        let step = shared.state().step.clone();
        step.map_or(Ok(()), |step| self.progress.call1(step).map(drop))
    }
}

fn wait<T: Send>(py: Python<'_>, receiver: &mut Receiver<T>, limit: Duration) -> Result<T, RecvTimeoutError> {
    py.detach(move || receiver.recv_timeout(limit))
}
