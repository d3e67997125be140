//! The one-variable factors and their derivatives at a batch of points.

use std::f64::consts::{PI, TAU};

use multiversion::multiversion;

use super::Series;
use super::lanes::{BATCH, Complexes, Lanes};
use crate::arithmetic::{sin_cos, turns};
use crate::frequencies::Factor;
use crate::{Basis, Polynomials};

/// After this many products in a row a power is computed afresh, so rounding cannot pile up.
const RUN: usize = 64;

/// The numbers a + b w. With w² = −1 they are complex; with w² = y² − 1 the k-th power of y + w
/// is T_k(y) + U_{k−1}(y) w. One recurrence thus serves all three bases.
#[derive(Clone, Copy)]
struct Power<const N: usize> {
    a: [f64; N],
    b: [f64; N],
}

struct Axis<const N: usize> {
    basis: Basis,
    x: [f64; N],
    w_squared: [f64; N],
}

impl<const N: usize> Axis<N> {
    const ONE: Power<N> = Power { a: [1.0; N], b: [0.0; N] };

    #[inline(always)]
    fn new(basis: Basis, x: [f64; N]) -> Self {
        let w_squared = if basis == Basis::Chebyshev { x.map(|x| 4.0 * x * (x - 1.0)) } else { [-1.0; N] };
        Self { basis, x, w_squared }
    }

    #[inline(always)]
    fn multiply(&self, p: &Power<N>, q: &Power<N>) -> Power<N> {
        let mut product = Self::ONE;
        for lane in 0..N {
            product.a[lane] = p.a[lane] * q.a[lane] + self.w_squared[lane] * p.b[lane] * q.b[lane];
            product.b[lane] = p.a[lane] * q.b[lane] + p.b[lane] * q.a[lane];
        }
        product
    }

    #[inline(always)]
    fn first_chebyshev(&self) -> Power<N> {
        Power { a: self.x.map(|x| 2.0 * x - 1.0), b: [1.0; N] }
    }

    fn power(&self, exponent: u64) -> Power<N> {
        if self.basis == Basis::Chebyshev {
            let first = self.first_chebyshev();
            return (0..u64::BITS - exponent.leading_zeros()).rev().fold(Self::ONE, |power, bit| {
                let square = self.multiply(&power, &power);
                if exponent >> bit & 1 == 1 { self.multiply(&square, &first) } else { square }
            });
        }
        let period = if self.basis == Basis::Cosine { 2.0 } else { 1.0 };
        let pairs = self.x.map(|x| sin_cos((turns(x / period).wrapping_mul(exponent.into()) >> 64) as u64));
        Power { a: pairs.map(|pair| pair.1), b: pairs.map(|pair| pair.0) }
    }
}

/// Fills `values`, and `slopes` unless it is empty, for up to N row-major points of the unit cube.
#[inline(always)]
pub(super) fn fill<const N: usize, L: Lanes<N>>(
    series: &Series,
    factors: &[Factor],
    points: &[f64],
    values: &mut [L],
    slopes: &mut [L],
) {
    match &series.polynomials[..] {
        [] => fill_powers((series.basis, factors), (points, series.set.dim()), values, slopes),
        families => fill_orthonormal((families, factors), points, values, slopes),
    }
}

/// The values alone, compiled once for all who need no more.
#[multiversion(targets("x86_64+avx2+fma"))]
pub(super) fn fill_batch(
    series: &Series,
    factors: &[Factor],
    points: &[f64],
    values: &mut [Complexes<BATCH>],
) {
    fill(series, factors, points, values, &mut []);
}

#[inline(always)]
fn fill_powers<const N: usize, L: Lanes<N>>(
    (basis, factors): (Basis, &[Factor]),
    (points, dim): (&[f64], usize),
    values: &mut [L],
    slopes: &mut [L],
) {
    let mut index = 0;
    for factors in factors.chunk_by(|a, b| a.axis == b.axis) {
        let axis = Axis::new(basis, coordinates(points, dim, factors[0].axis as usize));
        let (mut exponent, mut power) = (0, Axis::<N>::ONE);
        let (mut gap, mut step, mut run) = (u64::from(basis == Basis::Chebyshev), axis.first_chebyshev(), 0);
        for &Factor { degree, .. } in factors {
            let next = degree.unsigned_abs();
            if next != exponent {
                if next - exponent != gap {
                    (gap, step) = (next - exponent, axis.power(next - exponent));
                }
                run = (run + 1) % RUN;
                (exponent, power) =
                    (next, if run == 0 { axis.power(next) } else { axis.multiply(&power, &step) });
            }
            let Power { a, b } = power;
            let b = if degree < 0 { b.map(|b| -b) } else { b };
            values[index] = L::from_parts(a, if basis.is_periodic() { b } else { [0.0; N] });
            if let Some(slope) = slopes.get_mut(index) {
                let k = degree as f64;
                *slope = match basis {
                    Basis::Fourier => L::from_parts(b.map(|b| -TAU * k * b), a.map(|a| TAU * k * a)),
                    Basis::Cosine => L::from_parts(b.map(|b| -PI * k * b), [0.0; N]),
                    Basis::Chebyshev => L::from_parts(b.map(|b| 2.0 * k * b), [0.0; N]),
                };
            }
            index += 1;
        }
    }
}

/// For polynomials with recurrences of their own.
#[inline(always)]
fn fill_orthonormal<const N: usize, L: Lanes<N>>(
    (families, factors): (&[Polynomials], &[Factor]),
    points: &[f64],
    values: &mut [L],
    slopes: &mut [L],
) {
    let mut index = 0;
    for factors in factors.chunk_by(|a, b| a.axis == b.axis) {
        let axis = factors[0].axis as usize;
        let x: [f64; N] = coordinates(points, families.len(), axis);
        let mut degrees = (0..).zip(families[axis].with_slopes(x));
        for factor in factors {
            let Some((_, (value, slope))) = degrees.find(|(degree, _)| *degree == factor.degree) else {
                break;
            };
            values[index] = L::from_parts(value, [0.0; N]);
            if let Some(slot) = slopes.get_mut(index) {
                *slot = L::from_parts(slope, [0.0; N]);
            }
            index += 1;
        }
    }
}

/// One coordinate of up to N row-major points, and 0 for those that are missing.
#[inline(always)]
fn coordinates<const N: usize>(points: &[f64], dim: usize, axis: usize) -> [f64; N] {
    let mut coordinates = [0.0; N];
    for (coordinate, &x) in coordinates.iter_mut().zip(points[axis..].iter().step_by(dim)) {
        *coordinate = x;
    }
    coordinates
}
