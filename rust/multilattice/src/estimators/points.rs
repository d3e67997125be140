//! The basis functions at any points, as the columns of a dense matrix.

use std::borrow::Cow;
use std::f64::consts::PI;
use std::ops::Range;
use std::sync::OnceLock;

use faer::Mat;

use super::slopes::Slopes;
use super::space::{Family, Space};
use super::terms::Terms;
use crate::arithmetic::{sin_cos, turns};
use crate::frequencies::Factor;
use crate::{Axis, Basis, Result, memory, parallel};

/// One-variable factors are computed once and kept, in this many bands. Band b has the degrees of b bits,
/// which one pass of a recurrence gives together.
const BANDS: usize = 10;
/// But no more numbers than this on one axis.
const KEPT_NUMBERS: usize = 1 << 22;

pub(crate) struct Points {
    space: Space,
    count: usize,
    coordinates: Vec<f64>,
    /// Per axis, band and degree: the values, and for Fourier then their imaginary parts.
    factors: Vec<Bands>,
    /// The same for their derivatives, each times the step of its axis.
    derivatives: Vec<Bands>,
    pub slopes: Slopes,
    /// Per axis, the entries of `slopes` along it.
    slopes_along: Vec<Vec<usize>>,
}

type Bands = [OnceLock<Vec<Vec<f64>>>; BANDS];

impl Points {
    /// `points` are row-major, in the unit cube or in the variables of the polynomials.
    pub fn new(space: &Space, points: &[f64]) -> Result<Self> {
        Ok(Self {
            space: space.clone(),
            count: points.len() / space.dim,
            coordinates: memory::collect(points.iter().copied())?,
            factors: (0..space.dim).map(|_| Default::default()).collect(),
            derivatives: Vec::new(),
            slopes: Slopes::default(),
            slopes_along: Vec::new(),
        })
    }

    /// Adds equations for derivatives. The space must have axes of its own.
    pub fn with_slopes(mut self, slopes: Slopes) -> Self {
        if !slopes.is_empty() {
            self.derivatives.resize_with(self.space.dim, Default::default);
            self.slopes_along.resize(self.space.dim, Vec::new());
            slopes
                .entries
                .iter()
                .enumerate()
                .for_each(|(entry, &(_, axis))| self.slopes_along[axis].push(entry));
        }
        Self { slopes, ..self }
    }

    /// Row by row.
    pub fn coordinates(&self) -> &[f64] {
        &self.coordinates
    }

