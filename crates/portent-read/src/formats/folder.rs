//! A folder, a pattern or an archive as one table, with Hive partitions as columns.

use std::collections::hash_map::Entry;
use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};
use portent_core::error::{Error, Result, message};
use portent_core::progress::{Progress, Silent};
use walkdir::{DirEntry, WalkDir};

use crate::detect::columns::choose_table;
use crate::files::archive;
use crate::files::input::Input;
use crate::files::names::{self, data_files, is_marker, partitions};
use crate::formats;
use crate::location::Data;
use crate::options::FileOptions;
use crate::recipe::FileRecipe;
use crate::table::{About, RawTable, Row, Scan, Value, Visit, listed, quoted};

/// This many files stay open between scans. Others are opened again each time, since there may be thousands.
const KEPT_OPEN: usize = 64;

/// Opens the rows of a source as they are, with no column given a role.
pub fn open_table(data: &Data, options: &FileOptions, progress: &dyn Progress) -> Result<Box<dyn RawTable>> {
    let path = match data {
        Data::Path(path) => path,
        Data::Table(table) => {
            formats::refuse_choices(options, table.name())?;
            formats::refuse_misfits(options, None, table.name())?;
            return Ok(Box::new(table.clone()));
        }
    };
    let name = path.to_string_lossy();
    let mut paths = if path.is_dir() {
        files_in(path, progress)?
    } else if !path.exists() && name.contains(['*', '?', '[']) {
        files_matching(&name, progress)?
    } else {
        let input = Input::open(path)?;
        let open = if formats::is_archive(&input)? { open_archive } else { formats::open };
        return open(input, options, progress);
    };
    paths.sort();
    paths.dedup();
    let mut files = Vec::new();
    for path in paths {
        unpack(Input::open(&path)?, &mut files, progress)?;
    }
    Ok(Box::new(Folder::open(&name, files, options, progress)?))
}

/// Adds the file itself, or the data files of an archive.
fn unpack(input: Input, files: &mut Vec<Input>, progress: &dyn Progress) -> Result<()> {
    if !formats::is_archive(&input)? {
        files.push(input);
        return Ok(());
    }
    let members = data_files(archive::members(&input)?, |member| member.name.clone(), progress);
    members.into_iter().try_for_each(|member| unpack(member, files, progress))
}

/// An archive often holds several tables, as a database does. Files with much the same columns are one.
fn open_archive(archive: Input, options: &FileOptions, progress: &dyn Progress) -> Result<Box<dyn RawTable>> {
    let name = &archive.name;
    let inner_name = |member: &Input| member.name[name.len() + 1..].to_owned();
    let members = archive::members(&archive)?;
    let pattern = options.table.as_deref().and_then(|asked| glob::Pattern::new(asked).ok());
    let is_asked = |member: &Input| {
        let path = PathBuf::from(inner_name(member));
        let mut names = [Some(path.as_os_str()), path.file_name(), path.file_stem()].into_iter().flatten();
        names.any(|name| pattern.as_ref().is_some_and(|pattern| pattern.matches(&name.to_string_lossy())))
    };
    let asked: Vec<Input> = members.iter().filter(|member| is_asked(member)).cloned().collect();
    let mut options = options.clone();
    let members = if asked.is_empty() {
        data_files(members, inner_name, progress)
    } else {
        options.table = None;
        asked
    };
    let mut files = Vec::new();
    members.into_iter().try_for_each(|member| unpack(member, &mut files, progress))?;
    if files.len() <= 1 {
        return Ok(Box::new(Folder::open(name, files, &options, progress)?));
    }
    let list = listed(&files.iter().map(inner_name).collect::<Vec<_>>());
    let fix = message!("give ‹table› a name or a pattern of its files: {list}", list);
    let mut groups: Vec<(Vec<String>, Vec<Input>)> = Vec::new();
    for file in files {
        let table = formats::open(file.clone(), &options, &Silent)
            .map_err(|error| if options.table.is_some() { error.with_fix(&fix) } else { error })?;
        match groups.iter_mut().find(|(columns, _)| are_alike(columns, table.columns())) {
            Some((_, group)) => group.push(file),
            None => groups.push((table.columns().to_vec(), vec![file])),
        }
    }
    let names: Vec<String> = groups.iter().map(|(_, group)| inner_name(&group[0])).collect();
    let stems: Vec<String> = names.iter().map(|name| without_extension(name, &names)).collect();
    let open = |stem: &str, progress| {
        let index = stems.iter().position(|own| own == stem).unwrap_or_default();
        Folder::open(name, groups[index].1.clone(), &options, progress)
    };
    if let [only] = &stems[..] {
        return Ok(Box::new(open(only, progress)?));
    }
    let folder = choose_table(name, &stems, None, Some(&fix), |stem| open(stem, &Silent))?;
    let table = quoted(&inner_name(&folder.files[0]));
    progress.note(message!(
        "{name} holds several tables, and {table} is read. To change that, {fix}.",
        name,
        table,
        fix
    ));
    Ok(Box::new(Folder::open(name, folder.files, &options, progress)?))
}

