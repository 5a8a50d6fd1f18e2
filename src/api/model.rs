//! A trained model, and its predictions.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use portent_core::event::{Event, TypeId, Values};
use portent_core::forecast::next::{self, Options, When};
use portent_core::model::file::{self, ModelFile, Needs};

use super::answer::Remarks;
use super::{Answer, NextOptions, Question, Time, Warning};
use crate::error::{Error, Result};
use crate::output::file::write_whole;
use crate::session::{Session, model_file};

/// A trained model. It needs no store once it is loaded, and threads can share it.
pub struct Model {
    file: Arc<ModelFile>,
    kinds: foldhash::HashMap<String, TypeId>,
    remarks: Remarks,
}

/// What comes next. The candidates' probabilities and `nothing` sum to 1.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Prediction {
    /// Every type that the model tells apart, likeliest first.
    pub candidates: Vec<Candidate>,
    /// The chance that the sequence is over, or that it stays quiet [so long](NextOptions::within).
    pub nothing: f64,
    /// How many events of the history have a type that the model has not learned. Only their
    /// times count.
    pub unknown_events: usize,
    /// The attributes that the model reads, and that were not [given](NextOptions::attribute). It answers without
    /// them, so a chance may be far from what it would say with them.
    pub missing_attributes: Vec<String>,
}

/// One type that may come next.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Candidate {
    /// The type's name. Past `max_types` types, the rarest are pooled as `(other)`.
    pub name: String,
    /// The chance that the very next event is of this type.
    pub probability: f64,
    /// How long from now it takes, given that it is next. `None` if it cannot be.
    pub wait: Option<Wait>,
}

/// The spread of a wait: in seconds on the calendar, and otherwise in the log's own unit.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Wait {
    /// One wait in ten is shorter.
    pub p10: f64,
    /// Half are shorter.
    pub median: f64,
    /// Nine in ten are shorter.
    pub p90: f64,
}

impl Model {
    pub(super) fn new(file: Arc<ModelFile>, remarks: Remarks) -> Self {
        let kinds = file.model.vocabulary.types().iter().map(|kind| (kind.name.clone(), kind.id)).collect();
        Self { file, kinds, remarks }
    }

    /// Reads a file that [`save`](Self::save) or `portent export` wrote.
    ///
    /// # Errors
    ///
    /// If the file is not a model, is damaged, or was written by a later version.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self::new(Arc::new(model_file::read(path.as_ref(), Needs::All)?), Remarks::default()))
    }

    /// Writes the model as one file that stands alone.
    ///
    /// # Errors
    ///
    /// If the file cannot be written. One that was there is then as it was.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let bytes = file::encode(&self.file.model, self.file.metadata.clone());
        write_whole(path.as_ref(), |sink| sink.write_all(&bytes))
    }

    /// Answers a question about the [events](Question::events) that come with it.
    ///
    /// # Errors
    ///
    /// If an option is wrong, or the question needs the store's log.
    pub fn ask(&self, question: &Question) -> Result<Answer> {
        question.ask(&Session::of_model(self.file.clone()), Some(self.file.model.clock))
    }

    /// For people to read: what came up in training or loading, such as late events or a damaged
    /// checkpoint.
    pub fn notes(&self) -> &[String] {
        &self.remarks.notes
    }

    /// Those of the notes that say why the model may be wrong.
    pub fn warnings(&self) -> &[Warning] {
        &self.remarks.warnings
    }

    /// What comes next after one sequence's history of `(time, type)`, and when. The history may
    /// be in any order of time; ties keep the order given. The [crate's example](crate) uses this.
    ///
    /// It is an error if the history has no event by the time asked about, or if a time is not on
    /// the clock of the log that was learned.
    pub fn next(&self, history: &[(Time, impl AsRef<str>)], options: &NextOptions) -> Result<Prediction> {
        let model = &self.file.model;
        if options.within.is_some_and(|within| within.is_nan() || within < 0.0) {
            return Err(Error::usage("‹within› is not a duration").with_fix("give zero or more"));
        }
        let at = options.at.map(|at| at.on(model.clock)).transpose()?;
        let values = self.values(options)?;
        let mut past = Vec::with_capacity(history.len());
        for (time, name) in history {
            let kind = self.kinds.get(name.as_ref()).copied().unwrap_or(TypeId::UNKNOWN);
            past.push(Event { values, ..Event::new(time.on(model.clock)?, kind) });
        }
        past.retain(|event| at.is_none_or(|at| event.time <= at));
        past.sort_by_key(|event| event.time);
        let Some(last) = past.last() else {
            return Err(Error::data("the history has no event by the time asked about")
                .with_fix("give it at least one event, or ask at a later time"));
        };
        let silence = model.clock.between(last.time, at.unwrap_or(last.time));
        let asked = Options { top: 0, when: options.within.map_or(When::Ever, When::Within) };

        let unknown_events = past.iter().filter(|event| event.kind == TypeId::UNKNOWN).count();
        let missing = model.attributes.used.iter().zip(values).filter(|&(_, code)| code == 0);
        let missing_attributes = missing.map(|(attribute, _)| attribute.name.clone()).collect();
        let mut prediction =
            Prediction { candidates: Vec::new(), nothing: 0.0, unknown_events, missing_attributes };
        for found in next::after(model, &past, silence, asked)? {
            match found.class {
                None => prediction.nothing = found.probability,
                Some(class) => prediction.candidates.push(Candidate {
                    name: model.vocabulary.names()[class].clone(),
                    probability: found.probability,
                    wait: found.waits.map(|[p10, median, p90]| Wait { p10, median, p90 }),
                }),
            }
        }
        Ok(prediction)
    }

    /// The model's codes for the attributes that were given. One that training left out has no effect.
    fn values(&self, options: &NextOptions) -> Result<Values> {
        let mut values = Values::default();
        for (name, value) in options.attributes.iter().filter(|(_, value)| !value.is_empty()) {
            if let Some((index, code)) = self.file.model.attributes.encode(name, value)? {
                values[index] = code;
            }
        }
        Ok(values)
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model").field("events", &self.file.model.events).finish_non_exhaustive()
    }
}
