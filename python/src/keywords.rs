//! Sources and keywords, as `portent._arguments` prepares them.

use std::path::PathBuf;

use portent::bindings::{self, Data, Given};
use pyo3::prelude::*;

use crate::arrow::Table;

#[derive(FromPyObject)]
enum Source {
    Table(Table),
    Path(PathBuf),
}

impl From<Source> for Data {
    fn from(source: Source) -> Self {
        match source {
            Source::Table(table) => Self::Table(table.0),
            Source::Path(path) => Self::Path(path),
        }
    }
}

#[derive(FromPyObject)]
enum Value {
    Flag(bool),
    Texts(Vec<String>),
    Source(Source),
    Sources(Vec<Source>),
}

#[derive(FromPyObject)]
pub struct Keywords(#[pyo3(from_py_with = convert)] pub bindings::Keywords);

fn convert(keywords: &Bound<'_, PyAny>) -> PyResult<bindings::Keywords> {
    let keywords: Vec<(String, Value)> = keywords.extract()?;
    let given = |value| match value {
        Value::Flag(is_on) => Given::Flag(is_on),
        Value::Texts(texts) => Given::Texts(texts),
        Value::Source(source) => Given::Sources(vec![source.into()]),
        Value::Sources(sources) => Given::Sources(sources.into_iter().map(Data::from).collect()),
    };
    Ok(keywords.into_iter().map(|(name, value)| (name, given(value))).collect())
}
