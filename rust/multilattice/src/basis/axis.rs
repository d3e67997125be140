//! The basis of one variable.

use std::f64::consts::{PI, SQRT_2, TAU};

use super::powers::{Power, Powers};
use super::{Basis, Categories, Polynomials};
use crate::error::require;
use crate::frequencies::Factor;
use crate::lanes::{Lanes, Reals};
use crate::{FrequencySet, Result};

/// The functions of one variable, numbered by an *index*. Index 0 is always the constant 1.
///
/// The first three are those of [`Basis`], on [0, 1]. The others are real, and orthonormal for the
/// variable's own distribution.
///
/// ```
/// use multilattice::Axis;
/// assert!((Axis::Harmonics.value(2, 0.25) - 2f64.sqrt()).abs() < 1e-15);
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Axis {
    /// exp(2πi k t), for any whole k.
    Fourier,
    /// cos(π k t).
    Cosine,
    /// T_k(2t − 1).
    Chebyshev,
    /// Polynomials by their recurrence.
    Polynomials(Polynomials),
    /// For an angle in turns: index 2k − 1 is √2 cos 2πkt, and index 2k is √2 sin 2πkt.
    Harmonics,
    /// For a variable that is one of the levels 0 … L − 1. Its slopes are 0.
    Categories(Categories),
}

impl From<Basis> for Axis {
    fn from(basis: Basis) -> Self {
        match basis {
            Basis::Fourier => Self::Fourier,
            Basis::Cosine => Self::Cosine,
            Basis::Chebyshev => Self::Chebyshev,
        }
    }
}

impl Axis {
    /// The same functions as a [`Basis`], if they are one.
    pub fn basis(&self) -> Option<Basis> {
        match self {
            Self::Fourier => Some(Basis::Fourier),
            Self::Cosine => Some(Basis::Cosine),
            Self::Chebyshev => Some(Basis::Chebyshev),
            Self::Polynomials(_) | Self::Harmonics | Self::Categories(_) => None,
        }
    }

    /// The largest index, or `i64::MAX` if they have no end.
    pub fn largest_index(&self) -> i64 {
        match self {
            Self::Polynomials(polynomials) => polynomials.degree() as i64,
            Self::Categories(categories) => categories.weights().len() as i64 - 1,
            _ => i64::MAX,
        }
    }

    /// Whether there is a function of this index.
    pub fn admits(&self, index: i64) -> bool {
        self.is_complex() || (0..=self.largest_index()).contains(&index)
    }

    /// One function at `t`; of a Fourier function, the real part. NaN if there is no such function or level.
    pub fn value(&self, index: i64, t: f64) -> f64 {
        if !self.admits(index) || matches!(self, Self::Categories(levels) if !levels.is_level(t)) {
            return f64::NAN;
        }
        let mut value = [Reals([1.0])];
        if index != 0 {
            self.fill(&[Factor { axis: 0, degree: index }], [t], &mut value, &mut []);
        }
        value[0].0[0]
    }

    /// The derivative of [`value`](Self::value), for an index that it admits.
    pub(crate) fn slope(&self, index: i64, t: f64) -> f64 {
        let (mut value, mut slope) = ([Reals([1.0])], [Reals([0.0])]);
        if index != 0 {
            self.fill(&[Factor { axis: 0, degree: index }], [t], &mut value, &mut slope);
        }
        slope[0].0[0]
    }

    /// Only Fourier functions are complex, and only they have negative indices.
    pub(crate) fn is_complex(&self) -> bool {
        matches!(self, Self::Fourier)
    }

    /// Whether the functions are for [0, 1] alone, so that a point outside is an extrapolation.
    pub(crate) fn is_bounded(&self) -> bool {
        matches!(self, Self::Cosine | Self::Chebyshev)
    }

    /// The mean square of every function but the constant, in the measure that makes them orthogonal.
    pub(crate) fn mean_square(&self) -> f64 {
        if self.is_bounded() { 0.5 } else { 1.0 }
    }

    /// Checks that these are the functions for column `axis` of a set.
    pub(crate) fn check(&self, set: &FrequencySet, axis: usize) -> Result<()> {
        if let Some(basis) = self.basis() {
            return basis.check_axis(set, axis);
        }
        let (low, high) = set.columns.ranges[axis];
        let functions = match self {
            Self::Polynomials(_) => format!("polynomials of degrees 0 to {}", self.largest_index()),
            Self::Categories(_) => format!("the contrasts 0 to {}", self.largest_index()),
            _ => "harmonics numbered from 0".to_owned(),
        };
        require!(
            self.admits(low) && self.admits(high),
            "variable {axis} has {functions}, but the frequencies go from {low} to {high}"
        );
        Ok(())
    }

    /// Fills `values`, and `slopes` unless it is empty, with some functions at N points. They come
    /// in order of magnitude, and the constant is not among them.
    #[inline(always)]
    pub(crate) fn fill<const N: usize, L: Lanes<N>>(
        &self,
        factors: &[Factor],
        t: [f64; N],
        values: &mut [L],
        slopes: &mut [L],
    ) {
        let real = |numbers: [f64; N]| L::from_parts(numbers, [0.0; N]);
        match self {
            Self::Polynomials(polynomials) => {
                let mut degrees = (0..).zip(polynomials.with_slopes(t));
                for (place, factor) in factors.iter().enumerate() {
                    let Some((_, (value, slope))) = degrees.find(|(degree, _)| *degree == factor.degree)
                    else {
                        break;
                    };
                    values[place] = real(value);
                    if let Some(slot) = slopes.get_mut(place) {
                        *slot = real(slope);
                    }
                }
            }
            Self::Categories(categories) => {
                for (value, factor) in values.iter_mut().zip(factors) {
                    *value = real(t.map(|level| categories.value(factor.degree as usize, level)));
                }
                slopes.iter_mut().take(factors.len()).for_each(|slope| *slope = real([0.0; N]));
            }
            _ => self.fill_from_powers(factors, t, values, slopes),
        }
    }

    #[inline(always)]
    fn fill_from_powers<const N: usize, L: Lanes<N>>(
        &self,
        factors: &[Factor],
        t: [f64; N],
        values: &mut [L],
        slopes: &mut [L],
    ) {
        let real = |numbers: [f64; N], scale: f64| L::from_parts(numbers.map(|x| scale * x), [0.0; N]);
        let (basis, mut powers) = (self.basis(), Powers::new(self.basis().unwrap_or(Basis::Fourier), t));
        for (place, &Factor { degree, .. }) in factors.iter().enumerate() {
            let exponent =
                if basis.is_some() { degree.unsigned_abs() } else { degree.unsigned_abs().div_ceil(2) };
            let Power { a, b } = powers.advance(exponent);
            let b = if degree < 0 { b.map(|b| -b) } else { b };
            values[place] = match basis {
                Some(Basis::Fourier) => L::from_parts(a, b),
                Some(_) => real(a, 1.0),
                None => real(if degree % 2 == 1 { a } else { b }, SQRT_2),
            };
            if let Some(slope) = slopes.get_mut(place) {
                let k = if basis.is_some() { degree as f64 } else { exponent as f64 };
                *slope = match basis {
                    Some(Basis::Fourier) => L::from_parts(b.map(|b| -TAU * k * b), a.map(|a| TAU * k * a)),
                    Some(Basis::Cosine) => real(b, -PI * k),
                    Some(Basis::Chebyshev) => real(b, 2.0 * k),
                    None if degree % 2 == 1 => real(b, -SQRT_2 * TAU * k),
                    None => real(a, SQRT_2 * TAU * k),
                };
            }
        }
    }
}
