//! What both searches go by: the noise, the budget, and the test of a result.

use std::f64::consts::PI;
use std::sync::Arc;

use super::code::Code;
use super::options::SparseOptions;
use super::result::Terms;
use super::samples::{Samples, Wanted, root_mean_squares};
use crate::arithmetic::primes_from;
use crate::{Basis, Complex64, FrequencySet, Monitor, Result, Series, limits};

/// A bin of one copy within this many deviations of the noise looks empty.
pub(super) const EMPTY: f64 = 2.2;
/// The error at the test points may be this many times the noise. With 32 points, noise alone
/// passes that less than once in 100,000 times.
pub(super) const ALLOWED_MISFIT: f64 = 1.6;

/// What a search does next.
pub(super) enum Step {
    Sample(Vec<Wanted>),
    Stop(Ending),
}

#[derive(Clone)]
pub(super) struct Ending {
    pub terms: Terms,
    pub is_confirmed: bool,
    /// The number of samples over which the noise is averaged when a term is detected.
    pub averaged: usize,
}

/// Deviations are those of one sample, over all scaled outputs.
#[derive(Clone, Default)]
pub(super) struct Limits {
    /// A bound on the noise, which decides whether a bin is empty.
    pub noise: f64,
    /// The noise that the empty bins show, which decides how finely a phase is read. Rounding
    /// errors are mostly far below their bound.
    pub measured_noise: f64,
    /// Whether the noise is more than harmless rounding.
    pub is_noisy: bool,
    /// Whether there are too many terms, so that all but the largest count as noise.
    pub is_crowded: bool,
    pub budget: usize,
    allowed_misfit: f64,
}

impl Limits {
    pub fn new(noise: f64, rounding: f64, budget: usize) -> Self {
        // Rounding is far below anything that matters, unless the radius is enormous.
        let is_noisy = noise > rounding || rounding > 1e-6;
        let noise = noise.max(rounding);
        let allowed_misfit = ALLOWED_MISFIT * noise;
        Self { noise, measured_noise: noise, is_noisy, is_crowded: false, budget, allowed_misfit }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    pub options: &'a SparseOptions,
    pub test_points: &'a [f64],
    pub samples: &'a Samples,
    pub monitor: &'a Monitor,
}

impl Problem<'_> {
    /// A bound on the rounding error of a function computed in doubles. That of a phase 2π k·x
    /// grows with its size.
    pub fn rounding(&self) -> f64 {
        let cube = self.options.cube;
        let reach = |&(low, high): &(f64, f64)| (low.abs().max(high.abs()) / (high - low)).max(1.0);
        let mut reaches = self
            .options
            .domain
            .as_ref()
            .map_or(vec![1.0; cube.dim], |sides| sides.iter().map(reach).collect());
        reaches.sort_by(|a, b| b.total_cmp(a));
        let reach: f64 = reaches.iter().take(cube.order.unwrap_or(cube.dim)).sum();
        (self.samples.outputs() as f64).sqrt() * f64::EPSILON * (32.0 + 4.0 * PI * cube.radius as f64 * reach)
    }

    pub fn samples_left(&self, limits: &Limits) -> usize {
        limits.budget.saturating_sub(self.samples.count)
    }

    /// The odd primes from `size` on that no lattice has yet, so that lattices share only the origin.
    pub fn unused_primes(&self, size: f64) -> impl Iterator<Item = usize> {
        let start = (size.ceil() as u64).clamp(3, 2 * limits::MAX_LATTICE_SIZE as u64);
        primes_from(start).map(|prime| prime as usize).filter(|&prime| self.samples.of_size(prime).is_none())
    }

    pub fn unused_prime(&self, size: f64) -> usize {
        self.unused_primes(size).next().unwrap_or(usize::MAX)
    }

    pub fn want(&self, size: usize, code: Option<Code>) -> Result<Wanted> {
        Ok(Wanted { lattice: Arc::new(self.options.lattice(size as u64)?), code, whole_copies: 0 })
    }

    /// The series on the unit cube, and its coefficients, in the function's own units.
    pub fn series(&self, terms: &Terms) -> Result<(Series, Vec<Complex64>)> {
        let (dim, outputs) = (self.options.cube.dim, self.samples.outputs());
        let mut entries: Vec<i64> = terms.keys().flatten().copied().collect();
        let scales = self.samples.scales.iter().cycle();
        let mut table: Vec<Complex64> =
            terms.values().flatten().zip(scales).map(|(c, scale)| c * scale).collect();
        if terms.is_empty() {
            (entries, table) = (vec![0; dim], vec![Complex64::ZERO; outputs]);
        }
        let set = FrequencySet::new(&entries, dim)?;
        if !self.samples.is_complex && set.is_symmetric() {
            let mirrored = table.chunks(outputs).rev().flatten();
            table = table.iter().zip(mirrored).map(|(c, mirror)| c / 2.0 + mirror.conj() / 2.0).collect();
        }
        Ok((Series::new(set, &table, outputs, Basis::Fourier)?, table))
    }

    /// Per output, the root mean square of the error at the test points, which no fit has used.
    pub fn errors(&self, series: &Series) -> Result<Vec<f64>> {
        let (tests, outputs) = (&self.samples.tests, self.samples.outputs());
        let points = &self.test_points[..tests.len() / outputs * self.options.cube.dim];
        let mut errors = series.evaluate(points, false, self.monitor)?;
        errors.iter_mut().zip(tests).for_each(|(error, value)| *error -= value);
        Ok(root_mean_squares(&errors, outputs))
    }

    /// Whether a search whose terms explain its lattices can stop.
    pub fn is_settled(&self, terms: &Terms, limits: &Limits) -> Result<bool> {
        Ok(limits.is_crowded
            || self.samples.scaled_norm(&self.errors(&self.series(terms)?.0)?) <= limits.allowed_misfit)
    }
}
