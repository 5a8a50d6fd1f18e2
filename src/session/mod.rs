//! What portent can do, defined once. The command line, SQL, Python and Rust each make a [`Request`], and call a
//! [`Session`] with it.

mod ask;
mod cache;
mod call;
pub(crate) mod holdout;
pub(crate) mod model_file;
pub(crate) mod parameters;
pub(crate) mod reading;
pub(crate) mod relay;
mod request;
pub(crate) mod saved;
mod shown;
pub(crate) mod training;
mod verb;
pub(crate) mod verbs;
pub(crate) mod verdict;
mod warnings;

use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use cache::Cache;
pub(crate) use call::{Call, Context};
use portent_core::event::Scope;
use portent_core::model::Model;
use portent_core::model::file::{self, ModelFile, Needs};
pub(crate) use request::Request;
pub use request::SharedProgress;
pub(crate) use verb::{Action, Relation, Verb};

use crate::error::{Code, Error, Result};
use crate::output::Table;
use crate::progress::Progress;
use crate::store::{CheckpointId, Store};

/// A store, or a model that stands alone, or both. Its clones share the models that it has decoded.
#[derive(Clone, Default)]
pub struct Session {
    path: Option<PathBuf>,
    /// A store that stays open. If it is `None`, each call opens the file for itself. Threads then need no lock, and
    /// between calls no connection is left for a fork to inherit or for another copy of SQLite to disturb.
    open: Option<Arc<Mutex<Store>>>,
    cache: Arc<Cache>,
    /// The name of the store's model that calls are about.
    pub(crate) name: String,
    pinned: Option<Pinned>,
}

/// The only model that a session answers with.
#[derive(Clone)]
struct Pinned {
    file: Arc<ModelFile>,
    /// The checkpoint of the store that the model was taken from.
    checkpoint: Option<CheckpointId>,
}

/// A store for the length of one call.
pub(crate) type Opened<'a> = Box<dyn Deref<Target = Store> + 'a>;

impl Session {
    /// A session for the store at this path, which need not exist until a verb reads it.
    pub fn at(path: PathBuf) -> Self {
        Self { path: Some(path), ..Self::default() }
    }

    /// A session for a store that stays open. A store in memory has no path.
    pub(crate) fn of_store(store: Store, path: Option<PathBuf>) -> Self {
        Self { path, open: Some(Arc::new(Mutex::new(store))), ..Self::default() }
    }

    /// A session for a model that has no log, and so answers only about the events that come with a question.
    pub(crate) fn of_model(file: Arc<ModelFile>) -> Self {
        Self { pinned: Some(Pinned { file, checkpoint: None }), ..Self::default() }
    }

    /// The same session, for the model of this name.
    pub fn named(&self, name: &str) -> Self {
        Self { name: name.to_owned(), ..self.clone() }
    }

    /// Runs any verb. Its notes and warnings are in the table, or went to the request's progress as they arose.
    pub(crate) fn call(&self, request: &Request) -> Result<Table> {
        request.arguments.check()?;
        match request.verb.action {
            Action::Ask(..) => ask::ask(self, request),
            Action::Read(run) | Action::Write(run) => run(self, request),
        }
    }

    pub(crate) fn path(&self) -> Result<&Path> {
        self.path.as_deref().ok_or_else(|| match self.pinned {
            Some(_) => Error::usage("this needs the log, which a model file does not hold")
                .with_fix("ask the model's store"),
            None => Error::usage("this needs a store that is a file").with_fix("open one by its path"),
        })
    }

    fn opened(&self, open: fn(&Path) -> Result<Store>) -> Result<Opened<'_>> {
        Ok(match &self.open {
            Some(store) => Box::new(store.lock().unwrap_or_else(PoisonError::into_inner)),
            None => Box::new(Box::new(open(self.path()?)?)),
        })
    }

    /// The store, which must exist.
    pub(crate) fn store(&self) -> Result<Opened<'_>> {
        self.opened(Store::open)
    }

    pub(crate) fn create_store(&self) -> Result<Opened<'_>> {
        self.opened(Store::create)
    }

    /// The store, or if there is none yet an empty one that leaves no file.
    pub(crate) fn store_or_empty(&self) -> Result<Opened<'_>> {
        self.opened(|path| Store::open_if_any(path)?.map_or_else(Store::temporary, Ok))
    }

    /// As much as is needed of the model that answers under the session's name now.
    pub(crate) fn model(&self, store: &Store, needs: Needs, progress: &dyn Progress) -> Result<Arc<Model>> {
        store.reading(|| {
            self.require_pinned(store)?;
            self.cache.model(store, &self.name, needs, progress)
        })
    }

    /// Refuses a store whose model is no longer the one that this session was pinned to.
    pub(crate) fn require_pinned(&self, store: &Store) -> Result<()> {
        if let Some(pinned) = &self.pinned
            && pinned.checkpoint != store.answering_checkpoint(&self.name)?
        {
            let error =
                Error::new(Code::Stale, "the store's model has changed since this one was taken from it");
            return Err(error.with_fix("ask the store, or take its model again with «model»"));
        }
        Ok(())
    }

    /// Runs work that sees the whole model and the log as they are at one moment.
    pub(crate) fn with_model<T>(
        &self,
        progress: &dyn Progress,
        work: impl FnOnce(&Store, Context) -> Result<T>,
    ) -> Result<T> {
        let store = self.store()?;
        store.reading(|| {
            let model = self.model(&store, Needs::All, progress)?;
            work(&store, Context::of_store(&model, &store, &self.name, progress))
        })
    }

    /// The model as it is now, made to stand alone, and a session that never answers with another.
    pub(crate) fn pin(&self, progress: &dyn Progress) -> Result<(Arc<ModelFile>, Self)> {
        self.with_model(progress, |store, context| {
            let model = Model { scope: Scope::NONE, ..context.model.clone() };
            let file = Arc::new(ModelFile { model, metadata: model_file::metadata_of(store)? });
            let pinned = Pinned { file: file.clone(), checkpoint: store.answering_checkpoint(&self.name)? };
            Ok((file, Self { pinned: Some(pinned), ..self.clone() }))
        })
    }

    /// The bytes of a model's file.
    pub(crate) fn export(&self, progress: &dyn Progress) -> Result<Vec<u8>> {
        self.with_model(progress, |store, context| {
            // The file cannot tell later that its model is behind the log, so it is said now.
            if let Some(warning) = context.staleness(None)? {
                progress.tell(warning);
            }
            Ok(file::encode(context.model, model_file::metadata_of(store)?))
        })
    }
}
