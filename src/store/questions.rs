//! The saved questions.

use std::collections::BTreeMap;

use rusqlite::types::Type;
use serde::{Deserialize, Serialize};

use super::{Store, rows};
use crate::error::Result;

/// A question under its name. A model file holds the same.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct SavedQuestion {
    pub name: String,
    pub verb: String,
    /// Each option's texts. A flag has none.
    pub options: BTreeMap<String, Vec<String>>,
    /// The same as they would be typed.
    #[serde(skip)]
    pub flags: String,
    /// RFC 3339.
    #[serde(skip)]
    pub saved_at: String,
}

impl Store {
    /// Every saved question, by name.
    pub fn questions(&self) -> Result<Vec<SavedQuestion>> {
        rows(
            &self.connection,
            "SELECT name, verb, options, flags, saved_at FROM saved_question ORDER BY name",
            [],
            |row| {
                let options = serde_json::from_str(&row.get::<_, String>(2)?).map_err(|cause| {
                    rusqlite::Error::FromSqlConversionFailure(2, Type::Text, cause.into())
                })?;
                Ok(SavedQuestion {
                    name: row.get(0)?,
                    verb: row.get(1)?,
                    options,
                    flags: row.get(3)?,
                    saved_at: row.get(4)?,
                })
            },
        )
    }

    /// Saves a question. One that has the same name takes its options, and keeps its own record.
    pub fn save_question(&self, question: &SavedQuestion) -> Result<()> {
        let options = serde_json::json!(question.options).to_string();
        self.connection.execute(
            "INSERT INTO saved_question (name, verb, options, flags, saved_at)
             VALUES (?1, ?2, ?3, ?4, strftime('%Y-%m-%dT%H:%M:%SZ'))
             ON CONFLICT (name) DO UPDATE SET options = ?3, flags = ?4",
            [&question.name, &question.verb, &options, &question.flags],
        )?;
        Ok(())
    }

    /// Removes a question with its record.
    pub fn remove_question(&self, name: &str) -> Result<()> {
        self.connection.execute("DELETE FROM saved_question WHERE name = ?1", [name])?;
        Ok(())
    }
}
