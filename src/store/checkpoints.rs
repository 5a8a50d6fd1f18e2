//! Checkpoints in the store: loading a model, and training one.

use portent_core::error::Result as CoreResult;
use portent_core::model::Model;
use portent_core::model::file::Needs;
use portent_core::train::{self, Checkpoint, Checkpoints, Status, Trained};
use rusqlite::{MAIN_DB, OptionalExtension, Transaction, TransactionBehavior, params};

use super::{Store, curves, forget};
use crate::error::{Code, Error, Message, Result, message};
use crate::progress::Progress;

/// Lists a model's checkpoints, the best first. The parameter ?2 is true for [`Reader::Trainer`].
const BEST_FIRST: &str =
    "SELECT checkpoints.id, settings, model_checksum FROM checkpoints JOIN models ON models.id = model_id WHERE name = ?1
     ORDER BY NOT ?2 AND training IS NULL DESC, checkpoints.id DESC";

/// A model with fewer bytes is read whole, which takes about a millisecond and finds damage in any part of it.
const LEAST_READ_IN_PART: u64 = 1 << 21;

/// Training gives up once events have been removed or corrected under it this often.
const ATTEMPTS: usize = 10;

/// Tells one checkpoint from any other. A store never reuses an id, and the checksum tells stores apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct CheckpointId {
    pub(super) id: i64,
    checksum: Option<i64>,
}

/// Who reads a checkpoint, which decides which one is wanted.
#[derive(Clone, Copy, PartialEq)]
enum Reader {
    /// A trainer wants the newest checkpoint, with the trainer's state.
    Trainer,
    /// A query wants the newest checkpoint that ended a run, so that a model under way never replaces a whole one.
    Query,
}

/// One model's checkpoints.
struct Saver<'a> {
    store: &'a Store,
    name: &'a str,
    progress: &'a dyn Progress,
    /// The newest checkpoint that this trainer knows of. If the store's is another, a second trainer is at work.
    newest: Option<i64>,
    /// The last sound checkpoint, which is kept beside the next one.
    sound: Option<i64>,
    /// The latest `forget` before this run began.
    last_forgetting: i64,
}

impl<'a> Saver<'a> {
    fn new(store: &'a Store, name: &'a str, progress: &'a dyn Progress) -> Self {
        Self { store, name, progress, newest: None, sound: None, last_forgetting: 0 }
    }

    /// The first wanted checkpoint whose checksums hold. A warning says if a better one is damaged.
    fn read(&mut self, reader: Reader) -> Result<Option<Checkpoint>> {
        let connection = &self.store.connection;
        let mut list = connection.prepare(BEST_FIRST)?;
        let mut select = connection.prepare(
            "SELECT model_checksum, trainer_checksum, model, iif(?2, trainer, x'') FROM checkpoints WHERE id = ?1",
        )?;
        let with_trainer = reader == Reader::Trainer;
        let mut rows = list.query(params![self.name, with_trainer])?;
        while let Some(row) = rows.next()? {
            let id = row.get(0)?;
            let is_best = *self.newest.get_or_insert(id) == id;
            let blobs = select.query_row(params![id, with_trainer], |row| {
                let sound = |checksum: usize, column: usize| {
                    let bytes = row.get::<_, Vec<u8>>(column).ok();
                    bytes.filter(|bytes| row.get(checksum).ok() == Some(crc32fast::hash(bytes)))
                };
                Ok(sound(0, 2).zip(if with_trainer { sound(1, 3) } else { Some(Vec::new()) }))
            })?;
            if let Some((model, trainer)) = blobs {
                if !is_best {
                    self.progress
                        .warn("The model's newest checkpoint is damaged, so the one before it is used.");
                }
                self.sound = Some(id);
                return Ok(Some(Checkpoint { settings: row.get(1)?, model, trainer }));
            }
        }
        match (self.newest, reader) {
            (None, _) => {}
            (_, Reader::Trainer) => {
                self.progress.warn("The model's checkpoints are all damaged, so training starts again.")
            }
            (_, Reader::Query) => {
                return Err(Error::data(format!("every checkpoint of the model {:?} is damaged", self.name))
                    .with_fix("run «train»"));
            }
        }
        Ok(None)
    }

