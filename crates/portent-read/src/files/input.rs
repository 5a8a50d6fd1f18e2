//! The bytes of one file: standard input and compression are dealt with here.

use std::fs::File;
use std::io::{self, BufReader, IsTerminal, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use portent_core::error::{Code, Error, Result};
use tempfile::{NamedTempFile, TempPath};

use crate::limits;
use crate::location::source_name;
use crate::table::damaged;

/// This many bytes hold every signature. That of a tar archive lies farthest in, at byte 257.
const SIGNATURE_BYTES: u64 = 265;
/// The memory limit of the xz decoder, which is twice the dictionary of `xz -9`.
const XZ_MEMORY_KIB: u32 = 140 << 10;

/// A file's format, judged by its first bytes and never by its name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Signature {
    /// Compressed bytes, whose content is not yet known.
    Compressed(Codec),
    /// A zip archive, which may be a workbook.
    Zip,
    /// A tar archive.
    Tar,
    /// A Parquet file.
    Parquet,
    /// A SQLite database.
    Sqlite,
    /// A DuckDB database.
    Duckdb,
    /// A format that portent knows and does not read, as a message calls it.
    Foreign(&'static str),
    /// Anything else.
    Text,
}

/// A kind of compression.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Codec {
    Gzip,
    Zstd,
    Bzip2,
    Xz,
}

impl Signature {
    /// The signature of the file at a path. A folder, a pipe and an unreadable file have none.
    pub fn of_file(path: &Path) -> Option<Self> {
        let mut head = Vec::new();
        path.is_file().then(|| File::open(path))?.ok()?.take(SIGNATURE_BYTES).read_to_end(&mut head).ok()?;
        Some(Self::of(&head))
    }

    fn of(head: &[u8]) -> Self {
        match head {
            _ if matches!(head.get(257..), Some(b"ustar\x0000" | b"ustar  \0")) => Self::Tar,
            [0x1f, 0x8b, ..] => Self::Compressed(Codec::Gzip),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                Self::Compressed(Codec::Zstd)
            }
            [0xfd, b'7', b'z', b'X', b'Z', ..] => Self::Compressed(Codec::Xz),
            [b'B', b'Z', b'h', b'1'..=b'9', b'1' | 0x17, ..] => Self::Compressed(Codec::Bzip2),
            [b'P', b'A', b'R', b'1', ..] => Self::Parquet,
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Self::Zip,
            [0xd0, 0xcf, 0x11, 0xe0, ..] => Self::Foreign("an old (.xls) or password-protected workbook"),
            [b'7', b'z', 0xbc, 0xaf, ..] => Self::Foreign("a 7z archive"),
            [b'R', b'a', b'r', b'!', 0x1a, ..] => Self::Foreign("a RAR archive"),
            [0x80, 2..=5, ..] => Self::Foreign("a Python pickle"),
            _ if head.starts_with(b"%PDF-") => Self::Foreign("a PDF document"),
            _ if head.starts_with(b"LPKSHHRH") => Self::Foreign("a binary journal (see journalctl -o json)"),
            _ if head.starts_with(b"ARROW1\0") => Self::Foreign("an Arrow file"),
            _ if head.starts_with(b"SQLite format 3\0") => Self::Sqlite,
            _ if head.get(8..12) == Some(b"DUCK") && head.iter().take(16).any(|byte| *byte == 0) => {
                Self::Duckdb
            }
            _ => Self::Text,
        }
    }
}

/// A file that can be read more than once.
#[derive(Clone)]
pub(crate) struct Input {
    /// What messages call the file. The name of an archive's member begins with the archive's name.
    pub name: String,
    /// Unless the content is text or a tar archive, the file here is not compressed.
    pub path: PathBuf,
    pub content: Signature,
    pub allowance: Allowance,
    codec: Option<Codec>,
    /// The size of the user's own file when it was opened. Every pass stops there, though the file may grow.
    length: Option<u64>,
    /// Keeps the copy of a pipe, or of what was packed, for as long as it is needed.
    _copy: Option<Rc<TempPath>>,
}

