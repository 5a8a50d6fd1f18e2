//! Works out what a table leaves unsaid: the role of each column, and how its times and values are written.

pub(crate) mod columns;
pub(crate) mod times;
pub(crate) mod values;