    /// Writes a checkpoint in one transaction. The one before it is kept, and until the run ends so is
    /// the last whole model.
    fn write(&mut self, checkpoint: &Checkpoint, model: &Model, status: Status) -> Result<()> {
        let name = self.name;
        let transaction = Transaction::new_unchecked(&self.store.connection, TransactionBehavior::Immediate)?;
        self.store.require_same_events()?;
        let model_id: i64 = transaction.query_row(
            "INSERT INTO models (name, settings) VALUES (?1, ?2) ON CONFLICT (name) DO UPDATE SET settings = ?2 RETURNING id",
            [name, &checkpoint.settings],
            |row| row.get(0),
        )?;
        let (newest, whole): (Option<i64>, Option<i64>) = transaction.query_row(
            "SELECT max(id), max(id) FILTER (WHERE training IS NULL) FROM checkpoints WHERE model_id = ?1",
            [model_id],
            |row| Ok((row.get(0)?, row.get(1)?)),
        )?;
        if newest != self.newest {
            return Err(Error::new(Code::Busy, format!("another program is training the model {name:?}, or has removed it, so this one stopped"))
                .with_fix("let the other finish («status» shows how far it is), or train under another name with ‹model›"));
        }
        let whole = if status.training.is_some() { whole } else { None };
        let others = "model_id = ?1 AND id IS NOT ?2 AND id IS NOT ?3";
        forget::delete_checkpoints(&transaction, others, params![model_id, self.sound, whole])?;
        transaction.execute(
            "INSERT INTO checkpoints (model_id, written_at, trained, training, position, total, events, model_checksum, trainer_checksum, model, trainer, last_event, last_forgetting)
             VALUES (?1, strftime('%Y-%m-%dT%H:%M:%SZ'), ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12)",
            params![
                model_id,
                model.trained().map(|stage| stage.name()),
                status.training,
                status.position as i64,
                status.total as i64,
                model.events as i64,
                crc32fast::hash(&checkpoint.model),
                crc32fast::hash(&checkpoint.trainer),
                checkpoint.model,
                checkpoint.trainer,
                model.scope.last_event.0,
                self.last_forgetting,
            ],
        )?;
        let id = Some(transaction.last_insert_rowid());
        if status.training.is_none() {
            curves::replace(&transaction, model_id, model)?;
            forget::drop_outdated_checkpoints(&transaction, model_id)?;
        }
        transaction.commit()?;
        self.newest = id;
        self.sound = id;
        Ok(())
    }
}

impl Checkpoints for Saver<'_> {
    fn name(&self) -> &str {
        self.name
    }

    fn load(&mut self) -> CoreResult<Option<Checkpoint>> {
        Ok(self.read(Reader::Trainer)?)
    }

    fn save(&mut self, checkpoint: Checkpoint, model: &Model, status: Status) -> CoreResult<()> {
        Ok(self.write(&checkpoint, model, status)?)
    }
}

fn events_changed() -> Error {
    Error::new(Code::Busy, "another program keeps removing or correcting events while the model trains")
        .with_fix("run «train» again when it has finished")
}

impl Store {
    /// Starts, resumes or updates the model of this name. If another program removes or corrects events meanwhile,
    /// training starts again.
    pub fn train(&self, name: &str, options: &train::Options, progress: &dyn Progress) -> Result<Trained> {
        for _ in 0..ATTEMPTS {
            let changes = self.changes_of_events()?;
            self.training_since.set(Some(changes));
            let trained = self.train_once(name, options, progress);
            self.training_since.set(None);
            match trained {
                Err(_) if self.changes_of_events()? != changes => {
                    progress.finish();
                    progress
                        .note("Another program has removed or corrected events, so training starts again.");
                }
                trained => return trained,
            }
        }
        Err(events_changed())
    }

