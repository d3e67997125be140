//! The kernel k(x, y) = Σ_m w_m exp(−5^m ‖z(x) − z(y)‖² / 2), for the octaves m = −1 … 3.
//!
//! Each variable has its own coordinates in z, over its own length. The weights learn the smoothness.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use faer::{Mat, MatRef};

use crate::algebra::product;

pub(super) const OCTAVES: usize = 5;
/// Each Gaussian is this power of the one before, so one exponential gives them all.
const RATIO: f64 = 5.0;
/// A bend's logarithm has its pole at least this far out, in half widths of the range.
const NEAREST_POLE: f64 = 1.0 / 0.995;
/// Less noise than this share of the variance would be lost in the rounding of the Cholesky factor.
const LEAST_NOISE: f64 = 1e-12;

/// How a variable becomes coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Embedding {
    /// One coordinate, bent by a shifted logarithm between these ends and straight beyond them.
    Line(f64, f64),
    /// An angle in turns, on a circle.
    Circle,
    /// So many categories, all equally far apart.
    Simplex(usize),
}

impl Embedding {
    pub fn width(self) -> usize {
        match self {
            Self::Line(..) => 1,
            Self::Circle => 2,
            Self::Simplex(levels) => levels,
        }
    }

    /// One coordinate as a function of the variable, with its derivative in the `bend`.
    pub fn coordinate(self, part: usize, bend: f64) -> impl Fn(f64) -> (f64, f64) {
        let (tanh, curve) = (bend.tanh(), curve(bend));
        let (size, rest, chain) = (curve.atanh(), 1.0 - curve * curve, (1.0 - tanh * tanh) / NEAREST_POLE);
        let middle = 0.5 * (-curve * curve).ln_1p();
        move |t| match self {
            Self::Line(low, high) => {
                let u = if high > low { (2.0 * t - low - high) / (high - low) } else { 0.0 };
                let (inside, beyond) = (u.clamp(-1.0, 1.0), u - u.clamp(-1.0, 1.0));
                let base = 1.0 + curve * inside;
                let top = (curve * inside).ln_1p() - middle + beyond * curve / base;
                let top_slope = inside / base + curve / rest + beyond / (base * base);
                (top / size, (top_slope - top / (size * rest)) / size * chain)
            }
            Self::Circle => (if part == 0 { (TAU * t).cos() } else { (TAU * t).sin() }, 0.0),
            Self::Simplex(_) => (if t == part as f64 { FRAC_1_SQRT_2 } else { 0.0 }, 0.0),
        }
    }

    /// The derivatives of the first two coordinates in the variable.
    pub fn tangent(self, bend: f64, t: f64) -> [f64; 2] {
        match self {
            Self::Line(low, high) if high > low => {
                let (inside, curve) = (((2.0 * t - low - high) / (high - low)).clamp(-1.0, 1.0), curve(bend));
                [2.0 / (high - low) * curve / ((1.0 + curve * inside) * curve.atanh()), 0.0]
            }
            Self::Circle => [-TAU * (TAU * t).sin(), TAU * (TAU * t).cos()],
            _ => [0.0; 2],
        }
    }
}

/// One over the place of the pole of a bend's logarithm. It is never quite 0, by which we would divide.
fn curve(bend: f64) -> f64 {
    if bend.tanh().abs() < 1e-5 { 1e-5 } else { bend.tanh() / NEAREST_POLE }
}

/// The kernel with its parameters. In order they are: per variable the logarithm of one over its
/// length, per variable its bend, the logarithm of the noise, and those of the octaves' weights.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Covariance {
    pub embeddings: Vec<Embedding>,
    pub parameters: Vec<f64>,
}

impl Covariance {
    /// What is expected of a smooth function before any sample.
    pub fn new(embeddings: Vec<Embedding>) -> Self {
        let dim = embeddings.len();
        let mut parameters = vec![-0.7 - 0.5 * (dim as f64).ln(); dim];
        parameters.resize(2 * dim, 0.0);
        parameters.push(-5.0);
        parameters.extend((0..OCTAVES).map(|octave| -2.5 * (octave as f64 - 1.0)));
        Self { embeddings, parameters }
    }

    /// The same, for runs that are known to six digits.
    pub fn noiseless(embeddings: Vec<Embedding>) -> Self {
        Self::new(embeddings).with_noise(LEAST_NOISE)
    }

    pub fn with_noise(&self, noise: f64) -> Self {
        let mut covariance = self.clone();
        covariance.parameters[2 * self.dim()] = noise.ln();
        covariance
    }

    pub fn dim(&self) -> usize {
        self.embeddings.len()
    }

