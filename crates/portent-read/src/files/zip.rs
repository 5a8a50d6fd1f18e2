//! The files in a zip archive, which may be a workbook.

use std::fs::File;
use std::io::Read;

use portent_core::error::{Error, Result};
use rawzip::{CompressionMethod, FileReader, RECOMMENDED_BUFFER_SIZE, ZipArchive, ZipArchiveEntryWayfinder};

use super::input::{Input, needs_unpacking};
use crate::limits;
use crate::table::damaged;

pub(crate) struct Zip<'a> {
    pub input: &'a Input,
    archive: ZipArchive<FileReader>,
    pub entries: Vec<Entry>,
}

/// A regular file in the archive, as opposed to a folder or a link.
pub(crate) struct Entry {
    pub name: String,
    position: ZipArchiveEntryWayfinder,
    method: CompressionMethod,
    is_encrypted: bool,
}

impl<'a> Zip<'a> {
    pub fn open(input: &'a Input) -> Result<Self> {
        let unreadable = |cause| damaged(&input.name, cause);
        let file = File::open(&input.path).map_err(|cause| input.unreadable(cause))?;
        let mut buffer = vec![0; RECOMMENDED_BUFFER_SIZE];
        let archive = ZipArchive::from_file(file, &mut buffer).map_err(unreadable)?;
        let mut entries = Vec::new();
        let mut records = 0;
        let mut directory = archive.entries(&mut buffer);
        while let Some(record) = directory.next_entry().map_err(unreadable)? {
            records += 1;
            if record.is_dir() || record.mode().is_symlink() {
                continue;
            }
            // The limit is doubled, because archives made on a Mac have a hidden twin of each file.
            if entries.len() == 2 * limits::MEMBERS {
                return Err(too_many_members(&input.name));
            }
            let name = record.file_path().as_bytes();
            entries.push(Entry {
                name: String::from_utf8_lossy(&name[..name.len().min(limits::COLUMN_NAME_BYTES)])
                    .replace('\\', "/"),
                position: record.wayfinder(),
                method: record.compression_method(),
                is_encrypted: record.flags().is_encrypted(),
            });
        }
        if records < archive.entries_hint() {
            return Err(damaged(&input.name, "its list of files ends too early"));
        }
        Ok(Self { input, archive, entries })
    }

    pub fn find(&self, name: &str) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.name.eq_ignore_ascii_case(name))
    }

    /// An entry's content. Reading fails at its end if its checksum is wrong.
    pub fn read(&self, entry: &Entry) -> Result<impl Read + use<'_>> {
        let name = &self.input.name;
        let refuse = |why: &str| Err(needs_unpacking(name, why));
        let stored = self.archive.get_entry(entry.position).map_err(|cause| damaged(name, cause))?;
        let packed = stored.reader();
        let bytes: Box<dyn Read> = match entry.method {
            _ if entry.is_encrypted => return refuse("is protected by a password"),
            CompressionMethod::STORE => Box::new(packed),
            CompressionMethod::DEFLATE => Box::new(flate2::read::DeflateDecoder::new(packed)),
            CompressionMethod::DEFLATE64 => Box::new(deflate64::Deflate64Decoder::new(packed)),
            CompressionMethod::BZIP2 => Box::new(bzip2::read::BzDecoder::new(packed)),
            CompressionMethod::ZSTD => {
                Box::new(zstd::Decoder::new(packed).map_err(|cause| damaged(name, cause))?)
            }
            method => {
                return refuse(&format!("is packed by the method {method}, which portent does not read"));
            }
        };
        Ok(stored.verifying_reader(bytes))
    }
}

pub(crate) fn too_many_members(archive: &str) -> Error {
    Error::data(format!("{archive} holds more than the limit of 10,000 files"))
        .with_fix("unpack it, and name the folder")
}
