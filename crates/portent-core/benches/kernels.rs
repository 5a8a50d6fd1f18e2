//! The hot kernels, vector and scalar side by side: `cargo bench -p portent-core --bench kernels`.
//!
//! An item is one multiply-add of one lane, so each rate can be set against that of `peak`.

use std::hint::black_box;

use divan::Bencher;
use portent_core::memory::kernels::{Entry, Isa};
use portent_core::memory::{Floats, Grid, Memory, Reader};

const SETS: [&str; 2] = ["vector", "scalar"];
const LANES: usize = 24;
const NODES: usize = 32;
const HIDDEN: usize = 64;

fn main() {
    divan::main();
}

fn isa(name: &str) -> Isa {
    if name == "scalar" { Isa::scalar() } else { Isa::best() }
}

fn filled_memory() -> (Grid, Memory) {
    let grid = Grid::new(8, 1.0, 5e6, Some(NODES));
    let mut memory = Memory::new(&grid, LANES);
    for event in 0..200 {
        memory.add_event(event % LANES);
        memory.advance(0.3);
    }
    (grid, memory)
}

/// About a step's inputs: 100 rows of a table of 1,000.
fn sparse_rows() -> (Floats, Vec<Entry>, Floats) {
    let entries = (0..100).map(|index| Entry::new(index * 37 % 1000, 0.5)).collect();
    (Floats::from(&vec![0.25; 1000 * HIDDEN][..]), entries, Floats::from(&[1e-3; HIDDEN][..]))
}

/// The machine's own limit: twelve independent chains of multiply-adds, all in registers.
#[divan::bench]
fn peak(bencher: Bencher) {
    struct Chains;
    impl pulp::WithSimd for Chains {
        type Output = usize;
        #[inline(always)]
        fn with_simd<S: pulp::Simd>(self, simd: S) -> usize {
            let mut sums = black_box([simd.splat_f32s(1.0); 12]);
            let factor = simd.splat_f32s(black_box(0.5));
            for _ in 0..10_000 {
                for sum in &mut sums {
                    *sum = simd.mul_add_e_f32s(*sum, factor, factor);
                }
            }
            black_box(sums).len() * 10_000 * S::F32_LANES
        }
    }
    let run = || pulp::Arch::new().dispatch(Chains);
    bencher.counter(run()).bench(run);
}

#[divan::bench(args = SETS)]
fn advance(bencher: Bencher, name: &str) {
    let isa = isa(name);
    let (_, memory) = filled_memory();
    let twenty = |memory: &mut Memory| (0..20).map(|_| memory.advance_with(isa, 0.01, LANES)).sum::<usize>();
    bencher.counter(20 * 45 * NODES * LANES).with_inputs(|| memory.clone()).bench_refs(twenty);
}

#[divan::bench(args = SETS)]
fn project(bencher: Bencher, name: &str) {
    let isa = isa(name);
    let (grid, memory) = filled_memory();
    let reader = Reader::new(&grid);
    let mut out = Floats::zeros(NODES * LANES);
    // At this step a node gives all nine stages to the lags from 11 below it to 2 above, and three to shorter ones.
    let stages =
        |node: usize| 3 * node.saturating_sub(11) + 9 * ((node + 3).min(NODES) - node.saturating_sub(11));
    bencher
        .counter((0..NODES).map(stages).sum::<usize>() * LANES)
        .bench_local(|| reader.read(isa, &memory, 0, black_box(&mut out)));
}

#[divan::bench(args = SETS)]
fn gather(bencher: Bencher, name: &str) {
    let isa = isa(name);
    let (table, entries, mut out) = sparse_rows();
    bencher.counter(entries.len() * HIDDEN).bench_local(|| isa.gather(black_box(&mut out), &table, &entries));
}

#[divan::bench(args = SETS)]
fn scatter(bencher: Bencher, name: &str) {
    let isa = isa(name);
    let (mut table, entries, delta) = sparse_rows();
    bencher
        .counter(entries.len() * HIDDEN)
        .bench_local(|| isa.scatter(black_box(&mut table), &delta, &entries));
}
