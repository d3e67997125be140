//! The marginal likelihood of a kernel, with weak priors on its parameters, and its exact gradient.
//!
//! The overall variance is solved for. One evaluation costs about n³ operations for n samples.

use crate::estimators::tuning::TUNING;
use faer::Mat;
use multiversion::multiversion;

use super::covariance::{Covariance, OCTAVES, gaussians, rates, squared_distances, weighted, widest};
use super::derivatives::Embedded;
use crate::algebra::{Cholesky, dot, product};
use crate::estimators::Slopes;

/// Where the equations of some samples lie, and how much each counts.
#[derive(Clone, Copy)]
pub(crate) struct Equations<'a> {
    /// Row by row.
    pub points: &'a [f64],
    /// Per sample. The variance of its noise is the kernel's over this.
    pub weights: &'a [f64],
    pub slopes: &'a Slopes,
}

impl<'a> Equations<'a> {
    pub fn of_values(points: &'a [f64], weights: &'a [f64]) -> Self {
        static NONE: Slopes = Slopes { entries: Vec::new(), steps: Vec::new() };
        Self { points, weights, slopes: &NONE }
    }

    pub(super) fn row_weights(&self) -> Vec<f64> {
        let of_slopes = self.slopes.entries.iter().map(|&(sample, _)| self.weights[sample]);
        self.weights.iter().copied().chain(of_slopes).collect()
    }
}

/// Minus the logarithm of the evidence, per column of values, but for a constant.
pub(crate) struct Loss {
    pub value: f64,
    /// In the parameters of the covariance.
    pub gradient: Vec<f64>,
    /// In the values of the first column.
    pub value_gradient: Vec<f64>,
}

