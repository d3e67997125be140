//! How much of a residual one more frequency would explain. Scoring costs no samples.

use rustc_hash::FxHashSet;
use rustfft::num_complex::Complex64;

use crate::alias::sign_patterns;
use crate::arithmetic::Divisor;
use crate::frequencies::{Factor, SparseRows};
use crate::{Design, Result, memory};

/// A frequency that has passed its threshold.
pub(super) struct Candidate {
    pub factors: Vec<Factor>,
    pub score: f64,
    pub threshold: f64,
}

/// A score is the squared correlation of a basis function with the residual over all nodes, in
/// units of what noise alone gives. So it has mean 1 for frequencies that are not there.
pub(super) struct Scorer<'a> {
    pub design: &'a Design,
    /// Each lattice's first row, and its size as a divisor.
    lattices: Vec<(usize, Divisor)>,
    /// Row after row, each times its lattice's size.
    weighted: Vec<Complex64>,
    outputs: usize,
    squares: f64,
    /// 1 for complex noise and 2 for real noise, whose squares have a longer tail.
    spread: f64,
}

/// The buffers of one thread.
#[derive(Default)]
pub(super) struct Scratch {
    bins: Vec<u32>,
    sums: Vec<Complex64>,
}

impl<'a> Scorer<'a> {
    pub fn new(design: &'a Design, residuals: &[&[Complex64]], squares: f64) -> Result<Self> {
        let (basis, outputs) = (design.basis(), residuals.len());
        let (mut lattices, mut weighted) = (Vec::new(), memory::with_capacity(residuals[0].len() * outputs)?);
        for lattice in design.lattices() {
            let (first, size) = (weighted.len() / outputs, f64::from(lattice.size()));
            lattices.push((first, Divisor::new(lattice.size().into())));
            for row in first..first + basis.distinct(lattice.size()) {
                let weight = if row == first && !basis.is_periodic() { 2.0 * size } else { size };
                weighted.extend(residuals.iter().map(|residual| residual[row] * weight));
            }
        }
        let spread = if basis.is_periodic() { 1.0 } else { 2.0 };
        Ok(Self { design, lattices, weighted, outputs, squares: squares.max(f64::MIN_POSITIVE), spread })
    }

    /// The score that noise alone exceeds with about this probability.
    pub fn threshold(&self, probability: f64) -> f64 {
        let exponent = -probability.ln();
        // The tail of a squared normal variable is lighter than exp(−t/2) by about √(πt/2).
        if self.spread == 1.0 {
            exponent
        } else {
            2.0 * exponent - (std::f64::consts::PI * exponent).max(1.0).ln()
        }
    }

    /// The sum of squares of a column over the nodes, per node.
    fn squared_norm(&self, order: usize) -> f64 {
        match order {
            _ if self.design.basis().is_periodic() => 1.0,
            0 => 4.0,
            order => (1u64 << order) as f64,
        }
    }

    /// Puts the rows of a frequency's entries into `bins`.
    #[inline]
    fn locate(&self, factors: &[Factor], bins: &mut Vec<u32>) {
        let periodic = self.design.basis().is_periodic();
        let patterns = if periodic { 1 } else { 1 << factors.len().saturating_sub(1) };
        bins.resize(patterns * self.lattices.len(), 0);
        for ((lattice, &(first, divisor)), bins) in
            self.design.lattices().iter().zip(&self.lattices).zip(bins.chunks_mut(patterns))
        {
            if periodic {
                let term = |factor: &Factor| {
                    let z = lattice.generator()[factor.axis as usize];
                    let z = if factor.degree < 0 { lattice.size() - z } else { z };
                    divisor.wide_remainder(u128::from(factor.degree.unsigned_abs()) * u128::from(z))
                };
                bins[0] = divisor.remainder(factors.iter().map(term).sum()) as u32;
            } else {
                sign_patterns(factors, lattice, divisor, bins);
            }
            bins.iter_mut().for_each(|bin| *bin += first as u32);
        }
    }

    pub fn score(&self, factors: &[Factor], Scratch { bins, sums }: &mut Scratch) -> f64 {
        self.locate(factors, bins);
        sums.clear();
        let sum = |output| {
            bins.iter().map(|&row| self.weighted[row as usize * self.outputs + output]).sum::<Complex64>()
        };
        sums.extend((0..self.outputs).map(sum));
        sums.iter().map(Complex64::norm_sqr).sum::<f64>() / (self.squared_norm(factors.len()) * self.squares)
    }

    /// Matching pursuit: takes candidates best first and subtracts each from the residual, so that
    /// those which only shared a bin with a better one fall below their threshold.
    pub fn pursue(
        &mut self,
        mut candidates: Vec<Candidate>,
        active: &SparseRows,
        most: usize,
    ) -> Vec<Vec<Factor>> {
        candidates.sort_by(|a, b| (b.score - b.threshold).total_cmp(&(a.score - a.threshold)));
        let mut taken: FxHashSet<&[Factor]> = active.rows().map(|row| active.row(row)).collect();
        let (mut scratch, mut accepted) = (Scratch::default(), Vec::new());
        for Candidate { factors, score, threshold } in &candidates {
            if accepted.len() == most {
                break;
            }
            if self.score(factors, &mut scratch) < threshold.max(0.25 * score) || !taken.insert(factors) {
                continue;
            }
            let share = 1.0 / (self.squared_norm(factors.len()) * self.design.n_nodes() as f64);
            let patterns = scratch.bins.len() / self.lattices.len();
            for (lattice, rows) in self.design.lattices().iter().zip(scratch.bins.chunks(patterns)) {
                for &row in rows {
                    let bins = self.weighted[row as usize * self.outputs..].iter_mut().zip(&scratch.sums);
                    bins.for_each(|(bin, sum)| *bin -= sum * share * f64::from(lattice.size()));
                }
            }
            accepted.push(factors.clone());
        }
        accepted
    }
}
