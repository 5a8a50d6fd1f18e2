//! Turns keywords into the options of a verb.

use std::ffi::OsString;

use clap::{Args, FromArgMatches};
use regex::{Captures, Regex};

use super::definitions::{self, Arity, Keyword};
use crate::api::parameters::{Arguments, Group};
use crate::error::{Error, Result};
use crate::source::{Data, Options};

/// The value of a keyword.
#[derive(Debug, Clone)]
pub enum Given {
    Flag(bool),
    /// One value or a list, each as it would be typed after a flag.
    Texts(Vec<String>),
    Data(Data),
}

/// The keywords of one call. Each set of options takes its own, and none may be left over.
#[derive(Debug, Clone, Default)]
pub struct Keywords(pub Vec<(String, Given)>);

impl Keywords {
    fn take(&mut self, name: &str) -> Option<Given> {
        let index = self.0.iter().position(|given| given.0 == name)?;
        Some(self.0.remove(index).1)
    }

    /// What would be typed after the keyword's flag, or `None` if the flag would be left out.
    fn texts(&mut self, keyword: &Keyword) -> Result<Option<Vec<String>>> {
        let Keyword { name, arity, value, .. } = keyword;
        let refuse =
            |what: &str, fix: &str| Err(Error::usage(format!("‹{name}› cannot be {what}")).with_fix(fix));
        let texts = match (self.take(name), arity) {
            (None, _) => return Ok(None),
            (Some(Given::Flag(is_on)), Arity::Flag) => return Ok(is_on.then(Vec::new)),
            (Some(_), Arity::Flag) => return refuse("given a value", "give True or False"),
            (Some(Given::Texts(texts)), _) => texts,
            (Some(Given::Flag(_)), _) => return refuse("True or False", "give a value, or leave it out"),
            (Some(Given::Data(_)), _) => return refuse("a table", "give a value, or leave it out"),
        };
        let is_column_list = *arity == Arity::One && value.contains(',');
        match texts.len() {
            0 if is_column_list && value.contains("none") => Ok(Some(vec!["none".to_owned()])),
            0 if ["if", "set", "ignore"].contains(&name.as_str()) => Ok(None),
            // Taken as no condition at all, an empty list would ask another question.
            0 => refuse("empty", "give a value, or leave it out"),
            _ if is_column_list => Ok(Some(vec![texts.join(",")])),
            2.. if *arity == Arity::One => refuse("a list", "give one value"),
            _ => Ok(Some(texts)),
        }
    }

    pub(super) fn data(&mut self, name: &str) -> Result<Option<Data>> {
        match self.take(name) {
            None => Ok(None),
            Some(Given::Data(data)) => Ok(Some(data)),
            Some(_) => {
                Err(Error::usage(format!("‹{name}› is not a source")).with_fix("give a table or a path"))
            }
        }
    }

    /// Takes the values of some parameters. Events are left for [`Self::data`].
    pub(super) fn arguments(&mut self, groups: &'static [Group]) -> Result<Arguments> {
        let mut arguments = Arguments::new(groups);
        let keywords = arguments.parameters().map(Keyword::of_parameter);
        for keyword in keywords.filter(|keyword| keyword.arity != Arity::Source) {
            if let Some(texts) = self.texts(&keyword)? {
                arguments.set(&keyword.name, texts)?;
            }
        }
        Ok(arguments)
    }

    /// Takes the options of reading. They go through the parser of their flags, so both accept the same.
    pub(super) fn reading<Flags: Args + FromArgMatches + Into<Options>>(&mut self) -> Result<Options> {
        let mut words = Vec::new();
        let mut sequence_table = None;
        for keyword in definitions::of_flags::<Flags>() {
            let value: Option<OsString> = match keyword.arity {
                Arity::Source => match self.data(&keyword.name)? {
                    None => continue,
                    Some(Data::Path(path)) => Some(path.into()),
                    Some(Data::Table(table)) => Some(sequence_table.insert(table).name().into()),
                },
                _ => match self.texts(&keyword)? {
                    None => continue,
                    Some(mut texts) => texts.pop().map(Into::into),
                },
            };
            let mut word = OsString::from(format!("--{}", keyword.name.replace('_', "-")));
            word.extend(value.into_iter().flat_map(|value| ["=".into(), value]));
            words.push(word);
        }
        let matches = definitions::command::<Flags>().try_get_matches_from(words);
        let flags = matches.and_then(|matches| Flags::from_arg_matches(&matches));
        Ok(Options { sequence_table, ..flags.map_err(|error| with_keywords(&error))?.into() })
    }

    /// The first keyword that is given and on, but for this one.
    pub(super) fn first_but(&self, allowed: &str) -> Option<&str> {
        let is_on = |given: &&(String, Given)| given.0 != allowed && !matches!(given.1, Given::Flag(false));
        self.0.iter().find(is_on).map(|given| given.0.as_str())
    }

    /// Refuses what no set of options has taken.
    pub(super) fn finish(self) -> Result<()> {
        self.0.first().map_or(Ok(()), |(name, _)| {
            Err(Error::usage(format!("there is no option ‹{name}› here")).with_fix("leave it out"))
        })
    }
}

/// The parser's complaint, with options in the place of flags.
fn with_keywords(error: &clap::Error) -> Error {
    let text = error.to_string();
    let complaint = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
    let complaint = complaint.split_whitespace().collect::<Vec<_>>().join(" ");
    let flag = Regex::new("'?--([a-z-]+)(?: <[^>]*>)?'?").expect("the pattern is well formed");
    Error::usage(
        flag.replace_all(&complaint, |found: &Captures| format!("‹{}›", found[1].replace('-', "_")))
            .into_owned(),
    )
}
