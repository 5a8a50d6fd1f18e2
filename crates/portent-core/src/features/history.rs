//! What the fitted predictor remembers of one sequence, and the features it makes of that.

use super::attributes::Latest;
use super::candidates::Candidates;
use super::context::Context;
use super::habits::Habits;
use super::spec::{FeatureSpec, LAST_GAPS};
use super::{Cue, Cycles, Features, Shortlist, between_knots, shortlist};
use crate::event::{Event, Time};
use crate::hyperparameters::FIXED;
use crate::memory::kernels::{Entry, Isa};
use crate::memory::{Memory, add_scaled};

pub const LOOKBACK: usize = FIXED.lookback;
pub const SLOTS: usize = FIXED.memory_slots;
pub const CUES: usize = FIXED.live_cues;

/// A column in the memory.
#[derive(Debug, Clone, Copy)]
struct Slot {
    column: usize,
    lane: usize,
    /// The time since its latest event.
    age: f64,
}

#[derive(Clone)]
pub struct History<'d> {
    spec: &'d FeatureSpec,
    memory: Memory,
    /// The columns that the memory holds, latest first.
    slots: Vec<Slot>,
    habits: Habits<'d>,
    context: Context,
    latest: Latest,
    /// The last gaps, latest first.
    gaps: [f64; LAST_GAPS],
    since_start: f64,
    now: Time,
}

impl<'d> History<'d> {
    pub fn new(spec: &'d FeatureSpec) -> Self {
        Self {
            spec,
            memory: Memory::new(&spec.grid, spec.columns().min(SLOTS)),
            slots: Vec::new(),
            habits: Habits::new(spec),
            context: Context::default(),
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
        self.context = Context::default();
        self.latest = Latest::default();
        self.since_start = 0.0;
    }

    /// The time of the latest event.
    pub fn now(&self) -> Time {
        self.now
    }

    /// The time since the first event, unless that is too many events back to be known.
    pub fn age(&self) -> Option<f64> {
        (self.habits.events() < LOOKBACK).then_some(self.since_start)
    }

    /// Takes in an event that came `elapsed` after the one before.
    pub fn observe(&mut self, event: &Event, elapsed: f64, class: Option<usize>) {
        self.now = event.time;
        self.since_start += elapsed;
        self.memory.advance_with(Isa::best(), elapsed, self.slots.len());
        for slot in &mut self.slots {
            slot.age += elapsed;
        }
        self.latest.observe(&event.values);
        self.gaps.rotate_right(1);
        self.gaps[0] = elapsed;
        self.habits.observe(class, elapsed == 0.0, self.since_start);
        let column = class.map(|class| self.spec.column(class));
        if self.spec.context.rows > 0 {
            self.context.observe(&self.spec.context, column, elapsed, self.habits.since_own());
        }
        let Some(column) = column else { return };
        let place = self.slots.iter().position(|slot| slot.column == column).unwrap_or_else(|| {
            if self.slots.len() < SLOTS {
                self.slots.push(Slot { column, lane: self.slots.len(), age: 0.0 });
            } else {
                self.memory.forget(self.slots[SLOTS - 1].lane);
            }
            self.slots.len() - 1
        });
        self.slots[..=place].rotate_right(1);
        self.slots[0] = Slot { column, age: 0.0, ..self.slots[0] };
        self.memory.add_event(self.slots[0].lane);
    }

    pub(crate) fn spec(&self) -> &'d FeatureSpec {
        self.spec
    }

