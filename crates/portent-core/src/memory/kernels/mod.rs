//! Vector kernels behind plain slice functions, with the instruction set chosen at run time.
//!
//! Rows are padded to a multiple of eight floats. AVX-512 takes the rows that are a multiple of
//! sixteen and leaves the others to AVX2.
//!
//! Every instruction set gives the same bits, so that a log trains the same model on any processor. To keep it so,
//! a kernel uses only correctly rounded operations, multiplies and adds through `mul_add`, and sums along a row only
//! in eight partial sums, as `dot` does.

use pulp::bytemuck::{cast, cast_slice};
use pulp::{Arch, Simd, WithSimd};

/// Defines a method of [`Isa`] whose body is compiled once for each instruction set.
/// `[width]` is a length that every vector slice in the body is a multiple of. A body that uses [`dot`] gives
/// `[LANES]`, which keeps it to vectors of at most that many floats.
macro_rules! kernel {
    ($(#[$doc:meta])* fn $name:ident<$a:lifetime, $s:ident>($simd:ident, $($arg:ident: $ty:ty),* $(,)?) [$width:expr] $body:block) => {
        impl super::Isa {
            $(#[$doc])*
            // Inlining would compile every instruction set's body again in each module that calls it.
            #[inline(never)]
            pub fn $name<$a>(self, $($arg: $ty),*) {
                struct Call<$a> { $($arg: $ty),* }
                impl pulp::WithSimd for Call<'_> {
                    type Output = ();
                    #[inline(always)]
                    fn with_simd<$s: pulp::Simd>(self, $simd: $s) {
                        let Self { $($arg),* } = self;
                        $body
                    }
                }
                self.run($width, Call { $($arg),* })
            }
        }
    };
}

mod cascade;
mod elementwise;
mod rows;
#[cfg(test)]
pub mod tests;

pub use cascade::FORGOTTEN;
pub use elementwise::{RowStep, Step};
pub use rows::Entry;

/// The floats in the narrowest row.
pub const LANES: usize = 8;

/// The row width that holds this many values.
pub fn padded(len: usize) -> usize {
    len.next_multiple_of(LANES)
}

/// An instruction set: AVX-512, AVX2, NEON or scalar code.
#[derive(Debug, Clone, Copy)]
pub struct Isa(Arch);

impl Isa {
    /// The widest instruction set that this processor has.
    #[inline]
    pub fn best() -> Self {
        #[cfg(test)]
        if let Some(forced) = tests::FORCED.get() {
            return forced;
        }
        Self(Arch::new())
    }

    /// Scalar code, which benchmarks compare the vector code with.
    pub fn scalar() -> Self {
        Self(Arch::Scalar)
    }

    #[inline(always)]
    fn run(self, width: usize, call: impl WithSimd<Output = ()>) {
        assert!(width.is_multiple_of(LANES));
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        if let Arch::V4(wide) = self.0
            && !width.is_multiple_of(2 * LANES)
        {
            return Simd::vectorize(*wide, call);
        }
        self.0.dispatch(call);
    }
}

#[inline(always)]
fn vectors<S: Simd>(values: &[f32]) -> &[S::f32s] {
    S::as_simd_f32s(values).0
}

#[inline(always)]
fn vectors_mut<S: Simd>(values: &mut [f32]) -> &mut [S::f32s] {
    S::as_mut_simd_f32s(values).0
}

/// `a · b + c`, rounded once.
#[inline(always)]
fn mul_add<S: Simd>(simd: S, a: S::f32s, b: S::f32s, c: S::f32s) -> S::f32s {
    match S::F32_LANES {
        1 => simd.splat_f32s(emulated_mul_add(cast(a), cast(b), cast(c))),
        _ => simd.mul_add_f32s(a, b, c),
    }
}

/// The same as [`f32::mul_add`], whose call into the C library is slower still on a processor that lacks the
/// instruction. The product is exact in `f64`. The sum is rounded to odd, so that rounding it again is harmless.
#[inline(always)]
fn emulated_mul_add(a: f32, b: f32, c: f32) -> f32 {
    let (product, c) = (f64::from(a) * f64::from(b), f64::from(c));
    let sum = product + c;
    // Knuth's two-sum algorithm gives the rounding error of the sum.
    let added = sum - product;
    let error = (product - (sum - added)) + (c - added);
    let towards_zero = sum.to_bits().wrapping_sub(u64::from(error * sum < 0.0));
    f64::from_bits(towards_zero | u64::from(error.abs() > 0.0)) as f32
}

/// The dot product of two rows. It keeps eight partial sums whatever the width of the vectors, so that the order of
/// its additions is always the same.
#[inline(always)]
fn dot<S: Simd>(simd: S, first: &[f32], second: &[f32]) -> f32 {
    let per_step = LANES / S::F32_LANES;
    let mut sums = [simd.splat_f32s(0.0); LANES];
    for (first, second) in
        vectors::<S>(first).chunks_exact(per_step).zip(vectors::<S>(second).chunks_exact(per_step))
    {
        for part in 0..per_step {
            sums[part] = mul_add(simd, first[part], second[part], sums[part]);
        }
    }
    total(cast_slice(&sums))
}

#[inline(always)]
fn total(sums: &[f32]) -> f32 {
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
}

/// Zeroes what is smaller than `tiny`: arithmetic on denormal numbers is slow.
#[inline(always)]
fn flush<S: Simd>(simd: S, value: S::f32s, tiny: f32) -> S::f32s {
    let keep = simd.greater_than_f32s(simd.abs_f32s(value), simd.splat_f32s(tiny));
    simd.select_f32s(keep, value, simd.splat_f32s(0.0))
}
