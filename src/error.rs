//! The one error type.

use std::fmt;

pub use portent_core::error::Code;
use portent_core::error::Error as CoreError;
pub(crate) use portent_core::error::{Mention, Message, Part, message};

/// A result whose error is [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong, why, and what to do next.
// The core's type is wrapped so that it stays out of the public API, and so that SQLite's errors convert to this one.
#[derive(Debug)]
pub struct Error {
    core: CoreError,
    plain_fix: Option<String>,
}

impl Error {
    pub(crate) fn new(code: Code, message: impl Into<Message>) -> Self {
        CoreError::new(code, message).into()
    }

    pub(crate) fn data(message: impl Into<Message>) -> Self {
        Self::new(Code::Data, message)
    }

    pub(crate) fn usage(message: impl Into<Message>) -> Self {
        Self::new(Code::Usage, message)
    }

    pub(crate) fn with_fix(self, fix: impl Into<Message>) -> Self {
        self.core.with_fix(fix).into()
    }

    /// Keeps the error that led to this one.
    pub(crate) fn because(self, cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        self.core.because(cause).into()
    }

    /// Replaces each option that the message and the fix name.
    pub(crate) fn map_options(self, replace: impl Fn(Mention) -> Part) -> Self {
        self.core.map_options(replace).into()
    }

    /// The error with its structured messages, which each interface spells in its own way.
    pub(crate) fn core(&self) -> &CoreError {
        &self.core
    }

    /// What kind of error this is.
    pub fn code(&self) -> Code {
        self.core.code()
    }

    /// What to do next, where that is known.
    pub fn fix(&self) -> Option<&str> {
        self.plain_fix.as_deref()
    }
}

#[doc(hidden)]
impl From<CoreError> for Error {
    fn from(core: CoreError) -> Self {
        Self { plain_fix: core.fix().map(Message::plain), core }
    }
}

#[doc(hidden)]
impl From<Error> for CoreError {
    fn from(error: Error) -> Self {
        error.core
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.core.fmt(f)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.core.source()
    }
}