    /// The box within which the parameters are sought.
    pub fn bounds(&self) -> Vec<(f64, f64)> {
        let groups = [
            ((-9.0, 3.0), self.dim()),
            ((-4.0, 4.0), self.dim()),
            ((-30.0, 4.0), 1),
            ((-35.0, 12.0), OCTAVES),
        ];
        groups.into_iter().flat_map(|(bounds, count)| std::iter::repeat_n(bounds, count)).collect()
    }

    pub(super) fn weights(&self) -> [f64; OCTAVES] {
        std::array::from_fn(|octave| self.parameters[2 * self.dim() + 1 + octave].exp())
    }

    /// k(x, x).
    pub fn variance(&self) -> f64 {
        self.weights().iter().sum()
    }

    pub fn noise(&self) -> f64 {
        self.parameters[2 * self.dim()].exp() + LEAST_NOISE * self.variance()
    }

    /// The axis of each coordinate, and its place among that axis's.
    pub(super) fn parts(&self) -> Vec<(usize, usize)> {
        let of_axis = |axis: usize| (0..self.embeddings[axis].width()).map(move |part| (axis, part));
        (0..self.dim()).flat_map(of_axis).collect()
    }

    /// One coordinate of z, and its derivative in the bend, as a function of its variable.
    pub(super) fn coordinate(&self, (axis, part): (usize, usize)) -> impl Fn(f64) -> (f64, f64) {
        let scale = self.parameters[axis].exp();
        let coordinate = self.embeddings[axis].coordinate(part, self.parameters[self.dim() + axis]);
        move |t| {
            let (value, slope) = coordinate(t);
            (scale * value, scale * slope)
        }
    }

    /// z at row-major points, and its derivatives in the bends.
    pub fn embed(&self, points: &[f64]) -> (Mat<f64>, Mat<f64>) {
        let (parts, count) = (self.parts(), points.len() / self.dim());
        let (mut z, mut slopes) = (Mat::zeros(count, parts.len()), Mat::zeros(count, parts.len()));
        for (column, &part) in parts.iter().enumerate() {
            let coordinate = self.coordinate(part);
            for (row, point) in points.chunks(self.dim()).enumerate() {
                (z[(row, column)], slopes[(row, column)]) = coordinate(point[part.0]);
            }
        }
        (z, slopes)
    }

    /// The kernel between each of some embedded points and each of others.
    pub fn between(&self, left: MatRef<'_, f64>, right: MatRef<'_, f64>) -> Mat<f64> {
        let (mut matrix, weights) = (squared_distances(left, right), self.weights());
        for column in 0..matrix.ncols() {
            matrix
                .col_as_slice_mut(column)
                .iter_mut()
                .for_each(|entry| *entry = weighted(&weights, widest(*entry)));
        }
        matrix
    }
}

pub(super) fn squared_distances(left: MatRef<'_, f64>, right: MatRef<'_, f64>) -> Mat<f64> {
    let squares = |z: MatRef<'_, f64>| -> Vec<f64> {
        z.row_iter().map(|row| row.iter().map(|x| x * x).sum()).collect()
    };
    let (of_left, of_right, mut matrix) = (squares(left), squares(right), product(left, right.transpose()));
    for (column, square) in of_right.iter().enumerate() {
        let entries = matrix.col_as_slice_mut(column).iter_mut().zip(&of_left);
        entries.for_each(|(entry, other)| *entry = (square + other - 2.0 * *entry).max(0.0));
    }
    matrix
}

/// The Gaussian of the first octave.
#[inline]
pub(super) fn widest(squared_distance: f64) -> f64 {
    (-0.5 / RATIO * squared_distance).max(-200.0).exp()
}

/// The factor on −distance² / 2 in each octave.
pub(super) fn rates() -> [f64; OCTAVES] {
    std::array::from_fn(|octave| RATIO.powi(octave as i32 - 1))
}

/// The Gaussian of the next octave.
#[inline(always)]
pub(super) fn narrower(gaussian: f64) -> f64 {
    // Subnormal numbers are slow.
    let kept = if gaussian > 1e-8 { gaussian } else { 0.0 };
    kept * (kept * kept) * (kept * kept)
}

/// The Gaussians of all octaves, from the first.
#[inline(always)]
pub(super) fn gaussians(widest: f64) -> [f64; OCTAVES] {
    let mut all = [widest; OCTAVES];
    for octave in 1..OCTAVES {
        all[octave] = narrower(all[octave - 1]);
    }
    all
}

#[inline(always)]
pub(super) fn weighted(weights: &[f64; OCTAVES], widest: f64) -> f64 {
    gaussians(widest).iter().zip(weights).map(|(gaussian, weight)| gaussian * weight).sum()
}