    /// The values of a factor whose degree is not negative.
    #[inline]
    pub fn values(&self, Factor { axis, degree }: Factor) -> Cow<'_, [f64]> {
        let (axis, size) = (axis as usize, degree.unsigned_abs());
        self.kept(&self.factors[axis], size, |degrees| self.band(axis, degrees))
            .map_or_else(|| Cow::Owned(self.factor(axis, size)), Cow::Borrowed)
    }

    /// The derivative of a factor at every point, times the step of its axis.
    pub fn derivatives(&self, Factor { axis, degree }: Factor) -> Cow<'_, [f64]> {
        let (own, axis) = (self.space.own_axis(axis), axis as usize);
        let of_degree = |degree: usize| {
            let slope =
                |&t: &f64| own.map_or(0.0, |own| self.slopes.steps[axis] * own.slope(degree as i64, t));
            self.coordinates[axis..].iter().step_by(self.space.dim).map(slope).collect()
        };
        self.kept(&self.derivatives[axis], degree as u64, |degrees| degrees.map(of_degree).collect())
            .map_or_else(|| Cow::Owned(of_degree(degree as usize)), Cow::Borrowed)
    }

    /// One degree of some `bands`, which `compute` fills when they are first needed. None if it is too high
    /// to keep.
    #[inline]
    fn kept<'a>(
        &self,
        bands: &'a Bands,
        degree: u64,
        compute: impl FnOnce(Range<usize>) -> Vec<Vec<f64>>,
    ) -> Option<&'a [f64]> {
        let band = (u64::BITS - degree.leading_zeros()) as usize;
        if band >= BANDS || self.count << band > KEPT_NUMBERS {
            return None;
        }
        let first = (1 << band) / 2;
        Some(&bands[band].get_or_init(|| compute(first..1 << band))[degree as usize - first])
    }

    /// The highest degree that is kept, and so is cheap to scan.
    pub fn highest_kept(&self) -> usize {
        (1 << (KEPT_NUMBERS / self.count).ilog2().min(BANDS as u32 - 1)) - 1
    }

    fn band(&self, axis: usize, degrees: Range<usize>) -> Vec<Vec<f64>> {
        const LANES: usize = 8;
        let Some(Axis::Polynomials(polynomials)) = self.space.own_axis(axis as u32) else {
            return degrees.map(|degree| self.factor(axis, degree as u64)).collect();
        };
        let known = degrees.start..degrees.end.min(polynomials.degree() + 1);
        let mut band: Vec<Vec<f64>> = known.map(|_| Vec::with_capacity(self.count)).collect();
        for points in self.coordinates.chunks(LANES * self.space.dim) {
            let x: [f64; LANES] =
                std::array::from_fn(|lane| points.get(lane * self.space.dim + axis).copied().unwrap_or(0.0));
            for (factor, (values, _)) in band.iter_mut().zip(polynomials.with_slopes(x).skip(degrees.start)) {
                factor.extend(&values[..points.len() / self.space.dim]);
            }
        }
        band
    }

    fn factor(&self, axis: usize, degree: u64) -> Vec<f64> {
        let coordinates = self.coordinates[axis..].iter().step_by(self.space.dim);
        let cosine = |angle: f64| (degree as f64 * angle).cos();
        let basis = match &self.space.family {
            Family::Orthonormal(axes) => {
                return coordinates.map(|&x| axes[axis].value(degree as i64, x)).collect();
            }
            Family::Classical { bases, .. } => bases.of(axis),
        };
        match basis {
            Basis::Chebyshev => coordinates.map(|x| cosine(2.0 * (1.0 - x).sqrt().atan2(x.sqrt()))).collect(),
            Basis::Cosine => coordinates.map(|x| cosine(PI * x)).collect(),
            Basis::Fourier => {
                let wave = |&x: &f64| sin_cos((turns(x).wrapping_mul(degree.into()) >> 64) as u64);
                let (sines, cosines): (Vec<f64>, Vec<f64>) = coordinates.map(wave).unzip();
                [cosines, sines].concat()
            }
        }
    }

    /// Multiplies `values`, of `width` numbers per point, by a factor.
    #[inline]
    pub fn multiply(&self, factor: Factor, values: &mut [f64]) {
        let (Factor { axis, degree }, factor) = (factor, &*self.values(factor));
        if !self.space.is_in(axis, Basis::Fourier) {
            for part in values.chunks_mut(self.count) {
                part.iter_mut().zip(factor).for_each(|(value, factor)| *value *= factor);
            }
            return;
        }
        let ((re, im), (cosines, sines)) = (values.split_at_mut(self.count), factor.split_at(self.count));
        let sign = degree.signum() as f64;
        for ((re, im), (cos, sin)) in re.iter_mut().zip(im).zip(cosines.iter().zip(sines)) {
            (*re, *im) = (*re * cos - *im * sin * sign, *re * sin * sign + *im * cos);
        }
    }

    /// The columns of the terms. Each is times its term's scale, and each row times its weight. There is a
    /// weight for each point, and the derivatives at a point have it too.
    pub fn matrix(&self, terms: &Terms, term_scales: &[f64], row_weights: &[f64]) -> Result<Mat<f64>> {
        let (width, height) = (self.space.width(), self.space.height());
        memory::ensure_workspace(
            10 * (self.count * height + self.slopes.len()) * terms.len() * width,
            "the matrix of a dense fit",
        )?;
        let mut matrix = Mat::zeros(self.count * height + self.slopes.len(), terms.len() * width);
        let mut columns: Vec<&mut [f64]> = matrix
            .col_iter_mut()
            .filter_map(|column| Some(column.try_as_col_major_mut()?.as_slice_mut()))
            .collect();
        let together = (1usize << 16).div_ceil(self.count);
        parallel::for_chunks(&mut columns, together * width, |first, columns| {
            let mut wave = Vec::new();
            for (term, columns) in (first / width..).zip(columns.chunks_mut(width)) {
                let scale = term_scales[term] * self.space.normaliser(terms.get(term));
                wave.clear();
                wave.extend(row_weights.iter().map(|point| point * scale));
                wave.resize(width * self.count, 0.0);
                terms.get(term).iter().for_each(|&factor| self.multiply(factor, &mut wave));
                let (re, im) = wave.split_at(self.count);
                match columns {
                    [only] => {
                        let (values, slopes) = only.split_at_mut(self.count);
                        values.copy_from_slice(re);
                        if !slopes.is_empty() {
                            self.fill_slopes(terms.get(term), scale, row_weights, slopes);
                        }
                    }
                    [first, second] => (0..self.count).for_each(|point| {
                        (first[point * height], second[point * height]) = (re[point], -im[point]);
                        if height == 2 {
                            (first[2 * point + 1], second[2 * point + 1]) = (im[point], re[point]);
                        }
                    }),
                    _ => {}
                }
            }
        });
        Ok(matrix)
    }

    /// One term's entries in the equations of the derivatives. Those along axes that it lacks stay 0.
    fn fill_slopes(&self, factors: &[Factor], scale: f64, row_weights: &[f64], column: &mut [f64]) {
        for &factor in factors {
            let mut product = self.derivatives(factor).into_owned();
            let others = factors.iter().filter(|other| other.axis != factor.axis);
            others.for_each(|&other| self.multiply(other, &mut product));
            for &entry in &self.slopes_along[factor.axis as usize] {
                let point = self.slopes.entries[entry].0;
                column[entry] = scale * row_weights[point] * product[point];
            }
        }
    }
}
