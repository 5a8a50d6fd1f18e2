//! Tables in and out, through Arrow's C stream interface. No buffer is copied.

use std::ffi::CStr;

use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchReader};
use arrow_schema::{ArrowError, SchemaRef};
use portent::bindings::{self, ArrowTable};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::work;

const STREAM: &CStr = c"arrow_array_stream";

/// Takes the stream of any object that has `__arrow_c_stream__`.
pub fn import(object: &Bound<'_, PyAny>) -> PyResult<Result<RecordBatchStreamReader, ArrowError>> {
    let capsule = object.call_method0("__arrow_c_stream__")?.cast_into::<PyCapsule>()?;
    let stream = capsule.pointer_checked(Some(STREAM))?.cast::<FFI_ArrowArrayStream>();
    // SAFETY: by Arrow's protocol a capsule of this name holds a valid stream, which its consumer may move
    // out. `from_raw` leaves a released one in its place, for the capsule's destructor to find.
    Ok(unsafe { RecordBatchStreamReader::from_raw(stream.as_ptr()) })
}

/// A table to read events from.
#[derive(Clone)]
#[pyclass(frozen, from_py_object, module = "portent._native")]
pub struct Table(pub ArrowTable);

#[pymethods]
impl Table {
    #[new]
    fn new(py: Python<'_>, table: &Bound<'_, PyAny>, name: String) -> PyResult<Self> {
        let read = import(table)?.and_then(|reader| Ok((reader.schema(), reader.collect::<Result<_, _>>()?)));
        let (schema, batches) = read.map_err(|cause| {
            let error = bindings::CoreError::data(format!("cannot read {name} as Arrow"))
                .because(cause)
                .with_fix("convert or drop the column of that type");
            work::exception(py, &error.into(), false)
        })?;
        work::quickly(py, || Ok(ArrowTable::new(name, &schema, batches)?)).map(Self)
    }
}

/// A result, for `pyarrow.table` to take.
#[pyclass(frozen, module = "portent._native")]
pub struct Stream(SchemaRef, Vec<RecordBatch>);

#[pymethods]
impl Stream {
    /// The protocol lets a producer ignore the schema that is asked for.
    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        drop(requested_schema);
        let batches = RecordBatchIterator::new(self.1.clone().into_iter().map(Ok), self.0.clone());
        PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(Box::new(batches)), STREAM)
    }
}

#[derive(IntoPyObject)]
pub enum Output {
    Table(Stream),
    Text(String),
}

impl From<bindings::Output> for Output {
    fn from(output: bindings::Output) -> Self {
        match output {
            bindings::Output::Table(schema, batches) => Self::Table(Stream(schema, batches)),
            bindings::Output::Text(text) => Self::Text(text),
        }
    }
}
