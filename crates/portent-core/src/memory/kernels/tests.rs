//! Every kernel against its formula, and every instruction set against the others. The formulas of the memory's
//! kernels are tested in `state`.

use std::cell::Cell;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use pulp::Arch;

use super::{Entry, Isa, LANES, RowStep, Step, emulated_mul_add};

thread_local! {
    /// The instruction set that [`Isa::best`] gives on this thread, in place of the processor's best.
    pub static FORCED: Cell<Option<Isa>> = const { Cell::new(None) };
}

impl Isa {
    /// Every instruction set that this processor has.
    pub fn all() -> Vec<Self> {
        let mut all = vec![Self::scalar(), Self(Arch::new())];
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        if let Arch::V4(wide) = Arch::new() {
            all.push(Self(Arch::V3(*wide)));
        }
        all
    }
}

/// Runs every kernel on rows of this width, and returns the bits of what each wrote.
fn run_all(isa: Isa, values: &[f32], width: usize, stages: usize) -> Vec<(&'static str, Vec<u32>)> {
    let (row, other) = (&values[..width], &values[width..2 * width]);
    let positive: Vec<f32> = values.iter().map(|value| value.abs() + 1e-3).collect();
    let entries: Vec<Entry> = (0..7).map(|index| Entry::new(index * 3 % 7, values[index])).collect();
    let run = |name, rows: usize, kernel: &dyn Fn(&mut [f32])| {
        let mut out = values[values.len() - rows * width..].to_vec();
        kernel(&mut out);
        (name, out.into_iter().map(f32::to_bits).collect())
    };
    let optimize = |weights: &mut [f32]| {
        let mut rows = [0, 1].map(|row| RowStep { row, decay: 0.9, rate: 0.5 });
        isa.group_lasso(&mut rows, weights, width, (0.9, 0.3));
        let step = Step { width, scale: 0.1, kept: 0.998 };
        isa.rms_prop(weights, &mut values.to_vec(), &mut positive.clone(), &rows, step);
    };
    vec![
        run("exp", 1, &|out| isa.exp(out)),
        run("add_ln", 1, &|out| isa.add_ln(out, &positive)),
        run("softmax", 1, &|out| isa.softmax(out)),
        run("smooth", 1, &|out| isa.smooth(out, values, 3, &other[..7])),
        run("rms_prop", 2, &optimize),
        run("gather", 1, &|out| isa.gather(out, values, &entries)),
        run("scatter", 7, &|out| isa.scatter(out, row, &entries)),
        run("dots", 1, &|out| isa.dots(out, values, row, &entries, 1.1)),
        run("poisson_terms", stages, &|out| isa.poisson_terms(out, &positive[..width], 9.0)),
        run("convolve", 2 * stages, &|out| isa.convolve(out, width, width, stages, values, 2)),
        run("convolve_nodes", stages, &|out| isa.convolve_nodes(out, values, width)),
        run("project", 2, &|out| {
            isa.project(out, &values[..2 * stages * width], width, stages, values, (0, 1, 1))
        }),
        run("add_rows", 4, &|out| isa.add_rows(out, values, [2 * width, width], width, 0.7)),
    ]
}

#[test]
fn the_emulated_multiply_add_rounds_once() {
    // The product lies just off the middle of two floats, which a sum in `f64` would lose.
    let (above, below) = (1.0 + f32::EPSILON, 1.0 - f32::EPSILON);
    for sign in [1.0, -1.0] {
        for c in [16_777_218.0, -16_777_218.0, 16_777_220.0, 0.0, -1.0, f32::INFINITY] {
            assert_eq!(
                emulated_mul_add(sign * above, below, c),
                (sign * above).mul_add(below, c),
                "{sign} {c}"
            );
        }
    }
}

/// Property tests draw the same cases on every run.
pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

fn close(found: f32, exact: f64) -> bool {
    (f64::from(found) - exact).abs() <= 1e-5 * (1.0 + exact.abs())
}

