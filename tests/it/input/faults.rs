//! Damaged sources, wrong stores, limits and kills: nothing is lost or half-written.

use std::fs;
use std::time::Instant;

use rand::seq::IndexedMutRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::growth::assert_counts_are_true;
use super::*;

/// The log in each format, but for CSV, which cannot always show that it was cut short.
fn sealed_files() -> Vec<Vec<u8>> {
    let dir = Workdir::new();
    sqlite::database(&dir, "log", "CREATE TABLE t (n, sequence, time, type)", "t");
    vec![
        parquet::file(&LOG),
        fs::read(dir.path("log")).unwrap(),
        process_mining::xes(&LOG[..100]).into(),
        text::gzip(csv(&LOG).as_bytes()),
        containers::bzip2(csv(&LOG[..60]).as_bytes()),
        containers::XZ.into(),
        containers::zip(&[("log.csv", csv(&LOG[..60]).as_bytes())]),
        containers::tar(&[("log.csv", csv(&LOG[..60]).as_bytes())]),
        containers::xlsx(&LOG[..60], false),
        containers::ods(&LOG[..60]),
        zstd::encode_all(text::json_lines(&LOG).as_bytes(), 1).unwrap(),
    ]
}

fn started() -> Workdir {
    let dir = Workdir::new();
    dir.write("start", csv(&LOG[..10]));
    dir.ok(&["ingest", "start"]);
    dir
}

#[test]
fn a_bad_row_in_any_source_leaves_the_store_as_it_was() {
    let dir = started();
    dir.write("good", csv(&LOG[..500]));
    dir.write("bad", csv(&LOG) + "new,soon,new\n");
    assert_contains(&dir.fails(1, &["ingest", "good", "bad"]), "bad, line 902");
    assert_eq!(stored(&dir), LOG[..10]);
    assert_counts_are_true(&dir);
}

#[test]
fn a_source_that_is_cut_short_is_refused_even_when_bad_rows_are_skipped() {
    let dir = started();
    for file in sealed_files() {
        dir.write("log", &file[..file.len() * 2 / 3]);
        assert_contains(&dir.fails(1, &["ingest", "log", "--skip-bad"]), "cut short");
    }
    assert_eq!(stored(&dir), LOG[..10]);
}

fn mangled(file: &[u8], random: &mut Xoshiro256PlusPlus) -> Vec<u8> {
    let mut file = file.to_vec();
    for _ in 0..random.random_range(1..4) {
        let at = random.random_range(0..file.len() - 8);
        match random.random_range(0..5) {
            0 => drop(file.drain(at..at + random.random_range(1..8))),
            1 => file.insert(at, b"\",\n<{[\0"[random.random_range(0..7)]),
            2 => drop(file.splice(at..at, *b"99999999999")),
            _ => file[at] = random.random(),
        }
    }
    file
}

/// Ingests each file into one store, which must take all that it reports and nothing of what it refuses.
fn assert_taken_whole_or_not_at_all(files: impl Iterator<Item = Vec<u8>>) {
    let dir = started();
    let mut ends = [0, 0];
    for (round, file) in files.enumerate() {
        dir.write("log", file);
        let before = stored(&dir).len();
        let outcome = dir.run(&["ingest", "log", "--format", "jsonl"]);
        assert!(
            matches!(outcome.code, Some(0 | 1)) && !outcome.stderr.contains("panicked"),
            "{round}: {outcome:?}"
        );
        let result = serde_json::from_str::<serde_json::Value>(&outcome.stdout);
        let added = result.map_or(0, |row| row["added"].as_u64().unwrap() as usize);
        assert_eq!(stored(&dir).len(), before + added, "{round}");
        ends[usize::from(outcome.code == Some(1))] += 1;
    }
    assert!(ends[0] > 0 && ends[1] > 20, "{ends:?}");
    assert_counts_are_true(&dir);
}

#[test]
fn mangled_sources_are_taken_whole_or_not_at_all() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(5);
    let short = &LOG[..30];
    let mut files = sealed_files();
    files.push(parquet::file(short));
    files.extend(process_mining::ocel_sqlite(short));
    let texts = [csv(short), text::json_lines(short), tables::aligned(short)];
    files.extend(
        texts
            .into_iter()
            .chain(json::shapes(short))
            .chain(text_logs::samples())
            .chain(process_mining::ocel_json(short))
            .map(String::into_bytes),
    );
    assert_taken_whole_or_not_at_all(
        files.iter().cycle().take(8 * files.len()).map(|file| mangled(file, &mut random)),
    );
}

/// An archive's checksums stop most damage before a workbook's reader sees it, so this damages the parts.
#[test]
fn workbooks_with_mangled_parts_are_taken_whole_or_not_at_all() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(7);
    let books = [containers::xlsx(&LOG[..10], false), containers::ods(&LOG[..10])];
    assert_taken_whole_or_not_at_all(books.iter().cycle().take(80).map(|book| {
        let mut parts = containers::unzip(book);
        let (_, part) = parts.choose_mut(&mut random).unwrap();
        *part = mangled(part, &mut random);
        containers::zip(&parts.iter().map(|(name, part)| (name.as_str(), &part[..])).collect::<Vec<_>>())
    }));
}

#[test]
fn a_killed_ingest_stores_all_or_nothing_and_the_same_command_carries_on() {
    let rows: String = (0..20_000).map(|n| format!("{},{n},{}\n", n % 999, n % 7)).collect();
    let dir = with_log(format!("sequence,time,type\n{rows}"));
    let start = Instant::now();
    ingest(&dir, &["--db", "unbroken.db"]);
    let whole = start.elapsed();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(6);
    for _ in 0..8 {
        let dir = with_log(dir.read("log"));
        let mut child = dir.command(&["ingest", "log"]).spawn().unwrap();
        std::thread::sleep(whole.mul_f64(random.random()));
        child.kill().unwrap();
        child.wait().unwrap();
        let added = dir.rows(&["ingest", "log"])[0]["added"].as_u64().unwrap();
        assert!(added == 0 || added == 20_000, "{added}");
        assert_counts_are_true(&dir);
    }
}

#[test]
fn a_newer_store_and_other_files_are_refused_untouched() {
    let dir = started();
    store(&dir).execute_batch("PRAGMA user_version = 999").unwrap();
    Connection::open(dir.path("theirs.db")).unwrap().execute_batch("CREATE TABLE log (x)").unwrap();
    for (db, why) in [
        ("portent.db", "newer version"),
        ("theirs.db", "not a portent store"),
        ("start", "not a portent store"),
    ] {
        let before = fs::read(dir.path(db)).unwrap();
        assert_contains(&dir.fails(1, &["ingest", "start", "--db", db]), why);
        assert_contains(&dir.fails(1, &["status", "--db", db]), why);
        assert!(before == fs::read(dir.path(db)).unwrap());
    }
    assert_eq!(fs::read_dir(dir.path("")).unwrap().count(), 3);
}

#[test]
fn limits_are_refused_by_name() {
    assert_refused(format!("time,type\n1,{}\n", "x".repeat(17 << 20)), &["16 MiB"]);
    assert_refused(format!("time,type\n1,{}\n", "x".repeat(17 << 10)), &["line 2", "16 KiB"]);
    assert_refused(format!("<log>{}", "<list>".repeat(200)), &["128"]);
    assert_refused(format!("[{}", "{\"a\":".repeat(200)), &["128"]);
    assert_refused(zstd::encode_all(&[b'1'; 1 << 20][..], 1).unwrap().repeat(300), &["500 times"]);
}
