//! Products and remainders that cannot overflow.

use num_integer::Integer;

/// `a * b mod modulus`.
///
/// # Panics
/// If `modulus` is 0.
#[inline]
pub fn mul_mod(a: u64, b: u64, modulus: u64) -> u64 {
    (u128::from(a) * u128::from(b) % u128::from(modulus)) as u64
}

/// `base^exponent mod modulus`.
///
/// # Panics
/// If `modulus` is 0.
pub fn pow_mod(mut base: u64, mut exponent: u64, modulus: u64) -> u64 {
    let mut power = 1 % modulus;
    while exponent > 0 {
        if exponent & 1 == 1 {
            power = mul_mod(power, base, modulus);
        }
        base = mul_mod(base, base, modulus);
        exponent >>= 1;
    }
    power
}

/// `frequency · generator mod modulus`, in `0..modulus`, for any 64-bit inputs.
///
/// ```
/// use multilattice::arithmetic::dot_mod;
/// assert_eq!(dot_mod(&[i64::MIN, 3], &[u64::MAX, 5], 7), 0);
/// ```
///
/// # Panics
/// If `modulus` is 0.
pub fn dot_mod(frequency: &[i64], generator: &[u64], modulus: u64) -> u64 {
    let terms = frequency.iter().zip(generator);
    // |k z| <= 2^63 (2^64 - 1) and the running sum is reduced, so add the two parts separately.
    let modulus = i128::from(modulus);
    let sum = terms.fold(0, |sum, (&k, &z)| (sum + i128::from(k) * i128::from(z) % modulus) % modulus);
    sum.rem_euclid(modulus) as u64
}

/// The inverse of `value`, which must be coprime to `modulus`.
pub(crate) fn inverse_mod(value: u64, modulus: u64) -> u64 {
    let modulus = i128::from(modulus);
    i128::from(value).extended_gcd(&modulus).x.rem_euclid(modulus) as u64
}

/// Remainders by one divisor with no division instruction (Barrett reduction).
#[derive(Clone, Copy)]
pub(crate) struct Divisor {
    divisor: u64,
    reciprocal: u64,
}

impl Divisor {
    pub fn new(divisor: u64) -> Self {
        Self { divisor, reciprocal: u64::MAX / divisor }
    }

    #[inline(always)]
    pub fn remainder(self, value: u64) -> u64 {
        // The estimated quotient is the true one or one less.
        let quotient = ((u128::from(value) * u128::from(self.reciprocal)) >> 64) as u64;
        let rest = value - quotient * self.divisor;
        if rest >= self.divisor { rest - self.divisor } else { rest }
    }

    #[inline(always)]
    pub fn wide_remainder(self, value: u128) -> u64 {
        match u64::try_from(value) {
            Ok(value) => self.remainder(value),
            Err(_) => (value % u128::from(self.divisor)) as u64,
        }
    }
}

/// Remainders of whole numbers held in doubles, with no division and in a form that vectorises.
#[derive(Clone, Copy)]
pub(crate) struct Modulus {
    size: u32,
    reciprocal: f64,
}

impl Modulus {
    /// The size must be below 2^31.
    pub fn new(size: u32) -> Self {
        Self { size, reciprocal: f64::from(size).recip() }
    }

    pub fn get(self) -> u32 {
        self.size
    }

    /// Exact for magnitudes below 2^50.
    #[inline(always)]
    pub fn remainder(self, value: f64) -> u32 {
        // Adding this rounds a double to an integer, and leaves that in the low bits.
        const ROUNDER: f64 = (3u64 << 51) as f64;
        let quotient = (value * self.reciprocal + ROUNDER) - ROUNDER;
        let rest = (value - quotient * f64::from(self.size) + ROUNDER).to_bits() as u32;
        // The rest lies strictly between -size and size; a negative one has wrapped.
        rest.min(rest.wrapping_add(self.size))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arithmetic::mix;

    #[test]
    fn barrett_reduction_equals_division() {
        let edges = [1, 2, 3, 1 << 32, (1 << 63) - 1, 1 << 63, u64::MAX - 1, u64::MAX];
        let spread = (0..256).map(|i| (mix(i) >> (i % 64)).max(1));
        let numbers: Vec<u64> = edges.into_iter().chain(spread).collect();
        for &divisor in &numbers {
            for &value in &numbers {
                assert_eq!(Divisor::new(divisor).remainder(value), value % divisor);
            }
        }
    }
}
