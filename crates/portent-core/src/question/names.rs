//! Types and sequences by name.

use foldhash::HashMap;

use crate::error::{Error, Result, message};
use crate::event::{Log, SequenceInfo, TypeId, TypeInfo};
use crate::model::Model;
use crate::nearest::{Nearest, unknown};

/// The types of a model and of the logs that are read with it.
pub struct Types<'m> {
    model: &'m Model,
    ids: HashMap<String, TypeId>,
    names: HashMap<TypeId, String>,
}

impl<'m> Types<'m> {
    pub fn new(log: &dyn Log, model: &'m Model) -> Result<Self> {
        let mut types = Self { model, ids: HashMap::default(), names: HashMap::default() };
        types.add(model.vocabulary.types());
        types.add(&log.types()?);
        Ok(types)
    }

    pub(crate) fn add(&mut self, types: &[TypeInfo]) {
        self.ids.extend(types.iter().map(|kind| (kind.name.clone(), kind.id)));
        self.names.extend(types.iter().map(|kind| (kind.id, kind.name.clone())));
    }

    pub fn model(&self) -> &'m Model {
        self.model
    }

    /// Every type, so that another log can give its types the same ids.
    pub fn list(&self) -> Vec<TypeInfo> {
        self.names.iter().map(|(&id, name)| TypeInfo { id, name: name.clone(), events: 0 }).collect()
    }

    pub fn name(&self, kind: TypeId) -> &str {
        self.names.get(&kind).map_or("", String::as_str)
    }

    /// The class of a type that a user named.
    pub fn class(&self, name: &str) -> Result<usize> {
        let names = self.model.vocabulary.names();
        if let Some(class) = names.iter().position(|known| known == name) {
            return Ok(class);
        }
        match self.ids.get(name).map(|&kind| self.model.vocabulary.class(kind)) {
            Some(Some(pooled)) => {
                Err(Error::data(format!("the type {name:?} is rare, so the model pools it with others"))
                    .with_fix(message!(
                        "ask about {pool:?}, or train afresh with a higher ‹max_types›",
                        pool = &names[pooled]
                    )))
            }
            Some(None) if self.model.scope.cutoff.is_some() => {
                Err(Error::data(format!("the type {name:?} first comes among the held-out events"))
                    .with_fix("give a smaller ‹holdout›, so that the model learns some events of it"))
            }
            Some(None) => Err(Error::data(format!("the model has not learned the type {name:?}"))
                .with_fix("run «train» on a log that holds it")),
            None => Err(unknown("type", name, names.iter().map(String::as_str))),
        }
    }

    /// The distinct classes of the types that a user named, in rising order.
    pub fn classes(&self, names: &[String]) -> Result<Vec<usize>> {
        let mut classes = names.iter().map(|name| self.class(name)).collect::<Result<Vec<_>>>()?;
        classes.sort_unstable();
        classes.dedup();
        Ok(classes)
    }

    /// The type of an event that a user supposes. It may be a pooled one.
    pub fn kind(&self, name: &str) -> Result<TypeId> {
        let vocabulary = &self.model.vocabulary;
        let learned = self.ids.get(name).copied().filter(|&kind| vocabulary.class(kind).is_some());
        learned.map_or_else(|| self.class(name).map(|class| vocabulary.kind(class)), Ok)
    }
}

/// The sequence that a user named.
pub fn sequence_named(log: &dyn Log, name: &str) -> Result<SequenceInfo> {
    if let Some(sequence) = log.sequence_named(name)? {
        return Ok(sequence);
    }
    let mut nearest = Nearest::new(name);
    log.each_sequence(&mut |sequence| {
        nearest.offer(&sequence.name);
        Ok(())
    })?;
    Err(nearest.error("sequence"))
}
