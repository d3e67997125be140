//! The numbers in which conjugate gradients can run: real or complex, in double or single precision.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Mul, SubAssign};

use rustfft::num_complex::{Complex32, Complex64};

use crate::Scalar;

pub(crate) trait Number:
    Copy
    + Default
    + Send
    + Sync
    + Sum
    + Add<Output = Self>
    + Mul<Self::Real, Output = Self>
    + AddAssign
    + SubAssign
{
    type Real: Number<Real = Self::Real, Double = f64>;
    type Double: Scalar;

    /// The real inner product.
    fn inner(self, other: Self) -> Self::Real;
    fn widened(self) -> Self::Double;
    fn rounded(value: Self::Double) -> Self;

    #[inline(always)]
    fn square(self) -> Self::Real {
        self.inner(self)
    }
}

/// A scalar, with its counterpart in single precision.
pub(crate) trait Double: Scalar {
    type Single: Number<Real = f32, Double = Self>;
}

impl Double for f64 {
    type Single = f32;
}

impl Double for Complex64 {
    type Single = Complex32;
}

impl<T: Scalar> Number for T {
    type Real = f64;
    type Double = Self;

    #[inline(always)]
    fn inner(self, other: Self) -> f64 {
        self.dot(other)
    }

    #[inline(always)]
    fn widened(self) -> Self {
        self
    }

    #[inline(always)]
    fn rounded(value: Self) -> Self {
        value
    }
}

impl Number for f32 {
    type Real = f32;
    type Double = f64;

    #[inline(always)]
    fn inner(self, other: Self) -> f32 {
        self * other
    }

    #[inline(always)]
    fn widened(self) -> f64 {
        self.into()
    }

    #[inline(always)]
    fn rounded(value: f64) -> Self {
        value as f32
    }
}

impl Number for Complex32 {
    type Real = f32;
    type Double = Complex64;

    #[inline(always)]
    fn inner(self, other: Self) -> f32 {
        self.re * other.re + self.im * other.im
    }

    #[inline(always)]
    fn widened(self) -> Complex64 {
        Complex64::new(self.re.into(), self.im.into())
    }

    #[inline(always)]
    fn rounded(value: Complex64) -> Self {
        Self::new(value.re as f32, value.im as f32)
    }
}
