//! The limits on input, each far above real use. docs/input.md lists them.

/// Bytes in one row of a text format: a line, a JSON object, an XML tag.
pub(crate) const ROW_BYTES: u64 = 16 << 20;
/// Values in one JSON object, which is held in memory with all that it nests.
pub(crate) const JSON_VALUES: usize = 1_000_000;
/// Bytes in the name of a type or a sequence.
pub(crate) const NAME_BYTES: usize = 16 << 10;
/// Bytes in a column's dotted name. Each field of a nested object repeats its parent's name.
pub(crate) const COLUMN_NAME_BYTES: usize = 1 << 10;
/// Depth of XML elements and JSON values.
pub(crate) const NESTING: usize = 128;
/// Columns that are read. The rest are left out, with a note.
pub(crate) const COLUMNS: usize = 10_000;
/// Layers of compression and archives around one file.
pub(crate) const LAYERS: usize = 4;
/// Files in an archive.
pub(crate) const MEMBERS: usize = 10_000;

/// The most that a file of this size may decompress to.
pub(crate) fn decompressed_bytes(compressed: u64) -> u64 {
    compressed.saturating_mul(500).max(256 << 20)
}

/// The most rows that a file may give, where the format can repeat a row without storing it.
pub(crate) fn rows(file_bytes: u64) -> u64 {
    decompressed_bytes(file_bytes) / 8
}

/// The most that a file of this size may make a decoder hold in memory at once.
pub(crate) fn resident_bytes(file_bytes: u64) -> u64 {
    file_bytes.saturating_mul(8).max(128 << 20)
}

/// Attributes in a store, and bytes in the value of one. The rest is left out, with a note.
pub(crate) const ATTRIBUTES: usize = 1000;
pub(crate) const VALUE_BYTES: usize = 64 << 10;
