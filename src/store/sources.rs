//! Where the log's events came from, and how they were read.

use jiff::tz::TimeZone;
use portent_core::event::AttributeInfo;
use portent_read::{Attribute, Data, Origin, Recipe, location, zone_of};
use rusqlite::{Connection, OptionalExtension};

use super::id_set::IdSet;
use super::{Store, rows, texts};
use crate::error::{Error, Result};

/// A source, or one file of a source that is a folder or a pattern.
#[derive(Debug, Clone)]
pub(crate) struct SourceFile {
    pub(super) id: i64,
    /// The source as it was typed.
    pub name: String,
    /// The source's absolute path, and the file's.
    pub source: String,
    pub path: String,
    /// Whether the source was read into a store of schema 2, which kept its paths only as they were typed.
    pub is_old: bool,
}

impl SourceFile {
    /// What a message calls the file.
    pub fn label(&self) -> &str {
        if self.source == self.path { &self.name } else { &self.path }
    }
}

impl Store {
    /// Every source and file that the log's events came from, the earliest first.
    pub fn source_files(&self) -> Result<Vec<SourceFile>> {
        rows(
            &self.connection,
            "SELECT id, name, source, path, is_old FROM source_file ORDER BY id",
            [],
            |row| {
                let (id, name, source, path, is_old) = row.try_into()?;
                Ok(SourceFile { id, name, source, path, is_old })
            },
        )
    }

    /// How the log was read: as its first source was, and where that left a matter open, as the
    /// later ones were. `None` while the store is empty.
    pub fn reading_recipe(&self) -> Result<Option<Recipe>> {
        let select =
            "SELECT recipe FROM source_file WHERE recipe IS NOT NULL GROUP BY recipe ORDER BY min(id)";
        let recipes = texts(&self.connection, select, [])?.into_iter().map(parse_recipe);
        let recipe = recipes.collect::<Result<Vec<_>>>()?.into_iter().reduce(Recipe::completed_by);
        self.with_log(recipe.unwrap_or_default())
    }

    /// How to read this source: as it was last time, or else as the log was.
    pub fn recipe_for(&self, source: &Data) -> Result<Option<Recipe>> {
        if let Some(path) = source.path().filter(|&path| path != "-")
            && let Some(recipe) = own_recipe(&self.connection, &location(path))?
        {
            return self.with_log(recipe);
        }
        self.reading_recipe()
    }

    /// The zone of the log's local times: the one that it was given, or else UTC.
    pub fn zone(&self) -> Result<TimeZone> {
        Ok(zone_of(self.reading_recipe()?.as_ref()))
    }

    fn with_log(&self, recipe: Recipe) -> Result<Option<Recipe>> {
        let attribute =
            |AttributeInfo { name, kind, known_at_end, .. }| Attribute { name, kind, known_at_end };
        let attributes = self.attributes()?.into_iter().map(attribute);
        let recipe =
            recipe.with_templates(texts(&self.connection, "SELECT text FROM log_template ORDER BY id", [])?);
        let Some(log) = self.summary()? else { return Ok(None) };
        Ok(Some(recipe.of_counts(log.clock, log.now, log.sequences, log.types).with_attributes(attributes)))
    }
}

fn parse_recipe(json: String) -> Result<Recipe> {
    serde_json::from_str(&json).map_err(|cause| {
        Error::data("the store's record of how its log was read is damaged")
            .because(cause)
            .with_fix("restore the store from a copy, or ingest the log into a new one with ‹db›")
    })
}

/// How the source at this location was last read.
pub(super) fn own_recipe(connection: &Connection, location: &str) -> Result<Option<Recipe>> {
    let select = "SELECT recipe FROM source_file WHERE source = ?1 AND recipe IS NOT NULL";
    connection.query_row(select, [location], |row| row.get(0)).optional()?.map(parse_recipe).transpose()
}

/// Records a source with its files and templates. Returns for each part the row that its events belong to.
pub(super) fn register(
    connection: &Connection,
    name: &str,
    origin: &Origin,
    parts: usize,
) -> Result<Vec<i64>> {
    let mut insert = connection.prepare("INSERT OR IGNORE INTO log_template (text) VALUES (?1)")?;
    for template in &origin.templates {
        insert.execute([template])?;
    }
    let mut upsert = connection.prepare(
        "INSERT INTO source_file (name, source, path, recipe) VALUES (?1, ?2, ?3, ?4)
         ON CONFLICT DO UPDATE SET name = ?1, recipe = ifnull(?4, recipe) RETURNING id",
    )?;
    let mut record = |path: &str, recipe: Option<String>| {
        upsert.query_row((name, &origin.location, path, recipe), |row| row.get::<_, i64>(0))
    };
    let recipe = origin.recipe.as_ref().map(serde_json::to_string).transpose();
    let recipe =
        recipe.map_err(|cause| Error::data("cannot record how the source was read").because(cause))?;
    let mut rows = vec![record(&origin.location, recipe)?; parts];
    for (row, files) in rows.iter_mut().zip(&origin.parts) {
        for file in files {
            let id = record(file, None)?;
            if files.len() == 1 {
                *row = id;
            }
        }
    }
    Ok(rows)
}

/// Adds the events that a file brought to a set. Some of them may have been forgotten since.
pub(super) fn add_events_of(connection: &Connection, file: i64, events: &mut IdSet) -> Result<()> {
    let mut select =
        connection.prepare_cached("SELECT first_event, last_event FROM source_event WHERE file_id = ?1")?;
    for range in select.query_map([file], |row| Ok(row.get::<_, i64>(0)?..=row.get(1)?))? {
        events.extend(range?);
    }
    Ok(())
}

/// The events that any of these files brought.
pub(super) fn events_of(connection: &Connection, files: &[SourceFile]) -> Result<IdSet> {
    let mut events = IdSet::default();
    for file in files {
        add_events_of(connection, file.id, &mut events)?;
    }
    Ok(events)
}

pub(super) fn set_events_of(connection: &Connection, file: i64, events: &IdSet) -> Result<()> {
    connection.execute("DELETE FROM source_event WHERE file_id = ?1", [file])?;
    let mut insert = connection.prepare_cached("INSERT INTO source_event VALUES (?1, ?2, ?3)")?;
    for range in events.ranges() {
        insert.execute((file, range.start(), range.end()))?;
    }
    Ok(())
}
