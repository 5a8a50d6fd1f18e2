//! How long work tells its caller where it stands. The library never prints.

use crate::error::{Code, Message, Result, message};

/// A note or a warning. Each face decides how to show it.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Diagnostic {
    pub level: Level,
    pub code: Code,
    pub message: Message,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Level {
    /// It says what was done, or how to read a result.
    Note,
    /// It says why a result may be wrong. No face hides it.
    Warning,
}

impl Diagnostic {
    pub fn note(message: impl Into<Message>) -> Self {
        Self { level: Level::Note, code: Code::Data, message: message.into() }
    }

    pub fn warning(message: impl Into<Message>) -> Self {
        Self { level: Level::Warning, ..Self::note(message) }
    }

    /// The message for a face that shows only text, where a warning begins with `Warning: `.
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
    /// A piece of work begins: `total` things called `unit`, if that is known.
    fn start(&self, _work: &str, _unit: &str, _total: Option<u64>) {}
    /// `done` of them are finished, in all.
    fn reach(&self, _done: u64) {}
    /// The piece of work is over.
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

    /// The message must not begin with "Warning", which the face adds.
    pub fn warn(&self, message: impl Into<Message>) {
        self.tell(Diagnostic::warning(message));
    }
}

/// Ignores everything.
pub struct Silent;

impl Progress for Silent {}
