//! The class behind `portent.Model`.

use std::path::PathBuf;
use std::sync::Arc;

use portent::bindings;
use pyo3::prelude::*;

use crate::session::Session;
use crate::work;

#[derive(Clone)]
#[pyclass(frozen, from_py_object, module = "portent._native")]
pub struct Model(pub Arc<bindings::Model>);

impl From<bindings::Model> for Model {
    fn from(model: bindings::Model) -> Self {
        Self(Arc::new(model))
    }
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn from_bytes(py: Python<'_>, content: &[u8]) -> PyResult<Self> {
        work::quickly(py, || bindings::Model::from_bytes(content)).map(Self::from)
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        work::quickly(py, || bindings::Model::load(&path)).map(Self::from)
    }

    fn to_bytes(&self, py: Python<'_>) -> Vec<u8> {
        py.detach(|| self.0.to_bytes())
    }

    fn summary(&self, py: Python<'_>, has_store: bool) -> PyResult<Vec<(&'static str, String)>> {
        let lines = work::quickly(py, || self.0.summary())?;
        Ok(lines.into_iter().map(|(heading, text)| (heading, bindings::spell(&text, has_store))).collect())
    }

    fn session(&self) -> Session {
        Session(self.0.session.clone())
    }
}
