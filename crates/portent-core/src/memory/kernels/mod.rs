//! Vector kernels behind plain slice functions, with the instruction set chosen at run time.
//!
//! Rows are padded to a multiple of eight floats. AVX-512 takes the rows that are a multiple of
//! sixteen and leaves the others to AVX2.

use pulp::{Arch, Simd, WithSimd};

/// Defines a method of [`Isa`] whose body is compiled once for each instruction set.
/// `[width]` is a length that every vector slice in the body is a multiple of.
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
    /// The widest that this processor has.
    #[inline]
    pub fn best() -> Self {
        Self(Arch::new())
    }

    /// No vector code: the reference for tests and benchmarks.
    pub fn scalar() -> Self {
        Self(Arch::Scalar)
    }

    #[inline(always)]
    fn run(self, width: usize, call: impl WithSimd<Output = ()>) {
        debug_assert!(width.is_multiple_of(LANES));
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

/// Zeroes what is smaller than `tiny`: arithmetic on denormal numbers is slow.
#[inline(always)]
fn flush<S: Simd>(simd: S, value: S::f32s, tiny: f32) -> S::f32s {
    let keep = simd.greater_than_f32s(simd.abs_f32s(value), simd.splat_f32s(tiny));
    simd.select_f32s(keep, value, simd.splat_f32s(0.0))
}
