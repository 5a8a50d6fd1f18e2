//! The one error type.

use std::fmt;

use portent_core::error::Error as CoreError;
pub(crate) use portent_core::error::Kind;

/// A result whose error is [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong, why, and what to do next.
// The core's own type is wrapped, so that it stays out of the public API.
#[derive(Debug)]
pub struct Error(CoreError);

impl Error {
    /// Bad data or state.
    pub(crate) fn data(message: impl Into<String>) -> Self {
        Self(CoreError::data(message))
    }

    /// A bad call.
    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self(CoreError::usage(message))
    }

    /// Says what to do next.
    pub(crate) fn with_fix(self, fix: impl Into<String>) -> Self {
        Self(self.0.with_fix(fix))
    }

    /// Keeps the error that led to this one.
    pub(crate) fn because(self, cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self(self.0.because(cause))
    }

    /// Says which option held the value that it is about.
    pub(crate) fn in_option(self, option: &str) -> Self {
        let error = Self::usage(format!("‹{option}›: {self}"));
        self.fix().into_iter().fold(error, Self::with_fix)
    }

    /// Rewrites the message and the fix.
    pub(crate) fn map_text(self, rewrite: impl Fn(&str) -> String) -> Self {
        Self(self.0.map_text(rewrite))
    }

    /// The message, followed by its causes.
    pub(crate) fn with_causes(&self) -> String {
        let mut message = self.to_string();
        for cause in std::iter::successors(std::error::Error::source(self), |&cause| cause.source()) {
            let cause = cause.to_string();
            // Many errors repeat their own cause.
            if !message.contains(&cause) {
                message = format!("{message}: {cause}");
            }
        }
        message
    }

    /// Spells the options that it names, as a face does just before it hands an error over.
    pub(crate) fn spelled(self, spelling: crate::spelling::Spelling) -> Self {
        self.map_text(|text| spelling.apply(text))
    }

    pub(crate) fn kind(&self) -> Kind {
        self.0.kind()
    }

    /// What to do next, where that is known.
    pub fn fix(&self) -> Option<&str> {
        self.0.fix()
    }
}

#[doc(hidden)]
impl From<CoreError> for Error {
    fn from(error: CoreError) -> Self {
        Self(error)
    }
}

#[doc(hidden)]
impl From<Error> for CoreError {
    fn from(error: Error) -> Self {
        error.0
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source()
    }
}
