//! The class behind `portent.Store`, through which a model answers too.

use std::path::PathBuf;

use portent::bindings;
use pyo3::prelude::*;

use crate::arrow::Output;
use crate::keywords::Keywords;
use crate::model::Model;
use crate::work::Monitor;

#[pyclass(frozen, module = "portent._native")]
pub struct Session(pub bindings::Session);

#[pymethods]
impl Session {
    #[new]
    fn new(path: PathBuf) -> Self {
        Self(bindings::Session::at(path).named("default"))
    }

    /// The same session, for the model of this name.
    fn named(&self, model: &str) -> Self {
        Self(self.0.named(model))
    }

    fn call(&self, verb: String, keywords: Keywords, monitor: Monitor<'_>) -> PyResult<Output> {
        let session = self.0.clone();
        let writes = bindings::writes(&verb);
        monitor
            .run(writes, move |progress| bindings::call(&session, &verb, keywords.0, progress))
            .map(Output::from)
    }

    fn train(&self, verb: String, keywords: Keywords, monitor: Monitor<'_>) -> PyResult<Model> {
        let session = self.0.clone();
        monitor
            .run(true, move |progress| bindings::Model::train(&session, &verb, keywords.0, progress))
            .map(Model::from)
    }

    fn model(&self, monitor: Monitor<'_>) -> PyResult<Model> {
        let session = self.0.clone();
        monitor.read(move |progress| bindings::Model::of_store(&session, progress)).map(Model::from)
    }
}
