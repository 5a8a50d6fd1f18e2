//! Keeps `-o` away from sources and stores.

use std::path::{Path, PathBuf};

use clap::ArgMatches;
use portent_read::{Signature, may_name};

use super::Context;
use crate::error::{Error, Result};
use crate::sql::Attachment;
use crate::store::{SourceFile, Store};

/// Refuses, before any work is done, an output file that would destroy an input or cannot be made.
pub(super) fn check_output(context: &Context, matches: &ArgMatches) -> Result<()> {
    let Some(output) = context.output() else { return Ok(()) };
    let db = &context.flags.db;
    let refuse = |what: &str| {
        Err(Error::usage(format!("-o {} {what}", output.display())).with_fix("give -o another file's name"))
    };
    let Some(target) = resolve(output) else { return refuse("is in a folder that does not exist") };
    let is_store = |store: &Path| {
        ["", "-wal", "-shm", "-journal"].iter().any(|suffix| {
            let mut name = store.as_os_str().to_owned();
            name.push(suffix);
            target == name
        })
    };
    if resolve(db).is_some_and(|store| is_store(&store)) {
        return refuse("would overwrite the store");
    }
    if !target.is_file() {
        return Ok(());
    }
    // No output format is a database, so a database cannot be an earlier result that is safe to replace.
    if matches!(Signature::of_file(&target), Some(Signature::Sqlite | Signature::Duckdb)) {
        return refuse("would overwrite a database");
    }
    // If the store cannot be read, the verb itself reports that later.
    let sources = |store: Store| Ok((store.source_files()?, store.sequence_sources()?));
    let (ingested, tables) = Store::open(db).and_then(sources).unwrap_or_default();
    if arguments(matches).iter().any(|source| reaches(source, &target))
        || tables.iter().any(|table| target == Path::new(table))
        || ingested.iter().any(|file| was_read(file, db, &target))
    {
        return refuse("would overwrite a source");
    }
    Ok(())
}

/// The path without links or dots. The file need not exist, but its folder must.
fn resolve(path: &Path) -> Option<PathBuf> {
    path.canonicalize().ok().or_else(|| {
        let path = std::path::absolute(path).ok()?;
        Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
    })
}

/// Every path given to the verb but that of `-o`. Going by their type means no flag is forgotten.
fn arguments(matches: &ArgMatches) -> Vec<PathBuf> {
    let mut paths = Vec::new();
    for verb in std::iter::successors(Some(matches), |matches| Some(matches.subcommand()?.1)) {
        for id in verb.ids().filter(|id| *id != "output") {
            paths.extend(
                verb.try_get_many::<PathBuf>(id.as_str()).ok().flatten().into_iter().flatten().cloned(),
            );
        }
        let attached = verb.try_get_many::<String>("attach").ok().flatten().into_iter().flatten();
        paths.extend(attached.filter_map(|text| Some(Attachment::parse(text).ok()?.file)));
    }
    paths
}

/// Whether a source stands for `target`: as a file, its folder or a pattern.
fn reaches(source: &Path, target: &Path) -> bool {
    let holds = |path: &Path| path.canonicalize().is_ok_and(|path| target.starts_with(path));
    let matches = || glob::glob(&source.to_string_lossy()).into_iter().flatten().flatten();
    holds(source) || matches().any(|path| holds(&path))
}

/// Whether `target` is a file that the store at `db` took events from.
fn was_read(file: &SourceFile, db: &Path, target: &Path) -> bool {
    let typed = Path::new(&file.name);
    let beside_store = db.with_file_name(typed);
    if file.is_old {
        // The working folder of that ingest is unknown, so any path that could be the file is protected.
        return may_name(typed, target) || reaches(typed, target) || reaches(&beside_store, target);
    }
    // A source that is gone may have moved together with the store.
    let path = Path::new(&file.path);
    let has_moved = || path.file_name() == target.file_name() && reaches(&beside_store, target);
    file.path == target.to_string_lossy() || (!path.exists() && has_moved())
}
