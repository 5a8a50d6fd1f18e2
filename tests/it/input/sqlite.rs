//! Other people's databases as sources.

use rusqlite::types::Value;

use super::*;

/// Runs `schema`, then puts the log into `table`, with its times in three storage classes.
pub fn database(dir: &Workdir, name: &str, schema: &str, table: &str) -> Connection {
    let mut database = Connection::open(dir.path(name)).unwrap();
    database.execute_batch(schema).unwrap();
    let transaction = database.transaction().unwrap();
    for (row, event) in (0..).zip(&*LOG) {
        let time: Value = match row % 3 {
            0 => event.time.to_string().into(),
            1 => event.time.as_second().into(),
            _ => (event.time.as_second() as f64 / 86_400.0 + 2_440_587.5).into(),
        };
        let insert = format!("INSERT INTO {table} VALUES (?, ?, ?, ?)");
        transaction.execute(&insert, (row, &event.sequence, time, &event.kind)).unwrap();
    }
    transaction.commit().unwrap();
    database
}

#[test]
fn odd_names_and_mixed_storage_classes_are_read_and_the_file_is_untouched() {
    let dir = Workdir::new();
    let name = "my #1 100% log.txt";
    let table = r#""select ""it""""#;
    let schema = format!(
        "CREATE TABLE {table} (n INTEGER PRIMARY KEY, \"Case ID\", \"time\", \"order\") WITHOUT ROWID;
         CREATE INDEX reversed ON {table} (\"order\" DESC, \"time\", \"Case ID\"); CREATE TABLE other (x)"
    );
    database(&dir, name, &schema, table);
    let before = std::fs::read(dir.path(name)).unwrap();
    dir.ok(&["ingest", name, "--table", "select \"it\"", "--type", "order"]);
    assert_holds_the_log(&dir);
    assert!(before == std::fs::read(dir.path(name)).unwrap());
}

#[test]
fn a_table_is_found_or_asked_for_and_a_query_only_reads() {
    let dir = Workdir::new();
    let database = database(
        &dir,
        "log",
        "CREATE TABLE steps (n, sequence, time, type); CREATE TABLE notes (x)",
        "steps",
    );
    assert_contains(&ingest(&dir, &[]), "table \"steps\"");
    database.execute_batch("CREATE VIEW again AS SELECT * FROM steps").unwrap();
    assert_contains(&dir.fails(1, &["ingest", "log"]), r#""again", "notes", "steps""#);
    ingest(&dir, &["--table", "AGAIN"]);
    ingest(&dir, &["--query", "SELECT sequence, time, type FROM steps WHERE n < 10;"]);
    assert_holds_the_log(&dir);
    for query in ["DELETE FROM steps RETURNING *", "VACUUM INTO 'copy'", "SELECT nothing FROM steps"] {
        assert_contains(&dir.fails(2, &["ingest", "log", "--query", query]), "--query");
    }
}

#[test]
fn a_database_that_is_being_written_gives_its_committed_rows() {
    let dir = Workdir::new();
    let writer =
        database(&dir, "log", "PRAGMA journal_mode = WAL; CREATE TABLE t (n, sequence, time, type)", "t");
    writer.execute_batch("BEGIN IMMEDIATE; INSERT INTO t VALUES (0, 'x', '2024-01-01', 'not yet')").unwrap();
    ingest(&dir, &[]);
    assert_holds_the_log(&dir);
}

#[test]
fn a_database_in_a_read_only_folder_is_read() {
    let dir = Workdir::new();
    let shelf = Workdir::new();
    database(&shelf, "log", "PRAGMA journal_mode = WAL; CREATE TABLE t (n, sequence, time, type)", "t");
    let writable = shelf.path("").metadata().unwrap().permissions();
    let mut read_only = writable.clone();
    read_only.set_readonly(true);
    std::fs::set_permissions(shelf.path(""), read_only).unwrap();
    let outcome = dir.run(&["ingest", shelf.path("log").to_str().unwrap()]);
    std::fs::set_permissions(shelf.path(""), writable).unwrap();
    assert_eq!(outcome.code, Some(0), "{}", outcome.stderr);
    assert_holds_the_log(&dir);
}
