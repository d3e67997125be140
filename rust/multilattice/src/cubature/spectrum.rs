//! A model of an integrand's power spectrum, and the lattice that suits it.

use multiversion::multiversion;
use rustfft::num_complex::Complex64;

use super::rule::add_mod;
use super::shapes::{self, JUMP, KINK, Mixture, POLE, SHAPES, mixed, power_at};
use super::tuning::TUNING;
use crate::arithmetic::root_of_unity;
use crate::construction::FastCbc;
use crate::{Lattice, Monitor, Result, memory, parallel};

/// The logarithm of the total power is kept below this, so that no product overflows. Such a spectrum
/// is white to any lattice.
const LARGEST_LOG_POWER: f64 = 40.0;
/// No axis has a larger weight. A few outlying samples look like white noise, which only huge weights
/// explain.
const LARGEST_WEIGHT: f64 = 8.0;

/// The power at the frequency k is a multiple of ∏ s_j(k_j), where s_j(0) = 1, and s_j is a mixture of
/// the shapes elsewhere. The sum of an axis's mixture is its weight.
#[derive(Clone, Debug)]
pub(super) struct Spectrum(pub Vec<Mixture>);

impl Spectrum {
    /// Typical shapes with these weights.
    pub fn typical(weights: impl IntoIterator<Item = f64>) -> Self {
        // Those of a smooth variable under the tent, with some room for a rougher one.
        let shares = [0.88, 0.1, 3e-3, 3e-3 * TUNING.prior_jump, TUNING.prior_jump, 1.5e-2, 1e-3, 1e-3];
        Self(weights.into_iter().map(|weight| shares.map(|share| share * weight)).collect()).bounded()
    }

    pub fn weights(&self) -> Vec<f64> {
        self.0.iter().map(|mixture| mixture.iter().sum()).collect()
    }

    /// The power at all frequencies but 0.
    pub fn total(&self) -> f64 {
        self.log_power().exp_m1()
    }

    fn log_power(&self) -> f64 {
        self.weights().into_iter().map(f64::ln_1p).sum()
    }

    pub fn scaled(mut self, factor: f64) -> Self {
        self.0.iter_mut().flatten().for_each(|weight| *weight *= factor);
        self
    }

    pub fn bounded(mut self) -> Self {
        for mixture in &mut self.0 {
            let excess = (bulk(mixture) / LARGEST_WEIGHT).max(1.0);
            mixture.iter_mut().for_each(|weight| *weight = (*weight / excess).min(LARGEST_WEIGHT));
        }
        self.at_most(LARGEST_LOG_POWER)
    }

    /// Scaled down, if need be, until the logarithm of its power at all frequencies is no more than this.
    pub fn at_most(mut self, log_power: f64) -> Self {
        while self.log_power() > log_power {
            self = self.scaled(0.9);
        }
        self
    }

    /// About the square root of the spectrum. It orders the frequencies alike, in half as many digits.
    pub fn flattened(&self) -> Self {
        let at_three = power_at(3.0);
        let flatten = |mixture: &Mixture| {
            let mut flat = [0.0; SHAPES];
            for (from, to) in [0, 1, KINK, JUMP, JUMP, JUMP, KINK, KINK].into_iter().enumerate() {
                let (before, after) = if from < 2 { (0.5, 0.5) } else { (at_three[from], at_three[to]) };
                flat[to] += (mixture[from] * before).sqrt() / after;
            }
            flat
        };
        Self(self.0.iter().map(flatten).collect()).bounded()
    }

    /// A lattice of a prime size that leaves little power in bin 0.
    pub fn lattice(&self, size: u32, monitor: &Monitor) -> Result<Lattice> {
        let (mut search, mut kernel) = (FastCbc::new(size, None)?, Kernel::new(size)?);
        let mut generator = vec![0; self.0.len()];
        for (done, axis) in descending(&self.weights()).into_iter().enumerate() {
            monitor.report("searching", done, generator.len())?;
            generator[axis] = search.choose(kernel.of(&self.0[axis]), monitor)?.into();
        }
        Ok(Lattice::from_residues(size, generator))
    }

