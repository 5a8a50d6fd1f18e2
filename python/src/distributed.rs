//! The classes behind `portent.spark`.

use std::sync::{Arc, Mutex, PoisonError};

use portent::bindings::Progress;
use portent::bindings::distributed::{self, Census, PlacedShard};
use pyo3::prelude::*;

use crate::arrow::{Output, Table};
use crate::keywords::Keywords;
use crate::model::Model;
use crate::work::{self, Monitor};

/// A value that work on another thread may change.
struct Shared<T>(Arc<Mutex<T>>);

impl<T: Send + 'static> Shared<T> {
    fn new(value: T) -> Self {
        Self(Arc::new(Mutex::new(value)))
    }

    fn with<R: Send + 'static>(
        &self,
        monitor: &Monitor<'_>,
        work: impl FnOnce(&mut T, &dyn Progress) -> portent::Result<R> + Send + 'static,
    ) -> PyResult<R> {
        let value = self.0.clone();
        monitor
            .read(move |progress| work(&mut value.lock().unwrap_or_else(PoisonError::into_inner), progress))
    }

    fn quickly<R: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut T) -> portent::Result<R> + Send,
    ) -> PyResult<R> {
        work::quickly(py, || work(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner)))
    }
}

#[derive(Clone)]
#[pyclass(frozen, from_py_object, module = "portent._native")]
pub struct Reader(Arc<distributed::Reader>);

#[pymethods]
impl Reader {
    #[new]
    fn new(sample: Table, keywords: Keywords, model: Option<Model>, monitor: Monitor<'_>) -> PyResult<Self> {
        let model = model.map(|model| model.0);
        let read = move |progress: &dyn Progress| {
            distributed::Reader::new(sample.0, keywords.0, model.as_deref(), progress)
        };
        monitor.read(read).map(Arc::new).map(Self)
    }

    fn read(&self, rows: Table, first_row: i64, monitor: Monitor<'_>) -> PyResult<Output> {
        let reader = self.0.clone();
        monitor.read(move |progress| reader.read(rows.0, first_row, progress)).map(Output::from)
    }

    fn span(
        &self,
        events: u64,
        ends: [Vec<(f64, String, String)>; 2],
        monitor: Monitor<'_>,
    ) -> PyResult<(f64, f64)> {
        let reader = self.0.clone();
        monitor.read(move |progress| reader.span(events, ends, progress))
    }
}

/// A shard's task, position, key and bytes.
type Shard = (u32, u64, f64, Vec<u8>);

fn shard(PlacedShard { task, position, key, bytes }: PlacedShard) -> Shard {
    (task, position, key, bytes)
}

#[pyclass(frozen, module = "portent._native")]
pub struct Cutter(Shared<distributed::Cutter>);

#[pymethods]
impl Cutter {
    #[new]
    fn new(py: Python<'_>, schema: &[u8], partition: u32) -> PyResult<Self> {
        work::quickly(py, || distributed::Cutter::new(schema, partition)).map(Shared::new).map(Self)
    }

    fn push(&self, py: Python<'_>, events: Table) -> PyResult<Vec<Shard>> {
        self.0.quickly(py, |cutter| Ok(cutter.push(events.0.batches())?.into_iter().map(shard).collect()))
    }

    fn finish(&self, py: Python<'_>) -> PyResult<Vec<Shard>> {
        self.0.quickly(py, |cutter| Ok(cutter.finish().into_iter().map(shard).collect()))
    }
}

#[pyclass(frozen, get_all, module = "portent._native")]
pub struct Round {
    name: &'static str,
    done: u64,
    total: u64,
    keys: (f64, f64),
    is_one_task: bool,
    message: Vec<u8>,
}

#[pyclass(frozen, module = "portent._native")]
pub struct Driver(Shared<distributed::Driver>);

#[pymethods]
impl Driver {
    #[staticmethod]
    fn check(py: Python<'_>, reader: Reader, keywords: Keywords) -> PyResult<()> {
        work::quickly(py, || distributed::Driver::check(&reader.0, keywords.0))
    }

