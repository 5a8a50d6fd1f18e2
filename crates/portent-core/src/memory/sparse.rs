//! The same memory for many types, of which a sequence holds few: each type is advanced only when it is needed.

use super::kernels::{Entry, Isa, padded};
use super::{Floats, Grid};

/// Advances one type's memory, laid out as `[stage][node]`.
#[derive(Debug, Clone)]
pub struct Cascade {
    /// The first node's lag, and k/τ for each node in that unit.
    unit: f64,
    rates: Floats,
    terms: Floats,
}

impl Cascade {
    pub fn new(grid: &Grid) -> Self {
        let rates = grid.rates();
        Self { unit: grid.shortest, terms: Floats::zeros((grid.sharpness + 1) * rates.len()), rates }
    }

    /// The floats in one stage.
    pub fn width(&self) -> usize {
        self.rates.len()
    }

    /// The memory of one event of this age.
    pub fn of_event(&mut self, age: f64) -> &[f32] {
        Isa::best().poisson_terms(&mut self.terms, &self.rates, (age / self.unit).min(1e30) as f32);
        &self.terms
    }

    /// The weights that make ∫ f_δ(τ) dτ of a memory, `delay` from now.
    pub fn projection(&mut self, grid: &Grid, delay: f64) -> Vec<f32> {
        let scale = grid.stage_scale();
        let width = self.width();
        // The floor keeps the products clear of denormal numbers.
        let weight = |(node, &term): (usize, &f32)| {
            if node < grid.nodes && term > 1e-8 { scale * term } else { 0.0 }
        };
        let stages = self.of_event(delay.max(grid.shortest)).chunks(width).rev();
        stages.flat_map(|terms| terms.iter().enumerate().map(weight)).collect()
    }

    pub fn advance(&mut self, state: &mut [f32], elapsed: f64) {
        if elapsed > 0.0 {
            self.of_event(elapsed);
            Isa::best().convolve_nodes(state, &self.terms, self.rates.len());
        }
    }
}

/// One sequence's memory of the types that it holds.
#[derive(Debug, Clone)]
pub struct SparseMemory {
    cascade: Cascade,
    /// The age past which an event has decayed to nothing.
    reach: f64,
    now: f64,
    /// For each type, its index in `held` plus one, or zero if it is not held.
    places: Vec<u32>,
    /// Each type that is held, the time that its state is for, and the time of its latest input.
    held: Vec<(usize, f64, f64)>,
    states: Vec<f32>,
}

impl SparseMemory {
    pub fn new(grid: &Grid, types: usize) -> Self {
        Self {
            cascade: Cascade::new(grid),
            reach: grid.reach(),
            now: 0.0,
            places: vec![0; types],
            held: Vec::new(),
            states: Vec::new(),
        }
    }

    pub fn clear(&mut self) {
        for (kind, ..) in self.held.drain(..) {
            self.places[kind] = 0;
        }
        self.states.clear();
        self.now = 0.0;
    }

    pub fn advance(&mut self, elapsed: f64) {
        // No event outlives `reach`. Clearing also resets the clock, which keeps short waits exact.
        if elapsed > self.reach { self.clear() } else { self.now += elapsed }
    }

    /// The types whose memory has not yet decayed to nothing.
    pub fn types(&self) -> Vec<usize> {
        self.held.iter().filter(|held| self.now - held.2 <= self.reach).map(|held| held.0).collect()
    }

    fn present(&mut self, place: usize) -> &mut [f32] {
        let size = self.cascade.terms.len();
        let state = &mut self.states[place * size..][..size];
        self.cascade.advance(state, self.now - std::mem::replace(&mut self.held[place].1, self.now));
        state
    }

    /// A type's present memory as `[stage][node]`, if anything is left of it.
    pub fn get(&mut self, kind: usize) -> Option<&[f32]> {
        let place = (self.places[kind] as usize).checked_sub(1)?;
        (self.now - self.held[place].2 <= self.reach).then(|| &*self.present(place))
    }

    /// The product of a type's present memory with these weights.
    pub fn dot(&mut self, kind: usize, weights: &[f32]) -> f32 {
        let mut sum = [0.0];
        if let Some(state) = self.get(kind) {
            Isa::best().dots(&mut sum, state, weights, &[Entry::default()], 1.0);
        }
        sum[0]
    }

    /// A type's first stage, to add an input to.
    pub fn input(&mut self, kind: usize) -> &mut [f32] {
        if self.places[kind] == 0 {
            self.held.push((kind, self.now, self.now));
            self.states.resize(self.states.len() + self.cascade.terms.len(), 0.0);
            self.places[kind] = self.held.len() as u32;
        }
        let place = self.places[kind] as usize - 1;
        let width = self.cascade.width();
        self.held[place].2 = self.now;
        &mut self.present(place)[..width]
    }
}

/// Projects one type's memory to the lag of every node at once.
pub struct SparseReader {
    /// `[stage][node][lag]`.
    weights: Floats,
}

impl SparseReader {
    pub fn new(grid: &Grid) -> Self {
        let k = grid.sharpness;
        let width = padded(grid.nodes);
        let mut weights = Floats::zeros((k + 1) * width * width);
        for (row, weights) in
            weights.chunks_mut(width).enumerate().filter(|(row, _)| row % width < grid.nodes)
        {
            for (lag, weight) in weights.iter_mut().enumerate() {
                *weight = grid.stage_weight(lag as f64 - (row % width) as f64, row / width);
            }
        }
        Self { weights }
    }

    /// Adds the projections of `state` to `out`, which is as wide as a stage. `entries` is scratch.
    pub fn add(&self, state: &[f32], entries: &mut Vec<Entry>, out: &mut [f32]) {
        entries.clear();
        let held = state.iter().enumerate().filter(|(_, value)| value.abs() > 1e-6);
        entries.extend(held.map(|(row, &value)| Entry::new(row, value)));
        Isa::best().gather(out, &self.weights, entries);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::memory::kernels::tests::seeded;

    proptest! {
        #![proptest_config(seeded(48))]

        #[test]
        fn it_projects_as_the_closed_form_does(
            events in prop::collection::vec((0..4usize, (-6.0..7.0f64).prop_map(f64::exp)), 1..40),
            sharpness in prop_oneof![Just(8usize), 1..=16usize],
        ) {
            let grid = Grid::new(sharpness, 0.01, 100.0, None);
            let mut memory = SparseMemory::new(&grid, 4);
            let mut ages = Vec::new();
            for (kind, gap) in events {
                for stage in memory.input(kind) { *stage += 1.0; }
                memory.advance(gap);
                ages.push((kind, 0.0));
                for (_, age) in &mut ages { *age += gap; }
            }
            for kind in 0..4 {
                let mut found = vec![0.0; padded(grid.nodes)];
                if let Some(state) = memory.get(kind) {
                    SparseReader::new(&grid).add(state, &mut Vec::new(), &mut found);
                }
                for (lag, found) in grid.lags().zip(found) {
                    let single = memory.dot(kind, &Cascade::new(&grid).projection(&grid, lag));
                    prop_assert!((single - found).abs() < 1e-3);
                    let exact: f64 = ages.iter().filter(|e| e.0 == kind).flat_map(|e| grid.weights(e.1 + lag)).sum();
                    prop_assert!((f64::from(found) - exact).abs() < 1e-3, "{found} against {exact}");
                }
            }
        }
    }
}
