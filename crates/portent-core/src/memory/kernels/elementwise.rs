//! Kernels that treat each value alike: exp, ln, softmax, smoothing and the optimiser's step.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use pulp::Simd;

use super::{LANES, dot, flush, mul_add, total, vectors, vectors_mut};

/// Adding 1.5 · 2²³ rounds a float to a whole number, which can then be read from its low bits.
const ROUNDER: f32 = 12_582_912.0;

#[inline(always)]
fn polynomial<S: Simd, const N: usize>(simd: S, x: S::f32s, highest_first: [f32; N]) -> S::f32s {
    let mut sum = simd.splat_f32s(highest_first[0]);
    for &coefficient in &highest_first[1..] {
        sum = mul_add(simd, sum, x, simd.splat_f32s(coefficient));
    }
    sum
}

/// e^x = 2^n · e^r with |r| ≤ ln 2 / 2, and Taylor's series for e^r. It saturates at |x| = 80.
#[inline(always)]
pub(crate) fn exp<S: Simd>(simd: S, x: S::f32s) -> S::f32s {
    // ln 2 in two parts, the first with so few bits that n times it is exact.
    const HIGH: f32 = 355.0 / 512.0;
    const LOW: f32 = (std::f64::consts::LN_2 - HIGH as f64) as f32;
    let x = simd.max_f32s(simd.min_f32s(x, simd.splat_f32s(80.0)), simd.splat_f32s(-80.0));
    let rounded = mul_add(simd, x, simd.splat_f32s(LOG2_E), simd.splat_f32s(ROUNDER));
    let n = simd.sub_f32s(rounded, simd.splat_f32s(ROUNDER));
    let r = mul_add(simd, n, simd.splat_f32s(-LOW), mul_add(simd, n, simd.splat_f32s(-HIGH), x));
    let series =
        polynomial(simd, r, [1.0 / 5040.0, 1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0]);
    let exponent = simd.wrapping_dyn_shl_u32s(simd.transmute_u32s_f32s(rounded), simd.splat_u32s(23));
    simd.transmute_f32s_u32s(simd.add_u32s(simd.transmute_u32s_f32s(series), exponent))
}

/// ln x = n · ln 2 + 2 artanh((m − 1)/(m + 1)) with m within √2 of 1. x must be positive and normal.
#[inline(always)]
fn ln<S: Simd>(simd: S, x: S::f32s) -> S::f32s {
    let one = simd.splat_f32s(1.0);
    let low = FRAC_1_SQRT_2.to_bits();
    let bits = simd.add_u32s(simd.transmute_u32s_f32s(x), simd.splat_u32s(1f32.to_bits() - low));
    let biased = simd
        .or_u32s(simd.wrapping_dyn_shr_u32s(bits, simd.splat_u32s(23)), simd.splat_u32s(ROUNDER.to_bits()));
    let n = simd.sub_f32s(simd.transmute_f32s_u32s(biased), simd.splat_f32s(ROUNDER + 127.0));
    let m = simd.transmute_f32s_u32s(
        simd.add_u32s(simd.and_u32s(bits, simd.splat_u32s(0x7f_ffff)), simd.splat_u32s(low)),
    );
    let s = simd.div_f32s(simd.sub_f32s(m, one), simd.add_f32s(m, one));
    let series = polynomial(simd, simd.mul_f32s(s, s), [2.0 / 7.0, 2.0 / 5.0, 2.0 / 3.0, 2.0]);
    mul_add(simd, n, simd.splat_f32s(LN_2), simd.mul_f32s(s, series))
}

kernel! {
    fn exp<'a, S>(simd, values: &'a mut [f32]) [values.len()] {
        for value in vectors_mut::<S>(values) {
            *value = exp(simd, *value);
        }
    }
}

kernel! {
    /// `out += ln values`.
    fn add_ln<'a, S>(simd, out: &'a mut [f32], values: &'a [f32]) [out.len()] {
        for (sum, &value) in vectors_mut::<S>(out).iter_mut().zip(vectors::<S>(values)) {
            *sum = simd.add_f32s(*sum, ln(simd, value));
        }
    }
}

