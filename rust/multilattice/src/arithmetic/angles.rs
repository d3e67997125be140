//! Angles in fixed point, so that a large frequency loses no digits of its phase.

use std::f64::consts::TAU;

/// x mod 1 in units of 2^-128. Multiples of it wrap exactly, however large the frequency.
pub(crate) fn turns(x: f64) -> u128 {
    let magnitude = (x.abs().fract() * 2f64.powi(128)) as u128;
    if x < 0.0 { magnitude.wrapping_neg() } else { magnitude }
}

/// The sine and cosine of an angle in units of 2^-64 turns.
pub(crate) fn sin_cos(turns: u64) -> (f64, f64) {
    (turns as i64 as f64 * (TAU / 2f64.powi(64))).sin_cos()
}
