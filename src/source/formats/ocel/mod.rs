//! OCEL 1 and 2, the object-centric logs of process mining. An event belongs to objects of several
//! types. The objects of one type are the sequences, and an event is in the sequence of each that it has.

pub(super) mod json;
pub(super) mod sqlite;

use indicatif::HumanCount;

use crate::error::{Error, Result};
use crate::source::file_options::{FileOptions, FileRecipe};
use crate::source::table::{Roles, listed, quoted};

const TIME: &str = "ocel:timestamp";
const ACTIVITY: &str = "ocel:activity";
const OBJECT: &str = "ocel:oid";

struct ObjectType {
    name: String,
    /// The events that have an object of this type.
    events: u64,
    objects: u64,
}

/// The object type that gives the sequences.
pub(super) struct Choice {
    name: String,
    pub note: String,
}

impl Choice {
    /// The type asked for, or the one that most events have. Of equals, the one with most objects.
    fn new(file: &str, mut types: Vec<ObjectType>, events: u64, options: &FileOptions) -> Result<Self> {
        types.retain(|kind| kind.events > 0);
        types.sort_by_key(|kind| {
            (kind.objects == 1, std::cmp::Reverse((kind.events, kind.objects)), kind.name.clone())
        });
        let names = || types.iter().map(|kind| &kind.name);
        let usual = types.iter().find(|kind| Some(&kind.name) == options.usual.object_type.as_ref());
        let chosen = match options.object_type.as_deref() {
            Some(asked) => {
                types.iter().find(|kind| kind.name.eq_ignore_ascii_case(asked)).ok_or_else(|| {
                    Error::usage(format!("{file} has no events with objects of type {}", quoted(asked)))
                        .with_fix(format!("give ‹object_type› one of {}", listed(names())))
                })?
            }
            None => usual.or(types.first()).ok_or_else(|| {
                Error::data(format!("no event of {file} has an object")).with_fix("check the export")
            })?,
        };
        let mut note = format!("Each object of type {} is a sequence.", quoted(&chosen.name));
        if chosen.events < events {
            note += &format!(
                " Left out {} of {} events, which have none.",
                HumanCount(events - chosen.events),
                HumanCount(events)
            );
        }
        if types.len() > 1 {
            note += &format!(" ‹object_type› chooses among {}.", listed(names()));
        }
        Ok(Self { name: chosen.name.clone(), note })
    }

    pub fn recipe(&self) -> FileRecipe {
        FileRecipe { object_type: Some(self.name.clone()), ..FileRecipe::default() }
    }
}

pub(super) fn roles() -> Roles {
    Roles::new(&[TIME], &[ACTIVITY], Some(&[OBJECT]))
}
