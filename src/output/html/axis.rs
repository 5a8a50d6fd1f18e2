//! A chart's axis: its scale, and the values that it marks.

use std::ops::Range;

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::Ranged;
use portent_core::event::Clock;

use crate::output::human;

const MOST_TICKS: usize = 7;
/// The durations that a calendar axis marks, in seconds: up to a minute, an hour, a day, a week, a month and a year.
const DURATIONS: [f64; 14] = [
    1e-3,
    1e-2,
    0.1,
    1.0,
    10.0,
    60.0,
    600.0,
    3600.0,
    21_600.0,
    86_400.0,
    604_800.0,
    2_592_000.0,
    31_536_000.0,
    315_360_000.0,
];

#[derive(Debug, Clone, Copy, PartialEq)]
enum Scale {
    Linear,
    /// A linear scale from 0 to 100%.
    Share,
    Log,
    /// A logarithmic scale of seconds.
    Duration,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Axis {
    pub(crate) label: &'static str,
    scale: Scale,
    /// Values below this one are drawn at it.
    floor: f64,
}

/// An axis as plotters takes it.
pub(crate) struct Ticks {
    places: RangedCoordf64,
    ticks: Vec<f64>,
}

impl Axis {
    pub fn linear(label: &'static str) -> Self {
        Self { label, scale: Scale::Linear, floor: f64::MIN }
    }

    pub fn share(label: &'static str) -> Self {
        Self { scale: Scale::Share, ..Self::linear(label) }
    }

    pub fn log(label: &'static str) -> Self {
        Self { label, scale: Scale::Log, floor: f64::MIN_POSITIVE }
    }

    /// Durations on this clock, on a log scale.
    pub(crate) fn time(label: &'static str, clock: Clock) -> Self {
        Self {
            scale: if clock == Clock::Calendar { Scale::Duration } else { Scale::Log },
            ..Self::log(label)
        }
    }

    pub fn from(self, floor: f64) -> Self {
        Self { floor, ..self }
    }

    fn is_log(self) -> bool {
        matches!(self.scale, Scale::Log | Scale::Duration)
    }

    /// Where a value lies along the axis.
    pub(crate) fn place(self, value: f64) -> f64 {
        let value = value.clamp(self.floor, f64::MAX);
        if self.is_log() { value.log10() } else { value }
    }

    /// The range of the axis that holds these values. A vertical axis includes zero, or ends on powers of ten.
    pub(crate) fn range(self, values: impl Iterator<Item = f64>, upright: bool) -> Range<f64> {
        let places = values.map(|value| self.place(value));
        let (low, high) =
            places.fold((f64::MAX, f64::MIN), |(low, high), place| (low.min(place), high.max(place)));
        let (low, high) = match self.scale {
            _ if self.scale == Scale::Share || low > high => (0.0, 1.0),
            Scale::Linear if upright => (1.05 * low.min(0.0), 1.05 * high.max(0.0)),
            _ if upright => (low.floor(), high.ceil()),
            _ => (low, high),
        };
        if low < high { low..high } else { low..low + 1.0 }
    }

    pub(crate) fn ticks(self, range: Range<f64>) -> Ticks {
        let within = |places: &mut dyn Iterator<Item = f64>| -> Vec<f64> {
            places.filter(|place| (range.start - 1e-9..range.end + 1e-9).contains(place)).collect()
        };
        let decades = || (range.start.floor() as i32..=range.end.ceil() as i32).map(f64::from);
        let mut ticks = match self.scale {
            Scale::Linear | Scale::Share => RangedCoordf64::from(range.clone()).key_points(MOST_TICKS),
            Scale::Log => within(&mut decades()),
            Scale::Duration => within(&mut DURATIONS.iter().map(|duration| duration.log10())),
        };
        if self.is_log() && ticks.len() < 2 {
            ticks = within(
                &mut decades().flat_map(|decade| [1.0f64, 2.0, 5.0].map(|step| decade + step.log10())),
            );
        }
        let every = ticks.len().div_ceil(MOST_TICKS + 1).max(1);
        Ticks { places: range.into(), ticks: ticks.into_iter().step_by(every).collect() }
    }

    pub(crate) fn say(self, place: f64) -> String {
        match self.scale {
            Scale::Linear => human::number(place),
            Scale::Share => human::share(place),
            Scale::Log if place >= 6.0 && place.fract() == 0.0 => format!("1e{place}"),
            Scale::Log => human::number(10f64.powf(place)),
            Scale::Duration => human::duration(Clock::Calendar, 10f64.powf(place)),
        }
    }
}

impl Ranged for Ticks {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, place: &f64, pixels: (i32, i32)) -> i32 {
        self.places.map(place, pixels)
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.ticks.clone()
    }

    fn range(&self) -> Range<f64> {
        self.places.range()
    }
}
