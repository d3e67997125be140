//! The products, derivatives and means of one variable's functions, in those same functions.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use super::{Axis, Categories, Polynomials};
use crate::error::require;
use crate::{Error, Result};

/// A sum of one variable's functions, as indices with their weights.
pub(crate) type Combination = Vec<(i64, f64)>;

impl Axis {
    /// Appends the terms of φ_j φ_k, for j, k ≠ 0, up to the index `most`. A Fourier sum must not overflow.
    pub(crate) fn product(&self, j: i64, k: i64, most: i64, terms: &mut Combination) -> Result<()> {
        let mut add = |index: i64, weight: f64| {
            if index <= most && weight != 0.0 {
                terms.push((index, weight));
            }
        };
        match self {
            Self::Fourier => add(j + k, 1.0),
            Self::Cosine | Self::Chebyshev => {
                [(j - k).abs(), j + k].into_iter().for_each(|index| add(index, 0.5))
            }
            Self::Harmonics => harmonic_product(j, k, add),
            Self::Categories(categories) => contrast_product(categories, j, k, add),
            Self::Polynomials(polynomials) => {
                let weights =
                    polynomial_product(polynomials, j.min(k) as usize, j.max(k) as usize, most as usize)?;
                (0..)
                    .zip(weights)
                    .skip(j.abs_diff(k) as usize)
                    .for_each(|(index, weight)| add(index, weight));
            }
        }
        Ok(())
    }

    /// The mean of a function: for a uniform variable, or for the one that makes the functions orthonormal.
    pub(crate) fn mean(&self, index: i64) -> f64 {
        match self {
            Self::Chebyshev if index % 2 == 0 => (1.0 - (index as f64).powi(2)).recip(),
            _ => f64::from(index == 0),
        }
    }

    /// The functions of two axes, if they are the same but for rounding and for how far they are listed.
    pub(crate) fn shared_with(&self, other: &Self) -> Option<Self> {
        let agree =
            |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(a, b)| (a - b).abs() <= 1e-12 * a.abs().max(1.0));
        match (self, other) {
            (Self::Polynomials(a), Self::Polynomials(b)) => (agree(a.centres(), b.centres())
                && agree(a.spreads(), b.spreads()))
            .then(|| if a.centres().len() >= b.centres().len() { self.clone() } else { other.clone() }),
            (Self::Categories(a), Self::Categories(b)) => (a.weights().len() == b.weights().len()
                && agree(a.weights(), b.weights()))
            .then(|| self.clone()),
            _ => (self == other).then(|| self.clone()),
        }
    }
}

/// The derivative of a harmonic is a multiple of its partner.
pub(crate) fn harmonic_derivative(index: i64) -> (i64, f64) {
    let speed = TAU * (index as u64).div_ceil(2) as f64;
    if index % 2 == 1 { (index.saturating_add(1), -speed) } else { ((index - 1).max(0), speed) }
}

/// The derivatives of the polynomials up to a degree, each by its coefficients.
pub(crate) fn polynomial_derivatives(polynomials: &Polynomials, degree: usize) -> Vec<Vec<f64>> {
    let mut rows = vec![vec![0.0; degree]];
    for k in 0..degree {
        let mut next = recur(polynomials, k, &rows[k], &rows[k.saturating_sub(1)]);
        next[k] += polynomials.spreads()[k].recip();
        rows.push(next);
    }
    rows
}

/// One step of the recurrence, from degree k, on sums of the polynomials. Terms past their length are dropped.
fn recur(polynomials: &Polynomials, k: usize, now: &[f64], before: &[f64]) -> Vec<f64> {
    let (centres, spreads) = (polynomials.centres(), polynomials.spreads());
    let entry = |l: usize| {
        let below = if l > 0 { spreads[l - 1] * now[l - 1] } else { 0.0 };
        let above = now.get(l + 1).map_or(0.0, |weight| spreads[l] * weight);
        let own = centres.get(l).map_or(0.0, |centre| (centre - centres[k]) * now[l]);
        let earlier = if k > 0 { spreads[k - 1] * before[l] } else { 0.0 };
        (below + own + above - earlier) / spreads[k]
    };
    (0..now.len()).map(entry).collect()
}

/// The coefficients of p_j p_k for j ≤ k, exact up to the degree `most`.
fn polynomial_product(polynomials: &Polynomials, j: usize, k: usize, most: usize) -> Result<Vec<f64>> {
    let (degree, most) = (polynomials.degree(), most.min(j + k));
    // On its way from degree k to degree l in j steps, the recurrence climbs to (j + k + l) / 2.
    if most >= k - j && j + k + most > 2 * degree && !polynomials.is_complete() {
        return Err(Error::InvalidArgument(format!(
            "the product of the degrees {j} and {k} needs polynomials up to degree {}, but this variable's end at \
             {degree}; truncate the factors, or ask multiply for lower degrees",
            (j + k + most).div_ceil(2)
        )));
    }
    require!(k <= degree, "this variable has polynomials up to degree {degree}, not {k}");
    let mut now = vec![0.0; degree.min(j + k) + 1];
    let mut before = now.clone();
    now[k] = 1.0;
    for step in 0..j {
        let next = recur(polynomials, step, &now, &before);
        before = std::mem::replace(&mut now, next);
    }
    Ok(now)
}

fn harmonic_product(j: i64, k: i64, mut add: impl FnMut(i64, f64)) {
    let (m, n) = ((j + 1) / 2, (k + 1) / 2);
    let cosine = |p: i64, sign: f64| if p == 0 { (0, sign) } else { (2 * p.abs() - 1, sign * FRAC_1_SQRT_2) };
    let sine = |p: i64| (2 * p.abs(), p.signum() as f64 * FRAC_1_SQRT_2);
    let terms = match (j % 2 == 1, k % 2 == 1) {
        (true, true) => [cosine(m - n, 1.0), cosine(m + n, 1.0)],
        (false, false) => [cosine(m - n, 1.0), cosine(m + n, -1.0)],
        (false, true) => [sine(m - n), sine(m + n)],
        (true, false) => [sine(n - m), sine(m + n)],
    };
    terms.into_iter().for_each(|(index, weight)| add(index, weight));
}

/// A contrast is constant wherever an earlier one is not 0.
fn contrast_product(categories: &Categories, j: i64, k: i64, mut add: impl FnMut(i64, f64)) {
    let on_earlier_levels = |index: i64| categories.value(index as usize, 0.0);
    if j != k {
        return add(j.min(k), on_earlier_levels(j.max(k)));
    }
    add(0, 1.0);
    add(k, on_earlier_levels(k) + categories.value(k as usize, k as f64));
    (k + 1..categories.weights().len() as i64).for_each(|later| add(later, on_earlier_levels(later)));
}
