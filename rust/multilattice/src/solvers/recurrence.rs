//! The vectors of conjugate gradients, and one step on them, in either precision.
//!
//! A parallel task takes whole tiles. Sums are formed tile by tile, so they do not depend on the
//! number of threads.

use super::diagonals::{Diagonals, Scales, sum_pairs, weighted_sum};
use super::normal::{Coupling, NormalMatrix};
use super::tiles::TILE;
use crate::arithmetic::Number;
use crate::{Result, Scalar, memory, parallel};

/// One step costs three passes over the unknowns and two gathers per shared entry of the alias system.
pub(super) struct Recurrence<N> {
    /// Lags by `length` times the direction, which rides along with the next change of direction.
    pub solution: Vec<N>,
    pub residual: Vec<N>,
    pub direction: Vec<N>,
    /// By row, C times the direction; for a graph, W C.
    shared: Vec<N>,
    /// For a table of sign patterns, CᵀWC times the direction.
    image: Vec<N>,
    /// The squared norm of the residual in the orthonormal basis.
    pub squared_residual: f64,
    /// The latest step length, and the ratio of the last two squared residuals.
    pub length: f64,
    pub ratio: f64,
}

/// pᵀ D p and aᵀ p, for a tile of a direction p.
pub(super) type Measures<T> = (f64, T);

pub(super) fn measure<N: Number>(direction: &[N], scales: &Scales<N::Real>) -> Measures<N::Double> {
    (weighted_sum(direction, scales.lone, N::square), weighted_sum(direction, scales.origin_values, |p| p))
}

impl<N: Number> Recurrence<N> {
    /// Starts from x = 0. A residual may end with any stage of the columns, which leaves out the others.
    pub fn new(matrix: &NormalMatrix, diagonals: &Diagonals<N::Real>, residual: Vec<N>) -> Result<Self> {
        let squares = |(tile, residual)| diagonals.of_tile(tile).squares(residual);
        let zeros = |length| memory::tabulate(length, |_| N::default());
        let (rows, gathered) = match &matrix.coupling {
            Coupling::Graph(_) => (diagonals.weights.len(), 0),
            Coupling::Patterns(table) => (table.rows(), residual.len()),
        };
        Ok(Self {
            squared_residual: parallel::map(residual.chunks(TILE).enumerate(), 1, squares).iter().sum(),
            solution: zeros(residual.len())?,
            direction: zeros(residual.len())?,
            shared: zeros(rows)?,
            image: zeros(gathered)?,
            residual,
            length: 0.0,
            ratio: 0.0,
        })
    }

    /// Returns false if the matrix has no curvature along the new direction.
    pub fn step(&mut self, matrix: &NormalMatrix, diagonals: &Diagonals<N::Real>) -> bool {
        let [length, ratio] = [self.length, self.ratio].map(N::Real::rounded);
        let tiles = self.direction.chunks_mut(TILE).zip(self.solution.chunks_mut(TILE)).enumerate();
        let measures = parallel::map(tiles, 1, |(tile, (p, x))| {
            let (r, scales) = (&self.residual[tile * TILE..], diagonals.of_tile(tile));
            for ((p, x), (&r, &factor)) in p.iter_mut().zip(x).zip(r.iter().zip(scales.preconditioner)) {
                *x += *p * length;
                *p = r * factor + *p * ratio;
            }
            measure(p, &scales)
        });
        self.length = 0.0;
        let (curvature, at_origin) = self.share(matrix, diagonals, &measures);
        let (length, before) = (self.squared_residual / curvature, self.squared_residual);
        if !(length.is_finite() && length > 0.0) {
            return false;
        }
        self.descend(matrix, diagonals, at_origin, length);
        (self.length, self.ratio) = (length, self.squared_residual / before);
        true
    }

    /// The first half of the product with the direction p. Returns pᵀ N p and aᵀ p.
    pub fn share(
        &mut self,
        matrix: &NormalMatrix,
        diagonals: &Diagonals<N::Real>,
        measures: &[Measures<N::Double>],
    ) -> (f64, N::Double) {
        let in_shared = match &matrix.coupling {
            Coupling::Graph(graph) => {
                parallel::map(self.shared.chunks_mut(TILE).enumerate(), 1, |(tile, sums)| {
                    let weights = &diagonals.weights[tile * TILE..];
                    graph.by_row.gather(tile, &self.direction, sums);
                    let squares = weighted_sum(sums, weights, N::square);
                    sums.iter_mut().zip(weights).for_each(|(sum, &weight)| *sum = *sum * weight);
                    squares
                })
            }
            Coupling::Patterns(table) => {
                table.scatter(&self.direction, &mut self.shared, true);
                table.gather(&self.shared, &mut self.image);
                let tiles = self.direction.chunks(TILE).zip(self.image.chunks(TILE));
                tiles.map(|(p, image)| sum_pairs(p, image, N::inner)).collect()
            }
        };
        let on_diagonal: f64 = measures.iter().map(|part| part.0).sum();
        let at_origin: N::Double = measures.iter().map(|part| part.1).sum();
        let origin = matrix.origin_weight * at_origin.dot(at_origin);
        (on_diagonal + in_shared.iter().sum::<f64>() + origin, at_origin)
    }

    /// The second half: takes `length` times the product from the residual.
    pub fn descend(
        &mut self,
        matrix: &NormalMatrix,
        diagonals: &Diagonals<N::Real>,
        at_origin: N::Double,
        length: f64,
    ) {
        let (correction, length) = (N::rounded(at_origin * matrix.origin_weight), N::Real::rounded(length));
        let squares = parallel::map(self.residual.chunks_mut(TILE).enumerate(), 1, |(tile, r)| {
            let (mut gathered, scales) = (Vec::new(), diagonals.of_tile(tile));
            let sums = match &matrix.coupling {
                Coupling::Graph(graph) => {
                    gathered.resize(r.len(), N::default());
                    graph.by_column.gather(tile, &self.shared, &mut gathered);
                    &gathered[..]
                }
                Coupling::Patterns(_) => &self.image[tile * TILE..],
            };
            let vectors = r.iter_mut().zip(&self.direction[tile * TILE..]).zip(sums);
            for (((r, &p), &sum), (&lone, &origin_value)) in
                vectors.zip(scales.lone.iter().zip(scales.origin_values))
            {
                *r -= (p * lone + sum + correction * origin_value) * length;
            }
            scales.squares(r)
        });
        self.squared_residual = squares.iter().sum();
    }
}
