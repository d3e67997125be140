//! The points that a search asks for.

use std::ops::Range;
use std::sync::Arc;

use crate::{Basis, Lattice, Result, memory};

/// A part of a [`SparseBatch`], described briefly enough to be sent to a worker or kept in a file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum SparsePoints {
    /// Some of the [test points](super::SparseOptions::test_points).
    Test {
        /// Their numbers.
        rows: Range<usize>,
        /// Whether they are asked a second time, to measure the noise. Do not answer from a cache.
        repeat: bool,
    },
    /// The nodes `(j * generator / size + shift) mod 1` for `j` in `first..size`.
    Lattice {
        /// The size and the generator.
        lattice: Arc<Lattice>,
        /// The shift, as (axis, amount) for the axes that move.
        shift: Vec<(usize, f64)>,
        /// 1 if node 0 is left out, because an earlier lattice had the same shift; otherwise 0.
        first: usize,
    },
}

impl SparsePoints {
    /// The number of points, at least 1.
    #[expect(clippy::len_without_is_empty, reason = "a part is never empty")]
    pub fn len(&self) -> usize {
        match self {
            Self::Test { rows, .. } => rows.len(),
            Self::Lattice { lattice, first, .. } => lattice.size() as usize - first,
        }
    }
}

/// Points whose values a search needs before it can go on. They can be sampled in parallel.
#[derive(Clone, Debug, PartialEq)]
pub struct SparseBatch {
    pub(super) dim: usize,
    pub(super) parts: Vec<SparsePoints>,
    pub(super) test_points: Arc<Vec<f64>>,
}

impl SparseBatch {
    /// The number of points, at least 1.
    #[expect(clippy::len_without_is_empty, reason = "a batch is never empty")]
    pub fn len(&self) -> usize {
        self.parts.iter().map(SparsePoints::len).sum()
    }

    /// The points in brief, part after part.
    pub fn parts(&self) -> &[SparsePoints] {
        &self.parts
    }

    /// The points of the unit cube, row by row.
    pub fn nodes(&self) -> Result<Vec<f64>> {
        let mut nodes = memory::filled(self.len().saturating_mul(self.dim), 0.0)?;
        let mut rest = &mut nodes[..];
        for part in &self.parts {
            let own;
            (own, rest) = rest.split_at_mut(part.len() * self.dim);
            match part {
                SparsePoints::Test { rows, .. } => {
                    own.copy_from_slice(&self.test_points[rows.start * self.dim..rows.end * self.dim]);
                }
                SparsePoints::Lattice { lattice, shift, first } => {
                    lattice.fill_nodes(&Basis::Fourier.into(), *first, own, true);
                    for node in own.chunks_mut(self.dim) {
                        shift.iter().for_each(|&(axis, amount)| node[axis] = (node[axis] + amount).fract());
                    }
                }
            }
        }
        Ok(nodes)
    }
}
