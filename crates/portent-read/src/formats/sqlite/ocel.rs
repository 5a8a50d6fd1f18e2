//! OCEL as SQLite: version 2 as its standard has it, and version 1 as pm4py writes it.

use portent_core::error::Result;
use rusqlite::{Connection, Row};

use super::{identifier, texts};
use crate::formats::ocel::{ACTIVITY, OBJECT, ObjectType, TIME, choose_type};
use crate::options::FileOptions;
use crate::table::{About, damaged};

/// SQLite joins at most 500 selects into one, so more are nested.
const SELECTS_IN_UNION: usize = 400;

/// Queries of a version's tables, in common terms.
struct Schema {
    name: &'static str,
    /// `ocel:eid`, `ocel:position`, the time, the activity and the attributes.
    events: String,
    attributes: Vec<String>,
    /// `event`, `object` and its `kind`.
    links: &'static str,
}

/// Describes the OCEL log in a database, if its tables are those of one, and gives its events as one query.
pub(super) fn find(
    file: &str,
    connection: &Connection,
    tables: &[String],
    options: &FileOptions,
) -> Result<Option<(About, String)>> {
    let unreadable = |cause| damaged(file, cause);
    let has = |names: &[&str]| names.iter().all(|name| contains(tables, name));
    let schema = if has(&["event", "object", "event_object", "event_map_type"]) {
        second(connection)
    } else if has(&["events", "relations"])
        && columns(connection, "relations").map_err(unreadable)?.contains(&OBJECT.into())
    {
        first(connection)
    } else {
        return Ok(None);
    };
    let Schema { name, events, attributes, links } = schema.map_err(unreadable)?;
    let types = object_types(connection, links).map_err(unreadable)?;
    let total = connection.query_row(&format!("SELECT count(*) FROM ({events})"), [], |row| count(row, 0));
    let (kind, about) = choose_type(file, types, total.map_err(unreadable)?, options)?;
    let attributes: String = attributes.iter().map(|name| format!(", e.{}", identifier(name))).collect();
    let select = format!(
        "WITH links AS MATERIALIZED (SELECT DISTINCT event, object FROM ({links}) WHERE CAST(kind AS TEXT) = '{}')
         SELECT links.object AS \"{OBJECT}\", e.\"{TIME}\", e.\"{ACTIVITY}\"{attributes}
         FROM ({events}) AS e JOIN links ON links.event = e.\"ocel:eid\" ORDER BY e.\"ocel:position\", links.object",
        kind.replace('\'', "''")
    );
    Ok(Some((About { format: name.to_owned(), ..about }, select)))
}

fn object_types(connection: &Connection, links: &str) -> rusqlite::Result<Vec<ObjectType>> {
    let select = format!(
        "SELECT CAST(kind AS TEXT), count(DISTINCT event), count(DISTINCT object) FROM ({links}) WHERE kind NOT NULL GROUP BY 1"
    );
    let read =
        |row: &Row| Ok(ObjectType { name: row.get(0)?, events: count(row, 1)?, objects: count(row, 2)? });
    connection.prepare(&select)?.query_map([], read)?.collect()
}

fn first(connection: &Connection) -> rusqlite::Result<Schema> {
    let mut attributes = columns(connection, "events")?;
    attributes.retain(|name| !name.starts_with("ocel:"));
    Ok(Schema {
        name: "OCEL 1, SQLite",
        events: "SELECT rowid AS \"ocel:position\", * FROM events".to_owned(),
        attributes,
        links: r#"SELECT "ocel:eid" AS event, "ocel:oid" AS object, "ocel:type" AS kind FROM relations"#,
    })
}

/// In version 2 each activity has a table of its own, with its times and attributes.
fn second(connection: &Connection) -> rusqlite::Result<Schema> {
    let mut tables = Vec::new();
    let mut attributes: Vec<String> = Vec::new();
    for table in texts(connection, "SELECT DISTINCT 'event_' || ocel_type_map FROM event_map_type", [])? {
        let own = columns(connection, &table)?;
        for name in own.iter().filter(|name| !name.starts_with("ocel_") && !name.starts_with("ocel:")) {
            if !contains(&attributes, name) {
                attributes.push(name.clone());
            }
        }
        tables.push((table, own));
    }
    let select = |(table, own): &(String, Vec<String>)| {
        let column = |name: &String| {
            let value = if contains(own, name) { identifier(name) } else { "NULL".into() };
            format!(", {value} AS {}", identifier(name))
        };
        let columns: String = attributes.iter().map(column).collect();
        format!("SELECT ocel_id, ocel_time{columns} FROM {}", identifier(table))
    };
    let union = |tables: &[_]| {
        format!("SELECT * FROM ({})", tables.iter().map(select).collect::<Vec<_>>().join(" UNION ALL "))
    };
    let details = tables.chunks(SELECTS_IN_UNION).map(union).collect::<Vec<_>>().join(" UNION ALL ");
    // An event with no details comes out with no time, and is then a bad row.
    let events = format!(
        "SELECT event.rowid AS \"ocel:position\", event.ocel_id AS \"ocel:eid\", event.ocel_type AS \"{ACTIVITY}\",
         details.ocel_time AS \"{TIME}\", details.* FROM event LEFT JOIN ({details}) AS details USING (ocel_id)"
    );
    let links = "SELECT ocel_event_id AS event, ocel_object_id AS object, ocel_type AS kind
        FROM event_object JOIN object ON ocel_id = ocel_object_id";
    Ok(Schema { name: "OCEL 2, SQLite", events, attributes, links })
}

fn columns(connection: &Connection, table: &str) -> rusqlite::Result<Vec<String>> {
    texts(connection, "SELECT name FROM pragma_table_info(?1)", [table])
}

fn count(row: &Row, column: usize) -> rusqlite::Result<u64> {
    row.get(column).map(i64::unsigned_abs)
}

/// In SQL, letter case does not tell names apart.
fn contains(names: &[String], name: &str) -> bool {
    names.iter().any(|own| own.eq_ignore_ascii_case(name))
}
