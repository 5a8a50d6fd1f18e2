//! A model, with the store that it came from if it did, and the asking of a question.

use std::path::Path;

use portent_core::model::file::{self, ModelFile, Needs};

use super::summary::summary;
use super::{Data, Keywords, Output, Store};
use crate::api::call::Context;
use crate::api::questions::Definition;
use crate::api::{ingest, model_file};
use crate::error::{Error, Mention, Part, Result};
use crate::progress::{Diagnostic, Progress};
use crate::source::{HistoryOptions, Options, Recipe, zone_of};
use crate::store;

/// A trained model. It never changes, and threads can share it.
pub struct Model {
    pub(super) file: ModelFile,
    /// The store that holds its log, and the state of the model there when this one was taken.
    origin: Option<(Store, String)>,
    /// How it did on held-out events, if it was tested.
    pub(super) verdict: Option<String>,
}

impl Model {
    /// From the bytes of a model file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Ok(Self { file: file::decode(bytes, "the data")?, origin: None, verdict: None })
    }

    pub fn load(path: &Path) -> Result<Self> {
        Ok(Self { file: model_file::read(path, Needs::All)?, origin: None, verdict: None })
    }

    pub(super) fn of(
        handle: &Store,
        store: &store::Store,
        model: portent_core::model::Model,
    ) -> Result<Self> {
        let origin = state(store, &handle.model)?.map(|state| (handle.clone(), state));
        Ok(Self { file: model_file::of(store, model)?, origin, verdict: None })
    }

    /// The file that `export` writes.
    pub fn to_bytes(&self) -> Vec<u8> {
        file::encode(&self.file.model, self.file.metadata.clone())
    }

    /// What it is, as headings with a text each.
    pub fn summary(&self) -> Result<Vec<(&'static str, String)>> {
        let mut lines = summary(&self.file.model, model_file::recipe(&self.file)?.as_ref());
        lines.extend(self.verdict.clone().map(|verdict| ("Test", verdict)));
        Ok(lines)
    }

    /// The store that holds its log, as long as the model there is still this one.
    pub fn store(&self) -> Result<&Store> {
        let Some((handle, taken)) = &self.origin else {
            return Err(Error::usage("this needs the log, which a model file does not hold")
                .with_fix("ask the model that «fit» returned, or a store"));
        };
        if state(&store::Store::open(&handle.path)?, &handle.model)?.as_ref() != Some(taken) {
            return Err(Error::data("the store's model has changed since this one was taken from it")
                .with_fix("ask the store, or take its model again with «model»"));
        }
        Ok(handle)
    }

    /// Answers about the events that come with the question, or else about the log that it learned.
    pub fn ask(&self, question: &str, keywords: Keywords, progress: &dyn Progress) -> Result<Output> {
        let has_events = keywords.0.iter().any(|given| Some(&*given.0) == events_option(question));
        match self.store() {
            Ok(store) => store.ask(question, keywords, progress),
            Err(error) if self.origin.is_some() && !has_events => Err(error),
            Err(_) => {
                let context = Context { model: &self.file.model, store: None, progress };
                ask(context, model_file::recipe(&self.file)?, question, keywords)
            }
        }
    }
}

fn events_option(question: &str) -> Option<&'static str> {
    Definition::named(question).ok()?.events_option()
}

/// A text that changes whenever a store's model does.
fn state(store: &store::Store, name: &str) -> Result<Option<String>> {
    let model = store.models()?.into_iter().find(|model| model.name == name);
    Ok(model.map(|model| format!("{} {} {:?}", model.written_at, model.settings, model.status)))
}

/// `recipe` is how the model's log was read.
pub(super) fn ask(
    context: Context,
    recipe: Option<Recipe>,
    question: &str,
    mut keywords: Keywords,
) -> Result<Output> {
    let question = Definition::named(question)?;
    let arguments = keywords.arguments(question.parameters)?;
    let mut zone = zone_of(recipe.as_ref());
    let mut events = None;
    if let Some(option) = question.events_option() {
        let data = keywords.data(option)?;
        // The zone is also that of the times in the question.
        if let (None, Some(name)) = (&data, keywords.first_but("timezone")) {
            return Err(Error::usage(format!("‹{name}› does nothing without ‹{option}›"))
                .with_fix("add that, or leave it out"));
        }
        let options = match option {
            "history" => keywords.reading::<HistoryOptions>()?,
            _ => keywords.reading::<Options>()?,
        };
        zone = options.times.timezone.clone().unwrap_or(zone);
        events = data.map(|data| read(context, option, &data, &options.following(recipe))).transpose()?;
    }
    keywords.finish()?;
    let table = context.ask(question, arguments.in_zone(zone), events.as_ref())?;
    Ok(Output::of(&table, context.progress))
}

fn read(context: Context, option: &str, data: &Data, options: &Options) -> Result<crate::source::MemoryLog> {
    let store = context.store.map(|(store, _)| store);
    let read = |progress: &dyn Progress| ingest::read(data, options, store, context.model.clock, progress);
    match option {
        "history" => of_a_history(context.progress, read),
        _ => read(context.progress),
    }
}

/// Reads a history, with [`of_history`] applied to all that is said of it.
pub(super) fn of_a_history<T>(
    progress: &dyn Progress,
    read: impl FnOnce(&dyn Progress) -> Result<T>,
) -> Result<T> {
    read(&OfHistory(progress)).map_err(|error| error.map_options(of_history))
}

/// A question has other uses for `type` and `sequence`, so a message must name the history's own options.
fn of_history(mut option: Mention) -> Part {
    if ["time", "type", "sequence"].contains(&option.name.as_str()) {
        option.name.insert_str(0, "history_");
    }
    Part::Option(option)
}

/// Applies [`of_history`] to notes.
struct OfHistory<'a>(&'a dyn Progress);

impl Progress for OfHistory<'_> {
    fn start(&self, work: &str, unit: &str, total: Option<u64>) {
        self.0.start(work, unit, total);
    }

    fn reach(&self, done: u64) {
        self.0.reach(done);
    }

    fn finish(&self) {
        self.0.finish();
    }

    fn tell(&self, diagnostic: Diagnostic) {
        // A history has no such option: the model decides which attributes count.
        if diagnostic.is_warning() || !diagnostic.message.names("attributes") {
            self.0.tell(Diagnostic { message: diagnostic.message.map_options(of_history), ..diagnostic });
        }
    }

    fn check_interrupt(&self) -> super::CoreResult<()> {
        self.0.check_interrupt()
    }
}
