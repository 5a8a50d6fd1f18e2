//! The log's attributes: their list, their columns, and the view that shows them.

use portent_core::event::{AttributeInfo, AttributeKind as Kind};
use portent_read::{Attribute, identifier};
use rusqlite::Connection;

use super::id_set::IdSet;
use super::{Store, rows, texts};
use crate::error::Result;
use crate::progress::Progress;

/// What an attribute's values belong to.
#[derive(Debug, Clone, Copy)]
pub(super) enum Owner<'a> {
    Events,
    /// The sequences own the values, which come from the table at this location.
    Sequences(&'a str),
}

impl Store {
    pub fn attributes(&self) -> Result<Vec<AttributeInfo>> {
        list(&self.connection)
    }

    /// The absolute paths of the tables that gave sequences their attributes.
    pub fn sequence_sources(&self) -> Result<Vec<String>> {
        let select = "SELECT DISTINCT sequence_source FROM log_attribute WHERE sequence_source IS NOT NULL";
        texts(&self.connection, select, [])
    }
}

pub(super) fn list(connection: &Connection) -> Result<Vec<AttributeInfo>> {
    let select = "SELECT id, name, kind, of_events, sequence_source IS NOT NULL, known_at_end,
             rewritten >= 10 AND 5 * rewritten >= continued
         FROM log_attribute ORDER BY id";
    rows(connection, select, [], |row| {
        let kind: String = row.get(2)?;
        Ok(AttributeInfo {
            id: row.get(0)?,
            name: row.get(1)?,
            kind: Kind::ALL.into_iter().find(|own| own.name() == kind).unwrap_or(Kind::Text),
            of_events: row.get(3)?,
            of_sequences: row.get(4)?,
            known_at_end: row.get(5)?,
            is_rewritten: row.get(6)?,
        })
    })
}

/// The name of an attribute's column.
pub(super) fn column(attribute: &AttributeInfo) -> String {
    format!("a{}", attribute.id)
}

/// The tables that hold an attribute's values.
fn tables(attribute: &AttributeInfo) -> impl Iterator<Item = &'static str> + use<> {
    [("log_event", attribute.of_events), ("log_sequence", attribute.of_sequences)]
        .into_iter()
        .filter_map(|(table, has_values)| has_values.then_some(table))
}

/// An event's value as it is stored, in a query of `log_event` and `log_sequence`.
pub(super) fn stored_value(attribute: &AttributeInfo) -> String {
    let in_table = |table| {
        match format!("{table}.{}", column(attribute)) {
        own if table == "log_event" => own,
        shared => format!(
            "ifnull((SELECT value FROM attribute_change AS later
                     WHERE later.sequence_id = log_event.sequence_id AND attribute_id = {} AND changed_at <= log_event.time
                     ORDER BY changed_at DESC LIMIT 1), {shared})",
            attribute.id
        ),
    }
    };
    let columns: Vec<String> = tables(attribute).map(in_table).collect();
    match &columns[..] {
        [only] => only.clone(),
        [own, shared] => format!("ifnull({own}, {shared})"),
        _ => "NULL".to_owned(),
    }
}

/// A stored value as a person reads it.
fn shown(kind: Kind, value: &str) -> String {
    let is_code = format!("typeof({value}) = 'integer'");
    match kind {
        Kind::Category => format!("iif({is_code}, (SELECT name FROM log_category WHERE log_category.id = {value}), {value})"),
        Kind::Time => format!(
            "iif({is_code} AND (SELECT clock FROM log) = 'calendar',
                 strftime('%Y-%m-%dT%H:%M:%S', ({value} - ({value} % 1000000 + 1000000) % 1000000) / 1000000, 'unixepoch')
                 || printf('.%06dZ', ({value} % 1000000 + 1000000) % 1000000), {value})"
        ),
        _ => value.to_owned(),
    }
}

/// Makes sure that the store has these attributes, with a column for each.
pub(super) fn register(
    connection: &Connection,
    attributes: &[Attribute],
    owner: Owner,
    progress: &dyn Progress,
) -> Result<Vec<AttributeInfo>> {
    let before = list(connection)?;
    let (table, sequence_source) = match owner {
        Owner::Events => ("log_event", None),
        Owner::Sequences(location) => ("log_sequence", Some(location)),
    };
    let columns = texts(connection, "SELECT name FROM pragma_table_info(?1)", [table])?;
    // A column outlives an attribute that was forgotten, and is used again.
    let mut free_ids = (1..).filter(|id| before.iter().all(|known| known.id != *id));
    let mut upsert = connection.prepare(
        "INSERT INTO log_attribute (id, name, kind, of_events, sequence_source, known_at_end)
         VALUES (?1, ?2, ?3, ?4 IS NULL, ?4, ?5)
         ON CONFLICT DO UPDATE SET kind = ?3, of_events = of_events OR ?4 IS NULL,
             sequence_source = ifnull(?4, sequence_source), known_at_end = known_at_end OR ?5",
    )?;
    let mut ids = Vec::new();
    for Attribute { name, kind, known_at_end } in attributes {
        let known = before.iter().find(|known| known.name.eq_ignore_ascii_case(name));
        if let Some(known) = known.filter(|known| known.kind != *kind) {
            store_as_text(connection, known)?;
            progress.warn(format!(
                "The attribute {name:?} changes from {} to {}. A model takes the values of other sources as missing \
                 until those are ingested again.",
                known.kind.name(),
                kind.name()
            ));
        }
        let id = known.map(|known| known.id).or_else(|| free_ids.next()).unwrap_or_default();
        upsert.execute((id, name, kind.name(), sequence_source, known_at_end))?;
        if !columns.contains(&format!("a{id}")) {
            connection.execute_batch(&format!("ALTER TABLE {table} ADD COLUMN a{id}"))?;
        }
        ids.push(id);
    }
    let after = list(connection)?;
    if after != before {
        make_view(connection, &after)?;
    }
    Ok(ids.iter().filter_map(|id| after.iter().find(|attribute| attribute.id == *id).cloned()).collect())
}

