//! The track record: the answers that a model gave to a saved question on each date, and what then came.

use portent_core::check::Doubt;
use portent_core::evaluate::track::{Chance, Count, Date, surplus};
use portent_core::event::{SequenceId, Time, TypeId};
use portent_core::question::Label;
use rusqlite::{Connection, MAIN_DB, OptionalExtension, Transaction, TransactionBehavior, params};

use super::{Selection, Store, rows, time_in};
use crate::error::Result;

/// Events may arrive late, so this many of the latest dates that are scored in full are scored again.
const RESCORED: u32 = 7;

/// One model's record for one question.
pub(crate) struct Track<'a> {
    connection: &'a Connection,
    /// The ids of the question and of the model.
    ids: [i64; 2],
}

impl Store {
    /// `None` if the store lacks the question or the model.
    pub fn track(&self, question: &str, model: &str) -> Result<Option<Track<'_>>> {
        let select = "SELECT saved_question.id, models.id FROM saved_question, models
                      WHERE saved_question.name = ?1 AND models.name = ?2";
        let ids = self.connection.query_row(select, [question, model], |row| Ok([row.get(0)?, row.get(1)?]));
        Ok(ids.optional()?.map(|ids| Track { connection: &self.connection, ids }))
    }

    /// Runs work on the records as one transaction, unless the store is read-only.
    pub fn updating_tracks(&self, work: impl FnOnce() -> Result<()>) -> Result<()> {
        if self.connection.is_readonly(MAIN_DB)? {
            return Ok(());
        }
        let transaction = Transaction::new_unchecked(&self.connection, TransactionBehavior::Immediate)?;
        work()?;
        Ok(transaction.commit()?)
    }
}

