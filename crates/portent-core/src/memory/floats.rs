//! A buffer of floats that starts on a cache line, so that no vector load straddles two.

use std::io::{self, Read};
use std::ops::{AddAssign, Deref, DerefMut};

use aligned_vec::{AVec, ConstAlign};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

const LINE: usize = 64;

/// A fixed number of `f32`s. It is serialised as little-endian bytes.
#[derive(Debug, Clone)]
pub struct Floats(AVec<f32, ConstAlign<LINE>>);

impl Floats {
    pub fn zeros(len: usize) -> Self {
        // Whole blocks are copied in, since pushing the values one by one is many times slower.
        const BLOCK: [f32; 1024] = [0.0; 1024];
        let mut values = AVec::with_capacity(LINE, len);
        while values.len() < len {
            values.extend_from_slice(&BLOCK[..BLOCK.len().min(len - values.len())]);
        }
        Self(values)
    }

    /// Reads this many little-endian floats. `seen` is called with their bytes, for a checksum.
    pub fn read(source: &mut dyn Read, len: usize, seen: impl FnOnce(&[u8])) -> io::Result<Self> {
        let mut floats = Self::zeros(len);
        let bytes = pulp::bytemuck::cast_slice_mut(&mut floats);
        source.read_exact(bytes)?;
        seen(bytes);
        for value in floats.iter_mut() {
            *value = f32::from_le_bytes(value.to_ne_bytes());
        }
        Ok(floats)
    }

    pub fn write(values: &[f32], bytes: &mut Vec<u8>) {
        match cfg!(target_endian = "little") {
            true => bytes.extend_from_slice(pulp::bytemuck::cast_slice(values)),
            false => bytes.extend(values.iter().flat_map(|value| value.to_le_bytes())),
        }
    }
}

impl From<&[f32]> for Floats {
    fn from(values: &[f32]) -> Self {
        Self(AVec::from_slice(LINE, values))
    }
}

impl Deref for Floats {
    type Target = [f32];

    #[inline]
    fn deref(&self) -> &[f32] {
        &self.0
    }
}

impl DerefMut for Floats {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f32] {
        &mut self.0
    }
}

impl Serialize for Floats {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut bytes = Vec::new();
        Self::write(self, &mut bytes);
        serializer.serialize_bytes(&bytes)
    }
}

impl<'de> Deserialize<'de> for Floats {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut bytes = <&[u8]>::deserialize(deserializer)?;
        let len = bytes.len() / size_of::<f32>();
        Self::read(&mut bytes, len, |_| {}).map_err(serde::de::Error::custom)
    }
}

/// `sums += values`, for as many as both have.
#[inline]
pub fn add_to<T: Copy + AddAssign>(sums: &mut [T], values: &[T]) {
    for (sum, &value) in sums.iter_mut().zip(values) {
        *sum += value;
    }
}

/// `sums += factor · values`, for as many as both have.
#[inline]
pub fn add_scaled(sums: &mut [f32], factor: f32, values: &[f32]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += factor * value;
    }
}
