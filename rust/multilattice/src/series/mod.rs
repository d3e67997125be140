//! Series: values, gradients and statistics anywhere in a box.

mod adjoint;
mod anova;
mod backward;
mod channels;
mod contraction;
mod dense;
mod domain;
mod halves;
mod legendre;
mod product;
mod routes;
mod sampling;
mod split;
mod symmetry;
mod tables;
mod trie;
mod walk;

use std::sync::Arc;

pub use anova::Anova;
use rustfft::num_complex::Complex64;

use crate::error::{check_length, require};
use crate::frequencies::SparseRows;
use crate::outputs::check_table;
use crate::{Axis, Basis, FrequencySet, Monitor, Polynomials, Result, Scalar, memory};
use routes::Routes;
pub use sampling::SamplingOperator;
pub(crate) use symmetry::make_real;

/// A finite sum of basis functions on a box, with one or more outputs.
///
/// ```
/// use multilattice::{Basis, FrequencySet, Monitor, Series};
/// // 1 + 2 T_2 on [-1, 1]
/// let set = FrequencySet::new(&[0, 2], 1)?;
/// let series = Series::new(set, &[1.0, 2.0], 1, Basis::Chebyshev)?.with_domain(vec![(-1.0, 1.0)])?;
/// let values = series.evaluate(&[0.5], false, &Monitor::default())?;
/// assert!(values[0].norm() < 1e-15);
/// # Ok::<(), multilattice::Error>(())
/// ```
pub struct Series {
    set: Arc<FrequencySet>,
    axes: Vec<Axis>,
    /// How many of them are Fourier axes.
    complex_axes: usize,
    domain: Vec<(f64, f64)>,
    outputs: usize,
    /// Output after output, in the set's internal order.
    coefficients: Vec<Complex64>,
    is_real: bool,
    routes: Routes,
}

impl Series {
    /// The series on the unit cube with a row-major table of coefficients, one column per output.
    pub fn new<V: Scalar>(
        set: impl Into<Arc<FrequencySet>>,
        coefficients: &[V],
        outputs: usize,
        basis: Basis,
    ) -> Result<Self> {
        let set: Arc<FrequencySet> = set.into();
        let axes = vec![basis.into(); set.dim()];
        Self::on_axes(set, coefficients, outputs, axes)
    }

    /// The series with a basis per variable. It has a box only if each of them is a [`Basis`].
    ///
    /// ```
    /// use multilattice::{Axis, FrequencySet, Monitor, Series};
    /// // exp(2πi x) T_1(2y − 1)
    /// let set = FrequencySet::new(&[1, 1], 2)?;
    /// let series = Series::on_axes(set, &[1.0], 1, vec![Axis::Fourier, Axis::Chebyshev])?;
    /// assert!((series.evaluate(&[0.25, 0.75], false, &Monitor::default())?[0].im - 0.5).abs() < 1e-15);
    /// # Ok::<(), multilattice::Error>(())
    /// ```
    pub fn on_axes<V: Scalar>(
        set: impl Into<Arc<FrequencySet>>,
        coefficients: &[V],
        outputs: usize,
        axes: Vec<Axis>,
    ) -> Result<Self> {
        let set: Arc<FrequencySet> = set.into();
        check_length("bases, one per variable", set.dim(), axes.len())?;
        axes.iter().enumerate().try_for_each(|(axis, functions)| functions.check(&set, axis))?;
        let rows = set.len();
        check_table(
            coefficients,
            rows,
            outputs,
            ["coefficients, one per frequency", "the coefficient in row"],
        )?;
        let coefficient = |i: usize| coefficients[set.given_row(i % rows) * outputs + i / rows].into();
        let coefficients: Vec<Complex64> = memory::tabulate(rows * outputs, coefficient)?;
        let domain = vec![(0.0, 1.0); set.dim()];
        Self::from_sorted(set, coefficients, axes, domain)
    }

    /// From checked coefficients, output after output in the set's internal order.
    pub(crate) fn from_sorted(
        set: Arc<FrequencySet>,
        coefficients: Vec<Complex64>,
        axes: Vec<Axis>,
        domain: Vec<(f64, f64)>,
    ) -> Result<Self> {
        Ok(Self {
            domain,
            complex_axes: axes.iter().filter(|axis| axis.is_complex()).count(),
            outputs: coefficients.len() / set.len(),
            is_real: symmetry::is_real(&set, &axes, &coefficients)?,
            routes: Routes::default(),
            set,
            axes,
            coefficients,
        })
    }

    /// The series in the polynomials that are orthonormal for independent inputs, one family each.
    ///
    /// It has no box: points are in the variables of the recurrences, and [`anova`](Self::anova) is
    /// for the inputs' distributions.
    ///
    /// ```
    /// use multilattice::{FrequencySet, Monitor, Polynomials, Series};
    /// // 1 + 2 x for a standard normal x
    /// let set = FrequencySet::new(&[0, 1], 1)?;
    /// let series = Series::orthonormal(set, &[1.0, 2.0], 1, vec![Polynomials::hermite(1)])?;
    /// assert_eq!(series.evaluate(&[3.0], false, &Monitor::default())?[0].re, 7.0);
    /// assert_eq!(series.anova(&Monitor::default())?.variance(), [4.0]);
    /// # Ok::<(), multilattice::Error>(())
    /// ```
    pub fn orthonormal<V: Scalar>(
        set: impl Into<Arc<FrequencySet>>,
        coefficients: &[V],
        outputs: usize,
        polynomials: Vec<Polynomials>,
    ) -> Result<Self> {
        let set: Arc<FrequencySet> = set.into();
        check_length("families of polynomials, one per variable", set.dim(), polynomials.len())?;
        Self::on_axes(set, coefficients, outputs, polynomials.into_iter().map(Axis::Polynomials).collect())
    }