/// For centred columns of `values`, one row per equation. None if rounding prevails.
#[multiversion(targets("x86_64+avx2"))]
pub(crate) fn loss(covariance: &Covariance, equations: Equations, values: &Mat<f64>) -> Option<Loss> {
    let Equations { points, slopes, .. } = equations;
    let (row_weights, columns, dim) = (equations.row_weights(), values.ncols() as f64, covariance.dim());
    let ((z, z_slopes), weights, noise) =
        (covariance.embed(points), covariance.weights(), covariance.noise());
    let (count, embedded) = (
        row_weights.len(),
        (!slopes.is_empty()).then(|| Embedded::new(covariance, points, z.as_ref(), slopes)),
    );
    // Only the lower triangles of these are used.
    let mut first_octave = squared_distances(z.as_ref(), z.as_ref());
    let mut kernel = embedded.as_ref().map_or_else(|| Mat::zeros(count, count), Embedded::matrix);
    for column in 0..count {
        if embedded.is_none() {
            let gaussians = &mut first_octave.col_as_slice_mut(column)[column..];
            gaussians[0] = 0.0;
            gaussians.iter_mut().for_each(|entry| *entry = widest(*entry));
            let entries = kernel.col_as_slice_mut(column)[column..].iter_mut().zip(&*gaussians);
            entries.for_each(|(entry, &gaussian)| *entry = weighted(&weights, gaussian));
        }
        kernel[(column, column)] += noise / row_weights[column];
    }
    let factor = Cholesky::exact(kernel)?;
    let mut duals = values.clone();
    factor.solve(duals.as_mut());
    let fit: f64 = (0..duals.ncols()).map(|i| dot(duals.col_as_slice(i), values.col_as_slice(i))).sum();
    let size = fit / (count as f64 * columns);
    let mut value = 0.5 * (count as f64 * size.ln() + factor.log_determinant());

    // `pulls` is first twice the loss's derivative in each entry of the kernel, and without derivatives then
    // that in each squared distance.
    let (mut pulls, mut by_octave, mut by_noise) = (factor.inverse().squared(), [0.0; OCTAVES], 0.0);
    let distance_weights: [f64; OCTAVES] =
        std::array::from_fn(|octave| -0.25 * rates()[octave] * weights[octave]);
    for column in 0..count {
        let own = &mut pulls.col_as_slice_mut(column)[column..];
        for dual in (0..duals.ncols()).map(|i| &duals.col_as_slice(i)[column..]) {
            let scale = dual[0] / (size * columns);
            own.iter_mut().zip(dual).for_each(|(pull, dual)| *pull -= scale * dual);
        }
        by_noise += 0.5 * own[0] / row_weights[column];
        if embedded.is_none() {
            own[0] *= 0.5;
            for (pull, &gaussian) in own.iter_mut().zip(&first_octave.col_as_slice(column)[column..]) {
                let all = gaussians(gaussian);
                (0..OCTAVES).for_each(|octave| by_octave[octave] += *pull * all[octave]);
                *pull *= (0..OCTAVES).map(|octave| distance_weights[octave] * all[octave]).sum::<f64>();
            }
            own[0] = 0.0;
        }
        (column + 1..count).for_each(|row| pulls[(column, row)] = pulls[(row, column)]);
    }
    let by_z;
    let mut gradient = vec![0.0; covariance.parameters.len()];
    if let Some(embedded) = &embedded {
        (by_z, by_octave) = embedded.pull_back(pulls.as_ref(), dim, &mut gradient);
    } else {
        let totals: Vec<f64> = (0..count).map(|column| pulls.col_as_slice(column).iter().sum()).collect();
        let pulled = product(pulls.as_ref(), z.as_ref());
        by_z = Mat::from_fn(count, z.ncols(), |row, column| {
            4.0 * (totals[row] * z[(row, column)] - pulled[(row, column)])
        });
    }
    for (column, (axis, _)) in covariance.parts().into_iter().enumerate() {
        for row in 0..z.nrows() {
            gradient[axis] += by_z[(row, column)] * z[(row, column)];
            gradient[dim + axis] += by_z[(row, column)] * z_slopes[(row, column)];
        }
    }
    let own_noise = covariance.parameters[2 * dim].exp();
    gradient[2 * dim] = by_noise * own_noise;
    for octave in 0..OCTAVES {
        let through_noise = by_noise * (noise - own_noise) / covariance.variance();
        gradient[2 * dim + 1 + octave] = weights[octave] * (by_octave[octave] + through_noise);
    }
    value += penalty(&covariance.parameters, dim, &mut gradient);
    let value_gradient = duals.col_as_slice(0).iter().map(|dual| dual / (size * columns)).collect();
    value.is_finite().then_some(Loss { value, gradient, value_gradient })
}

/// Lengths are alike, bends are small, and the weights fall along a straight line through 1.
fn penalty(parameters: &[f64], dim: usize, gradient: &mut [f64]) -> f64 {
    let centre = parameters[..dim].iter().sum::<f64>() / dim as f64;
    let off_centre = centre + 1.0 + 0.5 * (dim as f64).ln();
    let [length, bend, octave] = [TUNING.length_deviation, TUNING.bend_deviation, TUNING.octave_deviation]
        .map(|deviation| deviation.powi(-2));
    let mut twice = off_centre * off_centre;
    for axis in 0..dim {
        twice += length * (parameters[axis] - centre).powi(2) + bend * parameters[dim + axis].powi(2);
        gradient[axis] += length * (parameters[axis] - centre) + off_centre / dim as f64;
        gradient[dim + axis] += bend * parameters[dim + axis];
    }
    let (weights, gradient) = (&parameters[2 * dim + 1..], &mut gradient[2 * dim + 1..]);
    for middle in 1..OCTAVES - 1 {
        let curvature = weights[middle - 1] - 2.0 * weights[middle] + weights[middle + 1];
        twice += octave * curvature * curvature;
        for (slope, share) in gradient[middle - 1..].iter_mut().zip([1.0, -2.0, 1.0]) {
            *slope += octave * curvature * share;
        }
    }
    gradient[1] += weights[1];
    0.5 * (twice + weights[1] * weights[1])
}