    pub(crate) fn habits(&self) -> &Habits<'d> {
        &self.habits
    }

    /// The rare classes that the past makes likelier, `elapsed` after the last event.
    pub(crate) fn candidates(&self, now: Time, elapsed: f64) -> Option<Candidates<'d>> {
        Candidates::new(self.spec, &self.habits, now, self.since_start + elapsed)
    }

    fn rare_shares(&self) -> &'d [f32] {
        self.spec.rare.as_ref().map_or(&[], |counts| counts.shares(self.now))
    }

    /// The outputs for the features that were last written.
    pub(crate) fn shortlist(&self, features: &Features) -> Shortlist<'d> {
        Shortlist::new(self.spec.common, self.rare_shares(), features.listed.clone())
    }

    /// Writes the features just after the last event. For a training example, `left_out` is the class that came next,
    /// whose own count must not give it away.
    pub(crate) fn write(&mut self, left_out: Option<usize>, features: &mut Features) {
        let within_reach = self.write_inputs(self.now, 0.0, features);
        self.spec.episodes.write(self.spec, self.now, &mut features.inputs);
        features.habits.clear();
        features.listed.clear();
        features.places.clear();
        features.log_shares.clear();
        let recent = self.slots[..within_reach].iter().map(|slot| slot.column);
        self.habits.write(self.spec, recent, left_out, features);
        if self.spec.rare.is_some() {
            let shares = self.rare_shares();
            let common = self.spec.common;
            features.log_shares.push(shortlist::rest(common, shares, &features.listed).ln() as f32);
            let listed = features.listed.iter().map(|&class| shares[usize::from(class) - common].ln());
            features.log_shares.extend(listed);
        }
    }

    /// Writes all but the habits, as they are at `now`, which is `elapsed` after the last event. Returns how
    /// many of the slots are within reach.
    pub(crate) fn write_inputs(&self, now: Time, elapsed: f64, features: &mut Features) -> usize {
        let spec = self.spec;
        let within_reach = self.slots.partition_point(|slot| self.habits.ago(slot.column) < LOOKBACK);
        let slots = &self.slots[..within_reach];
        let last = self.habits.class_ago(0);
        features.last = last.map_or(0, |class| spec.column(class) + 1);
        features.over = spec.ends.after(last);
        features.local = spec.calendar.local(now);
        features.inputs.clear();
        features.cues.clear();
        self.write_context(now, elapsed, features);
        self.latest.write(spec, &mut features.inputs);
        for slot in slots {
            let block = spec.rows.classes + slot.column * spec.rows.block;
            let inputs = &mut features.inputs;
            let age = spec.scale.read(slot.age + elapsed);
            self.write_duration(inputs, block + spec.rows.age, age, 1.0);
            let earlier = (self.habits.count(slot.column) - 1.0).max(0.0);
            write_count(spec, inputs, block + spec.rows.count, earlier);
            if slot.column < spec.partners.len() && features.cues.len() < CUES {
                features.cues.push(Cue { class: slot.column as u16, age: spec.ages.number(age) });
            }
        }
        self.write_memory(slots, elapsed, &mut features.inputs);
        within_reach
    }

    /// Writes the last types and gaps, the time's position in the sequence and in the log, and the calendar inputs.
    fn write_context(&self, now: Time, elapsed: f64, features: &mut Features) {
        let spec = self.spec;
        let rows = &spec.rows;
        let (major, minor) = (spec.hyper.major_input_scale, spec.hyper.minor_input_scale);
        let inputs = &mut features.inputs;
        let column_ago = |ago| self.habits.class_ago(ago).map(|class| spec.column(class));
        inputs.push(Entry::new(0, major));
        let rare = self.habits.class_ago(0).filter(|&class| class >= spec.common);
        inputs.extend(rare.map(|class| Entry::new(spec.rare_row(class), major)));
        // The columns of the latest instant have the age zero, which says nothing.
        let ages = self.slots.iter().take(FIXED.last_types + 3).filter(|slot| slot.age > 0.0);
        self.context.write(spec, ages.map(|slot| (slot.column, slot.age)), inputs);
        for ago in 0..FIXED.last_types {
            let scale = if ago == 0 { major } else { minor };
            let Some(column) = column_ago(ago) else { continue };
            inputs.push(Entry::new(rows.classes + column * rows.block + ago, scale));
        }
        if let (Some(last), Some(before)) = (column_ago(0), column_ago(1)) {
            // A pair's number does not depend on how many classes there are, and the common pairs get the lowest.
            let pair = last.max(before).pow(2) + if last >= before { before } else { before + last + 1 };
            inputs.push(Entry::new(rows.pairs + pair % spec.pair_rows, minor));
        }
        for (ago, &gap) in self.gaps.iter().enumerate().take(self.habits.events().saturating_sub(1)) {
            self.write_duration(inputs, rows.gaps + ago * spec.time_knots, spec.scale.read(gap), minor);
        }
        write_count(spec, inputs, rows.position, self.habits.events() as f32);
        if let Some(age) = self.age() {
            self.write_duration(inputs, rows.since_start, spec.scale.read(age + elapsed), 1.0);
        }
        spec.write_era(now, inputs);
        let days = (f64::from(features.local.second) / 86_400.0) as f32;
        if spec.cycles.hours {
            let knot = days.fract() * FIXED.hour_knots as f32;
            for (knot, share) in [(knot as usize, 1.0 - knot.fract()), (knot as usize + 1, knot.fract())] {
                inputs.push(Entry::new(rows.hour + knot % FIXED.hour_knots, minor * share));
            }
        }
        if spec.cycles.days {
            inputs.push(Entry::new(rows.day + Cycles::day(&spec.calendar, features.local), minor));
        }
    }

    /// Writes the memory, pooled over neighbouring nodes and saturated, so that bursts cannot blow it up.
    fn write_memory(&self, slots: &[Slot], elapsed: f64, inputs: &mut Vec<Entry>) {
        let spec = self.spec;
        let nodes = self.spec.grid.nodes;
        let scale = spec.grid.stage_scale();
        let later = (elapsed > 0.0).then(|| self.memory.last_stages_after(elapsed));
        let width = self.memory.width();
        let last_stage = |node: usize| {
            later.as_ref().map_or(self.memory.last_stage(node), |later| &later[node * width..][..width])
        };
        for (band, first) in (0..nodes).step_by(spec.pooled).enumerate() {
            let mut sums = [0.0; SLOTS];
            for node in first..(first + spec.pooled).min(nodes) {
                add_scaled(&mut sums, scale, last_stage(node));
            }
            for slot in slots.iter().filter(|slot| sums[slot.lane] > spec.hyper.memory_threshold) {
                let row = spec.rows.classes + slot.column * spec.rows.block + spec.rows.memory + band;
                let sum = sums[slot.lane] - spec.hyper.memory_threshold;
                inputs.push(Entry::new(row, sum / (1.0 + sum)));
            }
        }
    }

    /// The knots of a duration start at the row `first`, which is for a duration of zero alone.
    fn write_duration(&self, inputs: &mut Vec<Entry>, first: usize, reading: Option<f32>, value: f32) {
        let knots = self.spec.time_knots - 1;
        match reading {
            Some(reading) => between_knots(inputs, first + 1, knots, reading * (knots - 1) as f32, value),
            None => inputs.push(Entry::new(first, value)),
        }
    }
}

fn write_count(spec: &FeatureSpec, inputs: &mut Vec<Entry>, first: usize, count: f32) {
    let exact = spec.context.exact_counts as f32;
    let position = if count < exact { count } else { exact + ((1.0 + count) / (1.0 + exact)).log2() };
    // A model without exact counts was trained with inputs of 1.
    let scale = if exact > 0.0 { spec.hyper.count_input_scale } else { 1.0 };
    between_knots(inputs, first, spec.context.count_knots(), position, scale);
}
