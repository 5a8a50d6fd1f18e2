//! The times at which a forecast's chances are computed, and the interpolation between them.
//!
//! All chances of one forecast share these times and this interpolation, so an equation or inequality among them
//! that holds at the times holds at every horizon. The times include the ends of the next event's bins. Within such
//! a bin, each type's chance of being next is linear in the chance of any event, so that is the scale of the
//! interpolation, and the bounds from the next event hold at every horizon too.

use super::Survival;
use crate::calendar::Phase;
use crate::model::WaitDistribution;

/// The next event is followed until its cumulative hazard reaches this, with a time at each whole number. What is
/// left of its chance by then is 6 in a million.
const LAST_HAZARD: u8 = 12;

pub(super) struct Times<'m> {
    wait: WaitDistribution<'m>,
    /// The weekly pattern from now on, which sets the pace once the next event is all but certain to have come.
    phase: Option<Phase<'m>>,
    silence: f64,
    /// The whole ticks of the silence. Events fall on ticks, so the times count from there.
    start: f64,
    /// The time up to which the next event is followed.
    last: f64,
    /// Rising durations from `start`. The first is zero, for a tie.
    pub offsets: Vec<f64>,
    /// The chance that the next event has come by each of them, given that there is one.
    within: Vec<f64>,
}

impl<'m> Times<'m> {
    pub fn new(
        survival: &Survival,
        wait: WaitDistribution<'m>,
        phase: Option<Phase<'m>>,
        silence: f64,
    ) -> Self {
        let horizons = &survival.bins;
        let start = horizons.round_down(silence);
        let level = |hazard: u8| -(-f64::from(hazard)).exp_m1();
        let last = wait.quantile(silence, level(LAST_HAZARD));
        let mut offsets = horizons.ends.clone();
        offsets.extend(survival.extension());
        let bin_ends = wait.bins().ends.iter().copied().filter(|&end| end > silence && end < last);
        let quantiles = (1..=LAST_HAZARD).map(|hazard| wait.quantile(silence, level(hazard)));
        offsets.extend(bin_ends.chain(quantiles).map(|time| horizons.round_down((time - start).max(0.0))));
        offsets.sort_unstable_by(f64::total_cmp);
        offsets.dedup();
        let within = offsets.iter().map(|offset| wait.within(silence, start + offset)).collect();
        Self { wait, phase, silence, start, last: horizons.round_down(last - start), offsets, within }
    }

    /// The same times, counted from the last event.
    pub fn waits(&self) -> impl Iterator<Item = f64> {
        self.offsets.iter().map(|offset| self.start + offset)
    }

    /// Whether the next event's own distribution sets the scale between a time and the one before it.
    fn follows_next_event(&self, index: usize) -> bool {
        self.offsets[index] <= self.last && self.within[index] - self.within[index - 1] > 1e-12
    }

    fn scale(&self, index: usize, offset: f64) -> f64 {
        match self.phase {
            _ if self.follows_next_event(index) => self.wait.within(self.silence, self.start + offset),
            Some(phase) => phase.operational_time(offset),
            None => offset,
        }
    }

    /// The value at a horizon from now of some values at the times. Past the last time it stays as it is.
    pub fn interpolate(&self, values: &[f64], horizon: f64) -> f64 {
        let offset = self.wait.bins().round_down(self.silence - self.start + horizon);
        let index = self.offsets.partition_point(|&own| own <= offset).max(1);
        let Some(&end) = self.offsets.get(index) else { return values[index - 1] };
        let [low, own, high] = [self.offsets[index - 1], offset, end].map(|offset| self.scale(index, offset));
        let share = ((own - low) / (high - low).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        (values[index - 1] + share * (values[index] - values[index - 1])).min(values[index])
    }

    /// The first horizon from now at which rising values reach `value`, which must not exceed their last.
    pub fn invert(&self, values: &[f64], value: f64) -> f64 {
        let index = values.partition_point(|&own| own < value);
        if index == 0 {
            return 0.0;
        }
        let (start, end) = (self.offsets[index - 1], self.offsets[index]);
        let share = (value - values[index - 1]) / (values[index] - values[index - 1]);
        let scaled = self.scale(index, start) + share * (self.scale(index, end) - self.scale(index, start));
        let offset = match self.phase {
            _ if self.follows_next_event(index) => {
                self.wait.quantile(self.silence, scaled.min(1.0 - f64::EPSILON)) - self.start
            }
            Some(phase) => phase.wait_at(scaled),
            None => scaled,
        };
        (self.wait.bins().ceil(offset.clamp(start, end)) - (self.silence - self.start)).max(0.0)
    }
}
