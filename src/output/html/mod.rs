//! The parts of a self-contained HTML page: markup and charts.

mod axis;
mod chart;
pub(crate) mod markup;

pub(crate) use axis::Axis;
pub(crate) use chart::{Chart, Series};
pub(crate) use markup::{columns, document, is_page, paragraph, table};
