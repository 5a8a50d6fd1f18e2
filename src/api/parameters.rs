//! The options of a question or of training, described once for every face.

use std::str::FromStr;

use jiff::tz::TimeZone;
use portent_core::query::Nearest;

use crate::error::{Error, Result};
use crate::log::{Clock, ClockText, Time};

/// What a parameter takes.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Takes {
    /// Nothing: it is on or off.
    Flag,
    /// One value, called this in the help.
    One(&'static str),
    /// Any number of values.
    Many(&'static str),
    /// One of these names, each with its meaning.
    Choice(&'static str, Choices),
    /// A log of events. Each face has its own way to give one.
    Events,
}

pub(crate) type Choices = &'static [(&'static str, &'static str)];

/// One option. Its flag is its name with dashes.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Parameter {
    pub name: &'static str,
    pub takes: Takes,
    pub help: &'static str,
    pub default: Option<&'static str>,
    /// It cannot be given with any of these.
    pub conflicts: &'static [&'static str],
    /// It does nothing without one of these.
    pub needs: &'static [&'static str],
}

/// Parameters that the help lists together.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Group {
    pub heading: Option<&'static str>,
    pub parameters: &'static [Parameter],
}

impl Parameter {
    pub const fn new(name: &'static str, takes: Takes, help: &'static str) -> Self {
        Self { name, takes, help, default: None, conflicts: &[], needs: &[] }
    }

    pub const fn default(self, value: &'static str) -> Self {
        Self { default: Some(value), ..self }
    }

    pub const fn conflicts(self, conflicts: &'static [&'static str]) -> Self {
        Self { conflicts, ..self }
    }

    pub const fn needs(self, needs: &'static [&'static str]) -> Self {
        Self { needs, ..self }
    }
}

impl Group {
    pub const fn of(parameters: &'static [Parameter]) -> Self {
        Self { heading: None, parameters }
    }

    pub const fn under(heading: &'static str, parameters: &'static [Parameter]) -> Self {
        Self { heading: Some(heading), parameters }
    }
}

/// The values given for some parameters, as text. A flag that is on has none.
#[derive(Debug, Clone)]
pub(crate) struct Arguments {
    groups: &'static [Group],
    given: Vec<(&'static Parameter, Vec<String>)>,
    /// The zone of times that are typed without one, and of those that are shown.
    pub zone: TimeZone,
}

impl Arguments {
    pub fn new(groups: &'static [Group]) -> Self {
        Self { groups, given: Vec::new(), zone: TimeZone::UTC }
    }

    pub fn in_zone(self, zone: TimeZone) -> Self {
        Self { zone, ..self }
    }

    pub fn parameters(&self) -> impl Iterator<Item = &'static Parameter> + use<> {
        self.groups.iter().flat_map(|group| group.parameters)
    }

