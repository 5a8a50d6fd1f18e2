//! The exact memory: k + 1 stages for each node and lane, advanced by Poisson convolution.

use super::kernels::{Entry, FORGOTTEN, Isa, padded};
use super::{Floats, Grid};

/// A memory with one lane for each type. Lanes never touch each other.
#[derive(Debug, Clone)]
pub struct Memory {
    width: usize,
    stages: usize,
    nodes: usize,
    /// The first node's lag. Durations are taken relative to it, so no unit is assumed.
    unit: f64,
    /// k/τ for each node.
    rates: Floats,
    /// `[node][stage][lane]`.
    state: Floats,
    /// Scratch for the Poisson terms, as `[stage][node]`.
    terms: Floats,
}

impl Memory {
    /// An empty memory with at least this many lanes.
    pub fn new(grid: &Grid, lanes: usize) -> Self {
        let width = padded(lanes);
        let stages = grid.sharpness + 1;
        let nodes = grid.nodes;
        let rates = grid.rates();
        let state = Floats::zeros(nodes * stages * width);
        let terms = Floats::zeros(stages * rates.len());
        Self { width, stages, nodes, unit: grid.shortest, rates, state, terms }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn clear(&mut self) {
        self.state.fill(0.0);
    }

    pub fn forget(&mut self, lane: usize) {
        for value in self.state[lane..].iter_mut().step_by(self.width) {
            *value = 0.0;
        }
    }

    /// Takes in an event of this lane's type.
    pub fn add_event(&mut self, lane: usize) {
        for value in self.state[lane..].iter_mut().step_by(self.stages * self.width) {
            *value += 1.0;
        }
    }

    /// Adds `[node][lane]` values to stage 0: how a cue's row of C enters the drive.
    pub fn add_rows(&mut self, rows: &[f32]) {
        Isa::best().add_rows(&mut self.state, rows, [self.stages * self.width, self.width], self.width, 1.0);
    }

    /// Advances the memory by `elapsed`. Returns the first node that still holds anything.
    pub fn advance(&mut self, elapsed: f64) -> usize {
        self.advance_with(Isa::best(), elapsed, self.width)
    }

    /// As [`Self::advance`], when only the first `lanes` lanes are in use.
    pub fn advance_with(&mut self, isa: Isa, elapsed: f64, lanes: usize) -> usize {
        if elapsed <= 0.0 {
            return 0;
        }
        let live = self.fill_terms(isa, elapsed);
        let (wiped, rest) = self.state.split_at_mut(live * self.stages * self.width);
        wiped.fill(0.0);
        isa.convolve(rest, self.width, padded(lanes), self.stages, &self.terms[live..], self.rates.len());
        live
    }

    fn fill_terms(&mut self, isa: Isa, elapsed: f64) -> usize {
        let elapsed = (elapsed / self.unit).min(1e30) as f32;
        isa.poisson_terms(&mut self.terms, &self.rates, elapsed);
        self.rates[..self.nodes].partition_point(|rate| rate * elapsed > FORGOTTEN)
    }

    /// A node's last stage in every lane: f(τ) = k/τ times this.
    pub fn last_stage(&self, node: usize) -> &[f32] {
        &self.state[((node + 1) * self.stages - 1) * self.width..][..self.width]
    }

    /// The last stages as they will be after this time, as `[node][lane]`.
    pub fn last_stages_after(&self, elapsed: f64) -> Vec<f32> {
        let mut terms = vec![0.0; self.terms.len()];
        Isa::best().poisson_terms(&mut terms, &self.rates, (elapsed / self.unit).min(1e30) as f32);
        let mut later = vec![0.0; self.nodes * self.width];
        let mut entries = vec![Entry::default(); self.stages];
        for (node, (later, stages)) in
            later.chunks_mut(self.width).zip(self.state.chunks(self.stages * self.width)).enumerate()
        {
            for (ahead, entry) in entries.iter_mut().enumerate() {
                // The floor keeps the products clear of denormal numbers.
                let term = terms[ahead * self.rates.len() + node];
                *entry = Entry::new(self.stages - 1 - ahead, if term > 1e-8 { term } else { 0.0 });
            }
            Isa::best().gather(later, stages, &entries);
        }
        later
    }

    /// Adds the last stages from node `live` on, times `weight`, to `[node][lane]` sums.
    pub fn add_last_stages(&self, live: usize, weight: f32, sums: &mut [f32]) {
        let stride = self.stages * self.width;
        let stages = self.state.get((live + 1) * stride - self.width..).unwrap_or_default();
        let sums = &mut sums[live * self.width..];
        Isa::best().add_rows(sums, stages, [self.width, stride], self.width, weight);
    }

    /// ∫ f_δ(τ) dτ in every lane, `delay` from now.
    pub fn project(&mut self, grid: &Grid, delay: f64) -> Vec<f32> {
        let live = self.fill_terms(Isa::best(), delay.max(self.unit));
        let scale = grid.stage_scale();
        let entry = |row: usize| {
            let (node, ahead) = (row / self.stages, self.stages - 1 - row % self.stages);
            Entry::new(row, scale * self.terms[ahead * self.rates.len() + node])
        };
        let entries: Vec<Entry> = (live * self.stages..self.nodes * self.stages).map(entry).collect();
        let mut sums = vec![0.0; self.width];
        Isa::best().gather(&mut sums, &self.state, &entries);
        sums
    }
}

/// Projects a memory to the lag of every node at once.
///
/// The weight of a stage depends only on how many nodes lie between the lag and the node, and is
/// negligible outside a band. Lags far below a node need only its last few stages.
pub struct Reader {
    /// `[lag − node + nodes − 1][stage]`.
    weights: Vec<f32>,
    /// Lags at least this many nodes below a node need only the last three stages.
    far: usize,
    /// Lags more than this many nodes above a node get nothing from it.
    above: usize,
}

impl Reader {
    const NEGLIGIBLE: f32 = 1e-5;

