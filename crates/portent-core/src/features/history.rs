//! What the fitted predictor remembers of one sequence, and the features it makes of that.

use super::attributes::Latest;
use super::habits::Habits;
use super::spec::{FeatureSpec, LAST_GAPS};
use super::{Cue, Features, WeekTime, between_knots};
use crate::event::{Event, Time};
use crate::hyperparameters::HYPER;
use crate::memory::Memory;
use crate::memory::kernels::{Entry, Isa};

pub const LOOKBACK: usize = HYPER.lookback;
pub const SLOTS: usize = HYPER.memory_slots;
pub const CUES: usize = HYPER.live_cues;

/// A class in the memory.
#[derive(Debug, Clone, Copy)]
struct Slot {
    class: usize,
    lane: usize,
    /// The time since its latest event.
    age: f64,
}

#[derive(Clone)]
pub struct History<'d> {
    spec: &'d FeatureSpec,
    memory: Memory,
    /// Latest first.
    slots: Vec<Slot>,
    habits: Habits,
    latest: Latest,
    /// Latest first.
    gaps: [f64; LAST_GAPS],
    since_start: f64,
    now: Time,
}

impl<'d> History<'d> {
    pub fn new(spec: &'d FeatureSpec) -> Self {
        let memory = Memory::new(&spec.grid, spec.classes.min(SLOTS));
        let habits = Habits::new(spec.classes);
        Self {
            spec,
            memory,
            slots: Vec::new(),
            habits,
            latest: Latest::default(),
            gaps: [0.0; LAST_GAPS],
            since_start: 0.0,
            now: Time::from_micros(0),
        }
    }

    pub fn clear(&mut self) {
        self.memory.clear();
        self.slots.clear();
        self.habits.clear();
        self.latest = Latest::default();
        self.since_start = 0.0;
    }

    /// Lets time pass with no event, until `time`.
    pub fn wait(&mut self, time: Time, elapsed: f64) {
        self.now = time;
        self.since_start += elapsed;
        self.memory.advance_with(Isa::best(), elapsed, self.slots.len());
        self.slots.iter_mut().for_each(|slot| slot.age += elapsed);
    }

    /// The time of the latest event or wait.
    pub fn now(&self) -> Time {
        self.now
    }

    /// The time since the first event, unless that is too many events back to be known.
    pub fn age(&self) -> Option<f64> {
        (self.habits.events() < LOOKBACK).then_some(self.since_start)
    }

    /// An event, `elapsed` after the one before.
    pub fn observe(&mut self, event: &Event, elapsed: f64, class: Option<usize>) {
        self.wait(event.time, elapsed);
        self.latest.observe(&event.values);
        self.gaps.rotate_right(1);
        self.gaps[0] = elapsed;
        self.habits.observe(class, elapsed == 0.0);
        let Some(class) = class else { return };
        let place = self.slots.iter().position(|slot| slot.class == class).unwrap_or_else(|| {
            if self.slots.len() < SLOTS {
                self.slots.push(Slot { class, lane: self.slots.len(), age: 0.0 });
            } else {
                self.memory.forget(self.slots[SLOTS - 1].lane);
            }
            self.slots.len() - 1
        });
        self.slots[..=place].rotate_right(1);
        self.slots[0] = Slot { class, age: 0.0, ..self.slots[0] };
        self.memory.add_event(self.slots[0].lane);
    }

