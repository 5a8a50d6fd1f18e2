//! What followed a landmark: when each target first came, and how often it came again.

use foldhash::HashMap;
use rand::RngExt;

use super::sampler::Sampler;
use super::{Landmark, Part, rare};
use crate::event::Event;
use crate::features::Over;
use crate::features::candidates::Candidates;
use crate::memory::kernels::{Entry, LANES};
use crate::model::survival::loss::{Drawn, FollowUp, NEVER, Observed, Repeats};
use crate::model::survival::network::tiles;
use crate::model::survival::{END, Inputs, horizons};
use crate::random::Random;
use crate::train::plan::Chunk;

/// A landmark teaches at most this many tiles of targets.
const TILES: usize = 2;

/// Answers what followed any landmark of a chunk.
pub(super) struct Future<'a> {
    sampler: &'a Sampler<'a>,
    events: &'a [Event],
    /// How long the silence after the last event is known to last.
    last_silence: f64,
    /// For each target, the indices of its events. An end that is inferred has that of the last event.
    indices: Vec<Vec<u32>>,
    /// For each rare class that occurs, the indices of its events.
    of_rare: HashMap<usize, Vec<u32>>,
    /// Those classes, in falling order of their last event.
    rare: Vec<usize>,
}

impl<'a> Future<'a> {
    pub fn new(sampler: &'a Sampler, chunk: &'a Chunk) -> Self {
        let events = &chunk.events;
        let ends = &sampler.model.ends;
        let mut indices = vec![Vec::new(); tiles(&sampler.fitted.spec) * LANES];
        let mut of_rare: HashMap<usize, Vec<u32>> = HashMap::default();
        for (index, &event) in events.iter().enumerate().skip(chunk.lead) {
            let class = sampler.class(event);
            match class {
                Some(class) if class < sampler.fitted.spec.common => indices[class + 1].push(index as u32),
                Some(class) => of_rare.entry(class).or_default().push(index as u32),
                None => {}
            }
            if ends.after(class) == Over::Yes
                || (!ends.is_declared && chunk.is_whole && index + 1 == events.len())
            {
                indices[END].push(index as u32);
            }
        }
        let mut rare: Vec<usize> = of_rare.keys().copied().collect();
        rare.sort_by_cached_key(|class| std::cmp::Reverse(of_rare[class].last().copied()));
        Self {
            sampler,
            events,
            last_silence: sampler.silence_after(chunk, events.len() - 1),
            indices,
            of_rare,
            rare,
        }
    }

    /// Adds the landmark `inputs.silence` after the event with this index.
    pub fn push(
        &self,
        index: usize,
        mut inputs: Inputs,
        candidates: Option<Candidates>,
        random: &mut Random,
        part: &mut Part,
    ) {
        let Sampler { bins, model, .. } = *self.sampler;
        let count = horizons::count(bins);
        let ahead = |event: &Event| model.clock.between(self.events[index].time, event.time) - inputs.silence;
        let followed_for =
            bins.round_down((ahead(&self.events[self.events.len() - 1]) + self.last_silence).min(f64::MAX));
        let whole = bins.ends.partition_point(|&end| end <= followed_for).max(1);
        let share =
            if whole < count { (followed_for - bins.start(whole)).max(0.0) / bins.width(whole) } else { 0.0 };
        let follow_up = FollowUp { whole: whole as u8, part: (share as f32 * 1024.0).ceil() / 1024.0 };
        if followed_for <= 0.0 && index + 1 == self.events.len() {
            return;
        }
        // For each bin, the index of the first event after it.
        let mut stops = [0; horizons::BINS];
        let mut stop = index + 1;
        for (bin, own) in stops.iter_mut().enumerate().take(count) {
            let is_within = |event: &Event| bins.round_up(ahead(event)) <= bins.end(bin);
            if self.events.get(stop).is_some_and(is_within) {
                stop += self.events[stop..].partition_point(is_within);
            }
            *own = stop as u32;
        }
        let first_tile = part.tiles.len() as u32;
        for tile in self.choose_tiles(random) {
            let first_repeat = part.repeats.len() as u32;
            let lanes = self.indices[tile * LANES..][..LANES].iter().map(Vec::as_slice);
            let observed = self.observe(tile, lanes, index as u32, &stops[..count], &mut part.repeats);
            part.tiles.push((observed, first_repeat..part.repeats.len() as u32));
        }
        let first_drawn = part.drawn.len() as u32;
        if let Some(candidates) = candidates {
            self.push_rare(index as u32, &candidates, &stops[..count], random, part);
        }
        let first_entry = part.entries.len() as u32;
        part.entries.extend(std::mem::take(&mut inputs.entries).iter().map(Entry::packed));
        let first_rate = part.entries.len();
        let is_taught = |entry: &&Entry| {
            part.tiles[first_tile as usize..]
                .iter()
                .any(|own| usize::from(own.0.tile) == Inputs::tile_of(entry))
        };
        part.entries
            .extend(std::mem::take(&mut inputs.own_rates).iter().filter(is_taught).map(Entry::packed));
        let entries = first_entry..part.entries.len() as u32;
        let drawn = first_drawn..part.drawn.len() as u32;
        part.landmarks.push(Landmark {
            inputs,
            entries,
            own_rates: (part.entries.len() - first_rate) as u32,
            follow_up,
            tiles: first_tile..part.tiles.len() as u32,
            drawn,
        });
    }

