//! The orthonormal functions among which a fit chooses.

use std::sync::Arc;

use crate::basis::Bases;
use crate::frequencies::Factor;
use crate::{Axis, Basis};

/// Both solvers are real. With a Fourier axis a term is √2 u φ_k with the two real unknowns Re u and Im u.
/// For real samples only its real part counts, and it stands for k and its mirror image at once.
#[derive(Clone)]
pub(crate) enum Family {
    /// The functions that lattices transform.
    Classical { bases: Bases, is_real: bool },
    /// Real functions that are orthonormal for the inputs' own distributions.
    Orthonormal(Arc<[Axis]>),
}

#[derive(Clone)]
pub(crate) struct Space {
    pub dim: usize,
    pub family: Family,
}

impl Space {
    pub fn of_basis(dim: usize, bases: impl Into<Bases>, is_real: bool) -> Self {
        Self { dim, family: Family::Classical { bases: bases.into(), is_real } }
    }

    pub fn axes(&self) -> Vec<Axis> {
        match &self.family {
            Family::Orthonormal(axes) => axes.to_vec(),
            Family::Classical { bases, .. } => (0..self.dim).map(|axis| bases.of(axis).into()).collect(),
        }
    }

    #[inline]
    pub fn is_in(&self, axis: u32, basis: Basis) -> bool {
        matches!(&self.family, Family::Classical { bases, .. } if bases.of(axis as usize) == basis)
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

    /// Whether any axis is a Fourier axis, so that the terms are complex.
    #[inline]
    pub fn is_periodic(&self) -> bool {
        matches!(&self.family, Family::Classical { bases, .. } if !bases.is_folded())
    }

    /// Whether every axis is.
    #[inline]
    pub fn is_fourier(&self) -> bool {
        matches!(&self.family, Family::Classical { bases, .. } if bases.is_periodic())
    }

    /// Whether k and its mirror image are one term.
    #[inline]
    pub fn is_mirrored(&self) -> bool {
        self.is_periodic() && matches!(self.family, Family::Classical { is_real: true, .. })
    }

    /// The frequency of the complex conjugate function.
    pub fn mirror(&self, factors: &[Factor]) -> Vec<Factor> {
        let mut mirror = factors.to_vec();
        self.flip(&mut mirror);
        mirror
    }

    fn flip(&self, factors: &mut [Factor]) {
        let waves = factors.iter_mut().filter(|factor| self.is_in(factor.axis, Basis::Fourier));
        waves.for_each(|factor| factor.degree = factor.degree.wrapping_neg());
    }

    /// Gives a term one spelling, where its hash cannot tell that k and its mirror image are one.
    #[inline]
    pub fn respell(&self, factors: &mut [Factor]) {
        let first_wave = || factors.iter().find(|factor| self.is_in(factor.axis, Basis::Fourier));
        if self.is_mirrored() && !self.is_fourier() && first_wave().is_some_and(|first| first.degree < 0) {
            self.flip(factors);
        }
    }

    /// The number of factors that are not Fourier factors.
    #[inline]
    pub fn even_order(&self, factors: &[Factor]) -> usize {
        match self.is_periodic() {
            true => factors.iter().filter(|factor| !self.is_in(factor.axis, Basis::Fourier)).count(),
            false => factors.len(),
        }
    }

    pub fn is_polynomial(&self) -> bool {
        match &self.family {
            Family::Classical { bases, .. } => bases.contains(Basis::Chebyshev),
            Family::Orthonormal(_) => true,
        }
    }

    /// The real unknowns of one term.
    pub fn width(&self) -> usize {
        1 + usize::from(self.is_periodic())
    }

    /// The real equations of one sample.
    pub fn height(&self) -> usize {
        1 + usize::from(self.is_periodic() && !self.is_mirrored())
    }

    pub fn admits(&self, axis: u32, degree: i64) -> bool {
        match &self.family {
            Family::Orthonormal(axes) => axes[axis as usize].admits(degree),
            _ => degree >= 0 || self.is_in(axis, Basis::Fourier),
        }
    }

    /// The factor that makes a term orthonormal.
    #[inline]
    pub fn normaliser(&self, factors: &[Factor]) -> f64 {
        if matches!(self.family, Family::Orthonormal(_)) {
            return 1.0;
        }
        let order = self.even_order(factors);
        // A term without a Fourier factor is its own real part.
        let is_halved = self.is_periodic() && !(self.is_mirrored() && order == factors.len());
        2f64.powi(order as i32 + i32::from(is_halved)).sqrt()
    }
}
