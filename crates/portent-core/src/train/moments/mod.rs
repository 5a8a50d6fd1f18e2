//! The survival model's training examples: moments drawn from a log, each with what followed it.

mod future;
mod rare;
mod sampler;

use std::ops::Range;

pub(crate) use rare::Drawn;
pub(crate) use sampler::{LOOKAHEAD, Sampler};

use crate::memory::kernels::Entry;
use crate::model::survival::Inputs;
use crate::model::survival::loss::{Observed, Repeats, Watched};

struct Moment {
    /// With no entries: those are packed apart.
    inputs: Inputs,
    entries: Range<u32>,
    watched: Watched,
    tiles: Range<u32>,
    drawn: Range<u32>,
}

/// The moments of one task.
#[derive(Default)]
struct Part {
    moments: Vec<Moment>,
    entries: Vec<u32>,
    tiles: Vec<(Observed, Range<u32>)>,
    drawn: Vec<(Drawn, Range<u32>)>,
    repeats: Vec<Repeats>,
}

/// A bounded sample of moments. The same seed gives the same sample.
pub(crate) struct Moments {
    parts: Vec<Part>,
    /// Each moment's part, and its index there.
    places: Vec<(u32, u32)>,
}

fn slice<'a, T>(items: &'a [T], range: &Range<u32>) -> &'a [T] {
    &items[range.start as usize..range.end as usize]
}

impl Moments {
    pub fn len(&self) -> usize {
        self.places.len()
    }

    /// Reads a word from every cache line of these moments. The reads overlap, which they cannot do when
    /// each is fetched only as its turn comes.
    pub fn fetch(&self, indices: &[u32]) {
        let word = |&index: &u32| {
            let (part, place) = self.places[index as usize];
            let part = &self.parts[part as usize];
            let moment = &part.moments[place as usize];
            let entries = slice(&part.entries, &moment.entries).iter().step_by(16);
            entries
                .chain(slice(&part.tiles, &moment.tiles).iter().map(|tile| &tile.1.end))
                .fold(0, |sum, word| sum ^ word)
        };
        std::hint::black_box(indices.iter().map(word).fold(0, |sum, word| sum ^ word));
    }

    /// What followed a moment, for a sample of the rare classes.
    pub fn drawn(&self, index: usize) -> impl Iterator<Item = (&Drawn, &[Repeats])> {
        let (part, place) = self.places[index];
        let part = &self.parts[part as usize];
        let drawn = slice(&part.drawn, &part.moments[place as usize].drawn).iter();
        drawn.map(|(drawn, repeats)| (drawn, slice(&part.repeats, repeats)))
    }

    /// Writes a moment's inputs, and returns what followed it.
    pub fn unpack(
        &self,
        index: usize,
        inputs: &mut Inputs,
    ) -> (Watched, impl Iterator<Item = (&Observed, &[Repeats])> + use<'_>) {
        let (part, place) = self.places[index];
        let part = &self.parts[part as usize];
        let moment = &part.moments[place as usize];
        *inputs = Inputs { entries: std::mem::take(&mut inputs.entries), ..moment.inputs };
        inputs.entries.clear();
        inputs.entries.extend(slice(&part.entries, &moment.entries).iter().map(Entry::unpack));
        let tiles = slice(&part.tiles, &moment.tiles).iter();
        (moment.watched, tiles.map(|(observed, repeats)| (observed, slice(&part.repeats, repeats))))
    }
}