    fn push_rare(
        &self,
        index: u32,
        candidates: &Candidates,
        stops: &[u32],
        random: &mut Random,
        part: &mut Part,
    ) {
        let spec = &self.sampler.fitted.spec;
        let indices = |class: usize| self.of_rare.get(&class).map_or(&[][..], Vec::as_slice);
        let comes = |class| indices(class).last().is_some_and(|&last| last > index);
        let later = &self.rare[..self.rare.partition_point(|&class| comes(class))];
        for classes in rare::draw(spec.common..spec.classes, candidates, later, comes, random).chunks(LANES) {
            let first_repeat = part.repeats.len() as u32;
            let lanes = classes.iter().map(|&(class, _)| indices(class));
            let observed = self.observe(tiles(spec), lanes, index, stops, &mut part.repeats);
            let mut drawn = Drawn { observed, covariates: Default::default(), weights: [0.0; LANES] };
            for (lane, &(class, weight)) in classes.iter().enumerate() {
                drawn.covariates[lane] = candidates.covariates(class);
                drawn.weights[lane] = weight;
            }
            part.drawn.push((drawn, first_repeat..part.repeats.len() as u32));
        }
    }

    /// Chooses every tile if they are few, and otherwise a sample in which the tiles of commoner classes are likelier.
    fn choose_tiles(&self, random: &mut Random) -> Vec<usize> {
        let count = self.indices.len() / LANES;
        if count <= TILES {
            return (0..count).collect();
        }
        let mut chosen = Vec::with_capacity(TILES);
        while chosen.len() < TILES {
            let tile = (random.random::<f64>().powi(2) * count as f64) as usize;
            if !chosen.contains(&tile) {
                chosen.push(tile);
            }
        }
        chosen
    }

    /// `lanes` are the indices of each target's events.
    fn observe<'i>(
        &self,
        tile: usize,
        lanes: impl Iterator<Item = &'i [u32]>,
        index: u32,
        stops: &[u32],
        repeats: &mut Vec<Repeats>,
    ) -> Observed {
        let mut observed = Observed {
            tile: tile as u16,
            first: [NEVER; LANES],
            order: [u16::MAX; LANES],
            certainty: 1.0,
            weight_after: 0.0,
        };
        for (lane, indices) in lanes.enumerate() {
            let is_end = tile + lane == END;
            let mut later = &indices[indices.partition_point(|&other| other <= index)..];
            let Some(first) = later.split_off_first() else {
                if is_end && !indices.is_empty() && !self.sampler.model.ends.is_declared {
                    // The last event is past, so only the chance that the sequence goes on is left to count.
                    observed.first[lane] = 0;
                    observed.certainty = 0.0;
                }
                continue;
            };
            let first_bin = stops.partition_point(|stop| stop <= first);
            if first_bin == stops.len() {
                continue;
            }
            observed.first[lane] = first_bin as u8;
            observed.order[lane] = (first - index) as u16;
            for (bin, stop) in stops.iter().enumerate().skip(first_bin) {
                if !is_end && later.first().is_some_and(|next| next < stop) {
                    let count = later.partition_point(|other| other < stop);
                    repeats.push(Repeats { lane: lane as u8, bin: bin as u8, count: count as u16 });
                    later = &later[count..];
                }
            }
        }
        observed
    }
}
