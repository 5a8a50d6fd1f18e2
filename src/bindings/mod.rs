//! What the Python package calls: every verb, with its options as keywords and its tables as Arrow.
//!
//! It changes with the package, and makes no promise of stability.

mod definitions;
pub mod distributed;
mod model;

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
pub use definitions::definitions;
pub use model::Model;
pub use portent_core::error::{Error as CoreError, Result as CoreResult};

use crate::error::{Error, Message, Result};
use crate::output::Table;
use crate::output::file::write_whole;
use crate::output::spelling::Spelling;
pub use crate::progress::{Diagnostic, Progress};
pub use crate::session::parameters::Given;
use crate::session::{Action, Request, Verb};
pub use crate::session::{Session, SharedProgress};
use crate::sql;
use portent_read::Signature;
pub use portent_read::{ArrowTable, Data};

pub type Keywords = Vec<(String, Given)>;

fn request(verb: Verb, keywords: Keywords, progress: SharedProgress) -> Result<Request> {
    let request = Request::new(verb, progress);
    Ok(Request { arguments: request.arguments.with_all(keywords)?, ..request })
}

/// Runs the verb of this name.
pub fn call(session: &Session, verb: &str, keywords: Keywords, progress: SharedProgress) -> Result<Output> {
    let request = request(sql::or_other_verb(verb)?, keywords, progress)?;
    Ok(Output::of(session.call(&request)?, request.progress()))
}

/// Whether the verb of this name may change a store.
pub fn writes(verb: &str) -> bool {
    sql::or_other_verb(verb).is_ok_and(|verb| matches!(verb.action, Action::Write(_)))
}

/// A verb's result.
pub enum Output {
    Table(SchemaRef, Vec<RecordBatch>),
    /// Text that was asked for in place of the rows, such as a graph.
    Text(String),
}

impl Output {
    /// The table's notes go to `progress`. With its title, they are also kept in the schema's metadata.
    fn of(table: Table, progress: &dyn Progress) -> Self {
        for note in &table.notes {
            progress.tell(note.clone());
        }
        if let Some(document) = table.document {
            return Self::Text(document);
        }
        let notes = Message::join(table.notes.iter().map(Diagnostic::marked), "\n");
        let texts = [("title", table.title.clone().unwrap_or_default()), ("notes", notes)];
        let texts = texts.into_iter().map(|(key, text)| (key.to_owned(), spell(text, true)));
        let metadata: HashMap<_, _> = texts.filter(|(_, text)| !text.is_empty()).collect();
        Self::Table(Arc::new(Arc::unwrap_or_clone(table.schema()).with_metadata(metadata)), table.batches)
    }
}

/// An error's message with its causes, and its fix, with options spelled as in Python.
pub fn spell_error(error: &Error, has_store: bool) -> (String, Option<String>) {
    (spell(error.core().with_causes(), has_store), error.core().fix().map(|fix| spell(fix, has_store)))
}

/// Writes the options and calls that a message names as Python does, for a user of a store or of a model alone.
pub fn spell(text: impl Into<Message>, has_store: bool) -> String {
    Spelling::Python { has_store }.apply(text)
}

/// The sample log.
pub fn sample() -> Output {
    Output::of(crate::sample::table(&crate::sample::entries()), &crate::progress::Silent)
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
