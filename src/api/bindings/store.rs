//! The verbs that work on a store.

use std::path::PathBuf;

use super::model::{self, Model};
use super::{Data, Keywords, Output, SharedProgress};
use crate::api::call::Context;
use crate::api::holdout::train_and_score;
use crate::api::parameters::Takes::{Choice, Flag, Many, One};
use crate::api::parameters::{Group, Parameter};
use crate::api::questions::shared::PREDICTORS;
use crate::api::verdict::verdict;
use crate::api::{ingest, page, training};
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::report::forget::forgotten;
use crate::report::{attributes, ends, status};
use crate::source::{Events, Options, join_rotations};
use crate::sql::{EngineName, Session};
use crate::store::{self, Admit, Selection};

// The package's own docstrings describe these.
const DRY_RUN: Parameter = Parameter::new("dry_run", Flag, "");
const INGEST: &[Group] = &[Group::of(&[DRY_RUN])];
const HOLDOUT: &[Group] = &[Group::of(&[Parameter::new("holdout", One("FRACTION"), "")])];
const FORGET: &[Group] = &[Group::of(&[
    Parameter::new("source", Many("NAME"), ""),
    Parameter::new("sequence", Many("ID"), ""),
    Parameter::new("after", One("TIME"), ""),
    Parameter::new("before", One("TIME"), ""),
    DRY_RUN,
])];
const REPORT: &[Group] = &[Group::of(&[
    Parameter::new("sequence", Many("ID"), ""),
    Parameter::new("horizon", One("DURATION"), ""),
    Parameter::new("title", One("TEXT"), "").default(page::TITLE),
])];
const SQL: &[Group] = &[Group::of(&[
    Parameter::new("predictor", Choice("PREDICTOR", PREDICTORS), ""),
    Parameter::new("attach", Many("NAME=FILE"), ""),
])];

/// A store's file, and the name of one of its models.
///
/// Each call opens the file for itself, as a command does. So threads need no lock, and between
/// calls no connection is left for a fork to inherit or for Python's own SQLite to disturb.
#[derive(Debug, Clone)]
pub struct Store {
    pub path: PathBuf,
    pub model: String,
}

impl Store {
    fn open(&self) -> Result<store::Store> {
        store::Store::open(&self.path)
    }

    pub fn ingest(&self, data: Vec<Data>, mut keywords: Keywords, progress: &dyn Progress) -> Result<Output> {
        let is_dry_run = keywords.arguments(INGEST)?.has("dry_run");
        let options = keywords.reading::<Options>()?;
        keywords.finish()?;
        if options.sequence_attributes.is_none() {
            require_source(&data)?;
        }
        Ok(Output::of(&ingest::ingest(&self.path, &joined(data), &options, is_dry_run, progress)?, progress))
    }

    pub fn train(&self, mut keywords: Keywords, progress: &dyn Progress) -> Result<Model> {
        let holdout = keywords.arguments(HOLDOUT)?.number("holdout")?;
        let arguments = keywords.arguments(training::PARAMETERS)?;
        keywords.finish()?;
        let store = self.open()?;
        let options = training::options(&arguments, store.log()?.clock, holdout)?;
        self.trained(&store, store.train(&self.model, &options, progress)?.model, progress)
    }

    /// Ingests and trains, having checked the options of both. With `is_tested` it is the verb `run`.
    pub fn learn(
        &self,
        data: Vec<Data>,
        mut keywords: Keywords,
        is_tested: bool,
        progress: &dyn Progress,
    ) -> Result<Model> {
        let holdout = keywords.arguments(HOLDOUT)?.number("holdout")?;
        let arguments = keywords.arguments(training::PARAMETERS)?;
        let reading = keywords.reading::<Options>()?;
        keywords.finish()?;
        require_source(&data)?;
        let sources = ingest::open_all(&self.path, &joined(data), &reading, progress)?;
        let options = training::options(&arguments, sources[0].clock(), holdout)?;
        let mut store = store::Store::create(&self.path)?;
        let events: Vec<&dyn Events> = sources.iter().map(|source| source as _).collect();
        let admit = if is_tested { Admit::SameLog } else { Admit::Any };
        store.ingest_all(&events, None, admit, progress)?;
        drop(sources);
        let (model, tested) = match is_tested {
            true => train_and_score(&store, &self.model, &options, progress)?,
            false => (store.train(&self.model, &options, progress)?.model, None),
        };
        let log = store.log()?;
        let mut model = self.trained(&store, model, progress)?;
        model.verdict = tested.map(|tested| verdict(&tested, log.clock, log.events));
        model.verdict.iter().for_each(|verdict| progress.note(verdict));
        Ok(model)
    }

    fn trained(
        &self,
        store: &store::Store,
        model: portent_core::model::Model,
        progress: &dyn Progress,
    ) -> Result<Model> {
        describe(&model, progress);
        Model::of(self, store, model)
    }

