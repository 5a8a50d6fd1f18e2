//! A folder or a pattern as one table, with Hive partitions as columns.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use super::file_options::FileOptions;
use super::formats;
use super::table::{Flow, Row, Table, Value, Visit, listed};
use crate::error::{Error, Result};
use crate::progress::{Progress, Silent};

const DATA_EXTENSIONS: [&str; 11] =
    ["parquet", "parq", "pq", "csv", "tsv", "json", "jsonl", "ndjson", "xes", "gz", "zst"];

/// Opens a file, a folder, a pattern or `-` as named columns and rows.
pub(crate) fn open_table(
    path: &Path,
    options: &FileOptions,
    progress: &dyn Progress,
) -> Result<Box<dyn Table>> {
    let name = path.to_string_lossy();
    let files = if path.is_dir() {
        files_in(path, progress)?
    } else if !path.exists() && name.contains(['*', '?', '[']) {
        files_matching(&name, progress)?
    } else {
        return formats::open(path, options, progress);
    };
    if files.is_empty() {
        return Err(
            Error::data(format!("{name} holds no files to read")).with_fix("check the folder or pattern")
        );
    }
    Ok(Box::new(Folder::open(files, options, progress)?))
}

/// `_SUCCESS`, `_delta_log`, `.part-0.crc` and the like.
fn is_marker(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.starts_with('.') || (name.starts_with('_') && !name.contains('=')) || name.ends_with(".crc")
}

fn walk(folder: &Path, files: &mut Vec<PathBuf>) -> std::io::Result<()> {
    for entry in folder.read_dir()? {
        let entry = entry?;
        let path = entry.path();
        if is_marker(&path) {
            continue;
        }
        // A link to a folder is not followed: it may lead in a circle.
        if entry.file_type()?.is_dir() {
            walk(&path, files)?;
        } else if path.is_file() {
            files.push(path);
        }
    }
    Ok(())
}

fn files_in(folder: &Path, progress: &dyn Progress) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    walk(folder, &mut files).map_err(|cause| {
        Error::data(format!("cannot list {}", folder.display()))
            .because(cause)
            .with_fix("check its permissions")
    })?;
    files.sort();
    let (data, others): (Vec<_>, Vec<_>) = files.into_iter().partition(|file| {
        file.extension()
            .is_some_and(|own| DATA_EXTENSIONS.iter().any(|known| own.eq_ignore_ascii_case(known)))
    });
    if data.is_empty() {
        return Ok(others);
    }
    if !others.is_empty() {
        let names: Vec<String> = others.iter().map(|file| file.display().to_string()).collect();
        progress.note(&format!("Left out, as not named like data files: {}.", listed(&names)));
    }
    Ok(data)
}

fn files_matching(pattern: &str, progress: &dyn Progress) -> Result<Vec<PathBuf>> {
    let bad = |cause: String| Error::usage(format!("cannot use the pattern {pattern}")).because(cause);
    let mut files = Vec::new();
    for path in glob::glob(pattern).map_err(|cause| bad(cause.to_string()))? {
        match path.map_err(|cause| bad(cause.to_string()))? {
            path if is_marker(&path) => {}
            path if path.is_dir() => files.extend(files_in(&path, progress)?),
            path => files.push(path),
        }
    }
    Ok(files)
}

/// A sort key that puts `part-2` before `part-10`.
fn natural_order(path: &Path) -> Vec<(usize, Vec<u8>)> {
    let runs = path.as_os_str().as_encoded_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { 0 }, run.to_vec())).collect()
}

/// The `name=value` folders on the way to a file.
fn partitions(file: &Path) -> Vec<(String, Value<'static>)> {
    let folders = file.parent().into_iter().flatten().filter_map(|folder| folder.to_str()?.split_once('='));
    let decode = |text| percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned();
    let value = |text| match text {
        "__HIVE_DEFAULT_PARTITION__" => Value::Null,
        _ => Value::Text(Cow::Owned(decode(text))),
    };
    folders.map(|(name, text)| (decode(name), value(text))).collect()
}

/// Files are opened one at a time, since there may be thousands.
struct Folder {
    files: Vec<PathBuf>,
    options: FileOptions,
    columns: Vec<String>,
    format: String,
    may_group_with_points: bool,
}

impl Folder {
    fn open(mut files: Vec<PathBuf>, options: &FileOptions, progress: &dyn Progress) -> Result<Self> {
        files.sort_by_cached_key(|file| natural_order(file));
        files.dedup();
        let (mut columns, mut format, mut may_group_with_points) = (Vec::new(), None, false);
        for file in &files {
            let table = formats::open(file, options, progress)?;
            format.get_or_insert_with(|| table.describe());
            may_group_with_points |= table.may_group_with_points();
            for name in
                table.columns().iter().cloned().chain(partitions(file).into_iter().map(|(name, _)| name))
            {
                if position(&columns, &name).is_none() {
                    columns.push(name);
                }
            }
        }
        let format = format.unwrap_or_default();
        Ok(Self { files, options: options.clone(), columns, format, may_group_with_points })
    }

    /// Parquet files are the pieces of one table. Other files are exports, which may overlap.
    fn is_one_export(&self) -> bool {
        self.format == formats::PARQUET
    }

    fn scan_file(&self, file: &Path, columns: &[usize], visit: &mut Visit) -> Result<Flow> {
        let (table, partitions) = (formats::open(file, &self.options, &Silent)?, partitions(file));
        let names = || columns.iter().map(|&column| &self.columns[column]);
        let found: Vec<Option<usize>> = names().map(|name| position(table.columns(), name)).collect();
        let inside: Vec<usize> = found.iter().flatten().copied().collect();
        if inside.len() == columns.len() {
            return table.scan(&inside, visit);
        }
        let partition = |name: &String| partitions.iter().rfind(|(own, _)| own.eq_ignore_ascii_case(name));
        let outside: Vec<&Value> =
            names().map(|name| partition(name).map_or(&Value::Null, |(_, value)| value)).collect();
        table.scan(&inside, &mut |row| {
            let Ok(own) = row.values else { return visit(row) };
            let mut own = own.iter();
            let values: Vec<Value> = (found.iter().zip(&outside))
                .map(|(found, outside)| found.and_then(|_| own.next()).unwrap_or(outside).borrowed())
                .collect();
            visit(Row { place: row.place, values: Ok(&values) })
        })
    }
}

fn position(columns: &[String], name: &str) -> Option<usize> {
    columns.iter().position(|column| column.eq_ignore_ascii_case(name))
}

impl Table for Folder {
    fn describe(&self) -> String {
        format!(
            "{} {}, {}",
            self.files.len(),
            if self.files.len() == 1 { "file" } else { "files" },
            self.format
        )
    }

    fn columns(&self) -> &[String] {
        &self.columns
    }

    fn scan(&self, columns: &[usize], visit: &mut Visit) -> Result<Flow> {
        for file in &self.files {
            if self.scan_file(file, columns, visit)? == Flow::Stop {
                return Ok(Flow::Stop);
            }
        }
        Ok(Flow::Continue)
    }

    fn parts(&self) -> usize {
        if self.is_one_export() { 1 } else { self.files.len() }
    }

    fn scan_part(&self, part: usize, columns: &[usize], visit: &mut Visit) -> Result<Flow> {
        if self.is_one_export() {
            self.scan(columns, visit)
        } else {
            self.scan_file(&self.files[part], columns, visit)
        }
    }

    fn may_group_with_points(&self) -> bool {
        self.may_group_with_points
    }
}
