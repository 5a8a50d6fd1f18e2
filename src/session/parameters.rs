//! The options of a verb, described once for every interface.

use std::str::FromStr;

use jiff::tz::TimeZone;
use portent_core::calendar::{Calendar, Duration};
use portent_core::event::{Clock, Time};
use portent_core::model::Model;
use portent_core::nearest::unknown;
use portent_read::{ClockText, Data};

use crate::error::{Code, Error, Message, Result, message};

/// What a parameter takes.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Takes {
    /// No value: the option is on or off.
    Flag,
    /// One value, called this in the help.
    One(&'static str),
    /// Any number of values.
    Many(&'static str),
    /// One of these names, each with its meaning.
    Choice(&'static str, Choices),
    /// Any number of values, each of which follows a flag of its own, so that a positional argument may come next.
    Each(&'static str),
    /// A path, or a table in memory.
    Source,
    /// Any number of paths or tables in memory.
    Sources(&'static str),
    /// The source of the events that come with a question.
    Events,
}

impl Takes {
    pub fn is_source(self) -> bool {
        matches!(self, Self::Source | Self::Sources(_) | Self::Events)
    }
}

pub(crate) type Choices = &'static [(&'static str, &'static str)];

/// One option. Its flag is its name with dashes.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Parameter {
    pub name: &'static str,
    pub takes: Takes,
    /// A one-line summary, perhaps followed by an empty line and more text.
    pub help: &'static str,
    pub default: Option<&'static str>,
    /// The parameter cannot be given with any of these.
    pub conflicts: &'static [&'static str],
    /// The parameter does nothing without one of these.
    pub needs: &'static [&'static str],
    /// Whether the command line takes its values with no flag before them.
    pub is_positional: bool,
}

/// Parameters that the help lists together.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Group {
    pub heading: Option<&'static str>,
    pub parameters: &'static [Parameter],
}

pub(crate) const fn flag(name: &'static str) -> Parameter {
    Parameter::new(name, Takes::Flag)
}

pub(crate) const fn one(name: &'static str, value: &'static str) -> Parameter {
    Parameter::new(name, Takes::One(value))
}

pub(crate) const fn many(name: &'static str, value: &'static str) -> Parameter {
    Parameter::new(name, Takes::Many(value))
}

pub(crate) const fn choice(name: &'static str, value: &'static str, choices: Choices) -> Parameter {
    Parameter::new(name, Takes::Choice(value, choices))
}

impl Parameter {
    pub const fn new(name: &'static str, takes: Takes) -> Self {
        Self { name, takes, help: "", default: None, conflicts: &[], needs: &[], is_positional: false }
    }

