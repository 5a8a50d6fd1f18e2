//! Opening a store, and refusing what is not one.

use std::path::Path;
use std::time::Duration;

use portent_read::sqlite;
use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags};
use rusqlite_migration::{M, Migrations};

use super::Store;
use crate::error::{Code, Error, Result};

/// Set by the first migration.
const APPLICATION_ID: i64 = 0x504F_5254;

const MIGRATIONS: &[M] = &[
    M::up(include_str!("../../migrations/01-log.sql")),
    M::up(include_str!("../../migrations/02-models.sql")),
    M::up(include_str!("../../migrations/03-sources.sql")),
    M::up(include_str!("../../migrations/04-attributes.sql")),
    M::up(include_str!("../../migrations/05-templates.sql")),
    M::up(include_str!("../../migrations/06-corrections.sql")),
    M::up(include_str!("../../migrations/07-questions.sql")),
];

/// How long a writer waits for another one.
const BUSY_TIMEOUT: Duration = Duration::from_secs(30);

/// What a database says about itself.
struct Identity {
    application: i64,
    version: usize,
    is_blank: bool,
}

impl Identity {
    fn of(connection: &Connection) -> rusqlite::Result<Self> {
        connection.query_row(
            "SELECT application_id, user_version, NOT EXISTS (SELECT 1 FROM sqlite_schema)
             FROM pragma_application_id, pragma_user_version",
            [],
            |row| {
                let (application, version, is_empty): (i64, i64, bool) = row.try_into()?;
                let is_blank = is_empty && application == 0 && version == 0;
                Ok(Self { application, version: version as usize, is_blank })
            },
        )
    }
}

impl Store {
    pub fn open(path: &Path) -> Result<Self> {
        Self::open_if_any(path)?.ok_or_else(|| no_store(path))
    }

    /// Opens a store, unless there is no such file or it is an empty one.
    pub fn open_if_any(path: &Path) -> Result<Option<Self>> {
        if path.exists() { Self::connect(path, false) } else { Ok(None) }
    }

    /// Opens a store, creating it if there is no such file.
    pub fn create(path: &Path) -> Result<Self> {
        Self::connect(path, true)?.ok_or_else(|| no_store(path))
    }

    pub fn in_memory() -> Result<Self> {
        Self::unnamed(Connection::open_in_memory()?)
    }

    /// A store that spills to a temporary file, and is gone when it is dropped.
    pub fn temporary() -> Result<Self> {
        Self::unnamed(Connection::open("")?)
    }

    fn unnamed(mut connection: Connection) -> Result<Self> {
        migrate(&mut connection)?;
        Self::ready(connection)
    }

    fn ready(connection: Connection) -> Result<Self> {
        connection.execute_batch("PRAGMA foreign_keys = ON")?;
        // Otherwise SQLite replans a statement for each bound value, which costs more than reading a short sequence.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true)?;
        Ok(Self { connection, copy: None, training_since: Default::default() })
    }

    /// Upgrades a temporary copy, which is then as read-only as the store.
    fn from_copy_of(original: &Connection) -> Result<Self> {
        let copy = tempfile::NamedTempFile::new().map_err(|cause| {
            Error::data("cannot copy the store, which is read-only and of an older version")
                .because(cause)
                .with_fix("set TMPDIR to a folder that you may write to")
        })?;
        let copy = copy.into_temp_path();
        original.execute("VACUUM INTO ?1", [copy.to_string_lossy()])?;
        migrate(&mut Connection::open(&copy)?)?;
        let store = Self::ready(sqlite::open_read_only(&copy)?)?;
        Ok(Self { copy: Some(copy), ..store })
    }

    fn connect(path: &Path, may_create: bool) -> Result<Option<Self>> {
        let shown = path.display();
        let cannot_open = |cause: rusqlite::Error| match cause.sqlite_error_code() {
            Some(ErrorCode::NotADatabase) => not_a_store(path),
            Some(ErrorCode::CannotOpen) => Error::data(format!("cannot open the store {shown}"))
                .with_fix("give ‹db› a file in a folder that exists and that you may write to"),
            _ => cause.into(),
        };
        let mut flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        flags.set(OpenFlags::SQLITE_OPEN_CREATE, may_create);
        let had_journal = sqlite::has_write_ahead_log(path);
        // Joined to `.`, a name such as `:memory:` or `file:x` is only a name.
        let mut connection =
            Connection::open_with_flags(Path::new(".").join(path), flags).map_err(cannot_open)?;
        if connection.is_readonly(rusqlite::MAIN_DB)? {
            connection = sqlite::open_read_only(path).map_err(cannot_open)?;
        }
        connection.busy_timeout(BUSY_TIMEOUT)?;
        // Until the file is known to be a store, closing it must not checkpoint its write-ahead log.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, had_journal)?;
        let identity = match Identity::of(&connection) {
            Err(cause) if sqlite::needs_writable_folder(&cause) => {
                connection = sqlite::open_read_only(path).map_err(cannot_open)?;
                Identity::of(&connection)
            }
            other => other,
        }
        .map_err(cannot_open)?;

        if identity.is_blank && !may_create {
            return Ok(None);
        }
        if !identity.is_blank && identity.application != APPLICATION_ID {
            return Err(not_a_store(path));
        }
        if identity.version > MIGRATIONS.len() {
            return Err(Error::data(format!("{shown} was written by a newer version of portent"))
                .with_fix("upgrade portent, or start another store with ‹db›"));
        }
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, false)?;
        if !connection.is_readonly(rusqlite::MAIN_DB)? {
            connection.execute_batch(
                "PRAGMA page_size = 8192; PRAGMA journal_mode = WAL; PRAGMA journal_size_limit = 67108864",
            )?;
        } else if identity.version < MIGRATIONS.len() {
            return Self::from_copy_of(&connection).map(Some);
        }
        if identity.version < MIGRATIONS.len() {
            migrate(&mut connection)?;
        }
        Self::ready(connection).map(Some)
    }
}

fn migrate(connection: &mut Connection) -> Result<()> {
    match Migrations::from_slice(MIGRATIONS).to_latest(connection) {
        Ok(()) => Ok(()),
        // Another process has migrated the store in the meantime.
        Err(_) if Identity::of(connection)?.version == MIGRATIONS.len() => Ok(()),
        Err(rusqlite_migration::Error::RusqliteError { err, .. }) => Err(err.into()),
        Err(cause) => Err(Error::data("cannot set up the store").because(cause)),
    }
}

fn no_store(path: &Path) -> Error {
    Error::new(Code::NotFound, format!("there is no store at {}", path.display()))
        .with_fix("load a log with «run FILE» or «ingest FILE», or name a store with ‹db›")
}

fn not_a_store(path: &Path) -> Error {
    Error::data(format!("{} is not a portent store, and was left as it is", path.display()))
        .with_fix("name another file with ‹db›; to read events from this one, give it to «ingest»")
}
