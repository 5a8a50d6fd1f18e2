//! What the names of files in a folder or an archive say: which hold data, their order, and which belong together.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::path::{Path, PathBuf};

use foldhash::HashSet;
use portent_core::progress::Progress;

use crate::table::{Value, listed};

const COMPRESSED: [&str; 4] = [".gz", ".zst", ".bz2", ".xz"];
const TABLES: [&str; 10] =
    ["parquet", "parq", "pq", "csv", "tsv", "json", "jsonl", "ndjson", "xes", "jsonocel"];
const CONTAINERS: [&str; 6] = ["xlsx", "xlsm", "ods", "zip", "tar", "tgz"];
/// What writers of partitioned tables call their files, before the number.
const PIECES: [&str; 8] = ["", "part", "partition", "data", "chunk", "shard", "piece", "split"];
/// A partition with one of these words in its key holds a separate export.
const EXPORT_WORDS: [&str; 9] =
    ["snapshot", "export", "dump", "extract", "load", "ingest", "run", "batch", "version"];

/// Whether a file is a program's bookkeeping, such as `_SUCCESS`, `_delta_log`, `.part-0.crc` or `~$book.xlsx`.
pub(crate) fn is_marker(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.starts_with('.')
        || name.starts_with("~$")
        || (name.starts_with('_') && !name.contains('='))
        || name.ends_with(".crc")
}

fn uncompressed(name: &str) -> &str {
    COMPRESSED.iter().find_map(|ending| name.strip_suffix(ending)).unwrap_or(name)
}

/// A rotated log's name, such as `app.log.2.gz` or `messages-20240305`, as its base and its suffix.
pub(crate) fn rotation(name: &str) -> (&str, &str) {
    let name = uncompressed(name);
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit() || matches!(c, '.' | '-' | '_'));
    let start = name[stem.len()..].find(['.', '-']).map_or(name.len(), |at| stem.len() + at);
    let suffix = name.get(start + 1..).unwrap_or_default();
    if suffix.len() >= 8 || name[start..].starts_with('.') { (&name[..start], suffix) } else { (name, "") }
}

/// The name of the log that a file is, or was before it was rotated: `app.log` for `app.log.2.gz`.
pub(crate) fn rotated_log(file: &str) -> Option<&str> {
    let (base, _) = rotation(file);
    let extension = Path::new(base).extension().and_then(|extension| extension.to_str());
    let is_named = base.ends_with(char::is_alphanumeric) && export_of_piece(file, true).is_none();
    (is_named && extension.is_none_or(|extension| ["log", "out", "err"].contains(&extension))).then_some(base)
}

/// Turns the files that a shell expanded from `app.log*` back into that pattern, so that they are read as one log.
pub fn join_rotations(paths: &[PathBuf]) -> Vec<PathBuf> {
    let mut joined = Vec::new();
    let log = |path: &PathBuf| path.to_str().and_then(rotated_log).map(str::to_owned);
    for files in paths.chunk_by(|one, other| log(one).is_some() && log(one) == log(other)) {
        let pattern = log(&files[0]).map(|log| glob::Pattern::escape(&log) + "*");
        let is_whole = |pattern: &String| {
            glob::glob(pattern).is_ok_and(|found| found.count() == files.len())
                && files.len() > 1
                && files.iter().all(|file| file.is_file())
        };
        match pattern.filter(is_whole) {
            Some(pattern) => joined.push(pattern.into()),
            None => joined.extend_from_slice(files),
        }
    }
    joined
}

/// Keeps the files that are named like tables, or failing that like workbooks and archives, or
/// like logs, or else all.
pub(crate) fn data_files<T>(files: Vec<T>, name: impl Fn(&T) -> String, progress: &dyn Progress) -> Vec<T> {
    let names: Vec<String> = files.iter().map(|file| name(file).to_lowercase()).collect();
    let rotations = names.iter().map(|name| rotation(name));
    let rotated: HashSet<&str> =
        rotations.filter_map(|(base, suffix)| (!suffix.is_empty()).then_some(base)).collect();
    let rank = |name: &String| {
        let inner = uncompressed(name);
        match Path::new(inner).extension().and_then(|extension| extension.to_str()).unwrap_or_default() {
            extension if TABLES.contains(&extension) => 0,
            extension if CONTAINERS.contains(&extension) => 1,
            extension if extension == "log" || rotated.contains(rotation(name).0) => 2,
            _ if inner != name => 0,
            _ => 3,
        }
    };
    let best = names.iter().map(rank).min();
    let (data, others): (Vec<_>, Vec<_>) =
        files.into_iter().zip(&names).partition(|(_, name)| Some(rank(name)) == best);
    if !others.is_empty() {
        let others: Vec<String> = others.iter().map(|(file, _)| name(file)).collect();
        progress.note(format!("Left out, as not named like the data files: {}.", listed(&others)));
    }
    data.into_iter().map(|(file, _)| file).collect()
}

