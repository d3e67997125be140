//! Dense products and Cholesky factors on `faer`.
//!
//! The work is cut into blocks of a fixed size and `faer` does each on one thread, so that no
//! result depends on the number of threads.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{BlockStructure, matmul as shaped_matmul};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, Par};

use crate::scalar::magnitude;
use crate::{Monitor, Result, parallel};

/// The columns of a block: enough to run near the processor's peak, and few enough to share out.
fn block(columns: usize) -> usize {
    (columns / 4).next_multiple_of(24).clamp(48, 240)
}

fn blocks(mut matrix: MatMut<'_, f64>) -> Vec<(usize, MatMut<'_, f64>)> {
    let (width, mut parts) = (block(matrix.ncols()), Vec::new());
    while matrix.ncols() > 0 {
        let cut = width.min(matrix.ncols());
        let (part, rest) = matrix.split_at_col_mut(cut);
        parts.push((parts.len() * width, part));
        matrix = rest;
    }
    parts
}

pub(crate) fn product(left: MatRef<'_, f64>, right: MatRef<'_, f64>) -> Mat<f64> {
    let mut result = Mat::zeros(left.nrows(), right.ncols());
    parallel::for_each(blocks(result.as_mut()), 1, |(first, part)| {
        let right = right.subcols(first, part.ncols());
        matmul(part, Accum::Replace, left, right, 1.0, Par::Seq);
    });
    result
}

/// The lower triangle of M Mᵀ.
pub(crate) fn gram(matrix: MatRef<'_, f64>, monitor: &Monitor) -> Result<Mat<f64>> {
    let size = matrix.nrows();
    let mut gram = Mat::zeros(size, size);
    parallel::try_for_each(blocks(gram.as_mut()), 1, |(first, part)| {
        let (left, right) = (matrix.subrows(first, size - first), matrix.subrows(first, part.ncols()));
        matmul(part.subrows_mut(first, size - first), Accum::Replace, left, right.transpose(), 1.0, Par::Seq);
        monitor.check()
    })?;
    Ok(gram)
}

/// L with L Lᵀ = a symmetric matrix.
pub(crate) struct Cholesky(Mat<f64>);

impl Cholesky {
    /// Factors the matrix, given by its lower triangle, plus `ridge` on the diagonal. Where rounding
    /// leaves that indefinite, the diagonal grows by the least share that mends it.
    pub fn new(matrix: MatRef<'_, f64>, ridge: f64) -> Option<Self> {
        [2e-15, 1e-13, 1e-10, 1e-6].into_iter().find_map(|share| {
            let mut lower = Mat::zeros(matrix.nrows(), matrix.nrows());
            lower.copy_from_triangular_lower(matrix);
            (0..matrix.nrows()).for_each(|i| lower[(i, i)] += share * lower[(i, i)] + ridge);
            Self::exact(lower)
        })
    }

    /// Factors the matrix as it is, if it is positive definite.
    pub fn exact(mut lower: Mat<f64>) -> Option<Self> {
        let mut buffer =
            MemBuffer::new(cholesky_in_place_scratch::<f64>(lower.nrows(), Par::Seq, Default::default()));
        let stack = MemStack::new(&mut buffer);
        cholesky_in_place(lower.as_mut(), Default::default(), Par::Seq, stack, Default::default()).ok()?;
        Some(Self(lower))
    }

    pub fn solve(&self, mut sides: MatMut<'_, f64>) {
        solve_lower_triangular_in_place(self.0.as_ref(), sides.rb_mut(), Par::Seq);
        solve_upper_triangular_in_place(self.0.transpose(), sides, Par::Seq);
    }

    /// Of L Lᵀ.
    pub fn log_determinant(&self) -> f64 {
        (0..self.0.nrows()).map(|i| 2.0 * self.0[(i, i)].ln()).sum()
    }

    pub fn inverse(&self) -> InverseFactor {
        let mut inverse = Mat::zeros(self.0.nrows(), self.0.nrows());
        invert_lower_triangular(inverse.as_mut(), self.0.as_ref(), Par::Seq);
        InverseFactor(inverse)
    }
}

/// L⁻¹.
pub(crate) struct InverseFactor(Mat<f64>);

