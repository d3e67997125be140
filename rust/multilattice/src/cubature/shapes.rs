//! The shapes of which the power spectrum of one variable is a mixture.
//!
//! Each spreads a total of 1 over the frequencies k ≠ 0, and its Fourier series has a closed form.

use std::f64::consts::PI;

pub(super) const SHAPES: usize = 8;

/// A number for each shape. Shapes 0 and 1 are the frequencies ±1 and ±2 alone. The others start at
/// ±3: two fall geometrically, as for a peak, and the last four as k⁻², k⁻⁴, k⁻⁶ and k⁻⁸. A jump has
/// the first of those tails, a kink the second, and so on.
pub(super) type Mixture = [f64; SHAPES];

pub(super) const NARROW_BAND: usize = 2;
pub(super) const WIDE_BAND: usize = 3;
pub(super) const JUMP: usize = 4;
pub(super) const KINK: usize = 5;

const RATIOS: [f64; 2] = [0.3, 0.75];
const PI_2: f64 = PI * PI;
/// ζ(2), ζ(4), ζ(6) and ζ(8).
const ZETAS: [f64; 4] =
    [PI_2 / 6.0, PI_2 * PI_2 / 90.0, PI_2 * PI_2 * PI_2 / 945.0, PI_2 * PI_2 * PI_2 * PI_2 / 9450.0];
const AT_TWO: [f64; 4] = [1.0 / 4.0, 1.0 / 16.0, 1.0 / 64.0, 1.0 / 256.0];

/// Σ cos(2πkt) / k^(2α) over k ≥ 1, divided by its value at 0, for α = 1 to 4: Bernoulli's polynomials.
#[inline(always)]
pub(super) fn bernoulli(t: f64) -> [f64; 4] {
    let u = t * (1.0 - t);
    let square = u * u;
    [
        1.0 - 6.0 * u,
        1.0 - 30.0 * square,
        1.0 - square * (21.0 + 42.0 * u),
        1.0 - square * (20.0 + u * (40.0 + 30.0 * u)),
    ]
}

/// ζ(2α).
pub(super) fn zeta(alpha: usize) -> f64 {
    ZETAS[alpha - 1]
}

/// The Fourier series of each shape at t, given cos 2πt.
#[inline(always)]
pub(super) fn series_at(t: f64, cosine: f64) -> Mixture {
    let second = 2.0 * cosine * cosine - 1.0;
    let third = 2.0 * cosine * second - cosine;
    let band = |ratio: f64| (1.0 - ratio) * (third - ratio * second) / (1.0 + ratio * ratio - 2.0 * ratio * cosine);
    let whole = bernoulli(t);
    let tail = |i: usize| (ZETAS[i] * whole[i] - cosine - AT_TWO[i] * second) * (ZETAS[i] - 1.0 - AT_TWO[i]).recip();
    [cosine, second, band(RATIOS[0]), band(RATIOS[1]), tail(0), tail(1), tail(2), tail(3)]
}

/// The power of each shape at the frequency k ≥ 1, which is also that at −k.
pub(super) fn power_at(k: f64) -> Mixture {
    std::array::from_fn(|shape| {
        0.5 * match shape {
            0 | 1 => f64::from(k == (shape + 1) as f64),
            _ if k < 3.0 => 0.0,
            NARROW_BAND | WIDE_BAND => (1.0 - RATIOS[shape - 2]) * RATIOS[shape - 2].powf(k - 3.0),
            _ => k.powi(6 - 2 * shape as i32) / (ZETAS[shape - JUMP] - 1.0 - AT_TWO[shape - JUMP]),
        }
    })
}

#[inline(always)]
pub(super) fn mixed(weights: &Mixture, values: &Mixture) -> f64 {
    let pairs: [f64; 4] = std::array::from_fn(|i| weights[i] * values[i] + weights[i + 4] * values[i + 4]);
    (pairs[0] + pairs[2]) + (pairs[1] + pairs[3])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_closed_forms_are_the_sums_of_the_powers() {
        for t in [0.0, 0.013, 0.31, 0.5] {
            let mut sums = [0.0; SHAPES];
            for k in (1..200_000).rev().map(f64::from) {
                let wave = 2.0 * (2.0 * PI * k * t).cos();
                sums.iter_mut().zip(power_at(k)).for_each(|(sum, power)| *sum += wave * power);
            }
            for (shape, value) in series_at(t, (2.0 * PI * t).cos()).iter().enumerate() {
                assert!((value - sums[shape]).abs() < if shape == JUMP { 2e-5 } else { 1e-10 }, "{shape} at {t}");
            }
        }
    }
}
