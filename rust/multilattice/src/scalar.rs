//! Real and complex numbers behind one trait. The alias system is real, so it serves both.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Mul, Sub, SubAssign};

use rustfft::num_complex::Complex64;

use crate::{Error, Result, parallel};

mod sealed {
    use super::Complex64;

    /// Numbers of either type. A public generic function passes these on at once, so that its
    /// work is compiled in this crate, and not again in each one that calls it.
    #[derive(Clone, Copy)]
    pub enum Numbers<'a> {
        Real(&'a [f64]),
        Complex(&'a [Complex64]),
    }

    pub trait Sealed: Sized {
        fn numbers(values: &[Self]) -> Numbers<'_>;
    }

    impl Sealed for f64 {
        fn numbers(values: &[Self]) -> Numbers<'_> {
            Numbers::Real(values)
        }
    }

    impl Sealed for Complex64 {
        fn numbers(values: &[Self]) -> Numbers<'_> {
            Numbers::Complex(values)
        }
    }
}
pub(crate) use sealed::Numbers;

/// Runs `$body` with the slice of some [`Numbers`], whichever its type.
macro_rules! with_numbers {
    ($numbers:ident => $body:expr) => {
        match $numbers {
            $crate::scalar::Numbers::Real($numbers) => $body,
            $crate::scalar::Numbers::Complex($numbers) => $body,
        }
    };
}
pub(crate) use with_numbers;

/// The type of samples: `f64` or [`Complex64`].
pub trait Scalar:
    sealed::Sealed
    + Copy
    + Default
    + Send
    + Sync
    + Sum
    + Into<Complex64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<f64, Output = Self>
    + AddAssign
    + SubAssign
{
    #[doc(hidden)]
    const IS_REAL: bool;

    /// The real inner product.
    #[doc(hidden)]
    fn dot(self, other: Self) -> f64;

    /// A bin of a transform. Real bins hold the Hartley form, real part plus imaginary part,
    /// which loses nothing when the samples are real.
    #[doc(hidden)]
    fn from_bin(bin: Complex64) -> Self;
}

impl Scalar for f64 {
    const IS_REAL: bool = true;

    #[inline(always)]
    fn dot(self, other: Self) -> f64 {
        self * other
    }

    #[inline(always)]
    fn from_bin(bin: Complex64) -> Self {
        bin.re + bin.im
    }
}

impl Scalar for Complex64 {
    const IS_REAL: bool = false;

    #[inline(always)]
    fn dot(self, other: Self) -> f64 {
        self.re * other.re + self.im * other.im
    }

    #[inline(always)]
    fn from_bin(bin: Complex64) -> Self {
        bin
    }
}

/// Names the first row of a row-major table that holds NaN or infinity.
pub(crate) fn check_finite<V: Scalar>(table: &[V], width: usize, what: &'static str) -> Result<()> {
    let is_bad = |value: &V| !(*value).into().is_finite();
    let any_bad = |chunk: &[V]| chunk.iter().fold(false, |bad, value| bad | is_bad(value));
    if !parallel::map(table.chunks(1 << 16), 1, any_bad).contains(&true) {
        return Ok(());
    }
    let index = table.iter().position(is_bad).unwrap_or(0) / width;
    Err(Error::NotFinite { what, index })
}

/// A power of two near the largest magnitude. Dividing by it keeps squares within range.
pub(crate) fn magnitude<V: Scalar>(values: &[V]) -> f64 {
    let exponent = |value: &V| {
        let value: Complex64 = (*value).into();
        let of = |part: f64| (part.to_bits() >> 52) as u32 & 0x7ff;
        of(value.re).max(of(value.im))
    };
    let of_chunks = parallel::map(values.chunks(1 << 16), 1, |chunk| chunk.iter().map(exponent).max());
    let largest = of_chunks.into_iter().flatten().max();
    f64::from_bits(u64::from(largest.unwrap_or(1023).clamp(1, 2045)) << 52)
}
