//! Learns M from one shard, and merges what shards have learned.
//!
//! M is a sum over pairs of events, and the memory is linear. So where a sequence is cut between two shards,
//! the pairs across the cut follow exactly from a small summary of each side.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::memory::{Cascade, Floats, Memory, SparseMemory, add_scaled, add_to};
use crate::model::Pairwise;
use crate::model::instants::{InstantEvents, Instants, tiles};
use crate::parallel;

/// For each class, the memory of its events on one side of a cut. An event's age is its distance from the cut.
type Side = BTreeMap<usize, Vec<f32>>;

/// What some consecutive shards add to M.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct PairwiseUpdate {
    counts: Vec<f64>,
    span: f64,
    /// The memory's last stage, summed as `[pair][node]`.
    sums: Floats,
    /// The events after the cut at the start, and those before the cut at the end.
    after_start: Side,
    before_end: Side,
    /// The time from cut to cut, if both lie in one sequence.
    between_cuts: Option<f64>,
}

impl PairwiseUpdate {
    /// Sums one shard. Only the grid and the pairs of `tables` are read.
    pub fn learn(tables: &Pairwise, instants: &Instants) -> Self {
        let mut counts = vec![0.0; tables.pairs.classes()];
        let mut span = 0.0;
        for (instant, classes) in instants.iter() {
            span += f64::from(instant.weight) * instant.elapsed.unwrap_or(0.0);
            for &class in classes {
                counts[class] += f64::from(instant.weight);
            }
        }
        let sums =
            if tables.pairs.is_all() { sum_all(tables, instants) } else { sum_listed(tables, instants) };
        let all: Vec<InstantEvents> = instants.iter().collect();
        let starts = |(instant, _): &InstantEvents| instant.elapsed.is_none();
        let elapsed = |(instant, _): &InstantEvents| instant.elapsed.unwrap_or(0.0);
        let first = &all[..all.iter().position(starts).unwrap_or(all.len())];
        let last = if instants.goes_on { &all[all.iter().rposition(starts).unwrap_or(0)..] } else { &[] };
        let forwards = first.iter().scan(0.0, |age, own| {
            *age += elapsed(own);
            Some((*age, f32::from(own.0.weight), own.1))
        });
        let backwards = last
            .iter()
            .rev()
            .scan(0.0, |age, own| Some((std::mem::replace(age, *age + elapsed(own)), 1.0, own.1)));
        Self {
            counts,
            span,
            sums,
            after_start: side(tables, forwards),
            before_end: side(tables, backwards),
            between_cuts: (instants.goes_on && first.len() == all.len())
                .then(|| all.iter().map(elapsed).sum()),
        }
    }

    /// Takes in the shards that come straight after these.
    pub fn merge(mut self, mut later: Self, tables: &Pairwise) -> Self {
        let nodes = tables.grid.nodes;
        let mut cascade = Cascade::new(&tables.grid);
        let width = cascade.width();
        add_to(&mut self.counts, &later.counts);
        self.span += later.span;
        add_to(&mut self.sums, &later.sums);
        for (&cue, before) in &self.before_end {
            for row in tables.pairs.rows(cue) {
                let Some(after) = later.after_start.get(&tables.pairs.outcome(row)) else { continue };
                // The pairs across the cut add the last stage of the convolution of the two sides.
                for (before, after) in before.chunks(width).zip(after.chunks(width).rev()) {
                    let sums = self.sums[row * nodes..][..nodes].iter_mut();
                    for ((sum, before), after) in sums.zip(before).zip(after) {
                        *sum += before * after;
                    }
                }
            }
        }
        let mut carry = |from: Side, elapsed: Option<f64>, to: &mut Side| {
            let Some(elapsed) = elapsed.filter(|&elapsed| elapsed < tables.grid.reach()) else { return };
            for (class, mut state) in from {
                cascade.advance(&mut state, elapsed);
                add_to(to.entry(class).or_insert_with(|| vec![0.0; state.len()]), &state);
            }
        };
        carry(later.after_start, self.between_cuts, &mut self.after_start);
        carry(self.before_end, later.between_cuts, &mut later.before_end);
        let between_cuts = self.between_cuts.zip(later.between_cuts).map(|(first, second)| first + second);
        Self { before_end: later.before_end, between_cuts, ..self }
    }

    pub fn add_to(self, tables: &mut Pairwise) {
        let k = tables.grid.sharpness as f32;
        tables.span += self.span;
        add_to(&mut tables.counts, &self.counts);
        for (sum, more) in tables.sums.iter_mut().zip(self.sums.iter()) {
            *sum = (*sum + k * more).max(0.0);
        }
        tables.refresh();
    }
}

/// The memory of one side of a cut. Each instant is given as its distance from the cut, its weight and its classes,
/// nearest first.
fn side<'a>(tables: &Pairwise, instants: impl Iterator<Item = (f64, f32, &'a [usize])>) -> Side {
    let mut cascade = Cascade::new(&tables.grid);
    let reach = tables.grid.reach();
    let mut side = Side::new();
    for (age, weight, classes) in instants.take_while(|&(age, ..)| age < reach) {
        let memory = cascade.of_event(age);
        for &class in classes {
            let sums = side.entry(class).or_insert_with(|| vec![0.0; memory.len()]);
            add_scaled(sums, weight, memory);
        }
    }
    side
}