fn rows(count: usize) -> impl Strategy<Value = Vec<f32>> {
    (1..30usize).prop_flat_map(move |width| prop::collection::vec(-1.0..1.0f32, count * width * LANES))
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn every_instruction_set_gives_the_same_bits(values in rows(20), stages in prop_oneof![Just(9usize), 2..9usize]) {
        let width = values.len() / 20;
        let scalar = run_all(Isa::scalar(), &values, width, stages);
        for isa in Isa::all() {
            for (own, scalar) in run_all(isa, &values, width, stages).iter().zip(&scalar) {
                prop_assert!(own == scalar, "{} differs under {isa:?}", own.0);
            }
        }
    }

    #[test]
    fn exp_ln_and_softmax(values in rows(1), scale in 0.1..79.0f32) {
        for isa in Isa::all() {
            let x: Vec<f32> = values.iter().map(|value| value * scale).collect();
            let mut effects = x.clone();
            let mut logs = vec![0.0; x.len()];
            let mut shares = x.clone();
            isa.exp(&mut effects);
            isa.add_ln(&mut logs, &effects);
            isa.softmax(&mut shares);
            let total: f64 = x.iter().map(|&x| f64::from(x).exp()).sum();
            for (i, x) in x.iter().map(|&x| f64::from(x)).enumerate() {
                prop_assert!((f64::from(effects[i]) / x.exp() - 1.0).abs() < 5e-7);
                prop_assert!(close(logs[i], x) && close(shares[i], x.exp() / total));
            }
        }
    }

    #[test]
    fn sparse_products(table in rows(6), picks in prop::collection::vec((0..5usize, -1.0..1.0f32), 0..9)) {
        let width = table.len() / 6;
        let entries: Vec<Entry> = picks.iter().map(|&(row, value)| Entry::new(row, value)).collect();
        let at = |row: usize, column: usize| f64::from(table[row * width + column]);
        let delta = &table[5 * width..];
        for isa in Isa::all() {
            let mut sums = vec![0.0; width];
            let mut moved = table.clone();
            let mut products = [0.0; 5];
            isa.gather(&mut sums, &table, &entries);
            isa.scatter(&mut moved, delta, &entries);
            isa.dots(&mut products, &table, delta, &entries, 2.0);
            for (column, &sum) in sums.iter().enumerate() {
                prop_assert!(close(sum, picks.iter().map(|&(row, value)| f64::from(value) * at(row, column)).sum()));
            }
            for row in 0..5 {
                let values = picks.iter().filter(|pick| pick.0 == row).map(|pick| f64::from(pick.1));
                let count = values.clone().count() as f64;
                let total = values.sum::<f64>();
                prop_assert!((0..width).all(|c| close(moved[row * width + c], at(row, c) + total * at(5, c))));
                let dot: f64 = (0..width).map(|c| at(row, c) * at(5, c)).sum();
                prop_assert!(close(products[row] / 20.0, count * dot / 10.0));
            }
        }
    }

    #[test]
    fn smoothing_and_rms_prop(values in rows(2)) {
        let width = values.len() / 2;
        for isa in Isa::all() {
            let mut smooth = vec![0.0; width];
            isa.smooth(&mut smooth, &values, 3, &[0.5, 0.25]);
            let mut weights = values[..width].to_vec();
            let mut gradient = values[width..].to_vec();
            let step = Step { width, scale: 0.5, kept: 0.99 };
            let mut rows = [RowStep { row: 0, decay: 0.1, rate: 0.01 }];
            isa.group_lasso(&mut rows, &weights, width, (2.0, 0.3));
            isa.rms_prop(&mut weights, &mut gradient, &mut vec![0.5; width], &rows, step);
            let norm = values[..width].iter().map(|value| value * value).sum::<f32>().sqrt();
            for i in 0..width {
                prop_assert!(close(smooth[i], f64::from(0.5 * values[i] + 0.25 * values[i + 3])));
                let total = f64::from(0.5 * values[width + i] + 0.2 / (norm + 0.3) * values[i]);
                let change = 0.01 * total / (0.495 + 0.01 * total * total).sqrt();
                prop_assert!(close(weights[i], f64::from(values[i]) - change) && gradient[i] == 0.0);
            }
        }
    }
}
