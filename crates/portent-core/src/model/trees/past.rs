//! Computes the trees' features as a sequence's events go by.
//!
//! The features describe the latest [`LOOKBACK`] events, so a long sequence looks the same in training as in a question,
//! which reads no further back.

use super::features::{ANY, Feature, FeatureSet, SCALES, TARGET};
use crate::event::{DAY, Event, HOUR, Time};
use crate::features::LOOKBACK;
use crate::model::Model;

/// The time of a question, and the time from then until its limit.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Moment {
    pub now: Time,
    pub left: f64,
}

type Scaled = [f64; SCALES.len()];

/// What is known of one group's events. Times count from the first event that was given.
#[derive(Clone, Default)]
struct Group {
    count: u32,
    instants: u32,
    /// The first and the last instant, and the one before the last.
    first: f64,
    last: f64,
    previous: Option<f64>,
    /// At the last instant, the sums of exp(−age / scale) over the events, and over the instants.
    events: Scaled,
    distinct: Scaled,
}

/// What is known of one attribute. Values are codes, of which zero is missing.
#[derive(Clone, Copy, Default)]
struct Values {
    latest: u16,
    previous: u16,
    highest: u16,
    lowest: u16,
    changes: u32,
    /// When the value was last given, and when it last changed.
    given: f64,
    changed: f64,
}

/// A sequence's events up to some index.
pub(crate) struct Past<'a> {
    model: &'a Model,
    set: &'a FeatureSet,
    events: &'a [Event],
    /// The events that have been observed.
    observed: std::ops::Range<usize>,
    groups: Vec<Group>,
    values: Vec<Values>,
}

impl<'a> Past<'a> {
    /// A past that has observed none of these events yet.
    pub fn new(model: &'a Model, set: &'a FeatureSet, events: &'a [Event]) -> Self {
        let groups = vec![Group::default(); set.groups()];
        let values = vec![Values::default(); model.attributes.used.len()];
        Self { model, set, events, observed: 0..0, groups, values }
    }

    /// A past that has observed all of these events.
    pub fn of(model: &'a Model, set: &'a FeatureSet, events: &'a [Event]) -> Self {
        let mut past = Self::new(model, set, events);
        past.advance_to(events.len());
        past
    }

    /// Observes the events before this index, which must not fall from call to call.
    pub fn advance_to(&mut self, end: usize) {
        // Starting again at every event would be exact but slow, so a past may hold a quarter more than is needed.
        if end - self.observed.start > LOOKBACK + LOOKBACK / 4 || self.observed.is_empty() {
            let start = end.saturating_sub(LOOKBACK);
            *self = Self { observed: start..start, ..Self::new(self.model, self.set, self.events) };
        }
        for index in self.observed.end..end {
            self.observe(self.events[index]);
        }
        self.observed.end = end;
    }

    fn elapsed(&self, time: Time) -> f64 {
        self.model.clock.between(self.events[self.observed.start].time, time)
    }

    fn observe(&mut self, event: Event) {
        let time = self.elapsed(event.time);
        let class = self.model.vocabulary.class(event.kind);
        let target =
            class.is_some_and(|class| self.set.targets.contains(&class)).then_some(usize::from(TARGET));
        let own = self.set.classes.iter().position(|&own| Some(own) == class);
        let own = own.map(|index| usize::from(TARGET) + 1 + index);
        for group in [Some(usize::from(ANY)), target, own].into_iter().flatten() {
            self.groups[group].observe(time, self.set.horizon);
        }
        for (values, &code) in self.values.iter_mut().zip(&event.values).filter(|own| *own.1 != 0) {
            values.observe(time, code);
        }
    }

    /// Appends each feature's value, which is NaN if it is missing. At least one event must have been observed.
    pub fn write(&self, moment: Moment, values: &mut Vec<f32>) {
        let now = self.elapsed(moment.now);
        let value = |&feature| self.value(feature, now, moment).map_or(f32::NAN, |value| value as f32);
        values.extend(self.set.features.iter().map(value));
    }

