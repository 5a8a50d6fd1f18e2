//! Calls into decoders that panic on some damaged files.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::error::Result;
use crate::source::input::Input;
use crate::source::table::damaged;

/// Runs a decoder. Its panic becomes an error like any other, and is not printed.
pub(super) fn guarded<T, E>(input: &Input, decode: impl FnOnce() -> std::result::Result<T, E>) -> Result<T>
where
    E: std::error::Error + Send + Sync + 'static,
{
    thread_local!(static DECODING: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !DECODING.get() {
                usual(panic);
            }
        }));
    });
    DECODING.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(decode));
    DECODING.set(false);
    outcome
        .map_err(|_| damaged(&input.name, "it cannot be decoded"))?
        .map_err(|cause| damaged(&input.name, cause))
}
