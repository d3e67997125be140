//! The shapes of which the power spectrum of one variable is a mixture.
//!
//! Each spreads a total of 1 over the frequencies k ≠ 0, and its Fourier series has a closed form.

use std::f64::consts::{LN_2, PI};

pub(super) const SHAPES: usize = 8;

/// A number for each shape. Shapes 0 and 1 are the frequencies ±1 and ±2 alone. The others start at
/// ±3: one falls geometrically, as for a peak, and five fall as powers of k.
pub(super) type Mixture = [f64; SHAPES];

pub(super) const PEAK: usize = 2;
/// The tails k⁻¹, k⁻² and k⁻⁴, by what causes them. k⁻⁶ and k⁻⁸ follow.
pub(super) const POLE: usize = 3;
pub(super) const JUMP: usize = 4;
pub(super) const KINK: usize = 5;
/// The powers of 1 / k, from `POLE` on.
pub(super) const TAILS: [f64; 5] = [1.0, 2.0, 4.0, 6.0, 8.0];

const PEAK_RATIO: f64 = 0.45;
/// The tail k⁻¹ is damped by the k-th power of this, so that it has a sum. That is the second number.
const POLE_RATIO: f64 = 1.0 - 1.0 / (1 << 20) as f64;
const POLE_SUM: f64 = 20.0 * LN_2 - POLE_RATIO - POLE_RATIO * POLE_RATIO / 2.0;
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

/// What [`series_at`] needs that is slow to compute: cos 2πt itself, and Σ ρᵏ cos(2πkt) / k for the
/// damping ρ of the tail k⁻¹.
pub(super) fn arguments(cosine: f64) -> [f64; 2] {
    let gap = (1.0 - cosine).max(0.0);
    [cosine, -0.5 * ((1.0 - POLE_RATIO) * (1.0 - POLE_RATIO) + 2.0 * POLE_RATIO * gap).ln()]
}

/// The Fourier series of each shape at a t in [0, 1], given its [`arguments`].
#[inline(always)]
pub(super) fn series_at(t: f64, [cosine, logarithm]: [f64; 2]) -> Mixture {
    let second = 2.0 * cosine * cosine - 1.0;
    let third = 2.0 * cosine * second - cosine;
    let peak = (1.0 - PEAK_RATIO) * (third - PEAK_RATIO * second)
        / (1.0 + PEAK_RATIO * PEAK_RATIO - 2.0 * PEAK_RATIO * cosine);
    let pole = (logarithm - POLE_RATIO * cosine - POLE_RATIO * POLE_RATIO / 2.0 * second) * POLE_SUM.recip();
    let whole = bernoulli(t);
    let tail =
        |i: usize| (ZETAS[i] * whole[i] - cosine - AT_TWO[i] * second) * (ZETAS[i] - 1.0 - AT_TWO[i]).recip();
    [cosine, second, peak, pole, tail(0), tail(1), tail(2), tail(3)]
}

/// The power of each shape at the frequency k ≥ 1, which is also that at −k.
pub(super) fn power_at(k: f64) -> Mixture {
    std::array::from_fn(|shape| {
        0.5 * match shape {
            0 | 1 => f64::from(k == (shape + 1) as f64),
            _ if k < 3.0 => 0.0,
            PEAK => (1.0 - PEAK_RATIO) * PEAK_RATIO.powf(k - 3.0),
            POLE => POLE_RATIO.powf(k) / (k * POLE_SUM),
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
        for t in [0.013, 0.31, 0.5] {
            let (mut sums, cosine) = ([0.0; SHAPES], (2.0 * PI * t).cos());
            for k in (1..200_000).rev().map(f64::from) {
                let wave = 2.0 * (2.0 * PI * k * t).cos();
                sums.iter_mut().zip(power_at(k)).for_each(|(sum, power)| *sum += wave * power);
            }
            for (shape, value) in series_at(t, arguments(cosine)).iter().enumerate() {
                // What the sums leave out.
                let bound = [1e-10, 1e-5, 1e-8][usize::from(shape == POLE) + 2 * usize::from(shape == JUMP)];
                assert!((value - sums[shape]).abs() < bound, "{shape} at {t}");
            }
        }
        assert!(series_at(0.0, arguments(1.0)).iter().all(|total| (total - 1.0).abs() < 1e-10));
    }
}
