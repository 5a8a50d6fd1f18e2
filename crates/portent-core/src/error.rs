//! The core's error type.
//!
//! A message names an option as `‹horizon›` or `‹holdout=0.2›`, and a call as `«train fresh»`. Each
//! face, such as the command line, spells those its own way. Notes do the same.

use std::fmt;

/// A result whose error is [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong, why, and what to do next.
#[derive(Debug)]
pub struct Error {
    kind: Kind,
    message: String,
    fix: Option<String>,
    cause: Option<Box<dyn std::error::Error + Send + Sync>>,
}

/// Whose fault an error is, which decides the exit code.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// Bad data or state.
    Data,
    /// A bad call.
    Usage,
}

impl Error {
    /// Bad data or state.
    pub fn data(message: impl Into<String>) -> Self {
        Self { kind: Kind::Data, message: message.into(), fix: None, cause: None }
    }

    /// A bad call.
    pub fn usage(message: impl Into<String>) -> Self {
        Self { kind: Kind::Usage, ..Self::data(message) }
    }

    /// Says what to do next.
    pub fn with_fix(self, fix: impl Into<String>) -> Self {
        Self { fix: Some(fix.into()), ..self }
    }

    /// Keeps the error that led to this one.
    pub fn because(self, cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self { cause: Some(cause.into()), ..self }
    }

    /// Rewrites the message and the fix.
    pub fn map_text(self, rewrite: impl Fn(&str) -> String) -> Self {
        Self { message: rewrite(&self.message), fix: self.fix.as_deref().map(&rewrite), ..self }
    }

    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// What to do next, where that is known.
    pub fn fix(&self) -> Option<&str> {
        self.fix.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.cause.as_deref().map(|cause| cause as _)
    }
}
