//! The SQLite file: events, models and checkpoints.

mod append;
mod attributes;
mod catalog;
mod changes;
mod checkpoints;
mod curves;
mod forget;
mod id_set;
mod ingest;
mod keys;
mod known;
mod loader;
mod log;
mod models;
mod names;
mod open;
pub(crate) mod outliers;
mod questions;
mod record;
mod removal;
mod shifted;
mod similar;
mod sources;
mod track;
mod upgrade;
mod values;

pub(crate) use checkpoints::CheckpointId;
pub(crate) use forget::{Forgotten, Selection};
pub(crate) use ingest::{Admit, Export, Load};
pub(crate) use known::Ingested;
pub(crate) use models::ModelInfo;
pub(crate) use portent_core::event::Summary;
pub(crate) use questions::SavedQuestion;
pub(crate) use sources::SourceFile;
pub(crate) use track::Track;

use std::cell::Cell;

use portent_core::event::Time;
use rusqlite::{Connection, ErrorCode, Params};

use crate::error::{Code, Error, Result};

/// One log and the models trained on it.
pub(crate) struct Store {
    connection: Connection,
    /// The upgraded copy that stands in for an older store which may not be written to.
    pub copy: Option<tempfile::TempPath>,
    /// While a model trains, how often events had been removed or corrected when it began.
    training_since: Cell<Option<i64>>,
}

/// Runs a query, and reads each of its rows.
fn rows<T>(connection: &Connection, select: &str, values: impl Params, read: ReadRow<T>) -> Result<Vec<T>> {
    Ok(connection.prepare_cached(select)?.query_map(values, read)?.collect::<rusqlite::Result<_>>()?)
}

type ReadRow<T> = fn(&rusqlite::Row) -> rusqlite::Result<T>;

/// Runs a query whose rows are one text each.
fn texts(connection: &Connection, select: &str, values: impl Params) -> Result<Vec<String>> {
    rows(connection, select, values, |row| row.get(0))
}

/// Reads a column that holds a count.
fn count(row: &rusqlite::Row, column: usize) -> rusqlite::Result<u64> {
    row.get(column).map(i64::unsigned_abs)
}

/// Reads a column that holds a time.
fn time_in(row: &rusqlite::Row, column: usize) -> rusqlite::Result<Time> {
    row.get(column).map(Time::from_number)
}

impl From<rusqlite::Error> for Error {
    fn from(cause: rusqlite::Error) -> Self {
        let error = match cause.sqlite_error_code() {
            Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => {
                Error::new(Code::Busy, "another program is writing to the store")
                    .with_fix("run the same command again when it has finished")
            }
            Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure) => {
                Error::data("the disk is full or failed; the store holds all that was committed before")
                    .with_fix(
                        "free space beside the store and in the temporary folder, then run the same command",
                    )
            }
            Some(ErrorCode::ReadOnly) => Error::data("the store is read-only")
                .with_fix("allow writing to the file and its folder, or use a copy with ‹db›"),
            Some(ErrorCode::DatabaseCorrupt) => Error::data("the store is damaged")
                .with_fix("restore it from a copy, or ingest the log into a new store with ‹db›"),
            _ => Error::data("the store could not be used"),
        };
        error.because(cause)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_store_that_another_writer_holds_is_busy() {
        let folder = tempfile::tempdir().unwrap();
        let [first, second] = [(); 2].map(|()| Store::create(&folder.path().join("portent.db")).unwrap());
        first.connection.execute_batch("BEGIN IMMEDIATE").unwrap();
        second.connection.busy_timeout(std::time::Duration::ZERO).unwrap();
        assert_eq!(second.remove_model("default", &crate::progress::Silent).unwrap_err().code(), Code::Busy);
    }
}