/// How far a file may still expand. Files unpacked from it inherit the limit, so nested layers cannot multiply it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Allowance {
    /// The size of the file as the user has it, or this member's share of that.
    pub packed: u64,
    pub bytes: u64,
    pub layers: usize,
}

impl Allowance {
    fn of(packed: u64) -> Self {
        Self { packed, bytes: limits::decompressed_bytes(packed), layers: limits::LAYERS }
    }

    /// The allowance for the content of one more layer of packing.
    pub fn inside(self, name: &str) -> Result<Self> {
        let too_deep =
            || needs_unpacking(name, &format!("is packed more than {} times over", limits::LAYERS));
        Ok(Self { layers: self.layers.checked_sub(1).ok_or_else(too_deep)?, ..self })
    }

    /// The share of a member that has `part` of an archive's `whole` bytes.
    pub fn share(self, part: u64, whole: u64) -> Self {
        let share = |bytes| (u128::from(bytes) * u128::from(part)).div_ceil(whole.max(1).into()) as u64;
        Self { packed: share(self.packed), bytes: share(self.bytes), ..self }
    }
}

impl Input {
    /// `-` is standard input.
    pub fn open(path: &Path) -> Result<Self> {
        let name = source_name(path);
        if path == "-" && io::stdin().is_terminal() {
            return Err(
                Error::usage("nothing is piped to standard input").with_fix("name a file instead of -")
            );
        } else if path == "-" {
            return Self::piped(name, io::stdin().lock());
        }
        let file = File::open(path).map_err(|cause| {
            let code = if cause.kind() == io::ErrorKind::NotFound { Code::NotFound } else { Code::Data };
            Error::new(code, format!("cannot open {name}"))
                .because(cause)
                .with_fix("check its name and permissions")
        })?;
        match file.metadata() {
            Ok(own) if own.is_file() => Self::identify(name, path.to_owned(), None, Allowance::of(own.len())),
            _ => Self::piped(name, file),
        }
    }

    fn piped(name: String, bytes: impl Read) -> Result<Self> {
        let (copy, size) = copy(&name, bytes)?;
        Self::of_copy(name, copy, Allowance::of(size))
    }

    pub fn of_copy(name: String, copy: TempPath, allowance: Allowance) -> Result<Self> {
        Self::identify(name, copy.to_path_buf(), Some(Rc::new(copy)), allowance)
    }

    fn identify(
        name: String,
        path: PathBuf,
        _copy: Option<Rc<TempPath>>,
        allowance: Allowance,
    ) -> Result<Self> {
        // Files in /proc and the like have content but no size.
        let length = Some(allowance.packed).filter(|length| _copy.is_none() && *length > 0);
        let mut input = Self { name, path, content: Signature::Text, allowance, codec: None, length, _copy };
        input.content = Signature::of(&input.head(SIGNATURE_BYTES)?);
        let Signature::Compressed(codec) = input.content else { return Ok(input) };
        input.allowance = allowance.inside(&input.name)?;
        input.codec = Some(codec);
        input.content = Signature::of(&input.head(SIGNATURE_BYTES)?);
        if matches!(input.content, Signature::Text | Signature::Tar | Signature::Foreign(_)) {
            return Ok(input);
        }
        let (copy, _) = copy(&input.name, input.bytes()?)?;
        Self::of_copy(input.name, copy, input.allowance)
    }

    /// The content from its start, decompressed.
    pub fn bytes(&self) -> Result<Box<dyn Read>> {
        let open = || -> io::Result<Box<dyn Read>> {
            let file = File::open(&self.path)?;
            let bytes: Box<dyn Read> = match self.codec {
                None => return Ok(Box::new(file.take(self.length.unwrap_or(u64::MAX)))),
                Some(Codec::Gzip) => Box::new(flate2::read::MultiGzDecoder::new(file)),
                Some(Codec::Zstd) => Box::new(zstd::Decoder::new(file)?),
                Some(Codec::Bzip2) => Box::new(bzip2::read::MultiBzDecoder::new(file)),
                Some(Codec::Xz) => {
                    Box::new(lzma_rust2::XzReader::new_mem_limit(BufReader::new(file), true, XZ_MEMORY_KIB))
                }
            };
            Ok(Box::new(Bounded { bytes, left: self.allowance.bytes }))
        };
        open().map_err(|cause| self.unreadable(cause))
    }

