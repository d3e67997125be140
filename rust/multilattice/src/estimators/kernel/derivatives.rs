//! The kernel between values and derivatives (Rasmussen and Williams, 2006, section 9.4).
//!
//! A derivative along an axis is one along a direction u in the embedding z. With Δ = z(x) − z(y), and gₖ the
//! sum of the octaves' weighted Gaussians, each times the k-th power of its rate, the covariances are:
//!
//! | | value at y | derivative along v at y |
//! |---|---|---|
//! | value at x | g₀ | g₁ Δ·v |
//! | derivative along u at x | −g₁ Δ·u | g₁ u·v − g₂ (Δ·u)(Δ·v) |

use std::ops::Range;

use faer::{Mat, MatRef};

use super::covariance::{Covariance, OCTAVES, gaussians, rates, widest};
use crate::estimators::Slopes;

/// A Gaussian's derivative in its centre is taken as the difference of two that lie this far to either side.
/// Rounding and truncation then both stay near 1e-10.
const DISPLACEMENT: f64 = 1e-5;

/// The direction of one derivative. It moves at most two coordinates, from `first` on.
struct Direction {
    axis: usize,
    first: usize,
    parts: [f64; 2],
    /// The derivatives of the `parts` in the axis's bend.
    by_bend: [f64; 2],
}

impl Direction {
    fn along(&self, vector: &[f64]) -> f64 {
        self.parts[0] * vector[self.first] + self.parts[1] * vector[self.first + 1]
    }

    fn overlap(&self, other: &Self) -> f64 {
        if self.axis == other.axis {
            self.parts[0] * other.parts[0] + self.parts[1] * other.parts[1]
        } else {
            0.0
        }
    }

    fn add_to(&self, vector: &mut [f64], factor: f64) {
        (0..2).for_each(|part| vector[self.first + part] += factor * self.parts[part]);
    }
}

/// Samples with derivatives, as one kernel sees them.
pub(super) struct Embedded {
    /// Per sample, z with a 0 at its end, so that every direction has two coordinates.
    z: Vec<Vec<f64>>,
    directions: Vec<Direction>,
    /// Per sample, its directions.
    ranges: Vec<Range<usize>>,
    weights: [f64; OCTAVES],
}

/// What the covariances of two samples are made of.
struct Pair {
    difference: Vec<f64>,
    gaussians: [f64; OCTAVES],
    g: [f64; 4],
}

impl Embedded {
    pub fn new(covariance: &Covariance, points: &[f64], z: MatRef<'_, f64>, slopes: &Slopes) -> Self {
        let (dim, parts) = (covariance.dim(), covariance.parts());
        let direction = |&(sample, axis): &(usize, usize)| {
            let (t, bend) = (points[sample * dim + axis], covariance.parameters[dim + axis]);
            let length = slopes.steps[axis] * covariance.parameters[axis].exp();
            let at = |bend: f64| covariance.embeddings[axis].tangent(bend, t).map(|part| length * part);
            let [below, above] = [bend - 1e-4, bend + 1e-4].map(at);
            Direction {
                axis,
                first: parts.partition_point(|&(own, _)| own < axis),
                parts: at(bend),
                by_bend: [0, 1].map(|part| (above[part] - below[part]) / 2e-4),
            }
        };
        Self {
            z: padded_rows(z),
            directions: slopes.entries.iter().map(direction).collect(),
            ranges: (0..z.nrows()).map(|sample| slopes.of_sample(sample)).collect(),
            weights: covariance.weights(),
        }
    }

    fn pair(&self, x: &[f64], y: &[f64]) -> Pair {
        let difference: Vec<f64> = x.iter().zip(y).map(|(x, y)| x - y).collect();
        let (gaussians, rates) = (gaussians(widest(difference.iter().map(|d| d * d).sum())), rates());
        let sum = |power: usize| {
            (0..OCTAVES).map(|m| self.weights[m] * rates[m].powi(power as i32) * gaussians[m]).sum()
        };
        Pair { difference, gaussians, g: std::array::from_fn(sum) }
    }

    /// The directions at a sample, each with its equation and its product with a `difference`.
    fn at(&self, sample: usize, difference: &[f64]) -> Vec<(usize, &Direction, f64)> {
        let of = |entry: usize| {
            (self.z.len() + entry, &self.directions[entry], self.directions[entry].along(difference))
        };
        self.ranges[sample].clone().map(of).collect()
    }

    /// The lower triangle of the kernel between all equations, without noise.
    pub fn matrix(&self) -> Mat<f64> {
        let (count, size) = (self.z.len(), self.z.len() + self.directions.len());
        let mut kernel = Mat::zeros(size, size);
        for (j, i) in (0..count).flat_map(|j| (j..count).map(move |i| (j, i))) {
            let Pair { difference, g, .. } = self.pair(&self.z[i], &self.z[j]);
            let (at_x, at_y) = (self.at(i, &difference), self.at(j, &difference));
            kernel[(i, j)] = g[0];
            at_x.iter().for_each(|&(row, _, along)| kernel[(row, j)] = -g[1] * along);
            for &(column, v, along_v) in &at_y {
                kernel[(column, i)] = g[1] * along_v;
                for &(row, u, along_u) in &at_x {
                    kernel[(row, column)] = g[1] * u.overlap(v) - g[2] * along_u * along_v;
                }
            }
        }
        kernel
    }

