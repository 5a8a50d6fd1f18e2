//! How long-running work reports its progress to the caller. The library never prints.

use crate::error::{Code, Message, Result, message};

/// A note or a warning. Each interface decides how to show it.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Diagnostic {
    pub level: Level,
    pub code: Code,
    pub message: Message,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Level {
    /// A note says what was done, or how to read a result.
    Note,
    /// A warning says why a result may be wrong. No interface hides it.
    Warning,
}

impl Diagnostic {
    pub fn note(message: impl Into<Message>) -> Self {
        Self { level: Level::Note, code: Code::Data, message: message.into() }
    }

    pub fn warning(message: impl Into<Message>) -> Self {
        Self { level: Level::Warning, ..Self::note(message) }
    }

    /// The message for an interface that shows only text, where a warning begins with `Warning: `.
    pub fn marked(&self) -> Message {
        if self.is_warning() {
            message!("Warning: {text}", text = self.message)
        } else {
            self.message.clone()
        }
    }

    pub fn is_warning(&self) -> bool {
        self.level == Level::Warning
    }
}

/// Receives progress and diagnostics, and may stop the work. By default it ignores them all.
pub trait Progress: Sync {
    /// Reports that a piece of work begins. It has `total` items, if that is known, and `unit` is their name.
    fn start(&self, _work: &str, _unit: &str, _total: Option<u64>) {}
    /// Reports that `done` items are finished so far.
    fn reach(&self, _done: u64) {}
    fn finish(&self) {}
    fn tell(&self, _diagnostic: Diagnostic) {}
    /// Called where long work can stop safely. An error stops the work, and becomes its result.
    fn check_interrupt(&self) -> Result<()> {
        Ok(())
    }
}

impl dyn Progress + '_ {
    pub fn note(&self, message: impl Into<Message>) {
        self.tell(Diagnostic::note(message));
    }

    /// The message must not begin with "Warning", which the interface adds.
    pub fn warn(&self, message: impl Into<Message>) {
        self.tell(Diagnostic::warning(message));
    }
}

pub struct Silent;

impl Progress for Silent {}

/// For a step within larger work: it reports nothing, but stops when that work is interrupted.
pub(crate) struct Unreported<'a>(pub &'a dyn Progress);

impl Progress for Unreported<'_> {
    fn check_interrupt(&self) -> Result<()> {
        self.0.check_interrupt()
    }
}
