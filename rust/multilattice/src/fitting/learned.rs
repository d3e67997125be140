//! The result of a fit.

use std::sync::Arc;

use rustfft::num_complex::Complex64;

use crate::estimators::space::Family;
use crate::{Basis, FrequencySet, Result, Series};

/// A fitted series, and how good it is. Lists of sizes have one number per output, each a root
/// mean square over the inputs' distribution.
#[derive(Clone)]
#[non_exhaustive]
pub struct Learned {
    /// The terms, in lexicographic order.
    pub frequencies: Arc<FrequencySet>,
    /// One row per term and one column per output.
    pub coefficients: Vec<Complex64>,
    /// The estimated size of f − series, noise in the samples included.
    pub errors: Vec<f64>,
    /// The size of f.
    pub norms: Vec<f64>,
    /// The size of f less its mean.
    pub deviations: Vec<f64>,
    /// The samples behind the series, without the missing ones.
    pub n_samples: usize,
    pub(crate) family: Family,
}

impl Learned {
    /// The series: on the unit cube, or in the variables of its polynomials.
    pub fn series(&self) -> Result<Series> {
        let (set, outputs) = (self.frequencies.clone(), self.errors.len());
        let basis = match &self.family {
            Family::Polynomials(axes) => {
                return Series::orthonormal(set, &self.coefficients, outputs, axes.to_vec());
            }
            Family::Chebyshev => Basis::Chebyshev,
            Family::Cosine => Basis::Cosine,
            Family::RealFourier | Family::ComplexFourier => Basis::Fourier,
        };
        Series::new(set, &self.coefficients, outputs, basis)
    }

    /// The estimated error over the size of f, for all outputs together.
    pub fn relative_error(&self) -> f64 {
        let [error, norm] =
            [&self.errors, &self.norms].map(|sizes| sizes.iter().copied().fold(0.0, f64::hypot));
        if error == 0.0 { 0.0 } else { error / norm }
    }
}
