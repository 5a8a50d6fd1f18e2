//! Model files on disk.

use std::io::{Cursor, ErrorKind, Read};
use std::path::Path;

use portent_core::model::file::{self, MAGIC, ModelFile, Needs};
use portent_read::Recipe;
use serde::de::DeserializeOwned;

use crate::error::{Code, Error, Result};
use crate::store::{SavedQuestion, Store};

pub(crate) fn read(path: &Path, needs: Needs) -> Result<ModelFile> {
    let open = || -> std::io::Result<(Box<dyn Read>, u64)> {
        let mut file = std::fs::File::open(path)?;
        let metadata = file.metadata()?;
        if metadata.is_file() {
            return Ok((Box::new(file), metadata.len()));
        }
        // A pipe has no length. Its start is read alone, so that an endless one of another kind is refused at once.
        let mut bytes = Vec::new();
        file.by_ref().take(MAGIC.len() as u64).read_to_end(&mut bytes)?;
        if bytes == MAGIC {
            file.read_to_end(&mut bytes)?;
        }
        let length = bytes.len() as u64;
        Ok((Box::new(Cursor::new(bytes)), length))
    };
    let name = path.display().to_string();
    let (mut source, length) = open().map_err(|cause| {
        let code = if cause.kind() == ErrorKind::NotFound { Code::NotFound } else { Code::Data };
        Error::new(code, format!("cannot read {name}"))
            .because(cause)
            .with_fix("give a file that «export» wrote")
    })?;
    Ok(file::decode_part(&mut source, length, &name, needs)?)
}

/// What a model file holds beside the model: how its log was read, and the saved questions.
pub(crate) fn metadata(recipe: Option<Recipe>, questions: &[SavedQuestion]) -> serde_json::Value {
    serde_json::json!({ "recipe": recipe, "questions": questions })
}

pub(crate) fn metadata_of(store: &Store) -> Result<serde_json::Value> {
    Ok(metadata(store.reading_recipe()?, &store.questions()?))
}

pub(crate) fn questions(file: &ModelFile) -> Result<Vec<SavedQuestion>> {
    Ok(entry::<Option<_>>(file, "questions", "list of saved questions")?.unwrap_or_default())
}

/// How the log that the model learned was read.
pub(crate) fn recipe(file: &ModelFile) -> Result<Option<Recipe>> {
    entry(file, "recipe", "record of how its log was read")
}

fn entry<T: DeserializeOwned>(file: &ModelFile, key: &str, words: &str) -> Result<T> {
    T::deserialize(&file.metadata[key]).map_err(|cause| {
        Error::data(format!("the model file's {words} cannot be read"))
            .because(cause)
            .with_fix("upgrade portent, or write the file again with «export»")
    })
}
