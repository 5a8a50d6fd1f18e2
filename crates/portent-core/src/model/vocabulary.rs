//! The types that a model tells apart.

use std::cmp::Reverse;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::event::{TypeId, TypeInfo};
use crate::hyperparameters::HYPER;

/// The name of the class that pools the rarest types.
const OTHER: &str = "(other)";
/// The name of the row for no event at all.
const NOTHING: &str = "(nothing)";

/// Maps type names to classes, numbered from 0. Classes are only ever added.
///
/// Only the names belong to the model, and its file holds them under these fields' names. [`Self::bind`] looks up the
/// ids that one log gives them.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Vocabulary {
    #[serde(rename = "classes")]
    pub(crate) names: Vec<String>,
    /// Where there are many classes, the first that is rare.
    pub(crate) first_rare: Option<usize>,
    /// The class that pools the rarest types, and their names.
    pub(crate) other: Option<usize>,
    pub(crate) pooled: Vec<String>,
    /// Each learned type, with its id in the bound log.
    #[serde(skip)]
    types: Vec<TypeInfo>,
    /// A type of each class.
    #[serde(skip)]
    kinds: Vec<TypeId>,
    /// The class of each type id.
    #[serde(skip)]
    classes: Vec<Option<u32>>,
    #[serde(skip)]
    nothing: String,
}

impl Vocabulary {
    /// Takes the ids of a log's types. A learned type that the log lacks gets an id past them all.
    pub fn bind(&mut self, log_types: &[TypeInfo]) {
        let ids: HashMap<&str, TypeId> = log_types.iter().map(|kind| (kind.name.as_str(), kind.id)).collect();
        let mut highest = log_types.iter().map(|kind| kind.id.0).max().unwrap_or(0);
        let own = self.names.iter().enumerate().filter(|&(class, _)| Some(class) != self.other);
        let pooled = self.other.iter().flat_map(|&other| self.pooled.iter().map(move |name| (other, name)));
        self.types.clear();
        self.classes.clear();
        self.kinds = vec![TypeId::UNKNOWN; self.names.len()];
        for (class, name) in own.chain(pooled) {
            let id = ids.get(name.as_str()).copied().unwrap_or_else(|| {
                highest += 1;
                TypeId(highest)
            });
            self.classes.resize(self.classes.len().max(id.0 as usize + 1), None);
            self.classes[id.0 as usize] = Some(class as u32);
            self.kinds[class] = id;
            self.types.push(TypeInfo { id, name: name.clone(), events: 0 });
        }
        self.nothing = self.unused(NOTHING);
        if let Some(other) = self.other {
            self.names[other] = self.unused(OTHER);
        }
    }

    /// Wraps one of our own labels in more parentheses until no real type has that name.
    fn unused(&self, label: &str) -> String {
        let mut label = label.to_owned();
        while self.types.iter().any(|kind| kind.name == label) {
            label = format!("({label})");
        }
        label
    }

    /// Adds the log's new types that have events, commonest first, and pools those past `limit` classes. The types
    /// named in `required` get classes of their own before any other, even with no events. Returns how many it pooled.
    pub fn extend(&mut self, log_types: &[TypeInfo], limit: usize, required: &[String]) -> usize {
        self.bind(log_types);
        let is_required = |kind: &TypeInfo| required.contains(&kind.name);
        let is_new =
            |kind: &&TypeInfo| (kind.events > 0 || is_required(kind)) && self.class(kind.id).is_none();
        let mut new: Vec<&TypeInfo> = log_types.iter().filter(is_new).collect();
        new.sort_by_key(|&kind| (!is_required(kind), Reverse(kind.events), &kind.name));
        let room = limit.saturating_sub(self.len());
        // The class that pools the rest needs a place too.
        let reserved = usize::from(new.len() > room && self.other.is_none());
        let fits = new.len().min(room.saturating_sub(reserved));
        new[..fits].sort_by_key(|&kind| (Reverse(kind.events), &kind.name));
        let (own, pooled) = new.split_at(fits);
        if self.is_empty() && own.len() + usize::from(!pooled.is_empty()) > HYPER.rare.all_common {
            self.first_rare = Some(count_common(own, new.iter().map(|kind| kind.events).sum()));
        }
        self.names.extend(own.iter().map(|kind| kind.name.clone()));
        self.pooled.extend(pooled.iter().map(|kind| kind.name.clone()));
        if self.other.is_none() && !pooled.is_empty() {
            self.other = Some(self.len());
            self.names.push(OTHER.to_owned());
        }
        self.bind(log_types);
        pooled.len()
    }

    pub fn len(&self) -> usize {
        self.names.len()
    }

    pub fn is_empty(&self) -> bool {
        self.names.is_empty()
    }

    /// How many classes have weights of their own. They come first.
    pub fn common(&self) -> usize {
        self.first_rare.unwrap_or(self.len())
    }

    /// Whether a class pools the rarest types.
    pub fn is_pool(&self, class: usize) -> bool {
        self.other == Some(class)
    }

    pub fn has_rare(&self) -> bool {
        self.first_rare.is_some()
    }

    /// A type's class, or `None` for a type unseen in training.
    #[inline]
    pub fn class(&self, kind: TypeId) -> Option<usize> {
        self.classes.get(kind.0 as usize).copied().flatten().map(|class| class as usize)
    }

    /// A type that belongs to this class.
    pub fn kind(&self, class: usize) -> TypeId {
        self.kinds[class]
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Every learned type, the pooled ones included.
    pub fn types(&self) -> &[TypeInfo] {
        &self.types
    }

    /// The name of the row for no event at all. It is never that of a learned type.
    pub fn nothing(&self) -> &str {
        &self.nothing
    }
}

/// How many of a log's many types get weights of their own. They are given commonest first.
fn count_common(types: &[&TypeInfo], events: u64) -> usize {
    let share = |count: u64| count as f64 / events as f64;
    let common = types
        .partition_point(|kind| share(kind.events) >= HYPER.rare.common_share)
        .min(HYPER.rare.most_common);
    let covered = share(types[..common].iter().map(|kind| kind.events).sum());
    if covered >= HYPER.rare.least_covered { common } else { 1 }
}
