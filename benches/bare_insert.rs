//! What ingest is timed against: a Parquet log's rows, already in memory, go into an indexed SQLite
//! table through one prepared statement in one transaction. Prints the seconds that takes.
//!
//! `cargo bench --bench bare_insert -- FILE`, on a file from `generate.py`.

use std::error::Error;
use std::fs::File;
use std::time::Instant;

use arrow_array::cast::AsArray;
use arrow_array::types::TimestampMillisecondType;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

fn main() -> Result<(), Box<dyn Error>> {
    let Some(path) = std::env::args().skip(1).find(|arg| arg.ends_with(".parquet")) else {
        eprintln!("bare_insert: skipped, since no Parquet file was given");
        return Ok(());
    };
    let batches: Vec<_> =
        ParquetRecordBatchReaderBuilder::try_new(File::open(path)?)?.build()?.collect::<Result<_, _>>()?;
    let folder = tempfile::tempdir()?;
    let started = Instant::now();
    let connection = rusqlite::Connection::open(folder.path().join("bare.db"))?;
    // The cache keeps the index's random writes from making the baseline easy to beat.
    connection.execute_batch(
        "PRAGMA cache_size = -65536;
         CREATE TABLE events (sequence TEXT, time INTEGER, type TEXT);
         CREATE INDEX in_order ON events (sequence, time);
         BEGIN",
    )?;
    let mut insert = connection.prepare("INSERT INTO events VALUES (?1, ?2, ?3)")?;
    for batch in &batches {
        let sequences = batch.column(0).as_string::<i32>();
        let types = batch.column(2).as_string::<i32>();
        for (row, time) in
            batch.column(1).as_primitive::<TimestampMillisecondType>().values().iter().enumerate()
        {
            insert.execute((sequences.value(row), time, types.value(row)))?;
        }
    }
    connection.execute_batch("COMMIT")?;
    println!("{:.3}", started.elapsed().as_secs_f64());
    Ok(())
}
