//! The value of an option, as a program gives it.

use std::path::{Path, PathBuf};
use std::time::Duration;

use portent_core::event::Clock;
use portent_read::{ClockText, Data};

use super::{Event, Time, event};
use crate::error::{Error, Result, message};
use crate::session::Request;
use crate::session::parameters::Given;

/// The value of an option. It is made from text, a number, a `bool`, a [`Duration`], a [`Time`], a path, an array or
/// vector of text, or a vector of [`Event`]s.
#[derive(Debug, Clone)]
pub struct Argument(Typed);

#[derive(Debug, Clone)]
enum Typed {
    Given(Given),
    Time(Time),
    Events(Vec<Event>),
}

/// Options by name, in the order given.
pub(super) type Options = Vec<(String, Argument)>;

impl Argument {
    /// Gives this value to one of a request's options. `clock` is that of the log, if there is one yet.
    pub(super) fn give(self, name: &str, request: &mut Request, clock: Option<Clock>) -> Result<()> {
        let parameter = request.arguments.parameter(name)?;
        match self.0 {
            Typed::Given(Given::Flag(false)) => request.arguments.unset(name),
            Typed::Given(Given::Texts(texts)) => request.arguments.set(name, texts),
            Typed::Given(given) => request.arguments.give(name, given),
            Typed::Time(time) => {
                let clock = clock.unwrap_or(time.clock);
                request.arguments.set(name, [clock.format_time(time.on(clock)?)])
            }
            Typed::Events(events) => {
                if !parameter.takes_events() {
                    return Err(
                        Error::usage(message!("‹{name}› takes no events", name)).with_fix("give it a value")
                    );
                }
                // A store cannot hold an empty name.
                if parameter.is_positional
                    && let Some(index) = events.iter().position(|event| !event.has_names())
                {
                    let message = format!("the event at index {index} has an empty sequence or type");
                    return Err(Error::data(message).with_fix("give it a name, or leave it out"));
                }
                let clock = clock.or(events.first().map(|event| event.time.clock)).unwrap_or(Clock::Plain);
                request.events = Some(event::log(events, clock)?);
                request.arguments.give_events(name)
            }
        }
    }
}

impl From<Vec<Event>> for Argument {
    fn from(events: Vec<Event>) -> Self {
        Self(Typed::Events(events))
    }
}

impl From<PathBuf> for Argument {
    fn from(path: PathBuf) -> Self {
        Self(Typed::Given(Given::Sources(vec![Data::Path(path)])))
    }
}

impl From<&Path> for Argument {
    fn from(path: &Path) -> Self {
        path.to_owned().into()
    }
}

impl From<bool> for Argument {
    fn from(flag: bool) -> Self {
        Self(Typed::Given(Given::Flag(flag)))
    }
}

impl From<Time> for Argument {
    fn from(time: Time) -> Self {
        Self(Typed::Time(time))
    }
}

impl From<Duration> for Argument {
    fn from(duration: Duration) -> Self {
        format!("{}s", duration.as_secs_f64()).into()
    }
}

impl<T: Into<String>> From<Vec<T>> for Argument {
    fn from(texts: Vec<T>) -> Self {
        Self(Typed::Given(Given::Texts(texts.into_iter().map(Into::into).collect())))
    }
}

impl<T: Into<String>, const N: usize> From<[T; N]> for Argument {
    fn from(texts: [T; N]) -> Self {
        Vec::from(texts).into()
    }
}

macro_rules! as_text {
    ($($kind:ty),*) => {$(
        impl From<$kind> for Argument {
            fn from(value: $kind) -> Self {
                vec![value.to_string()].into()
            }
        }
    )*};
}

as_text!(&str, String, i32, i64, u32, u64, usize, f64);
