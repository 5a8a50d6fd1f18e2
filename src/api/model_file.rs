//! Model files on disk.

use std::io::Read;
use std::path::Path;

use portent_core::event::Scope;
use portent_core::model::Model;
use portent_core::model::file::{self, MAGIC, ModelFile};

use crate::error::{Error, Result};
use crate::source::Recipe;
use crate::store::Store;

pub(crate) fn read(path: &Path) -> Result<ModelFile> {
    let read = || {
        // The start is read alone, so that a huge file of another kind is refused at once.
        let mut file = std::fs::File::open(path)?;
        let mut bytes = Vec::new();
        file.by_ref().take(MAGIC.len() as u64).read_to_end(&mut bytes)?;
        if bytes == MAGIC {
            file.read_to_end(&mut bytes)?;
        }
        std::io::Result::Ok(bytes)
    };
    let name = path.display().to_string();
    let bytes = read().map_err(|cause| {
        Error::data(format!("cannot read {name}")).because(cause).with_fix("give a file that «export» wrote")
    })?;
    Ok(file::decode(&bytes, &name)?)
}

/// A store's model, made to stand alone.
pub(crate) fn of(store: &Store, model: Model) -> Result<ModelFile> {
    let metadata = serde_json::json!({ "recipe": store.reading_recipe()? });
    Ok(ModelFile { model: Model { scope: Scope::NONE, ..model }, metadata })
}

/// How the log that the model learned was read.
pub(crate) fn recipe(file: &ModelFile) -> Result<Option<Recipe>> {
    serde_json::from_value(file.metadata["recipe"].clone()).map_err(|cause| {
        Error::data("the model file's record of how its log was read cannot be read")
            .because(cause)
            .with_fix("upgrade portent, or write the file again with «export»")
    })
}
