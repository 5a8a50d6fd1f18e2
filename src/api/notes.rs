//! Keeps the notes that the command line would print.

use std::sync::{Mutex, PoisonError};

use crate::progress::{Diagnostic, Progress};

#[derive(Default)]
pub(super) struct Notes(Mutex<Vec<String>>);

impl Notes {
    pub fn into_vec(self) -> Vec<String> {
        self.0.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Progress for Notes {
    fn tell(&self, diagnostic: Diagnostic) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(diagnostic.message.plain());
    }
}