/// The table name of an archive's member: its name without the extension, unless another member shares that.
fn without_extension(name: &str, names: &[String]) -> String {
    let stem = |name| Path::new(name).file_prefix().unwrap_or_default().to_string_lossy();
    let is_unique = names.iter().filter(|other| stem(other.as_str()) == stem(name)).count() == 1;
    if is_unique { stem(name).into_owned() } else { name.to_owned() }
}

fn are_alike(one: &[String], other: &[String]) -> bool {
    let shared = one.iter().filter(|name| other.iter().any(|own| own.eq_ignore_ascii_case(name))).count();
    shared == one.len().max(other.len()) || (shared >= 3 && 4 * shared >= 3 * one.len().min(other.len()))
}

/// A link to a folder is not followed, since it may lead in a circle or to the same files again.
fn files_in(folder: &Path, progress: &dyn Progress) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    let is_data = |entry: &DirEntry| entry.depth() == 0 || !is_marker(entry.path());
    for entry in WalkDir::new(folder).into_iter().filter_entry(is_data) {
        let entry = entry.map_err(|cause| {
            Error::data(format!("cannot list {}", folder.display()))
                .because(cause)
                .with_fix("check its permissions")
        })?;
        files.extend(entry.path().is_file().then(|| entry.into_path()));
    }
    files.sort();
    Ok(data_files(files, |file| file.display().to_string(), progress))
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

fn first_line(file: &Input) -> Result<Vec<u8>> {
    Ok(file.head(1024)?.split(|byte| *byte == b'\n').next().unwrap_or_default().to_vec())
}

#[derive(Default)]
struct Folder {
    files: Vec<Input>,
    /// The first [`KEPT_OPEN`] files, which stay open.
    tables: Vec<Box<dyn RawTable>>,
    /// The files of each export. Exports may overlap, while equal events within one are true repeats.
    exports: Vec<Vec<usize>>,
    options: FileOptions,
    columns: Vec<String>,
    /// Each column's position, by its name in lower case.
    positions: HashMap<String, usize>,
    /// What the files have in common, without their notes.
    about: About,
}

