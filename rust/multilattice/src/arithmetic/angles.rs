//! Angles in fixed point, so that a large frequency loses no digits of its phase.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex64;

/// x mod 1 in units of 2^-128. Multiples of it wrap exactly, however large the frequency.
pub(crate) fn turns(x: f64) -> u128 {
    let magnitude = (x.abs().fract() * 2f64.powi(128)) as u128;
    if x < 0.0 { magnitude.wrapping_neg() } else { magnitude }
}

/// The sine and cosine of an angle in units of 2^-64 turns.
pub(crate) fn sin_cos(turns: u64) -> (f64, f64) {
    (turns as i64 as f64 * (TAU / 2f64.powi(64))).sin_cos()
}

/// exp(2πi `numerator` / `denominator`), with the same bits on every machine, which the system's
/// sine and cosine do not promise. The denominator must be below 2^53.
pub(crate) fn root_of_unity(numerator: u64, denominator: u64) -> Complex64 {
    let numerator = numerator % denominator;
    let quarters = (8 * numerator + denominator) / (2 * denominator);
    let rest = (4 * numerator) as i64 - (quarters * denominator) as i64;
    // Within an eighth of a turn, ten terms of either Taylor series reach rounding level.
    let angle = rest as f64 / denominator as f64 * (TAU / 4.0);
    let series = |first: u32| {
        let ratios = (0..9).rev().map(|term| f64::from((first + 2 * term) * (first + 2 * term + 1)).recip());
        ratios.fold(1.0, |sum, ratio| 1.0 - angle * angle * ratio * sum)
    };
    let (cos, sin) = (series(1), angle * series(2));
    match quarters % 4 {
        0 => Complex64::new(cos, sin),
        1 => Complex64::new(-sin, cos),
        2 => Complex64::new(-cos, -sin),
        _ => Complex64::new(sin, -cos),
    }
}

/// cos(2π j / size) for many j up to size / 2, from two short tables of [`root_of_unity`].
pub(crate) struct Cosines {
    coarse: Vec<Complex64>,
    /// Less 1, which keeps the rounding error of a product at that of a sum.
    fine: Vec<Complex64>,
}

impl Cosines {
    pub fn new(size: u32) -> Self {
        let (root, step) =
            (|j: u32| root_of_unity(j.into(), size.into()), 1 << (size.ilog2() / 2).saturating_sub(1));
        let less_one = |root: Complex64| Complex64::new(-root.im * root.im / (1.0 + root.re), root.im);
        let coarse = (0..=size / 2).step_by(step as usize).map(root).collect();
        Self { coarse, fine: (0..step).map(root).map(less_one).collect() }
    }

    #[inline]
    pub fn at(&self, j: u32) -> f64 {
        let (j, step) = (j as usize, self.fine.len());
        let (coarse, fine) = (self.coarse[j >> step.trailing_zeros()], self.fine[j & (step - 1)]);
        coarse.re + (coarse * fine).re
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn roots_of_unity_equal_those_of_the_system() {
        for denominator in [1, 2, 8, 1009] {
            for numerator in 0..2 * denominator {
                let (sin, cos) = sin_cos(((u128::from(numerator) << 64) / u128::from(denominator)) as u64);
                assert!((root_of_unity(numerator, denominator) - Complex64::new(cos, sin)).norm() < 6e-16);
            }
        }
    }
}