kernel! {
    /// Turns logits into probabilities. None falls below e^(−30) times the largest.
    fn softmax<'a, S>(simd, logits: &'a mut [f32]) [logits.len()] {
        let mut top = simd.splat_f32s(logits[0]);
        for &logit in vectors::<S>(logits) {
            top = simd.max_f32s(top, logit);
        }
        let top = simd.splat_f32s(simd.reduce_max_f32s(top));
        for logit in vectors_mut::<S>(logits) {
            *logit = exp(simd, simd.max_f32s(simd.sub_f32s(*logit, top), simd.splat_f32s(-30.0)));
        }
        let mut sums = [0.0; LANES];
        for values in logits.as_chunks::<LANES>().0 {
            sums = std::array::from_fn(|lane| sums[lane] + values[lane]);
        }
        let scale = simd.splat_f32s(1.0 / total(&sums));
        for logit in vectors_mut::<S>(logits) {
            *logit = simd.mul_f32s(*logit, scale);
        }
    }
}

kernel! {
    /// `out[i] += Σ taps[t] · values[i + t · stride]`.
    fn smooth<'a, S>(simd, out: &'a mut [f32], values: &'a [f32], stride: usize, taps: &'a [f32]) [out.len()] {
        for (t, &tap) in taps.iter().enumerate() {
            let tap = simd.splat_f32s(tap);
            let shifted = vectors::<S>(&values[t * stride..][..out.len()]);
            for (sum, &value) in vectors_mut::<S>(out).iter_mut().zip(shifted) {
                *sum = mul_add(simd, value, tap, *sum);
            }
        }
    }
}

/// The parameters that all rows share in one step of RMSProp.
#[derive(Debug, Clone, Copy)]
pub struct Step {
    pub width: usize,
    /// The factor on the gradient, which is 1 / batch size.
    pub scale: f32,
    /// The share of the running mean square that each step keeps.
    pub kept: f32,
}

/// One row's own parameters in a step.
#[derive(Debug, Clone, Copy)]
pub struct RowStep {
    pub row: usize,
    /// The weight of the L2 penalty.
    pub decay: f32,
    /// The learning rate, with the correction for the mean square's start at zero.
    pub rate: f32,
}

kernel! {
    /// With `lasso` = (a, b), multiplies the penalty of each of these rows by a / (its norm + b).
    fn group_lasso<'a, S>(simd, rows: &'a mut [RowStep], weights: &'a [f32], width: usize, lasso: (f32, f32)) [LANES] {
        for step in rows {
            let row = &weights[step.row * width..][..width];
            step.decay *= lasso.0 / (dot(simd, row, row).sqrt() + lasso.1);
        }
    }
}

kernel! {
    /// Moves some rows of `weights` against `gradient`, and zeroes them there. `squares` are the gradient's mean squares.
    fn rms_prop<'a, S>(simd, weights: &'a mut [f32], gradient: &'a mut [f32], squares: &'a mut [f32], rows: &'a [RowStep], step: Step) [step.width] {
        let new = simd.splat_f32s(1.0 - step.kept);
        for &RowStep { row, decay, rate } in rows {
            let own = row * step.width..(row + 1) * step.width;
            let weights = vectors_mut::<S>(&mut weights[own.clone()]);
            let pairs = weights.iter_mut().zip(vectors_mut::<S>(&mut gradient[own.clone()]));
            for ((weight, gradient), square) in pairs.zip(vectors_mut::<S>(&mut squares[own])) {
                let penalty = simd.mul_f32s(*weight, simd.splat_f32s(decay));
                let total = flush(simd, mul_add(simd, *gradient, simd.splat_f32s(step.scale), penalty), 1e-15);
                let own = mul_add(simd, total, total, simd.splat_f32s(1e-16));
                *square = mul_add(simd, simd.sub_f32s(own, *square), new, *square);
                let change = simd.div_f32s(total, simd.sqrt_f32s(*square));
                *weight = mul_add(simd, change, simd.splat_f32s(-rate), *weight);
                *gradient = simd.splat_f32s(0.0);
            }
        }
    }
}
