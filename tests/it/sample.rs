//! The sample log and its files.

use std::path::Path;

use crate::harness::{Workdir, assert_contains};

#[test]
fn the_committed_files_hold_the_generators_events() {
    let dir = Workdir::new();
    let events = |source: &str, db: &str| {
        dir.ok(&["ingest", source, "--db", db]);
        dir.ok(&["sql", "SELECT * FROM event_details ORDER BY 1, 2, 3", "--format", "csv", "--db", db]).stdout
    };
    dir.ok(&["sample"]);
    let generated = events("tickets.parquet", "fresh.db");
    assert!(generated.lines().count() > 20_000);
    assert!(generated == events("tickets.sqlite", "fresh-sqlite.db"));
    for name in ["tickets.parquet", "tickets.sqlite"] {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("sample_data").join(name);
        assert!(path.metadata().unwrap().len() < 1_000_000);
        let committed = events(path.to_str().unwrap(), &format!("{name}.db"));
        assert!(generated == committed, "run `portent sample --force` in sample_data");
    }
}

#[test]
fn another_file_of_the_same_name_is_kept() {
    let dir = Workdir::new();
    dir.write("tickets.sqlite", "mine");
    assert_contains(&dir.fails(1, &["sample"]), "--force");
    assert_eq!(dir.read("tickets.sqlite"), "mine");
    assert!(!dir.path("tickets.parquet").exists());
    dir.ok(&["sample", "--force"]);
    dir.ok(&["sample"]);
}