    /// The kernel between the values at some embedded points and all equations.
    pub fn to_values_at(&self, z: MatRef<'_, f64>) -> Mat<f64> {
        let mut kernel = Mat::zeros(z.nrows(), self.z.len() + self.directions.len());
        for (row, x) in padded_rows(z).iter().enumerate() {
            for (sample, y) in self.z.iter().enumerate() {
                let Pair { difference, g, .. } = self.pair(x, y);
                kernel[(row, sample)] = g[0];
                self.at(sample, &difference)
                    .iter()
                    .for_each(|&(column, _, along)| kernel[(row, column)] = g[1] * along);
            }
        }
        kernel
    }

    /// For a loss whose change is half the sum of `pulls` times the changes of the kernel's entries: its
    /// derivatives in z and in the octaves' weights. What goes through the directions is added to the
    /// parameters' `gradient`.
    pub fn pull_back(
        &self,
        pulls: MatRef<'_, f64>,
        dim: usize,
        gradient: &mut [f64],
    ) -> (Mat<f64>, [f64; OCTAVES]) {
        let (count, width, rates) = (self.z.len(), self.z[0].len(), rates());
        let (mut by_z, mut by_octave) = (Mat::zeros(count, width - 1), [0.0; OCTAVES]);
        let mut by_direction = vec![[0.0; 2]; self.directions.len()];
        // The pair (j, i) does for the directions at y what the pair (i, j) does for those at x.
        for (i, j) in (0..count).flat_map(|i| (0..count).map(move |j| (i, j))) {
            let Pair { difference, gaussians, g } = self.pair(&self.z[i], &self.z[j]);
            let (at_x, at_y) = (self.at(i, &difference), self.at(j, &difference));
            // The factors of g₀, g₁ and g₂ in the sum over this pair's entries.
            let mut factors =
                [pulls[(i, j)], at_y.iter().map(|&(f, _, along)| pulls[(f, i)] * along).sum(), 0.0];
            let mut by_difference = vec![0.0; width];
            for &(e, u, along_u) in &at_x {
                let weighted: f64 = at_y.iter().map(|&(f, _, along_v)| pulls[(f, e)] * along_v).sum();
                let by_along = -g[1] * pulls[(j, e)] - g[2] * weighted;
                factors[1] -= pulls[(j, e)] * along_u;
                factors[2] -= weighted * along_u;
                u.add_to(&mut by_difference, by_along);
                let own = &mut by_direction[e - count];
                (0..2).for_each(|part| own[part] += by_along * difference[u.first + part]);
                for &(f, v, _) in at_y.iter().filter(|(_, v, _)| v.axis == u.axis) {
                    factors[1] += pulls[(f, e)] * u.overlap(v);
                    (0..2).for_each(|part| own[part] += g[1] * pulls[(f, e)] * v.parts[part]);
                }
            }
            for (m, sum) in by_octave.iter_mut().enumerate() {
                *sum += 0.5 * gaussians[m] * (factors[0] + rates[m] * (factors[1] + rates[m] * factors[2]));
            }
            let by_distance = -0.25 * (0..3).map(|k| factors[k] * g[k + 1]).sum::<f64>();
            for coordinate in 0..width - 1 {
                let pull = by_difference[coordinate] + 2.0 * by_distance * difference[coordinate];
                by_z[(i, coordinate)] += pull;
                by_z[(j, coordinate)] -= pull;
            }
        }
        for (u, pull) in self.directions.iter().zip(by_direction) {
            gradient[u.axis] += pull[0] * u.parts[0] + pull[1] * u.parts[1];
            gradient[dim + u.axis] += pull[0] * u.by_bend[0] + pull[1] * u.by_bend[1];
        }
        (by_z, by_octave)
    }

    /// The posterior mean with these `duals` as a sum of plain kernels: their centres, and their amplitudes
    /// in each column. All derivatives at a sample add up to one along a single direction, so each column has
    /// two per sample.
    pub fn as_plain_kernels(&self, duals: &Mat<f64>) -> (Mat<f64>, Mat<f64>) {
        let (count, width, columns) = (self.z.len(), self.z[0].len(), duals.ncols());
        let mut centres = Mat::zeros(2 * count * columns, width - 1);
        let mut amplitudes = Mat::zeros(2 * count * columns, columns);
        for (pair, (column, sample)) in (0..columns).flat_map(|c| (0..count).map(move |s| (c, s))).enumerate()
        {
            let mut direction = vec![0.0; width];
            for entry in self.ranges[sample].clone() {
                self.directions[entry].add_to(&mut direction, duals[(count + entry, column)]);
            }
            let length = direction.iter().copied().fold(f64::MIN_POSITIVE, f64::hypot);
            for (row, side) in [(2 * pair, -DISPLACEMENT), (2 * pair + 1, DISPLACEMENT)] {
                (0..width - 1)
                    .for_each(|c| centres[(row, c)] = self.z[sample][c] + side * (direction[c] / length));
                amplitudes[(row, column)] = 0.5 * (duals[(sample, column)] + length / side);
            }
        }
        (centres, amplitudes)
    }
}

fn padded_rows(z: MatRef<'_, f64>) -> Vec<Vec<f64>> {
    z.row_iter().map(|row| row.iter().copied().chain([0.0]).collect()).collect()
}