fn sum_all(tables: &Pairwise, instants: &Instants) -> Floats {
    let by_tile = parallel::map(tiles(tables.pairs.classes()), |cues| sum_tile(tables, instants, cues));
    Floats::from(&by_tile.concat()[..])
}

/// The sums of a few cues, as `[cue][outcome][node]`.
fn sum_tile(tables: &Pairwise, instants: &Instants, cues: Range<usize>) -> Vec<f32> {
    let nodes = tables.grid.nodes;
    let mut memory = Memory::new(&tables.grid, cues.len());
    let width = memory.width();
    // The sums are laid out as `[outcome][node][cue]`.
    let mut sums = Floats::zeros(tables.pairs.classes() * nodes * width);
    let mut is_empty = true;
    for (instant, classes) in instants.iter() {
        match instant.elapsed {
            _ if is_empty => {}
            None => {
                memory.clear();
                is_empty = true;
            }
            Some(elapsed) => {
                let live = memory.advance(elapsed);
                for &outcome in instant.learned(classes) {
                    let sums = &mut sums[outcome * nodes * width..][..nodes * width];
                    memory.add_last_stages(live, instant.weight.into(), sums);
                }
            }
        }
        for class in classes.iter().filter(|class| cues.contains(class)) {
            memory.add_event(class - cues.start);
            is_empty = false;
        }
    }
    (0..cues.len()).flat_map(|lane| sums[lane..].iter().step_by(width).copied()).collect()
}

fn sum_listed(tables: &Pairwise, instants: &Instants) -> Floats {
    let Pairwise { grid, pairs, .. } = tables;
    let cues = pairs.by_outcome();
    let last_stage = grid.sharpness * Cascade::new(grid).width();
    let mut memory = SparseMemory::new(grid, pairs.classes());
    let mut sums = Floats::zeros(pairs.count() * grid.nodes);
    for (instant, classes) in instants.iter() {
        memory.advance(instant.elapsed.unwrap_or(f64::INFINITY));
        for &(cue, row) in instant.learned(classes).iter().flat_map(|&outcome| &cues[outcome]) {
            let Some(state) = memory.get(cue) else { continue };
            let sums = &mut sums[row * grid.nodes..][..grid.nodes];
            add_scaled(sums, instant.weight.into(), &state[last_stage..]);
        }
        for &cue in classes.iter().filter(|&&cue| !pairs.rows(cue).is_empty()) {
            for stage in memory.input(cue) {
                *stage += 1.0;
            }
        }
    }
    sums
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::features::Pairs;
    use crate::memory::Grid;
    use crate::memory::kernels::tests::seeded;

    const CLASSES: usize = 10;

    /// Each event's class, and its gap, which a sequence's first event lacks.
    fn events() -> impl Strategy<Value = Vec<(usize, Option<f64>)>> {
        let gap = prop_oneof![1 => Just(None), 4 => Just(Some(0.0)), 25 => (-3.0..3.0f64).prop_map(|log| Some(log.exp()))];
        prop::collection::vec((0..CLASSES, gap), 20..80).prop_map(|events| [vec![(0, None)], events].concat())
    }

    proptest! {
        #![proptest_config(seeded(48))]

        #[test]
        fn any_shards_in_any_tree_give_the_sum_over_all_pairs(events in events(), size in 1..30usize, is_all: bool, as_tree: bool) {
            let grid = Grid::new(8, 0.1, 30.0, None);
            let mut tables = Pairwise::new(&grid, 1.0);
            let some = Pairs::listed(CLASSES, Pairs::all(CLASSES).iter().filter(|(cue, outcome)| (cue + outcome) % 3 > 0));
            tables.grow(if is_all { Pairs::all(CLASSES) } else { some });
            let learn = |(index, shard): (usize, &[(usize, Option<f64>)])| {
                let goes_on = events.get((index + 1) * size).is_some_and(|next| next.1.is_some());
                let mut instants = Instants { goes_on, ..Instants::default() };
                for &(class, gap) in shard { instants.push(gap, class, 1); }
                PairwiseUpdate::learn(&tables, &instants)
            };
            let updates: Vec<_> = events.chunks(size).enumerate().map(learn).collect();
            let merge = |first: PairwiseUpdate, later| first.merge(later, &tables);
            let merged = if as_tree { parallel::reduce(updates, merge) } else { updates.into_iter().reduce(merge) };
            merged.unwrap().add_to(&mut tables);

            let mut exact = vec![vec![0.0; grid.nodes]; CLASSES * CLASSES];
            let mut ages: Vec<(usize, f64)> = Vec::new();
            for &(outcome, gap) in &events {
                ages.retain_mut(|(_, age)| gap.inspect(|gap| *age += gap).is_some());
                for &(cue, age) in &ages {
                    for (sum, lag) in exact[cue * CLASSES + outcome].iter_mut().zip(grid.lags()) { *sum += grid.phi(age / lag); }
                }
                ages.push((outcome, 0.0));
            }
            for (cue, outcome) in tables.pairs.iter() {
                for (found, exact) in tables.observed(cue, outcome).zip(&exact[cue * CLASSES + outcome]) {
                    prop_assert!((found - exact).abs() <= 1e-4 * exact + 1e-6, "{found} against {exact}");
                }
            }
        }
    }
}
