//! What should have come by now: any event in a sequence, or one of a type.

use foldhash::HashSet;

use super::Search;
use super::late::{Late, late_types};
use super::series::Occurrences;
use super::silences::silences;
use crate::error::Result;
use crate::event::{Log, Time, TypeId};
use crate::model::Model;
use crate::progress::Progress;
use crate::question::sequence_named;

/// The default threshold when one series is checked. Hourly checks for 60 days are e^7.3 trials, and the rest is a
/// margin for tails that are heavier than the model's.
const THRESHOLD: f64 = 12.0;

/// A wait that has not ended, and the event that should have ended it.
#[derive(Debug, Clone)]
pub struct Overdue {
    /// The sequence's name, or `None` for a type that is late over all sequences.
    pub sequence: Option<String>,
    pub awaited: Awaited,
    /// The event at which the wait began. A wait for a sequence's first event of a type has no `last_kind`.
    pub last_time: Time,
    pub last_kind: Option<TypeId>,
    pub silence: f64,
    /// −ln of the chance of a silence this long, which includes that of the sequence being over.
    pub surprise: f64,
    /// The median wait.
    pub expected_wait: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Awaited {
    /// Any event, of which this class is the likeliest.
    Any(usize),
    Type(TypeId),
}

#[derive(Debug, Default)]
pub struct Overdues {
    pub overdue: Vec<Overdue>,
    /// The number of series that were checked: whole sequences, and single types within sequences.
    pub checked: usize,
    /// The default threshold, which rises with `checked` (Bonferroni's correction).
    pub threshold: f64,
}

/// Finds the least likely waits: for the search's type if it has one, and else for any event and each regular type.
pub fn overdue(log: &dyn Log, model: &Model, search: &Search, progress: &dyn Progress) -> Result<Overdues> {
    let asked = search.sequence.as_ref().map(|name| sequence_named(log, name)).transpose()?;
    let now = search.now(log)?;
    let mut overdue =
        if search.kind.is_none() { silences(log, model, search, progress)? } else { Vec::new() };

    progress.start("Checking types", "events", None);
    let occurrences = Occurrences::read(log, &model.calendar, now, search.kind)?;
    let (mut late, series) = late_types(&occurrences, now.number(), search.kind.is_some());
    progress.finish();
    let checked = series + if search.kind.is_none() { occurrences.sequences.len() } else { 0 };
    late.retain(|late| {
        let id = late.sequence.map(|index| occurrences.sequences[index].0);
        asked.as_ref().is_none_or(|asked| id == Some(asked.id))
            && search.since.is_none_or(|since| occurrences.span_of(late.sequence).last >= since.number())
    });
    let names = occurrences.names(log, late.iter().filter_map(|late| late.sequence))?;
    let row = |late: &Late| Overdue {
        sequence: late.sequence.and_then(|index| names.get(&index).cloned()),
        awaited: Awaited::Type(late.kind),
        last_time: Time::from_number(late.since),
        last_kind: (!late.is_first).then_some(late.kind),
        silence: occurrences.duration(now.number() - late.since),
        surprise: late.surprise,
        expected_wait: occurrences.duration(late.usual),
    };

    // A sequence that has gone quiet is one fault, however many of its types are late.
    overdue.extend(late.iter().filter(|late| !late.goes_on).map(row));
    overdue.sort_by(|a, b| b.surprise.total_cmp(&a.surprise));
    let mut quiet = HashSet::default();
    overdue.retain(|row| quiet.insert(row.sequence.clone()));
    overdue.extend(late.iter().filter(|late| late.goes_on).map(row));
    search.keep_top(&mut overdue, |row| row.surprise);
    Ok(Overdues { overdue, checked, threshold: THRESHOLD + (checked.max(1) as f64).ln() })
}
