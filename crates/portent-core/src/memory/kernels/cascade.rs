//! The memory's own kernels: Poisson terms, the convolution that advances it, and the projection.

use std::ops::Range;

use pulp::Simd;

use super::elementwise::exp;
use super::{flush, mul_add, vectors, vectors_mut};

/// A node keeps nothing once kΔ/τ exceeds this: e^(−80) is near the least normal `f32`.
pub const FORGOTTEN: f32 = 80.0;

/// The stages at the default sharpness. They fit in registers, so they get unrolled code.
const USUAL: usize = 9;

kernel! {
    /// Writes `terms[m][node]`, the Poisson probability of m at the mean `rates[node] · elapsed`.
    fn poisson_terms<'a, S>(simd, terms: &'a mut [f32], rates: &'a [f32], elapsed: f32) [rates.len()] {
        let terms = vectors_mut::<S>(terms);
        let rates = vectors::<S>(rates);
        for (node, &rate) in rates.iter().enumerate() {
            let mean = simd.min_f32s(simd.mul_f32s(rate, simd.splat_f32s(elapsed)), simd.splat_f32s(FORGOTTEN));
            let mut term = exp(simd, simd.neg_f32s(mean));
            for (m, row) in terms.chunks_exact_mut(rates.len()).enumerate() {
                row[node] = term;
                let ratio = simd.mul_f32s(mean, simd.splat_f32s(1.0 / (m + 1) as f32));
                term = flush(simd, simd.mul_f32s(term, ratio), 1e-35);
            }
        }
    }
}

kernel! {
    /// Convolves the first `lanes` lanes of `state[node][stage]` with `terms[m · stride + node]`.
    fn convolve<'a, S>(simd, state: &'a mut [f32], width: usize, lanes: usize, stages: usize, terms: &'a [f32], stride: usize) [width | lanes] {
        let width = width / S::F32_LANES;
        let lanes = lanes / S::F32_LANES;
        for (node, chains) in vectors_mut::<S>(state).chunks_exact_mut(stages * width).enumerate() {
            if stages == USUAL {
                let mut weights = [simd.splat_f32s(0.0); USUAL];
                for (m, weight) in weights.iter_mut().enumerate() {
                    *weight = simd.splat_f32s(terms[m * stride + node]);
                }
                // A constant width spares the bounds checks, in the tiles of the paper's passes.
                if width == 1 {
                    convolve_usual(simd, &mut chains[..USUAL], 1, &weights);
                    continue;
                }
                for lane in 0..lanes {
                    convolve_usual(simd, &mut chains[lane..], width, &weights);
                }
                continue;
            }
            for lane in 0..lanes {
                for stage in (0..stages).rev() {
                    let mut sum = simd.splat_f32s(0.0);
                    for m in 0..=stage {
                        let term = simd.splat_f32s(terms[m * stride + node]);
                        sum = mul_add(simd, chains[(stage - m) * width + lane], term, sum);
                    }
                    chains[stage * width + lane] = flush(simd, sum, 1e-30);
                }
            }
        }
    }
}

kernel! {
    /// Convolves one type's `state[stage][node]` with `terms[m][node]`.
    fn convolve_nodes<'a, S>(simd, state: &'a mut [f32], terms: &'a [f32], width: usize) [width] {
        let state = vectors_mut::<S>(state);
        let terms = vectors::<S>(terms);
        let width = width / S::F32_LANES;
        let stages = state.len() / width;
        for nodes in 0..width {
            if stages == USUAL {
                convolve_usual(simd, &mut state[nodes..], width, &load_usual::<S>(&terms[nodes..], width));
                continue;
            }
            for stage in (0..stages).rev() {
                let mut sum = simd.splat_f32s(0.0);
                for m in 0..=stage {
                    sum = mul_add(simd, state[(stage - m) * width + nodes], terms[m * width + nodes], sum);
                }
                state[stage * width + nodes] = flush(simd, sum, 1e-30);
            }
        }
    }
}

#[inline(always)]
fn load_usual<S: Simd>(chain: &[S::f32s], width: usize) -> [S::f32s; USUAL] {
    let mut stages = [chain[0]; USUAL];
    for (stage, value) in stages.iter_mut().enumerate() {
        *value = chain[stage * width];
    }
    stages
}

