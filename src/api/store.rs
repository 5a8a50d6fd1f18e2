//! Opening a store, loading events and training.

use std::cell::Cell;
use std::fmt;
use std::marker::PhantomData;
use std::path::Path;

use portent_core::event::Clock;

use super::answer::Remarks;
use super::argument::Options;
use super::question::with_request;
use super::{Answer, Event, IngestOptions, Model, Question, TrainOptions, Warning};
use crate::error::Result;
use crate::progress::Silent;
use crate::session::relay::Kept;
use crate::session::verbs::{ingest, train};
use crate::session::{Request, Session};
use crate::store;

/// One log and the models trained on it: the same SQLite file that the command line uses.
///
/// ```
/// use portent::{IngestOptions, Store};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("portent.db");
/// let mut store = Store::open_or_create(&path)?;
/// let first = store.ingest("sample_data/tickets.parquet", &IngestOptions::default())?;
/// let again = store.ingest("sample_data/tickets.parquet", &IngestOptions::default())?;
/// assert_eq!((first.added, again.added), (first.read, 0));
/// # Ok::<(), portent::Error>(())
/// ```
pub struct Store {
    session: Session,
    /// Makes the store `!Sync`. A rayon thread that held its lock could steal a task that needs the same lock.
    not_sync: PhantomData<Cell<()>>,
}

/// What an ingest did.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Ingested {
    /// The events in the source.
    pub read: u64,
    /// How many of those events the store did not hold.
    pub added: u64,
    /// How many stored events it corrected, under the option `key` or `replace`.
    pub changed: u64,
    /// How many stored events were removed because it no longer holds them.
    pub removed: u64,
    /// For people to read: which columns were chosen, how times were read, what was skipped.
    pub notes: Vec<String>,
    /// Those of the notes that say why the events may be wrong or incomplete.
    pub warnings: Vec<Warning>,
}

impl Store {
    fn new(store: store::Store, path: Option<&Path>) -> Self {
        let path = path.map(|path| std::path::absolute(path).unwrap_or_else(|_| path.to_owned()));
        Self { session: Session::of_store(store, path), not_sync: PhantomData }
    }

    /// Opens a store that exists. A file that is not a store is refused and left as it is.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self::new(store::Store::open(path.as_ref())?, Some(path.as_ref())))
    }

    /// Opens a store, and creates it if there is no such file.
    pub fn open_or_create(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self::new(store::Store::create(path.as_ref())?, Some(path.as_ref())))
    }

    /// An empty store that is gone when it is dropped.
    pub fn in_memory() -> Result<Self> {
        Ok(Self::new(store::Store::in_memory()?, None))
    }

    /// Adds the new events of any source that `portent ingest` reads. On an error the store is as it was.
    pub fn ingest(&mut self, source: impl AsRef<Path>, options: &IngestOptions) -> Result<Ingested> {
        self.load(options.clone().with("source", source.as_ref()).0)
    }

    /// Adds [`Event`]s, or events given as `(sequence, time, type)`, in any order of time; ties keep the order given.
    /// As with a file, events that the store already holds are not added again, and on an error the store is as it
    /// was. The [crate's example](crate) uses this.
    pub fn ingest_events(&mut self, events: impl IntoIterator<Item = impl Into<Event>>) -> Result<Ingested> {
        let events: Vec<Event> = events.into_iter().map(Into::into).collect();
        if events.is_empty() {
            return Ok(Ingested {
                read: 0,
                added: 0,
                changed: 0,
                removed: 0,
                notes: Vec::new(),
                warnings: Vec::new(),
            });
        }
        self.load(IngestOptions::default().with("source", events).0)
    }

    fn load(&self, options: Options) -> Result<Ingested> {
        let ingest = |request: &Request| ingest::ingest(&self.session, request);
        let (load, told) = with_request(ingest::VERB, options, self.clock()?, ingest)?;
        let store::Ingested { read, added, changed, removed } = load.total();
        let Remarks { notes, warnings } = Remarks::of(&told);
        Ok(Ingested { read, added, changed, removed, notes, warnings })
    }

    /// Starts, resumes or updates the model of this name, and returns it. The command line's model
    /// is named `default`. The work runs on rayon's current thread pool, whose size never changes
    /// the result.
    pub fn train(&mut self, name: &str, options: &TrainOptions) -> Result<Model> {
        let session = self.session.named(name);
        let (_, mut told) =
            with_request(train::VERB, options.0.clone(), self.clock()?, |request| session.call(request))?;
        let (file, _) = session.pin(&Silent)?;
        told.extend(train::choices(&file.model));
        Ok(Model::new(file, Remarks::of(&told)))
    }

    /// Loads a model that was trained before, here or on the command line.
    pub fn model(&self, name: &str) -> Result<Model> {
        let told = Kept::default();
        let (file, _) = self.session.named(name).pin(&told)?;
        Ok(Model::new(file, Remarks::of(&told.take())))
    }

    /// Asks a question of the model of this name, about the store's log. The model is decoded once, and again only
    /// after this or another program has trained it.
    ///
    /// # Errors
    ///
    /// If there is no such model or question, or an option is wrong. [`Error::code`](crate::Error::code) tells which.
    pub fn ask(&self, model: &str, question: &Question) -> Result<Answer> {
        question.ask(&self.session.named(model), self.clock()?)
    }

    fn clock(&self) -> Result<Option<Clock>> {
        self.session.store()?.clock()
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Store").finish_non_exhaustive()
    }
}
