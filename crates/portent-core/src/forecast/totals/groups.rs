//! Sequences in groups, by their first value of an attribute.

use std::ops::ControlFlow;

use foldhash::HashMap;

use crate::error::{Error, Result};
use crate::event::{AttributeKind, CategoryId, Log, Range, Scope, SequenceId, Time};

/// Past this many groups the smallest are pooled.
const MOST: usize = 20;

pub struct Groups {
    /// Largest first. The last may be `None`, for sequences with no value or a pooled one.
    pub names: Vec<Option<String>>,
    /// By sequence id.
    indices: Vec<u8>,
}

impl Groups {
    /// Only values given by `now` count.
    pub fn read(log: &dyn Log, name: &str, now: Time) -> Result<Self> {
        let attribute = &log.attribute_named(name)?;
        if !matches!(attribute.kind, AttributeKind::Category | AttributeKind::Flag | AttributeKind::Number) {
            return Err(Error::data(format!(
                "the attribute {name:?} holds {}, which cannot make groups",
                attribute.kind.name()
            ))
            .with_fix("give ‹group_by› a category, a flag or a number with few values"));
        }
        // By sequence id: `None` until it has an event, and NaN until it has a value.
        let mut firsts: Vec<Option<f64>> = Vec::new();
        log.read_attributes(
            Range::All,
            Scope { cutoff: Some(now), ..Scope::ALL },
            std::slice::from_ref(attribute),
            &mut |logged, values| {
                let id = logged.position.sequence.0 as usize;
                firsts.resize(firsts.len().max(id + 1), None);
                firsts[id] = firsts[id].filter(|first| !first.is_nan()).or(Some(values[0]));
                ControlFlow::Continue(())
            },
        )?;
        let mut counts: HashMap<u64, u64> = HashMap::default();
        firsts
            .iter()
            .flatten()
            .filter(|first| !first.is_nan())
            .for_each(|first| *counts.entry(first.to_bits()).or_default() += 1);
        let mut kept: Vec<u64> = counts.keys().copied().collect();
        kept.sort_by_key(|value| (std::cmp::Reverse(counts[value]), *value));
        kept.truncate(MOST);
        let label = |&bits: &u64| match (attribute.kind, f64::from_bits(bits)) {
            (AttributeKind::Category, id) => log.category_name(CategoryId(id as u32)),
            (AttributeKind::Flag, flag) => Ok(Some((flag != 0.0).to_string())),
            (_, number) => Ok(Some(number.to_string())),
        };
        let mut names = kept.iter().map(label).collect::<Result<Vec<_>>>()?;
        let index =
            |first: f64| kept.iter().position(|&value| value == first.to_bits()).unwrap_or(kept.len()) as u8;
        let indices: Vec<u8> = firsts.into_iter().map(|first| first.map_or(u8::MAX, index)).collect();
        names.extend(indices.contains(&(kept.len() as u8)).then_some(None));
        Ok(Self { names, indices })
    }

    pub fn holds(&self, group: usize, sequence: SequenceId) -> bool {
        self.indices.get(sequence.0 as usize) == Some(&(group as u8))
    }
}
