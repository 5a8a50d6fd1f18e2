//! How a log was read, so that what comes later is read the same way.
//!
//! Stores and model files keep these types as JSON, so a field or a variant may be added but never renamed.

use jiff::fmt::temporal::{DateTimeParser, DateTimePrinter};
use jiff::tz::TimeZone;
use portent_core::event::{Clock, Time};
use serde::{Deserialize, Serialize};

use crate::attribute::Attribute;
use crate::time::{DateOrder, DecimalMark, TimeUnit};

/// From this size on, a number may be a date in digits, or a count of seconds or finer units since 1970.
const LARGE: f64 = 1e7;

/// The choices made in reading a log. A later source follows them where it can, and flags overrule
/// them.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Recipe {
    pub(crate) columns: Option<ColumnRecipe>,
    pub(crate) times: TimeRecipe,
    pub(crate) log: Option<LogShape>,
    /// The attributes that the log has, whose kinds hold for a later source too.
    pub(crate) attributes: Vec<Attribute>,
    pub(crate) file: FileRecipe,
    /// The templates of the log's messages, oldest first.
    pub(crate) templates: Vec<String>,
}

/// The choices made in getting a log's table out of its file.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct FileRecipe {
    pub object_type: Option<String>,
    pub pattern: Option<String>,
    /// The fields before each message of a text log.
    pub header: Option<Vec<Step>>,
    /// The column that templates were made of.
    pub message: Option<String>,
    /// Whether every zone that follows a line's time was read as one. Version 0.1 took some for the start of the message.
    pub reads_all_zones: bool,
}

/// One kind of field in the header of a text log's line.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Step {
    /// A field that ends in this delimiter.
    Cell(char),
    /// RFC 5424's host, program, process, message id and structured data.
    Syslog,
    /// Everything up to and including a second copy of the time, in another notation.
    Time,
    /// A host and a program, as in `web1 sshd[52]:`.
    HostAndTag,
    /// Everything up to and including a level.
    Level,
    /// A dash, a colon or the like.
    Separator,
    Brackets,
    /// A number that more of the header follows.
    Number,
    /// A logger's name, or a place in the source.
    Component,
}

/// What one of several time columns holds. Parts are put together in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Part {
    /// A date as text, as digits or as a spreadsheet's serial number.
    Date,
    Year,
    Month,
    Day,
    /// Any other text.
    Text,
    TimeOfDay,
    /// A time of day that follows a meaningless date.
    DummyDate,
    DayFraction,
    Hhmm,
    Hhmmss,
    Hour,
    Minute,
    Second,
    Millisecond,
    /// AM or PM.
    Meridiem,
    Zone,
    OffsetHours,
}

/// The columns of each role, by name.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct ColumnRecipe {
    pub time: Vec<String>,
    /// What each of several time columns holds.
    pub time_parts: Vec<Part>,
    /// Whether each time column is a step that gives an event.
    pub is_wide: bool,
    #[serde(rename = "type")]
    pub kind: Vec<String>,
    pub sequence: Vec<String>,
    /// The columns of a row's own id.
    pub key: Vec<String>,
    /// Whether the user asked for one long sequence.
    pub is_one_sequence: bool,
    /// If the type or the sequence has no column, the columns that were given no role.
    pub unused: Vec<String>,
    /// The option `attributes`, as it was given.
    pub attributes: Option<String>,
    pub folds_names: bool,
}

/// The choices that the times themselves left open. `None` means that no source has needed the choice.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct TimeRecipe {
    pub unit: Option<TimeUnit>,
    pub format: Option<String>,
    pub order: Option<DateOrder>,
    pub decimal: Option<DecimalMark>,
    pub zone: Option<String>,
    /// Whether times with no zone were taken as UTC, for want of one.
    pub assumes_utc: bool,
    /// The option `year`, as it was given.
    pub year: Option<i16>,
}

/// What the stored events show of their log. In a store that kept no recipe, nothing else tells how they were read.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct LogShape {
    pub clock: Clock,
    /// Whether its numbers are as large as dates.
    pub has_large_times: bool,
    pub has_many_sequences: bool,
    #[serde(default)]
    pub has_many_types: bool,
    #[serde(default)]
    pub now: Option<Time>,
}

impl Recipe {
    /// The zone of the log's local times, if one was given.
    pub fn zone(&self) -> Option<TimeZone> {
        DateTimeParser::new().parse_time_zone(self.times.zone.as_ref()?).ok()
    }

    /// Whether version 0.1 read a text log by this recipe, and so may have overlooked the zones of its times.
    pub fn may_have_missed_zones(&self) -> bool {
        self.file.header.is_some() && !self.file.reads_all_zones
    }

    /// Whether the times had no zone, and were taken as UTC.
    pub fn assumes_utc(&self) -> bool {
        self.times.assumes_utc
    }

    /// The columns of the time, the type and the sequence, where the log had any.
    pub fn roles(&self) -> Vec<(&'static str, &[String])> {
        let Some(columns) = &self.columns else { return Vec::new() };
        let roles = [("time", &columns.time[..]), ("type", &columns.kind), ("sequence", &columns.sequence)];
        roles.into_iter().filter(|(_, names)| !names.is_empty()).collect()
    }

    /// Whether the log's rows have keys.
    pub fn has_key(&self) -> bool {
        self.columns.as_ref().is_some_and(|columns| !columns.key.is_empty())
    }

    /// Records the shape of a log that ends at `now` and has this many sequences and types.
    pub fn of_counts(self, clock: Clock, now: Time, sequences: u64, types: u64) -> Self {
        let shape = LogShape {
            clock,
            has_large_times: now.number() >= LARGE,
            has_many_sequences: sequences > 1,
            has_many_types: types > 1,
            now: Some(now),
        };
        Self { log: Some(shape), ..self }
    }

    /// Adds attributes, each in place of any with the same name.
    pub fn with_attributes(mut self, attributes: impl IntoIterator<Item = Attribute>) -> Self {
        for attribute in attributes {
            self.attributes.retain(|own| !own.name.eq_ignore_ascii_case(&attribute.name));
            self.attributes.push(attribute);
        }
        self
    }

    /// Records the templates of the log's messages.
    pub fn with_templates(self, templates: Vec<String>) -> Self {
        Self { templates, ..self }
    }

    /// Fills in the choices that are still open from a later source's recipe.
    pub fn completed_by(mut self, later: Self) -> Self {
        if let Some((own, later)) = self.columns.as_mut().zip(later.columns)
            && !later.key.is_empty()
        {
            own.key = later.key;
        }
        let times = &mut self.times;
        times.year = later.times.year.or(times.year);
        times.order = times.order.or(later.times.order);
        times.decimal = times.decimal.or(later.times.decimal);
        if times.zone.is_none() && !times.assumes_utc {
            times.zone = later.times.zone;
            times.assumes_utc = later.times.assumes_utc;
        }
        self
    }
}

/// The zone of a log's local times: the one that it was given, or else UTC.
pub fn zone_of(recipe: Option<&Recipe>) -> TimeZone {
    recipe.and_then(Recipe::zone).unwrap_or(TimeZone::UTC)
}

/// A zone as `Europe/Rome` or `+01:00`.
pub fn zone_name(zone: &TimeZone) -> Option<String> {
    DateTimePrinter::new().time_zone_to_string(zone).ok()
}
