//! How much memory a column of a Parquet file takes to decode, from the headers of its pages.
//! The decoder allocates whatever a header says, and does not show the headers. The parquet crate keeps its
//! reader of Thrift to itself too, so the few fields that matter are read here.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::sync::Arc;

use parquet::basic::Type;
use parquet::column::page::{Page, PageReader};
use parquet::errors::ParquetError;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;

/// Thrift's number for the encoding in which each value may repeat all of the one before.
const DELTA_BYTE_ARRAY: i64 = 7;
/// A dictionary this small is not worth reading to find its longest entry.
const SMALL_DICTIONARY: u64 = 1 << 10;

#[derive(Default)]
pub(super) struct Footprint {
    largest_page: u64,
    dictionary: u64,
    /// The most bytes that a row takes, not counting its dictionary entry.
    row: u64,
}

impl Footprint {
    pub fn of(file: &File, chunk: &ColumnChunkMetaData) -> Result<Self, ParquetError> {
        let (start, length) = chunk.byte_range();
        let mut pages = BufReader::with_capacity(512, file);
        let mut footprint = Self { row: chunk.column_descr().type_length().max(0) as u64, ..Self::default() };
        let mut position = start;
        while position < start + length {
            pages.seek(SeekFrom::Start(position))?;
            let mut header = Header::default();
            header.read(&mut pages, &mut Vec::new())?;
            position = pages.stream_position()? + header.compressed;
            let bytes = header.uncompressed.max(header.compressed);
            if header.is_dictionary {
                footprint.dictionary += bytes.max(8 * header.values);
            } else {
                // The lengths of all of a page's texts may be decoded at once.
                let lengths = if header.has_lengths { 8 * header.values } else { 0 };
                footprint.largest_page = footprint.largest_page.max(bytes + lengths);
                let sharing_rows = if header.repeats_prefixes { 1 } else { header.values.max(1) };
                footprint.row = footprint.row.max(bytes / sharing_rows);
            }
        }
        Ok(footprint)
    }

    /// What the decoder holds for as long as it reads the column.
    pub fn resident_bytes(&self) -> u64 {
        self.largest_page + self.dictionary
    }

    /// The most that one row of a batch takes.
    pub fn row_bytes(&self, file: &File, chunk: &ColumnChunkMetaData) -> Result<u64, ParquetError> {
        if chunk.column_type() != Type::BYTE_ARRAY {
            return Ok(self.row);
        }
        if self.dictionary <= SMALL_DICTIONARY {
            return Ok(self.row + self.dictionary);
        }
        let mut pages = SerializedPageReader::new(Arc::new(file.try_clone()?), chunk, 0, None)?;
        let Some(Page::DictionaryPage { buf, .. }) = pages.get_next_page()? else {
            return Ok(self.row + self.dictionary);
        };
        let mut rest = &buf[..];
        let mut longest = 0;
        while let Some((length, after)) = rest.split_first_chunk() {
            let length = (u32::from_le_bytes(*length) as usize).min(after.len());
            longest = longest.max(length);
            rest = &after[length..];
        }
        Ok(self.row + longest as u64)
    }
}

#[derive(Default)]
struct Header {
    uncompressed: u64,
    compressed: u64,
    values: u64,
    is_dictionary: bool,
    has_lengths: bool,
    repeats_prefixes: bool,
}

impl Header {
    /// Reads the structure at a path of field ids, in Thrift's compact protocol as far as page headers use it.
    fn read(&mut self, file: &mut BufReader<&File>, path: &mut Vec<i64>) -> io::Result<()> {
        let mut id = 0_i64;
        loop {
            let byte = byte(file)?;
            if byte & 0xf == 0 {
                return Ok(());
            }
            id = if byte >> 4 == 0 { signed(file)? } else { id.saturating_add(i64::from(byte >> 4)) };
            path.push(id);
            match byte & 0xf {
                // A boolean has no bytes of its own, since its type code is its value.
                1 | 2 => {}
                // Integers.
                4..=6 => self.set(path, signed(file)?),
                // Bytes.
                8 => {
                    let length = unsigned(file)?;
                    file.seek_relative(length.min(u32::MAX.into()) as i64)?;
                }
                12 if path.len() < 8 => self.read(file, path)?,
                _ => return Err(io::Error::other("a page's header is damaged")),
            }
            path.pop();
        }
    }

    /// Takes the number at a path of field ids, which parquet.thrift defines.
    fn set(&mut self, path: &[i64], number: i64) {
        let count = number.clamp(0, i32::MAX.into()) as u64;
        match path {
            [2] => self.uncompressed = count,
            [3] => self.compressed = count,
            [5 | 7 | 8, 1] => {
                self.values = count;
                self.is_dictionary = path[0] == 7;
            }
            [5, 2] | [8, 4] => {
                self.has_lengths = matches!(number, 6 | DELTA_BYTE_ARRAY);
                self.repeats_prefixes = number == DELTA_BYTE_ARRAY;
            }
            _ => {}
        }
    }
}

fn byte(file: &mut impl Read) -> io::Result<u8> {
    let mut byte = [0];
    file.read_exact(&mut byte).map(|()| byte[0])
}

fn unsigned(file: &mut impl Read) -> io::Result<u64> {
    let mut number = 0;
    for shift in (0..64).step_by(7) {
        let byte = byte(file)?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            break;
        }
    }
    Ok(number)
}

fn signed(file: &mut impl Read) -> io::Result<i64> {
    unsigned(file).map(|zigzag| (zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))
}
