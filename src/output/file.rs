//! Writes a file whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::error::{Error, Result};

/// Where a rendering goes. Parquet's writer needs it to be `Send`.
pub(crate) type Sink<'a> = dyn Write + Send + 'a;

/// Fills a temporary file beside `path`, then renames it, so that no reader sees half a file.
pub(crate) fn write_whole(path: &Path, fill: impl FnOnce(&mut Sink<'_>) -> io::Result<()>) -> Result<()> {
    replace(path, fill).map_err(|cause| {
        Error::data(format!("cannot write {}", path.display()))
            .because(cause)
            .with_fix("check that the folder exists, can be written to and has room")
    })
}

fn replace(path: &Path, fill: impl FnOnce(&mut Sink<'_>) -> io::Result<()>) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        // A device or a pipe must stay what it is.
        return buffered(File::options().write(true).open(path)?, fill);
    }
    // Write through a link rather than in its place.
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let folder = path.parent().unwrap_or(&path);
    // `create_new` gives the usual permissions, where a temporary file's own are private.
    let draft =
        tempfile::Builder::new().prefix(".portent-").make_in(folder, |name| File::create_new(name))?;
    buffered(draft.as_file(), fill)?;
    if let Some(existing) = existing {
        draft.as_file().set_permissions(existing.permissions())?;
    }
    draft.as_file().sync_all()?;
    draft.persist(&path)?;
    Ok(())
}

/// Fills `sink` through a buffer, and flushes it.
pub(crate) fn buffered(
    sink: impl Write + Send,
    fill: impl FnOnce(&mut Sink<'_>) -> io::Result<()>,
) -> io::Result<()> {
    let mut sink = BufWriter::with_capacity(1 << 16, sink);
    fill(&mut sink)?;
    sink.flush()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out.csv");
        write_whole(&path, |sink| sink.write_all(b"old")).unwrap();
        let failed = write_whole(&path, |sink| {
            sink.write_all(&vec![0; 1 << 20])?;
            Err(io::ErrorKind::StorageFull.into())
        });
        assert!(failed.is_err());
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
