//! The class behind `portent.Store`, through which a model answers too.

use std::path::PathBuf;

use portent::bindings::{self, Call, SharedProgress};
use pyo3::prelude::*;

use crate::arrow::Output;
use crate::keywords::{self, Keywords};
use crate::model::Model;
use crate::work::Monitor;

/// A session, and the name of the model that its calls are about.
#[pyclass(frozen, module = "portent._native")]
pub struct Session(pub bindings::Session, pub String);

impl Session {
    fn prepare(&self, verb: String, keywords: Keywords) -> impl FnOnce(&SharedProgress) -> Call + use<> {
        let (session, model, keywords) = (self.0.clone(), self.1.clone(), keywords::convert(keywords));
        move |progress| Call { session, verb, model, keywords, progress: progress.clone() }
    }
}

#[pymethods]
impl Session {
    #[new]
    fn new(path: PathBuf) -> Self {
        Self(bindings::Session::at(path), "default".to_owned())
    }

    /// The same session, for the model of this name.
    fn named(&self, model: String) -> Self {
        Self(self.0.clone(), model)
    }

    fn call(&self, verb: String, keywords: Keywords, monitor: Monitor<'_>) -> PyResult<Output> {
        let writes = bindings::writes(&verb);
        let call = self.prepare(verb, keywords);
        let work = move |progress: &SharedProgress| call(progress).run();
        if writes { monitor.write(work) } else { monitor.read(work) }.map(Output::from)
    }

    fn train(&self, verb: String, keywords: Keywords, monitor: Monitor<'_>) -> PyResult<Model> {
        let call = self.prepare(verb, keywords);
        monitor.write(move |progress| bindings::Model::train(call(progress))).map(Model::from)
    }

    fn model(&self, monitor: Monitor<'_>) -> PyResult<Model> {
        let (session, name) = (self.0.clone(), self.1.clone());
        monitor.read(move |progress| bindings::Model::of_store(&session, &name, &**progress)).map(Model::from)
    }
}