/// A sort key that puts `part-2` before `part-10`, and a rotated log's oldest file first.
pub(crate) fn order(name: &str) -> impl Ord + use<> {
    let natural = |text: &str| -> Vec<(usize, Vec<u8>)> {
        let runs = text.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
        runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { 0 }, run.to_vec())).collect()
    };
    let (base, suffix) = rotation(name);
    let age = suffix.parse::<u16>().ok();
    (natural(base), suffix.is_empty(), Reverse(age), natural(name))
}

fn partition_folders(file: &str) -> impl Iterator<Item = (&str, &str)> {
    Path::new(file).parent().into_iter().flatten().filter_map(|folder| folder.to_str()?.split_once('='))
}

/// The `name=value` folders on the way to a file.
pub(crate) fn partitions(file: &str) -> Vec<(String, Value<'static>)> {
    let decode = |text| percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned();
    let value = |text| match text {
        "__HIVE_DEFAULT_PARTITION__" => Value::Null,
        _ => Value::Text(Cow::Owned(decode(text))),
    };
    partition_folders(file).map(|(name, text)| (decode(name), value(text))).collect()
}

/// What the pieces of one export have in common, if the file is named like such a piece:
/// `part-3.parquet`, `data_0.parquet`, or a name with the id of the job that wrote it.
pub(crate) fn export_of_piece(file: &str, is_parquet: bool) -> Option<String> {
    let path = Path::new(file);
    let name = path.file_name()?.to_str()?.to_lowercase();
    let is_id = |run: &&str| run.bytes().filter(u8::is_ascii_hexdigit).count() >= 32;
    let job = name.split(|c: char| !c.is_ascii_hexdigit() && c != '-').find(is_id).map(|run| {
        // The piece's number adjoins the id, and is told from it by being shorter than the id's first and last group.
        let groups: Vec<&str> = run.split('-').filter(|group| group.len() >= 8).collect();
        groups.concat()
    });
    let stem = name.split_once(".parq").or(name.split_once(".pq")).map_or(name.as_str(), |(stem, _)| stem);
    let words = stem
        .split(|c: char| !c.is_alphabetic())
        .filter(|word| !["of", "snappy", "zstd", "gz"].contains(word));
    let is_numbered = PIECES.contains(&words.collect::<String>().as_str()) && !holds_a_date(stem);
    let job = job.or((is_parquet && is_numbered).then(String::new))?;
    // Equal events never lie in two partitions by the event's date, so partitions by a date may safely count as exports.
    let sets_apart = |folder: &&str| match folder.split_once('=') {
        Some((key, value)) => {
            holds_a_date(value) || EXPORT_WORDS.iter().any(|word| key.to_lowercase().contains(word))
        }
        None => true,
    };
    let folders = path.parent().into_iter().flatten().filter_map(|folder| folder.to_str()).filter(sets_apart);
    Some(folders.chain([job.as_str()]).collect::<Vec<_>>().join("/"))
}

/// Whether digits in a name could be a date, or seconds since 1970. A piece's number begins with zeros.
fn holds_a_date(text: &str) -> bool {
    let digits: String = text.chars().filter(char::is_ascii_digit).collect();
    digits.len() >= 6 && !digits.starts_with("00")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_of_one_export_are_told_from_exports() {
        let id = "3f2b8c1e-5d4a-4b6f-9e7d-0a1b2c3d4e5f";
        let other = "7c9e6679-7425-40de-944b-e07fc1f90ae7";
        let together = |one: &str, two: &str| {
            export_of_piece(one, true).is_some_and(|export| Some(export) == export_of_piece(two, true))
        };
        assert!(together("t/part-0.parquet", "t/part-11.parquet"));
        assert!(together("t/region=a/data_0.parquet", "t/region=b/data_0.parquet"));
        assert!(together(&format!("part-00000-{id}-c000.parquet"), &format!("part-00001-{id}-c000.parquet")));
        assert!(!together(
            &format!("part-00000-{id}-c000.parquet"),
            &format!("part-00000-{other}-c000.parquet")
        ));
        assert!(!together("day59.parquet", "day61.parquet"));
        assert!(!together("data_2024-03-01.parquet", "data_2024-03-02.parquet"));
        assert!(!together("monday/part-0.parquet", "tuesday/part-0.parquet"));
        assert!(!together("dt=2024-03-01/part-0.parquet", "dt=2024-03-02/part-0.parquet"));
        assert!(!together("snapshot=1/part-0.parquet", "snapshot=2/part-0.parquet"));
    }

    #[test]
    fn rotated_logs_come_oldest_first() {
        let sorted = [
            "a.log.10.gz",
            "a.log.2.gz",
            "a.log.1",
            "a.log",
            "m-20240301.gz",
            "m-20240302",
            "m",
            "p-2",
            "p-10",
        ];
        let mut names = sorted;
        names.reverse();
        names.sort_by_key(|name| order(name));
        assert_eq!(names, sorted);
    }
}