    pub fn model(&self, progress: &dyn Progress) -> Result<Model> {
        let store = self.open()?;
        store.reading(|| Model::of(self, &store, store.model(&self.model, progress)?))
    }

    pub fn ask(&self, question: &str, keywords: Keywords, progress: &dyn Progress) -> Result<Output> {
        let store = self.open()?;
        let model = store.model(&self.model, progress)?;
        let context = Context { model: &model, store: Some((&store, &self.model)), progress };
        model::ask(context, store.reading_recipe()?, question, keywords)
    }

    pub fn forget(&self, mut keywords: Keywords, progress: &dyn Progress) -> Result<Output> {
        let arguments = keywords.arguments(FORGET)?;
        keywords.finish()?;
        if !["source", "sequence", "after", "before"].iter().any(|name| arguments.has(name)) {
            return Err(Error::usage("nothing says which events to forget")
                .with_fix("give ‹source›, ‹sequence›, ‹after› or ‹before›"));
        }
        let store = self.open()?;
        let clock = store.log()?.clock;
        let arguments = arguments.in_zone(store.zone()?);
        let selection = Selection {
            sources: arguments.texts("source").iter().map(PathBuf::from).collect(),
            sequences: arguments.texts("sequence").to_vec(),
            after: arguments.time("after", clock)?,
            before: arguments.time("before", clock)?,
        };
        let is_dry_run = arguments.has("dry_run");
        let result = store.forget(&selection, is_dry_run, progress)?;
        Ok(Output::of(&forgotten(&result, &arguments.zone, is_dry_run), progress))
    }

    pub fn status(&self, progress: &dyn Progress) -> Result<Output> {
        Ok(Output::of(&status::status(&self.open()?)?, progress))
    }

    pub fn models(&self, progress: &dyn Progress) -> Result<Output> {
        Ok(Output::of(&status::models(&self.open()?)?, progress))
    }

    pub fn remove_model(&self) -> Result<()> {
        match self.open()?.remove_model(&self.model)? {
            true => Ok(()),
            false => Err(Error::data(format!("the store has no model named {:?}", self.model))
                .with_fix("«models» lists the names")),
        }
    }

    /// The result of one query, or with none the list of relations.
    pub fn sql(
        &self,
        query: Option<&str>,
        mut keywords: Keywords,
        progress: &SharedProgress,
    ) -> Result<Output> {
        let arguments = keywords.arguments(SQL)?;
        keywords.finish()?;
        let attach = arguments.texts("attach").iter().map(|text| {
            text.parse()
                .map_err(|fix: &str| Error::usage(format!("‹attach› cannot be {text:?}")).with_fix(fix))
        });
        let attach = attach.collect::<Result<Vec<_>>>()?;
        let predictor = arguments.text("predictor").map(str::to_owned);
        let session =
            Session::open(&self.path, &self.model, predictor, EngineName::Sqlite, &attach, progress.clone())?;
        let results = query.map_or_else(|| Ok(vec![session.relations()]), |query| session.run(query))?;
        match &results[..] {
            [table] => Ok(Output::of(table, &**progress)),
            _ => Err(Error::usage(format!(
                "«sql» returns one result, and there are {} queries",
                results.len()
            ))
            .with_fix("give one query, which may follow statements that create temporary tables")),
        }
    }

    /// The HTML page.
    pub fn report(&self, mut keywords: Keywords, progress: &dyn Progress) -> Result<String> {
        let arguments = keywords.arguments(REPORT)?;
        keywords.finish()?;
        let store = self.open()?;
        let model = store.model(&self.model, progress)?;
        let options = page::Options {
            title: arguments.text("title").unwrap_or_default(),
            model_name: &self.model,
            sequences: arguments.texts("sequence"),
            horizon: arguments.duration("horizon", model.clock)?,
        };
        store.reading(|| page::report(&store, &model, &options, progress))
    }
}

/// Says what training chose.
pub(super) fn describe(model: &portent_core::model::Model, progress: &dyn Progress) {
    let warning = ends::warning(model, false);
    for note in ends::describe(model).into_iter().chain(attributes::describe(&model.attributes)) {
        if warning.as_ref() == Some(&note) { progress.warn(&note) } else { progress.note(&note) }
    }
}

fn require_source(data: &[Data]) -> Result<()> {
    match data {
        [] => Err(Error::usage("there is no source to read").with_fix("give a table or a path")),
        _ => Ok(()),
    }
}

/// Makes one source of a rotated log's files, as the command does with its arguments.
fn joined(data: Vec<Data>) -> Vec<Data> {
    let paths: Option<Vec<PathBuf>> = data.iter().map(|data| data.path().map(PathBuf::from)).collect();
    paths.map_or(data, |paths| join_rotations(&paths).into_iter().map(Data::Path).collect())
}
