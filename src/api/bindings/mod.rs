//! What the Python package calls: every verb, with its options as keywords and its tables as Arrow.
//!
//! It changes with the package, and makes no promise of stability. Errors and notes leave it with
//! their options marked, for [`spell`] to finish.

mod definitions;
pub mod distributed;
mod keywords;
mod model;
mod store;
mod summary;

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
pub use definitions::definitions;
pub use keywords::{Given, Keywords};
pub use model::Model;
pub use portent_core::error::{Error as CoreError, Result as CoreResult};
pub use store::Store;

use crate::error::{Code, Error, Message, Result};
pub use crate::progress::{Diagnostic, Progress};
use crate::report::Table;
use crate::report::file::write_whole;
use crate::source::Signature;
pub use crate::source::{ArrowTable, Data};
use crate::spelling::Spelling;

/// Progress that work may keep, as SQL's relations do.
pub type SharedProgress = Arc<dyn Progress + Send>;

/// A verb's result.
pub enum Output {
    Table(SchemaRef, Vec<RecordBatch>),
    /// Text that was asked for in place of the rows, such as a graph.
    Text(String),
}

impl Output {
    /// The table's notes go to `progress`. With its title, they are also kept in the schema's metadata.
    fn of(table: &Table, progress: &dyn Progress) -> Self {
        for note in table.notes() {
            progress.tell(note.clone());
        }
        match table.document() {
            Some(document) => Self::Text(document.to_owned()),
            None => {
                let texts = [
                    ("title", table.title().cloned().unwrap_or_default()),
                    ("notes", Message::join(table.notes(), "\n")),
                ]
                .map(|(key, text)| (key.to_owned(), spell(text, true)));
                let metadata: HashMap<String, String> =
                    texts.into_iter().filter(|(_, text)| !text.is_empty()).collect();
                let schema = Arc::unwrap_or_clone(table.schema()).with_metadata(metadata);
                Self::Table(Arc::new(schema), table.batches().to_vec())
            }
        }
    }
}

/// An error as Python tells it.
pub struct Failure {
    /// Whether the call was wrong, rather than the data.
    pub is_usage: bool,
    pub message: String,
    pub fix: Option<String>,
}

impl Failure {
    pub fn of(error: &Error, has_store: bool) -> Self {
        Self {
            is_usage: error.code() == Code::Usage,
            message: spell(error.core().with_causes(), has_store),
            fix: error.core().fix().map(|fix| spell(fix, has_store)),
        }
    }
}

/// Writes the options and calls that a message names as Python does, for a user of a store or of a model alone.
pub fn spell(text: impl Into<Message>, has_store: bool) -> String {
    Spelling::Python { has_store }.apply(text)
}

/// The sample log.
pub fn sample() -> Output {
    Output::of(&crate::sample::table(&crate::sample::entries()), &crate::progress::Silent)
}

/// Writes a file whole or not at all, and never in the place of a store or of a log's database or Parquet file.
pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    let signature = path.is_file().then(|| Signature::of_file(path)).flatten();
    if matches!(signature, Some(Signature::Sqlite | Signature::Duckdb | Signature::Parquet)) {
        return Err(Error::usage(format!("{} holds data, and was left as it is", path.display()))
            .with_fix("give another file's name"));
    }
    write_whole(path, |sink| sink.write_all(bytes))
}
