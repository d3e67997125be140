//! How much of a residual one more frequency would explain. Scoring costs no samples.

use rustc_hash::FxHashSet;
use rustfft::num_complex::Complex64;

use crate::alias::sign_patterns;
use crate::arithmetic::{Divisor, Modulus};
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
    /// The generators axis by axis, and the sizes, for bins in floating point.
    components: Vec<f64>,
    sizes: Vec<Modulus>,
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
    products: Vec<f64>,
    sums: Vec<Complex64>,
}

impl<'a> Scorer<'a> {
    /// Takes the rows of each output's residual.
    pub fn new(design: &'a Design, residuals: &[&[Complex64]], squares: f64) -> Result<Self> {
        let (basis, outputs) = (design.basis(), residuals.len());
        let (mut lattices, mut weighted) = (Vec::new(), memory::with_capacity(residuals[0].len() * outputs)?);
        for lattice in design.lattices() {
            let (first, size) = (weighted.len() / outputs, f64::from(lattice.size()));
            lattices.push((first, Divisor::new(lattice.size().into())));
            let rows = first..first + basis.distinct(lattice.size());
            // The origin is left out. In an even basis it is a corner, at which products of many
            // factors are huge, so they would all seem to explain its residual.
            let copies = if basis.is_periodic() { 1.0 } else { 2.0 };
            let origins: Vec<Complex64> = residuals
                .iter()
                .map(|residual| residual[rows.clone()].iter().sum::<Complex64>() * copies)
                .collect();
            for row in rows {
                let weight = if row == first { copies * size } else { size };
                weighted.extend(
                    residuals.iter().zip(&origins).map(|(residual, origin)| residual[row] * weight - origin),
                );
            }
        }
        let component =
            |i: usize| f64::from(design.lattices()[i % lattices.len()].generator()[i / lattices.len()]);
        let components = memory::collect((0..design.dim() * lattices.len()).map(component))?;
        let sizes = design.lattices().iter().map(|lattice| Modulus::new(lattice.size())).collect();
        let spread = if basis.is_periodic() { 1.0 } else { 2.0 };
        Ok(Self {
            design,
            lattices,
            components,
            sizes,
            weighted,
            outputs,
            squares: squares.max(f64::MIN_POSITIVE),
            spread,
        })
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

    /// Puts the rows of a frequency's entries into `bins`, lattice after lattice.
    #[inline]
    fn locate(&self, factors: &[Factor], bins: &mut Vec<u32>, products: &mut Vec<f64>) {
        let count = self.lattices.len();
        bins.clear();
        if self.design.basis().is_periodic() {
            // Exact unless k·z passes 2^51, far beyond any degree that the samples could resolve.
            products.clear();
            products.resize(count, 0.0);
            for factor in factors {
                let components = &self.components[factor.axis as usize * count..];
                products.iter_mut().zip(components).for_each(|(sum, z)| *sum += factor.degree as f64 * z);
            }
            let lattices = self.sizes.iter().zip(&self.lattices);
            bins.extend(products.iter().zip(lattices).map(|(&product, (size, &(first, _)))| {
                first as u32 + size.remainder(product).min(size.get() - 1)
            }));
            return;
        }
        let patterns = 1 << factors.len().saturating_sub(1);
        bins.resize(patterns * count, 0);
        for ((lattice, &(first, divisor)), bins) in
            self.design.lattices().iter().zip(&self.lattices).zip(bins.chunks_mut(patterns))
        {
            sign_patterns(factors, lattice, divisor, bins);
            bins.iter_mut().for_each(|bin| *bin += first as u32);
        }
    }

    pub fn score(&self, factors: &[Factor], Scratch { bins, products, sums }: &mut Scratch) -> f64 {
        self.locate(factors, bins, products);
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