impl Track<'_> {
    /// Every date in rising order.
    pub fn dates(&self) -> Result<Vec<Date>> {
        self.times()?.into_iter().map(|(id, time)| self.date(id, time)).collect()
    }

    fn times(&self) -> Result<Vec<(i64, Time)>> {
        let select =
            "SELECT id, asked_at FROM answer_date WHERE question_id = ?1 AND model_id = ?2 ORDER BY asked_at";
        rows(self.connection, select, self.ids, |row| Ok((row.get(0)?, time_in(row, 1)?)))
    }

    fn date(&self, id: i64, asked_at: Time) -> Result<Date> {
        let select = "SELECT sequence_id, due, chance, baseline, came, known_after FROM answer_chance WHERE date_id = ?1";
        let chances = rows(self.connection, select, [id], |row| {
            let came = row.get(4)?;
            Ok(Chance {
                sequence: SequenceId(row.get(0)?),
                due: time_in(row, 1)?,
                chance: row.get(2)?,
                baseline: row.get(3)?,
                label: row.get::<_, Option<f64>>(5)?.map(|after| Label { came, after }),
            })
        })?;
        let select =
            "SELECT start, end, expected, low, high, baseline, observed FROM answer_count WHERE date_id = ?1";
        let counts = rows(self.connection, select, [id], |row| {
            Ok(Count {
                start: time_in(row, 0)?,
                end: time_in(row, 1)?,
                expected: row.get(2)?,
                low: row.get(3)?,
                high: row.get(4)?,
                baseline: row.get(5)?,
                observed: row.get(6)?,
            })
        })?;
        Ok(Date { asked_at, chances, counts })
    }

    pub fn has_date(&self, time: Time) -> Result<bool> {
        Ok(self.times()?.iter().any(|own| own.1 == time))
    }

    /// Keeps a date's answers, in place of any that it had, and thins the dates if they are then too many.
    pub fn add(&self, asked_at: Time, chances: &[Chance], counts: &[(Option<TypeId>, Count)]) -> Result<()> {
        let Self { connection, ids: [question, model] } = *self;
        let date = params![question, model, asked_at.number()];
        connection.execute(
            "DELETE FROM answer_date WHERE (question_id, model_id, asked_at) = (?1, ?2, ?3)",
            date,
        )?;
        connection
            .execute("INSERT INTO answer_date (question_id, model_id, asked_at) VALUES (?1, ?2, ?3)", date)?;
        let id = connection.last_insert_rowid();
        let mut insert =
            connection.prepare("INSERT INTO answer_chance VALUES (?1, ?2, ?3, ?4, ?5, NULL, NULL)")?;
        for own in chances {
            insert.execute((id, own.sequence.0, own.due.number(), own.chance, own.baseline))?;
        }
        // A model may know a type that the log no longer holds.
        let mut insert = connection.prepare(
            "INSERT INTO answer_count SELECT ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, NULL
             WHERE ?2 IS NULL OR ?2 IN (SELECT id FROM log_type)",
        )?;
        for (kind, own) in counts {
            insert.execute((
                id,
                kind.map(|kind| kind.0),
                own.start.number(),
                own.end.number(),
                own.expected,
                own.low,
                own.high,
                own.baseline,
            ))?;
        }
        let (ids, times): (Vec<i64>, Vec<Time>) = self.times()?.into_iter().unzip();
        if let Some(index) = surplus(&times) {
            connection.execute("DELETE FROM answer_date WHERE id = ?1", [ids[index]])?;
        }
        Ok(())
    }

    /// The dates whose scores may still change.
    fn unsettled(&self) -> Result<Vec<(i64, Time)>> {
        let select = "WITH dates AS (
                          SELECT id, asked_at,
                                 EXISTS (SELECT 1 FROM answer_chance WHERE date_id = id AND known_after IS NULL)
                              OR EXISTS (SELECT 1 FROM answer_count WHERE date_id = id AND observed IS NULL) AS is_pending
                          FROM answer_date WHERE question_id = ?1 AND model_id = ?2)
                      SELECT id, asked_at FROM dates WHERE is_pending
                      UNION ALL
                      SELECT * FROM (SELECT id, asked_at FROM dates WHERE NOT is_pending ORDER BY asked_at DESC LIMIT ?3)";
        rows(self.connection, select, (self.ids[0], self.ids[1], RESCORED), |row| {
            Ok((row.get(0)?, time_in(row, 1)?))
        })
    }

    /// Keeps the labels that `label` gives the chances of the dates whose scores may still change.
    pub fn score_chances(&self, label: impl FnOnce(&mut [Date]) -> Result<()>) -> Result<()> {
        let unsettled = self.unsettled()?;
        let mut dates =
            unsettled.iter().map(|&(id, time)| self.date(id, time)).collect::<Result<Vec<_>>>()?;
        label(&mut dates)?;
        let mut update = self.connection.prepare(
            "UPDATE answer_chance SET came = ?3, known_after = ?4
             WHERE (date_id, sequence_id) = (?1, ?2) AND (came, known_after) IS NOT (?3, ?4)",
        )?;
        for ((id, _), date) in unsettled.iter().zip(&dates) {
            for (own, label) in date.chances.iter().filter_map(|own| Some((own, own.label?))) {
                update.execute((id, own.sequence.0, label.came, label.after))?;
            }
        }
        Ok(())
    }

    /// Keeps what `observe` finds in the windows that have passed by `now`, for the dates whose scores may still change.
    /// It is given each window's type, start and end. A backlog's window runs from its date, and what is found there is
    /// the change from its baseline.
    pub fn score_counts(
        &self,
        now: Time,
        observe: impl FnOnce(&[(Option<TypeId>, Time, Time)]) -> Result<Vec<Option<f64>>>,
    ) -> Result<()> {
        let select = "SELECT rowid, type_id, iif(type_id IS NULL, ?3, start), end FROM answer_count WHERE date_id = ?1 AND end <= ?2";
        let mut all: Vec<(i64, _)> = Vec::new();
        for (id, asked_at) in self.unsettled()? {
            all.extend(rows(self.connection, select, (id, now.number(), asked_at.number()), |row| {
                Ok((
                    row.get(0)?,
                    (row.get::<_, Option<u32>>(1)?.map(TypeId), time_in(row, 2)?, time_in(row, 3)?),
                ))
            })?);
        }
        let (ids, windows): (Vec<i64>, Vec<_>) = all.into_iter().unzip();
        let mut update = self.connection.prepare(
            "UPDATE answer_count SET observed = ?2 + iif(type_id IS NULL, baseline, 0) WHERE rowid = ?1",
        )?;
        for values in ids.into_iter().zip(observe(&windows)?) {
            update.execute(values)?;
        }
        Ok(())
    }

    pub fn doubt(&self) -> Result<Option<Doubt>> {
        let select = "SELECT doubt FROM answer_doubt WHERE question_id = ?1 AND model_id = ?2";
        let text: Option<String> =
            self.connection.query_row(select, self.ids, |row| row.get(0)).optional()?;
        Ok(text.and_then(|text| serde_json::from_str(&text).ok()))
    }

    pub fn set_doubt(&self, doubt: Option<&Doubt>) -> Result<()> {
        self.connection
            .execute("DELETE FROM answer_doubt WHERE question_id = ?1 AND model_id = ?2", self.ids)?;
        if let Some(doubt) = doubt {
            let values = (self.ids[0], self.ids[1], serde_json::json!(doubt).to_string());
            self.connection.execute("INSERT INTO answer_doubt VALUES (?1, ?2, ?3)", values)?;
        }
        Ok(())
    }
}

/// Clears the records of what is being forgotten: the answers for the sequences named, or else those given within the
/// times. A sequence that loses all its events takes its answers with it.
pub(super) fn forget(connection: &Connection, selection: &Selection) -> Result<()> {
    let times =
        [selection.after.unwrap_or(Time::MIN), selection.before.unwrap_or(Time::MAX)].map(Time::number);
    connection.execute(
        "DELETE FROM answer_chance WHERE sequence_id IN
             (SELECT log_sequence.id FROM log_sequence JOIN json_each(?1) ON name = json_each.value)",
        [serde_json::json!(selection.sequences).to_string()],
    )?;
    if selection.sequences.is_empty() && selection.sources.is_empty() {
        connection.execute("DELETE FROM answer_date WHERE asked_at > ?1 AND asked_at < ?2", times)?;
    }
    Ok(())
}

/// Takes back what the records hold of the time after the log's end, once that end has moved back.
pub(super) fn rewind(connection: &Connection, now: Time) -> Result<()> {
    let mut changes = 0;
    for statement in [
        "DELETE FROM answer_date WHERE asked_at > ?1",
        "UPDATE answer_chance SET came = NULL, known_after = NULL WHERE due > ?1 AND known_after NOT NULL",
        "UPDATE answer_count SET observed = NULL WHERE end > ?1 AND observed NOT NULL",
    ] {
        changes += connection.execute(statement, [now.number()])?;
    }
    if changes > 0 {
        connection.execute("DELETE FROM answer_doubt", [])?;
    }
    Ok(())
}
