//! The scale-invariant memory: its grid, its exact state, and the vector kernels under it.

mod floats;
mod grid;
pub mod kernels;
mod state;

pub use floats::Floats;
pub use grid::Grid;
pub use state::{Memory, Reader};
