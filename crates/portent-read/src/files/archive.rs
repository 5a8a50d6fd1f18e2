//! The members of zip and tar archives. Each is copied to a temporary file, never to the path that it names.

use std::io::{self, Read};
use std::path::Path;

use portent_core::error::Result;
use tempfile::TempPath;

use super::input::{self, Bounded, Input, Signature};
use super::names::is_marker;
use super::zip::{Zip, too_many_members};
use crate::limits;
use crate::table::damaged;

/// A long name in a tar archive is a record of its own, which the tar reader holds in memory.
const TAR_HEADER_BYTES: u64 = 1 << 20;

/// The files in an archive, except for marker files such as `_SUCCESS`. Links and devices are skipped.
pub(crate) fn members(archive: &Input) -> Result<Vec<Input>> {
    let allowance = archive.allowance.inside(&archive.name)?;
    let mut unpacked = Unpacked { archive, members: Vec::new(), bytes: 0 };
    match archive.content {
        Signature::Zip => unpacked.zip()?,
        _ => unpacked.tar()?,
    }
    let whole = unpacked.bytes;
    let open = |(name, copy, size)| Input::of_copy(name, copy, allowance.share(size, whole));
    unpacked.members.into_iter().map(open).collect()
}

struct Unpacked<'a> {
    archive: &'a Input,
    /// The name, the temporary copy and the size of each member.
    members: Vec<(String, TempPath, u64)>,
    bytes: u64,
}

impl Unpacked<'_> {
    fn zip(&mut self) -> Result<()> {
        let zip = Zip::open(self.archive)?;
        for entry in &zip.entries {
            self.add(&entry.name, zip.read(entry)?)?;
        }
        Ok(())
    }

    fn tar(&mut self) -> Result<()> {
        let archive = self.archive;
        let unreadable = |cause| archive.unreadable(cause);
        let mut tar = tar::Archive::new(archive.bytes()?);
        let mut long_name = None;
        for member in tar.entries().map_err(unreadable)?.raw(true) {
            let mut member = member.map_err(unreadable)?;
            let kind = member.header().entry_type();
            let size = member.size();
            if kind.is_gnu_longname() || kind.is_pax_local_extensions() {
                let mut record = Vec::new();
                member.take(TAR_HEADER_BYTES).read_to_end(&mut record).map_err(unreadable)?;
                long_name =
                    if kind.is_gnu_longname() { Some(record) } else { pax_path(&record).or(long_name) };
                continue;
            }
            let name = long_name.take().unwrap_or_else(|| member.path_bytes().into_owned());
            if kind.is_gnu_sparse() {
                return Err(input::needs_unpacking(&archive.name, "holds a sparse file"));
            }
            let name = String::from_utf8_lossy(&name);
            if kind.is_file()
                && self.add(name.trim_end_matches('\0'), &mut member)?.is_some_and(|read| read != size)
            {
                return Err(damaged(&archive.name, "it ends in the middle of a file"));
            }
        }
        // A whole archive ends in blocks of zeros, and a checksum of its compression comes after them.
        match io::copy(&mut tar.into_inner(), &mut io::sink()).map_err(unreadable)? {
            0 => Err(damaged(&archive.name, "its end is missing")),
            _ => Ok(()),
        }
    }

    /// Returns the member's size, unless it is passed over.
    fn add(&mut self, name: &str, bytes: impl Read) -> Result<Option<u64>> {
        let name = name[..name.floor_char_boundary(limits::COLUMN_NAME_BYTES)].replace('\\', "/");
        let steps: Vec<&str> = name.split('/').filter(|step| !matches!(*step, "" | "." | "..")).collect();
        if steps.iter().any(|step| is_marker(Path::new(step))) {
            return Ok(None);
        }
        if self.members.len() == limits::MEMBERS {
            return Err(too_many_members(&self.archive.name));
        }
        let name = format!("{}/{}", self.archive.name, steps.join("/").replace(char::is_control, "?"));
        let left = self.archive.allowance.bytes.saturating_sub(self.bytes);
        let (copy, size) = input::copy(&self.archive.name, Bounded { bytes, left })?;
        self.bytes += size;
        self.members.push((name, copy, size));
        Ok(Some(size))
    }
}

fn pax_path(record: &[u8]) -> Option<Vec<u8>> {
    let path =
        tar::PaxExtensions::new(record).map_while(io::Result::ok).find(|field| field.key_bytes() == b"path");
    path.map(|field| field.value_bytes().to_vec())
}
