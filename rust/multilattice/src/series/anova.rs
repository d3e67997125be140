//! The variance of a series, split by the variables on which each term depends.

use std::sync::Arc;

use rustfft::num_complex::Complex64;

use crate::error::require;
use crate::frequencies::Columns;
use crate::scalar::magnitude;
use crate::{FrequencySet, Result, memory};

const ROUNDING: f64 = 1e-14;

pub(super) enum AnovaTerms {
    Shared(Arc<FrequencySet>),
    Own(Columns),
}

/// The mean and the parts of the variance of a series, for independent inputs. A Fourier, cosine or
/// Chebyshev variable is uniform on its domain; any other has the distribution of its [`Axis`](crate::Axis).
///
/// Every method returns one number per output. The Sobol indices are shares of the variance; an
/// output that is constant to 14 digits has all of them 0.
pub struct Anova {
    terms: AnovaTerms,
    /// The number of variables on which each term depends.
    orders: Vec<u32>,
    means: Vec<Complex64>,
    variances: Vec<f64>,
    deviations: Vec<f64>,
    /// Each orthogonal term's share of the variance, output after output.
    shares: Vec<f64>,
}

impl Anova {
    /// For orthogonal terms in which the non-constant factors of each axis have these mean squares.
    pub(super) fn new(
        terms: AnovaTerms,
        coefficients: &[Complex64],
        mean_squares: &[f64],
        is_real: bool,
    ) -> Result<Self> {
        let orders = terms.columns().orders()?;
        let mut norms = memory::tabulate(orders.len(), |row| f64::from(orders[row] > 0))?;
        for (axis, &mean_square) in mean_squares.iter().enumerate().filter(|(_, square)| **square != 1.0) {
            terms
                .columns()
                .zip(axis, &mut norms, |norm, degree| *norm *= if degree == 0 { 1.0 } else { mean_square });
        }
        let constant = orders.iter().position(|&order| order == 0);
        let mean = |output: &[Complex64]| {
            constant.map_or(Complex64::ZERO, |row| if is_real { output[row].re.into() } else { output[row] })
        };
        let means = coefficients.chunks(orders.len()).map(mean).collect();
        let (mut variances, mut shares) = (Vec::new(), memory::with_capacity(coefficients.len())?);
        let mut deviations = Vec::new();
        for output in coefficients.chunks(orders.len()) {
            let (scale, start) = (magnitude(output), shares.len());
            shares.extend(output.iter().zip(&norms).map(|(c, norm)| (c / scale).norm_sqr() * norm));
            let whole: f64 = shares[start..].iter().sum();
            // The scale is that of the mean if the output is constant but for rounding.
            let factor = if whole > ROUNDING * ROUNDING { whole.recip() } else { 0.0 };
            shares[start..].iter_mut().for_each(|share| *share *= factor);
            variances.push(whole * scale * scale);
            deviations.push(whole.sqrt() * scale);
        }
        Ok(Self { terms, orders, means, variances, deviations, shares })
    }

    /// The mean.
    pub fn mean(&self) -> &[Complex64] {
        &self.means
    }

    /// The variance, E|f − mean|².
    pub fn variance(&self) -> &[f64] {
        &self.variances
    }

    /// The root of the variance. It is right also where the variance is too large or too small for an `f64`.
    pub fn deviation(&self) -> &[f64] {
        &self.deviations
    }

    /// The share of the terms that depend on exactly these variables.
    pub fn interaction(&self, axes: &[usize]) -> Result<Vec<f64>> {
        self.sum(axes, |inside, order| inside == order && order as usize == axes.len())
    }

    /// The share of the terms that depend on none but these variables.
    pub fn closed(&self, axes: &[usize]) -> Result<Vec<f64>> {
        self.sum(axes, |inside, order| inside == order)
    }

    /// The share of the terms that depend on any of these variables.
    pub fn total(&self, axes: &[usize]) -> Result<Vec<f64>> {
        self.sum(axes, |inside, _| inside > 0)
    }

    /// Sums the terms for which `counts(its variables among axes, its variables)` holds.
    fn sum(&self, axes: &[usize], counts: impl Fn(u32, u32) -> bool) -> Result<Vec<f64>> {
        let columns = self.terms.columns();
        let mut inside = memory::filled(columns.rows, 0u32)?;
        for (position, &axis) in axes.iter().enumerate() {
            require!(
                axis < columns.dim,
                "there is no variable {axis}: they are numbered 0 to {}",
                columns.dim - 1
            );
            require!(!axes[..position].contains(&axis), "variable {axis} is listed twice");
            columns.zip(axis, &mut inside, |inside, degree| *inside += u32::from(degree != 0));
        }
        let sum = |output: &[f64]| {
            let terms = output.iter().zip(inside.iter().zip(&self.orders));
            terms.fold(
                0.0,
                |sum, (&share, (&inside, &order))| {
                    if counts(inside, order) { sum + share } else { sum }
                },
            )
        };
        Ok(self.shares.chunks(columns.rows).map(sum).collect())
    }
}

impl AnovaTerms {
    fn columns(&self) -> &Columns {
        match self {
            Self::Shared(set) => &set.columns,
            Self::Own(columns) => columns,
        }
    }
}
