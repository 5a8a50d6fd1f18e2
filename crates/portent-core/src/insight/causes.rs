//! What may be said to cause the chance of an outcome, each with the past that the sequence would have without it.
//!
//! The pasts are put to the same forecaster as the real one, so a reason holds for whatever gave the chance.

use crate::calendar::Duration;
use crate::event::{Event, Time, TypeId};
use crate::features::attributes::Encoding;
use crate::model::{Model, Tracker};
use crate::question::{Limit, Origin, OwnLimit, suppose};

/// At most this many types are tried, the most recent first.
const TYPES: usize = 8;
/// A type is optional if a sequence has fewer events of it than this on average.
const OPTIONAL: f64 = 0.75;
/// Sequences with more events than this follow no fixed course, so every type is optional.
const LONG: f64 = 30.0;
/// A silence or a time left counts as usual within this factor.
const USUAL: f64 = 1.25;

/// What a change in a prediction is attributed to.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cause {
    /// The outcome's rate with no cue.
    BaseRate,
    Event(Event),
    /// A type's events, against as many as is usual: their count, and the latest.
    Repeats(usize, Event),
    /// The latest value of the attribute with this index: its code, and the time of the event that gave it.
    Value(usize, u16, Time),
    /// How often the attribute with this index has changed, and when it last did.
    Changes(usize, usize, Time),
    /// The time since the last event, against the median wait after such a past.
    Silence {
        length: f64,
        usual: f64,
    },
    /// The time until the limit, against all that the sequence had when it began.
    TimeLeft {
        left: f64,
        whole: f64,
    },
    /// All the events that a list leaves off, taken together.
    Rest,
}

impl Cause {
    /// When the cause arose, if it did at one time.
    pub fn time(self) -> Option<Time> {
        match self {
            Self::Event(event) | Self::Repeats(_, event) => Some(event.time),
            Self::Value(.., time) | Self::Changes(.., time) => Some(time),
            Self::BaseRate | Self::Silence { .. } | Self::TimeLeft { .. } | Self::Rest => None,
        }
    }
}

/// The causes of an outcome's chance at an origin. `tracker` has replayed its past.
pub(super) fn of_outcome(
    model: &Model,
    tracker: &mut Tracker,
    origin: &Origin,
    limit: &Limit,
) -> Vec<(Cause, Origin)> {
    let pasts = types(model, origin).into_iter().chain(values(model, origin)).chain(changes(model, origin));
    let mut causes: Vec<_> =
        pasts.map(|(cause, past)| (cause, origin.with_events(model.clock, past))).collect();
    let differ = |one: f64, other: f64| one.max(other) > USUAL * one.min(other);
    let left = origin.left(model);
    let with_left = |origin: Origin, left: f64| match left.is_finite() {
        true => Origin { limit: OwnLimit::Within(Duration::Fixed(left)), ..origin },
        false => origin,
    };
    // A silence has begun once no tie can still come.
    let usual = tracker.wait().quantile(f64::MIN_POSITIVE, 0.5);
    if origin.silence > 0.0 && usual.is_finite() && differ(origin.silence, usual) {
        let shift =
            |event: &Event| Event { time: model.clock.after(event.time, origin.silence - usual), ..*event };
        let shifted = origin.with_events(model.clock, origin.events.iter().map(shift).collect());
        causes.push((Cause::Silence { length: origin.silence, usual }, with_left(shifted, left)));
    }
    let whole = origin.limit.left(model, origin.first_time, origin.first_time);
    if limit.counts_the_past() && differ(left, whole) {
        causes.push((Cause::TimeLeft { left, whole }, with_left(origin.clone(), whole)));
    }
    causes
}

/// Each attribute that has a value, with the past in which it is unknown.
pub(super) fn values(model: &Model, origin: &Origin) -> Vec<(Cause, Vec<Event>)> {
    let hidden = |index: usize| {
        let given = origin.events.iter().rfind(|event| event.values[index] != 0)?;
        let mut past = origin.events.clone();
        suppose(model, &mut past, index, 0);
        Some((Cause::Value(index, given.values[index], given.time), past))
    };
    (0..model.attributes.used.len()).filter_map(hidden).collect()
}

/// Each label that has changed, with the past in which it had its latest value all along.
fn changes(model: &Model, origin: &Origin) -> Vec<(Cause, Vec<Event>)> {
    let steady = |index: usize| {
        let given: Vec<&Event> = origin.events.iter().filter(|event| event.values[index] != 0).collect();
        let changed: Vec<_> =
            given.windows(2).filter(|pair| pair[0].values[index] != pair[1].values[index]).collect();
        let latest = changed.last()?[1];
        let mut past = origin.events.clone();
        for event in past.iter_mut().filter(|event| event.values[index] != 0) {
            event.values[index] = latest.values[index];
        }
        Some((Cause::Changes(index, changed.len(), latest.time), past))
    };
    let has_labels = |&index: &usize| matches!(model.attributes.used[index].encoding, Encoding::Labels(_));
    (0..model.attributes.used.len()).filter(has_labels).filter_map(steady).collect()
}

/// Each recent type that has come more often than is usual, with the past that lacks the surplus. A step that nearly
/// every sequence takes is no reason, and the model has never seen a past without it.
fn types(model: &Model, origin: &Origin) -> Vec<(Cause, Vec<Event>)> {
    let Some((fitted, survival)) = model.fitted.as_ref().zip(model.survival.as_ref()) else {
        return Vec::new();
    };
    let events = &origin.events;
    let mut kinds: Vec<TypeId> = Vec::new();
    let mut causes = Vec::new();
    for &latest in events.iter().rev() {
        if kinds.contains(&latest.kind) || causes.len() == TYPES {
            continue;
        }
        kinds.push(latest.kind);
        let share = model.vocabulary.class(latest.kind).and_then(|class| fitted.spec.shares.get(class));
        let mean = share.map_or(0.0, |&share| f64::from(share) * survival.mean_length);
        let usual = if mean < OPTIONAL || survival.mean_length > LONG { 0 } else { mean.round() as usize };
        let mut count = 0;
        let is_kept = |event: &&Event| {
            count += usize::from(event.kind == latest.kind);
            event.kind != latest.kind || count <= usual
        };
        let mut past: Vec<Event> = events.iter().filter(is_kept).copied().collect();
        if past.is_empty() {
            past.push(events[0]);
        }
        if past.len() < events.len() {
            causes
                .push((if count == 1 { Cause::Event(latest) } else { Cause::Repeats(count, latest) }, past));
        }
    }
    causes
}
