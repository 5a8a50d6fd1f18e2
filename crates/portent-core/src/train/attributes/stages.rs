//! Finds attributes that open sequences lack at a stage where earlier sequences had them.
//!
//! A stage is the type of a sequence's last event. If a value is known at the time, the sequences that wait at a stage
//! today look like those that waited there on any earlier date. If it is filled in later, today's all show
//! placeholders, whatever those are, and the earlier ones do not.

use std::collections::{BTreeMap, BTreeSet};

use super::sample::{Column, Sample};
use crate::error::Result;
use crate::event::{AttributeInfo, AttributeKind, CategoryId, Log, Tail};
use crate::model::Model;
use crate::quantile::quantile_of;

/// A stage is judged only if it has been left this often.
const FEWEST_WAITS: usize = 20;
/// Today's sequences must be expected to show at least this many values, and show at most this share of them.
const FEWEST_EXPECTED: f64 = 8.0;
const MOST_SHOWN: f64 = 0.1;
/// So many sequences must have passed the stage lately, and have a value there.
const FEWEST_PASSED: f64 = 5.0;
/// A further placeholder must be shown by this many waiting sequences, and by one in this many.
const FEWEST_HOLDERS: usize = 4;
const LEAST_PART: usize = 40;
/// Several placeholders cover a few sequences by chance, so a stage then counts only if it should show this many values.
const FEWEST_AT_ONE_STAGE: f64 = 16.0;
/// Those that have just passed it must then show values at least this many times as often as earlier sequences did.
const LEAST_PASSED: f64 = 0.7;

/// The events of one type, by their indices in the sample.
struct Stage {
    /// The events at which a sequence is waiting now, and has not waited for longer than is usual.
    waiting: Vec<usize>,
    /// The events that are about as recent as those, and that another has followed.
    passed: Vec<usize>,
    /// The older events, each with the time spent there, since a date finds a sequence at a stage in proportion to that.
    earlier: Vec<(usize, f64)>,
}

/// For each attribute, whether open sequences lack it.
pub(super) fn lacked_while_open(
    log: &dyn Log,
    model: &Model,
    sample: &Sample,
    attributes: &[AttributeInfo],
    columns: &[Column],
) -> Result<Vec<bool>> {
    let stages = if model.tail == Tail::Open { stages(model, sample) } else { Vec::new() };
    let is_lacked = |(attribute, column): (&AttributeInfo, &Column)| {
        let is_given = |event: &usize| !column.values[*event].is_nan();
        // A time is read as a duration, which differs from event to event. Only its presence can be compared.
        let value = |event: usize| {
            let bits = if attribute.kind == AttributeKind::Time { 0 } else { column.values[event].to_bits() };
            is_given(&event).then_some(bits)
        };
        // A number that stands in for the final one, such as a running cost, shows only by its range.
        let range = |event: usize| is_given(&event).then_some(column.groups[event].into());
        let has_several = |key: &dyn Fn(usize) -> Key| {
            let lacks = stages.iter().filter_map(|stage| stage.lack(key, true));
            proves(log, attribute, lacks.filter(|lack| lack.expected >= FEWEST_AT_ONE_STAGE))
        };
        Ok(proves(log, attribute, stages.iter().filter_map(|stage| stage.lack(&value, false)))?
            || has_several(&value)?
            || attribute.kind == AttributeKind::Number && has_several(&range)?)
    };
    attributes.iter().zip(columns).map(is_lacked).collect()
}

/// What is compared of an event's value, if it has one.
type Key = Option<u64>;

/// The evidence of a stage whose waiting sequences show hardly anything but placeholders.
struct Lack {
    placeholders: BTreeSet<Key>,
    /// How many of them should show a value, and how many that have just passed the stage do.
    expected: f64,
    passed: f64,
}

