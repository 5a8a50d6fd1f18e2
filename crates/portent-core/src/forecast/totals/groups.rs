//! The sequences that totals are about, in groups by their first value of an attribute.

use std::ops::ControlFlow;

use foldhash::HashMap;

use crate::error::{Error, Result};
use crate::event::{AttributeKind, Log, Range, Scope, SequenceId, Time, Value};
use crate::question::Query;

/// Past this many groups the smallest are pooled.
const MOST: usize = 20;
const LEFT_OUT: u8 = u8::MAX;

pub(crate) struct Groups {
    /// Largest first. The last may be `None`, for sequences with no value or a pooled one.
    pub names: Vec<Option<String>>,
    /// By sequence id, unless one group holds every sequence.
    indices: Option<Vec<u8>>,
}

impl Groups {
    /// The sequences that meet a query's conditions at `now`. Only values given by then count.
    pub fn read(query: &Query, group_by: Option<&str>, now: Time) -> Result<Self> {
        if group_by.is_none() && query.options.conditions.is_empty() {
            return Ok(Self { names: vec![None], indices: None });
        }
        let log = query.log();
        let mut firsts = first_values(log, group_by, now)?;
        log.reading(|| {
            for (id, first) in (0..).zip(&mut firsts) {
                if first.is_some() && !query.includes(SequenceId(id), now)? {
                    *first = None;
                }
            }
            Ok(())
        })?;
        let mut counts: HashMap<u64, u64> = HashMap::default();
        for first in firsts.iter().flatten().filter(|first| !first.is_nan()) {
            *counts.entry(first.to_bits()).or_default() += 1;
        }
        let mut kept: Vec<u64> = counts.keys().copied().collect();
        kept.sort_by_key(|value| (std::cmp::Reverse(counts[value]), *value));
        kept.truncate(MOST);
        let mut names = Vec::new();
        for (&bits, name) in kept.iter().zip(group_by.into_iter().cycle()) {
            let value = Value::of_number(log.attribute_named(name)?.kind, f64::from_bits(bits), |id| {
                log.category_name(id)
            })?;
            names.push(value.map(|own| own.to_string()));
        }
        let index =
            |first: f64| kept.iter().position(|&value| value == first.to_bits()).unwrap_or(kept.len()) as u8;
        let indices: Vec<u8> = firsts.into_iter().map(|first| first.map_or(LEFT_OUT, index)).collect();
        names.extend((kept.is_empty() || indices.contains(&(kept.len() as u8))).then_some(None));
        Ok(Self { names, indices: Some(indices) })
    }

    pub fn count(&self) -> usize {
        self.names.len()
    }

    /// A sequence's group, unless it is left out.
    pub fn of(&self, sequence: SequenceId) -> Option<usize> {
        let Some(indices) = &self.indices else { return Some(0) };
        indices.get(sequence.0 as usize).filter(|&&index| index != LEFT_OUT).map(|&index| index.into())
    }
}

/// Appends the sum of all groups, if there are several. `add` adds one group to the sum.
pub(super) fn append_all<T: Clone>(groups: &mut Vec<T>, add: impl Fn(&mut T, &T)) {
    if let [first, rest @ ..] = &groups[..]
        && !rest.is_empty()
    {
        let mut all = first.clone();
        rest.iter().for_each(|group| add(&mut all, group));
        groups.push(all);
    }
}

/// By sequence id: `None` if it has no event by `now`, and else its first value of the attribute, or NaN.
fn first_values(log: &dyn Log, name: Option<&str>, now: Time) -> Result<Vec<Option<f64>>> {
    let mut firsts: Vec<Option<f64>> = Vec::new();
    let mut add = |sequence: SequenceId, value: f64| {
        let id = sequence.0 as usize;
        firsts.resize(firsts.len().max(id + 1), None);
        firsts[id] = firsts[id].filter(|first| !first.is_nan()).or(Some(value));
    };
    let Some(name) = name else {
        log.each_sequence(&mut |sequence| {
            if sequence.first_time <= now {
                add(sequence.id, f64::NAN);
            }
            Ok(())
        })?;
        return Ok(firsts);
    };
    let attribute = log.attribute_named(name)?;
    if !matches!(attribute.kind, AttributeKind::Category | AttributeKind::Flag | AttributeKind::Number) {
        return Err(Error::data(format!(
            "the attribute {name:?} holds {}, which cannot make groups",
            attribute.kind.name()
        ))
        .with_fix("give ‹group_by› a category, a flag or a number with few values"));
    }
    log.read_attributes(
        Range::All,
        Scope { cutoff: Some(now), ..Scope::ALL },
        &[attribute],
        &mut |logged, values| {
            add(logged.position.sequence, values[0]);
            ControlFlow::Continue(())
        },
    )?;
    Ok(firsts)
}
