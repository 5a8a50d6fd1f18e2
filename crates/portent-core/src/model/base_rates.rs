//! The baseline for the chance of an outcome: how often it came among earlier cases that were alike.

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::Model;
use crate::event::Event;

/// The number of pseudo-cases that shrink a rate towards that of the coarser group.
const PRIOR: f64 = 5.0;

/// What makes cases alike.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Stratum {
    /// The class of the last event, if it is a common one, and whether the target has come before.
    kind: Kind,
    /// The base-two logarithms of the silence and of the time left, in median gaps and rounded down.
    octaves: (i32, i32),
}

type Kind = (Option<usize>, bool);

impl Stratum {
    pub fn new(model: &Model, last: Event, is_again: bool, silence: f64, left: f64) -> Self {
        let octave = |duration: f64| (duration / model.bins.median_gap).max(1e-9).log2().floor() as i32;
        let class = model.vocabulary.class(last.kind).filter(|&class| class < model.vocabulary.common());
        Self { kind: (class, is_again), octaves: (octave(silence), octave(left)) }
    }
}

/// A kind alone, or a kind with its octaves.
type Group = (Kind, Option<(i32, i32)>);

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct BaseRates {
    pub overall: f64,
    /// Each group in rising order, with the weight of its cases that came true and of all its cases.
    groups: Vec<(Group, [f32; 2])>,
}

impl BaseRates {
    /// Counts cases, each of which is a stratum, whether the outcome came, and a weight.
    pub fn count(cases: impl Iterator<Item = (Stratum, bool, f64)>) -> Self {
        let mut groups = HashMap::default();
        let mut total = [0.5, 1.0];
        for (Stratum { kind, octaves }, came, weight) in cases {
            let add = |sums: &mut [f64; 2]| *sums = [sums[0] + weight * f64::from(came), sums[1] + weight];
            add(&mut total);
            add(groups.entry((kind, None)).or_default());
            add(groups.entry((kind, Some(octaves))).or_default());
        }
        let mut groups: Vec<_> =
            groups.into_iter().map(|(group, sums)| (group, sums.map(|sum| sum as f32))).collect();
        groups.sort_unstable_by_key(|own| own.0);
        Self { overall: total[0] / total[1], groups }
    }

    pub fn rate(&self, Stratum { kind, octaves }: Stratum) -> f64 {
        let shrunk = |group: Group, prior: f64| {
            let found = self.groups.binary_search_by_key(&group, |own| own.0);
            let [came, all] = found.map_or([0.0; 2], |index| self.groups[index].1.map(f64::from));
            (came + PRIOR * prior) / (all + PRIOR)
        };
        shrunk((kind, Some(octaves)), shrunk((kind, None), self.overall))
    }
}