    /// A number that rises whenever events are removed or corrected.
    fn changes_of_events(&self) -> Result<i64> {
        Ok(self.last_forgetting()? + self.summary()?.map_or(0, |log| log.revisions.events as i64))
    }

    /// Stops a trainer whose plan of the log no longer holds.
    pub(super) fn require_same_events(&self) -> Result<()> {
        match self.training_since.get() {
            Some(changes) if changes != self.changes_of_events()? => Err(events_changed()),
            _ => Ok(()),
        }
    }

    fn train_once(&self, name: &str, options: &train::Options, progress: &dyn Progress) -> Result<Trained> {
        let mut saver =
            Saver { last_forgetting: self.last_forgetting()?, ..Saver::new(self, name, progress) };
        let mut options = options.clone();
        if !options.fresh
            && self.has_learned_forgotten_in_newest(name)?
            && let Some(kept) = self.kept_options(name)?
            && options.settings.first_clash(&kept.settings).is_none()
        {
            progress.note("The model had learned from events that were forgotten, so training starts again.");
            options.settings = kept.settings.with_calendar_of(&options.settings);
            options.fresh = true;
        }
        let trained = train::train(self, Some(&mut saver), &options, progress)?;
        self.keep_record(name, &trained.model, progress)?;
        self.erase_or_warn(progress);
        Ok(trained)
    }

    /// The checkpoint that answers under this name, unless it is damaged.
    pub fn answering_checkpoint(&self, name: &str) -> Result<Option<CheckpointId>> {
        let read = |row: &rusqlite::Row| Ok(CheckpointId { id: row.get(0)?, checksum: row.get(2).ok() });
        Ok(self.connection.prepare_cached(BEST_FIRST)?.query_row(params![name, false], read).optional()?)
    }

    /// The model that answers under this name. It has at least one stage trained.
    fn model(&self, name: &str, progress: &dyn Progress) -> Result<Model> {
        let Some(checkpoint) = Saver::new(self, name, progress).read(Reader::Query)? else {
            let others: Vec<String> =
                self.models()?.iter().map(|model| format!("{:?}", model.name)).collect();
            let fix = match others.is_empty() {
                true => Message::from("run «train»"),
                false => message!(
                    "train it with «train», or give ‹model› one of {others}",
                    others = others.join(", ")
                ),
            };
            return Err(
                Error::new(Code::NotFound, format!("the store has no model named {name:?}")).with_fix(fix)
            );
        };
        let model = checkpoint.model(self)?;
        match model.trained() {
            Some(_) => Ok(model),
            None => Err(Error::data(format!("the model {name:?} has not finished its first stage"))
                .with_fix("run «train», or wait for the run under way")),
        }
    }

    /// As much of that model as a question needs, and how much was read.
    pub fn model_for(&self, needs: Needs, name: &str, progress: &dyn Progress) -> Result<(Model, Needs)> {
        let part = || {
            let id = self.answering_checkpoint(name).ok()??.id;
            let mut blob = self.connection.blob_open(MAIN_DB, "checkpoints", "model", id, true).ok()?;
            let length = Some(blob.len() as u64).filter(|&length| length >= LEAST_READ_IN_PART)?;
            Checkpoint::read_model(&mut blob, length, needs, self).ok().filter(|model| model.fitted.is_some())
        };
        // If a partial read fails, a full read reports the damage or finds a sound checkpoint.
        match (needs != Needs::All).then(part).flatten() {
            Some(model) => Ok((model, needs)),
            None => Ok((self.model(name, progress)?, Needs::All)),
        }
    }

    /// The options that would resume the model of this name unchanged, if the store has a sound one.
    pub fn kept_options(&self, name: &str) -> Result<Option<train::Options>> {
        let Some(kept) = Saver::new(self, name, &crate::progress::Silent).read(Reader::Trainer)? else {
            return Ok(None);
        };
        Ok(Some(train::Options {
            settings: kept.settings()?,
            holdout: kept.holdout()?,
            ..train::Options::default()
        }))
    }
}
