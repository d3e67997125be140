//! Preconditioned conjugate gradients on the normal equations.

use rayon::prelude::*;

use super::NormalMatrix;
use super::normal::Scales;
use super::tiles::TILE;
use crate::{Monitor, Result, Scalar, memory};

// A parallel task takes one tile. Sums are formed tile by tile, so they do not depend on the number of threads.

/// A running solve of N x = b from x = 0. One step costs three passes over the unknowns and
/// two gathers per shared entry of the alias system.
pub(crate) struct ConjugateGradients<'a, T> {
    matrix: &'a NormalMatrix,
    solution: Vec<T>,
    residual: Vec<T>,
    direction: Vec<T>,
    /// W C times the direction.
    shared: Vec<T>,
    /// The squared norm of the residual in the orthonormal basis, now and at the start.
    squared_residual: f64,
    initial: f64,
    /// The latest step length, and the ratio of the last two squared residuals.
    length: f64,
    ratio: f64,
    /// `(length, ratio)` of every step: the Lanczos matrix in disguise.
    pub(super) history: Vec<(f64, f64)>,
}

impl<'a, T: Scalar> ConjugateGradients<'a, T> {
    /// `right_side` is b in the system's order of columns.
    pub fn new(matrix: &'a NormalMatrix, right_side: &[T]) -> Result<Self> {
        let residual =
            memory::tabulate(matrix.len(), |position| right_side[matrix.order[position] as usize])?;
        let initial = ordered_sum(
            residual.par_chunks(TILE).enumerate().map(|(tile, r)| matrix.scales(tile).squares(r)),
        );
        let zeros = |length| memory::tabulate(length, |_| T::default());
        Ok(Self {
            matrix,
            solution: zeros(matrix.len())?,
            direction: zeros(matrix.len())?,
            shared: zeros(matrix.weights.len())?,
            residual,
            squared_residual: initial,
            initial,
            length: 0.0,
            ratio: 0.0,
            history: Vec::new(),
        })
    }

    /// The norm of the residual over that of b.
    pub fn relative_residual(&self) -> f64 {
        if self.initial == 0.0 { 0.0 } else { (self.squared_residual / self.initial).sqrt() }
    }

    /// Takes up to `steps` more steps, and says whether the relative residual is within `tolerance`.
    pub fn run(&mut self, tolerance: f64, steps: usize, monitor: &Monitor) -> Result<bool> {
        for _ in 0..steps {
            monitor.check()?;
            if self.relative_residual() <= tolerance || !self.step() {
                break;
            }
        }
        Ok(self.relative_residual() <= tolerance)
    }

    /// By how much the steps so far have lowered the sum of squares of the misfit.
    pub fn explained(&self) -> f64 {
        let step = |(sum, squared): (f64, f64), &(length, ratio): &(f64, f64)| {
            (sum + length * squared, squared * ratio)
        };
        self.history.iter().fold((0.0, self.initial), step).0
    }

    /// A bound on what all further steps could add to that, by Gauss–Radau quadrature. It needs a
    /// `floor` under the matrix's eigenvalues, and is `None` once the steps have found one below.
    pub fn unexplained(&self, floor: f64) -> Option<f64> {
        let step = |bound: f64, &(length, ratio): &(f64, f64)| {
            let rest = bound - length;
            (rest > 0.0).then(|| rest / (floor * rest + ratio))
        };
        Some(self.history.iter().try_fold(floor.recip(), step)? * self.squared_residual)
    }

    pub fn steps(&self) -> usize {
        self.history.len()
    }

    /// The solution, in the system's order of columns.
    pub fn finish(mut self) -> Vec<T> {
        const BATCH: usize = 512;
        let mut updated = self.solution.iter().zip(&self.direction).map(|(&x, &p)| x + p * self.length);
        for columns in self.matrix.order.chunks(BATCH) {
            columns.iter().for_each(|&column| memory::prefetch(&self.residual, column as usize));
            columns
                .iter()
                .zip(&mut updated)
                .for_each(|(&column, value)| self.residual[column as usize] = value);
        }
        self.residual
    }

