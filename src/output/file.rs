//! Writes a file whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::time::Duration;

use crate::error::{Error, Result};

/// The name of a file that is being written is this, and then so many random letters.
const DRAFT: &str = ".portent-";
const DRAFT_LETTERS: usize = 6;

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
    remove_abandoned_drafts(folder);
    // `create_new` gives the usual permissions, where a temporary file's own are private.
    let draft = tempfile::Builder::new()
        .prefix(DRAFT)
        .rand_bytes(DRAFT_LETTERS)
        .make_in(folder, |name| File::create_new(name))?;
    // The lock ends with the process. Where files cannot be locked, no draft is ever taken for abandoned.
    draft.as_file().try_lock().ok();
    buffered(draft.as_file(), fill)?;
    if let Some(existing) = existing {
        draft.as_file().set_permissions(existing.permissions())?;
    }
    draft.as_file().sync_all()?;
    draft.persist(&path)?;
    Ok(())
}

/// Removes the drafts of writers that were killed. A living writer holds a lock on its draft.
fn remove_abandoned_drafts(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name();
        let letters = name.to_str().and_then(|name| name.strip_prefix(DRAFT)).unwrap_or_default();
        let is_draft =
            letters.len() == DRAFT_LETTERS && letters.bytes().all(|letter| letter.is_ascii_alphanumeric());
        // An empty draft may be so new that its writer has yet to lock it.
        let has_begun = |own: fs::Metadata| {
            let age = own.modified().ok().and_then(|time| time.elapsed().ok());
            own.is_file() && (own.len() > 0 || age.is_some_and(|age| age > Duration::from_secs(60)))
        };
        if is_draft
            && entry.metadata().is_ok_and(has_begun)
            && File::open(entry.path()).is_ok_and(|draft| draft.try_lock().is_ok())
        {
            fs::remove_file(entry.path()).ok();
        }
    }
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

    #[test]
    fn the_next_write_removes_a_killed_writers_draft_but_not_a_living_ones() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name);
        for name in [".portent-Ab12Cd", ".portent-my notes"] {
            fs::write(path(name), "half").unwrap();
        }
        write_whole(&path("slow.csv"), |sink| {
            sink.write_all(b"slow")?;
            sink.flush()?;
            write_whole(&path("quick.csv"), |sink| sink.write_all(b"quick")).map_err(io::Error::other)
        })
        .unwrap();
        let mut names: Vec<_> =
            fs::read_dir(folder.path()).unwrap().map(|entry| entry.unwrap().file_name()).collect();
        names.sort();
        assert_eq!(names, [".portent-my notes", "quick.csv", "slow.csv"]);
    }
}