    pub(crate) fn spec(&self) -> &'d FeatureSpec {
        self.spec
    }

    pub(crate) fn habits(&self) -> &Habits {
        &self.habits
    }

    pub(crate) fn write(&mut self, features: &mut Features) {
        let within_reach = self.write_inputs(features);
        let recent = self.slots[..within_reach].iter().map(|slot| slot.class);
        self.habits.write(&self.spec.shares, recent, &mut features.habits);
    }

    /// Writes all but the habits. Returns how many of the slots are within reach.
    pub(crate) fn write_inputs(&self, features: &mut Features) -> usize {
        let spec = self.spec;
        let within_reach = self.slots.partition_point(|slot| self.habits.ago(slot.class) < LOOKBACK);
        let slots = &self.slots[..within_reach];
        features.last = self.habits.class_ago(0).map_or(0, |class| class + 1);
        features.week = WeekTime::new(&spec.zone, self.now);
        features.inputs.clear();
        features.cues.clear();
        self.write_context(features);
        self.latest.write(&spec.attributes, spec.rows.attributes, &mut features.inputs);
        for slot in slots {
            let block = spec.rows.classes + slot.class * spec.rows.block;
            let inputs = &mut features.inputs;
            let age = spec.scale.read(slot.age);
            self.write_duration(inputs, block + spec.rows.age, age, 1.0);
            write_count(inputs, block + spec.rows.count, (self.habits.count(slot.class) - 1.0).max(0.0));
            if slot.class < spec.partners.len() && features.cues.len() < CUES {
                features.cues.push(Cue { class: slot.class as u16, age: spec.ages.number(age) });
            }
        }
        self.write_memory(slots, &mut features.inputs);
        features.habits.clear();
        within_reach
    }

    /// The last types and gaps, how far the sequence and the log have come, and the calendar.
    fn write_context(&self, features: &mut Features) {
        let spec = self.spec;
        let rows = &self.spec.rows;
        let inputs = &mut features.inputs;
        inputs.push(Entry::new(0, HYPER.major_input_scale));
        for ago in 0..HYPER.last_types {
            let row = |class| {
                Entry::new(
                    rows.classes + class * rows.block + ago,
                    if ago == 0 { HYPER.major_input_scale } else { HYPER.minor_input_scale },
                )
            };
            inputs.extend(self.habits.class_ago(ago).map(row));
        }
        if let (Some(last), Some(before)) = (self.habits.class_ago(0), self.habits.class_ago(1)) {
            // Each pair has a number of its own whatever the count of classes, and the common ones come first.
            let pair = last.max(before).pow(2) + if last >= before { before } else { before + last + 1 };
            inputs.push(Entry::new(rows.pairs + pair % (rows.classes - rows.pairs), HYPER.minor_input_scale));
        }
        for (ago, &gap) in self.gaps.iter().enumerate().take(self.habits.events().saturating_sub(1)) {
            self.write_duration(
                inputs,
                rows.gaps + ago * spec.time_knots,
                spec.scale.read(gap),
                HYPER.minor_input_scale,
            );
        }
        write_count(inputs, rows.position, self.habits.events() as f32);
        if let Some(age) = self.age() {
            self.write_duration(inputs, rows.since_start, spec.scale.read(age), 1.0);
        }
        between_knots(inputs, rows.era, spec.eras.len(), spec.era(self.now), HYPER.minor_input_scale);
        let days = (f64::from(features.week.second) / 86_400.0) as f32;
        if spec.calendar.hours {
            let knot = days.fract() * HYPER.hour_knots as f32;
            inputs.push(Entry::new(
                rows.hour + knot as usize % HYPER.hour_knots,
                HYPER.minor_input_scale * (1.0 - knot.fract()),
            ));
            inputs.push(Entry::new(
                rows.hour + (knot as usize + 1) % HYPER.hour_knots,
                HYPER.minor_input_scale * knot.fract(),
            ));
        }
        if spec.calendar.days {
            inputs.push(Entry::new(rows.day + days as usize % 7, HYPER.minor_input_scale));
        }
    }

    /// The memory, pooled over neighbouring nodes and saturated, so that bursts cannot blow it up.
    fn write_memory(&self, slots: &[Slot], inputs: &mut Vec<Entry>) {
        let spec = self.spec;
        let nodes = self.spec.grid.nodes();
        let scale = (spec.grid.sharpness() as f64 * spec.grid.step()) as f32;
        for (band, first) in (0..nodes).step_by(spec.pooled).enumerate() {
            let mut sums = [0.0; SLOTS];
            for node in first..(first + spec.pooled).min(nodes) {
                sums.iter_mut()
                    .zip(self.memory.last_stage(node))
                    .for_each(|(sum, stage)| *sum += scale * stage);
            }
            for slot in slots.iter().filter(|slot| sums[slot.lane] > HYPER.memory_threshold) {
                let row = spec.rows.classes + slot.class * spec.rows.block + spec.rows.memory + band;
                let sum = sums[slot.lane] - HYPER.memory_threshold;
                inputs.push(Entry::new(row, sum / (1.0 + sum)));
            }
        }
    }

    fn write_duration(&self, inputs: &mut Vec<Entry>, first: usize, reading: Option<f32>, value: f32) {
        match reading {
            Some(reading) => between_knots(
                inputs,
                first + 1,
                self.spec.time_knots - 1,
                reading * (self.spec.time_knots - 2) as f32,
                value,
            ),
            None => inputs.push(Entry::new(first, value)),
        }
    }
}

fn write_count(inputs: &mut Vec<Entry>, first: usize, count: f32) {
    between_knots(inputs, first, HYPER.count_knots, (1.0 + count).log2(), 1.0);
}