#[inline(always)]
fn convolve_usual<S: Simd>(simd: S, chain: &mut [S::f32s], width: usize, terms: &[S::f32s; USUAL]) {
    let old = load_usual::<S>(chain, width);
    let mut sums = old;
    for sum in &mut sums {
        *sum = simd.mul_f32s(*sum, terms[0]);
    }
    // The loop runs term by term, so that no multiply-add waits for the one before.
    macro_rules! terms {
        ($($m:literal)*) => {$(
            for (sum, &stage) in sums[$m..].iter_mut().zip(&old) {
                *sum = mul_add(simd, stage, terms[$m], *sum);
            }
        )*};
    }
    terms!(1 2 3 4 5 6 7 8);
    for (stage, sum) in sums.into_iter().enumerate() {
        chain[stage * width] = flush(simd, sum, 1e-30);
    }
}

kernel! {
    /// Adds to `out[lag]` every node's stages times `weights[lag − node + nodes − 1]`.
    /// `band` is the first live node, then the `far` and `above` of [`crate::memory::Reader`].
    fn project<'a, S>(simd, out: &'a mut [f32], state: &'a [f32], width: usize, stages: usize, weights: &'a [f32], band: (usize, usize, usize)) [width] {
        let out = vectors_mut::<S>(out);
        let state = vectors::<S>(state);
        let width = width / S::F32_LANES;
        let nodes = out.len() / width;
        let (live, far, above) = band;
        for (node, chains) in state.chunks_exact(stages * width).enumerate().skip(live) {
            let weights = &weights[(nodes - 1 - node) * stages..];
            let near = (node + 1).saturating_sub(far);
            let end = (node + above + 1).min(nodes);
            for lane in 0..width {
                if stages == USUAL {
                    let chain = load_usual::<S>(&chains[lane..], width);
                    let weights = weights.as_chunks::<USUAL>().0;
                    add_stages::<S, { USUAL - 3 }>(simd, &mut out[lane..], width, &chain, weights, 0..near);
                    add_stages::<S, 0>(simd, &mut out[lane..], width, &chain, weights, near..end);
                    continue;
                }
                for (lag, weights) in weights.chunks_exact(stages).take(end).enumerate() {
                    let sum = &mut out[lag * width + lane];
                    for (stage, &weight) in weights.iter().enumerate() {
                        *sum = mul_add(simd, chains[stage * width + lane], simd.splat_f32s(weight), *sum);
                    }
                }
            }
        }
    }
}

/// Adds a chain's stages from `FIRST` on to one lane of `out`, at each of these lags.
#[inline(always)]
fn add_stages<S: Simd, const FIRST: usize>(
    simd: S,
    out: &mut [S::f32s],
    width: usize,
    chain: &[S::f32s; USUAL],
    weights: &[[f32; USUAL]],
    lags: Range<usize>,
) {
    // Several lags are summed at a time, so that no multiply-add waits for the one before.
    let mut lag = lags.start;
    let (fours, rest) = weights[lags].as_chunks::<4>();
    let (twos, ones) = rest.as_chunks::<2>();
    macro_rules! lags {
        ($($groups:expr),*) => {$(
            for group in $groups {
                add_lags::<S, FIRST, _>(simd, &mut out[lag * width..], width, chain, group);
                lag += group.len();
            }
        )*};
    }
    lags!(fours, twos, ones.as_chunks::<1>().0);
}

#[inline(always)]
fn add_lags<S: Simd, const FIRST: usize, const LAGS: usize>(
    simd: S,
    out: &mut [S::f32s],
    width: usize,
    chain: &[S::f32s; USUAL],
    weights: &[[f32; USUAL]; LAGS],
) {
    let mut sums = [chain[0]; LAGS];
    for (lag, sum) in sums.iter_mut().enumerate() {
        *sum = out[lag * width];
    }
    for stage in FIRST..USUAL {
        for (sum, weights) in sums.iter_mut().zip(weights) {
            *sum = mul_add(simd, chain[stage], simd.splat_f32s(weights[stage]), *sum);
        }
    }
    for (lag, sum) in sums.into_iter().enumerate() {
        out[lag * width] = sum;
    }
}

kernel! {
    /// Adds `width` floats of each row of `from`, times `weight`, to each row of `to`. `strides` are those of `to` and `from`.
    fn add_rows<'a, S>(simd, to: &'a mut [f32], from: &'a [f32], strides: [usize; 2], width: usize, weight: f32) [width] {
        let weight = simd.splat_f32s(weight);
        for (to, from) in to.chunks_mut(strides[0]).zip(from.chunks(strides[1])) {
            for (sum, &value) in vectors_mut::<S>(&mut to[..width]).iter_mut().zip(vectors::<S>(from)) {
                *sum = mul_add(simd, value, weight, *sum);
            }
        }
    }
}
