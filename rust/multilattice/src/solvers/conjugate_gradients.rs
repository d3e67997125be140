//! Preconditioned conjugate gradients on the normal equations.

use rayon::prelude::*;

use super::NormalMatrix;
use crate::{Monitor, Result, Scalar, memory};

/// The items per parallel task. Sums are formed chunk by chunk, so they do not depend on the
/// number of threads.
const CHUNK: usize = 1 << 13;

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
        let initial = ordered_sum(residual.par_chunks(CHUNK).enumerate().map(|(chunk, r)| {
            (chunk * CHUNK..).zip(r).map(|(position, &r)| r.dot(r) * matrix.scale(position).1).sum()
        }));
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
        let chunks = self.direction.par_chunks_mut(CHUNK).zip(self.solution.par_chunks_mut(CHUNK));
        let turned = chunks.zip(self.residual.par_chunks(CHUNK)).enumerate().map(|(chunk, ((p, x), r))| {
            let (mut curvature, mut at_origin) = (0.0, T::default());
            let entries = p.iter_mut().zip(x).zip(r.iter().zip(&matrix.diagonal[chunk * CHUNK..]));
            for (offset, ((p, x), (&r, diagonal))) in entries.enumerate() {
                let (origin_value, preconditioner) = matrix.scale(chunk * CHUNK + offset);
                *x += *p * length;
                *p = r * preconditioner + *p * ratio;
                curvature += diagonal * p.dot(*p);
                at_origin += *p * origin_value;
            }
            (curvature, at_origin)
        });
        let turned: Vec<(f64, T)> = turned.collect();
        let at_origin: T = turned.iter().map(|part| part.1).sum();
        self.length = 0.0;

        let chunks = self.shared.par_chunks_mut(CHUNK).zip(matrix.weights.par_chunks(CHUNK));
        let in_shared = ordered_sum(chunks.enumerate().map(|(chunk, (sums, weights))| {
            matrix.by_row.gather(chunk * CHUNK, &self.direction, sums);
            let weigh = |(sum, &weight): (&mut T, &f64)| {
                let plain = std::mem::replace(sum, *sum * weight);
                plain.dot(*sum)
            };
            sums.iter_mut().zip(weights).map(weigh).sum()
        }));
        let on_diagonal: f64 = turned.iter().map(|part| part.0).sum();
        let curvature = on_diagonal + in_shared + matrix.origin_weight * at_origin.dot(at_origin);
        let length = self.squared_residual / curvature;
        if !(length.is_finite() && length > 0.0) {
            return false;
        }

        let correction = at_origin * matrix.origin_weight;
        let chunks = self.residual.par_chunks_mut(CHUNK).zip(self.direction.par_chunks(CHUNK));
        let squared_residual = ordered_sum(chunks.enumerate().map(|(chunk, (r, p))| {
            const TILE: usize = 256;
            let (mut squares, mut sums) = (0.0, [T::default(); TILE]);
            for (tile, (r, p)) in r.chunks_mut(TILE).zip(p.chunks(TILE)).enumerate() {
                let first = chunk * CHUNK + tile * TILE;
                matrix.by_column.gather(first, &self.shared, &mut sums[..r.len()]);
                let entries = r.iter_mut().zip(p).zip(sums.iter().zip(&matrix.diagonal[first..]));
                for (offset, ((r, &p), (&sum, &diagonal))) in entries.enumerate() {
                    let (origin_value, preconditioner) = matrix.scale(first + offset);
                    *r -= (p * diagonal + sum + correction * origin_value) * length;
                    squares += r.dot(*r) * preconditioner;
                }
            }
            squares
        }));
        (self.length, self.ratio) = (length, squared_residual / self.squared_residual);
        self.squared_residual = squared_residual;
        self.history.push((self.length, self.ratio));
        true
    }
}

fn ordered_sum(parts: impl IndexedParallelIterator<Item = f64>) -> f64 {
    parts.collect::<Vec<_>>().iter().sum()
}
