//! The survival model's training examples. A landmark is a time in a sequence, with the past up to it as the input
//! and what followed it as the target.

mod future;
mod rare;
mod sampler;

use std::ops::Range;

pub(crate) use sampler::{LOOKAHEAD, Sampler};

use crate::memory::kernels::Entry;
use crate::model::survival::Inputs;
use crate::model::survival::loss::{Drawn, FollowUp, Observed, Repeats};

struct Landmark {
    /// The inputs without their entries, which are packed apart.
    inputs: Inputs,
    entries: Range<u32>,
    /// How many of those entries, the last, are own rates.
    own_rates: u32,
    follow_up: FollowUp,
    tiles: Range<u32>,
    drawn: Range<u32>,
}

/// The landmarks of one task.
#[derive(Default)]
struct Part {
    landmarks: Vec<Landmark>,
    entries: Vec<u32>,
    tiles: Vec<(Observed, Range<u32>)>,
    drawn: Vec<(Drawn, Range<u32>)>,
    repeats: Vec<Repeats>,
}

/// A bounded sample of landmarks. The same seed gives the same sample.
pub(crate) struct Landmarks {
    parts: Vec<Part>,
    /// Each landmark's part, and its index there.
    places: Vec<(u32, u32)>,
    /// The classes of the events in each stretch of a sequence that was read.
    pub classes: Vec<Vec<usize>>,
}

fn slice<'a, T>(items: &'a [T], range: &Range<u32>) -> &'a [T] {
    &items[range.start as usize..range.end as usize]
}

impl Landmarks {
    pub fn len(&self) -> usize {
        self.places.len()
    }

    /// Reads a word from every cache line of these landmarks. The reads overlap, which they cannot do when
    /// each is fetched only as its turn comes.
    pub fn fetch(&self, indices: &[u32]) {
        let word = |&index: &u32| {
            let (part, place) = self.places[index as usize];
            let part = &self.parts[part as usize];
            let landmark = &part.landmarks[place as usize];
            let entries = slice(&part.entries, &landmark.entries).iter().step_by(16);
            entries
                .chain(slice(&part.tiles, &landmark.tiles).iter().map(|tile| &tile.1.end))
                .fold(0, |sum, word| sum ^ word)
        };
        std::hint::black_box(indices.iter().map(word).fold(0, |sum, word| sum ^ word));
    }

    /// What followed a landmark, for a sample of the rare classes.
    pub fn drawn(&self, index: usize) -> impl Iterator<Item = (&Drawn, &[Repeats])> {
        let (part, place) = self.places[index];
        let part = &self.parts[part as usize];
        let drawn = slice(&part.drawn, &part.landmarks[place as usize].drawn).iter();
        drawn.map(|(drawn, repeats)| (drawn, slice(&part.repeats, repeats)))
    }

    /// Writes a landmark's inputs, and returns what followed it.
    pub fn unpack(
        &self,
        index: usize,
        inputs: &mut Inputs,
    ) -> (FollowUp, impl Iterator<Item = (&Observed, &[Repeats])> + use<'_>) {
        let (part, place) = self.places[index];
        let part = &self.parts[part as usize];
        let landmark = &part.landmarks[place as usize];
        let Inputs { mut entries, mut own_rates, .. } = std::mem::take(inputs);
        let packed = slice(&part.entries, &landmark.entries);
        let (first, last) = packed.split_at(packed.len() - landmark.own_rates as usize);
        for (unpacked, packed) in [(&mut entries, first), (&mut own_rates, last)] {
            unpacked.clear();
            unpacked.extend(packed.iter().map(Entry::unpack));
        }
        *inputs = Inputs { entries, own_rates, ..landmark.inputs };
        let tiles = slice(&part.tiles, &landmark.tiles).iter();
        (landmark.follow_up, tiles.map(|(observed, repeats)| (observed, slice(&part.repeats, repeats))))
    }
}
