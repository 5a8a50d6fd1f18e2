//! A table of weights, or of their gradients.

use serde::{Deserialize, Serialize};

use crate::memory::Floats;
use crate::memory::kernels::{Entry, Isa};

/// Rows of equal width, which is a multiple of a vector's.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Matrix {
    pub width: usize,
    pub values: Floats,
}

impl Matrix {
    pub fn zeros((rows, width): (usize, usize)) -> Self {
        Self { width, values: Floats::zeros(rows * width) }
    }

    pub fn rows(&self) -> usize {
        self.values.len() / self.width
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[f32] {
        &self.values[row * self.width..][..self.width]
    }

    #[inline]
    pub fn row_mut(&mut self, row: usize) -> &mut [f32] {
        &mut self.values[row * self.width..][..self.width]
    }

    /// The same weights in the top left corner of a larger table.
    pub fn enlarged(&self, shape: (usize, usize)) -> Self {
        let mut larger = Self::zeros(shape);
        for (row, values) in self.values.chunks(self.width).enumerate() {
            larger.row_mut(row)[..self.width].copy_from_slice(values);
        }
        larger
    }
}

/// A table's gradient, and which of its rows have any.
#[derive(Debug, Clone)]
pub(crate) struct Gradient {
    pub matrix: Matrix,
    pub touched: Vec<bool>,
}

impl Gradient {
    pub fn zeros(shape: (usize, usize)) -> Self {
        Self { matrix: Matrix::zeros(shape), touched: vec![false; shape.0] }
    }

    /// Adds the gradient of `Σ value · table[row]` by the table, given the gradient `delta` by that sum.
    #[inline]
    pub fn add(&mut self, isa: Isa, delta: &[f32], entries: &[Entry]) {
        isa.scatter(&mut self.matrix.values, delta, entries);
        for entry in entries {
            self.touched[entry.row as usize] = true;
        }
    }

    #[inline]
    pub fn row_mut(&mut self, row: usize) -> &mut [f32] {
        self.touched[row] = true;
        self.matrix.row_mut(row)
    }
}
