//! A model as bytes that stand alone. docs/model-file.md describes the format.
//!
//! The format is the `header`'s records and the tensors after them, and not the structs in memory,
//! which are free to change.

mod header;
pub(crate) mod legacy;
mod read;
mod write;

use self::header::Header;
use super::Model;
use crate::error::{Error, Result};

/// The first bytes of every model file.
pub const MAGIC: &[u8; 8] = b"PORTENT\0";
/// The version that is written. Every earlier one stays readable.
const VERSION: u32 = 1;

/// A model, and whatever its writer wants to keep with it.
pub struct ModelFile {
    pub model: Model,
    pub metadata: serde_json::Value,
}

/// The magic, the version, the header's length, the header, the tensors, and a CRC-32 of all that.
pub fn encode(model: &Model, metadata: serde_json::Value) -> Vec<u8> {
    let (header, tensors) = write::records(model, metadata);
    let header = serde_json::to_vec(&header).expect("the records are plain data");
    let floats: usize = tensors.iter().map(|tensor| tensor.len()).sum();
    let mut bytes = Vec::with_capacity(header.len() + 4 * floats + 24);
    bytes.extend(MAGIC);
    bytes.extend(VERSION.to_le_bytes());
    bytes.extend((header.len() as u64).to_le_bytes());
    bytes.extend(header);
    for tensor in tensors {
        bytes.extend(tensor.iter().flat_map(|value| value.to_le_bytes()));
    }
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// Reads what [`encode`] wrote. `name` is what an error calls the bytes.
///
/// # Errors
///
/// If they are not a model, are damaged, or were written by a later version.
pub fn decode(bytes: &[u8], name: &str) -> Result<ModelFile> {
    let damaged = |cause: String| {
        Error::data(format!("{name} is damaged"))
            .because(cause)
            .with_fix("copy it again, or write it again with «export»")
    };
    let cut_short = || damaged("it is cut short".to_owned());
    let rest = bytes.strip_prefix(MAGIC).ok_or_else(|| {
        Error::data(format!("{name} is not a portent model")).with_fix("give a file that «export» wrote")
    })?;
    let (version, rest) = rest.split_first_chunk().ok_or_else(cut_short)?;
    let version = u32::from_le_bytes(*version);
    if version > VERSION {
        return Err(Error::data(format!(
            "{name} was written by a later version of portent: its format is {version}, and this one reads up to {VERSION}"
        ))
        .with_fix("upgrade portent"));
    }
    let (rest, checksum) = rest.split_last_chunk().ok_or_else(cut_short)?;
    if crc32fast::hash(&bytes[..bytes.len() - checksum.len()]) != u32::from_le_bytes(*checksum) {
        return Err(damaged("its checksum is wrong, so it was cut short or changed".to_owned()));
    }
    let (length, rest) = rest.split_first_chunk().ok_or_else(cut_short)?;
    let (header, tensors) =
        rest.split_at_checked(u64::from_le_bytes(*length) as usize).ok_or_else(cut_short)?;
    let mut header: Header = serde_json::from_slice(header).map_err(|cause| damaged(cause.to_string()))?;
    let metadata = header.metadata.take();
    let mut tensors = read::Tensors::split(&header.tensors, tensors).map_err(damaged)?;
    Ok(ModelFile { model: read::model(header, &mut tensors).map_err(damaged)?, metadata })
}
