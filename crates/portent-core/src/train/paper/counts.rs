//! Counts one shard of a log with many types, and merges the shards' counts.

use serde::{Deserialize, Serialize};

use crate::event::Time;
use crate::features::Cooccurrence;
use crate::features::cooccurrence::{Counts, Follows, PERIODS, WINDOW, period};
use crate::memory::add_to;
use crate::model::Model;
use crate::train::plan::Chunk;

/// Past this many pairs, the rarest are dropped. Most pairs are seen only once, by chance.
const MOST_PAIRS: usize = 1 << 21;

/// The counts of some shards.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Tally(Counts);

impl Tally {
    /// Starts from the counts so far, if there are any. `span` is the log's first and last time.
    pub fn start(model: &Model, so_far: Option<&Cooccurrence>, span: (Time, Time)) -> Self {
        let blank = Counts { span, classes: Vec::new(), pairs: Vec::new() };
        let mut counts = so_far.map_or(blank, |own| own.counts.clone());
        counts.classes.resize(model.vocabulary.len(), [0.0; PERIODS]);
        Self(counts)
    }

    /// The counts of one shard alone.
    pub fn count(&self, model: &Model, chunks: &[Chunk]) -> Self {
        let span = self.0.span;
        let mut classes = vec![[0.0; PERIODS]; self.0.classes.len()];
        // Each key packs the cue, the outcome, and one bit for whether other events lay between them.
        let mut keys: Vec<u64> = Vec::new();
        for chunk in chunks {
            let own: Vec<_> = chunk.events.iter().map(|event| model.vocabulary.class(event.kind)).collect();
            for (index, event) in chunk.events.iter().enumerate().skip(chunk.lead) {
                let Some(class) = own[index] else { continue };
                classes[class][period(span, event.time).min(PERIODS - 1)] += 1.0;
                let cues = own[index.saturating_sub(WINDOW)..index].iter().rev().enumerate();
                keys.extend(cues.filter_map(|(ago, &cue)| {
                    Some((cue? as u64) << 17 | (class as u64) << 1 | u64::from(ago > 0))
                }));
            }
        }
        keys.sort_unstable();
        let pair = |keys: &[u64]| {
            let next = keys.partition_point(|key| key & 1 == 0);
            (((keys[0] >> 17) as u16, (keys[0] >> 1) as u16), [next as f32, (keys.len() - next) as f32])
        };
        Self(Counts { span, classes, pairs: keys.chunk_by(|a, b| a >> 1 == b >> 1).map(pair).collect() })
    }

    pub fn merge(mut self, other: Self) -> Self {
        add_to(self.0.classes.as_flattened_mut(), other.0.classes.as_flattened());
        let pairs = &mut self.0.pairs;
        pairs.extend(other.0.pairs);
        // The stable sort finds the two ordered runs, and only merges them.
        pairs.sort_by_key(|&((cue, outcome), _)| u32::from(cue) << 16 | u32::from(outcome));
        pairs.dedup_by(|later, kept| {
            let is_same = later.0 == kept.0;
            add_to(&mut kept.1, if is_same { &later.1 } else { &[] });
            is_same
        });
        // A direct follower is stronger evidence than a later one, so it counts double.
        let weight = |follows: Follows| 2.0 * follows[0] + follows[1];
        let mut least = 1.0;
        while pairs.len() > MOST_PAIRS {
            pairs.retain(|pair| weight(pair.1) > least);
            least += 1.0 + (least / 2.0).floor();
        }
        pairs.shrink_to_fit();
        self
    }

    pub fn finish(self, model: &Model) -> Cooccurrence {
        Cooccurrence::new(self.0, model.vocabulary.common(), &model.hyper)
    }
}
