//! The options of each call. Their fields are private, so that more can be added.

use super::argument::Options;
use super::{Argument, Time};

/// How [`Store::ingest`](super::Store::ingest) reads a file. Whatever is not set is worked out
/// from the file, as `portent ingest` does.
///
/// ```
/// use portent::{IngestOptions, Store};
///
/// let options = IngestOptions::default().table("ticket_events").type_column("activity");
/// let ingested = Store::in_memory()?.ingest("sample_data/tickets.sqlite", &options)?;
/// assert!(ingested.notes[0].contains("type from \"activity\""));
/// # Ok::<(), portent::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct IngestOptions(pub(super) Options);

impl IngestOptions {
    /// Sets any option of `portent ingest` by the name of its flag, with underscores for dashes: `timezone`,
    /// `day_first`, `dry_run`. A wrong name or value is an error at the ingest.
    pub fn with(mut self, option: impl Into<String>, value: impl Into<Argument>) -> Self {
        self.0.push((option.into(), value.into()));
        self
    }

    /// The time column, or a date and a time-of-day column with a comma between them.
    pub fn time_column(self, name: impl Into<String>) -> Self {
        self.with("time", name.into())
    }

    /// The column that says what happened, or several with commas between them.
    pub fn type_column(self, name: impl Into<String>) -> Self {
        self.with("type", name.into())
    }

    /// The column that says to whom it happened, or `none` for one long sequence.
    pub fn sequence_column(self, name: impl Into<String>) -> Self {
        self.with("sequence", name.into())
    }

    /// Which other columns to keep: `all`, `none`, or their names with commas between them. `zip:category`
    /// also sets a column's kind.
    pub fn attributes(self, list: impl Into<String>) -> Self {
        self.with("attributes", list.into())
    }

    /// A second file, or another table of the same source, with one row of attributes a sequence.
    pub fn sequence_attributes(self, source: impl Into<std::path::PathBuf>) -> Self {
        self.with("sequence_attributes", source.into())
    }

    /// The table or view of a database.
    pub fn table(self, name: impl Into<String>) -> Self {
        self.with("table", name.into())
    }

    /// The layout of times in strptime's notation, such as `%d/%m/%Y %H:%M`.
    pub fn time_format(self, format: impl Into<String>) -> Self {
        self.with("time_format", format.into())
    }

    /// Whether to leave out rows that cannot be read, with a note, instead of failing.
    pub fn skip_bad(self, skip: bool) -> Self {
        self.with("skip_bad", skip)
    }
}

/// How [`Store::train`](super::Store::train) trains. The defaults are those of `portent train`.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct TrainOptions(pub(super) Options);

impl TrainOptions {
    /// Sets any option of `portent train` by the name of its flag, with underscores for dashes: `ignore`, `until`,
    /// `holdout`. A wrong name or value is an error when training begins.
    pub fn with(mut self, option: impl Into<String>, value: impl Into<Argument>) -> Self {
        self.0.push((option.into(), value.into()));
        self
    }

    /// Whether to start again, replacing the model of this name.
    pub fn fresh(self, fresh: bool) -> Self {
        self.with("fresh", fresh)
    }

    /// The types that end a sequence, where nothing else does. By default ends are inferred.
    pub fn end(self, types: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.with("end", Vec::from_iter(types))
    }

    /// The seed of training's random numbers. A model keeps the one that it began with.
    pub fn seed(self, seed: u64) -> Self {
        self.with("seed", seed)
    }
}

/// What [`Model::next`](super::Model::next) is asked.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct NextOptions {
    pub(super) at: Option<Time>,
    pub(super) within: Option<f64>,
    pub(super) attributes: Vec<(String, String)>,
}

impl NextOptions {
    /// Gives every event of the history this value of an attribute, written as in a CSV file. For values that change
    /// along the history, ask a [`Question`](super::Question) about [`Event`](super::Event)s.
    pub fn attribute(mut self, name: impl Into<String>, value: impl ToString) -> Self {
        self.attributes.push((name.into(), value.to_string()));
        self
    }

    /// Asks at this time, not at the history's last event. Later events are not seen, and the
    /// silence up to it counts as evidence.
    pub fn at(self, time: Time) -> Self {
        Self { at: Some(time), ..self }
    }

    /// Counts only a next event that comes within this duration: seconds on the calendar, and
    /// otherwise the log's own unit.
    pub fn within(self, duration: f64) -> Self {
        Self { within: Some(duration), ..self }
    }
}
