//! OCEL 1 and 2, the object-centric logs of process mining. An event belongs to objects of several
//! types. The objects of one type are the sequences, and an event is in the sequence of each that it has.

use indicatif::HumanCount;
use portent_core::error::{Error, Message, Result, message};

use crate::options::FileOptions;
use crate::table::{About, Roles, listed, quoted};

pub(super) const TIME: &str = "ocel:timestamp";
pub(super) const ACTIVITY: &str = "ocel:activity";
pub(super) const OBJECT: &str = "ocel:oid";

pub(super) struct ObjectType {
    pub name: String,
    /// The events that have an object of this type.
    pub events: u64,
    pub objects: u64,
}

/// Chooses the object type that gives the sequences, and describes the log that it makes. That is the type asked for, or
/// the one that most events have. Of equals, it is the one with most objects.
pub(super) fn choose_type(
    file: &str,
    mut types: Vec<ObjectType>,
    events: u64,
    options: &FileOptions,
) -> Result<(String, About)> {
    types.retain(|kind| kind.events > 0);
    types.sort_by_key(|kind| {
        (kind.objects == 1, std::cmp::Reverse((kind.events, kind.objects)), kind.name.clone())
    });
    let list = listed(types.iter().map(|kind| &kind.name));
    let usual = types.iter().find(|kind| Some(&kind.name) == options.usual.object_type.as_ref());
    let chosen = match options.object_type.as_deref() {
        Some(asked) => types.iter().find(|kind| kind.name.eq_ignore_ascii_case(asked)).ok_or_else(|| {
            Error::usage(format!("{file} has no events with objects of type {}", quoted(asked)))
                .with_fix(message!("give ‹object_type› one of {list}", list))
        })?,
        None => usual.or(types.first()).ok_or_else(|| {
            Error::data(format!("no event of {file} has an object")).with_fix("check the export")
        })?,
    };
    let name = quoted(&chosen.name);
    let note = format!("Each object of type {name} is a sequence.");
    let [without, all] = [events.saturating_sub(chosen.events), events].map(HumanCount);
    let left_out = format!("Left out {without} of {all} events, which have no object of type {name}.");
    let others = (types.len() > 1).then(|| message!("‹object_type› chooses among {list}.", list));
    let note = Message::join([note.into()].into_iter().chain(others), " ");
    let mut about = About::default().with_notes([note]).with_warnings((without.0 > 0).then_some(left_out));
    about.roles = Roles::new(&[TIME], &[ACTIVITY], Some(&[OBJECT]));
    about.recipe.object_type = Some(chosen.name.clone());
    Ok((chosen.name.clone(), about))
}
