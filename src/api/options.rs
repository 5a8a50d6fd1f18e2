//! The options of each call. Their fields are private, so that more can be added.

use portent_core::model::Settings;
use portent_core::train;

use super::Time;
use crate::source;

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
pub struct IngestOptions(pub(super) source::Options);

impl IngestOptions {
    /// The time column, or a date and a time-of-day column with a comma between them.
    pub fn time_column(mut self, name: impl Into<String>) -> Self {
        self.0.time = Some(name.into());
        self
    }

    /// The column that says what happened, or several with commas between them.
    pub fn type_column(mut self, name: impl Into<String>) -> Self {
        self.0.kind = Some(name.into());
        self
    }

    /// The column that says to whom it happened, or `none` for one long sequence.
    pub fn sequence_column(mut self, name: impl Into<String>) -> Self {
        self.0.sequence = Some(name.into());
        self
    }

    /// Which other columns to keep: `all`, `none`, or their names with commas between them. `zip:category`
    /// also sets a column's kind.
    pub fn attributes(mut self, list: impl Into<String>) -> Self {
        self.0.attributes = Some(list.into());
        self
    }

    /// A second file, or another table of the same source, with one row of attributes a sequence.
    pub fn sequence_attributes(mut self, source: impl Into<std::path::PathBuf>) -> Self {
        self.0.sequence_attributes = Some(source.into());
        self
    }

    /// The table or view of a database.
    pub fn table(mut self, name: impl Into<String>) -> Self {
        self.0.file.table = Some(name.into());
        self
    }

    /// The layout of times in strptime's notation, such as `%d/%m/%Y %H:%M`.
    pub fn time_format(mut self, format: impl Into<String>) -> Self {
        self.0.times.time_format = Some(format.into());
        self
    }

    /// Whether to leave out rows that cannot be read, with a note, instead of failing.
    pub fn skip_bad(mut self, skip: bool) -> Self {
        self.0.skip_bad = skip;
        self
    }
}

/// How [`Store::train`](super::Store::train) trains. The defaults are those of `portent train`.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct TrainOptions(pub(super) train::Options);

impl TrainOptions {
    /// Whether to start again, replacing the model of this name.
    pub fn fresh(mut self, fresh: bool) -> Self {
        self.0.fresh = fresh;
        self
    }

    /// The types that end a sequence, where nothing else does. By default ends are inferred.
    pub fn end(mut self, types: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.0.settings.end = Settings::list(&types.into_iter().map(Into::into).collect::<Vec<_>>());
        self
    }

    /// The seed of training's random numbers. A model keeps the one that it began with.
    pub fn seed(mut self, seed: u64) -> Self {
        self.0.settings.seed = Some(seed);
        self
    }
}

/// What [`Model::next`](super::Model::next) is asked.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct NextOptions {
    pub(super) at: Option<Time>,
    pub(super) within: Option<f64>,
}

impl NextOptions {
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
