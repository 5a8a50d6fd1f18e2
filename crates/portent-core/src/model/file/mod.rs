//! A model as bytes that stand alone. docs/model-file.md describes the format.
//!
//! The format is the `header`'s records and the tensors after them. Of the structs in memory only `Grid` and
//! `Vocabulary` are records too, and the others are free to change.

mod header;
pub(crate) mod legacy;
mod read;
mod trees;
mod write;

use std::io::Read;

use self::header::Header;
use super::Model;
use crate::error::{Error, Result};
use crate::memory::Floats;

/// The first bytes of every model file.
pub const MAGIC: &[u8; 8] = b"PORTENT\0";
/// The version that is written. Every version that was released stays readable.
const VERSION: u32 = 3;
const OLDEST_VERSION: u32 = 2;

/// A model, and whatever its writer wants to keep with it.
pub struct ModelFile {
    pub model: Model,
    pub metadata: serde_json::Value,
}

/// How much of a model a question needs. A model that is read in part must not be trained or written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Needs {
    /// The fitted predictor.
    NextEvent,
    /// That, the survival model and the trees.
    Future,
    All,
}

impl Needs {
    fn has(self, tensor: &str) -> bool {
        match tensor.split('.').next() {
            Some("cooccurrence" | "fitted") => true,
            Some("survival" | "trees") => self != Self::NextEvent,
            _ => self == Self::All,
        }
    }
}

/// The magic, the version, the header's length, the header and the tensors. The header and each tensor are
/// followed by a CRC-32 of all that came before.
pub fn encode(model: &Model, metadata: serde_json::Value) -> Vec<u8> {
    let (header, tensors) = write::records(model, metadata);
    let header = serde_json::to_vec(&header).expect("the records are plain data");
    let floats: usize = tensors.iter().map(|tensor| tensor.len() + 1).sum();
    let mut bytes = Vec::with_capacity(header.len() + 4 * floats + 24);
    bytes.extend(MAGIC);
    bytes.extend(VERSION.to_le_bytes());
    bytes.extend((header.len() as u64).to_le_bytes());
    bytes.extend(header);
    let mut hasher = crc32fast::Hasher::new();
    let mut hashed = 0;
    for tensor in [Default::default()].into_iter().chain(tensors) {
        Floats::write(&tensor, &mut bytes);
        hasher.update(&bytes[std::mem::replace(&mut hashed, bytes.len())..]);
        bytes.extend(hasher.clone().finalize().to_le_bytes());
    }
    bytes
}

/// Reads all that [`encode`] wrote. `name` is what an error calls the bytes.
///
/// # Errors
///
/// If they are not a model, are damaged, or were written by a later version.
pub fn decode(mut bytes: &[u8], name: &str) -> Result<ModelFile> {
    let length = bytes.len() as u64;
    decode_part(&mut bytes, length, name, Needs::All)
}

/// The same from a source of this length, which is read no further than is needed.
///
/// # Errors
///
/// As [`decode`], for the part that is read.
pub fn decode_part(source: &mut dyn Read, length: u64, name: &str, needs: Needs) -> Result<ModelFile> {
    let damaged = |cause: String| {
        Error::data(format!("{name} is damaged"))
            .because(cause)
            .with_fix("copy it again, or write it again with «export»")
    };
    let mut source = Source { bytes: source, left: length, hasher: crc32fast::Hasher::new() };
    if source.array().ok().as_ref() != Some(MAGIC) {
        return Err(
            Error::data(format!("{name} is not a portent model")).with_fix("give a file that «export» wrote")
        );
    }
    let version = u32::from_le_bytes(source.array().map_err(damaged)?);
    if version > VERSION {
        return Err(Error::data(format!(
            "{name} was written by a later version of portent: its format is {version}, and this one reads up to {VERSION}"
        ))
        .with_fix("upgrade portent"));
    }
    read::require(version >= OLDEST_VERSION, "version").and_then(|()| source.model(needs)).map_err(damaged)
}

/// Bytes, with a checksum of those read so far.
struct Source<'a> {
    bytes: &'a mut dyn Read,
    left: u64,
    hasher: crc32fast::Hasher,
}

impl Source<'_> {
    /// Checks a length before anything is allocated for it.
    fn claim(&mut self, length: Option<u64>) -> read::Checked<usize> {
        let length = length.filter(|&length| length <= self.left).ok_or("it is cut short")?;
        self.left -= length;
        Ok(length as usize)
    }

    fn take(&mut self, length: u64) -> read::Checked<Vec<u8>> {
        let mut bytes = vec![0; self.claim(Some(length))?];
        self.bytes.read_exact(&mut bytes).map_err(|cause| cause.to_string())?;
        self.hasher.update(&bytes);
        Ok(bytes)
    }

    fn array<const N: usize>(&mut self) -> read::Checked<[u8; N]> {
        self.take(N as u64).map(|bytes| std::array::from_fn(|index| bytes[index]))
    }

    fn check(&mut self) -> read::Checked<()> {
        let is_sound = self.hasher.clone().finalize() == u32::from_le_bytes(self.array()?);
        if is_sound { Ok(()) } else { Err("its checksum is wrong, so it was cut short or changed".into()) }
    }

    fn model(&mut self, needs: Needs) -> read::Checked<ModelFile> {
        let length = u64::from_le_bytes(self.array()?);
        let header = self.take(length)?;
        self.check()?;
        let mut header: Header = serde_json::from_slice(&header).map_err(|cause| cause.to_string())?;
        // The paper's predictors answer for a model that lacks the later stages.
        let needs = if header.fitted.is_some() { needs } else { Needs::All };
        let mut tensors = read::Tensors::default();
        for tensor in header.tensors.iter().take_while(|tensor| needs.has(&tensor.name)) {
            let length =
                tensor.shape.iter().try_fold(4, |length: u64, &side| length.checked_mul(side as u64));
            let length = self.claim(length)?;
            let values = Floats::read(self.bytes, length / 4, |bytes| self.hasher.update(bytes));
            let values = values.map_err(|cause| cause.to_string())?;
            self.check()?;
            read::require(values.iter().fold(true, |all, value| all & value.is_finite()), "weights")?;
            tensors.0.insert(tensor.name.clone(), values);
        }
        read::require(needs != Needs::All || self.left == 0, "length")?;
        let metadata = header.metadata.take();
        Ok(ModelFile { model: read::model(header, &mut tensors, needs)?, metadata })
    }
}
