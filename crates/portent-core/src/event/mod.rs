//! Events, times and clocks, and the trait through which a log is read.

mod attribute;
mod log;
mod slice;
mod time;
mod zone;

use crate::hyperparameters::FIXED;
pub(crate) use attribute::no_such;
pub use attribute::{AttributeInfo, AttributeKind, AttributeWalk, CategoryId, Column, Range, Value};
pub use log::{Log, LoggedEvent, Position, SequenceInfo, Summary, TypeInfo, Walk};
use serde::{Deserialize, Serialize};
pub use slice::SliceLog;
pub use time::{Clock, DAY, HOUR, Time, WEEK};
pub use zone::Zone;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct TypeId(pub u32);

impl TypeId {
    /// Stands for a name that the log does not hold. A log numbers its types from 1.
    pub const UNKNOWN: Self = Self(0);
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct SequenceId(pub u32);

/// An event's number in order of arrival, from 1. It orders the events of one instant.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct EventId(pub i64);

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Event {
    pub time: Time,
    pub kind: TypeId,
    pub values: Values,
}

impl Event {
    pub fn new(time: Time, kind: TypeId) -> Self {
        Self { time, kind, values: Values::default() }
    }
}

/// An event's values of the attributes that a model reads, in that model's codes. Zero is missing.
pub type Values = [u16; FIXED.max_attributes];

/// An event as a source gives it: by names, not ids.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Record<'a> {
    pub sequence: &'a str,
    pub time: Time,
    pub kind: &'a str,
}

/// What the silence after a sequence's last event means. The names are those of the option `tail`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Tail {
    /// Each sequence was observed until the log's end, so its last wait is right-censored there and is evidence.
    #[serde(alias = "Open")]
    Open,
    /// Each sequence was truncated at its last event, so the silence after that says nothing.
    #[serde(alias = "Cut")]
    Cut,
}

/// The part of a log that a model learns from.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Scope {
    /// Events that arrived after this one are left out.
    pub last_event: EventId,
    /// Events later than this time are held out.
    pub cutoff: Option<Time>,
    /// Events earlier than this time are left out, as outliers.
    #[serde(default)]
    pub since: Option<Time>,
    /// The time up to which the events are known to be complete, where that was stated.
    #[serde(default)]
    pub as_of: Option<Time>,
    /// The corrections that the log had had.
    #[serde(default)]
    pub revisions: Revisions,
}

/// How often stored data has been corrected. New events alone change neither count.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Revisions {
    /// The ingests that changed or removed events.
    pub events: u64,
    /// The ingests that changed the values of attributes.
    pub values: u64,
}

impl Scope {
    /// Every event, those still to arrive included.
    pub const ALL: Self = Self {
        last_event: EventId(i64::MAX),
        cutoff: None,
        since: None,
        as_of: None,
        revisions: Revisions { events: 0, values: 0 },
    };
    /// No event.
    pub const NONE: Self = Self { last_event: EventId(0), ..Self::ALL };

    /// All that a log holds now, but for the times that lie far from all others.
    pub fn of(log: &Summary) -> Self {
        Self {
            last_event: log.last_event,
            cutoff: Some(log.now).filter(|&now| now < log.last_time),
            since: Some(log.start).filter(|&start| start > log.first_time),
            as_of: log.as_of,
            revisions: log.revisions,
        }
    }

    pub fn holds(&self, id: EventId, time: Time) -> bool {
        id <= self.last_event
            && self.cutoff.is_none_or(|cutoff| time <= cutoff)
            && self.since.is_none_or(|since| time >= since)
    }
}