    pub const fn help(self, help: &'static str) -> Self {
        Self { help, ..self }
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

    pub const fn positional(self) -> Self {
        Self { is_positional: true, ..self }
    }

    /// Whether the parameter takes the events that its verb reads.
    pub fn takes_events(&self) -> bool {
        matches!((self.takes, self.is_positional), (Takes::Events, _) | (Takes::Sources(_), true))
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

/// The value of an option, as an interface hands it over.
#[derive(Debug, Clone)]
pub enum Given {
    /// Whether a flag is on.
    Flag(bool),
    /// One value or a list, each as it would be typed after a flag.
    Texts(Vec<String>),
    /// Paths, or tables in memory.
    Sources(Vec<Data>),
}

/// The values given for some parameters.
#[derive(Debug, Clone)]
pub(crate) struct Arguments {
    parameters: Vec<&'static Parameter>,
    /// A flag that is off has no entry.
    given: Vec<(&'static Parameter, Given)>,
    /// The zone of times that are typed without one, and of those that are shown.
    pub zone: TimeZone,
}

impl Arguments {
    pub fn new(groups: &[Group]) -> Self {
        let parameters = groups.iter().flat_map(|group| group.parameters).collect();
        Self { parameters, given: Vec::new(), zone: TimeZone::UTC }
    }

    pub fn in_zone(self, zone: TimeZone) -> Self {
        Self { zone, ..self }
    }

    pub fn parameters(&self) -> impl Iterator<Item = &'static Parameter> + use<> {
        self.parameters.clone().into_iter()
    }

    /// What the parameter of this name takes, if there is one.
    pub fn takes(&self, name: &str) -> Option<Takes> {
        self.find(name).map(|parameter| parameter.takes)
    }

    fn find(&self, name: &str) -> Option<&'static Parameter> {
        self.parameters.iter().copied().find(|parameter| parameter.name == name)
    }

    /// The parameter that a caller named.
    pub fn parameter(&self, name: &str) -> Result<&'static Parameter> {
        let names = self.parameters.iter().map(|own| own.name);
        self.find(name).ok_or_else(|| unknown("option", name, names).with_code(Code::Usage).into())
    }

    /// Gives a parameter a value, in place of any before. Text for a source is its path, and a list of columns is
    /// joined with commas.
    pub fn give(&mut self, name: &str, value: Given) -> Result<()> {
        let parameter = self.parameter(name)?;
        let refuse = |what: &str, wanted: &str| Err(invalid(name, what, &format!("give {wanted}")));
        let value = match (parameter.takes, value) {
            (Takes::Flag, flag @ Given::Flag(_)) => flag,
            (Takes::Flag, _) => return refuse("given a value", "True or False"),
            (_, Given::Flag(_)) => return refuse("True or False", "a value, or leave it out"),
            (takes, Given::Sources(all)) => match (takes, all.len()) {
                _ if !takes.is_source() => return refuse("a table", "a value, or leave it out"),
                (_, 0) => return refuse("empty", "a table or a path"),
                (_, 1) | (Takes::Sources(_), _) => Given::Sources(all),
                _ => return refuse("a list", "a table or a path"),
            },
            (takes, Given::Texts(texts)) => match (takes, &texts[..]) {
                _ if takes.is_source() => {
                    let paths = texts.iter().map(|path| Data::Path(path.into()));
                    return self.give(name, Given::Sources(paths.collect()));
                }
                (Takes::One(shape), []) if shape.contains(',') && shape.contains("none") => {
                    Given::Texts(vec!["none".to_owned()])
                }
                (_, []) if ["if", "set", "ignore", "where", "show"].contains(&name) => {
                    return self.unset(name);
                }
                // An empty list is refused, since treating it as no filter would answer a different question.
                (_, []) => return refuse("empty", "a value, or leave it out"),
                (Takes::One(shape), _) if shape.contains(',') => Given::Texts(vec![texts.join(",")]),
                (Takes::One(_) | Takes::Choice(..), [_, _, ..]) => return refuse("a list", "one value"),
                (Takes::Choice(_, choices), [text]) if position(choices, text).is_none() => {
                    let names: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
                    return refuse(&format!("{text:?}"), &names.join(" or "));
                }
                _ => Given::Texts(texts),
            },
        };
        self.unset(name)?;
        if !matches!(value, Given::Flag(false)) {
            self.given.push((parameter, value));
        }
        Ok(())
    }

    /// Gives each parameter its value, and checks the whole.
    pub fn with_all(mut self, values: Vec<(String, Given)>) -> Result<Self> {
        for (name, value) in values {
            self.give(&name, value)?;
        }
        self.check().map(|()| self)
    }

    /// Gives a parameter these values. With none, a flag is switched on and any other parameter is unset.
    pub fn set(&mut self, name: &str, values: impl IntoIterator<Item = impl Into<String>>) -> Result<()> {
        let texts: Vec<String> = values.into_iter().map(Into::into).collect();
        match self.parameter(name)?.takes {
            _ if !texts.is_empty() => self.give(name, Given::Texts(texts)),
            Takes::Flag => self.give(name, Given::Flag(true)),
            _ => self.unset(name),
        }
    }

    pub fn switch_on(&mut self, name: &str) -> Result<()> {
        self.give(name, Given::Flag(true))
    }

    pub fn unset(&mut self, name: &str) -> Result<()> {
        self.parameter(name)?;
        self.given.retain(|given| given.0.name != name);
        Ok(())
    }

    /// Records that a parameter's events were given in memory, and so lie outside these arguments.
    pub fn give_events(&mut self, name: &str) -> Result<()> {
        self.unset(name)?;
        self.given.push((self.parameter(name)?, Given::Sources(Vec::new())));
        Ok(())
    }

    /// Refuses options that contradict each other, or that would do nothing.
    pub fn check(&self) -> Result<()> {
        for (Parameter { name, conflicts, needs, .. }, _) in &self.given {
            if let Some(other) = conflicts.iter().find(|other| self.has(other)) {
                let message = message!("‹{name}› cannot be used with ‹{other}›", name, other);
                return Err(Error::usage(message).with_fix("leave one out"));
            }
            // A saved question may supply what is needed. The check is made again once it has.
            if !needs.is_empty() && !needs.iter().any(|other| self.has(other)) && !self.has("question") {
                return Err(Error::usage(does_nothing(name, needs)).with_fix("add that, or leave it out"));
            }
        }
        Ok(())
    }

    fn get(&self, name: &str) -> Option<&Given> {
        self.given.iter().find(|given| given.0.name == name).map(|given| &given.1)
    }

    /// The options that were given as flags or texts, each with its texts.
    pub fn typed(&self) -> impl Iterator<Item = (&'static str, &[String])> {
        let is_typed = |given: &&(_, Given)| !matches!(given.1, Given::Sources(_));
        self.given.iter().filter(is_typed).map(|given| (given.0.name, self.texts(given.0.name)))
    }

    /// Whether a parameter may not be given beside those that are.
    pub fn excludes(&self, parameter: &Parameter) -> bool {
        let clashes = |own: &Parameter| {
            own.conflicts.contains(&parameter.name) || parameter.conflicts.contains(&own.name)
        };
        self.given.iter().any(|given| clashes(given.0))
    }

    /// Whether the parameter was given, or for a flag whether it is on.
    pub fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    pub fn texts(&self, name: &str) -> &[String] {
        if let Some(Given::Texts(texts)) = self.get(name) { texts } else { &[] }
    }

    pub fn sources(&self, name: &str) -> &[Data] {
        if let Some(Given::Sources(sources)) = self.get(name) { sources } else { &[] }
    }

    /// The value given, or else the default.
    pub fn text(&self, name: &str) -> Option<&str> {
        self.texts(name).first().map(String::as_str).or_else(|| self.find(name)?.default)
    }

    /// The value as `parse` reads it. Where that fails, it returns the fix.
    pub fn parsed<T, Fix: AsRef<str>>(
        &self,
        name: &str,
        parse: impl Fn(&str) -> std::result::Result<T, Fix>,
    ) -> Result<Option<T>> {
        let parse = |text| parse(text).map_err(|fix| invalid(name, &format!("{text:?}"), fix.as_ref()));
        self.text(name).map(parse).transpose()
    }

    pub fn count<T: FromStr>(&self, name: &str) -> Result<Option<T>> {
        self.parsed(name, |text| text.trim().parse().or(Err("give a whole number, in its range")))
    }

    pub fn number(&self, name: &str) -> Result<Option<f64>> {
        self.parsed(name, |text| text.trim().parse().or(Err("give a number")))
    }

    pub fn duration(&self, name: &str, clock: Clock, calendar: &Calendar) -> Result<Option<Duration>> {
        self.text(name).map(|text| duration(name, text, clock, Some(calendar))).transpose()
    }

    /// The length of a duration that begins at no one time.
    pub fn mean_length(&self, name: &str, clock: Clock, calendar: &Calendar) -> Result<Option<f64>> {
        Ok(self.duration(name, clock, calendar)?.map(|duration| calendar.mean_length(duration)))
    }

    pub fn time(&self, name: &str, clock: Clock) -> Result<Option<Time>> {
        let time = self.text(name).map(|text| clock.parse_moment(text, &self.zone)).transpose();
        Ok(time.map_err(|error| error.in_option(name))?)
    }

    /// A time, or on the calendar a duration before `end`.
    pub fn time_or_ago(&self, name: &str, model: &Model, end: Time) -> Result<Option<Time>> {
        let Model { clock, calendar, .. } = model;
        if *clock == Clock::Plain || self.text(name).is_some_and(|text| clock.parse_duration(text).is_err()) {
            return self.time(name, *clock);
        }
        let ago = self.duration(name, *clock, calendar)?;
        Ok(ago.map(|ago| clock.after(end, calendar.length(end, ago.times(-1)))))
    }

    /// The one of `values` that stands where the chosen name does among the parameter's choices.
    pub fn choice<T: Copy>(&self, name: &str, values: &[T]) -> Option<T> {
        let Takes::Choice(_, choices) = self.takes(name)? else { return None };
        position(choices, self.text(name)?).map(|index| values[index])
    }
}

/// Reads a duration that was given to an option. Without a calendar, working hours are taken on trust.
pub(crate) fn duration(
    option: &str,
    text: &str,
    clock: Clock,
    calendar: Option<&Calendar>,
) -> Result<Duration> {
    match clock.parse_duration(text).map_err(|error| error.in_option(option))? {
        Duration::WorkingHours(_) if calendar.is_some_and(|own| own.hours.is_none()) => {
            let text = message!("‹{option}› is in working hours, but the model has none", option);
            Err(Error::usage(text).with_fix("state them with «train hours='Mon-Fri 09:00-17:00'»"))
        }
        duration => Ok(duration),
    }
}

fn position(choices: Choices, name: &str) -> Option<usize> {
    choices.iter().position(|choice| choice.0.eq_ignore_ascii_case(name))
}

/// The error for a value that an option cannot take.
pub(crate) fn invalid(option: &str, value: &str, fix: &str) -> Error {
    Error::usage(message!("‹{option}› cannot be {value}", option, value)).with_fix(fix.to_owned())
}

pub(crate) fn does_nothing(option: &str, needs: &[&str]) -> Message {
    let needs = Message::join(needs.iter().map(|other| message!("‹{other}›", other)), " or ");
    message!("‹{option}› does nothing without {needs}", option, needs)
}