    /// The Fourier series of the spectrum without its constant, at the nodes 0 to size / 2.
    pub fn covariances(&self, lattice: &Lattice, monitor: &Monitor) -> Result<Vec<f64>> {
        let (size, mut kernel) = (lattice.size(), Kernel::new(lattice.size())?);
        let mut products = memory::filled(size as usize / 2 + 1, 0.0)?;
        for (mixture, &step) in self.0.iter().zip(lattice.generator()) {
            monitor.check()?;
            let table = kernel.of(mixture);
            parallel::for_chunks(&mut products, CHUNK, |first, products| {
                for (product, residue) in products.iter_mut().zip(folded_residues(first, step, size)) {
                    // The 1 of each factor stays out of the sum, where it would drown a small weight.
                    *product += table[residue] * (1.0 + *product);
                }
            });
        }
        Ok(products)
    }
}

/// The weight of an axis without its pole, which is spread too thinly to matter at low frequencies.
pub(super) fn bulk(mixture: &Mixture) -> f64 {
    mixture.iter().enumerate().filter(|(shape, _)| *shape != POLE).map(|(_, weight)| weight).sum()
}

/// The nodes that one task takes.
pub(super) const CHUNK: usize = 1 << 14;

/// The distance of i · step from a multiple of the size, for i from `first` on.
#[inline(always)]
pub(super) fn folded_residues(first: usize, step: u32, size: u32) -> impl Iterator<Item = usize> {
    let mut residue = (first as u64 * u64::from(step) % u64::from(size)) as u32;
    std::iter::repeat_with(move || {
        let folded = residue.min(size - residue);
        residue = add_mod(residue, step, size);
        folded as usize
    })
}

/// The positions of some numbers, that of the largest first.
pub(super) fn descending(numbers: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..numbers.len()).collect();
    order.sort_by(|&a, &b| numbers[b].total_cmp(&numbers[a]));
    order
}

/// The arguments of [`shapes::series_at`] at r / size, for r from 0 to size / 2.
pub(super) fn arguments_of(size: u32) -> Result<Vec<[f64; 2]>> {
    const RUN: usize = 256;
    let root = |r: usize| root_of_unity(r as u64 % u64::from(size), size.into());
    let steps: Vec<Complex64> = (0..RUN).map(root).collect();
    let mut table = memory::tabulate(size as usize / 2 + 1, |_| [0.0; 2])?;
    parallel::for_chunks(&mut table, CHUNK, |first, table| {
        for (start, run) in (first..).step_by(RUN).map(root).zip(table.chunks_mut(RUN)) {
            for (entry, step) in run.iter_mut().zip(&steps) {
                *entry = shapes::arguments((start * step).re);
            }
        }
    });
    Ok(table)
}

/// Room for the Fourier series of one axis at r / size, for r from 0 to size / 2.
struct Kernel {
    size: u32,
    arguments: Vec<[f64; 2]>,
    table: Vec<f64>,
}

impl Kernel {
    fn new(size: u32) -> Result<Self> {
        Ok(Self { size, arguments: arguments_of(size)?, table: memory::filled(size as usize / 2 + 1, 0.0)? })
    }

    fn of(&mut self, mixture: &Mixture) -> &[f64] {
        let (step, arguments) = (f64::from(self.size).recip(), &self.arguments);
        parallel::for_chunks(&mut self.table, CHUNK, |first, table| {
            fill_series(mixture, first as f64 * step, step, &arguments[first..], table);
        });
        &self.table
    }
}

/// Fills a table with the Fourier series of one axis at start + i · step, which must be below 2.
#[multiversion(targets("x86_64+avx2"))]
pub(super) fn fill_series(
    mixture: &Mixture,
    start: f64,
    step: f64,
    arguments: &[[f64; 2]],
    table: &mut [f64],
) {
    for (index, (value, &own)) in table.iter_mut().zip(arguments).enumerate() {
        let t = start + f64::from(index as i32) * step;
        *value = mixed(mixture, &shapes::series_at(if t > 1.0 { t - 1.0 } else { t }, own));
    }
}
