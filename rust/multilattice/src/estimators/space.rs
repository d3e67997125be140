//! The orthonormal functions among which a fit chooses.

use std::sync::Arc;

use crate::frequencies::Factor;
use crate::{Axis, Basis};

/// Both solvers are real. A Fourier term is √2 u exp(2πi k·x) with the two real unknowns Re u and
/// Im u; for real samples only its real part counts, and it stands for k and −k at once.
#[derive(Clone)]
pub(crate) enum Family {
    Chebyshev,
    Cosine,
    RealFourier,
    ComplexFourier,
    /// Real functions that are orthonormal for the inputs' own distributions.
    Orthonormal(Arc<[Axis]>),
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

    pub fn axes(&self) -> Vec<Axis> {
        let axis = match &self.family {
            Family::Orthonormal(axes) => return axes.to_vec(),
            Family::Chebyshev => Axis::Chebyshev,
            Family::Cosine => Axis::Cosine,
            Family::RealFourier | Family::ComplexFourier => Axis::Fourier,
        };
        vec![axis; self.dim]
    }

    pub fn own_axis(&self, axis: u32) -> Option<&Axis> {
        if let Family::Orthonormal(axes) = &self.family { Some(&axes[axis as usize]) } else { None }
    }

    /// How fast a factor varies. All contrasts between categories are alike in that.
    #[inline]
    pub fn degree(&self, factor: &Factor) -> u64 {
        match self.own_axis(factor.axis) {
            Some(Axis::Harmonics) => factor.degree.unsigned_abs().div_ceil(2),
            Some(Axis::Categories(_)) => 1,
            _ => factor.degree.unsigned_abs(),
        }
    }

    /// The indices with which a term first takes up an axis.
    pub fn first_indices(&self, axis: u32) -> Vec<i64> {
        match self.own_axis(axis) {
            Some(Axis::Harmonics) => vec![1, 2, 3, 4],
            Some(levels @ Axis::Categories(_)) => (1..=levels.largest_index()).collect(),
            _ => [1, -1, 2, -2].into_iter().filter(|&degree| self.admits(axis, degree)).collect(),
        }
    }

    pub fn is_periodic(&self) -> bool {
        matches!(self.family, Family::RealFourier | Family::ComplexFourier)
    }

    /// Whether k and −k are one term.
    pub fn is_mirrored(&self) -> bool {
        matches!(self.family, Family::RealFourier)
    }

    pub fn is_polynomial(&self) -> bool {
        matches!(self.family, Family::Chebyshev | Family::Orthonormal(_))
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
            Family::Orthonormal(axes) => axes[axis as usize].admits(degree),
            _ => degree >= 0 || self.is_periodic(),
        }
    }

    /// The factor that makes a basis function of so many variables orthonormal.
    pub fn normaliser(&self, order: usize) -> f64 {
        match self.family {
            Family::Orthonormal(_) => 1.0,
            Family::Chebyshev | Family::Cosine => 2f64.powi(order as i32).sqrt(),
            Family::RealFourier if order == 0 => 1.0,
            Family::RealFourier | Family::ComplexFourier => 2f64.sqrt(),
        }
    }
}
