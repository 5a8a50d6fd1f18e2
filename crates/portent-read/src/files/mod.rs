//! The bytes of files, whatever their format: names, compression, archives and encodings.

pub(crate) mod archive;
pub(crate) mod input;
pub(crate) mod names;
pub(crate) mod text;
pub(crate) mod zip;
