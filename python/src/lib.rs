//! The extension module `portent._native`: `portent::bindings`, with Python's types.

mod arrow;
mod distributed;
mod keywords;
mod model;
mod session;
mod work;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;
    use std::path::PathBuf;

    use portent::bindings;
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::arrow::{Stream, Table};
    #[pymodule_export]
    use crate::distributed::{Asker, Cutter, Driver, Reader, Round, Task, merge};
    #[pymodule_export]
    use crate::model::Model;
    #[pymodule_export]
    use crate::session::Session;
    use crate::{arrow, work};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_export]
    const UNNAMED: &str = bindings::ArrowTable::UNNAMED;

    #[pymodule_export]
    const EXTREMES: usize = bindings::distributed::EXTREMES;

    /// Runs the `portent` command, and returns its exit code.
    #[pyfunction]
    fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| portent::cli::main_with(arguments))
    }

    #[pyfunction]
    fn definitions() -> String {
        bindings::definitions()
    }

    #[pyfunction]
    fn sample(py: Python<'_>) -> arrow::Output {
        py.detach(bindings::sample).into()
    }

    #[pyfunction]
    fn write(py: Python<'_>, path: PathBuf, content: &[u8]) -> PyResult<()> {
        work::quickly(py, || bindings::write(&path, content))
    }
}
