//! Series: values, gradients and statistics anywhere in a box.

mod anova;
mod channels;
mod contraction;
mod dense;
mod domain;
mod halves;
mod lanes;
mod legendre;
mod product;
mod routes;
mod split;
mod tables;
mod trie;
mod walk;

use std::sync::Arc;

pub use anova::Anova;
use rustfft::num_complex::Complex64;

use crate::error::{check_length, require};
use crate::frequencies::SparseRows;
use crate::outputs::check_table;
use crate::{Basis, FrequencySet, Monitor, Polynomials, Result, Scalar, memory};
use routes::Routes;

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
    basis: Basis,
    /// If there are any, they take the place of the basis and the domain.
    polynomials: Vec<Polynomials>,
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
        basis.check(&set)?;
        let rows = set.len();
        check_table(
            coefficients,
            rows,
            outputs,
            ["coefficients, one per frequency", "the coefficient in row"],
        )?;
        let coefficient = |i: usize| coefficients[set.given_row(i % rows) * outputs + i / rows].into();
        let coefficients: Vec<Complex64> = memory::tabulate(rows * outputs, coefficient)?;
        let is_real = if basis.is_periodic() {
            let is_hermitian = |output: &[Complex64]| {
                output.iter().zip(output.iter().rev()).all(|(c, mirror)| c.conj() == *mirror)
            };
            set.is_symmetric() && coefficients.chunks(rows).all(is_hermitian)
        } else {
            coefficients.iter().all(|c| c.im == 0.0)
        };
        Ok(Self {
            domain: vec![(0.0, 1.0); set.dim()],
            set,
            basis,
            polynomials: Vec::new(),
            outputs,
            coefficients,
            is_real,
            routes: Routes::default(),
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
        for (axis, (family, &(low, high))) in polynomials.iter().zip(&set.columns.ranges).enumerate() {
            let most = family.degree();
            require!(
                low >= 0 && high <= most as i64,
                "variable {axis} has polynomials of degrees 0 to {most}, but the frequencies go from {low} to {high}"
            );
        }
        Ok(Self { polynomials, ..Self::new(set, coefficients, outputs, Basis::Chebyshev)? })
    }

    /// Moves the series to the box with these `(low, high)` sides.
    pub fn with_domain(self, domain: Vec<(f64, f64)>) -> Result<Self> {
        require!(self.polynomials.is_empty(), "a series in orthonormal polynomials has no box");
        check_domain(&domain, self.set.dim())?;
        Ok(Self { domain, ..self })
    }

    /// The frequencies.
    pub fn frequencies(&self) -> &Arc<FrequencySet> {
        &self.set
    }

    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.outputs
    }

    /// Whether all values are real: the coefficients are real, or Hermitian in the Fourier basis.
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

    /// The mean and the variance by groups of variables, for inputs uniform on the domain.
    pub fn anova(&self, monitor: &Monitor) -> Result<Anova> {
        match self.basis {
            _ if !self.polynomials.is_empty() => {
                Anova::new(anova::Terms::Shared(self.set.clone()), &self.coefficients, 1.0, self.is_real)
            }
            Basis::Chebyshev => {
                let (degrees, coefficients) =
                    legendre::convert(&self.set.columns, &self.coefficients, monitor)?;
                Anova::new(anova::Terms::Own(degrees), &coefficients, 1.0, self.is_real)
            }
            Basis::Cosine => {
                Anova::new(anova::Terms::Shared(self.set.clone()), &self.coefficients, 0.5, self.is_real)
            }
            Basis::Fourier => {
                Anova::new(anova::Terms::Shared(self.set.clone()), &self.coefficients, 1.0, self.is_real)
            }
        }
    }

    /// A Chebyshev series in the Legendre polynomials that are orthonormal on its domain: row-major
    /// tables of the degrees and of the coefficients, in no particular order of the terms.
    pub fn legendre_terms(&self, monitor: &Monitor) -> Result<(Vec<i64>, Vec<Complex64>)> {
        require!(
            self.basis == Basis::Chebyshev && self.polynomials.is_empty(),
            "only a Chebyshev series has a finite Legendre series"
        );
        let (columns, by_output) = legendre::convert(&self.set.columns, &self.coefficients, monitor)?;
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
