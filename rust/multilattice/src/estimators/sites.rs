//! Where the samples of one round lie, and how much of a residual one more term would explain.

use super::bins::{Lattices, gather};
use super::points::Points;
use super::space::Space;
use crate::algebra::dot;
use crate::frequencies::Factor;
use crate::{Monitor, Result};

/// Points for the dense solver, lattices for the alias solver, or both if the dense one serves lattices.
pub(crate) struct Sites {
    pub space: Space,
    pub points: Option<Points>,
    pub lattices: Option<Lattices>,
    /// Per sample, the root of the number of values behind it; 0 if it is missing.
    pub scales: Vec<f64>,
}

impl Sites {
    /// Takes these scales. In an even basis node 0 is a corner at which products of many factors are
    /// huge, so that all of them would seem to explain its residual; it is left out unless samples are few.
    pub fn set_scales(&mut self, scales: Vec<f64>) {
        self.scales = scales;
        if self.lattices.is_some() && !self.space.is_periodic() && self.equations() > 8 {
            self.scales[0] = 0.0;
        }
    }

    /// The number of real equations.
    pub fn equations(&self) -> usize {
        self.scales.iter().filter(|&&scale| scale > 0.0).count() * self.space.height()
    }

    /// The scale of each real equation.
    pub fn row_scales(&self) -> impl Iterator<Item = f64> + '_ {
        self.scales.iter().flat_map(|&scale| std::iter::repeat_n(scale, self.space.height()))
    }

    /// The most variables in one term.
    pub fn largest_order(&self) -> usize {
        match self.lattices {
            // In an even basis a product of m factors has 2^(m−1) sign patterns, and is 2^(m/2) times
            // its norm in the corners. Unless the nodes far outnumber 2^m, a few of them decide it.
            Some(_) if !self.space.is_periodic() && self.points.is_none() => {
                (self.scales.len().ilog2() as usize).saturating_sub(3).clamp(3, 12)
            }
            _ if !self.space.is_periodic() => (self.scales.len().ilog2() as usize).clamp(6, 12),
            _ => usize::MAX,
        }
    }
}

/// The buffers of one thread.
#[derive(Default)]
pub(crate) struct Scratch {
    entries: Vec<u32>,
    /// The leading factors of the last term, and their product.
    leading: Option<Vec<Factor>>,
    product: Vec<f64>,
    wave: Vec<f64>,
}

/// Inner products of terms with the dual vectors α, one per output.
pub(crate) struct Correlator<'a> {
    sites: &'a Sites,
    /// The rows of α on lattices; otherwise its real parts, then its imaginary ones.
    duals: Vec<Vec<f64>>,
    /// Σ α², which is the variance of such a product for a term that is not there.
    pub squares: f64,
}

impl<'a> Correlator<'a> {
    pub fn new(sites: &'a Sites, duals: &[Vec<f64>], monitor: &Monitor) -> Result<Self> {
        let height = sites.space.height();
        let arrange = |dual: &Vec<f64>| match &sites.lattices {
            Some(lattices) => lattices.to_rows(dual, monitor),
            None => Ok((0..height).flat_map(|part| dual[part..].iter().step_by(height).copied()).collect()),
        };
        let squares = duals.iter().map(|dual| dot(dual, dual)).sum::<f64>().max(f64::MIN_POSITIVE);
        Ok(Self { sites, duals: duals.iter().map(arrange).collect::<Result<_>>()?, squares })
    }

    /// Visits the products of a term's columns with each output's α.
    #[inline]
    pub fn products(
        &self,
        factors: &[Factor],
        scratch: &mut Scratch,
        mut visit: impl FnMut(usize, [f64; 2]),
    ) {
        let scale = self.sites.space.normaliser(factors.len());
        if let Some(Lattices { locator, .. }) = &self.sites.lattices {
            scratch.entries.resize(locator.entries(factors.len()), 0);
            locator.locate(factors, &mut scratch.entries);
            let scale = scale / locator.patterns(factors.len()) as f64;
            for (output, rows) in self.duals.iter().enumerate() {
                let is_pair = self.sites.space.is_periodic();
                let sums = if is_pair {
                    gather::<2>(rows, &scratch.entries)
                } else {
                    [gather::<1>(rows, &scratch.entries)[0], 0.0]
                };
                visit(output, sums.map(|sum| sum * scale));
            }
        } else if let (Some(points), Some((&last, leading))) = (&self.sites.points, factors.split_last()) {
            // Only polynomials come without lattices, so all is real. Scans repeat the leading factors.
            if scratch.leading.as_deref() != Some(leading) {
                scratch.product.clear();
                scratch.product.resize(self.sites.scales.len(), 1.0);
                leading.iter().for_each(|&factor| points.multiply(factor, &mut scratch.product));
                leading.clone_into(scratch.leading.get_or_insert_default());
            }
            scratch.wave.clone_from(&scratch.product);
            points.multiply(last, &mut scratch.wave);
            self.duals
                .iter()
                .enumerate()
                .for_each(|(output, dual)| visit(output, [scale * dot(&scratch.wave, dual), 0.0]));
        }
    }

    /// The mean square of those products, in units of what noise alone gives.
    #[inline]
    pub fn score(&self, factors: &[Factor], scratch: &mut Scratch) -> f64 {
        let mut sum = 0.0;
        self.products(factors, scratch, |_, [re, im]| sum += re * re + im * im);
        sum / (self.sites.space.width() as f64 * self.squares)
    }
}
