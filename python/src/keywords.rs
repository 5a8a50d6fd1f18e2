//! Sources and keywords, as `portent._arguments` prepares them.

use std::path::PathBuf;

use portent::bindings::{self, Data, Given};
use pyo3::prelude::*;

use crate::arrow::Table;

#[derive(FromPyObject)]
pub enum Source {
    Table(Py<Table>),
    Path(PathBuf),
}

impl From<Source> for Data {
    fn from(source: Source) -> Self {
        match source {
            Source::Table(table) => Self::Table(table.get().0.clone()),
            Source::Path(path) => Self::Path(path),
        }
    }
}

#[derive(FromPyObject)]
pub enum Value {
    Flag(bool),
    Texts(Vec<String>),
    Source(Source),
    Sources(Vec<Source>),
}

pub type Keywords = Vec<(String, Value)>;

pub fn convert(keywords: Keywords) -> bindings::Keywords {
    let given = |value| match value {
        Value::Flag(is_on) => Given::Flag(is_on),
        Value::Texts(texts) => Given::Texts(texts),
        Value::Source(source) => Given::Sources(vec![source.into()]),
        Value::Sources(sources) => Given::Sources(sources.into_iter().map(Data::from).collect()),
    };
    keywords.into_iter().map(|(name, value)| (name, given(value))).collect()
}
