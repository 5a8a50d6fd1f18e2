//! The time by which a target must come: as a question states it, and as it then is for one sequence.

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use crate::calendar::Duration;
use crate::error::{Error, Result};
use crate::event::{AttributeInfo, AttributeKind, Clock, DAY, Log, Range, Scope, SequenceId, Time, Value};
use crate::model::Model;

/// This many of a due date's values show whether it has times of day.
const SURVEYED: usize = 500;

/// The limit that a question states.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Limit {
    #[default]
    None,
    /// This long from now.
    Within(Duration),
    By(Time),
    /// This long from the sequence's first event.
    Deadline(Duration),
    /// The time in this attribute.
    Due(String),
    /// A deadline for each value of an attribute, and perhaps one for all other values.
    DeadlineBy {
        attribute: String,
        deadlines: Vec<(String, Duration)>,
        otherwise: Option<Duration>,
    },
}

/// One sequence's limit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum OwnLimit {
    None,
    Within(Duration),
    By(Time),
    Deadline(Duration),
    /// A time by which the target may also have come already.
    Due(Time),
    /// The sequence lacks the value that would set its limit.
    Unknown,
}

impl Limit {
    /// Whether a target that has come already meets the limit. Otherwise it has to come from now on.
    pub fn counts_the_past(&self) -> bool {
        matches!(self, Self::Deadline(_) | Self::Due(_) | Self::DeadlineBy { .. })
    }

    /// The longest time that the limit leaves on average, if the limit alone says so.
    pub fn longest(&self, model: &Model) -> Option<f64> {
        let length = |duration: &Duration| model.calendar.mean_length(*duration);
        match self {
            Self::Within(duration) | Self::Deadline(duration) => Some(length(duration)),
            Self::DeadlineBy { deadlines, otherwise, .. } => {
                deadlines.iter().map(|own| &own.1).chain(otherwise).map(length).reduce(f64::max)
            }
            Self::None | Self::By(_) | Self::Due(_) => None,
        }
    }
}

impl OwnLimit {
    /// The time left at `now` for a sequence that began at `first_time`. It is negative once the limit has passed.
    pub fn left(self, model: &Model, first_time: Time, now: Time) -> f64 {
        match self {
            Self::None | Self::Unknown => f64::INFINITY,
            Self::Within(duration) => model.calendar.length(now, duration),
            Self::By(time) | Self::Due(time) => model.clock.between(now, time),
            Self::Deadline(duration) => {
                model.calendar.length(first_time, duration) - model.clock.between(first_time, now)
            }
        }
    }
}

/// Reads each sequence's own limit from a log.
pub struct Limits<'a> {
    log: &'a dyn Log,
    model: &'a Model,
    limit: &'a Limit,
    attribute: Option<AttributeInfo>,
    /// Whether the due times are dates, each of which then means the end of its day.
    pub are_dates: bool,
}

impl<'a> Limits<'a> {
    pub fn new(log: &'a dyn Log, model: &'a Model, limit: &'a Limit) -> Result<Self> {
        let mut limits = Self { log, model, limit, attribute: None, are_dates: false };
        let (Limit::Due(name) | Limit::DeadlineBy { attribute: name, .. }) = limit else { return Ok(limits) };
        let attribute = log.attribute_named(name)?;
        let is_time = attribute.kind == AttributeKind::Time;
        if matches!(limit, Limit::Due(_)) {
            if !(is_time || attribute.kind == AttributeKind::Number && model.clock == Clock::Plain) {
                let kind = attribute.kind.name();
                return Err(Error::usage(format!(
                    "the attribute {name:?} is of the kind {kind}, and holds no times"
                ))
                .with_fix(
                    "give ‹due› an attribute that does, or give a deadline for each value with ‹deadline_by›",
                ));
            }
            limits.are_dates = holds_dates(log, model, &attribute)?;
        } else if is_time {
            return Err(
                Error::usage(format!("the attribute {name:?} holds times")).with_fix("give it to ‹due›")
            );
        }
        Ok(Self { attribute: Some(attribute), ..limits })
    }

    /// The value that sets a sequence's limit at a time.
    pub(crate) fn value(&self, sequence: SequenceId, now: Time) -> Result<Option<Value>> {
        self.attribute.as_ref().map_or(Ok(None), |own| self.log.latest_value(sequence, now, own))
    }

    pub(crate) fn of(&self, sequence: SequenceId, now: Time) -> Result<OwnLimit> {
        Ok(match (self.limit, self.value(sequence, now)?) {
            (Limit::None, _) => OwnLimit::None,
            (&Limit::Within(duration), _) => OwnLimit::Within(duration),
            (&Limit::By(time), _) => OwnLimit::By(time),
            (&Limit::Deadline(duration), _) => OwnLimit::Deadline(duration),
            (Limit::Due(_), Some(Value::Time(date))) if self.are_dates => {
                OwnLimit::Due(Clock::Calendar.after(self.model.calendar.days_after(date, 1), -1.0))
            }
            (Limit::Due(_), Some(Value::Time(time))) => OwnLimit::Due(time),
            (Limit::Due(_), Some(Value::Number(time))) => OwnLimit::Due(Time::from_number(time)),
            (Limit::Due(_), _) => OwnLimit::Unknown,
            (Limit::DeadlineBy { deadlines, otherwise, .. }, value) => {
                let listed = deadlines.iter().find(|own| Value::is_written(value.as_ref(), &own.0));
                listed.map(|own| own.1).or(*otherwise).map_or(OwnLimit::Unknown, OwnLimit::Deadline)
            }
        })
    }
}

/// Whether an attribute's times are all midnights, in a log whose events have times of day.
fn holds_dates(log: &dyn Log, model: &Model, attribute: &AttributeInfo) -> Result<bool> {
    if model.clock == Clock::Plain || model.bins.tick >= 0.9 * DAY {
        return Ok(false);
    }
    let (mut midnights, mut has_other) = (0, false);
    log.read_attributes(Range::All, Scope::ALL, std::slice::from_ref(attribute), &mut |_, values| {
        if !values[0].is_nan() {
            has_other |= model.calendar.local(Time::from_number(values[0])).second_of_day() > 0;
            midnights += 1;
        }
        if has_other || midnights == SURVEYED { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })?;
    Ok(midnights > 0 && !has_other)
}
