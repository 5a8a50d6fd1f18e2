//! What an ingest did.

use jiff::tz::TimeZone;

use super::Table;
use super::human::{counted, local_time, utc_mark};
use crate::log::Clock;
use crate::store::{Load, Summary};

/// One row a source.
pub(crate) fn ingested(load: &Load, is_dry_run: bool) -> Table {
    let clock = load.log.map_or(Clock::Calendar, |log| log.clock);
    let holds = if is_dry_run { "Nothing was stored. The store would hold" } else { "The store holds" };
    let holds = format!("{holds} {}.", holdings(load.log.as_ref(), &load.zone));
    let table = Table::of(clock, &load.sources)
        .text("source", |(name, _)| name)
        .count("read", |(_, source)| source.read)
        .count("added", |(_, source)| source.added)
        .count("known", |(_, source)| source.read - source.added)
        .finish();
    if load.sources.is_empty() { table.with_words_only(holds) } else { table.with_note(holds) }
}

/// `12 events of 3 types in 4 sequences, from … to …`.
pub(super) fn holdings(log: Option<&Summary>, zone: &TimeZone) -> String {
    let Some(log) = log else { return "no events".to_owned() };
    format!(
        "{} of {} in {}, from {} to {}{}{}",
        counted(log.events, "event"),
        counted(log.types, "type"),
        counted(log.sequences, "sequence"),
        local_time(log.clock, zone, log.start),
        local_time(log.clock, zone, log.now),
        if log.clock == Clock::Calendar { utc_mark(zone) } else { " on a plain clock" },
        if log.start > log.first_time || log.now < log.last_time { ", outliers aside" } else { "" },
    )
}