    /// Moves the series to the box with these `(low, high)` sides.
    pub fn with_domain(self, domain: Vec<(f64, f64)>) -> Result<Self> {
        require!(
            self.axes.iter().all(|axis| axis.basis().is_some()),
            "a series in orthonormal polynomials, harmonics or categories has no box"
        );
        check_domain(&domain, self.set.dim())?;
        Ok(Self { domain, ..self })
    }

    /// The frequencies.
    pub fn frequencies(&self) -> &Arc<FrequencySet> {
        &self.set
    }

    /// The coefficients: one row per frequency, and one column per output.
    pub fn coefficients(&self) -> Result<Vec<Complex64>> {
        let outputs = self.outputs;
        memory::tabulate(self.coefficients.len(), |i| {
            self.column(i % outputs)[self.set.sorted_row(i / outputs)]
        })
    }

    /// One output's coefficients, in the set's internal order. A single output stands for any.
    #[inline]
    pub(crate) fn column(&self, output: usize) -> &[Complex64] {
        &self.coefficients[output.min(self.outputs - 1) * self.set.len()..][..self.set.len()]
    }

    /// The `(low, high)` of each variable.
    pub fn domain(&self) -> &[(f64, f64)] {
        &self.domain
    }

    /// The basis of each variable.
    pub fn axes(&self) -> &[Axis] {
        &self.axes
    }

    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.outputs
    }

    /// Whether all values are real: the coefficients are real, or Hermitian along the Fourier axes.
    pub fn is_real(&self) -> bool {
        self.is_real
    }

    /// The values at row-major points, as a table of points by outputs.
    ///
    /// A point outside a non-periodic domain is an error unless `extrapolate` is set.
    pub fn evaluate(&self, points: &[f64], extrapolate: bool, monitor: &Monitor) -> Result<Vec<Complex64>> {
        self.run::<false>(points, extrapolate, monitor)
    }

    /// The gradients at row-major points, indexed by point, output and axis.
    pub fn gradient(&self, points: &[f64], extrapolate: bool, monitor: &Monitor) -> Result<Vec<Complex64>> {
        let mut gradients = self.run::<true>(points, extrapolate, monitor)?;
        gradients
            .iter_mut()
            .zip(self.domain.iter().cycle())
            .for_each(|(slope, (low, high))| *slope /= high - low);
        Ok(gradients)
    }

    /// The mean and the variance by groups of variables.
    pub fn anova(&self, monitor: &Monitor) -> Result<Anova> {
        // Chebyshev axes turn into orthonormal Legendre axes.
        let mean_square = |axis: &Axis| if *axis == Axis::Chebyshev { 1.0 } else { axis.mean_square() };
        let mean_squares: Vec<f64> = self.axes.iter().map(mean_square).collect();
        if !self.axes.contains(&Axis::Chebyshev) {
            let terms = anova::AnovaTerms::Shared(self.set.clone());
            return Anova::new(terms, &self.coefficients, &mean_squares, self.is_real);
        }
        let (degrees, coefficients) =
            legendre::convert(&self.axes, &self.set.columns, &self.coefficients, monitor)?;
        Anova::new(anova::AnovaTerms::Own(degrees), &coefficients, &mean_squares, self.is_real)
    }

    /// A Chebyshev series in the Legendre polynomials that are orthonormal on its domain: row-major
    /// tables of the degrees and of the coefficients, in no particular order of the terms. Axes in
    /// other bases stay as they are.
    pub fn legendre_terms(&self, monitor: &Monitor) -> Result<(Vec<i64>, Vec<Complex64>)> {
        require!(
            self.axes.contains(&Axis::Chebyshev),
            "only a Chebyshev series has a finite Legendre series"
        );
        let (columns, by_output) =
            legendre::convert(&self.axes, &self.set.columns, &self.coefficients, monitor)?;
        let (sparse, rows, outputs) = (SparseRows::new(&columns)?, columns.rows, self.outputs);
        let mut degrees = memory::filled(rows.saturating_mul(columns.dim), 0)?;
        for (row, entries) in degrees.chunks_mut(columns.dim).enumerate() {
            sparse.row(row).iter().for_each(|factor| entries[factor.axis as usize] = factor.degree);
        }
        Ok((degrees, memory::tabulate(by_output.len(), |i| by_output[i % outputs * rows + i / outputs])?))
    }

    fn run<const GRADIENT: bool>(
        &self,
        points: &[f64],
        extrapolate: bool,
        monitor: &Monitor,
    ) -> Result<Vec<Complex64>> {
        let unit = self.to_unit_cube(points, extrapolate)?;
        let length = unit.len() / if GRADIENT { 1 } else { self.set.dim() };
        let mut results = memory::filled(length.saturating_mul(self.outputs), Complex64::default())?;
        self.sum::<GRADIENT>(&unit, &mut results, monitor)?;
        if self.is_real {
            results.iter_mut().for_each(|result| result.im = 0.0);
        }
        Ok(results)
    }
}

pub(crate) fn check_domain(domain: &[(f64, f64)], dim: usize) -> Result<()> {
    check_length("(low, high) pairs, one per variable", dim, domain.len())?;
    for (axis, &(low, high)) in domain.iter().enumerate() {
        require!(
            low < high && (high - low).is_finite(),
            "axis {axis} of the domain needs finite low < high, got ({low}, {high})"
        );
    }
    Ok(())
}
