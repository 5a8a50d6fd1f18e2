//! OCEL as SQLite: version 2 as its standard has it, and version 1 as pm4py writes it.

use portent_core::error::Result;
use rusqlite::Connection;

use super::identifier;
use crate::formats::ocel::{ACTIVITY, Choice, OBJECT, ObjectType, TIME};
use crate::options::FileOptions;
use crate::table::{About, damaged};

/// SQLite joins at most 500 selects into one, so more are nested.
const SELECTS_IN_UNION: usize = 400;

/// A database's events as one query.
pub(super) struct Ocel {
    pub about: About,
    pub select: String,
}

/// Queries of a version's tables, in common terms.
struct Schema {
    name: &'static str,
    /// `ocel:eid`, `ocel:position`, the time, the activity and the attributes.
    events: String,
    attributes: Vec<String>,
    /// `event`, `object` and its `kind`.
    links: &'static str,
}

impl Ocel {
    /// Finds the OCEL log in a database, if its tables are those of one.
    pub fn find(
        file: &str,
        connection: &Connection,
        tables: &[String],
        options: &FileOptions,
    ) -> Result<Option<Self>> {
        let unreadable = |cause| damaged(file, cause);
        let has =
            |names: &[&str]| names.iter().all(|name| tables.iter().any(|own| own.eq_ignore_ascii_case(name)));
        let schema = if has(&["event", "object", "event_object", "event_map_type"]) {
            second(connection).map_err(unreadable)?
        } else if has(&["events", "relations"])
            && columns(connection, "relations").map_err(unreadable)?.contains(&OBJECT.into())
        {
            first(connection).map_err(unreadable)?
        } else {
            return Ok(None);
        };
        let Schema { name, events, attributes, links } = schema;
        let count = || -> rusqlite::Result<(Vec<ObjectType>, i64)> {
            let mut select = connection.prepare(&format!(
                "SELECT CAST(kind AS TEXT), count(DISTINCT event), count(DISTINCT object) FROM ({links}) WHERE kind NOT NULL GROUP BY 1"
            ))?;
            let types = select.query_map([], |row| {
                Ok(ObjectType {
                    name: row.get(0)?,
                    events: row.get::<_, i64>(1)? as u64,
                    objects: row.get::<_, i64>(2)? as u64,
                })
            })?;
            let total =
                connection.query_row(&format!("SELECT count(*) FROM ({events})"), [], |row| row.get(0))?;
            Ok((types.collect::<rusqlite::Result<_>>()?, total))
        };
        let (types, total) = count().map_err(unreadable)?;
        let choice = Choice::new(file, types, total as u64, options)?;
        let attributes: String = attributes.iter().map(|name| format!(", e.{}", identifier(name))).collect();
        let select = format!(
            "WITH links AS MATERIALIZED (SELECT DISTINCT event, object FROM ({links}) WHERE CAST(kind AS TEXT) = {})
             SELECT links.object AS \"{OBJECT}\", e.\"{TIME}\", e.\"{ACTIVITY}\"{attributes}
             FROM ({events}) AS e JOIN links ON links.event = e.\"ocel:eid\" ORDER BY e.\"ocel:position\", links.object",
            literal(&choice.name)
        );
        Ok(Some(Self { about: choice.about(name), select }))
    }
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
    let mut select = connection.prepare("SELECT DISTINCT 'event_' || ocel_type_map FROM event_map_type")?;
    let mut tables = Vec::new();
    let mut attributes: Vec<String> = Vec::new();
    for table in select.query_map([], |row| row.get::<_, String>(0))? {
        let table = table?;
        let own = columns(connection, &table)?;
        for name in own.iter().filter(|name| !name.starts_with("ocel_") && !name.starts_with("ocel:")) {
            if !attributes.iter().any(|known| known.eq_ignore_ascii_case(name)) {
                attributes.push(name.clone());
            }
        }
        tables.push((table, own));
    }
    let select = |(table, own): &(String, Vec<String>)| {
        let column = |name: &String| {
            let value = if own.iter().any(|own| own.eq_ignore_ascii_case(name)) {
                identifier(name)
            } else {
                "NULL".into()
            };
            format!(", {value} AS {}", identifier(name))
        };
        format!(
            "SELECT ocel_id, ocel_time{} FROM {}",
            attributes.iter().map(column).collect::<String>(),
            identifier(table)
        )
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
    connection
        .prepare("SELECT name FROM pragma_table_info(?1)")?
        .query_map([table], |row| row.get(0))?
        .collect()
}

fn literal(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}
