//! Products of a sparse vector with a table of rows, forwards and backwards.

use pulp::Simd;

use super::{LANES, dot, mul_add, vectors, vectors_mut};

/// One non-zero of a sparse vector: which row of a table it picks, and how much of it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Entry {
    pub row: u32,
    pub value: f32,
}

/// A packed entry keeps its value in this many bits, in 256ths.
const VALUE_BITS: u32 = 12;
const VALUE_MASK: u32 = (1 << VALUE_BITS) - 1;

impl Entry {
    #[inline]
    pub fn new(row: usize, value: f32) -> Self {
        Self { row: row as u32, value }
    }

    /// Packs the entry into one word: the row, and then the value, which must not be negative.
    #[inline]
    pub fn packed(&self) -> u32 {
        self.row << VALUE_BITS | ((self.value * 256.0 + 0.5) as u32).min(VALUE_MASK)
    }

    #[inline]
    pub fn unpack(word: &u32) -> Self {
        Self { row: word >> VALUE_BITS, value: (word & VALUE_MASK) as f32 / 256.0 }
    }
}

/// Covers a row with blocks of up to twelve vectors, each of which stays in registers while the
/// entries go by.
macro_rules! in_blocks {
    ($block:ident($simd:ident, $width:expr, $($arg:expr),*)) => {
        let mut start = 0;
        while start < $width {
            start += in_blocks!(@sizes $block($simd, $width, start, ($($arg),*)) 1 2 3 4 5 6 7 8 9 10 11);
        }
    };
    (@sizes $block:ident($simd:ident, $width:expr, $start:ident, $args:tt) $($size:literal)*) => {
        match $width - $start {
            $($size => $block::<S, $size>($simd, $start, $args),)*
            _ => $block::<S, 12>($simd, $start, $args),
        }
    };
}

type Reading<'a, V> = (&'a mut [V], &'a [V], &'a [Entry]);

kernel! {
    /// `out += Σ value · table[row]`, with rows as wide as `out`.
    fn gather<'a, S>(simd, out: &'a mut [f32], table: &'a [f32], entries: &'a [Entry]) [out.len()] {
        let out = vectors_mut::<S>(out);
        let table = vectors::<S>(table);
        in_blocks!(gather_block(simd, out.len(), &mut *out, table, entries));
    }
}

#[inline(always)]
fn gather_block<S: Simd, const N: usize>(
    simd: S,
    start: usize,
    (out, table, entries): Reading<S::f32s>,
) -> usize {
    let mut sums = [out[start]; N];
    sums.copy_from_slice(&out[start..start + N]);
    for entry in entries {
        let row = &table[entry.row as usize * out.len() + start..][..N];
        let value = simd.splat_f32s(entry.value);
        for (sum, &weight) in sums.iter_mut().zip(row) {
            *sum = mul_add(simd, weight, value, *sum);
        }
    }
    out[start..start + N].copy_from_slice(&sums);
    N
}

kernel! {
    /// `table[row] += value · delta` for each entry, with rows as wide as `delta`.
    fn scatter<'a, S>(simd, table: &'a mut [f32], delta: &'a [f32], entries: &'a [Entry]) [delta.len()] {
        let table = vectors_mut::<S>(table);
        let delta = vectors::<S>(delta);
        in_blocks!(scatter_block(simd, delta.len(), &mut *table, delta, entries));
    }
}

#[inline(always)]
fn scatter_block<S: Simd, const N: usize>(
    simd: S,
    start: usize,
    (table, delta, entries): Reading<S::f32s>,
) -> usize {
    let mut held = [delta[start]; N];
    held.copy_from_slice(&delta[start..start + N]);
    for entry in entries {
        let value = simd.splat_f32s(entry.value);
        let row = &mut table[entry.row as usize * delta.len() + start..][..N];
        for (weight, &change) in row.iter_mut().zip(&held) {
            *weight = mul_add(simd, change, value, *weight);
        }
    }
    N
}

kernel! {
    /// `out[row] += scale · table[row] · delta` for each entry's row.
    fn dots<'a, S>(simd, out: &'a mut [f32], table: &'a [f32], delta: &'a [f32], entries: &'a [Entry], scale: f32) [LANES] {
        for entry in entries {
            let row = entry.row as usize;
            out[row] += scale * dot(simd, &table[row * delta.len()..][..delta.len()], delta);
        }
    }
}
