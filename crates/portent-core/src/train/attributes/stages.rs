//! Finds attributes that open sequences lack at a stage where earlier sequences had them.
//!
//! A stage is the type of a sequence's last event. If a value is known at the time, the sequences that wait at a stage
//! today look like those that waited there on any earlier date. If it is filled in later, today's all show one
//! placeholder, whatever that is, and the earlier ones do not.

use std::collections::BTreeMap;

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
        // A time is read as a duration, which differs from event to event. Only its presence can be compared.
        let key = |event: usize| match column.values[event] {
            value if value.is_nan() => None,
            _ if attribute.kind == AttributeKind::Time => Some(0),
            value => Some(value.to_bits()),
        };
        let (mut expected, mut passed, mut is_marked) = (0.0, 0.0, true);
        for stage in &stages {
            let (placeholder, count) = commonest(stage.waiting.iter().map(|&event| key(event)));
            let shown = (stage.waiting.len() - count) as f64 / stage.waiting.len() as f64;
            let time_with = |is_counted: &dyn Fn(usize) -> bool| -> f64 {
                stage.earlier.iter().filter(|own| is_counted(own.0)).map(|own| own.1).sum()
            };
            let share = time_with(&|event| key(event) != placeholder) / time_with(&|_| true);
            if share > 0.0 && shown <= MOST_SHOWN * share {
                expected += share * stage.waiting.len() as f64;
                let others = stage.passed.iter().filter(|&&event| key(event) != placeholder).count() as f64;
                passed += (others - 3.0 * shown * stage.passed.len() as f64).max(0.0);
                is_marked &= says_missing(log, attribute, placeholder)?;
            }
        }
        // A value that all sequences of one period share, such as a month, is the same in those that have moved on.
        Ok(expected >= FEWEST_EXPECTED && (passed >= FEWEST_PASSED || is_marked))
    };
    attributes.iter().zip(columns).map(is_lacked).collect()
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
pub(super) fn commonest<Key: Ord + Default>(keys: impl Iterator<Item = Key>) -> (Key, usize) {
    let mut counts = BTreeMap::new();
    for key in keys {
        *counts.entry(key).or_insert(0) += 1;
    }
    counts.into_iter().max_by_key(|own| own.1).unwrap_or_default()
}

/// Whether a value is absent, or is a label that says so.
fn says_missing(log: &dyn Log, attribute: &AttributeInfo, key: Option<u64>) -> Result<bool> {
    let Some(bits) = key else { return Ok(true) };
    if attribute.kind != AttributeKind::Category {
        return Ok(false);
    }
    let label = log.category_name(CategoryId(f64::from_bits(bits) as u32))?.unwrap_or_default();
    let letters: String = label.chars().filter(|letter| letter.is_alphanumeric()).collect();
    Ok(["", "na", "none", "null", "unknown", "tbd"].contains(&letters.to_lowercase().as_str()))
}
