//! Wrappers of `Progress` that forward the progress, and change or collect the diagnostics.

use std::sync::{Mutex, PoisonError};

use crate::progress::{Diagnostic, Progress};

/// Passes progress on, and hands each diagnostic to `tell` instead.
pub(crate) struct Relay<'a, Tell> {
    pub progress: &'a dyn Progress,
    pub tell: Tell,
}

impl<Tell: Fn(Diagnostic) + Sync> Progress for Relay<'_, Tell> {
    fn start(&self, work: &str, unit: &str, total: Option<u64>) {
        self.progress.start(work, unit, total);
    }

    fn reach(&self, done: u64) {
        self.progress.reach(done);
    }

    fn finish(&self) {
        self.progress.finish();
    }

    fn tell(&self, diagnostic: Diagnostic) {
        (self.tell)(diagnostic);
    }

    fn check_interrupt(&self) -> portent_core::error::Result<()> {
        self.progress.check_interrupt()
    }
}

/// Collects diagnostics, without duplicates.
#[derive(Default)]
pub(crate) struct Kept(Mutex<Vec<Diagnostic>>);

impl Kept {
    /// Progress that keeps its diagnostics here, and also passes each new one on.
    pub fn beside<'a>(&'a self, progress: &'a dyn Progress) -> impl Progress + 'a {
        let tell = move |diagnostic: Diagnostic| {
            if self.insert(&diagnostic) {
                progress.tell(diagnostic);
            }
        };
        Relay { progress, tell }
    }

    /// Returns whether the diagnostic is new.
    fn insert(&self, diagnostic: &Diagnostic) -> bool {
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let is_new = !kept.contains(diagnostic);
        if is_new {
            kept.push(diagnostic.clone());
        }
        is_new
    }

    pub fn take(&self) -> Vec<Diagnostic> {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Progress for Kept {
    fn tell(&self, diagnostic: Diagnostic) {
        self.insert(&diagnostic);
    }
}
