//! What `forget` did.

use jiff::tz::TimeZone;

use super::Table;
use super::human::counted;
use super::ingest::holdings;
use crate::log::Clock;
use crate::source::listed;
use crate::store::Forgotten;

/// One row.
pub(crate) fn forgotten(result: &Forgotten, zone: &TimeZone, is_dry_run: bool) -> Table {
    let mut notes = Vec::new();
    if result.kept > 0 {
        notes.push(format!(
            "Kept {} that also came from {}.",
            counted(result.kept, "event"),
            listed(&result.kept_by)
        ));
    }
    if !result.attributes.is_empty() {
        notes.push(format!("Attributes that the sequences lose: {}.", listed(&result.attributes)));
    }
    if !result.unsure.is_empty() {
        notes.push(format!(
            "An earlier version recorded only the first source of each event. Some of these may also be in {}: \
             ingest that again to keep them.",
            listed(&result.unsure)
        ));
    }
    if !result.models.is_empty() {
        notes.push(format!(
            "Models that learned from these events: {}. Each keeps what it learned, names of types and \
             categories included, until «train» starts it again without them.",
            listed(&result.models)
        ));
    }
    let holds = match (is_dry_run, result.events) {
        (true, _) => "Nothing was forgotten. The store would hold",
        (false, 0) if result.attributes.is_empty() => "There was nothing to forget. The store holds",
        (false, _) => "The store now holds",
    };
    notes.push(format!("{holds} {}.", holdings(result.log.as_ref(), zone)));
    Table::of(Clock::Plain, std::slice::from_ref(result))
        .count("events", |result| result.events)
        .count("sequences", |result| result.sequences)
        .count("types", |result| result.types)
        .count("kept", |result| result.kept)
        .detail_if(result.kept == 0)
        .optional_text("models", |result| (!result.models.is_empty()).then(|| result.models.join(", ")))
        .finish()
        .with_title(if is_dry_run { "Would be forgotten" } else { "Forgotten" })
        .with_notes(notes)
}