    /// Whether another program may still be appending to the file.
    pub fn may_grow(&self) -> bool {
        self.length.is_some() && self.codec.is_none()
    }

    /// Up to this many of the last bytes of a file that may grow, and where they start.
    pub fn tail(&self, most: u64) -> Result<Option<(u64, Vec<u8>)>> {
        let Some(length) = self.length.filter(|_| self.may_grow()) else { return Ok(None) };
        let start = length.saturating_sub(most);
        let mut bytes = Vec::new();
        let read = File::open(&self.path).and_then(|mut file| {
            file.seek(SeekFrom::Start(start))?;
            file.take(length - start).read_to_end(&mut bytes)
        });
        read.map_err(|cause| self.unreadable(cause))?;
        Ok(Some((start, bytes)))
    }

    /// The same file, of which only so many bytes are read.
    pub fn cut_at(&self, length: u64) -> Self {
        Self { length: Some(length), ..self.clone() }
    }

    /// Refuses to hold more bytes of the file's `contents` in memory than its size allows.
    pub fn check_resident(&self, bytes: u64, contents: &str, fix: &'static str) -> Result<()> {
        if bytes <= limits::resident_bytes(self.allowance.packed) {
            return Ok(());
        }
        let limit = "the limit of 128 MiB, or 8 times its size";
        Err(Error::data(format!("the {contents} of {} take more memory than {limit}", self.name))
            .with_fix(fix))
    }

    pub fn head(&self, bytes: u64) -> Result<Vec<u8>> {
        let mut head = Vec::new();
        self.bytes()?.take(bytes).read_to_end(&mut head).map_err(|cause| self.unreadable(cause))?;
        Ok(head)
    }

    /// The error for a failed read.
    pub fn unreadable(&self, cause: io::Error) -> Error {
        unreadable(&self.name, cause)
    }
}

/// The error for a failed read. If the cause is one of our limits, its own message is kept.
pub(crate) fn unreadable(name: &str, cause: io::Error) -> Error {
    match cause.get_ref().and_then(|inner| inner.downcast_ref::<Error>()) {
        Some(limit) => Error::data(limit.message())
            .with_fix(limit.fix().cloned().unwrap_or_default())
            .at(name.to_owned()),
        None => damaged(name, cause),
    }
}

/// Copies bytes to a temporary file with a name of our own, and counts them.
pub(crate) fn copy(name: &str, mut bytes: impl Read) -> Result<(TempPath, u64)> {
    let mut file = NamedTempFile::new().map_err(|cause| no_room(name, cause))?;
    let mut buffer = vec![0; 1 << 16];
    let mut size = 0;
    loop {
        match bytes.read(&mut buffer).map_err(|cause| unreadable(name, cause))? {
            0 => return Ok((file.into_temp_path(), size)),
            count => {
                file.write_all(&buffer[..count]).map_err(|cause| no_room(name, cause))?;
                size += count as u64;
            }
        }
    }
}

/// The error for a temporary file that cannot be written.
pub(crate) fn no_room(name: &str, cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Error {
    Error::data(format!("cannot copy {name} to a temporary file"))
        .because(cause)
        .with_fix("check that the temporary folder has room")
}

/// The error for an archive that portent cannot open itself.
pub(crate) fn needs_unpacking(name: &str, why: &str) -> Error {
    Error::data(format!("{name} {why}")).with_fix("unpack it first")
}

/// The error for a file that expands past its [`Allowance`].
pub(crate) fn unfolds_too_far(name: &str) -> Error {
    Error::data(format!("{name} unfolds to over 500 times its size, which is the limit"))
        .with_fix("if it really is a log, unpack it first, or export it as CSV")
}

/// Fails once more than `left` bytes are read.
pub(crate) struct Bounded<R> {
    pub bytes: R,
    pub left: u64,
}

impl<R: Read> Read for Bounded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(buffer)?;
        self.left =
            self.left.checked_sub(count as u64).ok_or_else(|| io::Error::other(unfolds_too_far("it")))?;
        Ok(count)
    }
}