    /// Returns false if the matrix has no curvature along the new direction.
    fn step(&mut self) -> bool {
        let Self { matrix, length, ratio, .. } = *self;
        // The previous step's update of x rides along with the change of direction.
        let chunks = self.direction.par_chunks_mut(TILE).zip(self.solution.par_chunks_mut(TILE));
        let turned = chunks.zip(self.residual.par_chunks(TILE)).enumerate().map(|(tile, ((p, x), r))| {
            let Scales { origin_values, preconditioner } = matrix.scales(tile);
            for ((p, x), (&r, &factor)) in p.iter_mut().zip(x).zip(r.iter().zip(preconditioner)) {
                *x += *p * length;
                *p = r * factor + *p * ratio;
            }
            (
                weighted_sum(p, &matrix.diagonal[tile * TILE..], |p| p.dot(p)),
                weighted_sum(p, origin_values, |p| p),
            )
        });
        let turned: Vec<(f64, T)> = turned.with_min_len(4).collect();
        let at_origin: T = turned.iter().map(|part| part.1).sum();
        self.length = 0.0;

        let chunks = self.shared.par_chunks_mut(TILE).zip(matrix.weights.par_chunks(TILE));
        let in_shared = ordered_sum(chunks.enumerate().map(|(tile, (sums, weights))| {
            matrix.by_row.gather(tile, &self.direction, sums);
            let squares = weighted_sum(sums, weights, |sum| sum.dot(sum));
            sums.iter_mut().zip(weights).for_each(|(sum, &weight)| *sum = *sum * weight);
            squares
        }));
        let on_diagonal: f64 = turned.iter().map(|part| part.0).sum();
        let curvature = on_diagonal + in_shared + matrix.origin_weight * at_origin.dot(at_origin);
        let length = self.squared_residual / curvature;
        if !(length.is_finite() && length > 0.0) {
            return false;
        }

        let correction = at_origin * matrix.origin_weight;
        let chunks = self.residual.par_chunks_mut(TILE).zip(self.direction.par_chunks(TILE));
        let squared_residual = ordered_sum(chunks.enumerate().map(|(tile, (r, p))| {
            let (mut sums, scales) = (vec![T::default(); r.len()], matrix.scales(tile));
            matrix.by_column.gather(tile, &self.shared, &mut sums);
            let constants = matrix.diagonal[tile * TILE..].iter().zip(scales.origin_values);
            for (((r, &p), &sum), (&diagonal, &origin_value)) in r.iter_mut().zip(p).zip(&sums).zip(constants)
            {
                *r -= (p * diagonal + sum + correction * origin_value) * length;
            }
            scales.squares(r)
        }));
        (self.length, self.ratio) = (length, squared_residual / self.squared_residual);
        self.squared_residual = squared_residual;
        self.history.push((self.length, self.ratio));
        true
    }
}

impl Scales<'_> {
    /// The squared norm of a tile of a residual, in the orthonormal basis.
    fn squares<T: Scalar>(&self, residual: &[T]) -> f64 {
        weighted_sum(residual, self.preconditioner, |r| r.dot(r))
    }
}

/// Σ weight · term(item), in eight running sums so that no addition waits for the last.
#[inline(always)]
fn weighted_sum<T: Scalar, S: Scalar>(items: &[T], weights: &[f64], term: impl Fn(T) -> S) -> S {
    let ((items, rest), (weights, last)) = (items.as_chunks::<8>(), weights[..items.len()].as_chunks::<8>());
    let mut sums = [S::default(); 8];
    for (items, weights) in items.iter().zip(weights) {
        (0..8).for_each(|lane| sums[lane] += term(items[lane]) * weights[lane]);
    }
    sums.into_iter().chain(rest.iter().zip(last).map(|(&item, &weight)| term(item) * weight)).sum()
}

fn ordered_sum(parts: impl IndexedParallelIterator<Item = f64>) -> f64 {
    parts.with_min_len(4).collect::<Vec<_>>().iter().sum()
}
