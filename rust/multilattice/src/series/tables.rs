//! The one-variable factors and their derivatives at a batch of points.

use multiversion::multiversion;

use super::Series;
use crate::frequencies::Factor;
use crate::lanes::{BATCH, Complexes, Lanes};

/// Fills `values`, and `slopes` unless it is empty, for up to N row-major points of the unit cube.
#[inline(always)]
pub(super) fn fill<const N: usize, L: Lanes<N>>(
    series: &Series,
    factors: &[Factor],
    points: &[f64],
    values: &mut [L],
    slopes: &mut [L],
) {
    let mut start = 0;
    for factors in factors.chunk_by(|a, b| a.axis == b.axis) {
        let (axis, own) = (factors[0].axis as usize, start..start + factors.len());
        let slopes = slopes.get_mut(own.clone()).unwrap_or_default();
        series.axes[axis].fill(
            factors,
            coordinates(points, series.set.dim(), axis),
            &mut values[own],
            slopes,
        );
        start += factors.len();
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

/// One coordinate of up to N row-major points, and 0 for those that are missing.
#[inline(always)]
fn coordinates<const N: usize>(points: &[f64], dim: usize, axis: usize) -> [f64; N] {
    let mut coordinates = [0.0; N];
    for (coordinate, &x) in coordinates.iter_mut().zip(points[axis..].iter().step_by(dim)) {
        *coordinate = x;
    }
    coordinates
}