    fn value(&self, feature: Feature, now: f64, moment: Moment) -> Option<f64> {
        let Self { model, set, .. } = *self;
        let Model { clock, calendar, .. } = model;
        let event = |back: u8| self.events[self.observed.clone()].iter().nth_back(back.into());
        let group = |index: u8| &self.groups[usize::from(index)];
        let seen = |index: u8| Some(group(index)).filter(|group| group.count > 0);
        let length = |scale: u8| set.horizon * SCALES[usize::from(scale)];
        let faded = |index: u8, scale: u8, sums: fn(&Group) -> &Scaled| {
            let fade = |own: &Group| sums(own)[usize::from(scale)] * ((own.last - now) / length(scale)).exp();
            seen(index).map_or(0.0, fade)
        };
        // A new sequence counts as having lived for a part of the horizon, which keeps its rates finite.
        let life = |scale: u8| -length(scale) * (-(now + set.horizon / 4.0) / length(scale)).exp_m1();
        let values = |index: u8| Some(self.values[usize::from(index)]).filter(|own| own.latest != 0);
        let code = |index: u8, of: fn(Values) -> u16| {
            let code = values(index).map_or(0, of);
            if feature.has_labels(model) {
                Some(code.min(255).into())
            } else {
                (code != 0).then_some(code.into())
            }
        };
        // A count or an age of all that a full window holds says nothing of the sequence.
        let is_whole = self.observed.len() < LOOKBACK;
        Some(match feature {
            Feature::Type(back) => {
                let class = event(back).map(|event| model.vocabulary.class(event.kind).unwrap_or(usize::MAX));
                class.map_or(0, |class| class.min(254) + 1) as f64
            }
            Feature::Gap(back) => clock.between(event(back.checked_add(1)?)?.time, event(back)?.time),
            Feature::Age => is_whole.then_some(now)?,
            Feature::Now => moment.now.number(),
            Feature::FirstTime => is_whole.then_some(self.events[self.observed.start].time.number())?,
            Feature::LastTime => event(0)?.time.number(),
            Feature::TimeLeft => moment.left,
            Feature::WorkingTimeLeft => {
                calendar.working_time(moment.now, clock.after(moment.now, moment.left))
            }
            Feature::HourOfDay => f64::from(calendar.local(moment.now).second_of_day()) / HOUR,
            Feature::TimeOfWeek => {
                let local = calendar.local(moment.now);
                calendar.effective_weekday(local.date()) as f64 + f64::from(local.second_of_day()) / DAY
            }
            Feature::DayOfMonth => calendar.local(moment.now).date().day_of_month().into(),
            Feature::Count(index) if is_whole => group(index).count.into(),
            Feature::Count(index) => {
                f64::from(group(index).count) * LOOKBACK as f64 / self.observed.len() as f64
            }
            Feature::Since(index) => now - seen(index)?.last,
            Feature::LastInterval(index) => group(index).last - group(index).previous?,
            Feature::MeanInterval(index) => group(index).mean_interval()?,
            Feature::Overdue(index) => (now - group(index).last) / group(index).mean_interval()?,
            Feature::Memory(index, scale) => faded(index, scale, |own| &own.events),
            Feature::Rate(index, scale) => {
                faded(index, scale, |own| &own.distinct) * set.horizon / life(scale)
            }
            Feature::Share(index, scale) => {
                let [own, all] = [index, ANY].map(|index| faded(index, scale, |own| &own.events));
                (own + 0.01) / (all + 0.1)
            }
            Feature::Value(index) => code(index, |own| own.latest)?,
            Feature::PreviousValue(index) => code(index, |own| own.previous)?,
            Feature::Highest(index) => code(index, |own| own.highest)?,
            Feature::Lowest(index) => code(index, |own| own.lowest)?,
            Feature::Changes(index) => values(index)?.changes.into(),
            Feature::SinceChange(index) => now - values(index)?.changed,
            Feature::Until(index) => {
                let own = values(index)?;
                own.given + model.attributes.used[usize::from(index)].number(own.latest)? - now
            }
        })
    }
}

impl Group {
    fn observe(&mut self, time: f64, horizon: f64) {
        if self.count == 0 || time > self.last {
            let gap = time - self.last;
            for (scale, length) in SCALES.iter().map(|scale| scale * horizon).enumerate() {
                let fade = (-gap / length).exp();
                self.events[scale] *= fade;
                self.distinct[scale] = self.distinct[scale] * fade + 1.0;
            }
            self.previous = (self.count > 0).then_some(self.last);
            self.first = if self.count == 0 { time } else { self.first };
            self.last = time;
            self.instants += 1;
        }
        self.count += 1;
        self.events = self.events.map(|sum| sum + 1.0);
    }

    fn mean_interval(&self) -> Option<f64> {
        (self.instants > 1).then(|| (self.last - self.first) / f64::from(self.instants - 1))
    }
}

impl Values {
    fn observe(&mut self, time: f64, code: u16) {
        if code != self.latest {
            self.changes += u32::from(self.latest != 0);
            self.lowest = if self.latest == 0 { code } else { self.lowest.min(code) };
            self.highest = self.highest.max(code);
            self.previous = std::mem::replace(&mut self.latest, code);
            self.changed = time;
        }
        self.given = time;
    }
}
