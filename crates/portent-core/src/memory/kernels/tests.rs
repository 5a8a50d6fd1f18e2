//! Every kernel, vector and scalar, against its formula. The memory's are tested in `state`.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{Entry, Isa, LANES, RowStep, Step};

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
    fn exp_ln_and_softmax(values in rows(1), scale in 0.1..79.0f32) {
        for isa in [Isa::best(), Isa::scalar()] {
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
        for isa in [Isa::best(), Isa::scalar()] {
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
        for isa in [Isa::best(), Isa::scalar()] {
            let mut smooth = vec![0.0; width];
            isa.smooth(&mut smooth, &values, 3, &[0.5, 0.25]);
            let mut weights = values[..width].to_vec();
            let mut gradient = values[width..].to_vec();
            let step = Step { width, scale: 0.5, kept: 0.99, group_lasso: Some((2.0, 0.3)) };
            let rows = [RowStep { row: 0, decay: 0.1, rate: 0.01 }];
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