/// Text means the same under every kind, which a stored number does not.
fn store_as_text(connection: &Connection, attribute: &AttributeInfo) -> Result<()> {
    let column = column(attribute);
    for table in tables(attribute) {
        let text = shown(attribute.kind, &format!("{table}.{column}"));
        connection.execute_batch(&format!(
            "UPDATE {table} SET {column} = CAST({text} AS TEXT) WHERE {column} IS NOT NULL"
        ))?;
    }
    connection.execute("DELETE FROM attribute_change WHERE attribute_id = ?1", [attribute.id])?;
    revise(connection, std::slice::from_ref(attribute))
}

/// Records that events which were stored before have other values now.
pub(super) fn revise(connection: &Connection, attributes: &[AttributeInfo]) -> Result<()> {
    let mut update =
        connection.prepare_cached("UPDATE log_attribute SET revision = revision + 1 WHERE id = ?1")?;
    for attribute in attributes {
        update.execute([attribute.id])?;
    }
    connection.execute("UPDATE log SET value_revision = value_revision + 1", [])?;
    Ok(())
}

/// Makes the view of the events with their attributes anew.
pub(super) fn refresh_view(connection: &Connection) -> Result<()> {
    make_view(connection, &list(connection)?)
}

fn make_view(connection: &Connection, attributes: &[AttributeInfo]) -> Result<()> {
    let mut columns = vec![
        "log_sequence.name AS sequence".to_owned(),
        format!("{} AS time", shown(Kind::Time, "log_event.time")),
        "log_type.name AS type".to_owned(),
    ];
    for attribute in attributes {
        let name = identifier(&attribute.name);
        columns.push(format!("{} AS {name}", shown(attribute.kind, &stored_value(attribute))));
    }
    Ok(connection.execute_batch(&format!(
        "DROP VIEW event_details;
         CREATE VIEW event_details AS SELECT {} FROM log_event
         JOIN log_sequence ON log_sequence.id = sequence_id JOIN log_type ON log_type.id = type_id",
        columns.join(",\n")
    ))?)
}

/// Takes away the values that the table at this location gave to sequences. Returns their attributes' names.
pub(super) fn withdraw(connection: &Connection, location: &str) -> Result<Vec<String>> {
    let update = "UPDATE log_attribute SET sequence_source = NULL, revision = revision + 1 WHERE sequence_source = ?1 RETURNING id, name";
    let withdrawn = rows(connection, update, [location], |row| <(u32, String)>::try_from(row))?;
    let (ids, names): (Vec<_>, Vec<_>) = withdrawn.into_iter().unzip();
    if !ids.is_empty() {
        let clear: Vec<String> = ids.iter().map(|id| format!("a{id} = NULL")).collect();
        connection.execute_batch(&format!("UPDATE log_sequence SET {}", clear.join(", ")))?;
        for id in &ids {
            connection.execute("DELETE FROM attribute_change WHERE attribute_id = ?1", [id])?;
        }
    }
    Ok(names)
}

/// Deletes the attributes that have no values left, and the labels that no value has.
pub(super) fn delete_unused(connection: &Connection) -> Result<()> {
    let attributes = list(connection)?;
    let mut filled = IdSet::default();
    let mut labels = IdSet::default();
    for table in ["log_event", "log_sequence"] {
        let own: Vec<&AttributeInfo> =
            attributes.iter().filter(|own| tables(own).any(|own| own == table)).collect();
        if own.is_empty() {
            continue;
        }
        let columns: Vec<String> = own.iter().map(|attribute| column(attribute)).collect();
        let mut select = connection.prepare(&format!("SELECT {} FROM {table}", columns.join(", ")))?;
        let mut rows = select.query([])?;
        while let Some(row) = rows.next()? {
            for (index, attribute) in own.iter().enumerate() {
                let value = row.get_ref(index)?;
                if value != rusqlite::types::ValueRef::Null {
                    filled.insert(attribute.id.into());
                }
                if attribute.kind == Kind::Category {
                    labels.extend(value.as_i64().ok());
                }
            }
        }
    }
    for attribute in attributes.iter().filter(|attribute| !filled.holds(attribute.id.into())) {
        connection.execute("DELETE FROM log_attribute WHERE id = ?1", [attribute.id])?;
    }
    let changed = "SELECT value FROM attribute_change JOIN log_attribute ON id = attribute_id
                   WHERE kind = 'category' AND typeof(value) = 'integer'";
    labels.extend(rows(connection, changed, [], |row| row.get::<_, i64>(0))?);
    let mut delete = connection.prepare("DELETE FROM log_category WHERE id > ?1 AND id < ?2")?;
    let mut last_used = 0;
    for range in labels.ranges().chain([i64::MAX..=i64::MAX]) {
        delete.execute((last_used, range.start()))?;
        last_used = *range.end();
    }
    refresh_view(connection)
}
