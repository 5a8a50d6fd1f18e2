//! Opening a store, loading events and training.

use std::fmt;
use std::path::Path;

use super::notes::Notes;
use super::{Answer, IngestOptions, Model, Question, Time, TrainOptions, model_file, public};
use crate::error::{Error, Result};
use crate::source::{Events, MemoryLog, Source};
use crate::store::{self, Admit};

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
pub struct Store(store::Store);

/// What an ingest did.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Ingested {
    /// The events in the source.
    pub read: u64,
    /// Those of them that the store did not hold.
    pub added: u64,
    /// For people to read: which columns were chosen, how times were read, what was skipped.
    pub notes: Vec<String>,
}

impl Store {
    /// Opens a store that exists. A file that is not a store is refused and left as it is.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        public(|| store::Store::open(path.as_ref()).map(Self))
    }

    /// Opens a store, and creates it if there is no such file.
    pub fn open_or_create(path: impl AsRef<Path>) -> Result<Self> {
        public(|| store::Store::create(path.as_ref()).map(Self))
    }

    /// An empty store that is gone when it is dropped.
    pub fn in_memory() -> Result<Self> {
        store::Store::in_memory().map(Self)
    }

    /// Adds the new events of a SQLite, Parquet, CSV, JSON or XES file, or of a folder of them.
    /// On an error the store is as it was.
    pub fn ingest(&mut self, source: impl AsRef<Path>, options: &IngestOptions) -> Result<Ingested> {
        let notes = Notes::default();
        let path = source.as_ref();
        let source = public(|| Source::open(path, &options.0.following(self.0.recipe_for(path)?), &notes))?;
        self.load(&source, notes)
    }

    /// Adds events given as `(sequence, time, type)`, in any order of time; ties keep the order
    /// given. As with a file, events that the store already holds are not added again, and on an
    /// error the store is as it was. The [crate's example](crate) uses this.
    pub fn ingest_events(
        &mut self,
        events: impl IntoIterator<Item = (impl AsRef<str>, Time, impl AsRef<str>)>,
    ) -> Result<Ingested> {
        let mut events = events.into_iter().peekable();
        let Some(first) = events.peek().map(|event| event.1) else {
            return Ok(Ingested { read: 0, added: 0, notes: Vec::new() });
        };
        let clock = self.0.clock()?.unwrap_or(first.clock);
        let mut log = MemoryLog::new(clock);
        for (index, (sequence, time, kind)) in events.enumerate() {
            let sequence = sequence.as_ref();
            let kind = kind.as_ref();
            if sequence.is_empty() || kind.is_empty() {
                return Err(Error::data(format!("the event at index {index} has an empty sequence or type"))
                    .with_fix("give it a name, or leave it out"));
            }
            log.push(sequence, time.on(clock)?, kind);
        }
        self.load(&log, Notes::default())
    }

    /// Starts, resumes or updates the model of this name, and returns it. The command line's model
    /// is named `default`. The work runs on rayon's current thread pool, whose size never changes
    /// the result.
    pub fn train(&mut self, name: &str, options: &TrainOptions) -> Result<Model> {
        let notes = Notes::default();
        public(|| {
            Ok(Model::new(model_file::of(&self.0, self.0.train(name, &options.0, &notes)?.model)?, notes))
        })
    }

    /// Loads a model that was trained before, here or on the command line.
    pub fn model(&self, name: &str) -> Result<Model> {
        let notes = Notes::default();
        public(|| Ok(Model::new(model_file::of(&self.0, self.0.model(name, &notes)?)?, notes)))
    }

    /// Asks a question of the model of this name, about the store's log.
    ///
    /// # Errors
    ///
    /// If there is no such model or question, or an option is wrong.
    pub fn ask(&self, model: &str, question: &Question) -> Result<Answer> {
        let notes = Notes::default();
        public(|| question.ask(&self.0.model(model, &notes)?, Some((&self.0, model)), self.0.zone()?, notes))
    }

    fn load(&mut self, source: &dyn Events, notes: Notes) -> Result<Ingested> {
        let store::Ingested { read, added } = public(|| self.0.ingest(source, Admit::Any, &notes))?;
        Ok(Ingested { read, added, notes: notes.into_vec() })
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Store").finish_non_exhaustive()
    }
}