    #[new]
    fn new(
        py: Python<'_>,
        reader: Reader,
        keywords: Keywords,
        census: Census,
        partitions: u32,
    ) -> PyResult<Self> {
        let driver = || distributed::Driver::new(reader.0, keywords.0, census, partitions);
        work::quickly(py, driver).map(Shared::new).map(Self)
    }

    fn schema(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        self.0.quickly(py, |driver| Ok(driver.schema.to_bytes()))
    }

    fn round(&self, py: Python<'_>) -> PyResult<Option<Round>> {
        let round = self.0.quickly(py, |driver| Ok(driver.rounds.round()))?;
        Ok(round.map(|distributed::Round { name, done, total, keys, is_one_task, bytes }| Round {
            name,
            done,
            total,
            keys: (keys.start, keys.end),
            is_one_task,
            message: bytes,
        }))
    }

    fn take(&self, results: Vec<Vec<u8>>, monitor: Monitor<'_>) -> PyResult<()> {
        self.0.with(&monitor, move |driver, progress| Ok(driver.rounds.take(&results, progress)?))
    }

    fn checkpoint(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        self.0.quickly(py, |driver| Ok(driver.rounds.checkpoint()))
    }

    fn resume(&self, checkpoint: Vec<u8>, monitor: Monitor<'_>) -> PyResult<()> {
        self.0.with(&monitor, move |driver, _| Ok(driver.rounds.resume(&checkpoint)?))
    }

    fn model(&self, monitor: Monitor<'_>) -> PyResult<Model> {
        self.0.with(&monitor, |driver, progress| driver.model(progress)).map(Model::from)
    }
}

#[pyclass(frozen, module = "portent._native")]
pub struct Task(Shared<distributed::Task>);

#[pymethods]
impl Task {
    #[new]
    fn new(round: Vec<u8>, number: u32, monitor: Monitor<'_>) -> PyResult<Self> {
        monitor.read(move |_| Ok(distributed::Task::new(&round, number)?)).map(Shared::new).map(Self)
    }

    fn add(&self, shard: Vec<u8>, monitor: Monitor<'_>) -> PyResult<()> {
        self.0.with(&monitor, move |task, _| Ok(task.add(&shard)?))
    }

    fn finish(&self, monitor: Monitor<'_>) -> PyResult<Vec<u8>> {
        self.0.with(&monitor, |task, _| Ok(task.finish()?))
    }
}

#[pyfunction]
pub fn merge(round: Vec<u8>, results: Vec<Vec<u8>>, monitor: Monitor<'_>) -> PyResult<Vec<u8>> {
    monitor.read(move |_| Ok(distributed::merge(&round, &results)?))
}

#[pyclass(frozen, module = "portent._native")]
pub struct Asker(Shared<distributed::Asker>);

#[pymethods]
impl Asker {
    #[new]
    fn new(
        py: Python<'_>,
        model: Model,
        reader: Reader,
        question: &str,
        keywords: Keywords,
        now: Option<f64>,
    ) -> PyResult<Self> {
        let asker = || distributed::Asker::new(model.0, reader.0, question, keywords.0, now);
        work::quickly(py, asker).map(Shared::new).map(Self)
    }

    fn at(&self, py: Python<'_>) -> PyResult<Option<f64>> {
        self.0.quickly(py, |asker| asker.at())
    }

    fn push(&self, events: Table, monitor: Monitor<'_>) -> PyResult<Vec<Output>> {
        let answers =
            self.0.with(&monitor, move |asker, progress| asker.push(events.0.batches(), progress))?;
        Ok(answers.into_iter().map(Output::from).collect())
    }

    fn finish(&self, monitor: Monitor<'_>) -> PyResult<Vec<Output>> {
        let answer = self.0.with(&monitor, |asker, progress| asker.finish(progress))?;
        Ok(answer.into_iter().map(Output::from).collect())
    }
}
