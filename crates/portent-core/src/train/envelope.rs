//! Training's own state as bytes, for a checkpoint's stage under way, a cluster's messages and the record that
//! checks answers. An envelope holds a version, the value in postcard, and a CRC-32 of both. Only the version that wrote an envelope can read it.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Error, Result};

/// Raise the last number with any change to a type that an envelope holds, since postcard would misread it.
const VERSION: &str = concat!("portent ", env!("CARGO_PKG_VERSION"), " envelope 6\n");

pub(crate) fn encode(value: &impl Serialize) -> Vec<u8> {
    let mut bytes =
        postcard::to_extend(value, VERSION.as_bytes().to_vec()).expect("the values are plain data");
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    let (body, _) = bytes
        .split_last_chunk()
        .filter(|&(body, &checksum)| crc32fast::hash(body) == u32::from_le_bytes(checksum))
        .ok_or_else(|| Error::data("a message of training is damaged").with_fix("train again"))?;
    let value = body.strip_prefix(VERSION.as_bytes()).and_then(|value| postcard::from_bytes(value).ok());
    value.ok_or_else(|| {
        Error::data("a message of training comes from another version of portent")
            .with_fix("install the same version on the driver and on every executor")
    })
}
