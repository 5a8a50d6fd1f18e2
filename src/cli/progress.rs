//! Progress and notes on standard error.

use std::io::{self, IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressState, ProgressStyle};
use portent_core::event::Clock;

use crate::output::human;
use crate::output::render::paragraph;
use crate::output::spelling::Spelling;
use crate::progress::{Diagnostic, Progress};
use crate::session::relay::Kept;

/// A bar with the rate and the time left. Only a terminal gets one; a pipe gets the notes alone.
pub(super) struct Bar {
    quiet: bool,
    current: Mutex<ProgressBar>,
    /// The warnings so far, which `run` repeats in its output file.
    pub warnings: Kept,
}

impl Bar {
    pub fn new(quiet: bool) -> Self {
        Self { quiet, current: Mutex::new(ProgressBar::hidden()), warnings: Kept::default() }
    }

    fn current(&self) -> MutexGuard<'_, ProgressBar> {
        self.current.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Progress for Bar {
    fn start(&self, work: &str, unit: &str, total: Option<u64>) {
        self.finish();
        if self.quiet || !io::stderr().is_terminal() {
            return;
        }
        let (bar, template) = match total {
            Some(total) => {
                (ProgressBar::new(total), "{msg} {wide_bar} {percent:>3}%  {rate} {prefix}/s  {eta} left")
            }
            None => (ProgressBar::no_length(), "{msg} {spinner} {human_pos} {prefix}  {rate}/s  {elapsed}"),
        };
        let rate = |state: &ProgressState, line: &mut dyn std::fmt::Write| {
            let _ = line.write_str(&human::count(state.per_sec() as u64));
        };
        let eta = |state: &ProgressState, line: &mut dyn std::fmt::Write| {
            let left = human::duration(Clock::Calendar, state.eta().as_secs_f64().ceil());
            let _ = line.write_str(if state.pos() == 0 { "?" } else { &left });
        };
        let style = ProgressStyle::with_template(template).expect("the templates are well formed");
        let bar = bar
            .with_style(style.with_key("rate", rate).with_key("eta", eta))
            .with_message(human::printable(work).into_owned())
            .with_prefix(unit.to_owned())
            .with_finish(ProgressFinish::AndClear);
        bar.enable_steady_tick(Duration::from_millis(200));
        *self.current() = bar;
    }

    fn reach(&self, done: u64) {
        self.current().set_position(done);
    }

    fn finish(&self) {
        std::mem::replace(&mut *self.current(), ProgressBar::hidden()).finish_and_clear();
    }

    fn tell(&self, diagnostic: Diagnostic) {
        if diagnostic.is_warning() {
            self.warnings.tell(diagnostic.clone());
        } else if self.quiet {
            return;
        }
        let text = Spelling::Flags.apply(diagnostic.marked());
        let text = paragraph(&text, width_of(terminal_size::terminal_size_of(io::stderr())));
        // A note that cannot be written must not stop the work.
        let _ = self.current().suspend(|| writeln!(io::stderr(), "{text}"));
    }
}

/// The width to fit: `COLUMNS` if that is set, else the terminal's, else none.
pub(super) fn width_of(terminal: Option<(terminal_size::Width, terminal_size::Height)>) -> Option<usize> {
    let asked = std::env::var("COLUMNS").ok().and_then(|columns| columns.parse().ok());
    asked.or(terminal.map(|(width, _)| usize::from(width.0))).filter(|&width| width > 0)
}
