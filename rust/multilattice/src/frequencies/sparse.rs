//! Frequencies by their non-zero entries alone.

use std::ops::Range;

use super::Columns;
use crate::{Result, memory};

/// One non-zero entry of a frequency: the one-variable factor of a basis function.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Factor {
    pub axis: u32,
    pub degree: i64,
}

/// Compressed rows, each in order of axis.
pub(crate) struct SparseRows {
    starts: Vec<usize>,
    factors: Vec<Factor>,
}

impl SparseRows {
    pub fn new(columns: &Columns) -> Result<Self> {
        // Entry `row + 1` is the row's write cursor, and ends as the start of the next row.
        let mut starts = memory::filled(columns.rows + 1, 0)?;
        let mut total = 0;
        for (start, order) in starts[1..].iter_mut().zip(columns.orders()?) {
            *start = total;
            total += order as usize;
        }
        let mut factors = memory::filled(total, Factor::default())?;
        for axis in 0..columns.dim {
            columns.for_each(axis, |row, degree| {
                if degree != 0 {
                    factors[starts[row + 1]] = Factor { axis: axis as u32, degree };
                    starts[row + 1] += 1;
                }
            });
        }
        Ok(Self { starts, factors })
    }

    pub fn rows(&self) -> Range<usize> {
        0..self.starts.len() - 1
    }

    pub fn row(&self, row: usize) -> &[Factor] {
        &self.factors[self.starts[row]..self.starts[row + 1]]
    }
}
