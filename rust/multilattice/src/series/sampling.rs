//! The values of a series at fixed points, as a linear map of its coefficients.

use std::sync::Arc;

use rustfft::num_complex::Complex64;

use super::Series;
use super::adjoint::Adjoint;
use crate::error::require;
use crate::outputs::check_table;
use crate::scalar::{Numbers, with_numbers};
use crate::{Axis, Basis, FrequencySet, Monitor, Result, Scalar, memory};

/// The matrix whose entry (i, k) is basis function k at point i. It is never stored, and need not have
/// full rank. Both products cost about as much as [`Series::evaluate`].
///
/// ```
/// use multilattice::{Basis, FrequencySet, Monitor, SamplingOperator};
/// let (set, monitor) = (FrequencySet::new(&[0, 1], 1)?, Monitor::default());
/// // T_0 and T_1 at 0.5 and 1
/// let operator = SamplingOperator::new(set, &[Basis::Chebyshev], vec![(-1.0, 1.0)], &[0.5, 1.0], &monitor)?;
/// assert_eq!(operator.apply(&[1.0, 2.0], 1, &monitor)?, [2.0.into(), 3.0.into()]);
/// assert_eq!(operator.adjoint(&[2.0, 1.0], 1, &monitor)?, [3.0.into(), 2.0.into()]);
/// # Ok::<(), multilattice::Error>(())
/// ```
pub struct SamplingOperator {
    /// On the unit cube, with all coefficients 1. It stands for the frequencies and their bases.
    terms: Series,
    /// In the unit cube.
    points: Vec<f64>,
    adjoint: Adjoint,
}

impl SamplingOperator {
    /// For a basis and a `(low, high)` per variable, and row-major points. Only in a Fourier variable may
    /// a point lie outside the box.
    pub fn new(
        set: impl Into<Arc<FrequencySet>>,
        bases: &[Basis],
        domain: Vec<(f64, f64)>,
        points: &[f64],
        monitor: &Monitor,
    ) -> Result<Self> {
        require!(!points.is_empty(), "give at least one point");
        let (set, axes) = (set.into(), bases.iter().map(|&basis| Axis::from(basis)).collect());
        let ones = memory::filled(set.len(), 1.0)?;
        let unit_cube = vec![(0.0, 1.0); set.dim()];
        let on_box = Series::on_axes(set, &ones, 1, axes)?.with_domain(domain)?;
        let points = memory::collect(on_box.to_unit_cube(points, false)?.iter().copied())?;
        let terms = on_box.with_domain(unit_cube)?;
        Ok(Self { adjoint: Adjoint::new(&terms, points.len() / terms.set.dim(), monitor)?, terms, points })
    }

    /// The numbers of points and of frequencies.
    pub fn shape(&self) -> (usize, usize) {
        (self.points.len() / self.terms.set.dim(), self.terms.set.len())
    }

    /// The values at the points, for a row-major table of coefficients with one row per frequency.
    pub fn apply<V: Scalar>(
        &self,
        coefficients: &[V],
        columns: usize,
        monitor: &Monitor,
    ) -> Result<Vec<Complex64>> {
        let series = Series::on_axes(self.terms.set.clone(), coefficients, columns, self.terms.axes.clone())?;
        series.evaluate(&self.points, true, monitor)
    }

    /// The conjugate transpose of [`apply`](Self::apply), for a row-major table with one row per point.
    pub fn adjoint<V: Scalar>(
        &self,
        values: &[V],
        columns: usize,
        monitor: &Monitor,
    ) -> Result<Vec<Complex64>> {
        self.correlate(V::numbers(values), columns, monitor)
    }

    fn correlate(&self, values: Numbers, columns: usize, monitor: &Monitor) -> Result<Vec<Complex64>> {
        let (count, rows) = self.shape();
        with_numbers!(values => check_table(values, count, columns, ["values, one per point", "the value at point"])?);
        let mut table = memory::filled(rows.saturating_mul(columns), Complex64::ZERO)?;
        for column in 0..columns {
            let value =
                |point: usize| with_numbers!(values => Complex64::ZERO + values[point * columns + column]);
            let mut channels = vec![memory::collect((0..count).map(|point| value(point).re))?];
            if (0..count).any(|point| value(point).im != 0.0) {
                channels.push(memory::collect((0..count).map(|point| value(point).im))?);
            }
            let sums = self.adjoint.sums(&self.terms, &self.points, &channels, monitor)?;
            for (sums, unit) in sums.iter().zip([Complex64::ONE, Complex64::I]) {
                for (row, sum) in sums.iter().enumerate() {
                    table[self.terms.set.given_row(row) * columns + column] += unit * sum.conj();
                }
            }
        }
        Ok(table)
    }
}
