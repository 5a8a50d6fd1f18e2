//! The error type, and the messages that errors, notes and warnings are made of.

mod message;

use std::fmt;

pub use message::{Insert, Mention, Message, Part};

pub use crate::message;

pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong, why, and what to do next.
#[derive(Debug)]
pub struct Error {
    code: Code,
    message: Message,
    fix: Option<Message>,
    cause: Option<Box<dyn std::error::Error + Send + Sync>>,
}

/// What an error or a warning is about, for a program that acts on it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Code {
    /// The call is wrong, as with an unknown option or a value out of range.
    Usage,
    /// The data cannot be read, or cannot give a sound answer.
    Data,
    /// A store, model, file, sequence or type of that name does not exist.
    NotFound,
    /// Another process is writing to the store. The same call may succeed later.
    Busy,
    /// The caller stopped the work.
    Interrupted,
    /// The model is out of date with its store.
    Stale,
}

impl Code {
    /// The name in snake case, such as `not_found`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Usage => "usage",
            Self::Data => "data",
            Self::NotFound => "not_found",
            Self::Busy => "busy",
            Self::Interrupted => "interrupted",
            Self::Stale => "stale",
        }
    }
}

impl Error {
    pub fn new(code: Code, message: impl Into<Message>) -> Self {
        Self { code, message: message.into(), fix: None, cause: None }
    }

    pub fn data(message: impl Into<Message>) -> Self {
        Self::new(Code::Data, message)
    }

    pub fn usage(message: impl Into<Message>) -> Self {
        Self::new(Code::Usage, message)
    }

    pub fn with_code(self, code: Code) -> Self {
        Self { code, ..self }
    }

    pub fn with_fix(self, fix: impl Into<Message>) -> Self {
        Self { fix: Some(fix.into()), ..self }
    }

    /// Keeps the error that led to this one.
    pub fn because(self, cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self { cause: Some(cause.into()), ..self }
    }

    /// Puts the place of the fault, such as a file's name, before the message.
    pub fn at(self, place: impl Into<Message>) -> Self {
        Self { message: Message::join([place.into(), self.message], ": "), ..self }
    }

    /// Makes this an error in the value of an option.
    pub fn in_option(self, option: &str) -> Self {
        self.at(message!("‹{option}›", option)).with_code(Code::Usage)
    }

    /// Replaces each option that the message and the fix name.
    pub fn map_options(self, replace: impl Fn(Mention) -> Part) -> Self {
        let fix = self.fix.map(|fix| fix.map_options(&replace));
        Self { message: self.message.map_options(&replace), fix, ..self }
    }

    pub fn code(&self) -> Code {
        self.code
    }

    pub fn message(&self) -> &Message {
        &self.message
    }

    /// The message, followed by those of its causes.
    pub fn with_causes(&self) -> Message {
        let mut messages = vec![self.message.clone()];
        for cause in std::iter::successors(std::error::Error::source(self), |&cause| cause.source()) {
            let text = cause.to_string();
            // Many libraries' errors repeat their own cause.
            if !messages.iter().any(|message| message.plain().contains(&text)) {
                let own = cause.downcast_ref::<Self>();
                messages.push(own.map_or(Message::text(text), |own| own.message.clone()));
            }
        }
        Message::join(messages, ": ")
    }

    /// What to do next, where that is known.
    pub fn fix(&self) -> Option<&Message> {
        self.fix.as_ref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message.plain())
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.cause.as_deref().map(|cause| cause as _)
    }
}
