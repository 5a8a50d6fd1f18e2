//! Suggests the known names that are most like one that a user gave.

use crate::error::{Code, Error};

/// How many names an error offers.
const OFFERED: usize = 3;

/// The error for a `noun` whose name is not among the known ones. It offers the nearest of them.
pub fn unknown<'a>(noun: &str, name: &str, known: impl Iterator<Item = &'a str>) -> Error {
    let mut nearest = Nearest::new(name);
    for known in known {
        nearest.offer(known);
    }
    nearest.error(noun)
}

/// Keeps the names most like one that was asked for.
pub(crate) struct Nearest<'a> {
    asked: &'a str,
    lowercase: String,
    best: Vec<(f64, String)>,
}

impl<'a> Nearest<'a> {
    pub fn new(asked: &'a str) -> Self {
        Self { asked, lowercase: asked.to_lowercase(), best: Vec::new() }
    }

    pub fn offer(&mut self, name: &str) {
        let likeness = strsim::jaro_winkler(&self.lowercase, &name.to_lowercase());
        let place = self.best.partition_point(|(better, _)| *better >= likeness);
        if place < OFFERED {
            self.best.insert(place, (likeness, name.to_owned()));
            self.best.truncate(OFFERED);
        }
    }

    /// Says that there is no such `noun`.
    pub fn error(self, noun: &str) -> Error {
        let names: Vec<String> = self.best.iter().map(|(_, name)| format!("{name:?}")).collect();
        Error::new(Code::NotFound, format!("there is no {noun} named {:?}", self.asked))
            .with_fix(format!("the nearest names are {}", names.join(", ")))
    }
}
