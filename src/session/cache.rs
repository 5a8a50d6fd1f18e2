//! The models that a session has decoded.

use std::sync::{Arc, Mutex};

use foldhash::HashMap;
use portent_core::model::Model;
use portent_core::model::file::Needs;

use super::relay::Kept;
use crate::error::Result;
use crate::progress::Progress;
use crate::store::{CheckpointId, Store};

/// The latest model of each name. Nobody waits for the lock, since in a forked process it may never be released.
#[derive(Default)]
pub(super) struct Cache(Mutex<HashMap<String, Entry>>);

#[derive(Clone)]
struct Entry {
    version: Version,
    needs: Needs,
    model: Arc<Model>,
}

/// All that a decoded model depends on. It is read from the store at each call, since any process may change it.
#[derive(Clone, PartialEq)]
struct Version {
    checkpoint: Option<CheckpointId>,
    /// Decoding ties the model's types to the log's ids, and a type that is forgotten and ingested again gets a new id.
    types: (i64, i64),
}

impl Cache {
    /// The first question decodes only what it needs, which is all that a command ever does. A later one that needs
    /// more decodes the whole. The caller must hold a read transaction.
    pub fn model(
        &self,
        store: &Store,
        name: &str,
        needs: Needs,
        progress: &dyn Progress,
    ) -> Result<Arc<Model>> {
        let version =
            Version { checkpoint: store.answering_checkpoint(name)?, types: store.version_of_types()? };
        let entry = self.0.try_lock().ok().and_then(|mut entries| {
            // An outdated model is freed before the next is decoded.
            entries.retain(|own, entry| own != name || entry.version == version);
            entries.get(name).cloned()
        });
        let needs = match entry {
            Some(entry) if entry.needs == needs || entry.needs == Needs::All => return Ok(entry.model),
            Some(_) => Needs::All,
            None => needs,
        };
        let warnings = Kept::default();
        let (model, needs) = store.model_for(needs, name, &warnings.beside(progress))?;
        let model = Arc::new(model);
        // A model read in place of a damaged checkpoint is not cached, so that every answer from it has the warning.
        if warnings.take().is_empty()
            && let Ok(mut entries) = self.0.try_lock()
        {
            entries.insert(name.to_owned(), Entry { version, needs, model: model.clone() });
        }
        Ok(model)
    }
}

#[cfg(test)]
mod tests {
    use portent_core::event::{Clock, Time};
    use portent_core::model::Stage;
    use portent_core::train::Options;
    use portent_read::MemoryLog;

    use super::*;
    use crate::progress::Silent;
    use crate::store::Admit;

    #[test]
    fn a_model_is_decoded_once_for_each_checkpoint() {
        let store = Store::in_memory().unwrap();
        let mut log = MemoryLog::with_attributes(Clock::Plain, Vec::new());
        for time in 0..50_u8 {
            let kind = ["a", "b"][usize::from(time % 2)];
            log.push_with_values("case", Time::from_number(time.into()), kind.into(), Vec::new());
        }
        store.ingest(&[&log], None, Admit::Any, Default::default(), &Silent).unwrap();
        let options = Options { until: Some(Stage::Pairwise), fresh: true, ..Options::default() };
        let cache = Cache::default();
        let model = |needs| cache.model(&store, "default", needs, &Silent).unwrap();

        store.train("default", &options, &Silent).unwrap();
        let first = model(Needs::NextEvent);
        assert!(Arc::ptr_eq(&first, &model(Needs::All)) && Arc::ptr_eq(&first, &model(Needs::Future)));
        store.train("default", &options, &Silent).unwrap();
        assert!(!Arc::ptr_eq(&first, &model(Needs::All)));
    }
}
