//! The scale-invariant memory: its grid, its exact state, and the vector kernels under it.

mod floats;
mod grid;
pub mod kernels;
mod sparse;
mod state;

pub use floats::{Floats, add_scaled, add_to};
pub use grid::Grid;
pub use sparse::{Cascade, SparseMemory, SparseReader};
pub use state::{Memory, Reader};