impl Stage {
    /// The placeholder is the commonest key of the waiting sequences. With `several`, so is any that many of them share.
    fn lack(&self, key: &dyn Fn(usize) -> Key, several: bool) -> Option<Lack> {
        let mut counts: BTreeMap<Key, usize> = BTreeMap::new();
        for &event in &self.waiting {
            *counts.entry(key(event)).or_default() += 1;
        }
        let most = counts.iter().max_by_key(|own| own.1).map(|own| *own.0);
        counts.retain(|_, count| several && *count >= FEWEST_HOLDERS.max(self.waiting.len() / LEAST_PART));
        let placeholders: BTreeSet<Key> = counts.into_keys().chain(most).collect();
        let is_shown = |event: usize| !placeholders.contains(&key(event));
        let count = |events: &[usize]| events.iter().filter(|&&event| is_shown(event)).count() as f64;
        let shown = count(&self.waiting) / self.waiting.len() as f64;
        let time_shown: f64 = self.earlier.iter().filter(|own| is_shown(own.0)).map(|own| own.1).sum();
        let share = time_shown / self.earlier.iter().map(|own| own.1).sum::<f64>();
        let (passed, all_passed) = (count(&self.passed), self.passed.len() as f64);
        // Where values drift, as prices do, most that have just passed have the latest few too.
        let is_drift = several && passed < LEAST_PASSED * share * all_passed;
        let passed = if is_drift { 0.0 } else { (passed - 3.0 * shown * all_passed).max(0.0) };
        let expected = share * self.waiting.len() as f64;
        (share > 0.0 && shown <= MOST_SHOWN * share).then_some(Lack { placeholders, expected, passed })
    }
}

/// Whether the evidence of some stages shows a leak.
fn proves(log: &dyn Log, attribute: &AttributeInfo, lacks: impl Iterator<Item = Lack>) -> Result<bool> {
    let (mut expected, mut passed, mut is_marked) = (0.0, 0.0, true);
    for lack in lacks {
        (expected, passed) = (expected + lack.expected, passed + lack.passed);
        for placeholder in lack.placeholders {
            is_marked &= says_missing(log, attribute, placeholder)?;
        }
    }
    // A value that all sequences of one period share, such as a month, is the same in those that have moved on.
    Ok(expected >= FEWEST_EXPECTED && (passed >= FEWEST_PASSED || is_marked))
}

fn stages(model: &Model, sample: &Sample) -> Vec<Stage> {
    // By class: each event, with how long its sequence stayed there and whether it is there still.
    let mut stays = vec![Vec::new(); sample.class_count];
    for run in &sample.runs {
        for event in run.events.clone() {
            let is_last = sample.waits[event].is_nan();
            if !is_last || run.closes {
                let stay = if is_last { sample.ages[event] } else { sample.waits[event] };
                stays[sample.classes[event] as usize].push((event, stay, is_last));
            }
        }
    }
    let span = sample.ages.iter().copied().fold(0.0, f64::max);
    let stage = |(class, stays): (usize, Vec<(usize, f64, bool)>)| {
        let waits: Vec<f64> = stays.iter().filter(|own| !own.2 && own.1 > 0.0).map(|own| own.1).collect();
        if waits.len() < FEWEST_WAITS || model.ends.is_final(Some(class)) {
            return None;
        }
        let usual = quantile_of(waits, 0.95)?.min(span / 3.0);
        let waiting: Vec<usize> =
            stays.iter().filter(|own| own.2 && own.1 <= usual).map(|own| own.0).collect();
        let recent = quantile_of(waiting.iter().map(|&event| sample.ages[event]), 0.75)?;
        let passed = stays.iter().filter(|own| !own.2 && sample.ages[own.0] <= recent).map(|own| own.0);
        let earlier =
            stays.iter().filter(|own| sample.ages[own.0] > usual).map(|own| (own.0, own.1.min(usual)));
        Some(Stage { waiting, passed: passed.collect(), earlier: earlier.collect() })
    };
    stays.into_iter().enumerate().filter_map(stage).collect()
}

/// The commonest of some keys, and its count.
pub(super) fn commonest<T: Ord + Default>(keys: impl Iterator<Item = T>) -> (T, usize) {
    let mut counts = BTreeMap::new();
    for key in keys {
        *counts.entry(key).or_insert(0) += 1;
    }
    counts.into_iter().max_by_key(|own| own.1).unwrap_or_default()
}

/// Whether a value is absent, or is a label that says so.
fn says_missing(log: &dyn Log, attribute: &AttributeInfo, key: Key) -> Result<bool> {
    let Some(bits) = key else { return Ok(true) };
    if attribute.kind != AttributeKind::Category {
        return Ok(false);
    }
    let label = log.category_name(CategoryId(f64::from_bits(bits) as u32))?.unwrap_or_default();
    let letters: String = label.chars().filter(|letter| letter.is_alphanumeric()).collect();
    Ok(["", "na", "none", "null", "unknown", "tbd"].contains(&letters.to_lowercase().as_str()))
}
