//! The record that a model's answers are checked against.

use portent_core::check::Record;
use portent_core::model::Model;
use rusqlite::{MAIN_DB, OptionalExtension};

use super::Store;
use crate::error::Result;
use crate::progress::Progress;

impl Store {
    /// The record of the model that answers under this name, if it has one that this version can read.
    pub fn record(&self, name: &str) -> Result<Option<Record>> {
        let Some(checkpoint) = self.answering_checkpoint(name)? else { return Ok(None) };
        let select = "SELECT record FROM model_record WHERE checkpoint_id = ?1";
        let bytes: Option<Vec<u8>> =
            self.connection.query_row(select, [checkpoint.id], |row| row.get(0)).optional()?;
        Ok(bytes.and_then(|bytes| Record::decode(&bytes)))
    }

    /// Takes and keeps the record of a model that has finished training, unless it has one.
    pub(super) fn keep_record(&self, name: &str, model: &Model, progress: &dyn Progress) -> Result<()> {
        if model.survival.is_none() || self.connection.is_readonly(MAIN_DB)? || self.record(name)?.is_some() {
            return Ok(());
        }
        let Some(checkpoint) = self.answering_checkpoint(name)? else { return Ok(()) };
        let record = self.reading(|| Ok(Record::take(self, model, progress)?))?;
        self.connection.execute(
            "INSERT OR REPLACE INTO model_record SELECT id, ?2 FROM checkpoints WHERE id = ?1",
            (checkpoint.id, record.encode()),
        )?;
        let earlier = "SELECT id FROM checkpoints WHERE id <> ?1 AND model_id = (SELECT model_id FROM checkpoints WHERE id = ?1)";
        self.connection.execute(
            &format!("DELETE FROM model_record WHERE checkpoint_id IN ({earlier})"),
            [checkpoint.id],
        )?;
        Ok(())
    }
}