impl Folder {
    fn open(
        name: &str,
        mut files: Vec<Input>,
        options: &FileOptions,
        progress: &dyn Progress,
    ) -> Result<Self> {
        // A log is empty for a while after it is rotated.
        let is_empty = |file: &Input| file.head(1).is_ok_and(|head| head.is_empty());
        files.retain(|file| !(names::rotated_log(&file.name).is_some() && is_empty(file)));
        if files.is_empty() {
            return Err(
                Error::data(format!("{name} holds no files to read")).with_fix("check the folder or pattern")
            );
        }
        files.sort_by_cached_key(|file| names::order(&file.name));
        let mut folder = Self { options: options.clone(), ..Self::default() };
        let mut exports: HashMap<String, usize> = HashMap::default();
        let mut first_lines = HashSet::default();
        for (index, file) in files.iter().enumerate() {
            let table = formats::open(file.clone(), &folder.options, progress)?;
            let about = table.about();
            let next = folder.exports.len();
            let is_log = |log: &&str| log.ends_with(".log") || about.recipe.header.is_some();
            let export = match names::rotated_log(&file.name).filter(is_log) {
                // A copy of a log begins as the log does, and overlaps it.
                Some(log) => first_lines.insert(first_line(file)?).then(|| log.to_owned()),
                None => names::export_of_piece(&file.name, about.is_parquet),
            };
            match export.map_or(next, |export| *exports.entry(export).or_insert(next)) {
                export if export == next => folder.exports.push(vec![index]),
                export => folder.exports[export].push(index),
            }
            folder.add(&file.name, table);
        }
        Ok(Self { files, ..folder })
    }

    fn add(&mut self, file: &str, table: Box<dyn RawTable>) {
        let partitions = partitions(file);
        for name in table.columns().iter().chain(partitions.iter().map(|(name, _)| name)) {
            if let Entry::Vacant(position) = self.positions.entry(name.to_ascii_lowercase()) {
                position.insert(self.columns.len());
                self.columns.push(name.clone());
            }
        }
        let about = table.about();
        self.about.may_group_with_points |= about.may_group_with_points;
        if self.tables.is_empty() {
            // The later files are read as the first was.
            self.options.usual =
                FileRecipe { pattern: self.options.usual.pattern.take(), ..about.recipe.clone() };
            self.about = About { notes: Vec::new(), ..about };
        } else if about.roles.kind.len() > self.about.roles.kind.len().max(1) {
            // The lifecycle may vary in one XES file and not in another, but all must make their types alike.
            self.about.roles = about.roles;
        }
        if self.tables.len() < KEPT_OPEN {
            self.tables.push(table);
        }
    }

    fn scan_file(&self, index: usize, columns: &[usize], visit: &mut Visit) -> Scan {
        let file = &self.files[index];
        let table = match self.tables.get(index) {
            Some(table) => table,
            None => &formats::open(file.clone(), &self.options, &Silent)?,
        };
        let mut own_columns = vec![None; self.columns.len()];
        for (own, name) in table.columns().iter().enumerate().rev() {
            if let Some(&column) = self.positions.get(&name.to_ascii_lowercase()) {
                own_columns[column] = Some(own);
            }
        }
        let found: Vec<Option<usize>> = columns.iter().map(|&column| own_columns[column]).collect();
        let inside: Vec<usize> = found.iter().flatten().copied().collect();
        if inside.len() == columns.len() {
            return table.scan(&inside, visit);
        }
        let partitions = partitions(&file.name);
        let partition = |&column: &usize| {
            let partition =
                partitions.iter().rfind(|(name, _)| name.eq_ignore_ascii_case(&self.columns[column]));
            partition.map_or(&Value::Null, |(_, value)| value)
        };
        let outside: Vec<&Value> = columns.iter().map(partition).collect();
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

impl RawTable for Folder {
    fn about(&self) -> About {
        let exports = match (self.files.len(), self.exports.len()) {
            (1, _) => "file".to_owned(),
            (_, 1) => "files of one export".to_owned(),
            (_, count) => format!("files of {count} exports that may overlap"),
        };
        let mut about = self.about.clone();
        about.format = format!("{} {exports}, {}", self.files.len(), about.format);
        for note in self.tables.iter().flat_map(|table| table.about().notes) {
            if !about.notes.contains(&note) {
                about.notes.push(note);
            }
        }
        about
    }

    fn columns(&self) -> &[String] {
        &self.columns
    }

    fn parts(&self) -> usize {
        self.exports.len()
    }

    fn scan_part(&self, part: usize, columns: &[usize], visit: &mut Visit) -> Scan {
        self.exports[part].iter().try_for_each(|&file| self.scan_file(file, columns, visit))
    }
}
