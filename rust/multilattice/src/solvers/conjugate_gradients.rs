//! Preconditioned conjugate gradients on the normal equations.

use super::NormalMatrix;
use super::recurrence::Recurrence;
use super::refinement::Refinement;
use crate::arithmetic::Double;
use crate::{Monitor, Result, memory};

/// A running solve of N x = b from x = 0.
pub(crate) struct ConjugateGradients<'a, T: Double> {
    matrix: &'a NormalMatrix,
    exact: Recurrence<T>,
    /// If present it takes the steps, and `exact` stands at the start of its leg.
    refinement: Option<Refinement<T>>,
    /// The squared norm of b in the orthonormal basis.
    initial: f64,
    /// By how much the finished legs, and the steps since, have lowered the sum of squares of the misfit.
    explained: (f64, f64),
    /// `(length, ratio)` of every step: the Lanczos matrix in disguise.
    pub(super) history: Vec<(f64, f64)>,
}

impl<'a, T: Double> ConjugateGradients<'a, T> {
    /// `right_side` is b in the system's order of columns.
    pub fn new(matrix: &'a NormalMatrix, right_side: &[T]) -> Result<Self> {
        Self::by_position(
            matrix,
            memory::tabulate(matrix.len(), |position| right_side[matrix.order[position] as usize])?,
        )
    }

    /// `right_side` is b in the matrix's order. If it ends with an earlier stage, so does x.
    pub(super) fn by_position(matrix: &'a NormalMatrix, right_side: Vec<T>) -> Result<Self> {
        let exact = Recurrence::new(matrix, &matrix.diagonals, right_side)?;
        let initial = exact.squared_residual;
        Ok(Self { matrix, exact, refinement: None, initial, explained: (0.0, 0.0), history: Vec::new() })
    }

    /// Makes a new solve take its steps in single precision. An ill-conditioned one may then not converge.
    pub(super) fn refine(&mut self) -> Result<()> {
        if self.initial.is_normal() {
            self.refinement = Some(Refinement::new(self.matrix, &self.exact)?);
        }
        Ok(())
    }

    fn squared_residual(&self) -> f64 {
        self.refinement.as_ref().map_or(self.exact.squared_residual, Refinement::squared_residual)
    }

    /// The norm of the residual over that of b.
    pub fn relative_residual(&self) -> f64 {
        if self.initial == 0.0 { 0.0 } else { (self.squared_residual() / self.initial).sqrt() }
    }

    /// Takes up to `steps` more steps, and says whether the relative residual is within `tolerance`.
    pub fn run(&mut self, tolerance: f64, steps: usize, monitor: &Monitor) -> Result<bool> {
        for _ in 0..steps {
            monitor.check()?;
            if self.relative_residual() <= tolerance || !self.step(tolerance) {
                break;
            }
        }
        Ok(self.relative_residual() <= tolerance)
    }

    /// The norm of b in the orthonormal basis.
    pub(super) fn initial_norm(&self) -> f64 {
        self.initial.sqrt()
    }

    /// The sum of squares of the misfit, given that at x = 0. `None` once rounding errors drown it.
    pub(super) fn misfit(&self, squares: f64) -> Option<f64> {
        let (finished, since) = self.explained;
        let rounding = 1e-12 * squares + if self.refinement.is_some() { 1e-5 * since } else { 0.0 };
        Some(squares - finished - since).filter(|&misfit| misfit > rounding)
    }

    /// A bound on what all further steps could take from the misfit, by Gauss–Radau quadrature. It needs a
    /// `floor` under the matrix's eigenvalues, and is `None` once the steps have found one below.
    pub fn unexplained(&self, floor: f64) -> Option<f64> {
        let step = |bound: f64, &(length, ratio): &(f64, f64)| {
            let rest = bound - length;
            (rest > 0.0).then(|| rest / (floor * rest + ratio))
        };
        Some(self.history.iter().try_fold(floor.recip(), step)? * self.squared_residual())
    }

    pub fn steps(&self) -> usize {
        self.history.len()
    }

    /// The solution, in the matrix's order.
    pub(super) fn finish_by_position(self) -> Vec<T> {
        let Recurrence { mut solution, direction, length, .. } = self.exact;
        match &self.refinement {
            Some(refinement) => {
                solution.iter_mut().zip(refinement.change()).for_each(|(x, change)| *x += change)
            }
            None => solution.iter_mut().zip(direction).for_each(|(x, p)| *x += p * length),
        }
        solution
    }

    /// The solution, in the system's order of columns.
    pub fn finish(mut self) -> Vec<T> {
        const BATCH: usize = 512;
        let (order, mut ordered) = (&self.matrix.order, std::mem::take(&mut self.exact.residual));
        let solution = self.finish_by_position();
        for (columns, solution) in order.chunks(BATCH).zip(solution.chunks(BATCH)) {
            columns.iter().for_each(|&column| memory::prefetch(&ordered, column as usize));
            columns.iter().zip(solution).for_each(|(&column, &x)| ordered[column as usize] = x);
        }
        ordered
    }

    /// Returns false if the matrix has no curvature along the new direction.
    fn step(&mut self, tolerance: f64) -> bool {
        let (matrix, before) = (self.matrix, self.squared_residual());
        let (length, ratio) = match &mut self.refinement {
            None if self.exact.step(matrix, &matrix.diagonals) => (self.exact.length, self.exact.ratio),
            None => return false,
            Some(refinement) => {
                let Some(length) = refinement.step(matrix) else { return false };
                // Only an exact residual may show convergence.
                let is_reached = (refinement.squared_residual() / self.initial).sqrt() <= tolerance;
                if is_reached || refinement.is_leg_over() {
                    self.explained = (self.explained.0 + refinement.settle(matrix, &mut self.exact), 0.0);
                    self.history.push((length, refinement.ratio()));
                    return true;
                }
                (length, refinement.ratio())
            }
        };
        self.explained.1 += length * before;
        self.history.push((length, ratio));
        true
    }
}
