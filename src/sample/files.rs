//! The sample log as a table, and as a Parquet and a SQLite file.

use std::fs;
use std::path::Path;

use portent_core::event::{Clock, Time};
use rusqlite::Connection;

use super::{Details, Entry};
use crate::error::{Error, Result};
use crate::output::Table;
use crate::output::file::write_whole;
use crate::output::render::{Format, Style, render};

type Bytes = std::result::Result<Vec<u8>, Box<dyn std::error::Error + Send + Sync>>;

pub(crate) fn table(entries: &[Entry]) -> Table {
    Table::of(Clock::Calendar, entries)
        .text("case_id", |entry| &entry.case)
        .time("timestamp", |entry| Time::from_micros(entry.time * 1_000_000))
        .text("activity", |entry| entry.activity)
        .optional_text("priority", |entry| Some(entry.details?.priority))
        .optional_text("team", |entry| Some(entry.details?.team))
        .optional_text("browser", |entry| Some(entry.details?.browser))
        .finish()
}

/// Writes tickets.parquet and tickets.sqlite into the working folder. A file of the same name that holds anything
/// else stops it, before either is written, unless it may `replace` them.
pub(crate) fn write_files(entries: &[Entry], replace: bool) -> Result<()> {
    let mut files = Vec::new();
    for (name, bytes) in [("tickets.parquet", parquet(entries)), ("tickets.sqlite", sqlite(entries))] {
        let bytes = bytes.map_err(|cause| {
            Error::data(format!("cannot make {name}"))
                .because(cause)
                .with_fix("free space in the temporary folder")
        })?;
        let path = Path::new(name);
        if !replace && path.exists() && !fs::read(path).is_ok_and(|held| held == bytes) {
            return Err(Error::data(format!("{} exists, and is not this sample", path.display()))
                .with_fix("run this in another folder, or replace the file with ‹force›"));
        }
        files.push((path, bytes));
    }
    for (path, bytes) in files {
        write_whole(path, |sink| sink.write_all(&bytes))?;
    }
    Ok(())
}

fn parquet(entries: &[Entry]) -> Bytes {
    let mut bytes = Vec::new();
    render(&table(entries), Style::plain(Format::Parquet), &mut bytes)?;
    Ok(bytes)
}

fn sqlite(entries: &[Entry]) -> Bytes {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("draft");
    let mut connection = Connection::open(&path)?;
    let transaction = connection.transaction()?;
    transaction.execute_batch(
        "CREATE TABLE ticket_events (case_id TEXT NOT NULL, timestamp INTEGER NOT NULL, activity TEXT NOT NULL,
                                     priority TEXT, team TEXT, browser TEXT)",
    )?;
    for entry in entries {
        let mut insert =
            transaction.prepare_cached("INSERT INTO ticket_events VALUES (?1, ?2, ?3, ?4, ?5, ?6)")?;
        let detail = |of: fn(Details) -> &'static str| entry.details.map(of);
        insert.execute((
            &entry.case,
            entry.time,
            entry.activity,
            detail(|own| own.priority),
            detail(|own| own.team),
            detail(|own| own.browser),
        ))?;
    }
    transaction.commit()?;
    Ok(fs::read(&path)?)
}