    pub fn new(grid: &Grid) -> Self {
        let k = grid.sharpness;
        let nodes = grid.nodes;
        let of_offset =
            |index| (0..=k).map(move |stage| grid.stage_weight(index as f64 - (nodes - 1) as f64, stage));
        let weights: Vec<f32> = (0..2 * nodes - 1).flat_map(of_offset).collect();
        let matters = |stages: &[f32]| stages.iter().any(|&weight| weight > Self::NEGLIGIBLE);
        let rows = || weights.chunks(k + 1);
        let first_full = rows().position(|row| matters(&row[..k.saturating_sub(2)])).unwrap_or(0);
        let above = rows().rposition(matters).unwrap_or(0).saturating_sub(nodes - 1);
        Self { far: nodes.saturating_sub(first_full), above, weights }
    }

    /// Writes `[lag][lane]`, given that nodes before `live` are empty.
    pub fn read(&self, isa: Isa, memory: &Memory, live: usize, out: &mut [f32]) {
        out.fill(0.0);
        let band = (live, self.far, self.above);
        isa.project(out, &memory.state, memory.width, memory.stages, &self.weights, band);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::memory::kernels::tests::seeded;

    /// The memory after these (lane, gap after it) events, and each event's lane and age.
    fn remember(grid: &Grid, isa: Isa, events: &[(usize, f64)]) -> (Memory, Vec<(usize, f64)>) {
        let mut memory = Memory::new(grid, 16);
        let mut ages = Vec::new();
        for &(lane, gap) in events {
            memory.add_event(lane);
            memory.advance_with(isa, gap, 16);
            ages.push((lane, 0.0));
            for (_, age) in &mut ages {
                *age += gap;
            }
        }
        (memory, ages)
    }

    fn events() -> impl Strategy<Value = Vec<(usize, f64)>> {
        prop::collection::vec((0..16usize, prop_oneof![Just(0.0), (-6.0..4.0f64).prop_map(f64::exp)]), 1..40)
    }

    proptest! {
        #![proptest_config(seeded(64))]

        #[test]
        fn every_instruction_set_matches_the_closed_form(events in events(), sharpness in prop_oneof![Just(8usize), 1..=32usize]) {
            let grid = Grid::new(sharpness, 0.01, 100.0, None);
            for isa in Isa::all() {
                let (memory, ages) = remember(&grid, isa, &events);
                for (node, lag) in grid.lags().enumerate() {
                    for lane in 0..16 {
                        let exact: f64 = ages.iter().filter(|e| e.0 == lane).map(|e| grid.phi(e.1 / lag)).sum();
                        let found = sharpness as f64 * f64::from(memory.last_stage(node)[lane]);
                        prop_assert!((found - exact).abs() <= 1e-4 * exact + 1e-8, "{found} against {exact}");
                    }
                }
            }
        }

        #[test]
        fn projections_match_the_closed_form(events in events(), sharpness in prop_oneof![Just(8usize), 1..=16usize]) {
            let grid = Grid::new(sharpness, 0.01, 100.0, None);
            let (mut memory, ages) = remember(&grid, Isa::best(), &events);
            for isa in Isa::all() {
                let mut banded = vec![0.0; grid.nodes * 16];
                Reader::new(&grid).read(isa, &memory, 0, &mut banded);
                for (node, lag) in grid.lags().enumerate() {
                    let single = memory.project(&grid, lag);
                    for lane in 0..16 {
                        let exact: f64 = ages.iter().filter(|e| e.0 == lane).flat_map(|e| grid.weights(e.1 + lag)).sum();
                        prop_assert!((f64::from(single[lane]) - exact).abs() < 1e-3);
                        prop_assert!((f64::from(banded[node * 16 + lane]) - exact).abs() < 1e-3);
                    }
                }
            }
        }
    }
}
