//! The orthonormal functions among which a fit chooses.

use std::sync::Arc;

use crate::{Basis, Polynomials};

/// Both solvers are real. A Fourier term is √2 u exp(2πi k·x) with the two real unknowns Re u and
/// Im u; for real samples only its real part counts, and it stands for k and −k at once.
#[derive(Clone)]
pub(crate) enum Family {
    Chebyshev,
    Cosine,
    RealFourier,
    ComplexFourier,
    Polynomials(Arc<[Polynomials]>),
}

#[derive(Clone)]
pub(crate) struct Space {
    pub dim: usize,
    pub family: Family,
}

impl Space {
    pub fn of_basis(dim: usize, basis: Basis, is_real: bool) -> Self {
        let family = match basis {
            Basis::Chebyshev => Family::Chebyshev,
            Basis::Cosine => Family::Cosine,
            Basis::Fourier if is_real => Family::RealFourier,
            Basis::Fourier => Family::ComplexFourier,
        };
        Self { dim, family }
    }

    pub fn is_periodic(&self) -> bool {
        matches!(self.family, Family::RealFourier | Family::ComplexFourier)
    }

    /// Whether k and −k are one term.
    pub fn is_mirrored(&self) -> bool {
        matches!(self.family, Family::RealFourier)
    }

    pub fn is_polynomial(&self) -> bool {
        matches!(self.family, Family::Chebyshev | Family::Polynomials(_))
    }

    /// The real unknowns of one term.
    pub fn width(&self) -> usize {
        1 + usize::from(self.is_periodic())
    }

    /// The real equations of one sample.
    pub fn height(&self) -> usize {
        1 + usize::from(matches!(self.family, Family::ComplexFourier))
    }

    pub fn admits(&self, axis: u32, degree: i64) -> bool {
        match &self.family {
            Family::Polynomials(axes) => (0..=axes[axis as usize].degree() as i64).contains(&degree),
            _ => degree >= 0 || self.is_periodic(),
        }
    }

    /// The factor that makes a basis function of so many variables orthonormal.
    pub fn normaliser(&self, order: usize) -> f64 {
        match self.family {
            Family::Polynomials(_) => 1.0,
            Family::Chebyshev | Family::Cosine => 2f64.powi(order as i32).sqrt(),
            Family::RealFourier if order == 0 => 1.0,
            Family::RealFourier | Family::ComplexFourier => 2f64.sqrt(),
        }
    }
}