    /// The parameter that a caller named.
    pub fn parameter(&self, name: &str) -> Result<&'static Parameter> {
        self.parameters().find(|parameter| parameter.name == name).ok_or_else(|| {
            let mut nearest = Nearest::new(name);
            self.parameters().for_each(|parameter| nearest.offer(parameter.name));
            nearest.error("option").into()
        })
    }

    /// Gives a parameter these values, in place of any before.
    pub fn set(&mut self, name: &str, values: impl IntoIterator<Item = impl Into<String>>) -> Result<()> {
        let parameter = self.parameter(name)?;
        let values: Vec<String> = values.into_iter().map(Into::into).collect();
        let wanted = match parameter.takes {
            Takes::Flag if !values.is_empty() => Some("true or false".to_owned()),
            Takes::Events if !values.is_empty() => Some("events".to_owned()),
            Takes::One(_) | Takes::Choice(..) if values.len() != 1 => Some("one value".to_owned()),
            Takes::Choice(_, choices)
                if !choices.iter().any(|choice| choice.0.eq_ignore_ascii_case(&values[0])) =>
            {
                Some(choices.iter().map(|choice| choice.0).collect::<Vec<_>>().join(" or "))
            }
            _ => None,
        };
        if let Some(wanted) = wanted {
            return Err(Error::usage(format!("‹{name}› cannot be {:?}", values.join(" ")))
                .with_fix(format!("give {wanted}")));
        }
        self.given.retain(|given| given.0.name != name);
        if !(values.is_empty() && matches!(parameter.takes, Takes::Many(_))) {
            self.given.push((parameter, values));
        }
        Ok(())
    }

    pub fn switch_on(&mut self, name: &str) -> Result<()> {
        self.set(name, [""; 0])
    }

    /// Refuses options that contradict each other, or that would do nothing.
    pub fn check(&self) -> Result<()> {
        for (Parameter { name, conflicts, needs, .. }, _) in &self.given {
            if let Some(other) = conflicts.iter().find(|other| self.has(other)) {
                return Err(
                    Error::usage(format!("‹{name}› cannot be used with ‹{other}›")).with_fix("leave one out")
                );
            }
            if !needs.is_empty() && !needs.iter().any(|other| self.has(other)) {
                let needs = needs.join("› or ‹");
                return Err(Error::usage(format!("‹{name}› does nothing without ‹{needs}›"))
                    .with_fix("add that, or leave it out"));
            }
        }
        Ok(())
    }

    /// Whether it was given, or for a flag whether it is on.
    pub fn has(&self, name: &str) -> bool {
        self.given.iter().any(|given| given.0.name == name)
    }

    pub fn texts(&self, name: &str) -> &[String] {
        self.given.iter().find(|given| given.0.name == name).map_or(&[], |given| &given.1)
    }

    /// The value given, or else the default.
    pub fn text(&self, name: &str) -> Option<&str> {
        let default = || self.parameters().find(|parameter| parameter.name == name)?.default;
        self.texts(name).first().map(String::as_str).or_else(default)
    }

    fn parsed<T>(&self, name: &str, parse: impl Fn(&str) -> Result<T>) -> Result<Option<T>> {
        self.text(name).map(parse).transpose()
    }

    fn number_of<T: FromStr>(&self, name: &str, wanted: &str) -> Result<Option<T>> {
        self.parsed(name, |text| {
            text.trim()
                .parse()
                .map_err(|_| Error::usage(format!("‹{name}› cannot be {text:?}")).with_fix(wanted))
        })
    }

    pub fn count<T: FromStr>(&self, name: &str) -> Result<Option<T>> {
        self.number_of(name, "give a whole number, in its range")
    }

    pub fn number(&self, name: &str) -> Result<Option<f64>> {
        self.number_of(name, "give a number")
    }

    pub fn duration(&self, name: &str, clock: Clock) -> Result<Option<f64>> {
        self.parsed(name, |text| clock.parse_duration(text).map_err(|error| error.in_option(name)))
    }

    pub fn time(&self, name: &str, clock: Clock) -> Result<Option<Time>> {
        self.parsed(name, |text| clock.parse_moment(text, &self.zone).map_err(|error| error.in_option(name)))
    }

    /// A time, or on the calendar a duration before `end`.
    pub fn time_or_ago(&self, name: &str, clock: Clock, end: Time) -> Result<Option<Time>> {
        match self.duration(name, clock) {
            Ok(Some(duration)) if clock == Clock::Calendar => Ok(Some(clock.after(end, -duration))),
            _ => self.time(name, clock),
        }
    }

    /// The one of `values` that stands where the chosen name does among the parameter's choices.
    pub fn choice<T: Copy>(&self, name: &str, values: &[T]) -> Option<T> {
        let Takes::Choice(_, choices) = self.parameter(name).ok()?.takes else { return None };
        let chosen = self.text(name)?;
        choices.iter().position(|choice| choice.0.eq_ignore_ascii_case(chosen)).map(|index| values[index])
    }
}