impl InverseFactor {
    /// The diagonal of (L Lᵀ)⁻¹.
    pub fn diagonal(&self) -> Vec<f64> {
        column_squares(self.0.as_ref())
    }

    /// The lower triangle of (L Lᵀ)⁻¹.
    pub fn squared(&self) -> Mat<f64> {
        use BlockStructure::{TriangularLower, TriangularUpper};
        let (mut inverse, factor) = (Mat::zeros(self.0.nrows(), self.0.nrows()), self.0.as_ref());
        shaped_matmul(
            inverse.as_mut(),
            TriangularLower,
            Accum::Replace,
            factor.transpose(),
            TriangularUpper,
            factor,
            TriangularLower,
            1.0,
            Par::Seq,
        );
        inverse
    }

    /// mᵀ (L Lᵀ)⁻¹ m for each column m.
    pub fn forms(&self, matrix: MatRef<'_, f64>, monitor: &Monitor) -> Result<Vec<f64>> {
        use BlockStructure::{Rectangular, TriangularLower};
        let (width, mut forms) = (block(matrix.ncols()), vec![0.0; matrix.ncols()]);
        parallel::try_for_each(forms.chunks_mut(width).enumerate(), 1, |(index, forms)| {
            let (mut part, right) =
                (Mat::zeros(matrix.nrows(), forms.len()), matrix.subcols(index * width, forms.len()));
            let left = self.0.as_ref();
            shaped_matmul(
                part.as_mut(),
                Rectangular,
                Accum::Replace,
                left,
                TriangularLower,
                right,
                Rectangular,
                1.0,
                Par::Seq,
            );
            forms.copy_from_slice(&column_squares(part.rb()));
            monitor.check()
        })?;
        Ok(forms)
    }
}

fn column_squares(matrix: MatRef<'_, f64>) -> Vec<f64> {
    let squares = |column: faer::ColRef<'_, f64>| {
        column.try_as_col_major().map_or(0.0, |c| dot(c.as_slice(), c.as_slice()))
    };
    matrix.col_iter().map(squares).collect()
}

/// An inner product in eight running sums, which compilers keep in vector registers.
#[inline(always)]
pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<8>(), right.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (left, right) in left.iter().zip(right) {
        (0..8).for_each(|lane| sums[lane] += left[lane] * right[lane]);
    }
    sums.iter().sum::<f64>() + left_rest.iter().zip(right_rest).map(|(a, b)| a * b).sum::<f64>()
}

pub(crate) fn add_multiple(sum: &mut [f64], factor: f64, other: &[f64]) {
    sum.iter_mut().zip(other).for_each(|(sum, other)| *sum += factor * other);
}

/// When conjugate gradients stop: once the residual has fallen by this factor, or after so many steps.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    pub reduction: f64,
    pub steps: usize,
}

/// Preconditioned conjugate gradients from `solution`, which leaves `residual`. Says whether the
/// reduction was reached. Plans have their own in `solvers`, fused with the passes over their bins.
pub(crate) fn conjugate_gradients(
    times: &dyn Fn(&[f64]) -> Result<Vec<f64>>,
    precondition: &dyn Fn(&[f64]) -> Vec<f64>,
    solution: &mut [f64],
    mut residual: Vec<f64>,
    effort: Effort,
) -> Result<bool> {
    let mut direction = precondition(&residual);
    let mut size = dot(&residual, &direction);
    let enough = size * effort.reduction * effort.reduction;
    for _ in 0..effort.steps {
        if size <= enough {
            break;
        }
        let image = times(&direction)?;
        let length = size / dot(&direction, &image);
        add_multiple(solution, length, &direction);
        add_multiple(&mut residual, -length, &image);
        let (next, before) = (precondition(&residual), size);
        size = dot(&residual, &next);
        direction.iter_mut().zip(next).for_each(|(d, next)| *d = next + size / before * *d);
    }
    Ok(size <= enough)
}

/// Without overflow or underflow.
pub(crate) fn root_mean_square(values: &[f64]) -> f64 {
    let size = magnitude(values);
    size * (values.iter().map(|value| (value / size).powi(2)).sum::<f64>() / values.len().max(1) as f64)
        .sqrt()
}
