//! Opens a SQLite database without changing it or its folder.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::time::Duration;

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use rusqlite::{Connection, ErrorCode, OpenFlags};

/// Whether a write-ahead log lies beside the database, perhaps with rows that are not yet in it.
pub fn has_write_ahead_log(path: &Path) -> bool {
    let mut name = path.canonicalize().unwrap_or_else(|_| path.to_owned()).into_os_string();
    name.push("-wal");
    Path::new(&name).exists()
}

/// Whether reading failed because a database in WAL mode makes files beside itself.
pub fn needs_writable_folder(error: &rusqlite::Error) -> bool {
    matches!(error.sqlite_error_code(), Some(ErrorCode::CannotOpen | ErrorCode::ReadOnly))
}

/// Opens a database for reading alone, also in a folder that cannot be written to.
pub fn open_read_only(path: &Path) -> rusqlite::Result<Connection> {
    connect(&read_only_uri(path)?)
}

/// The URI by which SQLite opens or attaches a database for reading alone.
pub fn read_only_uri(path: &Path) -> rusqlite::Result<String> {
    let name = Path::new(".").join(path);
    let uri =
        format!("file:{}?mode=ro", percent_encode(name.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC));
    // Without `immutable`, SQLite would create side files that only a writer can remove, and that lock writers out.
    if !is_writable(path) && !has_write_ahead_log(path) && is_in_wal_mode(path) {
        return Ok(uri + "&immutable=1");
    }
    match connect(&uri) {
        // With no write-ahead log, nobody is writing and the file holds every row.
        Err(error) if needs_writable_folder(&error) && !has_write_ahead_log(path) => Ok(uri + "&immutable=1"),
        other => other.map(|_| uri),
    }
}

#[cfg(unix)]
fn is_writable(path: &Path) -> bool {
    rustix::fs::access(path, rustix::fs::Access::WRITE_OK).is_ok()
}

#[cfg(not(unix))]
fn is_writable(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| !metadata.permissions().readonly())
}

fn is_in_wal_mode(path: &Path) -> bool {
    let mut header = [0; 20];
    File::open(path).and_then(|mut file| file.read_exact(&mut header)).is_ok() && header[19] == 2
}

fn connect(uri: &str) -> rusqlite::Result<Connection> {
    let flags =
        OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let connection = Connection::open_with_flags(uri, flags)?;
    connection.busy_timeout(Duration::from_secs(30))?;
    connection.query_row("SELECT count(*) FROM sqlite_schema", [], |_| Ok(()))?;
    Ok(connection)
}
