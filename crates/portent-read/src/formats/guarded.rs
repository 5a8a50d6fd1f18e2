//! Calls into decoders that panic on some damaged files.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};

use portent_core::error::Result;

use crate::files::input::Input;
use crate::table::damaged;

thread_local!(static IS_DECODING: Cell<bool> = const { Cell::new(false) });

/// Keeps a decoder's panic, which becomes an error like any other, from being printed as well. This replaces the
/// panic hook of the whole process, so only a program's `main` should call it.
pub fn hide_decoder_panics() {
    let usual = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if !IS_DECODING.get() {
            usual(panic);
        }
    }));
}

/// Runs a decoder, and turns its panic into an error.
pub(super) fn guarded<T, E>(input: &Input, decode: impl FnOnce() -> std::result::Result<T, E>) -> Result<T>
where
    E: std::error::Error + Send + Sync + 'static,
{
    IS_DECODING.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(decode));
    IS_DECODING.set(false);
    outcome
        .map_err(|_| damaged(&input.name, "it cannot be decoded"))?
        .map_err(|cause| damaged(&input.name, cause))
}
