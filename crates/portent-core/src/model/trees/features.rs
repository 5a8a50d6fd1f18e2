//! The named features that the trees read.

use serde::{Deserialize, Serialize};

use crate::event::{AttributeKind, Clock};
use crate::features::attributes::Encoding;
use crate::model::Model;

/// The memory's scales, as multiples of [`FeatureSet::horizon`].
pub(crate) const SCALES: [f64; 6] = [0.0625, 0.25, 1.0, 4.0, 16.0, 64.0];

/// This many of the last types are features.
const TYPES: u8 = 4;
/// This many of the single classes are remembered, besides being counted.
const REMEMBERED: usize = 10;

/// The group of all events, and that of the target's. The groups of single classes follow.
pub(crate) const ANY: u8 = 0;
pub(crate) const TARGET: u8 = 1;

/// One number that describes a sequence at a time. A first field is the index of a group of events or of an attribute,
/// and a second is the index of a scale.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Feature {
    /// The type of the last event, or of the one this many before it.
    Type(u8),
    /// The time between the last two events, or between the two this many before them.
    Gap(u8),
    /// The time since the first event.
    Age,
    /// The time itself, and those of the first and the last event. They let a change in the process be learned as one.
    Now,
    FirstTime,
    LastTime,
    /// The time until the limit, and how much of it is working time.
    TimeLeft,
    WorkingTimeLeft,
    HourOfDay,
    /// The days since the week began, where a holiday counts as the week's day off.
    TimeOfWeek,
    DayOfMonth,
    Count(u8),
    /// The time since the group's last event.
    Since(u8),
    /// The time between the group's last two instants, and the mean time between its instants.
    LastInterval(u8),
    MeanInterval(u8),
    /// The time since the group's last event, in mean intervals.
    Overdue(u8),
    /// The first stage of the paper's memory: the sum of exp(−age / scale) over the group's events.
    Memory(u8, u8),
    /// The same sum over the group's instants, divided by the same integral over the sequence's life.
    Rate(u8, u8),
    /// The group's part of the memory of all events.
    Share(u8, u8),
    /// An attribute's latest value, and the different one that it had before.
    Value(u8),
    PreviousValue(u8),
    /// How often its value has changed, and the time since it last did.
    Changes(u8),
    SinceChange(u8),
    Highest(u8),
    Lowest(u8),
    /// The time until the time that an attribute holds.
    Until(u8),
}

/// The features of one outcome.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct FeatureSet {
    /// The typical time until the limit, which is the unit of the memory's scales.
    pub horizon: f64,
    /// The classes of the target.
    pub targets: Vec<usize>,
    /// The classes that have a group of their own.
    pub classes: Vec<usize>,
    pub features: Vec<Feature>,
}

impl FeatureSet {
    pub fn new(model: &Model, horizon: f64, targets: Vec<usize>, classes: Vec<usize>) -> Self {
        use Feature::*;
        let mut features: Vec<Feature> =
            (0..TYPES).map(Type).chain((1..TYPES).map(|back| Gap(back - 1))).collect();
        features.extend([Age, TimeLeft, Now, FirstTime, LastTime]);
        if model.clock == Clock::Calendar {
            features.extend([WorkingTimeLeft, HourOfDay, TimeOfWeek, DayOfMonth]);
        }
        let scales = 0..SCALES.len() as u8;
        for group in [ANY, TARGET] {
            features.extend([Count, Since, LastInterval, MeanInterval, Overdue].map(|of| of(group)));
            features.extend(scales.clone().map(|scale| Memory(group, scale)));
            features.extend(scales.clone().skip(2).map(|scale| Rate(group, scale)));
        }
        features.extend(scales.skip(2).map(|scale| Share(TARGET, scale)));
        for (rank, group) in (0..classes.len()).zip(TARGET + 1..) {
            features.extend([Count(group), Since(group)]);
            if rank < REMEMBERED {
                features.extend([Memory(group, 2), Memory(group, 4)]);
            }
        }
        for (index, attribute) in (0..).zip(&model.attributes.used) {
            features.push(Value(index));
            features.extend((attribute.kind == AttributeKind::Time).then_some(Until(index)));
            if !attribute.is_fixed {
                features.extend([PreviousValue, Changes, SinceChange].map(|of| of(index)));
                if matches!(attribute.encoding, Encoding::Quantiles(_)) {
                    features.extend([Highest(index), Lowest(index)]);
                }
            }
        }
        Self { horizon, targets, classes, features }
    }

    pub fn groups(&self) -> usize {
        usize::from(TARGET) + 1 + self.classes.len()
    }

    /// Whether every feature refers to something that exists, as those of a file might not.
    pub fn is_sound(&self, model: &Model) -> bool {
        use Feature::*;
        let is_group = |group: u8| usize::from(group) < self.groups();
        let is_sound = |feature: &Feature| match *feature {
            Count(group) | Since(group) | LastInterval(group) | MeanInterval(group) | Overdue(group) => {
                is_group(group)
            }
            Memory(group, scale) | Rate(group, scale) | Share(group, scale) => {
                is_group(group) && usize::from(scale) < SCALES.len()
            }
            Value(index) | PreviousValue(index) | Changes(index) | SinceChange(index) | Highest(index)
            | Lowest(index) | Until(index) => usize::from(index) < model.attributes.used.len(),
            _ => true,
        };
        self.horizon > 0.0 && self.features.iter().all(is_sound)
    }
}

impl Feature {
    /// Whether the feature can single out a stretch of the log's dates.
    pub fn is_date(self) -> bool {
        matches!(self, Self::Now | Self::FirstTime | Self::LastTime | Self::DayOfMonth)
    }

    /// Whether the feature's values are labels, which have no order. They run from 0, which is missing, to 255.
    pub fn has_labels(self, model: &Model) -> bool {
        match self {
            Self::Type(_) => true,
            Self::Value(index) | Self::PreviousValue(index) => {
                matches!(model.attributes.used[usize::from(index)].encoding, Encoding::Labels(_))
            }
            _ => false,
        }
    }
}
