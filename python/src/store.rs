//! The class behind `portent.Store`.

use std::path::PathBuf;

use portent::bindings;
use pyo3::prelude::*;

use crate::arrow::Output;
use crate::keywords::{self, Keywords, Source};
use crate::model::Model;
use crate::work::Monitor;

#[pyclass(frozen, module = "portent._native")]
pub struct Store(pub bindings::Store);

#[pymethods]
impl Store {
    #[new]
    fn new(path: PathBuf, model: String) -> Self {
        Self(bindings::Store { path, model })
    }

    fn ingest(&self, sources: Vec<Source>, keywords: Keywords, monitor: Monitor<'_>) -> PyResult<Output> {
        let store = self.0.clone();
        let data = keywords::data(sources);
        let keywords = keywords::convert(keywords);
        monitor.write(move |progress| store.ingest(data, keywords, &**progress)).map(Output::from)
    }

    fn train(&self, keywords: Keywords, monitor: Monitor<'_>) -> PyResult<Model> {
        let store = self.0.clone();
        let keywords = keywords::convert(keywords);
        monitor.write(move |progress| store.train(keywords, &**progress)).map(Model::from)
    }

    fn learn(
        &self,
        sources: Vec<Source>,
        keywords: Keywords,
        is_tested: bool,
        monitor: Monitor<'_>,
    ) -> PyResult<Model> {
        let store = self.0.clone();
        let data = keywords::data(sources);
        let keywords = keywords::convert(keywords);
        monitor.write(move |progress| store.learn(data, keywords, is_tested, &**progress)).map(Model::from)
    }

    fn forget(&self, keywords: Keywords, monitor: Monitor<'_>) -> PyResult<Output> {
        let store = self.0.clone();
        let keywords = keywords::convert(keywords);
        monitor.write(move |progress| store.forget(keywords, &**progress)).map(Output::from)
    }

    fn remove_model(&self, monitor: Monitor<'_>) -> PyResult<()> {
        let store = self.0.clone();
        monitor.write(move |_| store.remove_model())
    }

    fn model(&self, monitor: Monitor<'_>) -> PyResult<Model> {
        let store = self.0.clone();
        monitor.read(move |progress| store.model(&**progress)).map(Model::from)
    }

    fn models(&self, monitor: Monitor<'_>) -> PyResult<Output> {
        let store = self.0.clone();
        monitor.read(move |progress| store.models(&**progress)).map(Output::from)
    }

    fn status(&self, monitor: Monitor<'_>) -> PyResult<Output> {
        let store = self.0.clone();
        monitor.read(move |progress| store.status(&**progress)).map(Output::from)
    }

    fn ask(&self, question: String, keywords: Keywords, monitor: Monitor<'_>) -> PyResult<Output> {
        let store = self.0.clone();
        let keywords = keywords::convert(keywords);
        monitor.read(move |progress| store.ask(&question, keywords, &**progress)).map(Output::from)
    }

    fn sql(&self, query: Option<String>, keywords: Keywords, monitor: Monitor<'_>) -> PyResult<Output> {
        let store = self.0.clone();
        let keywords = keywords::convert(keywords);
        monitor.read(move |progress| store.sql(query.as_deref(), keywords, progress)).map(Output::from)
    }

    fn report(&self, keywords: Keywords, monitor: Monitor<'_>) -> PyResult<String> {
        let store = self.0.clone();
        let keywords = keywords::convert(keywords);
        monitor.read(move |progress| store.report(keywords, &**progress))
    }
}
