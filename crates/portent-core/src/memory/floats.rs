//! A buffer of floats that starts on a cache line, so that no vector load straddles two.

use std::ops::{Deref, DerefMut};

use aligned_vec::{AVec, ConstAlign};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// The bytes in a cache line.
const LINE: usize = 64;

/// A fixed number of `f32`s. It is serialised as little-endian bytes.
#[derive(Debug, Clone)]
pub struct Floats(AVec<f32, ConstAlign<LINE>>);

impl Floats {
    pub fn zeros(len: usize) -> Self {
        Self(AVec::from_iter(LINE, std::iter::repeat_n(0.0, len)))
    }

    pub fn from_le_bytes(bytes: &[u8]) -> Self {
        let (words, _) = bytes.as_chunks();
        let mut floats = Self::zeros(words.len());
        floats.iter_mut().zip(words).for_each(|(value, word)| *value = f32::from_le_bytes(*word));
        floats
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
        serializer
            .serialize_bytes(self.iter().map(|value| value.to_le_bytes()).collect::<Vec<_>>().as_flattened())
    }
}

impl<'de> Deserialize<'de> for Floats {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        <&[u8]>::deserialize(deserializer).map(Self::from_le_bytes)
    }
}
