//! The list of models, and the results that are kept with them.

use rusqlite::{OptionalExtension, Transaction, TransactionBehavior};

use super::{Store, count, forget, rows};
use crate::error::Result;
use crate::progress::Progress;

/// A model, as its newest checkpoint describes it.
#[derive(Debug, Clone)]
pub(crate) struct ModelInfo {
    pub name: String,
    /// The training options, as JSON.
    pub settings: String,
    /// The last stage that queries can use.
    pub trained: Option<String>,
    /// The stage under way, if one is.
    pub training: Option<String>,
    /// Progress through that stage, in events.
    pub position: u64,
    pub total: u64,
    /// How many events the model learns from.
    pub events: u64,
    /// RFC 3339.
    pub written_at: String,
    pub checkpoints: u64,
}

impl Store {
    /// Every model, by name.
    pub fn models(&self) -> Result<Vec<ModelInfo>> {
        let select = "SELECT name, settings, trained, training, position, total, events, written_at, count(*), max(checkpoints.id)
             FROM models JOIN checkpoints ON model_id = models.id GROUP BY name ORDER BY name";
        rows(&self.connection, select, [], |row| {
            Ok(ModelInfo {
                name: row.get(0)?,
                settings: row.get(1)?,
                trained: row.get(2)?,
                training: row.get(3)?,
                position: count(row, 4)?,
                total: count(row, 5)?,
                events: count(row, 6)?,
                written_at: row.get(7)?,
                checkpoints: count(row, 8)?,
            })
        })
    }

    /// Removes a model with all that belongs to it. Returns whether there was one.
    pub fn remove_model(&self, name: &str, progress: &dyn Progress) -> Result<bool> {
        let transaction = Transaction::new_unchecked(&self.connection, TransactionBehavior::Immediate)?;
        forget::delete_checkpoints(
            &transaction,
            "model_id IN (SELECT id FROM models WHERE name = ?1)",
            &[&name],
        )?;
        let was_there = transaction.execute("DELETE FROM models WHERE name = ?1", [name])? > 0;
        transaction.commit()?;
        self.erase_or_warn(progress);
        Ok(was_there)
    }

    /// Keeps a result with a model.
    pub fn set_model_note(&self, model: &str, name: &str, value: &str) -> Result<()> {
        let sql = "INSERT OR REPLACE INTO model_note SELECT id, ?2, ?3 FROM models WHERE name = ?1";
        self.connection.execute(sql, [model, name, value])?;
        Ok(())
    }

    pub fn model_note(&self, model: &str, name: &str) -> Result<Option<String>> {
        let sql = "SELECT value FROM model_note JOIN models ON id = model_id WHERE models.name = ?1 AND model_note.name = ?2";
        Ok(self.connection.query_row(sql, [model, name], |row| row.get(0)).optional()?)
    }
}
